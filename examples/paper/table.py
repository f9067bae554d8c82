"""The paper's table: cycles under seven rules, with k = 8."""

from pathlib import Path

from programs import Programs, write_csv

MOST_CYCLES = 2000
RULES = {
    "0": "-eps_kstepex_extrapolation none",
    "−0.25": "-eps_kstepex_gamma -0.25",
    "−0.5": "-eps_kstepex_gamma -0.5",
    "−0.75": "-eps_kstepex_gamma -0.75",
    "−r²/4": "-eps_kstepex_extrapolation ratio_squared",
    "−r": "-eps_kstepex_extrapolation ratio",
    "−rʲ": "-eps_kstepex_extrapolation ratio_power",
}
PUBLISHED = {
    "A1": [192, 94, 73, 76, 80, 97, 98],
    "Kuu": [86, 47, 53, 54, 43, 56, 46],
    "ifiss_mat": [165, 105, 83, 42, 79, 72, 68],
    "gearbox": [157, 48, 52, 52, 56, 82, 82],
    "ss1": [85, 93, 91, 95, 212, 390, 75],
    "Si87H76": [63, 32, 37, 37, 32, 37, 33],
}


def find_matrices(folders: list[Path]) -> dict[str, str]:
    """The file, or the generator, for each of the paper's matrices that is at hand."""
    found = {"A1": "A1"}
    for name in list(PUBLISHED)[1:]:
        candidates = [f"{name}.mtx", f"{name}.mtx.gz", f"{name}/{name}.mtx", f"{name}_rebuilt.mtx.gz"]
        paths = [folder / candidate for candidate in candidates for folder in folders]
        if existing := [str(path) for path in paths if path.is_file()]:
            found[name] = existing[0]
    return found


def describe(name: str, matrix: str) -> str:
    return f"{name} (a reconstruction)" if "_rebuilt" in Path(matrix).name else name


def missing_note(found: dict[str, str]) -> str:
    missing = [name for name in PUBLISHED if name not in found or describe(name, found[name]) != name]
    if not missing:
        return ""
    return (
        f"\nMissing: {', '.join(missing)}. Get the Matrix Market files from the SuiteSparse Matrix "
        "Collection\n(https://sparse.tamu.edu), put them in a folder, and run: make paper MATRICES=folder\n"
    )


def write_table(programs: Programs, found: dict[str, str], output: Path) -> str:
    lines = ["| Matrix | γ | " + " | ".join(RULES) + " | Value |", "|---" * (len(RULES) + 3) + "|"]
    records: list[list[object]] = []
    for name, matrix in found.items():
        lines.append(f"| {name} | published | " + " | ".join(map(str, PUBLISHED[name])) + " | |")
        for signs, align in (("aligned", "true"), ("unaligned", "false")):
            cells, values = [], []
            for (rule, options), published in zip(RULES.items(), PUBLISHED[name], strict=True):
                curve = programs.k_step(matrix, 8, f"{options} -eps_kstepex_align_phase {align}", MOST_CYCLES)
                cycles = len(curve.products)
                cells.append(str(cycles) if curve.converged else f"> {cycles}")
                values.append(curve.value)
                records.append(
                    [describe(name, matrix), signs, rule, cycles, curve.converged, curve.value, published]
                )
            reached = ", ".join(values if len(set(values)) > 1 else values[:1])
            lines.append(f"| {describe(name, matrix)} | {signs} | {' | '.join(cells)} | {reached} |")
    write_csv(
        output / "table.csv",
        ["matrix", "signs", "gamma", "cycles", "converged", "value", "published"],
        records,
    )
    text = "\n".join(lines) + "\n" + missing_note(found)
    (output / "table.md").write_text(text, encoding="utf-8")
    return text
