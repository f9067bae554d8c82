"""Shift-and-invert with a direct factor: which is picked, how it fails, and what small pencils cost."""

import re

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp

from support import batch
from support import problems as make
from support.batch import Problem
from support.build import is_complex, solve
from support.draws_scaled import MUMPS

pytestmark = pytest.mark.sanitize
needs_packages = pytest.mark.skipif(not batch.has_mumps(), reason="this PETSc has no MUMPS or SuiteSparse")
# The batch names a solver unless its options mention one.
UNNAMED = "-no_st_pc_type"


def finite_spectrum(A, B):
    values = scipy.linalg.eigvals(A.toarray(), None if B is None else B.toarray())
    return values[abs(values) < 1e9]


def by_package(kind, package):
    return f"-st_pc_type {kind} -st_pc_factor_mat_solver_type {package}"


@needs_packages
@pytest.mark.skipif(is_complex(), reason="the picks are for real matrices")
@pytest.mark.parametrize(
    ("matrix", "options", "ranks", "factor"),
    [
        ("laplacian:40x41", "-eps_target 0", 1, "its own cholesky by cholmod"),
        ("laplacian:40x41", "-eps_target 0.7", 1, "its own lu by petsc"),
        ("laplacian:40x41", "-eps_target 0", 2, "its own cholesky by mumps"),
        ("convection:16x17x18", "-eps_target 0", 1, "its own lu by mumps"),
        ("laplacian:40x41", "-eps_target 0 -st_pc_type lu", 1, "the program's lu by petsc"),
        (
            "laplacian:40x41",
            "-eps_target 0 -st_pc_factor_mat_ordering_type rcm",
            1,
            "the program's .* settings",
        ),
        ("laplacian:40x41", "-eps_target 0 -eps_kstepex_factor program", 1, "the program's .* asked for"),
        ("laplacian:40x41", f"-eps_target 0 {MUMPS} -eps_kstepex_factor own", 1, "its own .* asked for"),
        ("laplacian:80x81", f"-eps_target 0 {MUMPS} -st_mat_mumps_icntl_14 90", 1, "its own cholesky"),
        ("laplacian:80x81", f"-eps_target 0 {MUMPS} -st_mat_mumps_icntl_7 2", 1, "the program's lu by mumps"),
        ("laplacian:80x81", f"-eps_target 0 {MUMPS} -st_ksp_type gmres", 1, "the program's .* iterative"),
        ("laplacian:38x39x40", f"-eps_target 0 {MUMPS}", 2, "its own cholesky by mumps in single precision"),
    ],
)
def test_which_factor_runs(matrix, options, ranks, factor):
    solution = solve(matrix, f"-st_type sinvert -eps_nev 3 -eps_view {options}", ranks)
    assert max(solution.residuals) < 1e-8
    assert re.search(f"^ *factor: {factor}", solution.text, re.M)


@needs_packages
def test_a_pick_that_fails_gives_way_to_another():
    indefinite = Problem(make.grid(33, 34) - sp.eye(33 * 34), which="TM", nev=3, options=UNNAMED)
    swaps = sp.kron(sp.diags(np.arange(1.0, 601)), [[0, 1], [1, 0]])
    problems = [indefinite, Problem(swaps, which="TM", nev=4, general=True, options=UNNAMED)]
    assert list(map(batch.fault, problems, batch.solve_all(problems))) == ["", ""]


@needs_packages
def test_a_small_matrix_in_joules():
    """PETSc's LU takes any pivot below 2e-14 for a zero."""
    problem = Problem(1.6e-19 * make.grid(9, 10), which="TM", target=5e-20, nev=4, options=UNNAMED)
    assert batch.fault(problem, batch.solve_all([problem])[0]) == ""


@needs_packages
@pytest.mark.parametrize(
    "options",
    [by_package("lu", "klu"), by_package("cholesky", "cholmod"), f"{MUMPS} -st_mat_mumps_icntl_24 1"],
)
def test_a_singular_target_however_the_package_takes_it(options):
    if "cholmod" in options and is_complex():
        pytest.skip("PETSc gives CHOLMOD only complex matrices that are flagged Hermitian")
    problem = Problem(make.path(50), which="TM", nev=3, options=options)
    assert batch.fault(problem, batch.solve_all([problem])[0]) == ""


