/* Every difference between the supported releases of PETSc. */
#ifndef KSTEPEX_COMPAT_PETSC_H
#define KSTEPEX_COMPAT_PETSC_H

#include <petscsys.h>

#if PETSC_VERSION_LT(3, 19, 0)
#define PETSC_SUCCESS 0
#endif

/* Newer releases have no KSP that scales its matrix. */
#if PETSC_VERSION_LT(3, 25, 0)
#define CompatKSPGetDiagonalScale KSPGetDiagonalScale
#define CompatKSPSetDiagonalScaleFix KSPSetDiagonalScaleFix
#else
#define CompatKSPGetDiagonalScale(ksp, scales) (*(scales) = PETSC_FALSE, PETSC_SUCCESS)
#define CompatKSPSetDiagonalScaleFix(ksp, fixes) PETSC_SUCCESS
#endif

#if PETSC_VERSION_LT(3, 23, 0)
typedef unsigned long CompatSeed;
#else
typedef PetscInt64 CompatSeed;
#endif

#endif
