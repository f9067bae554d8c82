"""Runs the solvers of one case in turn, and checks each answer."""

import importlib.util
import json
import statistics
import subprocess
import sys
from dataclasses import dataclass, field

import numpy as np
import scipy.linalg

from bench.cases import DEFAULT, OURS, PRIMME, TOLERANCE, Case, path_of
from support import oracle
from support.build import BUILD, run

# A peer's residual is only an estimate, and narrowly missing the tolerance is not held against it.
PEER_SLACK = 10
SECONDS_TO_LOAD = 3
# A solver runs again until it has had its seconds. The other peers have one.
MOST_RUNS, SECONDS_FOR_REPEATS = 5, {OURS: 20, DEFAULT: 12}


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
    hermitian: bool
    results: dict[str, Result]
    floor_seconds: float = 0.0


def judge(pairs: list[list[float]], case: Case, expected: np.ndarray, allowed_residual: float) -> str:
    """Each pair is a real part, an imaginary part and a recomputed residual."""
    values = [complex(re, im) for re, im, _ in pairs]
    if fault := oracle.fault(values, expected, case.nev, case.which, case.target, tolerance=1e-6):
        return fault
    worst = max(residual for _, _, residual in pairs)
    return "" if worst <= allowed_residual else f"residual {worst:.1e}"


def time_limit(solver: str, runs: dict[str, list[Result]]) -> float:
    if solver == OURS:
        return 3600
    if solver == DEFAULT or DEFAULT not in runs:
        return max(20, 15 * runs[OURS][0].seconds)
    return max(2, 2 * runs[DEFAULT][0].seconds)


def run_once(case: Case, solver: str, expected: np.ndarray, runs: dict[str, list[Result]]) -> Result:
    """The earlier `runs` set the time limit, and the basis of a peer that gets kstepex's memory."""
    limit = time_limit(solver, runs)
    our_ncv = int(runs[OURS][0].figures.get("ncv", 0)) if OURS in runs else 0
    command = [BUILD / "bin/bench-driver", *case.arguments(solver, our_ncv)]
    if solver == PRIMME:
        command = [
            sys.executable,
            "-m",
            "bench.primme_peer",
            path_of(case.matrix),
            max(case.repeat, 1),
            *expected[: case.nev].real,
        ]
    try:
        process = run(*command, ranks=case.ranks, timeout=limit + SECONDS_TO_LOAD)
    except subprocess.TimeoutExpired:
        return Result(limit, stopped=True)
    if process.returncode:
        return Result(fault="error")
    figures = json.loads(process.stdout.replace("nan", "NaN").replace("inf", "Infinity"))
    fault = judge(figures.pop("pairs"), case, expected, TOLERANCE * (1 if solver == OURS else PEER_SLACK))
    return Result(figures.pop("seconds"), fault=fault, figures=figures)


def lanczos_products(case: Case, value: float) -> int:
    """What unrestarted Lanczos needs for the end of the spectrum at `value`, from a start like SLEPc's."""
    A = oracle.load(str(path_of(case.matrix)))
    v = np.random.default_rng(0).random(A.shape[0])
    v, previous, alphas, betas = v / np.linalg.norm(v), 0 * v, [], [0.0]
    while True:
        w = A @ v - betas[-1] * previous
        alphas.append(w @ v)
        w -= alphas[-1] * v
        betas.append(float(np.linalg.norm(w)))
        previous, v = v, w / betas[-1]
        if len(alphas) % 5 == 0:
            end = 0 if value < alphas[-1] else len(alphas) - 1
            ritz, vector = scipy.linalg.eigh_tridiagonal(
                alphas, betas[1:-1], select="i", select_range=(end, end)
            )
            if betas[-1] * abs(vector[-1, 0]) < TOLERANCE * abs(ritz[0]):
                return len(alphas)


def applies(solver: str, case: Case, expected: np.ndarray) -> bool:
    if solver != PRIMME:
        return True
    one_end = len(set(np.sign(expected[: case.nev].real))) == 1
    return case.hermitian and one_end and importlib.util.find_spec("primme") is not None


def measure(case: Case, most_runs: int = MOST_RUNS) -> Outcome:
    expected = oracle.wanted_first(
        str(path_of(case.matrix)), case.which, path_of(case.B) if case.B else None, case.target
    )
    runs: dict[str, list[Result]] = {}
    for _ in range(most_runs):
        for solver in (OURS, *case.peers):
            earlier = runs.get(solver, [])
            spent, budget = sum(result.seconds for result in earlier), SECONDS_FOR_REPEATS.get(solver, 1)
            if (
                applies(solver, case, expected)
                and spent < budget
                and all(result.finished for result in earlier)
            ):
                runs[solver] = [*earlier, run_once(case, solver, expected, runs)]

    outcome = Outcome(case, case.hermitian, {solver: results[-1] for solver, results in runs.items()})
    for solver, result in outcome.results.items():
        if result.finished:
            result.seconds = statistics.median(each.seconds for each in runs[solver])
    has_floor = outcome.hermitian and case.nev == 1 and case.which != "TM" and not case.multigrid
    if has_floor and outcome.results[OURS].finished:
        outcome.floor_seconds = (
            lanczos_products(case, expected[0].real) * outcome.results[OURS].figures["one_product"]
        )
    return outcome
