#!/usr/bin/env bash
# Builds a debug PETSc and SLEPc from their PyPI source packages into PREFIX, unless they are there.
# A debug build checks arguments and collective calls, which Debian's optimized builds do not.
# With MPI it gets Debian's MUMPS and SuiteSparse, since users' builds have them, unless the options name SuperLU_DIST.
# To fit CI's time, Clang compiles it with a precompiled header.
#
# Usage: build-slepc.sh PETSC_VERSION SLEPC_VERSION PREFIX [PETSc configure options]
set -Eeuo pipefail

petsc_version=$1
slepc_version=$2
prefix=$3
shift 3
recipe=$(realpath "$0")
cmp -s "$prefix/complete" "$recipe" && exit 0

work=$(mktemp -d)
log=$work/build.log
exec 3>&2
trap 'tail -n 40 "$log" >&3' ERR
echo "Building PETSc $petsc_version and SLEPc $slepc_version in $prefix"
unset PETSC_DIR PETSC_ARCH SLEPC_DIR MAKEFLAGS
export OMPI_CC=clang
compiler=mpicc
packages=(--with-fortran-bindings=0 --with-scalapack-lib=-lscalapack-openmpi
  --with-mumps-include=/usr/include --with-suitesparse-include=/usr/include/suitesparse
  "--with-mumps-lib=-ldmumps -lzmumps -lsmumps -lcmumps -lmumps_common -lpord"
  "--with-suitesparse-lib=-lspqr -lumfpack -lklu -lcholmod -lbtf -lccolamd -lcolamd -lcamd -lamd -lsuitesparseconfig")
if [[ " $* " == *" --with-mpi=0 "* ]]; then
  compiler=clang
  packages=(--with-fc=0 --with-cxx=0)
elif [[ " $* " == *" --with-superlu_dist-lib="* ]]; then
  packages=(--with-fc=0 --with-superlu_dist-include=/usr/include/superlu-dist)
fi
rm -rf "$prefix"
cd "$work"

# It comes before each file's own feature macros, so it turns all features on.
cat >slepc-common.h <<'END'
#define _GNU_SOURCE
#include <petsc/private/petscimpl.h>
#include <petscsnes.h>
END
# Recording PETSc's own frames for stack traces would take a third of the compile time. The checks remain.
# Older releases need the frames: 3.19 reads them to lock a vector.
cat slepc-common.h - >petsc-common.h <<'END'
#if PETSC_VERSION_GE(3, 26, 0)
#undef PetscStackUpdateLine
#undef PetscFunctionBegin
#undef PetscFunctionBeginHot
#undef PetscFunctionBeginUser
#undef PetscFunctionReturn
#undef PetscFunctionReturnVoid
#define PetscStackUpdateLine
#define PetscFunctionBegin
#define PetscFunctionBeginHot
#define PetscFunctionBeginUser
#define PetscFunctionReturn(...) return __VA_ARGS__
#define PetscFunctionReturnVoid() return
#endif
END

# install_with_header HEADER INCLUDE_OPTIONS...
install_with_header() {
  "$compiler" -fPIC -fstack-protector -fvisibility=hidden "${@:2}" -c -x c-header "$1" -o "$1.pch"
  make all CFLAGS="-w -include-pch $1.pch"
  make install
}

{
  /usr/bin/python3 -m venv venv
  venv/bin/pip install wheel setuptools
  venv/bin/pip download --no-deps --no-binary :all: --no-build-isolation \
    "petsc==$petsc_version" "slepc==$slepc_version"
  tar xf "petsc-$petsc_version.tar.gz"
  tar xf "slepc-$slepc_version.tar.gz"

  cd "$work/petsc-$petsc_version"
  /usr/bin/python3 ./configure --prefix="$prefix" --with-debugging=1 "${packages[@]}" --with-cudac=0 \
    --with-x=0 --with-make-np="$(nproc)" --with-make-load=1000 PETSC_ARCH=debug COPTFLAGS=-O0 "$@"
  install_with_header "$work/petsc-common.h" -I"$PWD/include" -I"$PWD/debug/include"

  cd "$work/slepc-$slepc_version"
  export PETSC_DIR=$prefix SLEPC_DIR=$PWD
  /usr/bin/python3 ./configure --prefix="$prefix"
  install_with_header "$work/slepc-common.h" -I"$prefix/include"
} >"$log" 2>&1
# A change of this recipe builds anew.
cp "$recipe" "$prefix/complete"
rm -rf "$work"
