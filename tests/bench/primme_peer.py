"""primme_peer FILE VALUE...: the smallest values by PRIMME's JDQMR, printed as bench-driver prints its own.

PRIMME multiplies with the same PETSc matrix as the other solvers, through petsc4py. Its tolerance is relative
to the norm, so it is scaled by the least of the values that is not zero.
"""

import json
import sys
import time

import numpy as np
import primme
import scipy.sparse.linalg as spla
from petsc4py import PETSc

from bench.cases import TOLERANCE


def main() -> None:
    matrix = PETSc.Mat().load(PETSc.Viewer().createBinary(sys.argv[1]))
    sizes = abs(np.array(sys.argv[2:], dtype=float))
    norm, n = matrix.norm(PETSc.NormType.INFINITY), matrix.getSize()[0]
    start, (x, y) = np.random.default_rng(0).random((n, 1)), matrix.createVecs()

    def multiply(column: np.ndarray) -> np.ndarray:
        product = np.empty(n)
        x.placeArray(np.ascontiguousarray(column.ravel()))
        y.placeArray(product)
        matrix.mult(x, y)
        x.resetArray()
        y.resetArray()
        return product

    operator = spla.LinearOperator((n, n), matvec=multiply, dtype=float)
    began = time.perf_counter()
    values, X, statistics = primme.eigsh(
        operator,
        len(sizes),
        which="SA",
        v0=start,
        method="PRIMME_JDQMR",
        aNorm=norm,
        tol=TOLERANCE * min(sizes[sizes > TOLERANCE * max(sizes)]) / norm,
        return_stats=True,
    )
    seconds = time.perf_counter() - began
    residuals = np.linalg.norm(operator @ X - X * values, axis=0) / abs(values)
    pairs = [[value, 0.0, residual] for value, residual in zip(values, residuals, strict=True)]
    print(json.dumps({"rows": n, "seconds": seconds, "products": statistics["numMatvecs"], "pairs": pairs}))


if __name__ == "__main__":
    main()
