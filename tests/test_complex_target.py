"""-eps_kstepex_target_imaginary: with real scalars, conjugate pairs by the distance of the nearer one."""

import dataclasses

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp

from support import batch, oracle
from support import problems as make
from support.batch import Problem
from support.build import is_complex

pytestmark = pytest.mark.sanitize
real_scalars = pytest.mark.skipif(is_complex(), reason="complex scalars need no real form")
needs_mumps = pytest.mark.skipif(not batch.has_mumps(), reason="this PETSc has no MUMPS")


def near(target, nev, A, B=None, **more):
    return Problem(sp.csr_matrix(A), B, "TP", nev, complex(target), **{"general": True} | more)


def with_spectrum(values, target, nev, seed=0, **more):
    """A full real matrix with these values, their conjugates, and 40 more that are far to the left."""
    values = [*values, *(-8 - np.arange(40) / 4)]
    blocks = [[[z.real, z.imag], [-z.imag, z.real]] if z.imag else [[z.real]] for z in map(complex, values)]
    D = scipy.linalg.block_diag(*blocks)
    S = np.eye(len(D)) + np.random.default_rng(seed).normal(size=D.shape) / (3 * np.sqrt(len(D)))
    known = np.array([*values, *(z.conjugate() for z in values if complex(z).imag)], complex)
    return near(target, nev, S @ D @ np.linalg.inv(S), known=known, **more)


def flow(nx, ny, reynolds, target, nev, **more):
    A, B = make.shear_flow(nx, ny, reynolds)
    inverted = scipy.linalg.eigvals(np.linalg.solve((A - target * B).toarray(), B.toarray()))
    return near(target, nev, A, B, known=target + 1 / inverted[abs(inverted) > 1e-6], **more)


def misshapen(problem, answer):
    """Pairs stand together, the upper value first, in order of distance. No vector repeats another."""
    values, vectors = answer.values, answer.vectors
    upper = np.flatnonzero(values.imag > 0)
    if not np.array_equal(np.flatnonzero(values.imag < 0), upper + 1):
        return "a value is not followed by its conjugate"
    if not np.array_equal(values[upper].conj(), values[upper + 1]):
        return "two values are not conjugate"
    if np.diff(oracle.rank(values, "TP", problem.target)).min(initial=0) < -1e-12 * abs(problem.target):
        return "the values are out of order"
    if not np.allclose(np.linalg.norm(vectors, axis=0), 1):
        return "a vector is not of length 1"
    equilibrated = vectors / np.linalg.norm(vectors, axis=1, keepdims=True).clip(1e-300)
    return "the vectors are dependent" if np.linalg.cond(equilibrated) > 1e5 else ""


def complaint(problem, answer):
    if (
        problem.B is not None and problem.known is not None
    ):  # with infinite values, which wrong_set() excludes
        wrong = answer.error or batch.wrong_pair(problem, answer) or batch.missed_value(problem, answer)
    else:
        wrong = batch.fault(problem, answer)
    return wrong or misshapen(problem, answer)


def complaints(problems, ranks, options="", judge=complaint):
    answers = batch.solve_all(list(problems.values()), ranks, options=[options] * len(problems))
    found = {name: judge(p, answer) for (name, p), answer in zip(problems.items(), answers, strict=True)}
    return {name: text for name, text in found.items() if text}


def hard_spectra():
    pairs, verify = [0.1 + 1j, -0.3 + 1.4j, -0.2 + 0.5j, -1 + 3j], {"options": "-eps_kstepex_verify"}
    reaction = make.brusselator(9, 10)
    return {
        "conjugate pairs": near(2j, 6, reaction),
        "an odd nev": near(0.1 + 2j, 3, reaction),
        "a target below the axis": near(-2j, 4, reaction),
        "real values alone": near(0.5 + 0.3j, 5, make.convection(11, 12)),
        "a mass": near(2j, 4, reaction, sp.diags(np.linspace(1, 2, 180))),
        "a singular mass": flow(10, 8, 200, 0.1 + 0.8j, 6),
        "both of a pair are near": with_spectrum([0.1 + 0.1j, -0.2 + 0.15j, 0.4, *pairs], 0.05j, 7),
        "a value at the height of the target": with_spectrum(pairs, 1j, 4),
        "values mirrored at that height": with_spectrum([0.1 + 1.2j, 0.1 + 0.8j, -1 + 3j], 1j, 4),
        "a value that mirrors a conjugate": with_spectrum(
            [0.2 + 0.25j, 0.2 + 0.75j, *pairs], 0.25j, 8, **verify
        ),
        "a target on a value": with_spectrum(pairs, 0.1 + 1j, 4),
        "a zero": with_spectrum([0.0, *pairs], 0.2j, 3),
        "a value far smaller than the target": with_spectrum([1e-4, *pairs], 0.2j, 3),
        "a nearly real pair": with_spectrum([0.3 + 1e-6j, *pairs], 0.1j, 4),
        "a nearly real target": with_spectrum([0.3, -0.4, *pairs], 1e-9j, 4),
        "copies of a pair": with_spectrum([pairs[0]] * 2 + pairs, 0.9j, 8, **verify),
        "copies at the height of the target": with_spectrum([pairs[0]] * 2 + pairs, 1j, 8, **verify),
        "copies of a real value": with_spectrum([0.2] * 3 + pairs, 0.1j, 5, **verify),
        "copies of a pair near the axis": with_spectrum([0.2 + 0.05j] * 2 + pairs, 0.1j, 6, **verify),
        "every value": near(1j, 3, [[0, 1, 0], [-2, 0, 1], [0, 0, 5.0]]),
        "two rows": near(1j, 1, [[0, 1], [-2, 0.0]]),
    }


