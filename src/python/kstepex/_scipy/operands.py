"""Wraps each kind of matrix that a caller may pass, so that all can multiply and become a PETSc Mat."""

from __future__ import annotations

import abc
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any, Union

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike, NDArray
from petsc4py import PETSc
from scipy.sparse.linalg import LinearOperator, aslinearoperator

if TYPE_CHECKING:
    from typing import TypeAlias

Array: TypeAlias = NDArray[Any]
Matrix: TypeAlias = Union[ArrayLike, scipy.sparse.spmatrix, "scipy.sparse.sparray", LinearOperator, PETSc.Mat]
HAS_COMPLEX_SCALARS = np.issubdtype(PETSc.ScalarType, np.complexfloating)


class Operand(abc.ABC):
    """A square matrix of the caller's, `source`, which is never changed.

    `name` is the argument's name, for messages. This rank owns `rows` of the `order` rows. `has_entries` says
    whether the entries are stored, so that the matrix can be factorized. `is_single` refers to its precision.
    """

    has_entries = True

    def __init__(self, name: str, source: Any, shape: tuple[int, ...], dtype: Any) -> None:
        if len(shape) != 2 or shape[0] != shape[1]:
            raise ValueError(f"{name} must be a square matrix, and has the shape {shape}")
        if np.dtype(dtype).kind not in "biufc":
            raise ValueError(f"{name} must hold numbers, and has the dtype {dtype}")
        self.name, self.source, self.dtype = name, source, np.dtype(dtype)
        self.order = self.rows = int(shape[0])
        self.is_complex: bool = self.dtype.kind == "c"
        self.is_single: bool = self.dtype.char in "fF"
        self.comm = PETSc.COMM_SELF

    def times(self, vectors: Array) -> Array:
        """Returns the product with the columns of `vectors`, which may be real or complex."""
        return self.source @ vectors

    @abc.abstractmethod
    def as_mat(self) -> PETSc.Mat:
        """Returns the matrix as a new Mat, which the caller must destroy."""

    def in_sparse_form(self) -> Operand:
        """Returns an Operand whose Mat is sparse if this one's is a dense array, and otherwise this one."""
        return self

    def with_entries(self) -> Operand:
        """Returns a LinearOperator as a dense array, by a product for each column, and any other as it is."""
        return self

    def check_finite(self, entries: Array) -> None:
        if not np.isfinite(entries).all():
            raise ValueError(f"{self.name} holds NaN or infinity")


class Sparse(Operand):
    """A SciPy sparse matrix or array, or a dense array that is to become a sparse Mat."""

    def as_mat(self) -> PETSc.Mat:
        rows = scipy.sparse.csr_matrix(self.source, dtype=PETSc.ScalarType, copy=True)
        rows.sum_duplicates()
        self.check_finite(rows.data)
        if max(rows.nnz, self.order) > np.iinfo(PETSc.IntType).max:
            raise ValueError(f"{self.name} is so large that it needs a PETSc with 64-bit indices")
        indices = [np.asarray(array, PETSc.IntType) for array in (rows.indptr, rows.indices)]
        return PETSc.Mat().createAIJWithArrays(rows.shape, (*indices, rows.data), comm=self.comm)


class Dense(Operand):
    """A NumPy array."""

    def in_sparse_form(self) -> Operand:
        return Sparse(self.name, self.source, self.source.shape, self.dtype)

    def as_mat(self) -> PETSc.Mat:
        self.check_finite(self.source)
        columns = np.array(self.source, PETSc.ScalarType, order="F")
        mat = PETSc.Mat().createDense(columns.shape, array=columns.ravel("F"), comm=self.comm)
        mat.assemble()
        return mat


class MatrixFree(Operand):
    """A LinearOperator, which offers only products.

    `failure` keeps an exception that a product has raised. PETSc turns it into a PETSc.Error, and the caller
    is to get the original.
    """

    has_entries = False
    failure: BaseException | None = None

    def times(self, vectors: Array) -> Array:
        products = [self.times_vector(vector) for vector in vectors.T]
        return np.column_stack(products) if products else vectors

    def times_vector(self, vector: Array) -> Array:
        """Calls the caller's matvec, and checks its result.

        The matvec gets a copy, which it may overwrite. A real operator gets only real vectors.
        """
        if np.iscomplexobj(vector) and not self.is_complex:
            return self.times_vector(vector.real) + 1j * self.times_vector(vector.imag)
        try:
            product = self.source.matvec(np.array(vector))
            if np.iscomplexobj(product) and not self.is_complex:
                raise ValueError(f"{self.name} has the dtype {self.dtype}, but has returned a complex vector")
            self.check_finite(product)
        except BaseException as error:
            self.failure = error
            raise
        return product

    def with_entries(self) -> Operand:
        return Dense(self.name, self.times(np.eye(self.order)), self.source.shape, self.dtype)

    def mult(self, mat: PETSc.Mat, x: PETSc.Vec, y: PETSc.Vec) -> None:
        """PETSc calls this as the product of the Mat."""
        y.array[:] = self.times_vector(x.array_r)

    def as_mat(self) -> PETSc.Mat:
        return PETSc.Mat().createPython((self.order, self.order), self, comm=self.comm).setUp()


