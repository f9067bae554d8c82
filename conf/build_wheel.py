"""The build backend's hook: compiles the plugin against the SLEPc that the installed slepc4py uses."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

# Debian's modules have no configuration, and lie inside the installation that they belong to.
LOCATE = """
import json, pathlib, petsc4py, slepc4py
found = {}
for name, module in (("petsc", petsc4py), ("slepc", slepc4py)):
    config = getattr(module, "get_config", dict)()
    around = [str(folder) for folder in pathlib.Path(module.__file__).resolve().parents
              if (folder / "lib/pkgconfig" / f"{name}.pc").exists()]
    found[f"{name.upper()}_DIR"] = config.get(f"{name.upper()}_DIR") or around[0]
    found.setdefault("PETSC_ARCH", config.get("PETSC_ARCH", ""))
print(json.dumps(found))
"""
NO_SLEPC = f"""
kstepex is compiled against the SLEPc that slepc4py uses, and {sys.executable} finds no slepc4py.
Install it first (apt install python3-slepc4py libslepc-real-dev; conda install -c conda-forge slepc4py;
or pip install petsc petsc4py slepc slepc4py). In a virtual environment, the system's is seen only with
--system-site-packages. If it is on PYTHONPATH, which pip hides from a build, set PETSC_DIR and SLEPC_DIR.
"""


def locate_slepc() -> dict[str, str]:
    """pip hides the installed packages from a build through these variables, so a child goes without them."""
    unhidden = {
        name: value for name, value in os.environ.items() if name not in ("PYTHONPATH", "PYTHONNOUSERSITE")
    }
    for environment in (dict(os.environ), unhidden):
        child = subprocess.run(
            [sys.executable, "-c", LOCATE], env=environment, capture_output=True, text=True
        )
        if child.returncode == 0:
            return dict(json.loads(child.stdout.splitlines()[-1]))
    if "SLEPC_DIR" not in os.environ:
        sys.exit(NO_SLEPC)
    return {}


class PluginHook(BuildHookInterface):  # type: ignore[misc]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version == "editable":
            sys.exit("kstepex holds a compiled library, so it cannot be installed as editable.")
        self.scratch = tempfile.TemporaryDirectory()
        settings = [f"{name}={value}" for name, value in locate_slepc().items()]
        command = ["make", "-s", f"-j{os.cpu_count()}", "library", f"BUILD={self.scratch.name}", *settings]
        if subprocess.run(command, cwd=self.root, env=os.environ | {"MAKEFLAGS": ""}).returncode:
            sys.exit(
                "kstepex could not be compiled. It needs make, pkg-config, a C compiler and SLEPc's headers."
            )
        built = Path(self.scratch.name, "lib")
        build_data["force_include"][str((built / "libkstepex.so").resolve())] = "kstepex/lib/libkstepex.so"
        for solver in built.glob("kstepex/*.so"):
            build_data["force_include"][str(solver)] = f"kstepex/lib/kstepex/{solver.name}"
        build_data.update(pure_python=False, infer_tag=True)

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self.scratch.cleanup()
