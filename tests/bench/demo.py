"""make demo: the lowest levels of a particle in a cubic box, whose symmetry makes most of them triplets."""

import json

import numpy as np

from support import oracle
from support.build import BUILD, output_of

MATRIX, PAIRS = "laplacian:44x44x44", 10


def solve(solver: str) -> dict:
    options = f"-eps_type {solver} -eps_nev {PAIRS} -eps_smallest_real -eps_tol 1e-6"
    return json.loads(output_of(BUILD / "bin/bench-driver", MATRIX, *options.split()))


def main() -> None:
    print(f"The {PAIRS} lowest levels of a particle in a cubic box, {MATRIX}, to six digits\n", flush=True)
    exact = oracle.wanted_first(MATRIX, "SR")[:PAIRS].real
    runs = {solver: solve(solver) for solver in ("kstepex", "krylovschur")}
    found = {solver: np.array([pair[0] for pair in run["pairs"]]) for solver, run in runs.items()}
    print(f"{'':10}{'exact':>12}" + "".join(f"{solver:>14}" for solver in runs))
    for i, value in enumerate(exact):
        cells = (
            f"{values[i]:13.7f}{' ' if np.isclose(values[i], value, 1e-5) else '*'}"
            for values in found.values()
        )
        print(f"{f'level {i + 1}':10}{value:12.7f} " + "".join(cells))
    print(f"{'seconds':22}" + "".join(f"{run['seconds']:14.2f}" for run in runs.values()))
    print(f"{'MB':22}" + "".join(f"{run['vectors'] * run['rows'] * 8 / 1e6:14.0f}" for run in runs.values()))
    print(f"\nkstepex was {runs['krylovschur']['seconds'] / runs['kstepex']['seconds']:.1f} times as fast.")
    if runs["kstepex"]["certainty"] == "bounded":
        print("It found no value missing, with 99.9% confidence.")
    for solver, values in found.items():
        if not np.allclose(values, exact, 1e-5):
            print(f"* {solver} missed a copy, and returned a higher level in its place.")


main()
