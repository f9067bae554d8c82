"""Writes the benchmark's tables in Markdown."""

from collections.abc import Callable, Iterable
from statistics import geometric_mean

from bench.cases import (
    ABLATION,
    ALL_PEERS,
    BEST,
    CLASSES,
    COLD,
    DEFAULT,
    MULTIGRID,
    OURS,
    PRIMME,
    UNCHECKED,
    Case,
)
from bench.measure import Outcome, Result
from support.oracle import is_generated

# Below this, the libraries' own pages swamp the resident memory of the vectors.
ROWS_FOR_MEMORY = 100_000


def by_class(outcomes: list[Outcome]) -> dict[str, list[Outcome]]:
    groups = {name: [outcome for outcome in outcomes if outcome.case.group == name] for name in CLASSES}
    return {name: group for name, group in groups.items() if group}


def speedup(outcome: Outcome, peer: str) -> float | None:
    """Returns how many times as fast as the peer kstepex is, or None if either answer is wrong."""
    ours, theirs = outcome.results[OURS], outcome.results.get(peer)
    return theirs.seconds / ours.seconds if theirs and not theirs.fault and ours.finished else None


def speedup_cell(outcome: Outcome, peer: str) -> str:
    if peer not in outcome.results:
        return ""
    ratio = speedup(outcome, peer)
    if ratio is None:
        return "the peer is wrong" if outcome.results[OURS].finished else "we are wrong"
    return f"{'> ' if outcome.results[peer].stopped else ''}{ratio:.1f}"


def count(result: Result, name: str) -> str:
    return f"{result.figures[name]:.0f}" if name in result.figures else "–"


def per_product(result: Result, name: str) -> float | None:
    return result.figures[name] / result.figures["products"] if result.figures.get(name) else None


def reductions(result: Result) -> float | None:
    return per_product(result, "reductions")


def vectors(result: Result, case: Case) -> str:
    """Returns the memory of a solve, counted in vectors, or a dash where it cannot be measured.

    A solver reuses the memory that reading a file has freed, so only a generated matrix shows the solver's
    own.
    """
    shows = is_generated(case.matrix) and result.figures.get("rows", 0) >= ROWS_FOR_MEMORY
    return f"{result.figures['vectors']:.1f}" if shows else "–"


