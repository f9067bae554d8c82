"""Checks the arguments of eigsh() and eigs(), and raises SciPy's kind of exception for a bad one."""

from __future__ import annotations

import cmath
from dataclasses import replace
from typing import Any

import numpy as np
from petsc4py import PETSc
from scipy.sparse.linalg import ArpackError

from kstepex._scipy.operands import (
    HAS_COMPLEX_SCALARS,
    Array,
    Dense,
    Matrix,
    Operand,
    from_all_ranks,
    operand,
)
from kstepex._scipy.problem import Problem, Settings

# tol=0 stands for FULL_ACCURACY, which leaves residuals of the size of SciPy's, and a tol below
# TIGHTEST_TOLERANCE is raised to it. The library takes either as a request for all that rounding allows,
# and so gives no notice for a pair that stops short of it.
FULL_ACCURACY = 1e-14
TIGHTEST_TOLERANCE = 1e-15
# Up to this order, an operator that must be inverted is stored and factorized. That takes about the products
# of one solve by GMRES, and gives smaller residuals.
LARGEST_ORDER_TO_STORE = 100
ZERO_START_VECTOR = -9  # ARPACK's error code
NEEDS_COMPLEX_PETSC = (
    "{name} is complex, and this PETSc has real scalars. Install one with complex scalars, and then kstepex "
    "again: conda create -n complex -c conda-forge 'slepc=*=complex*' slepc4py scipy pip make pkg-config "
    "zlib c-compiler; or on Debian, apt install python3-slepc4py-complex libslepc-complex-dev and set "
    "PETSC_DIR=/usr/lib/petscdir/petsc-complex SLEPC_DIR=/usr/lib/slepcdir/slepc-complex"
)


class TooManyPairsError(ValueError, TypeError):
    """Says that k is too large. It is also a TypeError, since SciPy raises that and callers may catch it."""


def require(condition: object, message: str) -> None:
    if not condition:
        raise ValueError(message)


def require_one_of(name: str, value: object, choices: str) -> None:
    require(value in choices.split(), f"{name} must be one of {', '.join(choices.split())}, not {value!r}")


def checked_integer(name: str, value: Any, least: int) -> int:
    """Returns the argument as an int. A whole float, such as 1e4, is accepted too."""
    require(value >= least and value % 1 == 0, f"{name} must be an integer of {least} or more, not {value}")
    return int(value)


def optional_operand(name: str, source: Matrix | None, A: Operand) -> Operand | None:
    """Wraps M, Minv or OPinv if it is given. It must have the order of A and lie on as many ranks."""
    if source is None:
        return None
    matrix = operand(name, source)
    require(matrix.order == A.order, f"{name} has the order {matrix.order}, and A has {A.order}")
    require(
        matrix.comm.getSize() == A.comm.getSize(),
        f"A and {name} must both be PETSc Mats on one communicator, or both lie on one rank",
    )
    return matrix


def checked_operands(
    A: Matrix, M: Matrix | None, sigma: complex | None, Minv: Matrix | None, OPinv: Matrix | None
) -> tuple[Operand, Operand | None, Operand | None]:
    """Returns A, M and the inverse as Operands. The inverse is OPinv with a sigma, and otherwise Minv."""
    require(OPinv is None or sigma is not None, "OPinv solves with A - sigma M, so it needs a sigma")
    require(Minv is None or M is not None, "Minv solves with M, so it needs an M")
    require(Minv is None or sigma is None, "Minv has no use with a sigma: give OPinv")
    first = operand("A", A)
    inverse = (
        optional_operand("Minv", Minv, first) if sigma is None else optional_operand("OPinv", OPinv, first)
    )
    return first, optional_operand("M", M, first), inverse


