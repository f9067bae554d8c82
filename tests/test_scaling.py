"""Badly scaled problems get the right pairs or none, and a stated certainty is true."""

import dataclasses
import itertools

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp

from support import batch
from support import problems as make
from support.batch import DIRECT, Problem
from support.build import MATRICES, SOLVE, is_complex, run, solve
from support.draws_scaled import MUMPS
from support.problems import second_difference as T

pytestmark = pytest.mark.sanitize
needs_mumps = pytest.mark.skipif(not batch.has_mumps(), reason="this PETSc has no MUMPS")
CHOLESKY = f"{DIRECT} -st_redundant_pc_type cholesky"
VERIFY = "-eps_kstepex_verify"


def lowest(A, B=None, count=4):
    return scipy.linalg.eigh(A.toarray(), None if B is None else B.toarray(), eigvals_only=True)[:count]


def assert_right(answer, expected, rel=1e-6):
    assert not answer.error and answer.reason > 0
    assert answer.values[: len(expected)] == pytest.approx(expected, rel=rel, abs=1e-13 * max(abs(expected)))


def assert_right_or_diverged(answer, expected, spectrum):
    assert not answer.error
    if answer.reason > 0:
        assert_right(answer, expected)
    assert all(min(abs(spectrum - value)) < 1e-6 * abs(value) for value in answer.values)


def unit_vector(n, i):
    return np.eye(n)[i]


def notices(tmp_path, matrices, options):
    for name, matrix in zip("AB", matrices, strict=False):
        batch.write_matrix(tmp_path / name, matrix)
    result = run(SOLVE, tmp_path / "A", *(["-B", tmp_path / "B"] if matrices[1:] else []), *options.split())
    return result.stderr


def test_penalties_give_the_right_value_or_none(ranks):
    spectrum = lowest(*make.membrane(6, 7), 30)
    methods = [
        "",
        "-st_type precond -st_pc_type jacobi",
        "-st_type precond -st_pc_type none -eps_max_it 2000",
    ]
    problems = [
        Problem(*make.penalty_rows(6, 7, penalty), "SR", options=method)
        for penalty, method in itertools.product([1e12, 1e14, 1e16, 1e20, 1e30], methods)
    ]
    answers = batch.solve_all(problems, ranks)
    for answer in answers:
        assert_right_or_diverged(answer, spectrum[:1], spectrum)
    # Jacobi scales the penalties away, so most of its solves must converge. The others may all diverge.
    by_jacobi = [answer for p, answer in zip(problems, answers, strict=True) if "jacobi" in p.options]
    assert sum(answer.reason > 0 for answer in by_jacobi) >= 3


def test_a_wall_that_covers_most_rows(ranks):
    H = make.hard_wall(12, 1e20)
    inside = H.diagonal() < 1e19
    (answer,) = batch.solve_all([Problem(H, which="TM", nev=4, options=f"{CHOLESKY} {VERIFY}")], ranks)
    assert_right(answer, lowest(H[inside][:, inside]))
    assert answer.certainty == "proved"


@needs_mumps
def test_multipliers_in_si_units(ranks):
    spectrum = lowest(*make.solid((4, 1), (1, 0.2), clamped=True), 16)
    problem = Problem(*make.multipliers(4, 1), "TM", 4, general=True, options=MUMPS)
    usual, strict = batch.solve_all([problem] * 2, ranks, options=["", "-eps_true_residual"])
    assert_right(usual, spectrum[:4])
    assert_right_or_diverged(strict, spectrum[:4], spectrum)


def test_a_beam_whose_rotations_have_other_units(ranks):
    units = sp.diags(np.where(np.r_[1:8192, 8193] % 2, 2.0**-13, 1))
    pencil = [units @ M @ units for M in make.column(4096)[:2]]
    options = (
        "-st_pc_factor_zeropivot 1e-200 -st_pc_type lu"
        if ranks == 1
        else "-st_redundant_pc_factor_zeropivot 1e-200"
    )
    (answer,) = batch.solve_all([Problem(*pencil, "TM", 6, general=True, options=options)], ranks)
    assert_right(answer, (np.pi * np.arange(1, 7)) ** 4)


def test_a_target_far_from_the_spectrum(ranks):
    (answer,) = batch.solve_all([Problem(T(100), which="TM", nev=4, target=-1000.0, tol=1e-12)], ranks)
    assert_right(answer, lowest(T(100)))


def test_notices_name_the_cause(tmp_path):
    # The 18 boundary rows give copies of 1, a few of which can converge in spite of the false declaration.
    inverted = "-eps_gen_hermitian -st_type sinvert -eps_target 0 -eps_nev 20"
    assert "not symmetric" in notices(tmp_path, make.replaced_rows(4, 5), inverted)
    assert "as penalties do" in notices(
        tmp_path, make.penalty_rows(6, 7), "-eps_gen_hermitian -eps_smallest_real"
    )
    assert notices(tmp_path, [T(100)], "-eps_hermitian -eps_smallest_real -eps_tol 1e-15") == ""
    assert "as accurate as" in notices(tmp_path, [T(300)], "-eps_hermitian -eps_smallest_real -eps_tol 1e-13")


def test_a_start_from_the_peers_answer_does_not_blind_the_probe(ranks):
    cold = [Problem(81 * make.grid(side, side), which="SR", nev=3) for side in range(5, 19)]
    answers = batch.solve_all(cold, ranks, "krylovschur")
    assert all(answer.reason > 0 for answer in answers)
    warm = [dataclasses.replace(p, start=a.vectors[:, :3]) for p, a in zip(cold, answers, strict=True)]
    assert [batch.fault(*pair) for pair in zip(warm, batch.solve_all(warm, ranks), strict=True)] == [""] * 14