@real_scalars
def test_the_nearest_pairs(ranks):
    assert complaints(hard_spectra(), ranks) == {}


@real_scalars
def test_left_vectors(ranks):
    def judge(problem, answer):
        return complaint(problem, answer) or batch.left_fault(problem, answer)

    assert complaints(hard_spectra(), ranks, "-eps_two_sided", judge) == {}


@real_scalars
def test_other_settings(ranks):
    plain = near(2j, 4, make.brusselator(9, 10))
    changes = {
        "a loose tolerance": {"tol": 1e-3},
        "all digits": {"tol": 1e-15},
        "an absolute test": {"test": "abs"},
        "a test by the norm": {"test": "norm"},
        "true residuals": {"options": "-eps_true_residual"},
        "a chosen basis": {"options": "-eps_ncv 12"},
        "start vectors": {"start": np.cos(np.outer(np.arange(180), [1, 2]))},
        "blocks": {"options": "-format baij"},
        "dense entries": {"options": "-format dense"},
        "an iterative solver, which stays idle": {"options": "-st_ksp_type gmres -st_pc_type jacobi"},
        "Davidson": {"options": "-eps_kstepex_method davidson"},
    }
    problems = {name: dataclasses.replace(plain, **change) for name, change in changes.items()}
    assert complaints(problems, ranks) == {}


@real_scalars
@pytest.mark.once
def test_a_tolerance_that_rounding_forbids_takes_no_second_round():
    """Damped beams reach about six digits. Under the tightest tolerance there is never a second round, and
    one would add half of the solves. The sum over many beams evens out the luck of their refinement."""

    def solves(tol):
        problems = []
        for n in range(100, 420, 40):
            bending, eye = make.grid(n) @ make.grid(n) * (n + 1) ** 4, sp.eye(n)
            problems.append(near(11j, 4, sp.bmat([[None, eye], [-bending, -0.2 * eye]]), tol=tol))
        answers = batch.solve_all(problems)
        assert all(answer.reason > 0 for answer in answers)
        return sum(answer.products for answer in answers)

    assert solves(1e-12) < 1.25 * solves(2e-15)


@real_scalars
def test_a_target_that_only_rounding_tells_from_a_zero_eigenvalue():
    """Such a target arises when a program aims at an eigenvalue that it has computed. The solve may fail,
    but it must not return one eigenpair twice."""
    matrices = {"a queue": make.queue(60, 1.1, 1.0), "a central difference": make.tridiagonal(61, -1, 0, 1)}
    problems = {(name, y): near(10.0**-y * 1j, 5, A) for name, A in matrices.items() for y in range(11, 19)}
    answers = batch.solve_all(list(problems.values()))
    assert sum(answer.reason > 0 for answer in answers) >= 10
    for (name, y), answer in zip(problems, answers, strict=True):
        assert np.linalg.matrix_rank(answer.vectors, 1e-6) == len(answer.values), (name, y)


def random_problem(seed):
    """Values on a coarse lattice have copies, mirror images and the height of the target."""
    rng = np.random.default_rng(seed)
    values = (rng.integers(-4, 5, 10) + 1j * rng.integers(-2, 6, 10).clip(0)) / 4
    target = rng.uniform(-0.5, 0.5) + 1j * rng.choice([rng.uniform(0.01, 1.2), rng.integers(1, 5) / 4])
    problem = with_spectrum(values, target, int(rng.integers(1, 10)), seed, options="-eps_kstepex_verify")
    time, n = 10.0 ** rng.integers(-6, 7), problem.A.shape[0]
    rows, columns = (sp.diags(10.0 ** (rng.integers(0, 3) * rng.uniform(-1, 1, n))) for _ in range(2))
    A, B = (rows @ M @ columns for M in (time * problem.A, sp.eye(n)))
    return dataclasses.replace(problem, A=A, B=B, target=time * problem.target, known=time * problem.known)


@real_scalars
def test_random_spectra_in_other_units(ranks, pytestconfig):
    first = pytestconfig.getoption("seed") + 1000 * (ranks - 1)
    seeds = range(first, first + pytestconfig.getoption("draws"))
    assert complaints({seed: random_problem(seed) for seed in seeds}, ranks) == {}


