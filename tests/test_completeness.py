"""By default no wanted eigenvalue is missed, and the certainty that a solve reports of that is true."""

import dataclasses
import itertools

import numpy as np
import pytest
import scipy.sparse as sp

from support import batch
from support.batch import Problem
from support.build import is_complex
from support.problems import (
    cavity,
    convection,
    grid,
    heisenberg,
    kerr,
    laplacian,
    lumped_column,
    membrane,
    neighbours,
    path,
    solid,
    with_dirichlet_rows,
)

CHOLESKY = "-st_ksp_type preonly -st_pc_type redundant -st_redundant_pc_type cholesky -eps_kstepex_verify"
MUMPS = "-st_pc_type cholesky -st_pc_factor_mat_solver_type mumps -eps_kstepex_verify"
BOUNDARY = with_dirichlet_rows(2000 * grid(15, 16), 80)
CASES = {
    "two paths": (Problem(sp.block_diag([path(9), path(10)]), which="SR", nev=2), "bounded"),
    "two clouds": (Problem(laplacian(neighbours([150, 170], seed=2)), which="SR", nev=2), "bounded"),
    "a spin triplet": (Problem(heisenberg(8, whole_space=True), which="SR", nev=4), "bounded"),
    "a square grid": (Problem(grid(25, 25), which="SR", nev=3), "bounded"),
    "a square grid, by magnitude": (Problem(grid(25, 25), nev=3), "bounded"),
    "a square membrane": (Problem(*membrane(14, 14), "SR", 3), "bounded"),
    "both sides of a target": (Problem(*membrane(14, 14), "TM", 6, 300.0), "bounded"),
    "two convection blocks": (Problem(sp.block_diag([convection(14, 15)] * 2), nev=2), "searched"),
    "a preconditioner": (
        Problem(grid(14, 14), which="SR", nev=3, options="-st_type precond -st_pc_type jacobi"),
        "searched",
    ),
    "a small Kerr oscillator": (Problem(kerr(8, 0.1, 0.3), which="LR"), "proved"),
    "a large Kerr oscillator": (Problem(kerr(16, 0.2, 0.3), which="LR"), "searched"),
    "one pair": (Problem(grid(25, 25)), "not_checked"),
    "no check": (Problem(grid(25, 26), nev=2, options="-eps_kstepex_miss_probability 1"), "not_checked"),
    "a count": (Problem(*membrane(14, 14), "TM", 6, 300.0, options=CHOLESKY), "proved"),
    "a count of rigid modes": (Problem(*solid((3, 2, 2), (1, 1, 1)), "TM", 9, options=CHOLESKY), "proved"),
    "a count by MUMPS": (Problem(*membrane(14, 14), "TM", 7, options=MUMPS), "proved"),
    "a count where the probe is loose": (
        Problem(BOUNDARY, which="TM", nev=12, options=f"{CHOLESKY} -eps_kstepex_miss_probability 0.999"),
        "proved",
    ),
    "blocks for MUMPS, on rigid modes": (
        Problem(*solid((26, 4, 4), (3, 1, 1)), "TM", 12, options=MUMPS),
        "proved",
    ),
    "four vectors": (Problem(grid(25, 25), which="SR", nev=3, options="-eps_ncv 4"), "bounded"),
    "an LU, which cannot count": (
        Problem(*membrane(14, 14), "TM", 3, options="-eps_kstepex_verify"),
        "bounded",
    ),
}


def is_runnable(problem):
    """With complex scalars, MUMPS has no Hermitian factorization."""
    return "mumps" not in problem.options or (batch.has_mumps() and not is_complex())


@pytest.fixture(scope="module", params=[1, 3])
def answers(request):
    runnable = {name: problem for name, (problem, _) in CASES.items() if is_runnable(problem)}
    return dict(zip(runnable, batch.solve_all(list(runnable.values()), request.param), strict=True))


