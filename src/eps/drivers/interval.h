/* These functions are shared by the two drivers that find all eigenvalues of a Hermitian problem in the
   interval [eps->inta, eps->intb]: slicing.c and covering.c. The "results" are the first eps->nconv columns
   of eps->V, with their eigenvalues and error estimates. */
#ifndef KSTEPEX_INTERVAL_H
#define KSTEPEX_INTERVAL_H

#include "eps/drivers/driver.h"

/* Tells whether an end of the interval counts as finite. Programs write infinity in many ways, and a larger
   number than this could overflow as a shift. */
static inline PetscBool IsFinite(PetscReal end)
{
  return (PetscBool)(PetscAbsReal(end) < PetscSqrtReal(PETSC_MAX_REAL));
}

/* interval.c */

/* Raises an error if about `count` eigenvectors and `work_vectors` more cannot fit in memory, or in the range
   of PetscInt. Each rank is taken to have a machine to itself, so only hopeless cases are refused.
   Collective. */
PetscErrorCode RefuseIfTooMany(EPS eps, PetscReal count, PetscReal work_vectors);

/* Raises an error if a short search finds a vector with x^H B x < 0. Neither the inertia nor a Hermitian
   solve is valid for such a B. The search can miss a small negative eigenvalue, and is skipped unless A and B
   both have explicit entries. */
PetscErrorCode RefuseIndefiniteB(EPS eps);

/* Sets nev to `count`, and allocates the storage for so many results, with the inner product of B. This
   overrides the user's dimensions, as Krylov-Schur does for an interval. The new ncv and mpd are recorded as
   defaults, and earlier contents of eps->V may be lost. */
PetscErrorCode AllocateResults(EPS eps, PetscInt count);

/* interval_pairs.c */

typedef enum { BELOW_INTERVAL, IN_INTERVAL, ABOVE_INTERVAL } Location;

/* The numbers of eigenpairs that were dropped because they lie outside the interval. */
typedef struct {
  PetscInt below, above;
} Outside;

/* Tells where the eigenvalue with the B-normalized eigenvector x lies. It counts as outside the interval only
   if it is beyond an end by more than its own error, so that an eigenvalue on an end is inside. */
PetscErrorCode LocateValue(EPS eps, PetscScalar value, Vec x, Location *location);

/* Copies the child's pair i, with its error estimate, into column j of the EPS. */
PetscErrorCode FetchPair(EPS eps, EPS child, PetscInt i, PetscInt j);

/* Takes the `count` pairs that are stored in the columns after the results. Those in the interval become
   results, and are orthogonalized against the results from before this call. The others are added to the
   counts in `outside`. */
PetscErrorCode AdmitPairs(EPS eps, PetscInt count, Outside *outside);

#endif
