"""Times kstepex.eigsh against SciPy's, with the same arguments and the defaults of each."""

import functools
import json
import re
import statistics
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import scipy.sparse.linalg

from bench import operands
from scipy_layer.package import assemble, client_python
from support.build import output_of

# Two values agree if they differ by less than this fraction of the largest.
AGREEMENT = 1e-8
# A solver that has taken this many seconds on a call is not run again.
LONG_ENOUGH = 2


@dataclass(frozen=True)
class Call:
    """The arguments of one call. If `is_pencil` is set, `matrix` builds both A and M."""

    group: str
    matrix: str
    k: int
    which: str = "LM"
    sigma: float | None = None
    is_pencil: bool = False

    @property
    def title(self) -> str:
        shift = "" if self.sigma is None else f", sigma={self.sigma:g}"
        return f'`{self.matrix}`, k={self.k}{shift}, "{self.which}"'


# The last call of each class is the large one.
CALLS = [
    Call("Solids", "solid((40,10,8),(4,1,.7),True)", 10, sigma=0, is_pencil=True),
    Call("Solids", "solid((24,14,12),(1.6,1,.9))", 16, sigma=-1e4, is_pencil=True),
    Call("Solids", "solid((36,18,14),(2,1,.8),True)", 10, sigma=0, is_pencil=True),
    Call("Meshes", "membrane(300,320)", 10, sigma=0, is_pencil=True),
    Call("Meshes", "solid((200,80),(5,2),True)", 30, sigma=0, is_pencil=True),
    Call("Meshes", "membrane(600,640)", 10, sigma=0, is_pencil=True),
    Call("Graphs", "normalized_laplacian(neighbours([30000]))", 10, "SA"),
    Call("Graphs", "normalized_laplacian(neighbours([30000]))", 10, sigma=-1e-3),
    Call("Graphs", "hubs(100000,4)", 20, "LA"),
    Call("Spin chains", "heisenberg(20)", 1, "SA"),
    Call("Spin chains", "heisenberg(20)", 6, "SA"),
    Call("Spin chains", "heisenberg(18,2.0)", 20, "SA"),
    Call("Spin chains", "heisenberg(22)", 6, "SA"),
    Call("Interior values", "anderson(24,16.5)", 20, sigma=0.5),
    Call("Interior values", "heisenberg(15,3.0)", 20, sigma=0.1),
    Call("Interior values", "cavity(120,130)", 10, "LA", 0.5, is_pencil=True),
    Call("Interior values", "anderson(36,16.5)", 20, sigma=0.5),
]


def time_both(call: Call, runs: int) -> dict:
    """Returns the solvers' median times and backward errors, and whether their values agree.

    It runs in a child process, under the Python that has slepc4py. The solvers take turns.
    """
    import kstepex

    A, *M = (operands.load(call.matrix + index) for index in (["[0]", "[1]"] if call.is_pencil else [""]))
    loose = functools.partial(kstepex.eigsh, tol=1e-8)
    solvers = {"ours": kstepex.eigsh, "scipy": scipy.sparse.linalg.eigsh, "loose": loose}
    seconds, values, errors = {name: [] for name in solvers}, {}, {}
    kstepex.eigsh(np.diag([1.0, 2.0, 3.0]), 1)  # starts PETSc, which counts as an import
    for name in [*solvers] * runs:
        if sum(seconds[name]) > LONG_ENOUGH:
            continue
        start = time.perf_counter()
        w, X = solvers[name](A, call.k, *M, sigma=call.sigma, which=call.which)
        seconds[name].append(time.perf_counter() - start)
        residuals = np.linalg.norm(A @ X - (M[0] @ X if M else X) * w, axis=0) / np.linalg.norm(X, axis=0)
        values[name], errors[name] = np.sort(w), residuals.max() / scipy.sparse.linalg.norm(A, 1)
    near = abs(values["ours"][:, None] - values["scipy"]) <= AGREEMENT * abs(values["scipy"]).max()
    if near.diagonal().all():
        agreement = "agree"
    elif near.any(1).all():
        agreement = "differ in copies"
    else:
        agreement = "DIFFER"
    return {
        "rows": A.shape[0],
        "seconds": [statistics.median(times) for times in seconds.values()],
        "errors": [errors["ours"], errors["scipy"]],
        "values": agreement,
    }


def measure_eigsh(only: str, runs: int) -> str:
    from bench.report import table

    chosen = [i for i, call in enumerate(CALLS) if re.search(only, f"{call.group}: {call.title}")]
    if not chosen or not client_python():
        sys.exit("no case is left" if client_python() else "set CLIENT_PYTHON to a Python that has slepc4py")
    rows, ratios = [], []
    with tempfile.TemporaryDirectory() as site:
        env = assemble(Path(site))
        for index in chosen:
            text = output_of(*client_python(), "-m", __name__, index, runs, env=env, timeout=3600)
            found = json.loads(text)
            ours, theirs, loose = found["seconds"]
            ratios.append(theirs / ours)
            cells = [f"{found['rows']:,}", f"{ours:.2f} / {theirs:.2f}", f"{ratios[-1]:.1f}"]
            errors = " / ".join(f"{error:.0e}" for error in found["errors"])
            rows.append(
                [CALLS[index].group, CALLS[index].title, *cells, errors, found["values"], f"{loose:.2f}"]
            )
            print(*rows[-1], file=sys.stderr)
    header = ["Class", "Call", "Rows", "Seconds", "Times as fast", "Backward error", "Values", "Ours at 1e-8"]
    mean = statistics.geometric_mean(ratios)
    return f"{table(header, rows)}\nPairs are kstepex / SciPy. The geometric mean is {mean:.1f}."


if __name__ == "__main__":
    print(json.dumps(time_both(CALLS[int(sys.argv[1])], int(sys.argv[2]))))
