"""Repeats the experiments of Pollock and Scott. `make paper` runs this."""

import argparse
import os
from pathlib import Path

from figures import plot_bases, plot_residuals
from programs import Programs
from table import describe, find_matrices, write_table


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("output", type=Path, help="the folder for the tables, CSV files and plots")
    parser.add_argument("--ranks", type=int, default=1)
    arguments = parser.parse_args()
    folders = [Path(folder) for folder in os.environ.get("MATRICES", "").split(":") if folder]
    for folder in folders:
        if not folder.is_dir():
            parser.error(f"MATRICES={folder} is not a folder")

    programs = Programs(Path(os.environ.get("KSTEPEX_BUILD", "build")), arguments.ranks)
    found = find_matrices(folders)
    arguments.output.mkdir(parents=True, exist_ok=True)
    print("Cycles to an absolute residual of 1e-7, with k = 8, from all ones\n", flush=True)
    print(write_table(programs, found, arguments.output), flush=True)
    plot_bases(programs, arguments.output)
    for name, matrix in found.items():
        plot_residuals(programs, name, describe(name, matrix), matrix, arguments.output)
    print(f"The tables, CSV files and plots are in {arguments.output}")


if __name__ == "__main__":
    main()
