"""The speed-up of every hard case, as a picture."""

from pathlib import Path

from matplotlib.figure import Figure

from bench.cases import DEFAULT, EASY, MULTIGRID, PRIMME
from bench.measure import Outcome
from bench.report import by_class, speedup


def plot_speedups(outcomes: list[Outcome], path: Path) -> None:
    groups = {name: group for name, group in by_class(outcomes).items() if name not in (EASY, MULTIGRID)}
    if not groups:
        return
    sizes = [len(group) + 1 for group in groups.values()]
    figure = Figure(figsize=(8, 1 + 0.2 * sum(sizes)), layout="constrained")
    panels = figure.subplots(len(groups), sharex=True, squeeze=False, height_ratios=sizes)[:, 0]
    for axes, (name, group) in zip(panels, groups.items(), strict=True):
        for peer, style in ((DEFAULT, "C0o"), (PRIMME, "C1s")):
            for row, outcome in enumerate(group):
                if ratio := speedup(outcome, peer):
                    axes.plot(
                        ratio,
                        row,
                        style,
                        label=peer,
                        fillstyle="none" if outcome.results[peer].stopped else "full",
                    )
        axes.set_yticks(range(len(group)), [outcome.case.title for outcome in group], fontsize="small")
        axes.set(xscale="log", ylim=(len(group) - 0.5, -0.5))
        axes.set_title(name, loc="left", fontsize="medium")
        axes.axvline(1, color="black", linewidth=1)
        axes.grid(alpha=0.3)
    handles, labels = panels[0].get_legend_handles_labels()
    legend = dict(zip(reversed(labels), reversed(handles), strict=True))
    panels[0].legend(legend.values(), legend.keys(), fontsize="small", loc="upper right")
    panels[-1].set_xticks([0.5, 1, 2, 5, 10, 20], ["0.5", "1", "2", "5", "10", "20"])
    panels[-1].set_xlabel("peer's time over kstepex's (hollow: the peer was stopped)")
    figure.savefig(path, dpi=90)