def test_a_miss_within_the_tolerance_is_still_found(ranks):
    tight = Problem(make.cluster(30, 10, 1e-6), which="SR", tol=1e-5, start=unit_vector(30, 1))
    counted = dataclasses.replace(tight, which="TM", options=f"{CHOLESKY} {VERIFY}")
    loose = Problem(make.cluster(20, 5, 1e-5), which="SR", tol=1e-3, start=unit_vector(20, 1))
    options = [f"-seed {seed}" for seed in range(60)]
    for problem, gap in ((tight, 1e-6), (counted, 1e-6), (loose, 1e-5)):
        answers = batch.solve_all([problem] * len(options), ranks, options=options)
        # One random start in thousands has so little of the lowest vector that a mixture of the others meets
        # the tolerance first. Its residual then spans the cluster, and values within a residual tie.
        for answer in answers:
            assert_right(answer, np.ones(1), rel=max(gap / 2, answer.estimates[0]))
        assert sum(abs(answer.values[0] - 1) > gap / 2 for answer in answers) <= 1


def test_a_target_on_a_cluster_with_one_vector_deflated(ranks):
    A = sp.csr_matrix(sp.kronsum(T(10), 1e-8 * T(4)))
    values, vectors = np.linalg.eigh(A.toarray())
    problem = Problem(A, which="TM", nev=7, target=values[0], deflate=vectors[:, 1])
    assert_right(batch.solve_all([problem], ranks)[0], np.delete(values, 1)[:7])


def test_a_solver_that_hides_a_singular_target(ranks):
    solvers = [
        f"{DIRECT} -st_redundant_pc_type svd",
        *[f"{MUMPS} -st_mat_mumps_icntl_24 1"] * batch.has_mumps(),
    ]
    problems = [Problem(sp.diags(np.arange(100.0)), which="TM", nev=3, options=each) for each in solvers]
    for answer in batch.solve_all(problems, ranks):
        assert_right(answer, np.arange(3.0))


def test_a_reused_factor_proves_nothing():
    options = f"-st_pc_type cholesky {VERIFY} -st_ksp_reuse_preconditioner"
    problem = Problem(make.grid(9, 9), which="TM", nev=3, options=options)
    (answer,) = batch.solve_all([problem])
    assert batch.fault(problem, answer) == "" and answer.certainty == "bounded"


@needs_mumps
@pytest.mark.skipif(is_complex(), reason="MUMPS has no Hermitian factorization")
def test_the_inertia_of_a_dense_front_on_two_ranks():
    rotation = np.linalg.qr(np.random.default_rng(0).normal(size=(900, 900)))[0]
    A = make.symmetric(sp.csr_matrix(rotation * np.arange(1, 901) @ rotation.T))
    options = f"-st_pc_type cholesky -st_pc_factor_mat_solver_type mumps {VERIFY}"
    problem = Problem(A, which="TM", nev=4, target=400.3, options=options)
    (answer,) = batch.solve_all([problem], 2)
    assert batch.fault(problem, answer) == "" and answer.certainty == "proved"


@pytest.mark.parametrize("which", ["LM", "LR"])
def test_a_matrix_in_wild_units_is_balanced(which, ranks):
    """A similarity puts entries of 1e20 into it, beside which any number has a small residual."""
    rng = np.random.default_rng(0)
    A = sp.csr_matrix(sp.diags(np.linspace(1, 10, 200) ** 2) + sp.random(200, 200, 0.02, random_state=0))
    units = np.where(rng.random(200) < 0.05, 1e20, 1.0)
    problem = Problem(sp.diags(units) @ A @ sp.diags(1 / units), which=which, nev=2)
    values = np.linalg.eigvals(A.toarray())
    assert_right(batch.solve_all([problem], ranks)[0], values[np.argsort(-abs(values))[:2]])


@pytest.mark.parametrize("path", [path for folder in MATRICES for path in folder.glob("bips98_606_A.mtx*")])
def test_the_largest_value_of_a_power_grid(path):
    """LAPACK needs a balancing of its own for this value, which is why it stands here."""
    assert solve(path).values[0] == pytest.approx(-30262.168, rel=1e-6)


@needs_mumps
def test_a_pressure_that_is_not_pinned_gives_no_false_mode(ranks):
    """Rounding gives the constant pressure an eigenvalue, which often lies among the wanted ones. The uneven
    units keep the pencil from being exactly singular, as the quadrature of finite elements does."""
    A, B = (M.toarray() for M in make.shear_flow(7, 6, 20))
    inverted = scipy.linalg.eigvals(np.linalg.solve(A, B))
    spectrum = 1 / inverted[abs(inverted) > 1e-5]
    problems = []
    for seed in range(20):
        A, B = make.shear_flow(7, 6, 20, pinned=False)
        units = sp.diags(np.random.default_rng(seed).uniform(1, 2, A.shape[0]))
        problems.append(
            Problem(units @ A @ units, units @ B @ units, "TM", 12, -seed / 10, general=True, options=MUMPS)
        )
    values = np.concatenate([answer.values for answer in batch.solve_all(problems, ranks)])
    assert len(values) >= 60 and abs(values[:, None] / spectrum - 1).min(axis=1).max() < 1e-2
