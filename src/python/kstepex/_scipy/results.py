"""Returns the pairs of a problem in SciPy's order, scale and dtypes, or raises SciPy's exception."""

from __future__ import annotations

import warnings
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg
from scipy.sparse.linalg import ArpackNoConvergence

from kstepex._interface import Certainty, Completeness
from kstepex._scipy.operands import Array, column_dots
from kstepex._scipy.problem import Pairs, Problem, Settings
from kstepex._scipy.reduce import find_pairs


class Details(NamedTuple):
    """Holds what return_details=True adds to a result.

    `residuals` holds |A x - w M x| / |M x| for each pair, recomputed from the matrices. `method` names the
    methods that ran, and `products` counts the applications of the operator, or the solves with a sigma.
    """

    completeness: Completeness
    residuals: Array
    method: str
    products: int


def by_lapack(problem: Problem) -> Pairs:
    """Computes all pairs with a dense solver, as SciPy does when k is too near the order to iterate."""
    message = f"k={problem.k} is too many to iterate for, so a dense solver returns all {problem.A.order}"
    warnings.warn(message, RuntimeWarning, stacklevel=4)  # Level 4 called eigsh() or eigs().
    arrays = [matrix.times(np.eye(matrix.order, dtype=matrix.dtype)) for matrix in problem.matrices]
    values, vectors = (scipy.linalg.eigh if problem.hermitian else scipy.linalg.eig)(*arrays)
    return Pairs(values, vectors, True, Completeness(Certainty.PROVED, 0.0), ["LAPACK"], 0)


def scipys_order(problem: Problem, values: Array, with_vectors: bool) -> Array | slice:
    """Returns the index that takes values with the most wanted first into SciPy's order."""
    if problem.which == "BE" or (problem.hermitian and (with_vectors or problem.sigma is not None)):
        return np.argsort(values, kind="stable")
    return slice(None, None, 1 if with_vectors else -1)


def scaled_to_unit_mass(problem: Problem, vectors: Array) -> Array:
    """Scales each x to |x^H M x| = 1, unless an indefinite M makes that product zero."""
    masses = abs(column_dots(vectors, problem.times_mass(vectors), problem.A.comm))
    return vectors / np.sqrt(np.where(masses > 0, masses, 1))


def in_scipys_form(problem: Problem, pairs: Pairs, with_vectors: bool) -> tuple[Array, ...]:
    """Returns the values and the vectors in SciPy's order, with its scaling and its precision."""
    order = scipys_order(problem, pairs.values, with_vectors)
    values, vectors = pairs.values[order], pairs.vectors[:, order]
    if problem.M is not None and not problem.hermitian:
        vectors = scaled_to_unit_mass(problem, vectors)
    elif problem.M is None and problem.mode == "buckling":
        vectors = vectors / np.sqrt(abs(values))  # For a unit vector, x^H A x is the eigenvalue.
    if problem.A.is_single:
        return tuple(a.astype(np.complex64 if np.iscomplexobj(a) else np.float32) for a in (values, vectors))
    return np.ascontiguousarray(values), vectors


def details_of(problem: Problem, pairs: Pairs, values: Array, vectors: Array) -> Details:
    """Returns the Details of a result. The residuals are those of the arrays that the caller gets."""
    vectors = vectors.astype(np.result_type(vectors, float), copy=False)
    Mx, comm = problem.times_mass(vectors), problem.A.comm
    errors = problem.A.times(vectors) - Mx * values
    residuals = np.sqrt(column_dots(errors, errors, comm) / column_dots(Mx, Mx, comm))
    return Details(pairs.completeness, residuals, ", ".join(dict.fromkeys(pairs.methods)), pairs.products)


def solve_and_return(problem: Problem, settings: Settings, with_vectors: bool) -> Any:
    """Solves the problem and returns the result of eigsh() or eigs(), or raises ArpackNoConvergence."""
    if problem.is_for_lapack:
        pairs = by_lapack(problem)
        values, vectors = pairs.values, pairs.vectors
    else:
        pairs = find_pairs(problem, settings)
        values, vectors = in_scipys_form(problem, pairs, with_vectors or not pairs.converged)
    if not pairs.converged:
        found = f"{len(values)} of {problem.k} eigenpairs converged"
        doubt = ", but a wanted one is known to be missing" if len(values) == problem.k else ""
        raise ArpackNoConvergence(f"kstepex: {found}{doubt}", values, vectors)
    result = [values, vectors] if with_vectors else [values]
    if settings.wants_details:
        result.append(details_of(problem, pairs, values, vectors))
    return tuple(result) if len(result) > 1 else values
