"""Gets the pencils of fenicsx_forms.py from the conda-forge environment that FENICSX names."""

import os
import tempfile
import zipfile
from pathlib import Path

import scipy.sparse as sp

from support.build import output_of, setting
from support.cache import cached_file

FORMS = Path(__file__).with_name("fenicsx_forms.py")
PREFIX = "".join(setting("FENICSX"))


def assembled(call, index):
    """One of the matrices that this call of a builder returns."""

    def write(file):
        # The forms are compiled by the environment's own compiler, against its own PETSc.
        environment = {"PATH": f"{PREFIX}/bin:{os.environ['PATH']}", "PETSC_DIR": PREFIX, "SLEPC_DIR": PREFIX}
        with tempfile.TemporaryDirectory() as folder, zipfile.ZipFile(file, "w") as archive:
            output_of(f"{PREFIX}/bin/python", FORMS, call, folder, env=environment, timeout=1800)
            for path in Path(folder).iterdir():
                archive.write(path, path.name)

    with zipfile.ZipFile(cached_file("fenicsx", ".zip", [FORMS], call, write)) as archive:
        return sp.load_npz(archive.open(f"{index}.npz"))
