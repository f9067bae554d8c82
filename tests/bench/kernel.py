"""Times the lane kernel, which multiplies a sparse matrix with several vectors, against PETSc's products."""

import json

from bench import operands
from bench.report import table
from support.build import BUILD, output_of

OPERATORS = (
    "laplacian:45x48x51",
    "heisenberg(20)",
    "hubbard(12,4,4)",
    "Na5",
    "Si5H12",
    "graph:cond-mat-2003",
)
WAYS = ("MatMatMult", "4 doubles", "8 doubles", "8 floats", "16 floats")


def kernel_row(name: str) -> list[str]:
    seconds = json.loads(output_of(BUILD / "bin/bench-kernel", operands.argument_for(name)))
    costs = [f"{seconds[way] / seconds['MatMult']:.2f}" for way in WAYS]
    return [
        name,
        f"{1e3 * seconds['MatMult']:.2f}",
        *costs,
        f"{seconds['stream'] / seconds['16 floats']:.0%}",
    ]


def measure_kernel() -> str:
    rows = map(kernel_row, filter(operands.is_available, OPERATORS))
    return table(["Operator", "MatMult, ms", *WAYS, "Share of a stream's speed"], rows)