def checked_problem(problem: Problem) -> Problem:
    """Checks a Problem that holds the arguments as the caller gave them, and returns it normalized.

    In the result k is an int, `part` is in lower case, and sigma is a float unless it has an imaginary part.
    With no sigma the mode is "normal", whatever the caller gave. A small operator may be stored.
    """
    sigma = complex(problem.sigma or 0)
    mode = problem.mode
    part = problem.part and problem.part.lower()
    require_one_of("which", problem.which, "LM SM LA SA BE" if problem.hermitian else "LM SM LR SR LI SI")
    require_one_of("mode", mode, "normal buckling cayley")
    require(cmath.isfinite(sigma), f"sigma must be finite, not {sigma}")
    require(not (problem.hermitian and sigma.imag), f"the eigenvalues are real, but sigma is {sigma}")
    if part is not None:
        require_one_of("OPpart", part, "r i")
        require(problem.sigma is not None and problem.is_real, "OPpart needs real matrices and a sigma")
        require(part == "r" or sigma.imag, "OPpart='i' needs a sigma that is not real")
    problem = replace(problem, k=checked_integer("k", problem.k, 1), mode="normal", part=part)
    if problem.sigma is not None:
        require(sigma or mode == "normal", f"mode={mode!r} maps every value to 1 at sigma=0")
        problem = replace(problem, sigma=sigma if sigma.imag else sigma.real, mode=mode)
    if problem.is_for_lapack and not (isinstance(problem.A, Dense) and problem.has_entries):
        raise TooManyPairsError(
            f"k={problem.k} is too many for the order {problem.A.order}, unless A is dense"
        )
    if not (problem.is_for_lapack or problem.is_real or HAS_COMPLEX_SCALARS):
        raise TypeError(NEEDS_COMPLEX_PETSC.format(name="A" if problem.A.is_complex else "M"))
    needs_inverse = problem.inverse is None and (problem.sigma is not None or problem.M is not None)
    if needs_inverse and problem.A.order <= LARGEST_ORDER_TO_STORE:
        return replace(problem, A=problem.A.with_entries(), M=problem.M and problem.M.with_entries())
    return problem


def start_vector(problem: Problem, v0: Any, rng: Any) -> Array | None:
    """Returns this rank's rows of the start vector, or None to leave the choice to the solver."""
    A = problem.A
    if v0 is None:
        return None if rng is None else np.random.default_rng(rng).uniform(-1, 1, A.rows)
    start = np.ravel(v0.array_r if isinstance(v0, PETSc.Vec) else v0)
    start = start.real if problem.is_real else start
    # Every rank learns the results of every rank's checks, so that all raise the same exception.
    facts = [len(start) == A.rows, np.isfinite(start).all(), start.any()]
    fits, finite, nonzero = from_all_ranks(facts, A.comm).reshape(-1, len(facts)).T
    require(fits.all(), f"v0 must have an entry for each of the {A.rows} rows, and has {len(start)}")
    require(finite.all(), "v0 holds NaN or infinity")
    if not nonzero.any():
        raise ArpackError(ZERO_START_VECTOR, {ZERO_START_VECTOR: "v0 is zero"})
    return start


def settings_for(
    problem: Problem,
    v0: Any,
    rng: Any,
    ncv: int | None,
    maxiter: int | None,
    tol: float,
    options: dict[str, bool | float | str],
    wants_details: bool,
) -> Settings:
    """Checks the arguments that steer the iteration, and brings each into the range that SLEPc accepts."""
    require(cmath.isfinite(tol), f"tol must be finite, not {tol}")
    if tol <= 0:
        tol = np.finfo(np.float32).eps if problem.A.is_single else FULL_ACCURACY
    start = start_vector(problem, v0, rng)
    if ncv is None or problem.is_for_lapack:
        ncv = None
    else:
        ncv = min(checked_integer("ncv", ncv, problem.k + 1), problem.A.order)
    if maxiter is not None:
        # Callers write a huge number to mean no limit, and it would overflow a PetscInt.
        maxiter = min(checked_integer("maxiter", maxiter, 1), np.iinfo(PETSc.IntType).max)
    return Settings(start, ncv, maxiter, max(float(tol), TIGHTEST_TOLERANCE), options, wants_details)
