"""The benchmark's tables, in Markdown."""

from collections.abc import Callable, Iterable
from statistics import geometric_mean

from bench.cases import ABLATION, ALL_PEERS, DEFAULT, OURS, PRIMME
from bench.measure import Outcome, Result

# A problem is hard if Krylov-Schur needs more products than this.
HARD_PRODUCTS = 250
# Below this, the libraries' own pages swamp the resident memory of the vectors.
ROWS_FOR_MEMORY = 100_000
HERMITIAN, NON_HERMITIAN, EASY, INVERTED, MULTIGRID = (
    "Hermitian, nev 1",
    "Non-Hermitian, nev 1",
    "Easy",
    "Shift-and-invert",
    "Multigrid",
)


def class_of(outcome: Outcome) -> str:
    case = outcome.case
    if case.multigrid or case.which == "TM":
        return MULTIGRID if case.multigrid else INVERTED
    if outcome.results[DEFAULT].figures.get("products", HARD_PRODUCTS + 1) <= HARD_PRODUCTS:
        return EASY
    if case.nev > 1:
        return f"nev {case.nev}"
    return HERMITIAN if outcome.hermitian else NON_HERMITIAN


def by_class(outcomes: list[Outcome]) -> dict[str, list[Outcome]]:
    names = [HERMITIAN, NON_HERMITIAN, "nev 5", "nev 20", EASY, INVERTED, MULTIGRID]
    groups = {name: [outcome for outcome in outcomes if class_of(outcome) == name] for name in names}
    return {name: group for name, group in groups.items() if group}


def speedup(outcome: Outcome, peer: str) -> float | None:
    """How many times as fast kstepex is. A wrong answer has no time."""
    ours, theirs = outcome.results[OURS], outcome.results.get(peer)
    return theirs.seconds / ours.seconds if theirs and not theirs.fault and ours.finished else None


def speedup_cell(outcome: Outcome, peer: str) -> str:
    if peer not in outcome.results:
        return ""
    ratio = speedup(outcome, peer)
    return "fails" if ratio is None else f"{'> ' if outcome.results[peer].stopped else ''}{ratio:.1f}"


def count(result: Result, name: str) -> str:
    return f"{result.figures[name]:.0f}" if name in result.figures else "–"


def reductions(result: Result) -> float | None:
    return (
        result.figures["reductions"] / result.figures["products"]
        if result.figures.get("reductions")
        else None
    )


def vectors(result: Result) -> str:
    return f"{result.figures['vectors']:.1f}" if result.figures.get("rows", 0) >= ROWS_FOR_MEMORY else "–"


def title(outcome: Outcome) -> str:
    case = outcome.case
    shows_nev = case.nev > 1 and not class_of(outcome).startswith("nev")
    return (
        case.title
        + (f", nev {case.nev}" if shows_nev else "")
        + (f", {case.ranks} ranks" if case.ranks > 1 else "")
    )


