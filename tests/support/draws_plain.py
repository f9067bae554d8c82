"""Plain problems, to which every method applies, after changes that mislead a polynomial."""

import dataclasses

import numpy as np
import scipy.sparse as sp

from support import draws
from support import problems as make
from support.batch import Problem
from support.build import is_complex
from support.draws_further import pick


def in_other_units(rng, A, radius):
    return 10.0 ** rng.integers(-12, 13) * A


def with_a_constant(rng, A, radius):
    return A + pick(rng, 1, -1) * 10 ** rng.uniform(-1, 3) * radius * sp.eye(A.shape[0])


def with_copies(rng, A, radius):
    """Up to more than a block has columns."""
    return sp.block_diag([A] * max(2, min(pick(rng, 2, 3, 20), 600 // A.shape[0])))


def with_outliers(rng, A, radius):
    count = rng.integers(1, 6)
    return sp.block_diag([A, sp.diags(rng.choice([1, -1], count) * 10 ** rng.uniform(0, 4, count) * radius)])


def matrix(rng):
    builders = [
        lambda: make.grid(*rng.integers(4, 16, 2)),
        lambda: make.path(rng.integers(15, 120)),
        lambda: make.hubs(rng.integers(60, 250), 3, rng.integers(1000)),
        lambda: draws.graph(rng)[0],
        lambda: draws.quantum(rng)[0],
        lambda: draws.flow(rng)[0],
    ]
    A = pick(rng, *builders)()
    for change in (with_copies, with_outliers, with_a_constant, in_other_units):
        if rng.random() < 0.3:
            A = sp.csr_matrix(change(rng, A, abs(A).sum(1).max()))
    if is_complex() and rng.random() < 0.5:
        A = draws.rotated(A, sp.diags(np.exp(2j * np.pi * rng.random(A.shape[0]))))
    return A


def warm_start(rng, problem):
    """The answer, or all of it but one wanted vector, exact or rough."""
    values, vectors = np.linalg.eigh(problem.A.toarray())
    best = np.argsort(abs(values[:, None] - problem.spectrum[0][: problem.nev + 1]).min(1), kind="stable")
    start = np.delete(vectors[:, best[: problem.nev + 1]], rng.integers(problem.nev + 1), 1)
    return start + pick(rng, 0, 10 ** rng.uniform(-9, -2)) * rng.normal(size=start.shape)


def draw(seed):
    rng = np.random.default_rng([seed, 6])
    problem = Problem(matrix(rng), None, pick(rng, "LM", "LR", "SR", "SR"), inverts=False)
    problem.nev = int(min(pick(rng, 1, 2, 3, 5, 8), problem.A.shape[0] // 4))
    problem.tol = pick(rng, 1e-8, 1e-8, float(f"1e{rng.integers(-15, -4)}"))
    if problem.hermitian and rng.random() < 0.3:
        problem = dataclasses.replace(problem, which="TM", target=draws.choose_target(rng, problem))
    if problem.hermitian and rng.random() < 0.25:
        problem.start = warm_start(rng, problem)
    return problem
