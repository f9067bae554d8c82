"""Times a complex target with real scalars against the same solve in a build with complex ones."""

import json
import re
import tempfile
from pathlib import Path
from statistics import geometric_mean

import numpy as np

from bench import operands
from bench.cases import PENCILS, WAKES, Case, near_target
from bench.report import table
from support.build import BUILD, output_of


def cases() -> list[Case]:
    """Lists the flows. The nev of each is the number of values that the complex build finds."""
    usual, other = "fenicsx:wake((84,40),range(36,56,2))", "fenicsx:wake((70,44),range(50,80,3),0.5)"
    once, study = {"group": PENCILS}, {"group": WAKES, "sweep": (0, 9), "steps": 10}
    return [
        *(near_target(f"{usual}[7]", 0.8j, nev, f"{usual}[10]", **once) for nev in (1, 3, 6)),
        near_target(f"{other}[4]", 0.6j, 4, f"{other}[10]", **once),
        near_target("shear_flow(160,100,400)", 0.1 + 0.8j, 4, **once),
        near_target("cylwake80_A", 0.5 + 12j, 6, "cylwake80_M", **once),
        near_target("fenicsx:stirred_box((12,11,10),60)", 0.05 + 0.5j, 3, **once),
        near_target(f"{usual}[t]", 0.75j, 2, f"{usual}[10]", **study),
        near_target(f"{other}[t]", 0.6j, 3, f"{other}[10]", **study),
    ]


def solve(case: Case, build: Path, is_real: bool, nev: int) -> tuple[float, list[complex]]:
    """Returns the seconds of all steps together, and the values of the last step."""
    with tempfile.NamedTemporaryFile("w") as lines:
        for step in case.all_steps():
            A, B = (operands.stored(name, not is_real) for name in (step.matrix, step.B))
            target = f"{step.target.real} -eps_kstepex_target_imaginary {step.target.imag}"
            options = f"-eps_type kstepex -eps_nev {nev} -eps_kstepex_sequence {bool(case.sweep)}"
            print(A, "-B", B, options, "-eps_target", target, file=lines, flush=True)
        solves = list(map(json.loads, output_of(build / "bin/bench-driver", f"@{lines.name}").splitlines()))
    return sum(each["seconds"] for each in solves), [complex(*pair[:2]) for pair in solves[-1]["pairs"]]


def with_conjugates(values: list[complex]) -> int:
    """Returns how many values a solve with real scalars must find to include these."""
    upper = np.array([complex(value.real, abs(value.imag)) for value in values])
    is_new = [not np.isclose(upper[:i], value, rtol=1e-6, atol=0).any() for i, value in enumerate(upper)]
    return sum(1 + (value.imag > 1e-6 * abs(value)) for value in upper[is_new])


def measure_case(case: Case, complex_build: Path, runs: int) -> tuple[list[float], float]:
    """Returns three median times, and how far the values of the two builds differ.

    The times are those of the complex build, of the real build with the same nev, and of the real build for
    the same modes. The difference is the largest relative distance of a complex build's value from the real
    build's.
    """
    seconds = []
    for _ in range(runs):
        theirs, expected = solve(case, complex_build, False, case.nev)
        same_nev, _ = solve(case, BUILD, True, case.nev)
        same_modes, found = solve(case, BUILD, True, with_conjugates(expected[: case.nev]))
        seconds.append([theirs, same_nev, same_modes])
    distance = max(min(abs(np.array(found) / value - 1)) for value in expected[: case.nev])
    return list(np.median(seconds, axis=0)), distance


def measure_complex_target(complex_build: Path, only: str, runs: int) -> str:
    rows, ratios = [], []
    for case in cases():
        if case.available and re.search(only, case.title):
            (theirs, *ours), distance = measure_case(case, complex_build, runs)
            ratios.append([seconds / theirs for seconds in ours])
            rows.append([case.title, f"{theirs:.3g}", *(f"{r:.2f}" for r in ratios[-1]), f"{distance:.0e}"])
    means = (f"{geometric_mean(each):.2f} ({max(each):.2f})" for each in zip(*ratios, strict=True))
    header = ["Case", "Complex build, s", "Real over complex, same nev", "Same modes", "Values differ by"]
    return table(header, [*rows, ["Mean (worst)", "", *means, ""]])