def stores_entries(mat: PETSc.Mat) -> bool:
    """Returns whether the Mat has stored entries. A nested Mat has them if all its blocks do."""
    if mat.getType() != "nest":
        return any(layout in mat.getType() for layout in ("aij", "dense"))
    blocks = (mat.getNestSubMatrix(*place) for place in np.ndindex(*mat.getNestSize()))
    return all(stores_entries(block) for block in blocks if block.handle)


class PetscMatrix(Operand):
    """A PETSc Mat, which stays on its own communicator."""

    def __init__(self, name: str, source: Any) -> None:
        if not source.handle or not source.getType() or not source.isAssembled():
            raise ValueError(f"{name} is a PETSc Mat that has not been assembled")
        super().__init__(name, source, source.getSize(), PETSc.ScalarType)
        self.comm, self.rows = source.getComm(), source.getLocalSize()[0]
        self.has_entries = stores_entries(source)

    def times(self, vectors: Array) -> Array:
        if np.iscomplexobj(vectors) and not self.is_complex:
            return self.times(vectors.real) + 1j * self.times(vectors.imag)
        x, y = self.source.createVecs()
        products = np.empty(vectors.shape, PETSc.ScalarType)
        for j, vector in enumerate(vectors.T):
            x.array[:] = vector
            self.source.mult(x, y)
            products[:, j] = y.array_r
        x.destroy()
        y.destroy()
        return products

    def as_mat(self) -> PETSc.Mat:
        """Returns a copy or a wrapper, since SLEPc changes the prefix and the symmetry flags of its Mats.

        The copy is in AIJ format, the only one that PETSc can add to any other and factorize on any ranks.
        """
        if not self.has_entries:
            product = SimpleNamespace(mult=lambda mat, x, y: self.source.mult(x, y))
            return PETSc.Mat().createPython(self.source.getSizes(), product, comm=self.comm).setUp()
        if self.source.getType() == "nest":
            return self.source.convert("aij", PETSc.Mat())
        copy = self.source.duplicate(copy=True)  # Some conversions disassemble their source.
        is_aij = copy.getType().startswith(("seqaij", "mpiaij"))  # This includes the formats for GPUs.
        return copy if is_aij else copy.convert("aij")


def operand(name: str, source: Any) -> Operand:
    """Wraps the caller's matrix in the Operand of its kind."""
    if isinstance(source, PETSc.Mat):
        return PetscMatrix(name, source)
    if scipy.sparse.issparse(source):
        return Sparse(name, source, source.shape, source.dtype)
    if hasattr(source, "matvec"):
        operator = aslinearoperator(source)
        return MatrixFree(name, operator, operator.shape, operator.dtype)
    array = np.asarray(source)
    return Dense(name, array, array.shape, array.dtype)


def from_all_ranks(numbers: list[Any] | Array, comm: PETSc.Comm) -> Array:
    """Joins the real numbers of each rank in one array. A Vec carries them, since mpi4py may be missing."""
    if comm.getSize() == 1:
        return np.array(numbers, float)
    spread = PETSc.Vec().createMPI((len(numbers), PETSc.DECIDE), comm=comm)
    spread.array[:] = numbers
    scatter, whole = PETSc.Scatter.toAll(spread)
    scatter.scatter(spread, whole)
    joined = whole.array_r.real.copy()
    for finished in (scatter, whole, spread):
        finished.destroy()
    return joined


def column_dots(left: Array, right: Array, comm: PETSc.Comm) -> Array:
    """Returns Re(x^H y) for each column x of `left` and its column y of `right`, summed over the ranks."""
    local = np.einsum("ij,ij->j", left.conj(), right).real
    return from_all_ranks(local, comm).reshape(comm.getSize(), len(local)).sum(axis=0)
