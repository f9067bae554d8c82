"""The bands of a photonic crystal, each followed through its crossings: band_diagram.py [PICTURE.png]"""

import sys

import numpy as np
import scipy.sparse as sp
from petsc4py import PETSc
from slepc4py import SLEPc

import kstepex

SIDE, BANDS, STEPS = 40, 6, 15
CORNERS = {"Γ": (0.02, 0), "X": (np.pi, 0), "M": (np.pi, np.pi), "Γ ": (0.02, 0.02)}


def pencil(kx: float, ky: float) -> tuple[sp.csr_matrix, sp.csr_matrix]:
    """The TM modes of a square lattice of rods. Its centre of inversion makes the matrices real."""

    def second_derivative(k: float) -> sp.csr_matrix:
        forward = sp.eye(SIDE, k=1) + sp.eye(SIDE, k=1 - SIDE)
        difference = SIDE * (np.exp(1j * k / SIDE) * forward - sp.eye(SIDE))
        return difference.T.conj() @ difference

    K = sp.kronsum(second_derivative(kx), second_derivative(ky), "csr")
    x = (np.arange(SIDE) + 0.5) / SIDE - 0.5
    permittivity = np.where(np.hypot(x[:, None], x) < 0.2, 8.9, 1).ravel()
    return sp.csr_matrix(K.real + K.imag[:, ::-1]), sp.diags(permittivity, format="csr")


def solve(k: np.ndarray) -> SLEPc.EPS:
    A, B = (M.sorted_indices() for M in pencil(*k))
    eps = SLEPc.EPS().create(PETSc.COMM_SELF)
    eps.setOperators(
        *(
            PETSc.Mat().createAIJ(M.shape, csr=(M.indptr, M.indices, M.data), comm=PETSc.COMM_SELF)
            for M in (A, B)
        )
    )
    eps.setProblemType(SLEPc.EPS.ProblemType.GHEP)
    eps.getST().setType("sinvert")
    eps.setTarget(-0.1)
    eps.setDimensions(BANDS)
    eps.setFromOptions()
    eps.solve()
    return eps


def follow(path: np.ndarray) -> list[list[tuple[int, float]]]:
    """Each branch is a list of steps and frequencies."""
    branches: list[list[tuple[int, float]]] = []
    ends: list[list[tuple[int, float]]] = []
    for step, k in enumerate(path):
        eps = solve(k)
        ends = [[] if before is None else ends[before] for before, _ in kstepex.predecessors(eps)[:BANDS]]
        for i, branch in enumerate(ends):
            if not branch:
                branches.append(branch)
            branch.append((step, np.sqrt(eps.getEigenvalue(i).real) / (2 * np.pi)))
    return branches


def draw(branches: list[list[tuple[int, float]]], name: str) -> None:
    import matplotlib.pyplot as plt

    for branch in branches:
        plt.plot(*zip(*branch, strict=True), ".-")
    plt.xticks(STEPS * np.arange(len(CORNERS)), list(CORNERS))
    plt.ylabel("frequency × period / c")
    plt.savefig(name)


if __name__ == "__main__":
    kstepex.take_over(sequence=True)
    corners = np.array(list(CORNERS.values()))
    legs = [np.linspace(a, b, STEPS, endpoint=False) for a, b in zip(corners, corners[1:], strict=False)]
    found = follow(np.vstack([*legs, corners[-1]]))
    for branch in found:
        print("branch", *(f"{step}:{frequency:.9f}" for step, frequency in branch))
    if sys.argv[1:]:
        draw(found, sys.argv[1])
