"""Provides eigsh() and eigs(), which take the arguments of SciPy's functions of those names.

A call passes through these modules:
- arguments.py checks the arguments, and makes a Problem and its Settings (problem.py) of them.
- reduce.py turns the Problem into solves that the plugin offers, with complex_shift.py for a complex sigma.
- solve.py runs each solve in an EPS. operands.py gives it the caller's matrices as PETSc Mats.
- diagnose.py tests the caller's Minv or OPinv, to explain a solve that has failed.
- results.py returns the pairs in SciPy's form.
"""

from __future__ import annotations

import threading
from typing import Any

from numpy.typing import ArrayLike

from kstepex._scipy.arguments import checked_operands, checked_problem, settings_for
from kstepex._scipy.operands import Matrix
from kstepex._scipy.problem import Problem
from kstepex._scipy.results import Details, solve_and_return

__all__ = ["Details", "eigs", "eigsh"]

# PETSc is not safe for threads. A LinearOperator may call these functions again, so the lock is reentrant.
ONE_AT_A_TIME = threading.RLock()


def eigsh(
    A: Matrix,
    k: int = 6,
    M: Matrix | None = None,
    sigma: float | None = None,
    which: str = "LM",
    v0: ArrayLike | None = None,
    ncv: int | None = None,
    maxiter: int | None = None,
    tol: float = 0,
    return_eigenvectors: bool = True,
    Minv: Matrix | None = None,
    OPinv: Matrix | None = None,
    mode: str = "normal",
    rng: Any = None,
    *,
    return_details: bool = False,
    **options: bool | float | str,
) -> Any:
    """Finds k eigenpairs of A x = w M x for a symmetric or Hermitian A, as scipy.sparse.linalg.eigsh does.

    A, M: sparse or dense matrices, LinearOperators or PETSc Mats. M is positive definite, or with a sigma
        semidefinite, and is the identity by default.
    which: "LM" or "SM" for the largest or smallest magnitudes, "LA" or "SA" for the largest or smallest
        values, and "BE" for half from each end.
    sigma: a shift. `which` then applies to 1 / (w - sigma), so "LM" gives the values nearest to sigma, "LA"
        the next above it and "SA" the next below it.
    mode: with a sigma, "buckling" applies `which` to w / (w - sigma), for a definite A and an indefinite M.
        "cayley" applies it to (w + sigma) / (w - sigma).
    v0, rng: a start vector, or a seed or NumPy generator that draws one.
    ncv, maxiter: the size of the basis and the limit on restarts. Leaving them out is usually fastest.
    tol: the residual that a pair must reach, relative to its value. 0 asks for 1e-14, if rounding allows.
    Minv, OPinv: operators that solve with M, or with A - sigma M, in place of a factorization.
    options: the keywords of take_over(), such as verify=True.

    Returns the values w, then the vectors as columns if return_eigenvectors is set, then a Details if
    return_details is set. Raises SciPy's ArpackNoConvergence, with the pairs so far, if it finds fewer
    than k.
    """
    with ONE_AT_A_TIME:
        operands = checked_operands(A, M, sigma, Minv, OPinv)
        problem = checked_problem(Problem(*operands, k, which, sigma, hermitian=True, mode=mode))
        settings = settings_for(problem, v0, rng, ncv, maxiter, tol, options, return_details)
        return solve_and_return(problem, settings, return_eigenvectors)


def eigs(
    A: Matrix,
    k: int = 6,
    M: Matrix | None = None,
    sigma: complex | None = None,
    which: str = "LM",
    v0: ArrayLike | None = None,
    ncv: int | None = None,
    maxiter: int | None = None,
    tol: float = 0,
    return_eigenvectors: bool = True,
    Minv: Matrix | None = None,
    OPinv: Matrix | None = None,
    OPpart: str | None = None,
    rng: Any = None,
    *,
    return_details: bool = False,
    **options: bool | float | str,
) -> Any:
    """Finds k eigenpairs of A x = w M x for any square A and M, as scipy.sparse.linalg.eigs does.

    which: "LM" or "SM" for the largest or smallest magnitudes, "LR" or "SR" for real parts, and "LI" or "SI"
        for imaginary parts. For real matrices the sign of an imaginary part does not count.
    sigma: a shift. `which` then applies to 1 / (w - sigma), so "LM" gives the values nearest to sigma. Real
        matrices with a complex sigma give conjugate pairs, in the order of the distance of the nearer one.
    OPpart: for real matrices and a complex sigma, "r" or "i" applies `which` to the eigenvalues of the real
        or the imaginary part of inv(A - sigma M) M.

    The other arguments and the result are as in eigsh(), but the values and the vectors are always complex.
    """
    with ONE_AT_A_TIME:
        operands = checked_operands(A, M, sigma, Minv, OPinv)
        problem = checked_problem(Problem(*operands, k, which, sigma, hermitian=False, part=OPpart))
        settings = settings_for(problem, v0, rng, ncv, maxiter, tol, options, return_details)
        return solve_and_return(problem, settings, return_eigenvectors)
