"""Gives the benchmark's matrices and their reference eigenvalues, by name.

A name is one that kstepex-solve generates, a call of a builder in support/problems.py, a file in MATRICES,
graph:FILE for the Laplacian of that graph's largest component, or fenicsx:CALL[INDEX] for a matrix from
support/fenicsx_forms.py.
"""

import functools
from pathlib import Path
from typing import BinaryIO

import numpy as np
import scipy.linalg
import scipy.sparse as sp

from support import fenicsx, oracle, problems
from support.build import MATRICES, is_complex
from support.cache import cached_array, cached_file

# The reference has this many values beyond the wanted ones, to recognize a solver that skips a value.
SPARE_VALUES = 4
PETSC_MATRIX_MARK = 1211216  # MAT_FILE_CLASSID, with which a matrix in PETSc's binary format begins
# The reference is solved far past the benchmark's tolerance, so that rounding brings out multiple values.
ORACLE_TOLERANCE = 1e-13
# This shift lies just below the zero eigenvalue of a graph's Laplacian, where the matrix can be factorized.
GRAPH_SHIFT = -1e-3


def file_of(name: str) -> Path | None:
    pattern = f"{name.removeprefix('graph:')}.mtx*"
    return next((path for folder in MATRICES for path in sorted(folder.glob(pattern))), None)


def is_available(name: str) -> bool:
    if name.startswith("fenicsx:"):
        return bool(fenicsx.PREFIX)
    return oracle.is_generated(name) or "(" in name or file_of(name) is not None


@functools.lru_cache(maxsize=2)
def load(name: str) -> sp.csr_matrix:
    if name.startswith("fenicsx:"):
        return fenicsx.assembled(*name.removeprefix("fenicsx:").removesuffix("]").rsplit("[", 1))
    if "(" in name:
        return sp.csr_matrix(eval(name, vars(problems)))
    matrix = oracle.load(name if oracle.is_generated(name) else str(file_of(name)))
    if not name.startswith("graph:"):
        return matrix
    labels = sp.csgraph.connected_components(matrix)[1]
    kept = np.flatnonzero(labels == np.bincount(labels).argmax())
    return problems.laplacian(matrix[kept][:, kept])


def sources_of(*names: str) -> list[str | Path | None]:
    """Lists the files that a cached matrix or spectrum depends on."""
    return [
        __file__,
        oracle.__file__,
        problems.__file__,
        fenicsx.FORMS,
        *(file_of(name) for name in names if name and "(" not in name),
    ]


def stored(name: str, for_complex_build: bool = False) -> Path:
    """Returns a cached file of the matrix, in PETSc's binary format with 32-bit indices.

    The scalars are those of this build, or complex if `for_complex_build` is set.
    """
    scalar = ">c16" if for_complex_build or is_complex() else ">f8"

    def write(file: BinaryIO) -> None:
        A = load(name).sorted_indices()
        integers = np.r_[PETSC_MATRIX_MARK, A.shape, A.nnz, np.diff(A.indptr), A.indices]
        file.write(integers.astype(">i4").tobytes() + A.data.astype(scalar).tobytes())

    return cached_file("benchmark", ".petsc", sources_of(name), (name, scalar), write)


def argument_for(name: str) -> str:
    """Returns what bench-driver takes for the matrix: its name if it can generate it, or else a file."""
    return name if oracle.is_generated(name) else str(stored(name))


def membrane_values(*cells: int) -> np.ndarray:
    """Returns all eigenvalues of a membrane. Each is the sum of one eigenvalue of each of its sides."""
    sides = [
        scipy.linalg.eigvalsh(*(M.toarray()[1:-1, 1:-1] for M in problems.line(n, 1.0)[:2])) for n in cells
    ]
    return np.add.outer(*sides).ravel()


def wanted_first(name: str, name_B: str, which: str, nev: int, target: complex) -> np.ndarray:
    """Returns the reference eigenvalues, the most wanted first. Computed ones are cached."""
    if oracle.is_generated(name):
        return oracle.wanted_first(name, which, target=target)

    def compute() -> np.ndarray:
        A, count = load(name), nev + SPARE_VALUES
        B = load(name_B) if name_B else sp.eye(A.shape[0], format="csr")
        if name.startswith("membrane") and count > 100:
            return membrane_values(*eval(name.removeprefix("membrane").removesuffix("[0]")))
        if which == "TM" and (target or not oracle.is_hermitian(A)):
            return oracle.nearest_values(A, B, target, count, ORACLE_TOLERANCE)
        if name_B:
            return oracle.lowest_values(A, B, 0.0, count, ORACLE_TOLERANCE)
        if name.startswith("graph:"):
            return oracle.lowest_values(A, B, GRAPH_SHIFT, count, ORACLE_TOLERANCE)
        return oracle.extreme_values(A, which, count, ORACLE_TOLERANCE)

    values = cached_array("benchmark", sources_of(name, name_B), (name, name_B, which, nev, target), compute)
    return values[np.argsort(oracle.rank(values, which, target), kind="stable")]
