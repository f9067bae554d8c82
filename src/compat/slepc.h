/* This file hides every difference between the supported releases of SLEPc, 3.18 and later, so that no other
   file of the solver tests SLEPc's version. */
#ifndef KSTEPEX_COMPAT_SLEPC_H
#define KSTEPEX_COMPAT_SLEPC_H

#include "compat/petsc.h"
#include <slepc/private/dsimpl.h>
#include <slepc/private/epsimpl.h>

#if SLEPC_VERSION_LT(3, 18, 0)
#error "kstepex needs SLEPc 3.18 or later"
#endif

/* Before 3.20 a BV does not pad its columns, so its leading dimension is its number of local rows. */
#if SLEPC_VERSION_LT(3, 20, 0)
#define CompatBVGetLeadingDimension(V, stride) BVGetSizes((V), (stride), NULL, NULL)
#else
#define CompatBVGetLeadingDimension(V, stride) BVGetLeadingDimension((V), (stride))
#endif

/* COMPAT_UNSET is the value that a dimension or a tolerance of an EPS has until it is chosen. Structured
   eigenproblems came with 3.22. */
#if SLEPC_VERSION_LT(3, 22, 0)
#define COMPAT_UNSET PETSC_DEFAULT
#define CompatIsStructured(eps) PETSC_FALSE
#else
#define COMPAT_UNSET PETSC_DETERMINE
#define CompatIsStructured(eps) ((eps)->isstructured)
#endif

/* CompatOptionItems is the second argument of an EPS's setfromoptions operation. The stopping test at a
   threshold came with 3.23. */
#if SLEPC_VERSION_LT(3, 23, 0)
typedef PetscOptionItems *CompatOptionItems;
#define CompatStopsAtThreshold(eps) PETSC_FALSE
#else
typedef PetscOptionItems CompatOptionItems;
#define CompatStopsAtThreshold(eps) ((eps)->stop == EPS_STOP_THRESHOLD)
#endif

/* The type of the argument that the destructor of a monitor's context takes. */
#if SLEPC_VERSION_LT(3, 25, 0)
typedef void **CompatMonitorContext;
#else
typedef void *CompatMonitorContext;
#endif

/* Calls DSSetType(), after freeing the data of the DS's previous type, which older releases would leak. */
static inline PetscErrorCode CompatDSSetType(DS ds, DSType type)
{
  PetscBool same;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)ds, type, &same));
  if (!same && ds->ops->destroy) PetscCall(ds->ops->destroy(ds));
  if (!same) ds->ops->destroy = NULL;
  PetscCall(DSSetType(ds, type));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fills in the context that SLEPc's stopping test at a threshold reads. The EPS holds `known` eigenvalue
   estimates, of which the first `converged` have converged. `uncertainty` is how far the first unconverged
   value may still move. From 3.25 on the test reads that from the value's error estimate, which is therefore
   replaced during the call. Before 3.23 there is no such test, and this does nothing. */
static inline PetscErrorCode CompatInformThresholdTest(EPS eps, PetscReal uncertainty, PetscInt converged,
                                                       PetscInt known)
{
  PetscFunctionBegin;
#if SLEPC_VERSION_GE(3, 25, 0)
  const PetscReal error = eps->errest[converged];

  eps->errest[converged] = uncertainty;
  EPSSetCtxThreshold(eps, eps->eigr, eps->eigi, eps->errest, converged, known);
  eps->errest[converged] = error;
#elif SLEPC_VERSION_GE(3, 23, 0)
  EPSSetCtxThreshold(eps, eps->eigr, eps->eigi, converged);
#endif
  PetscFunctionReturn(PETSC_SUCCESS);
}

#endif
