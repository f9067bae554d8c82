"""The notices on a solve that has stalled and on common mistakes, and the cures that they name."""

import re

import numpy as np
import pytest
import scipy.io
import scipy.linalg
import scipy.sparse as sp

from support import problems as make
from support.batch import condensed
from support.build import SOLVE, run, to_complex

NEAR_ZERO = "-st_type sinvert -eps_target 0 -eps_nev 3"


@pytest.fixture
def solve(tmp_path):
    """Runs kstepex-solve on a matrix or a pencil, and gives its exit status, values and notices."""

    def solve_files(A, B, options, ranks=1):
        for name, matrix in (("A", A), ("B", B)):
            if matrix is not None:
                scipy.io.mmwrite(tmp_path / name, sp.coo_matrix(matrix), precision=17)
        mass = [] if B is None else ["-B", tmp_path / "B.mtx"]
        result = run(SOLVE, tmp_path / "A.mtx", *mass, *options.split(), ranks=ranks)
        values = [
            to_complex(text).real for text in re.findall(r"^eigenvalue \d+: (\S+)", result.stdout, re.M)
        ]
        return result.returncode, values, re.findall(r"^kstepex: (.*)", result.stderr, re.M)

    return solve_files


def nearest(target, count, A, B=None):
    values = scipy.linalg.eigvalsh(A.toarray(), None if B is None else B.toarray())
    return sorted(values[np.argsort(abs(values - target))[:count]])


@pytest.mark.sanitize
@pytest.mark.parametrize("kind", ["standard", "with a mass", "non-Hermitian"])
def test_davidson_strengthens_a_weak_preconditioner(kind, solve, ranks):
    """With the preconditioner alone, these solves stall."""
    A = make.anderson(7, 16)
    B = sp.diags(np.linspace(1, 2, A.shape[0])) if kind == "with a mass" else None
    declared = "-eps_non_hermitian" if kind == "non-Hermitian" else ""
    options = f"-eps_target 0.1 -eps_nev 3 -st_type precond -st_pc_type none {declared}"
    status, values, notices = solve(A, B, options, ranks)
    assert (status, notices) == (0, []) and sorted(values[:3]) == pytest.approx(nearest(0.1, 3, A, B))


@pytest.mark.parametrize(
    "method",
    ["-st_ksp_type richardson -st_ksp_max_it 1", "-eps_ncv 20"],
    ids=["after Davidson", "optimal blend"],
)
def test_a_stalled_solve_ends_and_names_a_cure(method, solve, ranks):
    """With no preconditioner to speak of, the middle of a disordered spectrum is out of reach. Davidson does
    not strengthen a KSP that iterates by itself."""
    A = make.anderson(7, 16)
    options = f"-eps_target 0.1 -eps_nev 3 -st_type precond -st_pc_type none {method}"
    status, _, (notice,) = solve(A, None, options, ranks)
    products = re.match(r"the solve has stopped gaining, and ends after (\d+) products", notice)[1]
    assert status == 2 and int(products) < 200_000, "the iteration limit allows more than that"
    cure = re.search(r"linear solve \((.*?)\)", notice)[1]
    status, values, notices = solve(A, None, f"{options} {cure}")
    assert (status, notices) == (0, []) and sorted(values[:3]) == pytest.approx(nearest(0.1, 3, A))


@pytest.mark.once
def test_a_stall_of_davidson_is_reported_at_the_iteration_limit_too(solve):
    """The limit leaves time for Davidson to give up, and too little for the next method to do so."""
    weak = "-st_type precond -st_pc_type none -st_ksp_type richardson -st_ksp_max_it 1"
    status, _, (notice,) = solve(
        make.anderson(7, 16), None, f"-eps_target 0.1 -eps_nev 3 -eps_max_it 45 {weak}"
    )
    assert status == 2 and notice.startswith("block Davidson has stopped") and "bcgsl" in notice


@pytest.mark.once
def test_a_solve_that_gains_slowly_goes_on(solve):
    """It takes about four times the products after which a solve with no gain ends."""
    options = "-eps_target 1.9e-4 -eps_ncv 12 -st_type precond -st_pc_type none"
    status, values, notices = solve(make.grid(3000), None, options)
    spectrum = make.grid_values(3000)
    assert (status, notices) == (0, [])
    assert values[0] == pytest.approx(spectrum[np.argmin(abs(spectrum - 1.9e-4))])


def fixed_membrane(mass_of_fixed_rows):
    K, M = make.membrane(9, 11)
    return make.with_dirichlet_rows(K, 2), make.with_dirichlet_rows(M, 2, mass_of_fixed_rows)


@pytest.mark.sanitize
@pytest.mark.parametrize(
    "options",
    [
        NEAR_ZERO,
        f"{NEAR_ZERO} -eps_gen_non_hermitian -eps_two_sided",
        "-st_type sinvert -eps_interval 0,30",
        "-st_type precond -st_pc_type jacobi -eps_smallest_real -eps_nev 3",
    ],
)
def test_values_of_boundary_rows_get_a_notice(options, solve, ranks):
    status, values, (notice,) = solve(*fixed_membrane(0.5), options, ranks)
    assert status == 0 and values[:2] == pytest.approx([2, 2])
    assert f"account for 2 of the {len(values)} returned values, among them 2: " in notice
    assert "0 on the diagonal of B" in notice


