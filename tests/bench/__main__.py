"""Runs the benchmark: selects the cases, measures each, and writes the tables and the plot."""

import argparse
import dataclasses
import json
import re
import sys
from pathlib import Path

from bench.cases import BEST, COLD, OURS, all_cases
from bench.complex_target import measure_complex_target
from bench.eigsh import measure_eigsh
from bench.kernel import measure_kernel
from bench.measure import MOST_RUNS, measure
from bench.plot import plot_speedups
from bench.reading import measure_reading
from bench.report import render, speedup_cell
from support.build import BUILD, is_complex


def main() -> int:
    parser = argparse.ArgumentParser(prog="make bench BENCH=", description="Times kstepex and its peers.")
    parser.add_argument("--quick", action="store_true", help="the smaller cases, run once")
    parser.add_argument("--only", default="", metavar="REGEX", help="the cases whose class or title matches")
    parser.add_argument("--reading", action="store_true", help="measure the file reader instead")
    parser.add_argument("--kernel", action="store_true", help="measure the lane kernel instead")
    parser.add_argument("--eigsh", action="store_true", help="time kstepex.eigsh against SciPy's instead")
    parser.add_argument(
        "--complex-build", type=Path, metavar="BUILD", help="time a complex target against that build instead"
    )
    parser.add_argument("--one-peer", action="store_true", help="compare with Krylov-Schur alone")
    arguments = parser.parse_args()

    if arguments.eigsh:
        print(measure_eigsh(arguments.only, 1 if arguments.quick else 3))
        return 0
    if arguments.complex_build:
        print(measure_complex_target(arguments.complex_build, arguments.only, 1 if arguments.quick else 3))
        return 0
    if arguments.reading or arguments.kernel:
        print(measure_reading() if arguments.reading else measure_kernel())
        return 0
    cases = [
        case
        for case in all_cases()
        if case.complex_scalars == is_complex()
        and (case.quick or not arguments.quick)
        and re.search(arguments.only, f"{case.group}: {case.title}")
    ]
    if missing := sorted({case.matrix for case in cases if not case.available}):
        print(
            f"Not in MATRICES, FENICSX, CLIENT_PYTHON or this PETSc, so left out: {', '.join(missing)}",
            file=sys.stderr,
        )
    cases = [case for case in cases if case.available]
    if arguments.one_peer or arguments.quick:
        # A case that compares with a cold kstepex or with the best Cholesky keeps that second peer.
        cases = [
            dataclasses.replace(case, peers=case.peers[: 1 + bool({COLD, BEST} & {*case.peers})])
            for case in cases
        ]
    if not cases:
        parser.error("no case is left")

    folder, outcomes = BUILD / "bench", []
    folder.mkdir(exist_ok=True)
    for number, case in enumerate(cases, 1):
        outcomes.append(measure(case, 1 if arguments.quick else MOST_RUNS))
        ratio = speedup_cell(outcomes[-1], case.peers[0])
        print(
            f"[{number}/{len(cases)}] {case.title}: {ratio} times as fast as {case.peers[0]}",
            file=sys.stderr,
        )
        (folder / "results.json").write_text(
            json.dumps([dataclasses.asdict(outcome) for outcome in outcomes], indent=1, default=str)
        )

    tables = render(outcomes)
    (folder / "results.md").write_text(tables, encoding="utf-8")
    plot_speedups(outcomes, folder / "speedup.png")
    print(f"\n{tables}\nSpeed-up is the peer's median time over kstepex's. Pairs are kstepex / krylovschur.")
    print(f"The summary gives geometric means, and the worst case in brackets. The files are in {folder}")
    return 0 if all(outcome.results[OURS].finished for outcome in outcomes) else 1


sys.exit(main())
