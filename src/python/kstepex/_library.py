"""The C library, and its registration with a PETSc that may not have started yet."""

import ctypes
import os
import re
from pathlib import Path

LIBRARY = Path(__file__).resolve().parent / "lib/libkstepex.so"
PETSC_HAS_NOT_STARTED = 58  # PETSC_ERR_ORDER

# PETSc may call back into Python, and its error handler does, so the interpreter's lock is kept.
library = ctypes.PyDLL(str(LIBRARY))


def as_option(value: str) -> str:
    return f'"{value}"' if " " in value else value


def check(code: int) -> None:
    if code:
        from petsc4py import PETSc

        raise PETSc.Error(code)


def load_at_start() -> None:
    """Starting PETSc here would make it ignore the arguments of a later slepc4py.init().

    -dll_prepend leaves -dll_append to the user. The last mention counts, so it repeats an earlier one.
    """
    options = os.environ.get("PETSC_OPTIONS", "")
    earlier = [value.strip('"') for value in re.findall(r'-dll_prepend\s+("[^"]*"|\S+)', options)[-1:]]
    if str(LIBRARY) not in options:
        os.environ["PETSC_OPTIONS"] = (
            f"{options} -dll_prepend {as_option(','.join([*earlier, str(LIBRARY)]))}"
        )


def register() -> None:
    code = library.EPSKStepExInitializePackage()
    if code == PETSC_HAS_NOT_STARTED:
        load_at_start()
    else:
        check(code)
