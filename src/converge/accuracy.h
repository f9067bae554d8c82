/* Whether a pair has converged, and how accurate it is. Nothing else applies the user's tolerance.

   A pair has converged when it meets the tolerance, or when it is as accurate as the operator allows: its
   backward error in the user's problem is at rounding level, or at the operator's measured noise. accuracy.c
   says what the estimates promise, and confirm.c holds them to it. */
#ifndef KSTEPEX_ACCURACY_H
#define KSTEPEX_ACCURACY_H

#include "restart/restart.h"

/* In noise levels: the least that a residual from the relation means, and that a product measures. */
#define ESTIMATE_FLOOR 2
#define MEASURED_FLOOR 32

typedef struct {
  Ritz *ritz;
  const Restart *restart; /* only to ask whether residuals are measured, and to measure them */
  PetscReal *errors;      /* of each column under the user's test; they are stored in the EPS */
  PetscInt ready;         /* leading Ritz pairs whose estimates meet the tolerance */
  PetscInt retries;       /* fresh starts and idle spells so far: what outlasts them is the floor */
  PetscBool exacting;     /* every pair goes to the floor, since a later one inherits its error */
} Accuracy;

typedef enum {
  VERDICT_PENDING,   /* more cycles will lower the residual */
  VERDICT_MET,       /* it meets the tolerance */
  VERDICT_FLOOR,     /* it is as accurate as the operator allows, whether it meets the tolerance or not */
  VERDICT_INHERITED, /* its own residual is spent, and the error comes from the vectors before it */
  VERDICT_FAILED,    /* its estimate was wrong */
  VERDICT_INFINITE   /* no finite eigenvalue is left */
} Outcome;

typedef struct {
  Outcome outcome;
  PetscReal expected, found; /* its residual in Op */
  PetscReal excess;          /* its error over the tolerance */
} Verdict;

static inline PetscBool IsAccepted(Verdict verdict)
{
  return (PetscBool)(verdict.outcome == VERDICT_MET || verdict.outcome == VERDICT_FLOOR);
}

/* accuracy.c */
void AccuracyBegin(Accuracy *accuracy);
void AccuracyAttach(Accuracy *accuracy, PetscReal errors[]);
void AccuracyNoteRetry(Accuracy *accuracy);
void AccuracyBeExacting(Accuracy *accuracy);
void SetError(Accuracy *accuracy, PetscInt j, PetscReal error);

/* The user's test, for the eigenvalue re + i im and a residual in its units. An eigenvalue below `zero` has
   no digits to be relative to, so the relative test relates its residual to `scale`. */
PetscErrorCode ApplyTest(EPS eps, PetscScalar re, PetscScalar im, PetscReal residual, PetscReal zero,
                         PetscReal scale, PetscReal *error);

/* The error of the value in column j, if its residual in Op were `residual`. */
PetscErrorCode EstimateError(const Ritz *ritz, PetscInt j, PetscReal residual, PetscReal *error);
PetscErrorCode MeetsTolerance(const Ritz *ritz, PetscInt j, PetscReal residual, PetscBool *meets);

/* A bound on the residual of eigenvector j in Op, from those of the Schur vectors. */
PetscErrorCode EigenvectorResidual(Ritz *ritz, PetscInt j, PetscReal *residual);

/* The same, less the coupling that confirmation would remove. */
PetscErrorCode EstimatedResidual(Ritz *ritz, PetscInt j, PetscReal *residual);

/* The backward error that counts as rounding, and the measured residual that counts as rounding or noise. */
PetscReal RoundingFloor(const Accuracy *accuracy);
PetscReal AcceptedFloor(const Accuracy *accuracy);

/* Whether more cycles can do nothing for the residual of column j. */
PetscBool IsSpent(const Accuracy *accuracy, PetscInt j);

/* Whether the residual known so far passes, or is so small that only a product can tell. Sets errors[j]. */
PetscErrorCode LooksConverged(Accuracy *accuracy, PetscInt j, PetscBool *converged);

PetscErrorCode CountReadyPairs(Accuracy *accuracy, PetscInt goal);

/* Locking drops a vector's residual from the relation, and later eigenvectors inherit it. So a vector is
   locked ahead of the others only when its residual would do for each of them, with room to spare. */
PetscErrorCode HarmlessToLock(const Accuracy *accuracy, PetscInt j, PetscInt goal, PetscBool *harmless);

/* Whether steps may leave out their reorthogonalization, and up to what overlap; or 0. */
PetscBool AllowsShortSteps(const Accuracy *accuracy);
PetscReal AllowedOverlap(const Accuracy *accuracy, PetscInt goal);

/* For the Judge of a long cycle: whether a value of a plain Op is accurate enough with this residual. */
PetscErrorCode ValueSuffices(const void *accuracy, PetscReal value, PetscReal residual, PetscBool *suffices);

/* The largest error among the columns from the first unlocked one to `last`. */
PetscReal LargestError(const Accuracy *accuracy, PetscInt last);

/* Unlocks all but the best `keep` pairs, whose errors go with them. */
PetscErrorCode KeepBest(Accuracy *accuracy, PetscInt keep);

/* confirm.c: decides on a pair that looks converged. Of those that are not needed, only the first may cost a
 * product with Op.
 */
PetscErrorCode Confirm(Accuracy *accuracy, PetscInt j, PetscInt goal, PetscBool needed, Verdict *verdict);

#endif
