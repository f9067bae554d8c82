"""primme_peer MATRIX REPEAT VALUE...: one solve by PRIMME's JDQMR, printed as bench-driver prints its own.

PRIMME multiplies through Python and SciPy's CSR kernel. It is told which end of the spectrum the values lie
at, and its tolerance, which is relative to the norm, is scaled by them.
"""

import json
import sys
import time

import numpy as np
import primme
import scipy.sparse.linalg as spla

from bench.cases import TOLERANCE
from support import oracle


def main() -> None:
    A, repeat, wanted = oracle.load(sys.argv[1]), int(sys.argv[2]), np.array(sys.argv[3:], dtype=float)
    norm, n = spla.norm(A, np.inf), A.shape[0]
    start = np.random.default_rng(0).random((n, 1))

    def multiply(x: np.ndarray) -> np.ndarray:
        return [A @ x for _ in range(repeat)][-1]

    operator = spla.LinearOperator(A.shape, matvec=multiply, matmat=multiply, dtype=float)
    which = "SA" if wanted[0] < A.diagonal().mean() else "LA"
    began = time.perf_counter()
    values, X, statistics = primme.eigsh(
        operator,
        len(wanted),
        which=which,
        v0=start,
        method="PRIMME_JDQMR",
        aNorm=norm,
        tol=TOLERANCE * min(abs(wanted)) / norm,
        return_stats=True,
    )
    seconds = time.perf_counter() - began
    residuals = np.linalg.norm(A @ X - X * values, axis=0) / abs(values)
    pairs = [[value, 0.0, residual] for value, residual in zip(values, residuals, strict=True)]
    print(json.dumps({"rows": n, "seconds": seconds, "products": statistics["numMatvecs"], "pairs": pairs}))


if __name__ == "__main__":
    main()
