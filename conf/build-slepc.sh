#!/usr/bin/env bash
# Builds a debug PETSc and SLEPc from their PyPI source packages into PREFIX, unless they are there.
# A debug build checks arguments and collective calls, which Debian's optimized builds do not.
#
# Usage: build-slepc.sh PETSC_VERSION SLEPC_VERSION PREFIX [PETSc configure options]
set -euo pipefail

petsc_version=$1
slepc_version=$2
prefix=$3
shift 3
[ -e "$prefix/complete" ] && exit 0

work=$(mktemp -d)
log=$work/build.log
trap 'tail -n 40 "$log" >&2' ERR
echo "Building PETSc $petsc_version and SLEPc $slepc_version in $prefix"
unset PETSC_DIR PETSC_ARCH SLEPC_DIR MAKEFLAGS
cd "$work"
{
  /usr/bin/python3 -m venv venv
  venv/bin/pip install wheel setuptools
  venv/bin/pip download --no-deps --no-binary :all: --no-build-isolation \
    "petsc==$petsc_version" "slepc==$slepc_version"
  tar xf "petsc-$petsc_version.tar.gz"
  tar xf "slepc-$slepc_version.tar.gz"

  cd "$work/petsc-$petsc_version"
  /usr/bin/python3 ./configure --prefix="$prefix" --with-debugging=1 --with-fc=0 --with-cxx=0 \
    --with-x=0 --with-make-np="$(nproc)" COPTFLAGS='-O0 -g1' "$@"
  make all
  make install

  cd "$work/slepc-$slepc_version"
  export PETSC_DIR=$prefix SLEPC_DIR=$PWD
  /usr/bin/python3 ./configure --prefix="$prefix"
  make all
  make install
} >"$log" 2>&1
touch "$prefix/complete"
rm -rf "$work"
