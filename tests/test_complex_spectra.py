"""Large non-Hermitian problems whose spectra fill part of the plane."""

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp

from support.build import SOLVE, run, solve


def write_disk(path, outliers):
    """A real normal matrix. Its conjugate pairs fill the unit disk, and the outliers lie beyond."""
    generator, pairs = np.random.default_rng(0), 25_000
    values = np.sqrt(generator.random(pairs)) * np.exp(1j * np.pi * generator.random(pairs))
    values[: len(outliers)] = outliers
    A = sp.kron(sp.diags(values.real), np.eye(2)) + sp.kron(sp.diags(values.imag), [[0, 1], [-1, 0]])
    scipy.io.mmwrite(path, A, symmetry="general")
    return path


@pytest.mark.parametrize(
    ("outliers", "options"),
    [
        ([1.1 + 0.3j], ""),
        ([1.1 + 0.3j], "-eps_kstepex_verify"),
        ([1.1 + 0.3j], "-eps_kstepex_verify -eps_largest_real"),
        ([1.2 + 0.05j], "-eps_kstepex_verify -eps_target 2"),
        ([-1.101 + 0.3j, 1.1 + 0.3j], ""),
    ],
)
def test_an_outlier_is_accepted_though_the_edge_of_the_disk_never_converges(outliers, options, tmp_path):
    solution = solve(write_disk(tmp_path / "disk.mtx", outliers), f"{options} -eps_max_it 400")
    found = solution.values[0]
    assert complex(found.real, abs(found.imag)) == pytest.approx(outliers[0], abs=1e-7)
    assert solution.residuals[0] < 1e-8


@pytest.mark.once
@pytest.mark.long
def test_values_that_stall_get_a_wider_basis_unless_the_user_chose_one():
    """This operator is so far from normal that only the residual has a meaning."""
    matrix = "convection:37x38x39:1.2"
    solution = solve(matrix, "-eps_view -malloc_dump", ranks=2)
    assert "a basis of 16 vectors" in solution.text and "bytes" not in solution.text
    assert solution.residuals[0] < 1e-8
    chosen = run(SOLVE, matrix, "-eps_view", "-eps_ncv", 11, "-eps_max_it", solution.cycles, ranks=2)
    assert "a basis of 12 vectors" in chosen.stdout
