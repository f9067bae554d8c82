"""Reduces each of SciPy's requests to solves that the plugin offers."""

from __future__ import annotations

import warnings
from dataclasses import replace

import numpy as np

from kstepex._interface import Completeness
from kstepex._scipy.complex_shift import solve_at_complex_sigma
from kstepex._scipy.operands import HAS_COMPLEX_SCALARS, Array
from kstepex._scipy.problem import SAME_VALUE_TOLERANCE, Pairs, Problem, Settings
from kstepex._scipy.solve import solve


def find_pairs(problem: Problem, settings: Settings) -> Pairs:
    """Finds the pairs that the problem asks for, by one solve or several."""
    if problem.which == "BE":
        return both_ends(problem, settings)
    if problem.mode == "buckling" and problem.M is not None:
        return buckling(problem, settings)
    if problem.which == "SM" and not problem.hermitian:
        problem = smallest_magnitudes(problem)
    if problem.is_real and problem.sigma is not None and problem.sigma.imag:
        return solve_at_complex_sigma(problem, settings)
    pairs = solve(problem, settings)
    if HAS_COMPLEX_SCALARS and problem.is_real and problem.hermitian:
        return replace(pairs, vectors=real_vectors(problem, pairs.vectors))
    return pairs


def smallest_magnitudes(problem: Problem) -> Problem:
    """Restates which="SM" as shift-and-invert at 0. Where that is not possible, it warns instead.

    Arnoldi's method finds the outer values of a spectrum that fills a region of the plane. It can converge to
    one of those without ever seeing the inner ones, and no search would show the miss.
    """
    if problem.sigma is None and problem.has_entries:
        return replace(problem, sigma=0.0, which="LM", inverse=None)
    message = 'which="SM" can miss values inside the spectrum: give a sigma next to them, and which="LM"'
    # Level 5 is the line that called eigs().
    warnings.warn(message, RuntimeWarning, stacklevel=5)
    return problem


def both_ends(problem: Problem, settings: Settings) -> Pairs:
    """Finds the pairs of which="BE" by one solve for each end. If k is odd, the upper end gets one more."""
    upper = find_pairs(replace(problem, which="LA", k=problem.k - problem.k // 2), settings)
    if problem.k == 1:
        return upper
    other_end = replace(problem, which="SA", k=problem.k // 2)
    lower = find_pairs(other_end, settings)
    # Where the ends meet in a multiple eigenvalue, two independent solves can return the same vector.
    # The lower end is then solved again, with the vectors of the upper end deflated.
    relative = max(SAME_VALUE_TOLERANCE, settings.tolerance)
    absolute = relative * np.ptp([0, *upper.values])
    if np.isclose(lower.values[:, None], upper.values, rtol=relative, atol=absolute).any():
        lower = find_pairs(other_end, replace(settings, excluded=upper.vectors, start=None))
    certainty = min(upper.completeness.certainty, lower.completeness.certainty)
    probability = min(1.0, upper.completeness.miss_probability + lower.completeness.miss_probability)
    return Pairs(
        np.concatenate([upper.values, lower.values]),
        np.hstack([upper.vectors, lower.vectors]),
        upper.converged and lower.converged,
        Completeness(certainty, probability),
        upper.methods + lower.methods,
        upper.products + lower.products,
    )


def buckling(problem: Problem, settings: Settings) -> Pairs:
    """Solves M x = (1 / w) A x at the shift s = 1 / sigma, since A is the definite matrix.

    w / (w - sigma) is -s / (1 / w - s), so a positive sigma exchanges the two ends.
    """
    assert problem.sigma is not None and problem.M is not None
    sigma = problem.sigma.real
    exchanged = {"LA": "SA", "SA": "LA"} if sigma > 0 else {}
    swapped = replace(
        problem,
        A=problem.M,
        M=problem.A,
        inverse_factor=-sigma,
        which=exchanged.get(problem.which, problem.which),
        sigma=1 / sigma,
        mode="normal",
    )
    pairs = find_pairs(swapped, settings)
    return replace(pairs, values=1 / pairs.values)


def real_vectors(problem: Problem, vectors: Array) -> Array:
    """Makes real the M-orthonormal eigenvectors that complex scalars give for real symmetric matrices.

    The real and the imaginary part of each are eigenvectors too. Their longest combination that is orthogonal
    to the earlier vectors takes its place, which keeps the copies of a multiple eigenvalue independent.
    """
    real = np.empty(vectors.shape, order="F")
    for j, vector in enumerate(vectors.T):
        parts, earlier = np.column_stack([vector.real, vector.imag]), real[:, :j]
        for _ in range(2):  # The second pass of Gram-Schmidt removes what rounding left in the first.
            parts -= earlier @ (earlier.T @ problem.times_mass(parts))
        # The longest combination is the dominant eigenvector of the 2 x 2 Gram matrix.
        squares, combinations = np.linalg.eigh(parts.T @ problem.times_mass(parts))
        real[:, j] = parts @ combinations[:, -1] / np.sqrt(squares[-1])
    return real
