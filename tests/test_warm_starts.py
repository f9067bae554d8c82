"""The check for missed values stays true when a program starts each solve from the results of the last."""

import dataclasses
import functools

import numpy as np
import pytest
import scipy.sparse as sp

from support import batch
from support.batch import Problem
from support.problems import heisenberg, magnetization


def solve_in_turn(studies, ranks=1, options=""):
    """Each solve of a study gets the vectors of the one before, through EPSSetInitialSpace()."""
    problems = [problem for study in studies for problem in study]
    more = [f"{options} {'-warm' * (step > 0)}" for study in studies for step in range(len(study))]
    return list(zip(problems, batch.solve_all(problems, ranks, options=more), strict=True))


def with_triple_value(value, rows=2100, **more):
    values = np.r_[1, 2, [value] * 3, np.linspace(8, 30, rows - 5)]
    return Problem(sp.diags(values), which="TM", nev=2, known=values, **more)


@pytest.mark.parametrize("options", ["", "-eps_kstepex_method davidson", "-eps_kstepex_sequence"])
def test_a_triple_value_crosses_in(options, ranks):
    jobs = solve_in_turn([[with_triple_value(value) for value in (4.5, 1.5, 0.7)]], ranks, options)
    assert [batch.fault(*job) for job in jobs] == [""] * 3
    assert jobs[-1][1].values[:2] == pytest.approx([0.7, 0.7])


def test_the_vectors_come_from_an_earlier_run():
    problem = with_triple_value(4.5)
    for value in (1.5, 0.7):
        (answer,) = batch.solve_all([problem])
        problem = with_triple_value(value, start=answer.vectors[:, :2])
    first, second = (batch.solve_all([problem])[0] for _ in range(2))
    assert first.values[:2] == pytest.approx([0.7, 0.7])
    assert first.products == second.products and (first.vectors == second.vectors).all()


def test_earlier_results_as_a_deflation_space():
    values = np.r_[[1.0] * 6, np.linspace(2, 9, 300)]
    problem = Problem(sp.diags(values), which="SR", known=values)
    found = np.zeros((len(values), 0))
    for _ in range(6):
        (answer,) = batch.solve_all([dataclasses.replace(problem, deflate=found if found.size else None)])
        assert answer.values[0] == pytest.approx(1)
        found = np.c_[found, answer.vectors[:, 0]]


@functools.cache
def spin_ring(sites):
    """The matrix and its magnetization; and the energy and the magnetization of each state."""
    H, M = heisenberg(sites, whole_space=True), magnetization(sites)
    spins = M.diagonal()
    sectors = [np.linalg.eigvalsh(H[spins == m][:, spins == m].toarray()) for m in np.unique(spins)]
    return H, M, np.concatenate(sectors), np.sort(spins)


@pytest.mark.parametrize("options", ["", "-eps_kstepex_verify"])
def test_levels_of_a_spin_ring_cross_in_a_growing_field(options):
    H, M, energies, spins = spin_ring(12)
    study = [Problem(H - h * M, which="SR", nev=4, known=energies - h * spins) for h in np.arange(23) / 10]
    jobs = solve_in_turn([study], options=options)
    assert [batch.fault(*job) for job in jobs] == [""] * len(study)
    assert jobs[21][1].values[3] == pytest.approx(-9.3660254)


def draw_study(rng):
    """Copies of a value move down through a fixed spectrum, and so become wanted one at a time."""
    fixed = np.sort(1 + 9 * rng.random(rng.integers(40, 200)))
    nev, copies, which = int(rng.integers(2, 6)), rng.integers(2, 5), rng.choice(["SR", "TM"])
    places = [fixed[nev + 3], *((fixed[1:nev] + fixed[: nev - 1]) / 2)[::-1], fixed[0] / 2]
    spectra = [np.r_[fixed, [place] * copies] for place in places]
    return [Problem(sp.diags(values), which=which, nev=nev, known=values) for values in spectra]


def test_random_studies_have_no_false_bound(ranks, pytestconfig):
    """A miss may have the probability asked for, which is too small for any run of the tests to meet one."""
    rng = np.random.default_rng(pytestconfig.getoption("seed") + ranks)
    studies = [draw_study(rng) for _ in range(pytestconfig.getoption("draws") // 3)]
    jobs = solve_in_turn(studies, ranks, "-eps_kstepex_miss_probability 1e-6")
    assert {batch.fault(*job) or job[1].certainty for job in jobs} - {"proved"} == {"bounded"}


@pytest.mark.once
@pytest.mark.long
def test_the_rate_of_false_bounds_is_below_the_default_probability():
    rng = np.random.default_rng(0)
    jobs = solve_in_turn([draw_study(rng) for _ in range(800)])
    misses = sum(bool(batch.wrong_set(*job)) for job in jobs)
    print(f"{misses} false bounds in {len(jobs)} solves")
    assert misses < 1e-3 * len(jobs)
