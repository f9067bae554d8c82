"""An eigensolver for slepc4py. After `import kstepex`, `eps.setType("kstepex")` and -eps_type kstepex work.

`eigsh()` and `eigs()` replace SciPy's functions of those names. `take_over()` makes kstepex solve for
frameworks that fix the type as krylovschur. The solver's settings are PETSc options, and the other functions
here do what no option can, such as reading the certainty of a solve.
"""

from typing import TYPE_CHECKING

from kstepex._interface import (
    Certainty,
    Completeness,
    Predecessor,
    completeness,
    end_sequences,
    predecessors,
    product_count,
    set_gamma_function,
)
from kstepex._library import LIBRARY, register
from kstepex._takeover import TakeOver, take_over

if TYPE_CHECKING:
    from kstepex._scipy import Details as Details
    from kstepex._scipy import eigs as eigs
    from kstepex._scipy import eigsh as eigsh
else:

    def __getattr__(name: str) -> object:
        """Imports the SciPy layer when it is first named, since it needs SciPy and starts PETSc.

        Starting PETSc is collective, so every rank must run `from kstepex import eigsh`. After that, a rank
        may call the function alone.
        """
        if name not in ("Details", "eigs", "eigsh"):
            raise AttributeError(f"module 'kstepex' has no attribute {name!r}")
        from kstepex import _scipy

        return getattr(_scipy, name)


__all__ = [
    "LIBRARY",
    "Certainty",
    "Completeness",
    "Predecessor",
    "TakeOver",
    "completeness",
    "end_sequences",
    "predecessors",
    "product_count",
    "set_gamma_function",
    "take_over",
]

register()