def test_boundary_rows_with_no_mass_are_the_cure(solve):
    expected = scipy.linalg.eigvalsh(*(matrix.toarray() for matrix in make.membrane(9, 11)))
    status, values, notices = solve(*fixed_membrane(0), NEAR_ZERO)
    assert (status, notices) == (0, []) and values[:3] == pytest.approx(expected[:3])


def test_boundary_rows_whose_columns_were_kept(solve, ranks):
    _, values, (notice,) = solve(*make.replaced_rows(5, 6), f"{NEAR_ZERO} -eps_gen_non_hermitian", ranks)
    assert values[0] == pytest.approx(1) and "fixed boundary rows" in notice


def test_boundary_rows_with_no_mass_matrix(solve, ranks):
    A = make.with_dirichlet_rows(100 * make.grid(7, 8), 1)
    _, _, (notice,) = solve(A, None, "-eps_smallest_real -eps_nev 2", ranks)
    assert "account for 1 of" in notice and "remove those rows" in notice


@pytest.mark.parametrize(
    ("A", "B", "options"),
    [
        (*fixed_membrane(1e-6), NEAR_ZERO),
        (*fixed_membrane(1), f"{NEAR_ZERO} -eps_kstepex_quiet"),
        (sp.diags(np.arange(1.0, 40)), sp.eye(39), NEAR_ZERO),
        (make.heisenberg(6, whole_space=True), None, "-eps_largest_real -eps_nev 7"),
    ],
    ids=["not returned", "quiet", "diagonal", "pure spin states"],
)
def test_other_decoupled_rows_get_no_notice(A, B, options, solve):
    status, _, notices = solve(A, B, options)
    assert (status, notices) == (0, [])


@pytest.mark.sanitize
@pytest.mark.parametrize("options", ["", "-eps_kstepex_block_size 2", "-eps_kstepex_sequence"])
def test_lumped_masses_give_all_their_modes_if_nev_is_too_large(options, solve, ranks):
    """Only every fourth node has a mass. Most of the 20 pairs are accurate only once they are refined."""
    K, _ = make.membrane(9, 11)
    M = sp.diags(1.0 * (np.arange(K.shape[0]) % 4 == 0))
    expected = scipy.linalg.eigvalsh(*condensed(K.toarray(), M.toarray()))
    status, values, (notice,) = solve(K, M, f"-st_type sinvert -eps_target 0 -eps_nev 22 {options}", ranks)
    assert status == 2 and values == pytest.approx(expected) and "all the finite eigenvalues" in notice


@pytest.mark.sanitize
def test_a_mass_matrix_of_zeros_gets_a_notice(solve, ranks):
    K, M = make.membrane(9, 11)
    status, values, (notice,) = solve(K, 0 * M, NEAR_ZERO, ranks)
    assert (status, values) == (2, []) and "B seems to be zero" in notice


def test_a_mass_that_is_singular_to_rounding_is_not_inverted_in_silence(solve):
    """The largest eigenvalue is then some 1e16 times the others, which drown in its rounding errors."""
    A, B = make.grid(12, 13), make.grid(156).tolil()
    B[0, 0], B[-1, -1] = 1, 1 + 1e-13
    status, _, notices = solve(A, B, "-eps_nev 3 -eps_gen_non_hermitian -st_pc_factor_zeropivot 1e-30")
    assert status == 2 and any("inverts B" in notice for notice in notices)


def test_a_preconditioner_under_the_takeover_names_the_type(solve, ranks):
    A = make.grid(7, 8)
    options = "-eps_kstepex_takeover -eps_smallest_real -st_type precond -st_pc_type jacobi"
    status, _, (notice,) = solve(A, None, f"{options} -eps_type krylovschur", ranks)
    assert status == 1 and "add -eps_type kstepex" in notice
    status, values, notices = solve(A, None, f"{options} -eps_type kstepex", ranks)
    assert (status, notices) == (0, []) and values[0] == pytest.approx(min(make.grid_values(7, 8)))


def test_a_preconditioner_in_place_of_a_solver_gets_a_notice(solve):
    A = make.grid(30, 31)
    status, _, notices = solve(A, None, f"{NEAR_ZERO} -st_ksp_type preonly -st_pc_type jacobi")
    assert status == 2 and any("is preonly" in notice and "-st_ksp_type cg" in notice for notice in notices)
    status, values, notices = solve(A, None, f"{NEAR_ZERO} -st_ksp_type cg -st_pc_type jacobi")
    assert (status, notices) == (0, []) and values[:3] == pytest.approx(nearest(0, 3, A))


@pytest.mark.once
def test_davidson_lengthens_a_correction_solver_that_is_too_short(solve):
    """The target lies on an eigenvalue with 24 copies, in the middle of the spectrum."""
    options = "-eps_target 4 -eps_nev 5 -st_type precond -st_pc_type jacobi"
    status, values, _ = solve(make.grid(24, 24), None, options)
    assert status == 0 and values[:5] == pytest.approx([4] * 5)
