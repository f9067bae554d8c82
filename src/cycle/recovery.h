/* A pair that looked converged is not. This mends the likely cause, and gives up when that no longer helps.
 */
#ifndef KSTEPEX_RECOVERY_H
#define KSTEPEX_RECOVERY_H

#include "converge/accuracy.h"
#include "cycle/filter.h"

typedef struct {
  PetscInt stalls;        /* failures since the last that showed progress */
  PetscReal best_failure; /* the smallest residual that failed */
} Recovery;

void RecoveryReset(Recovery *recovery);
PetscErrorCode Recover(Recovery *recovery, const Verdict *failure, const Restart *restart, Filter *filter,
                       NewStart *start, PetscBool *hopeless);

#endif
