"""Wraps those functions of kstepex.h that no option can replace.

Importing petsc4py.PETSc or slepc4py.SLEPc starts PETSc, so the functions here import them only when called.
"""

from __future__ import annotations

import ctypes
import enum
import traceback
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

from kstepex._library import PETSC_HAS_NOT_STARTED, check, library

if TYPE_CHECKING:
    from slepc4py.SLEPc import EPS

GammaFunction = Callable[[int, complex, complex], float]
CALLBACK_FAILED = 83  # PETSC_ERR_USER


class Certainty(enum.IntEnum):
    """Says how sure a solve is that it missed no wanted eigenvalue. A greater member is surer."""

    NOT_CHECKED = 0
    SEARCHED = 1
    BOUNDED = 2
    PROVED = 3


class Completeness(NamedTuple):
    """Holds the certainty of a solve, and the probability that it missed a wanted eigenvalue.

    `miss_probability` is an upper bound. It is 0 if proved, and 1 where nothing better is known.
    """

    certainty: Certainty
    miss_probability: float

    def __str__(self) -> str:
        percent = 100 - 100 * self.miss_probability
        return {
            Certainty.NOT_CHECKED: "not checked for missing values",
            Certainty.SEARCHED: "searched, and found no value missing",
            Certainty.BOUNDED: f"no value is missing, with {percent:.15g}% confidence",
            Certainty.PROVED: "proved that no value is missing",
        }[self.certainty]

    def __repr__(self) -> str:
        return f"<Completeness {self.certainty.name}: {self}>"


class Predecessor(NamedTuple):
    """Links an eigenpair to the one that it continues from the previous solve of a sequence.

    `pair` is the index in the previous solve, or None for a new pair. `overlap` is that of the two vectors.
    """

    pair: int | None
    overlap: float


def handle_of(eps: EPS) -> ctypes.c_void_p:
    """Returns the address of the C object, after checking that `eps` is an EPS that exists."""
    from slepc4py import SLEPc

    if not isinstance(eps, SLEPc.EPS):
        raise TypeError(f"expected a SLEPc.EPS, not {type(eps).__name__}")
    if not eps.handle:
        raise ValueError("the EPS has not been created, or has been destroyed")
    return ctypes.c_void_p(eps.handle)


def c_type(name: str) -> Any:
    """Returns the ctypes type of PETSc's "IntType" or "RealType", whose sizes depend on the build."""
    import numpy
    from petsc4py import PETSc

    return numpy.ctypeslib.as_ctypes_type(getattr(PETSc, name))


def product_count(eps: EPS) -> int:
    """Returns the number of applications of the transformed operator in the last solve."""
    products = ctypes.c_int64()
    check(library.EPSKStepExGetProductCount(handle_of(eps), ctypes.byref(products)))
    return products.value


def completeness(eps: EPS) -> Completeness:
    """Returns how sure the last solve is that it missed no wanted eigenvalue."""
    certainty, probability = ctypes.c_int(), c_type("RealType")()
    check(library.EPSKStepExGetCertainty(handle_of(eps), ctypes.byref(certainty), ctypes.byref(probability)))
    return Completeness(Certainty(certainty.value), probability.value)


def predecessors(eps: EPS) -> list[Predecessor]:
    """Returns the predecessor of each converged pair of a sequence, ordered as by eps.getEigenvalue()."""
    handle = handle_of(eps)
    index = c_type("IntType")()
    overlap = c_type("RealType")()
    found = []
    for i in range(eps.getConverged()):
        check(
            library.EPSKStepExGetPredecessor(
                handle, ctypes.c_ssize_t(i), ctypes.byref(index), ctypes.byref(overlap)
            )
        )
        found.append(Predecessor(index.value if index.value >= 0 else None, overlap.value))
    return found


def end_sequences() -> None:
    """Frees the factors and the vectors that sequences have kept. All ranks must call it."""
    code = library.EPSKStepExEndSequences()
    if code != PETSC_HAS_NOT_STARTED:
        check(code)


def report_to_petsc(handle: int, message: str) -> int:
    """Starts a PETSc error with this message, and returns the code that the callback must return.

    A Python exception cannot pass through C, so its text reaches the caller inside a PETSc.Error.
    """
    from petsc4py import PETSc

    petsc = ctypes.PyDLL(PETSc.__file__)
    petsc.PetscObjectComm.restype = ctypes.c_void_p
    comm = ctypes.c_void_p(petsc.PetscObjectComm(ctypes.c_void_p(handle)))
    return int(
        petsc.PetscError(comm, 0, b"gamma", __file__.encode(), CALLBACK_FAILED, 0, b"%s", message.encode())
    )


def gamma_callback(function: GammaFunction) -> Any:
    """Wraps a Python function as the C callback that EPSKStepExSetGammaFunction() takes."""
    import numpy
    from petsc4py import PETSc

    reals = ctypes.POINTER(c_type("RealType"))
    is_complex = numpy.issubdtype(PETSc.ScalarType, numpy.complexfloating)

    def call(handle: int, cycle: int, real: Any, imag: Any, gamma: Any, context: int) -> int:
        # With complex scalars, `real` holds both values, each as its real and its imaginary part.
        parts = [real[0:2], real[2:4]] if is_complex else [(real[0], imag[0]), (real[1], imag[1])]
        try:
            gamma[0] = function(cycle, complex(*parts[0]), complex(*parts[1]))
        except BaseException as error:
            return report_to_petsc(
                handle, "".join(traceback.format_exception_only(type(error), error)).strip()
            )
        return 0

    return ctypes.CFUNCTYPE(
        ctypes.c_int, ctypes.c_void_p, c_type("IntType"), reals, reals, reals, ctypes.c_void_p
    )(call)


def set_gamma_function(eps: EPS, function: GammaFunction | None) -> None:
    """Selects the paper's extrapolation, with gamma = function(j, lambda1, lambda2) in cycle j.

    The function must return the same number in [-1, 0] on every rank. If it raises, so does eps.solve().
    Passing None returns to the extrapolation `auto`.
    """
    handle = handle_of(eps)
    if eps.getType() == "krylovschur":
        product_count(eps)  # This raises unless the EPS has been taken over.
    elif eps.getType() != "kstepex":
        raise ValueError(f'the EPS is of type {eps.getType()}: call eps.setType("kstepex") first')
    callback = None if function is None else gamma_callback(function)
    check(library.EPSKStepExSetGammaFunction(handle, callback, None))
    # C holds only the address of the callback, so the EPS must keep the Python object alive.
    eps.setAttr("kstepex.gamma_function", callback)