def table(header: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    columns = list(header)
    return "\n".join(f"| {' | '.join(row)} |" for row in [columns, ["---"] * len(columns), *rows]) + "\n"


def product_ratio(outcome: Outcome, peer: str) -> float | None:
    ours, theirs = outcome.results[OURS], outcome.results.get(peer)
    comparable = theirs and ours.finished and theirs.finished and ours.figures
    return ours.figures["products"] / theirs.figures["products"] if comparable else None


def case_row(outcome: Outcome) -> list[str]:
    ours, theirs = outcome.results[OURS], outcome.results[DEFAULT]
    if not ours.finished:
        return [outcome.case.title, f"FAILS: {ours.fault}"]
    checked = product_ratio(outcome, UNCHECKED)
    return [
        outcome.case.title,
        f"{ours.seconds:.3g}",
        speedup_cell(outcome, DEFAULT),
        speedup_cell(outcome, COLD if COLD in outcome.results else PRIMME),
        f"{count(ours, 'products')} / {count(theirs, 'products')}",
        f"{ours.figures['product_seconds'] / ours.figures['seconds']:.0%}" if ours.figures else "",
        f"{ours.figures['factor_seconds'] / ours.figures['seconds']:.0%}"
        if ours.figures.get("factor_seconds")
        else "",
        f"{checked - 1:+.0%}" if checked else "",
        f"{vectors(ours, outcome.case)} / {vectors(theirs, outcome.case)}".replace("– / –", ""),
    ]


def multigrid_row(outcome: Outcome) -> list[str]:
    ours = outcome.results[OURS]
    memory = " / ".join(vectors(result, outcome.case) for result in outcome.results.values())
    return [
        outcome.case.title,
        f"{ours.seconds:.3g}",
        count(ours, "cycles"),
        *(speedup_cell(outcome, peer) for peer in outcome.case.peers),
        memory,
    ]


def spread(
    group: list[Outcome], figure: Callable[[Outcome], float | None], worst: Callable[[list[float]], float]
) -> str:
    """Returns the geometric mean of a figure over the group, with the worst value in brackets."""
    values = [value for value in map(figure, group) if value]
    return f"{geometric_mean(values):.2f} ({worst(values):.2f})" if values else ""


def memory_ratio(outcome: Outcome) -> float | None:
    """Returns kstepex's peak memory over Krylov-Schur's, each for the whole process of the first rank."""
    ours, theirs = (outcome.results[solver].figures.get("peak_bytes") for solver in (OURS, DEFAULT))
    return ours / theirs if ours and theirs else None


def summary_row(name: str, group: list[Outcome]) -> list[str]:
    return [
        name,
        str(len(group)),
        spread(group, lambda outcome: speedup(outcome, DEFAULT), min),
        spread([o for o in group if o.case.held_back], lambda outcome: speedup(outcome, DEFAULT), min),
        spread(group, memory_ratio, max),
        spread(group, lambda outcome: speedup(outcome, BEST), min),
        spread(group, lambda outcome: speedup(outcome, PRIMME), min),
        spread(group, lambda outcome: product_ratio(outcome, DEFAULT), max),
        spread(group, lambda outcome: product_ratio(outcome, UNCHECKED), max),
    ]


def ablation_cell(outcome: Outcome, step: str) -> str:
    result = outcome.results[step]
    if not result.finished:
        return "wrong" if result.fault else f"> {result.seconds:.2g} s"
    return f"{result.seconds:.2g} s, {count(result, 'products')}"


def render(outcomes: list[Outcome]) -> str:
    """Returns all tables that have a row, each under its heading."""
    groups = by_class(outcomes)
    multigrid = groups.pop(MULTIGRID, [])
    compared = [outcome for outcome in outcomes if "arpack" in outcome.results]
    ablated = [outcome for outcome in outcomes if next(iter(ABLATION)) in outcome.results]
    details = [
        "Case",
        "Seconds",
        "Speed-up",
        "Against PRIMME, or a cold kstepex",
        "Products",
        "Time in products",
        "in the factor",
        "Check",
        "Vectors",
    ]
    sections = {
        "Summary": table(
            [
                "Class",
                "Cases",
                "Speed-up",
                "Held back",
                "Peak memory ratio",
                "Against the best Cholesky",
                "Against PRIMME",
                "Products ratio",
                "Products over no check",
            ],
            (
                summary_row(
                    name + f", {ranks} ranks" * (ranks > 1), [o for o in group if o.case.ranks == ranks]
                )
                for name, group in groups.items()
                for ranks in sorted({outcome.case.ranks for outcome in group})
            ),
        ),
        **{name: table(details, map(case_row, group)) for name, group in groups.items()},
        "The choice of factor": table(
            ["Case", "Speed-up", "Against the best Cholesky", "Peak memory ratio"],
            (
                [o.case.title, speedup_cell(o, DEFAULT), speedup_cell(o, BEST), f"{memory_ratio(o) or 0:.2f}"]
                for o in outcomes
                if o.case.setting == "MUMPS"
            ),
        ),
        "Speed-up against every peer": table(
            ["Case", *ALL_PEERS],
            ([o.case.title, *(speedup_cell(o, peer) for peer in ALL_PEERS)] for o in compared),
        ),
        "Communication a product": table(
            ["Case", f"Reductions, {OURS}", DEFAULT, f"Messages, {OURS}", DEFAULT],
            (
                [
                    o.case.title,
                    *(
                        f"{per_product(o.results[solver], name) or 0:.2f}"
                        for name in ("reductions", "messages")
                        for solver in (OURS, DEFAULT)
                    ),
                ]
                for o in outcomes
                if o.case.ranks > 1
            ),
        ),
        MULTIGRID: table(
            ["Case", "Seconds", "Cycles", "Speed-up against lobpcg", "Against gd", "Vectors"],
            map(multigrid_row, multigrid),
        ),
        "Ablation": table(
            ["Adds", *(outcome.case.title for outcome in ablated)],
            (
                [
                    step if step != OURS else "polynomial steps (`auto`)",
                    *(ablation_cell(o, step) for o in ablated),
                ]
                for step in (*ABLATION, OURS)
                if ablated
            ),
        ),
        "Failures": table(
            ["Case", "Solver", "Fault"],
            (
                [o.case.title, solver, result.fault]
                for o in outcomes
                for solver, result in o.results.items()
                if result.fault
            ),
        ),
    }
    return "\n".join(f"### {name}\n\n{text}" for name, text in sections.items() if text.count("\n") > 2)
