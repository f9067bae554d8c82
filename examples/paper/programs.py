"""Runs the programs that compute the experiments, and reads what they print."""

import csv
import os
import re
import shlex
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

TOLERANCE = 1e-7
NOT_CONVERGED = 2


@dataclass(frozen=True)
class Curve:
    """Residuals against products, and the Ritz value at the end."""

    products: list[int]
    residuals: list[float]
    value: str
    converged: bool


@dataclass(frozen=True)
class Programs:
    build: Path
    ranks: int

    def run(self, program: str, *arguments: str) -> subprocess.CompletedProcess[str]:
        launcher = [*shlex.split(os.environ.get("MPIEXEC", "mpiexec")), "-n", str(self.ranks)]
        command = [*(launcher if self.ranks > 1 else []), str(self.build / "bin" / program), *arguments]
        result = subprocess.run(command, capture_output=True, text=True, check=False)
        if result.returncode not in (0, NOT_CONVERGED):
            raise SystemExit(f"{shlex.join(command)} failed:\n{result.stderr}")
        return result

    def baseline(self, *arguments: str) -> list[dict[str, str]]:
        return list(csv.DictReader(self.run("paper-baselines", *arguments).stdout.splitlines()))

    def power(self, method: str, matrix: str, most_products: int) -> Curve:
        rows = self.baseline(method, matrix, "-products", str(most_products), "-tolerance", str(TOLERANCE))
        residuals = [float(row["residual"]) for row in rows]
        value = f"{float(rows[-1]['value']):.7g}"
        return Curve([int(row["products"]) for row in rows], residuals, value, residuals[-1] < TOLERANCE)

    def k_step(self, matrix: str, k: int, options: str, most_cycles: int) -> Curve:
        """A solve as the paper sets it up: from all ones, to an absolute residual."""
        with tempfile.NamedTemporaryFile("r") as history:
            settings = (
                f"-start ones -eps_conv_abs -eps_tol {TOLERANCE} -eps_ncv {k} -eps_max_it {most_cycles} "
                f"-eps_kstepex_monitor {options}"
            )
            result = self.run("kstepex-solve", matrix, *settings.split(), "-residuals", history.name)
            rows = list(csv.DictReader(history))
        values = re.findall(r"^eigenvalue 1: (\S+)", result.stdout, re.M) or re.findall(
            r"lambda1 (\S+)", result.stdout
        )
        value = complex(values[-1].replace("i", "j"))
        return Curve(
            [int(row["products"]) for row in rows],
            [float(row["residual"]) for row in rows],
            f"{value if value.imag else value.real:.7g}",
            result.returncode == 0,
        )


def write_csv(path: Path, header: list[str], rows: list[list[object]]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, lineterminator="\n").writerows([header, *rows])