@pytest.mark.sanitize
@pytest.mark.parametrize("name", CASES)
def test_the_set_is_complete_and_says_how_sure(name, answers):
    if name not in answers:
        pytest.skip("needs MUMPS and real scalars")
    problem, certainty = CASES[name]
    assert batch.fault(problem, answers[name]) == ""
    assert answers[name].certainty == certainty


@pytest.mark.long
@pytest.mark.parametrize("ranks", [1, 3])
def test_a_doublet_of_twenty_spins(ranks):
    (answer,) = batch.solve_all([Problem(heisenberg(20), which="SR", nev=5)], ranks)
    assert answer.values[3:5] == pytest.approx([-8.407581] * 2, abs=1e-6)
    assert abs(np.vdot(*answer.vectors.T[3:5])) < 1e-10


@pytest.mark.parametrize(
    "problem",
    [
        Problem(BOUNDARY, which="TM", nev=90),
        Problem(BOUNDARY, which="TM", nev=10),
        Problem(*cavity(20, 20), "TM", 10, 3.0),
    ],
    ids=["eighty copies", "ten of eighty", "three of a null space"],
)
def test_many_copies_cost_what_they_must(problem):
    (ours,), (theirs,) = (batch.solve_all([problem], solver=solver) for solver in ("kstepex", "krylovschur"))
    assert batch.fault(problem, ours) == ""
    assert ours.products <= 3 * theirs.products + 50


def planted(rng):
    """A diagonal problem whose start vector lacks one wanted direction: a copy, or a value hidden anywhere
    among the wanted. A random rotation would change nothing but the entries."""
    n, nev = rng.integers(40, 120), int(rng.integers(1, 5))
    values = np.sort(1 + rng.random(n) ** rng.choice([0.5, 1]))
    hidden = rng.integers(nev)
    if rng.random() < 0.5 and hidden + 1 < nev:
        values[hidden] = values[hidden + 1]
    elif rng.random() < 0.5:
        values[nev - 1], hidden = (
            values[nev] - 10 ** rng.uniform(-5, -3) * (values[nev] - values[nev - 1]) - 1e-5,
            nev - 1,
        )
    start, weights = rng.normal(size=n), 10 ** rng.uniform(-2, 2, n)
    start[hidden] = 0
    if rng.random() < 0.7:
        return Problem(sp.diags(values), which="SR", nev=nev, start=start)
    return Problem(sp.diags(values * weights), sp.diags(weights), "TM", nev, 0.9, start=start)


@pytest.mark.once
@pytest.mark.long
@pytest.mark.parametrize(("bound", "trials"), [(1, 100), (0.5, 1000), (0.1, 2000), (1e-3, 3000)])
def test_the_bound_is_a_bound(bound, trials):
    rng = np.random.default_rng(trials)
    problems = [planted(rng) for _ in range(trials)]
    options = [f"-eps_kstepex_miss_probability {bound} -seed {seed + 1}" for seed in range(trials)]
    answers = batch.solve_all(problems, options=options)
    misses = sum(bool(batch.wrong_set(*pair)) for pair in zip(problems, answers, strict=True))
    if bound == 1:  # with no check, the trap must work
        assert misses > 0.9 * trials
        assert sum(answer.reason > 0 for answer in answers) > trials / 2
    else:
        assert {answer.certainty for answer in answers} == {"bounded"}
        assert misses < bound * trials


def test_the_rightmost_value_of_a_tall_spectrum():
    settings = itertools.product([8, 12, 16, 20], [0.1, 0.2, 0.5], [0.3, 1.0])
    problems = [Problem(kerr(*each), which="LR") for each in settings]
    right = [answer.reason > 0 and abs(answer.values[0]) < 1e-9 for answer in batch.solve_all(problems)]
    assert sum(right) >= 0.9 * len(problems)


def ground_state(A):
    return np.linalg.eigh(A.toarray())[1][:, 0]


