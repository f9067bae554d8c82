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
  Verdict last; /* on the last pair that was tried, if the solve needs it */
} LockReport;

/* Advances `locked` over the leading pairs that have converged. They are locked one by one where that is
   harmless, and all together when they complete the goal or there is no further cycle. */
PetscErrorCode LockConverged(Accuracy *accuracy, LockRequest request, LockReport *report);

#endif
