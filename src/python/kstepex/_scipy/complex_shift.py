"""Solves for real matrices with a complex sigma, whose eigenvalues are real or come in conjugate pairs.

The usual request is for the values nearest to sigma, from matrices with stored entries. The plugin solves
that itself. Every other request follows SciPy, and iterates with the real or the imaginary part of inv(A -
sigma M) M.
"""

from __future__ import annotations

import inspect
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import LinearOperator, gmres, splu

from kstepex._scipy.diagnose import check_inverse, times_inverted_matrix
from kstepex._scipy.operands import HAS_COMPLEX_SCALARS, Array, PetscMatrix, operand
from kstepex._scipy.problem import SAME_VALUE_TOLERANCE, Pairs, Problem, Settings
from kstepex._scipy.solve import GMRES_RESTART, gmres_tolerance, solve

# A solve by GMRES counts as failed if its relative residual stays above this.
LARGEST_GMRES_RESIDUAL = 1e-7
# A pair whose residual exceeds this fraction of |(A - sigma M) x| is too poor for any usual tolerance.
SUSPECT_RESIDUAL = 0.01


def solve_at_complex_sigma(problem: Problem, settings: Settings) -> Pairs:
    """Finds the wanted pairs in the way that suits the request and PETSc's scalars."""
    assert problem.sigma is not None
    if problem.which != "LM" or problem.part or problem.inverse or not problem.has_entries:
        return solve_by_part_of_inverse(problem, settings)
    real_part, imaginary_part = problem.sigma.real, abs(problem.sigma.imag)
    if HAS_COMPLEX_SCALARS:
        return solve_with_conjugates(replace(problem, sigma=complex(real_part, imaginary_part)), settings)
    options = {**settings.options, "target_imaginary": imaginary_part}
    return solve(replace(problem, sigma=real_part), replace(settings, options=options))


def solve_with_conjugates(problem: Problem, settings: Settings) -> Pairs:
    """Solves with complex scalars at a sigma above the real axis, and adds the conjugate pairs.

    Each value above the axis is followed by its conjugate, and the first k of that list are returned.
    """
    pairs = solve(problem, settings)
    # A value counts as real if its imaginary part is within this error.
    error = max(SAME_VALUE_TOLERANCE, settings.tolerance) * np.maximum(
        abs(pairs.values), abs(problem.sigma or 0)
    )
    # A real value is listed once, and one above the axis twice. One below the axis is dropped, since its
    # conjugate is nearer to sigma and brings it back.
    repeats = np.select([pairs.values.imag > error, pairs.values.imag >= -error], [2, 1], default=0)
    source = np.repeat(np.arange(len(repeats)), repeats)[: problem.k]
    is_second = np.diff(source, prepend=-1) == 0
    values, vectors = pairs.values[source], pairs.vectors[:, source]
    values[is_second], vectors[:, is_second] = values[is_second].conj(), vectors[:, is_second].conj()
    return replace(pairs, values=values, vectors=vectors)


def solve_by_gmres(problem: Problem, column: Array) -> Array:
    """Solves (A - sigma M) x = column by SciPy's GMRES, for matrices that cannot be factorized."""

    def product(vector: Array) -> Array:
        return times_inverted_matrix(problem, vector.reshape(-1, 1))

    shifted = LinearOperator((problem.A.order,) * 2, product, dtype=complex)
    # SciPy 1.12 gave the relative tolerance a new name.
    tolerance = {"rtol" if "rtol" in inspect.signature(gmres).parameters else "tol": gmres_tolerance(problem)}
    solution, _ = gmres(shifted, column, atol=0, restart=GMRES_RESTART, maxiter=GMRES_RESTART, **tolerance)
    residual = np.linalg.norm(product(solution) - column) / np.linalg.norm(column)
    if residual > LARGEST_GMRES_RESIDUAL:
        raise ValueError(f"GMRES solves with A - sigma M only to {residual:.1e}: give OPinv")
    return solution


def complex_inverse(problem: Problem) -> Callable[[Array], Any]:
    """Returns a function that solves with A - sigma M. It uses SciPy, since PETSc may have real scalars."""
    if any(isinstance(matrix, PetscMatrix) for matrix in problem.matrices):
        raise ValueError("a real Mat with a complex sigma needs entries, which='LM', no OPinv and no OPpart")
    if problem.inverse is not None:
        return problem.inverse.times
    if not problem.has_entries:
        return lambda column: solve_by_gmres(problem, column)
    mass = scipy.sparse.identity(problem.A.order) if problem.M is None else problem.M.source
    A, M = (scipy.sparse.csc_matrix(matrix, dtype=complex) for matrix in (problem.A.source, mass))
    for matrix, entries in zip(problem.matrices, (A.data, M.data)):
        matrix.check_finite(entries)
    factors = splu(A - problem.sigma * M)
    return lambda column: factors.solve(column)


def solve_by_part_of_inverse(problem: Problem, settings: Settings) -> Pairs:
    """Iterates with the real or the imaginary part of inv(A - sigma M) M.

    That real operator has the eigenvectors of the pencil, and `which` applies to its eigenvalues.
    """
    inverse = complex_inverse(problem)
    part = np.imag if problem.part == "i" else np.real

    def product(vector: Array) -> Array:
        return part(inverse(problem.times_mass(vector[:, None]).astype(complex)))

    operator = operand("OPinv", LinearOperator((problem.A.order,) * 2, product, dtype=float))
    pairs = solve(Problem(operator, None, None, problem.k, problem.which, None, hermitian=False), settings)
    # Two values w map to each eigenvalue of the operator, so w is recovered from the vector x instead. It is
    # the w that minimizes |A x - w M x|.
    Ax, Mx = problem.A.times(pairs.vectors), problem.times_mass(pairs.vectors)
    values = (Mx.conj() * Ax).sum(axis=0) / (abs(Mx) ** 2).sum(axis=0)
    # The plugin has seen only the operator, so with a wrong OPinv it converges to pairs that are not the
    # pencil's. Good pairs need no test, which admits an OPinv that returns only the real part of the inverse.
    residuals = np.linalg.norm(Ax - Mx * values, axis=0)
    if (residuals > SUSPECT_RESIDUAL * np.linalg.norm(Ax - Mx * problem.sigma, axis=0)).any():
        check_inverse(problem)
    return replace(pairs, values=values)
