"""The C library, and its registration with a PETSc that may not have started yet."""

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


class AfterSLEPc(importlib.abc.MetaPathFinder):
    """Runs an action once slepc4py has started SLEPc, whatever the program has done to PETSC_OPTIONS."""

    def __init__(self, action: Callable[[], int]) -> None:
        self.action = action

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        if name != "slepc4py.SLEPc":
            return None
        sys.meta_path.remove(self)
        spec = importlib.util.find_spec(name)
        sys.meta_path.insert(0, self)  # the program may only be asking whether the module exists
        if spec and spec.loader:
            execute = spec.loader.exec_module

            def execute_and_act(module: ModuleType) -> None:
                execute(module)
                check(self.action())

            spec.loader.exec_module = execute_and_act  # type: ignore[method-assign]
        return spec


def act_after_init(action: Callable[[], int]) -> None:
    """slepc4py.init() loads the module by its path, which no finder hears of."""
    import slepc4py

    start = slepc4py.init

    @functools.wraps(start)
    def start_and_act(*arguments: object, **named: object) -> None:
        start(*arguments, **named)
        check(action())

    slepc4py.init = start_and_act


def now_or_at_start(action: Callable[[], int]) -> bool:
    """Returns whether PETSc has started."""
    code = action()
    if code == PETSC_HAS_NOT_STARTED:
        sys.meta_path.insert(0, AfterSLEPc(action))
        if importlib.util.find_spec("slepc4py"):
            act_after_init(action)
    else:
        check(code)
    return code != PETSC_HAS_NOT_STARTED


def register() -> None:
    if not now_or_at_start(library.EPSKStepExInitializePackage):
        load_at_start()