@real_scalars
@needs_mumps
@pytest.mark.parametrize(
    "options", ["", "-eps_two_sided", "-eps_kstepex_method davidson -eps_kstepex_factor own"]
)
def test_mumps_factorizes_in_complex_arithmetic(options, ranks):
    drift, values = oracle.load("convection:11x12x13"), oracle.closed_form("convection:11x12x13")
    A, known = sp.kronsum([[0, 1], [-1, 0]], drift), np.r_[values + 1j, values - 1j]
    problem = near(0.9j, 6, A, known=known, options=f"{options} -eps_view")
    (answer,) = batch.solve_all([problem], ranks)
    assert complaint(problem, answer) == "" and "mumps" in answer.factor and answer.factorizations == 1
    assert "two_sided" not in options or batch.left_fault(problem, answer) == ""


@real_scalars
def test_a_study_keeps_its_factor_and_follows_its_branches(ranks):
    """The first mode moves away from the target, and passes the second in the third step."""
    study = [with_spectrum([t + 1j, -0.125 + 1j, -1 + 2j], 0.9j, 4) for t in (0.1, 0.12, 0.14, 0.16)]
    answers = batch.solve_all(
        study, ranks, options=["-eps_kstepex_sequence -eps_kstepex_method davidson"] * 4
    )
    assert list(map(complaint, study, answers)) == [""] * 4
    assert [answer.predecessors for answer in answers] == [[-1] * 4, [0, 1, 2, 3], [2, 3, 0, 1], [0, 1, 2, 3]]
    assert sum(answer.factorizations for answer in answers) < len(study)


@real_scalars
def test_an_ill_conditioned_pair_is_not_returned_twice():
    """Rounding moves the two copies of each value of the real form apart by more than the tolerance."""
    damping, problems, expected = 3.0, [], []
    for thickness in (1e-3, 5e-4, 2e-4):
        K, M = make.solid((10, 3, 2), (1, 0.5, thickness), True)
        squares = 1 / scipy.linalg.eigvalsh(M.toarray(), K.toarray())[::-1][:3]
        identity = sp.eye(K.shape[0])
        A, B = sp.bmat([[None, identity], [-K, -damping * M]]), sp.block_diag([identity, M])
        expected.append(np.sqrt(squares - damping**2 / 4))
        problems.append(near(0.9j * expected[-1][0], 6, A.tocsr(), B.tocsr(), tol=1e-14))
    answers = batch.solve_all(problems)
    assert any(answer.reason > 0 for answer in answers)
    for frequencies, answer in zip(expected, answers, strict=True):
        found = answer.values.imag[:6:2]
        assert found == pytest.approx(frequencies[: len(found)], rel=1e-2)


@real_scalars
def test_a_defective_value_keeps_its_multiplicity():
    jordan = np.array([[0.2, 1], [0, 0.2]])
    problem = near(0.3j, 2, sp.block_diag([jordan, -3 * sp.eye(30) - make.convection(5, 6)]))
    (answer,) = batch.solve_all([problem])
    assert batch.wrong_pair(problem, answer) == "" and answer.values == pytest.approx([0.2, 0.2], abs=1e-3)


def test_a_hermitian_problem_gets_the_values_nearest_to_the_real_part(ranks):
    assert (
        complaints({"grid": near(1.01 + 2j, 4, make.grid(9, 10), general=False)}, ranks, judge=batch.fault)
        == {}
    )


@pytest.mark.skipif(not is_complex(), reason="the scalars are real")
def test_complex_scalars_get_the_values_nearest_to_the_target(ranks):
    problem = near(0.1 + 2j, 4, make.brusselator(9, 10))
    (answer,) = batch.solve_all([problem], ranks)
    assert batch.fault(dataclasses.replace(problem, which="TM"), answer) == ""


@real_scalars
def test_what_cannot_be_done_is_refused(ranks):
    plain = near(2j, 2, make.brusselator(5, 6))
    causes = {
        "use -st_type sinvert": {"options": "-st_type cayley"},
        "-eps_target_magnitude": {"options": "-eps_target_real"},
        "no other shift": {"options": "-st_shift 3"},
        "no region": {"options": "-rg_type ellipse -rg_ellipse_radius 3"},
        "deflation": {"deflate": np.ones((60, 1))},
        "-eps_kstepex_factor auto": {"options": "-eps_kstepex_factor program"},
        "entries of A": {"disguise": "shell"},
        "larger than nev": {"options": "-eps_ncv 2"},
        "NaN": {"A": plain.A + sp.csr_matrix(([np.nan], ([3], [4])), plain.A.shape)},
    }
    answers = batch.solve_all([dataclasses.replace(plain, **change) for change in causes.values()], ranks)
    assert {cause: a.error for cause, a in zip(causes, answers, strict=True) if cause not in a.error} == {}
