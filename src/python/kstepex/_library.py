"""Loads the C library, and registers the solver with PETSc.

`import kstepex` must not start PETSc, which would then ignore the arguments of a later slepc4py.init(). So if
PETSc has not started, the registration waits. It then happens after `import slepc4py.SLEPc`, after
slepc4py.init(), or when PETSc reads PETSC_OPTIONS.
"""

from __future__ import annotations

import ctypes
import functools
import importlib.abc
import importlib.util
import os
import re
import sys
from collections.abc import Callable
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType

LIBRARY = Path(__file__).resolve().parent / "lib/libkstepex.so"
PETSC_HAS_NOT_STARTED = 58  # PETSC_ERR_ORDER

# PETSc may call back into Python, and its error handler does, so PyDLL is used, which keeps the GIL.
library = ctypes.PyDLL(str(LIBRARY))


def quote_option_value(value: str) -> str:
    """Puts a value that has a space in quotes, so that PETSc reads it as one word."""
    return f'"{value}"' if " " in value else value


def check(code: int) -> None:
    """Raises PETSc.Error if a C function has returned an error code."""
    if code:
        from petsc4py import PETSc

        raise PETSc.Error(code)


def load_at_start() -> None:
    """Adds the library to PETSC_OPTIONS, so that PETSc loads it when it starts.

    The option is -dll_prepend, which leaves -dll_append to the user. PETSc reads only the last mention of an
    option, so the new one repeats the libraries of an earlier -dll_prepend.
    """
    options = os.environ.get("PETSC_OPTIONS", "")
    earlier = [value.strip('"') for value in re.findall(r'-dll_prepend\s+("[^"]*"|\S+)', options)[-1:]]
    if str(LIBRARY) not in options:
        os.environ["PETSC_OPTIONS"] = (
            f"{options} -dll_prepend {quote_option_value(','.join([*earlier, str(LIBRARY)]))}"
        )


class AfterSLEPc(importlib.abc.MetaPathFinder):
    """An import hook that runs an action after `import slepc4py.SLEPc` has started SLEPc.

    Unlike load_at_start(), it works even if the program overwrites PETSC_OPTIONS.
    """

    def __init__(self, action: Callable[[], int]) -> None:
        self.action = action

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        """Lets the other finders locate slepc4py.SLEPc, and appends the action to its loading."""
        if name != "slepc4py.SLEPc":
            return None
        sys.meta_path.remove(self)
        spec = importlib.util.find_spec(name)
        # The hook stays installed, since the program may only be asking whether the module exists.
        sys.meta_path.insert(0, self)
        if spec and spec.loader:
            execute = spec.loader.exec_module

            def execute_and_act(module: ModuleType) -> None:
                execute(module)
                check(self.action())

            spec.loader.exec_module = execute_and_act  # type: ignore[method-assign]
        return spec


def act_after_init(action: Callable[[], int]) -> None:
    """Makes slepc4py.init() run the action when it has started SLEPc.

    That function loads the module by its path, so the import hook AfterSLEPc is not called.
    """
    import slepc4py

    start = slepc4py.init

    @functools.wraps(start)
    def start_and_act(*arguments: object, **named: object) -> None:
        start(*arguments, **named)
        check(action())

    slepc4py.init = start_and_act


def run_when_started(action: Callable[[], int]) -> bool:
    """Runs the action now if PETSc has started, or else when it does. Returns whether it has started.

    The action returns a PETSc error code, which is PETSC_HAS_NOT_STARTED if it was called too early.
    """
    code = action()
    if code == PETSC_HAS_NOT_STARTED:
        sys.meta_path.insert(0, AfterSLEPc(action))
        if importlib.util.find_spec("slepc4py"):
            act_after_init(action)
    else:
        check(code)
    return code != PETSC_HAS_NOT_STARTED


def register() -> None:
    """Makes the EPS type "kstepex" known to SLEPc, now or when PETSc starts."""
    if not run_when_started(library.EPSKStepExInitializePackage):
        load_at_start()
