"""Measures the time and memory of the Matrix Market reader, on files with entries in random order."""

import re
import tempfile
import time
from pathlib import Path

import numpy as np

from bench.report import table
from support.build import SOLVE, output_of

ENTRIES_A_ROW = 10
ENTRIES_A_WRITE = 100_000


def write_matrix(path: Path, entries: int) -> None:
    order, generator = entries // ENTRIES_A_ROW, np.random.default_rng(0)
    with path.open("w") as file:
        file.write(f"%%MatrixMarket matrix coordinate real general\n{order} {order} {entries}\n")
        for _ in range(entries // ENTRIES_A_WRITE):
            rows, columns = generator.integers(1, order + 1, (2, ENTRIES_A_WRITE)).tolist()
            values = generator.random(ENTRIES_A_WRITE).tolist()
            file.writelines(f"{i} {j} {value}\n" for i, j, value in zip(rows, columns, values, strict=True))


def reading_row(path: Path, entries: int, ranks: int) -> list[str]:
    """Returns the time of kstepex-solve less its solve, and the peak memory of its largest rank."""
    start = time.perf_counter()
    text = output_of(
        "/usr/bin/time",
        "-a",
        "-o",
        path.with_suffix(".peak"),
        "-f",
        "%M",
        SOLVE,
        path,
        "-eps_tol",
        1,
        ranks=ranks,
    )
    seconds = time.perf_counter() - start - float(re.findall(r"time (\S+) s", text)[0])
    kilobytes = max(map(int, path.with_suffix(".peak").read_text().split()))
    path.with_suffix(".peak").unlink()
    return [f"{entries:,}", str(ranks), f"{seconds:.1f}", f"{kilobytes / 1024:.0f}"]


def measure_reading() -> str:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "random.mtx")
        for entries in (1_000_000, 10_000_000):
            write_matrix(path, entries)
            rows += [reading_row(path, entries, ranks) for ranks in (1, 2, 4)]
    return table(["Entries", "Ranks", "Seconds", "Peak MiB of a rank"], rows)
