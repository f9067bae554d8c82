"""Runs the solvers of one case in turn, and checks each answer."""

import functools
import importlib.util
import json
import statistics
import subprocess
import sys
from dataclasses import dataclass, field

import numpy as np

from bench import operands
from bench.cases import DEFAULT, INTERIOR, INTERVALS, OURS, PRIMME, TOLERANCE, UNCHECKED, Case
from support import oracle
from support.batch import has_mumps
from support.build import BUILD, run

# A peer's residual is only an estimate, and narrowly missing the tolerance is not held against it.
PEER_SLACK = 10
# A backward error below this is rounding.
ROUNDING = 1e-14
SECONDS_TO_LOAD = 3
# A solver runs again until it has had its seconds. The other peers have one.
MOST_RUNS, SECONDS_FOR_REPEATS = 3, {OURS: 2, DEFAULT: 2}


@dataclass
class Result:
    """The median of a solver's runs. After a time limit, `seconds` is a lower bound."""

    seconds: float = 0.0
    stopped: bool = False
    fault: str = ""
    figures: dict[str, float] = field(default_factory=dict)

    @property
    def finished(self) -> bool:
        return not self.stopped and not self.fault


@dataclass
class Outcome:
    case: Case
    results: dict[str, Result]


def judge(
    pairs: list[list[float]],
    case: Case,
    expected: np.ndarray,
    allowed_residual: float,
    allowed_backward: float = ROUNDING,
) -> str:
    """Each pair is a real part, an imaginary part and a recomputed residual, relative to the value. A
    pencil's backward error follows, and will do in its place.

    A zero has no relative accuracy, so it and its residual are measured by the largest wanted value.
    """
    scale = max(abs(expected[: case.nev]))
    found = np.array([complex(re, im) for re, im, *_ in pairs])
    values, truth = (np.where(abs(each) < TOLERANCE * scale, 0, each) for each in (found, expected))
    if fault := oracle.fault(list(values), truth, case.nev, case.which, case.target, tolerance=case.digits):
        return fault
    weights = np.where(values == 0, np.where(found == 0, 1, abs(found)) / scale, 1)
    worst = max(
        weights
        * [residual * (min(backward, default=1) > allowed_backward) for _, _, residual, *backward in pairs]
    )
    return "" if worst <= allowed_residual else f"residual {worst:.1e}"


@functools.cache
def factorization() -> str:
    return "mumps" if has_mumps() else "petsc -st_pc_factor_mat_ordering_type nd"


def time_limit(solver: str, runs: dict[str, list[Result]]) -> float:
    if solver in (OURS, UNCHECKED):
        return 3600
    if solver == DEFAULT or DEFAULT not in runs:
        return max(20, 15 * runs[OURS][0].seconds)
    return max(2, 2 * runs[DEFAULT][0].seconds)


def run_once(case: Case, solver: str, expected: np.ndarray, runs: dict[str, list[Result]]) -> Result:
    """The earlier `runs` set the time limit, and the basis of a peer that gets kstepex's memory."""
    limit = time_limit(solver, runs)
    our_ncv = int(runs[OURS][0].figures.get("ncv", 0)) if OURS in runs else 0
    command = [BUILD / "bin/bench-driver", *case.arguments(solver, our_ncv, factorization())]
    if solver == PRIMME:
        command = [
            sys.executable,
            "-m",
            "bench.primme_peer",
            operands.stored(case.matrix),
            *expected[: case.nev].real,
        ]
    try:
        process = run(*command, ranks=case.ranks, timeout=limit + SECONDS_TO_LOAD)
    except subprocess.TimeoutExpired:
        return Result(limit, stopped=True)
    if process.returncode:
        return Result(fault="error")
    figures = json.loads(process.stdout.replace("nan", "NaN").replace("inf", "Infinity"))
    allowed = (case.tolerance, ROUNDING) if solver == OURS else (PEER_SLACK * case.tolerance, TOLERANCE)
    pairs = figures.pop("pairs")
    if case.group in (INTERVALS, INTERIOR):  # an interval comes in ascending order
        pairs.sort(key=lambda pair: abs(pair[0] - case.target))
    fault = judge(pairs, case, expected, *allowed)
    return Result(figures["seconds"], fault=fault, figures=figures)


def is_installed(solver: str) -> bool:
    return solver != PRIMME or all(map(importlib.util.find_spec, ("primme", "petsc4py")))


def measure(case: Case, most_runs: int = MOST_RUNS) -> Outcome:
    expected = operands.wanted_first(case.matrix, case.B, case.which, case.nev, case.target)
    runs: dict[str, list[Result]] = {}
    for _ in range(most_runs):
        for solver in (OURS, *case.peers):
            earlier = runs.get(solver, [])
            spent, budget = sum(result.seconds for result in earlier), SECONDS_FOR_REPEATS.get(solver, 1)
            if is_installed(solver) and spent < budget and all(result.finished for result in earlier):
                runs[solver] = [*earlier, run_once(case, solver, expected, runs)]

    outcome = Outcome(case, {solver: results[-1] for solver, results in runs.items()})
    for solver, result in outcome.results.items():
        if result.finished:
            result.seconds = statistics.median(each.seconds for each in runs[solver])
    return outcome
