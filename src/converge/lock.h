/* Moves converged Schur vectors out of the projected space. */
#ifndef KSTEPEX_LOCK_H
#define KSTEPEX_LOCK_H

#include "converge/accuracy.h"

typedef struct {
  PetscInt goal;
  PetscInt measured;     /* the columns before this one already have their residual from a product */
  PetscBool replacing;   /* the goal is reached, and only a value that displaces a locked one is wanted */
  PetscBool has_rival;   /* a value may yet overtake those beyond the goal */
  PetscBool goes_on;     /* more pairs may be sought after the goal, and would inherit these residuals */
  PetscBool last_chance; /* there is no further cycle */
} LockRequest;

typedef struct {
  PetscInt measured;
  Verdict last; /* on the last pair that was tried */
} LockReport;

/* Advances `locked` over the leading pairs that have converged. They are locked one by one where that is
   harmless, and all together when they complete the goal or there is no further cycle. */
PetscErrorCode LockConverged(Accuracy *accuracy, LockRequest request, LockReport *report);

/* A value that turns up late and is much smaller than a locked one may be unable to converge, because its
   residual is all coupling to that vector. In a Hermitian problem, plane rotations remove the coupling.
   They spoil the relation, so the space must start anew if *rotated. */
PetscErrorCode DecoupleFromLocked(Ritz *ritz, PetscBool *rotated);

#endif
