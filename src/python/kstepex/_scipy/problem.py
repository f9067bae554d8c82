"""Defines what a call asks for (Problem, Settings) and what a solve finds (Pairs)."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from kstepex._interface import Completeness
from kstepex._scipy.operands import Array, Operand

# Two computed eigenvalues count as one if they differ by less than this fraction of their size.
# It must exceed the error of a computed value, but a larger one would merge distinct values.
SAME_VALUE_TOLERANCE = 1e-7


@dataclass(frozen=True)
class Problem:
    """The request for k eigenpairs of A x = w M x. Fields named after an argument of eigsh() hold it."""

    A: Operand
    M: Operand | None
    inverse: Operand | None  # OPinv with a sigma, and otherwise Minv
    k: int
    which: str
    sigma: complex | None
    hermitian: bool  # true for eigsh(), and false for eigs()
    mode: str = "normal"
    part: str | None = None  # OPpart
    # `inverse` times this number solves with A - sigma M. It is 1 unless buckling has exchanged A and M.
    inverse_factor: float = 1.0

    @property
    def matrices(self) -> list[Operand]:
        return [self.A] if self.M is None else [self.A, self.M]

    @property
    def is_real(self) -> bool:
        return not any(matrix.is_complex for matrix in self.matrices)

    @property
    def has_entries(self) -> bool:
        return all(matrix.has_entries for matrix in self.matrices)

    @property
    def needs_no_inverse(self) -> bool:
        """Says whether the values nearest to sigma are to be found from products with A alone.

        The plugin can do so for a Hermitian A with no M. For an operator that cannot be factorized, that is
        faster than inverting it by GMRES.
        """
        is_bare = not self.has_entries and self.M is None and self.inverse is None
        return is_bare and self.hermitian and (self.which, self.mode) == ("LM", "normal")

    @property
    def is_for_lapack(self) -> bool:
        """Says whether k is so near the order that SciPy computes all pairs with a dense solver."""
        return self.k >= self.A.order - (0 if self.hermitian and self.is_real else 1)

    def in_sparse_form(self) -> Problem:
        return replace(self, A=self.A.in_sparse_form(), M=self.M and self.M.in_sparse_form())

    def times_mass(self, vectors: Array) -> Array:
        return vectors if self.M is None else self.M.times(vectors)

    def transformed(self, value: complex) -> complex:
        """Returns the eigenvalue after the mode's spectral transformation, which `which` applies to."""
        if self.sigma is None:
            return value
        if value == self.sigma:
            return math.inf
        numerator = {"normal": 1, "buckling": value, "cayley": value + self.sigma}[self.mode]
        return numerator / (value - self.sigma)

    def rank(self, value: complex) -> float:
        """Returns a sort key that is lower for an eigenvalue that is more wanted.

        The first letter of `which` says largest or smallest, and the second names the measure: M for the
        magnitude, I for the imaginary part, and R or A for the real part.
        """
        number = self.transformed(value)
        if self.which[1] == "M":
            measure = abs(number)
        elif self.which[1] == "I":
            measure = abs(number.imag) if self.is_real else number.imag
        else:
            measure = number.real
        return -measure if self.which[0] == "L" else measure


@dataclass(frozen=True)
class Settings:
    """The arguments that steer the iteration. None leaves a choice to the solver."""

    start: Array | None  # this rank's rows of the start vector
    ncv: int | None
    maxiter: int | None
    tolerance: float
    options: dict[str, bool | float | str]  # keywords for take_over()
    wants_details: bool  # return_details
    excluded: Array | None = None  # eigenvectors to deflate, as columns


@dataclass(frozen=True)
class Pairs:
    """The eigenpairs that a solve has found, the most wanted first."""

    values: Array
    vectors: Array  # columns, of the rows that this rank owns
    converged: bool  # whether all k were found, with no wanted one known to be missing
    completeness: Completeness
    methods: list[str]  # the names of the methods that ran, if details are wanted
    products: int  # applications of the transformed operator