def test_a_warm_start_pays():
    A = grid(60, 63)
    potential = sp.diags(np.sin(np.arange(A.shape[0]) / 700.0) * 1e-7)
    mode = np.kron(*(np.sin(np.arange(1, n + 1) * np.pi / (n + 1)) for n in (63, 60)))
    cold = Problem(A + potential, which="SR")
    warm = dataclasses.replace(cold, start=mode)
    poor = dataclasses.replace(cold, start=np.ones(A.shape[0]))
    unchecked = dataclasses.replace(warm, options="-eps_kstepex_miss_probability 1")
    answers = batch.solve_all([cold, warm, poor, unchecked])
    assert [answer.reason > 0 for answer in answers] == [True] * 4
    costs = [answer.products for answer in answers]
    (theirs,) = batch.solve_all([warm], solver="krylovschur")
    assert costs[1] <= 0.8 * costs[0] and costs[2] <= 1.3 * costs[0] and costs[3] <= 1.2 * theirs.products, (
        costs,
        theirs.products,
    )


def test_a_warm_start_finds_a_level_that_has_crossed():
    start = ground_state(heisenberg(10, whole_space=True))
    problems = [
        Problem(heisenberg(10, field=h, whole_space=True), which="SR", start=start) for h in (0.2, 0.45, 1.5)
    ]
    assert [batch.fault(*pair) for pair in zip(problems, batch.solve_all(problems), strict=True)] == [""] * 3


@pytest.mark.sanitize
def test_copies_with_massless_unknowns(ranks):
    """Each copy brings a near breakdown, which magnifies the rounding errors in the massless entries."""
    stiffness, mass = lumped_column(12)
    beams = [sp.block_diag([matrix] * 12, "csr") for matrix in (stiffness, mass)]
    chains = sp.block_diag([grid(40)] * 8, "csr"), sp.diags(1.0 * (np.arange(320) % 5 == 0), format="csr")
    limit = {"options": "-eps_max_it 100"}
    problems = [Problem(*pencil, "TM", nev, **limit) for pencil in (beams, chains) for nev in (20, 30, 45)]
    problems.append(Problem(*chains, "TM", 30, 0.5, **limit))
    assert list(map(batch.fault, problems, batch.solve_all(problems, ranks))) == [""] * len(problems)


def test_nothing_is_missing_once_all_finite_values_are_found():
    """Free chains have five masses each. The zero is far from the target, so it is refined, and the check
    that follows has no direction left."""
    problems = []
    for seed in range(40):
        rng = np.random.default_rng(seed)
        masses = np.zeros(30)
        masses[rng.choice(30, 5, replace=False)] = 10 ** rng.uniform(-4, 0, 5)
        problem = Problem(1e9 * path(30), sp.diags(masses, format="csr"), "TM", 5)
        problems.append(dataclasses.replace(problem, target=1.01 * problem.spectrum[0].max()))
    assert {(answer.reason, len(answer.values)) for answer in batch.solve_all(problems)} == {(1, 5)}


def three_chains_with_every_other_mass():
    return sp.block_diag([grid(100)] * 3, "csr"), sp.diags(1.0 * (np.arange(300) % 2), format="csr")


def test_pairs_with_massless_entries_survive_the_iteration_limit():
    """Most of the pairs converge in time. Unless they are purified, three in four of those are withheld."""
    problem = Problem(*three_chains_with_every_other_mass(), "TM", 120, options="-eps_max_it 1 -eps_ncv 122")
    (answer,) = batch.solve_all([problem])
    assert len(answer.values) >= 80 and batch.wrong_pair(problem, answer) == ""


def test_no_cycles_are_spent_on_massless_entries():
    """The pairs converge within this limit, and only a product can then mend their true residuals."""
    problem = Problem(*three_chains_with_every_other_mass(), "TM", 60, options="-eps_max_it 2 -eps_ncv 80")
    assert batch.fault(problem, *batch.solve_all([problem])) == ""
