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
#define CompatFreeContext PetscContainerUserDestroyDefault
#else
#define CompatContainerSetDestroy PetscContainerSetCtxDestroy
#define CompatFreeContext PetscCtxDestroyDefault
typedef PetscInt64 CompatSeed;
#endif

/* The state that a PC's matrix had when the PC was last set up. */
#if PETSC_VERSION_LT(3, 26, 0)
#define CompatStateOfLastSetUp(pc) ((pc)->matstate)
#else
#define CompatStateOfLastSetUp(pc) ((pc)->matstate.state)
#endif

/* The argument of a container's destructor. */
#if PETSC_VERSION_GE(3, 23, 0) && PETSC_VERSION_LT(3, 25, 0)
typedef void **CompatContext;
#else
typedef void *CompatContext;
#endif

/* PETSc's analysis by CHOLMOD reads -mat_cholmod_nrelax with a length that it has not initialized, and
 * releases up to 3.26 at least fail when that happens to be negative. So the analysis is called straight
 * after the stack has been cleared. */
__attribute__((noinline, unused)) static void CompatClearStack(void)
{
  volatile char bytes[4096];

  for (size_t i = 0; i < sizeof(bytes); i++) bytes[i] = 0;
}

static inline PetscErrorCode CompatAnalyzeByCholmod(Mat factor, Mat M, const MatFactorInfo *info)
{
  PetscErrorCode (*analyze)(Mat, Mat, IS, const MatFactorInfo *);

  PetscFunctionBegin;
  PetscCall(MatGetOperation(factor, MATOP_CHOLESKY_FACTOR_SYMBOLIC, (void (**)(void)) & analyze));
  CompatClearStack();
  PetscCall(analyze(factor, M, NULL, info));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A debugging build checks its stack of calls, on which an error that we have caught leaves its frames. */
#if defined(PETSC_USE_DEBUG) && !defined(PETSC_HAVE_THREADSAFETY)
#define CompatStackDepth() petscstack.currentsize
#define CompatUnwindStack(depth) (petscstack.currentsize = (depth))
#else
#define CompatStackDepth() 0
#define CompatUnwindStack(depth) ((void)(depth))
#endif

/* Runs a call whose error is neither printed nor passed on. It must fail on all of its ranks or on none. */
#define CATCH_ERROR(raised, call)                                                                            \
  do {                                                                                                       \
    PetscCall(PetscPushErrorHandler(PetscReturnErrorHandler, NULL));                                         \
    const int depth_before_call = CompatStackDepth();                                                        \
    (raised) = (PetscBool)((call) != PETSC_SUCCESS);                                                         \
    CompatUnwindStack(depth_before_call);                                                                    \
    PetscCall(PetscPopErrorHandler());                                                                       \
  } while (0)

#endif
