"""Tests whether the caller's Minv or OPinv is the inverse that it should be.

The plugin sees only a linear solver that misbehaves, so its own messages cannot name the argument at fault.
"""

from __future__ import annotations

import numpy as np

from kstepex._scipy.operands import Array, column_dots
from kstepex._scipy.problem import Problem

# An inverse counts as wrong if it leaves a relative residual above this. The limit is loose so that an
# iterative solver with any usual tolerance passes.
LARGEST_RESIDUAL = 0.1
# Even an exact factorization of S leaves a residual of some eps |S| |x|, which is large if sigma is nearly
# an eigenvalue. This multiple of |S| |x| is put down to rounding, with room for growth in the factors.
ROUNDING = 1000 * np.finfo(float).eps


def times_inverted_matrix(problem: Problem, vectors: Array) -> Array:
    """Returns the product with the matrix S that the inverse solves with: A - sigma M, or with no sigma M."""
    if problem.sigma is None:
        return problem.times_mass(vectors)
    return problem.A.times(vectors) - problem.sigma * problem.times_mass(vectors)


def check_inverse(problem: Problem) -> None:
    """Raises ValueError if the caller has given an inverse that does not solve S x = b. It is collective.

    It tests two steps of inverse iteration from a random b. The second b is rich in the eigenvectors of
    the smallest eigenvalues of S, on which an inverse for another shift is most wrong.
    """
    if problem.inverse is None:
        return
    comm = problem.A.comm

    def norm(column: Array) -> float:
        return float(np.sqrt(column_dots(column, column, comm)[0]))

    b = np.random.default_rng(comm.getRank()).standard_normal((problem.A.rows, 1))
    b /= norm(b)
    matrix_norm = norm(times_inverted_matrix(problem, b))  # an estimate from below
    for _ in range(2):
        x = problem.inverse_factor * problem.inverse.times(b)
        residual = norm(times_inverted_matrix(problem, x) - b)
        if residual > LARGEST_RESIDUAL + ROUNDING * matrix_norm * norm(x):
            matrix = "M" if problem.sigma is None else "(A - sigma M)"
            raise ValueError(
                f"{problem.inverse.name} is not the inverse of {matrix}: given a test vector b, it returns "
                f"an x with |{matrix} x - b| = {residual:.2g} |b|"
            ) from None
        b = x / norm(x)
