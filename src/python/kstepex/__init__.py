"""An eigensolver for slepc4py. After `import kstepex`, `eps.setType("kstepex")` and -eps_type kstepex work.

The solver's settings are PETSc options. The functions here reach what options cannot.
"""

from kstepex._interface import Certainty, Completeness, completeness, product_count, set_gamma_function
from kstepex._library import LIBRARY, register

__all__ = ["LIBRARY", "Certainty", "Completeness", "completeness", "product_count", "set_gamma_function"]

register()
