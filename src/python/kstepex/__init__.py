"""An eigensolver for slepc4py. After `import kstepex`, `eps.setType("kstepex")` and -eps_type kstepex work.

`take_over()` also reaches frameworks that fix the type. The solver's settings are PETSc options.
The functions here reach what options cannot.
"""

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
