"""Runs the jobs of jobs.py under the takeover, and without it."""

import functools
import json
from pathlib import Path

import numpy as np

from support.build import PLUGIN, run, setting

PYTHON = setting("CLIENT_PYTHON")
MODULES = {"quimb": "quimb", "pygpcca": "pygpcca", "femwell": "femwell", "fenicsx": "dolfinx"}


@functools.cache
def is_installed(job: str) -> bool:
    check = (
        f"import importlib.util, sys; sys.exit(not importlib.util.find_spec({MODULES[job.split('_')[0]]!r}))"
    )
    return bool(PYTHON) and run(*PYTHON, "-c", check).returncode == 0


def run_job(job: str, ours: bool) -> dict | None:
    """Returns the seconds and the values of a job, or None if it fails. `ours` turns the takeover on."""
    options = f"-dll_append {PLUGIN} -eps_kstepex_takeover -eps_kstepex_sequence {'study' in job}" * ours
    process = run(
        *PYTHON, Path(__file__).with_name("jobs.py"), job, env={"PETSC_OPTIONS": options}, timeout=3600
    )
    return None if process.returncode else json.loads(process.stdout.splitlines()[-1])


def compare(ours: list[float], theirs: list[float]) -> tuple[str, str]:
    """Returns what is wrong with kstepex's values and with the peer's, each as "" if nothing is.

    There are no reference values, so the two must agree. If they differ only in that kstepex has more copies
    of a value, the fault is the peer's.
    """
    if np.allclose(ours, theirs, rtol=1e-6):
        return "", ""
    all_known = all(np.isclose(value, theirs, rtol=1e-6).any() for value in ours)
    return ("", "it lacks a copy") if all_known else ("the two disagree",) * 2
