/* A pair that looked converged is not. This mends the likely cause, and gives up when that no longer helps.
 */
#ifndef KSTEPEX_RECOVERY_H
#define KSTEPEX_RECOVERY_H

#include "converge/accuracy.h"
#include "cycle/filter.h"

typedef struct {
  Accuracy *accuracy;
  Filter *filter;
  PetscInt stalls;             /* failures since the last that showed progress */
  PetscReal best_failure;      /* the smallest residual that failed */
  PetscReal best_error;        /* the smallest that a cycle has ended with ... */
  PetscInt idle_cycles;        /* ... and how long ago */
  PetscBool locked_are_coarse; /* the solves have been tightened since they were locked */
} Recovery;

/* With no pair locked yet, and whenever one is. */
void RecoveryBegin(Recovery *recovery);
void RecoveryReset(Recovery *recovery);

/* *start is START_NEVER when nothing is left to try. */
PetscErrorCode Recover(Recovery *recovery, const Verdict *failure, PetscInt goal, NewStart *start);

/* After a new start. If a failure led to it, the operator may be noisier than it has seemed. */
PetscErrorCode RecoveryInspectStart(const Recovery *recovery);

/* Noise can keep an error from falling, so that no pair is ever tried: where residuals are measured, and
   where it splits a multiple eigenvalue. */
PetscErrorCode WatchForNoise(Recovery *recovery, PetscReal error);

#endif
