/* The iteration limit. Programs choose max_it with Krylov-Schur in mind, whose cycles can be longer than this
   solver's and include no search for missed eigenvalues. So the last iteration is stretched over further
   cycles, until the work that the limit was meant to allow is spent. Work is counted in Arnoldi steps. */
#ifndef KSTEPEX_LIMIT_H
#define KSTEPEX_LIMIT_H

#include "compat/petsc.h"

typedef struct {
  PetscReal allowance;     /* the work up to which the last iteration may stretch */
  PetscBool allows_checks; /* LimitAllowChecks() has been called */
  PetscBool stretching;    /* the next cycle belongs to the same iteration */
} Limit;

/* Resets the limit, and sets the allowance for max_it iterations of Krylov-Schur, of which the first stands
   for `steps` Arnoldi steps. The callers pass Plan.iteration: about Krylov-Schur's ncv, times a factor for
   blocks or two-pass Lanczos. It is 0 if the user has chosen the restart. The allowance is then zero, so that
   an iteration is one cycle, until LimitAllowChecks() raises it. */
void LimitBegin(Limit *limit, PetscInt max_it, PetscInt steps);

/* The same for a solve under way, whose allowance does not shrink. */
void LimitWiden(Limit *limit, PetscInt max_it, PetscInt steps);

/* Raises the allowance for what Krylov-Schur would not do after a solve that took `work`: refinement, the
   check for missed eigenvalues, or a new start with a better shift. Only the first call counts. */
void LimitAllowChecks(Limit *limit, PetscReal work);

/* Is called after each cycle that ends at the iteration limit. Returns whether the `work` of the solve so far
   is still below the allowance, and stores the answer in limit->stretching. The cycle that this allows runs
   in full, so it may overshoot the allowance. */
PetscBool LimitStretch(Limit *limit, PetscReal work);

#endif
