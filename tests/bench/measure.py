"""Runs the solvers of one case in turn, and checks each answer."""

import functools
import importlib.util
import json
import statistics
import subprocess
import sys
import tempfile
from dataclasses import dataclass, field

import numpy as np

from bench import operands, packages
from bench.cases import COLD, DEFAULT, INTERIOR, INTERVALS, OURS, PACKAGES, PRIMME, TOLERANCE, UNCHECKED, Case
from support import oracle
from support.batch import has_mumps
from support.build import BUILD, run

# A peer's residual is only an estimate, and narrowly missing the tolerance is not held against it.
PEER_SLACK = 10
# A backward error below this is rounding.
ROUNDING = 1e-14
# The time limit of a process allows this much more for each step, to read its matrices.
SECONDS_TO_LOAD = 3
# In a study, every sixth step counted back from the last is compared with reference values. The other
# steps are judged by their residuals alone.
STEPS_TO_AN_ORACLE = 6
# A solver is run again, up to MOST_RUNS times, until its runs add up to these seconds, or to 1 if unlisted.
MOST_RUNS = 3
SECONDS_FOR_REPEATS = {OURS: 2, DEFAULT: 2}


@dataclass
class Result:
    """Holds one run of a solver, or the last run with the median time of all.

    If the time limit has `stopped` the run, `seconds` is a lower bound. `fault` says what is wrong with the
    answer, and `figures` holds the counts that bench-driver printed.
    """

    seconds: float = 0.0
    stopped: bool = False
    fault: str = ""
    figures: dict[str, float] = field(default_factory=dict)
    values: list[complex] = field(default_factory=list)  # of the last solve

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
    """Returns what is wrong with the pairs, or "" if they are the expected ones and accurate enough.

    Each pair is a real part, an imaginary part and a recomputed residual, relative to the value. For a pencil
    the backward error follows, and a pair passes if either error is small enough.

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
    """Returns the seconds that a run may take. A peer's limit is a multiple of an earlier solver's time."""
    if solver in (OURS, UNCHECKED, COLD):
        return 3600
    if solver == DEFAULT or DEFAULT not in runs:
        return max(20, 15 * runs[OURS][0].seconds)
    return max(2, 2 * runs[DEFAULT][0].seconds)


def expected_values(case: Case) -> np.ndarray:
    return operands.wanted_first(case.matrix, case.B, case.which, case.nev, case.target)


def judge_solve(step: Case, solver: str, pairs: list[list[float]], has_oracle: bool) -> str:
    """Returns what is wrong with one solve, or "". With no oracle, the values are taken as they are."""
    allowed = (
        (step.tolerance, ROUNDING) if solver in (OURS, COLD) else (PEER_SLACK * step.tolerance, TOLERANCE)
    )
    if step.group in (INTERVALS, INTERIOR):  # an interval comes in ascending order
        pairs.sort(key=lambda pair: abs(pair[0] - step.target))
    if len(pairs) < step.nev:
        return f"{len(pairs)} pairs"
    expected = expected_values(step) if has_oracle else np.array([complex(*pair[:2]) for pair in pairs])
    return judge(pairs, step, expected, *allowed)


def run_once(case: Case, solver: str, runs: dict[str, list[Result]]) -> Result:
    """Runs the solver on all steps of the case, and checks its answers.

    The earlier `runs` set the time limit, and the basis size of a peer that gets kstepex's memory.
    """
    limit, steps = time_limit(solver, runs), case.all_steps()
    our_ncv = int(runs[OURS][0].figures.get("ncv", 0)) if OURS in runs else 0
    with tempfile.NamedTemporaryFile("w") as lines:
        print(
            *(" ".join(step.arguments(solver, our_ncv, factorization())) for step in steps),
            sep="\n",
            file=lines,
            flush=True,
        )
        command = [BUILD / "bin/bench-driver", f"@{lines.name}"]
        if solver == PRIMME:
            wanted = expected_values(case)[: case.nev].real
            command = [sys.executable, "-m", "bench.primme_peer", operands.stored(case.matrix), *wanted]
        try:
            process = run(*command, ranks=case.ranks, timeout=limit + SECONDS_TO_LOAD * len(steps))
        except subprocess.TimeoutExpired:
            return Result(limit, stopped=True)
    if process.returncode:
        return Result(fault="error")
    solves = [
        json.loads(line)
        for line in process.stdout.replace("nan", "NaN").replace("inf", "Infinity").splitlines()
    ]
    values = [complex(*pair[:2]) for pair in solves[-1]["pairs"]]
    faults = [
        judge_solve(
            step,
            solver,
            solve.pop("pairs"),
            case.has_oracle and (len(steps) - 1 - i) % STEPS_TO_AN_ORACLE == 0,
        )
        for i, (step, solve) in enumerate(zip(steps, solves, strict=True))
    ]
    # PETSc's log, which has the other figures, adds them up itself.
    sums = ("seconds", "products") if solver in (OURS, COLD) else ("seconds",)
    figures = solves[-1] | {name: sum(solve[name] for solve in solves) for name in sums}
    return Result(figures["seconds"], fault=next(filter(None, faults), ""), figures=figures, values=values)


def is_installed(solver: str) -> bool:
    return solver != PRIMME or all(map(importlib.util.find_spec, ("primme", "petsc4py")))


def measure_job(case: Case, runs: int) -> Outcome:
    """Measures a job in another package, with the takeover and without it."""
    rounds = [
        [packages.run_job(case.matrix, solver == OURS) for solver in (OURS, DEFAULT)] for _ in range(runs)
    ]
    ours, theirs = (
        sorted(jobs, key=lambda job: job["seconds"])[runs // 2] if all(jobs) else None
        for jobs in zip(*rounds, strict=True)
    )
    faults = packages.compare(ours["values"], theirs["values"]) if ours and theirs else ("", "")
    results = [
        Result(job["seconds"], fault=fault) if job else Result(fault="error")
        for job, fault in zip((ours, theirs), faults, strict=True)
    ]
    return Outcome(case, dict(zip((OURS, DEFAULT), results, strict=True)))


def measure(case: Case, most_runs: int = MOST_RUNS) -> Outcome:
    """Runs kstepex and the peers on the case in turn, up to `most_runs` times, and keeps the medians."""
    if case.group == PACKAGES:
        return measure_job(case, most_runs)
    runs: dict[str, list[Result]] = {}
    for _ in range(most_runs):
        for solver in (OURS, *case.peers):
            earlier = runs.get(solver, [])
            spent, budget = sum(result.seconds for result in earlier), SECONDS_FOR_REPEATS.get(solver, 1)
            if is_installed(solver) and spent < budget and all(result.finished for result in earlier):
                runs[solver] = [*earlier, run_once(case, solver, runs)]

    outcome = Outcome(case, {solver: results[-1] for solver, results in runs.items()})
    ours, theirs = outcome.results[OURS], outcome.results[case.peers[0]]
    if not case.has_oracle and ours.finished and theirs.finished:
        pairs = [[value.real, value.imag, 0.0] for value in ours.values]
        ours.fault = judge(pairs, case, np.array(theirs.values), case.tolerance)
    for solver, result in outcome.results.items():
        if result.finished:
            result.seconds = statistics.median(each.seconds for each in runs[solver])
    return outcome
