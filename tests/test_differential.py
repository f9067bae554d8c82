"""Wherever Krylov-Schur is right, so is kstepex, at a like cost; and it never returns a wrong pair."""

import math

import pytest

from support import batch
from support.draws import draw

pytestmark = pytest.mark.sanitize


def complaint(problem, ours, theirs):
    if not ours.error and (wrong := batch.wrong_pair(problem, ours) or batch.false_estimate(problem, ours)):
        return wrong
    if not is_right(problem, theirs):
        claims_all = ours.certainty in ("bounded", "proved")
        return ours.error or (batch.wrong_set(problem, ours) if claims_all else "")
    if ours.products > 3 * theirs.products + 50:
        return f"{ours.products} products against {theirs.products}"
    return batch.fault(problem, ours)


def is_right(problem, answer):
    """Krylov-Schur only estimates its residuals, so it gets some slack."""
    return not batch.wrong_set(problem, answer) and not batch.wrong_pair(problem, answer, slack=2)


def complaints(seeds, ranks):
    problems = [draw(seed) for seed in seeds]
    theirs = batch.solve_all(problems, ranks, "krylovschur")
    # Every third problem gets a limit that leaves Krylov-Schur a third to spare.
    limits = [
        f"-eps_max_it {math.ceil(4 * peer.iterations / 3)}"
        if seed % 3 == 0 and is_right(problem, peer)
        else "-eps_max_it 2000"
        for seed, problem, peer in zip(seeds, problems, theirs, strict=True)
    ]
    ours = batch.solve_all(problems, ranks, options=limits)
    return [
        f"seed {seed}, of order {problem.A.shape[0]}, {problem.settings()} {limit}: {text}"
        for seed, problem, limit, *answers in zip(seeds, problems, limits, ours, theirs, strict=True)
        if (text := complaint(problem, *answers))
    ]


def test_random_problems_and_settings(ranks, pytestconfig):
    first = pytestconfig.getoption("seed") + 1000 * (ranks - 1)
    assert complaints(range(first, first + pytestconfig.getoption("draws")), ranks) == []