def table(header: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    columns = list(header)
    return "\n".join(f"| {' | '.join(row)} |" for row in [columns, ["---"] * len(columns), *rows]) + "\n"


def case_row(outcome: Outcome) -> list[str]:
    ours, theirs = outcome.results[OURS], outcome.results[DEFAULT]
    memory = f"{vectors(ours)} / {vectors(theirs)}".replace("– / –", "")
    return [
        title(outcome),
        f"{ours.seconds:.3g}" if ours.finished else f"FAILS: {ours.fault}",
        speedup_cell(outcome, DEFAULT),
        f"{count(ours, 'products')} / {count(theirs, 'products')}",
        memory,
        " / ".join(f"{ratio:.2f}" for ratio in map(reductions, (ours, theirs)) if ratio),
        f"{ours.seconds / outcome.floor_seconds:.1f}" if outcome.floor_seconds else "",
    ]


def multigrid_row(outcome: Outcome) -> list[str]:
    ours = outcome.results[OURS]
    memory = " / ".join(vectors(result) for result in outcome.results.values())
    return [
        title(outcome),
        f"{ours.seconds:.3g}",
        count(ours, "cycles"),
        *(speedup_cell(outcome, peer) for peer in outcome.case.peers),
        memory,
    ]


def spread(
    group: list[Outcome], figure: Callable[[Outcome], float | None], worst: Callable[[list[float]], float]
) -> str:
    values = [value for value in map(figure, group) if value]
    return f"{geometric_mean(values):.2f} ({worst(values):.2f})" if values else ""


def product_ratio(outcome: Outcome) -> float | None:
    ours, theirs = outcome.results[OURS], outcome.results[DEFAULT]
    return (
        ours.figures["products"] / theirs.figures["products"] if ours.finished and theirs.finished else None
    )


def summary_row(name: str, group: list[Outcome]) -> list[str]:
    return [
        name,
        str(len(group)),
        spread(group, lambda outcome: speedup(outcome, DEFAULT), min),
        spread(group, product_ratio, max),
        spread(group, lambda outcome: reductions(outcome.results[OURS]), max),
        spread(group, lambda outcome: speedup(outcome, PRIMME), min),
        spread(
            group,
            lambda o: o.results[OURS].seconds / o.floor_seconds if o.floor_seconds and name != EASY else None,
            max,
        ),
    ]


def overhead(result: Result) -> float:
    """Nanoseconds outside the products, per product and row."""
    figures = result.figures
    return 1e9 * (result.seconds - figures["product_seconds"]) / figures["products"] / figures["rows"]


def growth_rows(outcomes: list[Outcome]) -> Iterable[list[str]]:
    def family(outcome: Outcome) -> tuple[object, ...]:
        case = outcome.case
        return (
            case.matrix.partition(":")[0],
            case.matrix.count("x"),
            case.which,
            case.nev,
            case.ranks,
            case.repeat,
        )

    solvers = (OURS, DEFAULT)
    hard = [
        o
        for o in outcomes
        if class_of(o) in (HERMITIAN, NON_HERMITIAN) and all(o.results[s].finished for s in solvers)
    ]
    for small in hard:
        for large in hard:
            rows = [outcome.results[OURS].figures["rows"] for outcome in (small, large)]
            if family(small) == family(large) and 9 < rows[1] / rows[0] < 12:
                costs = [
                    (overhead(small.results[solver]), overhead(large.results[solver])) for solver in solvers
                ]
                yield [
                    title(large),
                    *(f"{before:.1f} → {after:.1f} (×{after / before:.2f})" for before, after in costs),
                ]


def ablation_cell(outcome: Outcome, step: str) -> str:
    result = outcome.results[step]
    if not result.finished:
        return "fails" if result.fault else f"> {result.seconds:.2g} s"
    return f"{result.seconds:.2g} s, {count(result, 'products')}"


def render(outcomes: list[Outcome]) -> str:
    groups = by_class(outcomes)
    multigrid = groups.pop(MULTIGRID, [])
    compared = [outcome for outcome in outcomes if "arpack" in outcome.results]
    ablated = [outcome for outcome in outcomes if next(iter(ABLATION)) in outcome.results]
    sections = {
        "Summary": table(
            [
                "Class",
                "Cases",
                "Speed-up",
                "Products ratio",
                "Reductions a product",
                "Speed-up on PRIMME",
                "Time over floor",
            ],
            (summary_row(name, group) for name, group in groups.items()),
        ),
        **{
            name: table(
                ["Case", "Seconds", "Speed-up", "Products", "Vectors", "Reductions a product", "Over floor"],
                map(case_row, group),
            )
            for name, group in groups.items()
        },
        "Speed-up on every peer": table(
            ["Case", "nev", *ALL_PEERS],
            (
                [o.case.title, str(o.case.nev), *(speedup_cell(o, peer) for peer in ALL_PEERS)]
                for o in outcomes
                if o in compared or PRIMME in o.results
            ),
        ),
        MULTIGRID: table(
            ["Case", "Seconds", "Cycles", "Speed-up on lobpcg", "on gd", "Vectors"],
            map(multigrid_row, multigrid),
        ),
        "Growth": table(["Larger case", OURS, DEFAULT], growth_rows(outcomes)),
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
            ["Case", "nev", "Solver", "Fault"],
            (
                [title(o), str(o.case.nev), solver, result.fault]
                for o in outcomes
                for solver, result in o.results.items()
                if result.fault
            ),
        ),
    }
    return "\n".join(f"### {name}\n\n{text}" for name, text in sections.items() if text.count("\n") > 2)
