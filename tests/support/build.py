"""The build under test, as `make` describes it in the environment, and how to run its programs."""

import functools
import os
import re
import shlex
import signal
import subprocess
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("KSTEPEX_BUILD", ROOT / "build"))
PLUGIN = BUILD / "lib/libkstepex.so"
SOLVE = BUILD / "bin/kstepex-solve"
MATRICES = [Path(folder) for folder in os.environ.get("MATRICES", "").split(":") if folder]

# All ranks are on this machine, so Open MPI need not probe for networks. MPI's own leaks would drown ours,
# which PETSc's -malloc_dump finds.
ENVIRONMENT = {
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_btl": "^tcp,ofi,openib,uct,smcuda",
    "OMPI_MCA_ess_singleton_isolated": "1",
    "OMPI_MCA_odls_base_sigkill_timeout": "0",
    "ASAN_OPTIONS": "detect_leaks=0:exitcode=99",
    "UBSAN_OPTIONS": "exitcode=99",
    **os.environ,
    "PETSC_OPTIONS": "",
}


def setting(name: str) -> list[str]:
    return shlex.split(os.environ.get(f"KSTEPEX_{name}", ""))


def run(
    *command: object,
    ranks: int = 1,
    env: dict[str, str] | None = None,
    cwd: Path | None = None,
    timeout: float = 300,
) -> subprocess.CompletedProcess[str]:
    """Runs a program. At the timeout, mpiexec gets the chance to take its ranks with it."""
    launcher = [*shlex.split(os.environ.get("MPIEXEC", "mpiexec")), "-n", str(ranks)] if ranks > 1 else []
    words = [*launcher, *map(str, command)]
    with subprocess.Popen(
        words,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        errors="replace",
        env=ENVIRONMENT | (env or {}),
        cwd=cwd,
    ) as process:
        try:
            output, errors = process.communicate(timeout=timeout)
        except subprocess.TimeoutExpired:
            process.send_signal(signal.SIGTERM if launcher else signal.SIGKILL)
            process.communicate()
            raise
    return subprocess.CompletedProcess(words, process.returncode, output, errors)


def output_of(*command: object, **options) -> str:
    result = run(*command, **options)
    assert result.returncode == 0, (
        f"{shlex.join(result.args)}\n{result.stdout[-3000:]}\n{result.stderr[-3000:]}"
    )
    return result.stdout


@functools.cache
def version() -> str:
    return output_of(SOLVE, "--version")


def slepc_release() -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"SLEPc (\d+)\.(\d+)", version())[0]))


def is_complex() -> bool:
    return "complex scalars" in version()


def has_wide_indices() -> bool:
    return "64-bit" in version()


def compile_program(source: Path, program: Path, *more: object) -> Path:
    """Builds a program against SLEPc alone, unless `more` adds to that."""
    compiler = setting("CC") if source.suffix == ".c" else [*setting("FC"), "-ffree-line-length-none"]
    flags = shlex.split(shlex.join(setting("CFLAGS")).replace("-isystem ", "-I"))
    output_of(
        *compiler,
        *flags,
        "-w",
        "-O0",
        source,
        "-o",
        program,
        *more,
        *setting("LIBS"),
        "-lm",
        cwd=program.parent,
    )
    return program


def to_complex(text: str) -> complex:
    return complex(text.replace("i", "j"))


@dataclass
class Solution:
    values: list[complex]
    residuals: list[float]
    cycles: int
    products: int
    text: str


def solve(matrix: object, options: str = "", ranks: int = 1) -> Solution:
    """Runs kstepex-solve, which must converge."""
    text = output_of(SOLVE, matrix, *shlex.split(options), ranks=ranks)
    pairs = re.findall(r"^eigenvalue \d+: (\S+) +residual (\S+)$", text, re.M)
    cycles, products = re.findall(r"^\w+: (\d+) cycles, (\d+) products, time", text, re.M)[0]
    return Solution(
        [to_complex(v) for v, _ in pairs], [float(r) for _, r in pairs], int(cycles), int(products), text
    )


def refusal(matrix: object, options: str = "", ranks: int = 1) -> str:
    """Runs kstepex-solve, which must reject its input with one message and no stack trace."""
    result = run(SOLVE, matrix, *shlex.split(options), ranks=ranks, timeout=60)
    messages = re.findall(r"^kstepex-solve: error: (.*)$", result.stderr, re.M)
    assert result.returncode == 1 and len(messages) == 1, result.stdout + result.stderr
    assert "PETSC ERROR" not in result.stderr and "MPI_ABORT" not in result.stderr, result.stderr
    return messages[0]