@pytest.mark.parametrize("storage", ["baij", "sbaij"])
def test_verify_on_a_blocked_format(storage):
    options = f"-format {storage} -mat_block_size 2 -st_pc_type cholesky -eps_kstepex_verify"
    problem = Problem(make.grid(8, 8), which="TM", nev=3, options=options)
    (answer,) = batch.solve_all([problem])
    assert batch.fault(problem, answer) == "" and answer.certainty in ("bounded", "proved")


@needs_packages
def test_mumps_gets_more_workspace():
    A, B = make.shear_flow(20, 14, 200)
    problem = Problem(A, B, "TM", 3, options=f"{MUMPS} -st_mat_mumps_icntl_14 0", known=finite_spectrum(A, B))
    choices = [f"-eps_kstepex_factor {choice}" for choice in ("auto", "program", "own")]
    assert [batch.fault(problem, answer) for answer in batch.solve_all([problem] * 3, options=choices)] == [
        ""
    ] * 3


@needs_packages
def test_a_redundant_mumps_gets_more_workspace():
    A, B = make.shear_flow(20, 14, 200)
    options = "-st_pc_type redundant -st_redundant_pc_factor_mat_solver_type mumps"
    problem = Problem(A, B, "TM", 3, options=options, known=finite_spectrum(A, B))
    assert batch.fault(problem, batch.solve_all([problem])[0]) == ""


@needs_packages
@pytest.mark.parametrize(
    ("builder", "size", "target", "usual"), [(make.shaft, 10, 0.0, 19), (make.blockade, 14, 1e-4, 39)]
)
def test_small_pencils_take_few_solves(builder, size, target, usual):
    """Now and then rounding lets Krylov-Schur stop a cycle before its usual count, with poor pairs."""
    built = builder(size)
    A, B = built if isinstance(built, tuple) else (built, None)
    problem = Problem(A, B, "TM", 4, target, general=True, options=f"{MUMPS} -st_mat_mumps_icntl_14 2000")
    (ours,), (theirs,) = (batch.solve_all([problem], solver=solver) for solver in ("kstepex", "krylovschur"))
    assert ours.reason > 0 and batch.wrong_pair(problem, ours) == ""
    assert ours.products <= 2 * max(theirs.products, usual) + 20


@needs_packages
@pytest.mark.parametrize("ranks", [1, 2])
def test_block_solves_with_odd_and_even_counts_of_rows(ranks):
    """A BV pads an odd count. On two ranks, 35 rows give one of each kind, and 30 two odd ones."""
    packages = [by_package("lu", "mumps")]
    if not is_complex():
        packages += [by_package("cholesky", name) for name in ["mumps", "cholmod"][: 3 - ranks]]
    problems = []
    for A in (make.grid(5, 7), make.grid(5, 6), make.grid(4, 9)):
        masses = sp.diags(np.linspace(1, 2, A.shape[0]))
        for B in (None, masses):
            blocks = [f"{package} -eps_kstepex_block_size 3" for package in packages]
            problems += [Problem(A, B, "TM", 4, options=options) for options in blocks]
            drift = A + 0.1 * sp.eye(A.shape[0], k=1)
            problems.append(Problem(drift, B, "TM", 4, general=True, options=f"{blocks[0]} -eps_two_sided"))
    assert set(map(batch.fault, problems, batch.solve_all(problems, ranks=ranks))) == {""}


def test_an_interval_of_a_matrix_that_is_symmetric_to_eleven_digits():
    A = (make.grid(20, 21) + sp.coo_matrix(([1e-11], ([7], [8])), (420, 420))).tocsr()
    declared = "-eps_hermitian -eps_non_hermitian false"
    (answer,) = batch.solve_all([Problem(A, which="TM", interval=(0.0, 0.3), options=declared)])
    expected = np.sort(make.grid_values(20, 21))
    assert np.sort(answer.values.real) == pytest.approx(expected[expected < 0.3])
    assert answer.certainty == "proved" and answer.factorizations < 6
