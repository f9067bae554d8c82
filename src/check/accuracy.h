/* Decides from the iteration's own residual estimates when a Ritz pair is ready for the true residual test.
   The estimates are cheap, but can keep falling after the true residual has stopped. This file also notices
   when the estimates stagnate, and holds the error and the test record of each column of the basis.

   Op is the ST's operator, and "the relation" is the Arnoldi relation Op V = V H. */
#ifndef KSTEPEX_ACCURACY_H
#define KSTEPEX_ACCURACY_H

#include "check/verdict.h"
#include "krylov/restart.h"
#include "basis/noise.h"

/* An estimate below this many times the error of one product says nothing of the true residual. */
#define ESTIMATE_FLOOR 2
/* An estimate that has stopped falling below this many times eps |Op| has been stopped by rounding errors. A
   larger one is on a plateau, which it will leave. */
#define STAGNATION_FLOOR 256

/* The largest residual whose stagnation the rounding errors or the noise of Op can explain. */
static inline PetscReal StagnationLevel(const Space *space)
{
  return STAGNATION_FLOOR * PETSC_MACHINE_EPSILON * space->norm + NOISE_IN_A_PAIR * space->noise;
}

typedef struct {
  Ritz *ritz;
  const Restart *restart; /* to learn the kind of restart, and to measure residuals through its steps */
  PetscReal *errors;      /* of each column under the user's convergence test; this is eps->errest */
  Record *records;        /* of each column */
  PetscInt ready;         /* how many leading unlocked columns look converged */

  /* Stagnation of the slowest wanted pair: see WatchForStagnation() */
  PetscReal least_residual; /* its estimated residual at its last gain */
  PetscInt64 last_gain;     /* the count of products at that time */
  PetscBool stagnant;       /* it has gone without a gain for long */
} Accuracy;

/* Sizes the records for a basis of `columns` columns, and keeps the old ones. Zero frees them. `errors` is
   the EPS's array of that length, which stays the EPS's. */
PetscErrorCode AccuracyResize(Accuracy *accuracy, PetscInt old_columns, PetscInt columns, PetscReal errors[]);

/* Forgets what is known of the unlocked columns, before they get other vectors. It also restarts the watch
   for stagnation. */
void AccuracyForget(Accuracy *accuracy);

/* Sets the error of column j, and that of its conjugate if it has one. */
void SetError(Accuracy *accuracy, PetscInt j, PetscReal error);

/* The error that the user's test gives the value in column j, if its residual in Op is `residual`. */
PetscErrorCode EstimateError(const Ritz *ritz, PetscInt j, PetscReal residual, PetscReal *error);

/* Whether that error is below the tolerance. */
PetscErrorCode MeetsTolerance(const Ritz *ritz, PetscInt j, PetscReal residual, PetscBool *meets);

/* Estimates the residual in Op of eigenvector j from the residuals of the Schur vectors. */
PetscErrorCode EigenvectorResidual(Ritz *ritz, PetscInt j, PetscReal *residual);

/* Whether the estimated residual of column j is at the level of rounding errors or noise, or has stagnated
   near it. Only a true residual test can then tell whether the pair still improves. It is also true if the
   residual is zero, or the space is exhausted, so that no step can add to it. */
PetscBool EstimateIsAtFloor(const Accuracy *accuracy, PetscInt j);

/* Whether the pair in column j is ready for the true residual test: its estimate meets the tolerance and any
   stricter demand in its record, or is at its floor. Unless it is at its floor, a Hermitian pair must also
   not seem to be a mixture of neighbouring eigenvectors. This also sets errors[j]. */
PetscErrorCode LooksConverged(Accuracy *accuracy, PetscInt j, PetscBool *converged);

/* Sets accuracy->ready, and the errors of at least the unlocked columns before `goal`. Where residuals have
   to be measured by products there are no estimates, so no pair counts as ready and no error is set. */
PetscErrorCode CountReadyPairs(Accuracy *accuracy, PetscInt goal);

/* The factor by which errors[j] must still fall to meet the tolerance, or 0 if it can fall no further. It is
   below 1 for an error that meets the tolerance. */
static inline PetscReal Excess(const Accuracy *accuracy, PetscInt j)
{
  if (EstimateIsAtFloor(accuracy, j)) return 0.0;
  return PetscMin(accuracy->errors[j], 1 / PETSC_MACHINE_EPSILON) / accuracy->ritz->space->problem->eps->tol;
}

/* Updates accuracy->stagnant after a cycle that has locked nothing. It follows the largest residual among the
   columns before `last` that are not ready, and waits at least `least_wait` products for a gain. On
   stagnation it also calls MeasureNoise(), which may take three products. */
PetscErrorCode WatchForStagnation(Accuracy *accuracy, PetscInt last, PetscInt64 least_wait);

/* The largest |V_i^H V_j| that Lanczos steps may leave by skipping reorthogonalization, without keeping the
   goal-th pair from the tolerance. It is 0 if every step must reorthogonalize. */
PetscReal AllowedOverlap(const Accuracy *accuracy, PetscInt goal);

/* The largest error among the unlocked columns before `last`, or 0 if there are none. */
PetscReal LargestError(const Accuracy *accuracy, PetscInt last);

/* Sorts the locked pairs with their errors and records, keeps the best `keep`, and drops the rest of the
   space. A conjugate pair is kept whole. */
PetscErrorCode KeepBest(Accuracy *accuracy, PetscInt keep);

#endif
