"""Plots the speed-up of every case, with one row for each class."""

from pathlib import Path

from matplotlib.figure import Figure

from bench.cases import DEFAULT, MULTIGRID
from bench.measure import Outcome
from bench.report import by_class, speedup

TICKS = [0.5, 1, 2, 5, 10]


def plot_speedups(outcomes: list[Outcome], path: Path) -> None:
    groups = {name: group for name, group in by_class(outcomes).items() if name != MULTIGRID}
    if not groups:
        return
    figure = Figure(figsize=(7.5, 1 + 0.24 * len(groups)), layout="constrained")
    axes = figure.subplots()
    for held_back, style, label in ((False, "C0o", "used in tuning"), (True, "C1D", "held back")):
        points = [
            (ratio, row)
            for row, group in enumerate(groups.values())
            for outcome in group
            if outcome.case.held_back == held_back and (ratio := speedup(outcome, DEFAULT))
        ]
        if points:
            axes.plot(*zip(*points, strict=True), style, markersize=5, alpha=0.7, label=label)
    axes.set_yticks(range(len(groups)), list(groups), fontsize="small")
    axes.set(xscale="log", ylim=(len(groups) - 0.5, -0.5), xlabel="times as fast as Krylov-Schur")
    axes.set_xticks(TICKS, map(str, TICKS))
    axes.set_xticks([], minor=True)
    axes.axvline(1, color="black", linewidth=1)
    axes.grid(alpha=0.3)
    axes.legend(fontsize="small", loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False)
    figure.savefig(path, dpi=100)
