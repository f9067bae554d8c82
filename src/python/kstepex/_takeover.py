"""Starts and ends the takeover, under which kstepex solves for every EPS of type krylovschur.

Takeovers may be nested, and ended in any order. The options of the latest active one apply.
"""

from __future__ import annotations

import ctypes
from typing import ClassVar

from kstepex._library import library, run_when_started

# The keywords of take_over(): the options that are true or false, and those that take another value.
FLAGS = ("align_phase", "fallback", "fused", "monitor", "progress", "quiet", "report", "sequence", "verify")
VALUES = (
    "block_size",
    "degree",
    "extrapolation",
    "factor",
    "gamma",
    "keep",
    "method",
    "miss_probability",
    "target_imaginary",
)


class TakeOver:
    """An active takeover, as take_over() returns it. It ends with undo(), or with its `with` block."""

    _active: ClassVar[list[TakeOver]] = []
    # Whether an option or C code had taken over before the first active TakeOver; None while none is active.
    _was_taken_over: ClassVar[bool | None] = None

    def __init__(self, options: str) -> None:
        self._options = options
        self._active.append(self)
        run_when_started(self._apply)

    @classmethod
    def _apply(cls) -> int:
        """Gives the library the options of the latest active takeover, and returns a PETSc error code.

        With none active, it restores the state from before the first. Calling it again changes nothing, which
        matters because several hooks may call it when PETSc starts.
        """
        is_taken_over = ctypes.c_int()
        code = library.EPSKStepExHasTakenOver(ctypes.byref(is_taken_over))
        if code:
            return int(code)
        if cls._was_taken_over is None:
            cls._was_taken_over = bool(is_taken_over.value)
        if cls._active:
            options = cls._active[-1]._options.encode()
            switch = library.EPSKStepExTakeOver
        else:
            options = None
            switch = library.EPSKStepExTakeOver if cls._was_taken_over else library.EPSKStepExEndTakeOver
            cls._was_taken_over = None
        return int(library.EPSKStepExSetTakeOverOptions(options) or switch())

    def undo(self) -> None:
        """Ends this takeover. An EPS that has already been taken over stays so."""
        if self in self._active:
            self._active.remove(self)
            run_when_started(self._apply)

    def __enter__(self) -> TakeOver:
        return self

    def __exit__(self, *error: object) -> None:
        self.undo()


def take_over(**options: bool | float | str) -> TakeOver:
    """Makes kstepex solve for every EPS that gets the type krylovschur from now on.

    Krylov-Schur keeps the problems that only it supports. The keywords are kstepex's options without
    "-eps_kstepex_", as in take_over(verify=True, report=True). They hold under any prefix, and PETSc's
    options database overrides them.
    """
    words = []
    for name, value in options.items():
        if name not in FLAGS + VALUES:
            raise TypeError(f"take_over() has no option {name!r}, only {', '.join(sorted(FLAGS + VALUES))}")
        if name != "monitor":
            words.append(f"-eps_kstepex_{name} {value}")
        elif value:  # PETSc would read a value after this option as the name of a file.
            words.append("-eps_kstepex_monitor")
    return TakeOver(" ".join(words))
