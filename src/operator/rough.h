/* A rough inverse of A - sigma B: the factor of an earlier pencil, or the preconditioner in the ST. */
#ifndef KSTEPEX_ROUGH_H
#define KSTEPEX_ROUGH_H

#include "linalg/cost.h"
#include "operator/problem.h"
#include <slepc/private/stimpl.h>

/* A reference to a KSP's factor, which so outlives that KSP. */
typedef struct {
  Mat matrix; /* or NULL */
  Mat source; /* what was factorized, where the package may read that in a solve */
  PetscBool mumps;
  VecScatter gather; /* where each rank has a whole factor of its own ... */
  Vec whole[2];      /* ... and solves for the whole vector */
  Prices prices;
} KeptFactor;

/* It keeps nothing unless the KSP has a sound factor, on all of its ranks together or on each alone. */
PetscErrorCode KeepFactor(KSP ksp, KeptFactor *kept);
PetscErrorCode ReleaseFactor(KeptFactor *kept);
/* The program may since have had its PC factorize into the same object, and fail. This then releases it. */
PetscErrorCode DropFailedFactor(MPI_Comm comm, KeptFactor *kept);

/* V_(to+t) = K^-1 V_(from+t) for t < count. K is the kept factor if there is one. A solver that fails leaves
   NaN or Inf. */
PetscErrorCode ApplyRoughInverse(const Problem *problem, const KeptFactor *kept, BV V, PetscInt from,
                                 PetscInt to, PetscInt count);

/* The iterations that the ST's Krylov solver takes to map x as Op does. One that fails counts tenfold. */
PetscErrorCode MeasureIterations(const Problem *problem, Vec x, PetscReal *iterations);

#endif
