#!/usr/bin/env bash
# Makes a virtual environment for the tests of the Python package, unless it is there. Without a VERSION it has
# Debian's slepc4py and FEniCSx, and quimb. With one it has PyPI's slepc4py, compiled against SLEPC_DIR.
#
# Usage: build-python.sh FOLDER [VERSION]
set -euo pipefail

folder=$1 version=${2-}
[ -e "$folder/complete" ] && exit 0

pip_install() {
  "$folder/bin/python" -m pip install --quiet --disable-pip-version-check "$@"
}

echo "Making a Python environment in $folder"
if [ -z "$version" ]; then
  /usr/bin/python3 -m venv --clear --system-site-packages "$folder"
  # Debian's compiled modules need NumPy 1, and its Numba is too old for the NumPy that quimb brings.
  pip_install build "numpy<2" "numba>=0.60" quimb==1.16.0
else
  /usr/bin/python3 -m venv --clear "$folder"
  pip_install --upgrade build cython numpy setuptools wheel
  # One at a time and without isolation, since slepc4py would otherwise compile a petsc4py of its own.
  for package in petsc4py slepc4py; do
    OMPI_CC=clang CFLAGS="-O0 -g0 -w" MAKEFLAGS='' pip_install --no-build-isolation "$package==$version"
  done
fi
touch "$folder/complete"
