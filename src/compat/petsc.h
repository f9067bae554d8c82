/* Every difference between the supported releases of PETSc. */
#ifndef KSTEPEX_COMPAT_PETSC_H
#define KSTEPEX_COMPAT_PETSC_H

#include <petscmat.h>

#if defined(PETSC_USE_REAL_SINGLE) || defined(PETSC_USE_REAL___FP16)
#error "kstepex needs a PETSc in double precision, since its tolerances and rounding levels assume that"
#endif

#if PETSC_VERSION_LT(3, 19, 0)
#define PETSC_SUCCESS 0
#endif

/* Newer releases have no KSP that scales its matrix. */
#if PETSC_VERSION_LT(3, 26, 0)
#define CompatKSPGetDiagonalScale KSPGetDiagonalScale
#define CompatKSPSetDiagonalScaleFix KSPSetDiagonalScaleFix
#else
#define CompatKSPGetDiagonalScale(ksp, scales) (*(scales) = PETSC_FALSE, PETSC_SUCCESS)
#define CompatKSPSetDiagonalScaleFix(ksp, fixes) PETSC_SUCCESS
#endif

#if PETSC_VERSION_LT(3, 23, 0)
typedef unsigned long CompatSeed;
#define CompatContainerSetDestroy PetscContainerSetUserDestroy
#else
#define CompatContainerSetDestroy PetscContainerSetCtxDestroy
typedef PetscInt64 CompatSeed;
#endif

/* The argument of a container's destructor. */
#if PETSC_VERSION_GE(3, 23, 0) && PETSC_VERSION_LT(3, 25, 0)
typedef void **CompatContext;
#else
typedef void *CompatContext;
#endif

/* How the data of an LU or a Cholesky PC begins. PETSc does not install that header, and has no way to ask
   whether there is a factor, or for the ordering. */
typedef struct {
  Mat factor;
  MatFactorInfo info;
  MatOrderingType ordering;
} CompatFactorData;

/* A debugging build checks its stack of calls, on which an error that we have caught leaves its frames. */
#if defined(PETSC_USE_DEBUG) && !defined(PETSC_HAVE_THREADSAFETY)
#define CompatStackDepth() petscstack.currentsize
#define CompatUnwindStack(depth) (petscstack.currentsize = (depth))
#else
#define CompatStackDepth() 0
#define CompatUnwindStack(depth) ((void)(depth))
#endif

#endif
