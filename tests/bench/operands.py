"""The benchmark's matrices and their true eigenvalues, by name.

A name is one that kstepex-solve generates, a call of a builder in support/problems.py, a file in MATRICES,
or graph:FILE for the Laplacian of that graph's largest component.
"""

import functools
import hashlib
import os
from pathlib import Path

import numpy as np
import scipy.sparse as sp
import scipy.sparse.linalg as spla

from support import oracle, problems

FOLDERS = [Path(folder) for folder in os.environ.get("MATRICES", "").split(":") if folder]
CACHE = oracle.CACHE.with_name("benchmark")
# Beyond the wanted values, so that a solver that skips one is seen to.
SPARE_VALUES = 4
PETSC_MATRIX_MARK = 1211216


def file_of(name: str) -> Path | None:
    pattern = f"{name.removeprefix('graph:')}.mtx*"
    return next((path for folder in FOLDERS for path in sorted(folder.glob(pattern))), None)


def is_available(name: str) -> bool:
    return oracle.is_generated(name) or "(" in name or file_of(name) is not None


@functools.lru_cache(maxsize=2)
def load(name: str) -> sp.csr_matrix:
    if "(" in name:
        return sp.csr_matrix(eval(name, vars(problems)))
    matrix = oracle.load(name if oracle.is_generated(name) else str(file_of(name)))
    if not name.startswith("graph:"):
        return matrix
    labels = sp.csgraph.connected_components(matrix)[1]
    kept = np.flatnonzero(labels == np.bincount(labels).argmax())
    return problems.laplacian(matrix[kept][:, kept])


def cached(suffix: str, *names: str) -> Path:
    sources = [__file__, problems.__file__, *(file_of(name) for name in names if "(" not in name)]
    contents = b"".join(Path(source).read_bytes() for source in sources if source)
    CACHE.mkdir(parents=True, exist_ok=True)
    return CACHE / (hashlib.sha256(contents + repr(names).encode()).hexdigest()[:16] + suffix)


def stored(name: str) -> Path:
    """In PETSc's binary format, for real scalars and 32-bit indices."""
    path = cached(".petsc", name)
    if not path.exists():
        A = load(name).sorted_indices()
        integers = np.r_[PETSC_MATRIX_MARK, A.shape, A.nnz, np.diff(A.indptr), A.indices]
        path.with_suffix(".new").write_bytes(
            integers.astype(">i4").tobytes() + A.data.astype(">f8").tobytes()
        )
        path.with_suffix(".new").replace(path)
    return path


def argument_for(name: str) -> str:
    return name if oracle.is_generated(name) else str(stored(name))


def by_arpack(name: str, name_B: str, which: str, count: int) -> np.ndarray:
    """SciPy's, in a wide basis, and far past the benchmark's tolerance so that rounding brings out copies."""
    A = load(name)
    start = np.random.default_rng(0).standard_normal(A.shape[0])
    options = {"k": count, "ncv": max(60, 3 * count), "v0": start, "tol": 1e-13, "return_eigenvectors": False}
    if name_B or name.startswith("graph:"):
        B, shift = (load(name_B), 0.0) if name_B else (sp.eye(A.shape[0]), -1e-3)
        factors = spla.splu(
            sp.csc_matrix(A - shift * B), "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True}
        )
        return spla.eigsh(A, M=B, sigma=shift, OPinv=spla.LinearOperator(A.shape, factors.solve), **options)
    if oracle.is_hermitian(A):
        return spla.eigsh(A, which=which.replace("R", "A"), **options)
    return spla.eigs(A, which=which, **options)


def wanted_first(name: str, name_B: str, which: str, nev: int) -> np.ndarray:
    if oracle.is_generated(name):
        return oracle.wanted_first(name, which)
    path = cached(f"-{which}-{nev}.npy", *filter(None, (name, name_B)))
    if not path.exists():
        values = by_arpack(name, name_B, which, nev + SPARE_VALUES)
        np.save(path, values[np.argsort(oracle.rank(values, which, 0.0), kind="stable")])
    return np.load(path)
