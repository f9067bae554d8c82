/* Whether a pair has converged, and how accurate it is. Nothing else applies the user's tolerance. */
#ifndef KSTEPEX_ACCURACY_H
#define KSTEPEX_ACCURACY_H

#include "restart/restart.h"

typedef struct {
  Ritz *ritz;
  const Restart *restart; /* only to ask whether residuals are measured, and to measure them */
  PetscReal *errors;      /* of each column under the user's test; they are stored in the EPS */
  PetscInt ready;         /* leading Ritz pairs whose estimates meet the tolerance */
} Accuracy;

typedef struct {
  PetscBool converged;
  PetscBool failed;          /* a needed pair looked converged, and is not */
  PetscReal expected, found; /* its residual */
} Verdict;

/* The user's test for the value in column j, if its residual were `residual`. */
PetscErrorCode MeetsTolerance(const Ritz *ritz, PetscInt j, PetscReal residual, PetscReal *error,
                              PetscBool *meets);

/* Whether the residual known so far passes, or is so small that only a product can tell. Sets errors[j]. */
PetscErrorCode LooksConverged(Accuracy *accuracy, PetscInt j, PetscBool *converged);

PetscErrorCode CountReadyPairs(Accuracy *accuracy, PetscInt goal);

/* Decides on a pair that looks converged. One that is not needed is taken only if that costs no product. */
PetscErrorCode Confirm(Accuracy *accuracy, PetscInt j, PetscInt goal, PetscBool needed, Verdict *verdict);

/* Locking drops a vector's residual from the relation, and later eigenvectors inherit it. So a vector is
   locked ahead of the others only when its residual would do for each of them, with room to spare. */
PetscErrorCode HarmlessToLock(const Ritz *ritz, PetscInt j, PetscInt goal, PetscBool *harmless);

/* The largest error among the columns from the first unlocked one to `last`. */
PetscReal LargestError(const Accuracy *accuracy, PetscInt last);

#endif
