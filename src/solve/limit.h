/* The iteration limit. Programs choose it with Krylov-Schur in mind, whose cycles are longer than ours and
   include no search for missed values. So the last iteration stretches over further cycles, until the
   work that the limit was meant to allow is spent. */
#ifndef KSTEPEX_LIMIT_H
#define KSTEPEX_LIMIT_H

#include "compat/petsc.h"

typedef struct {
  PetscReal allowance; /* the work up to which the last iteration may stretch */
  PetscBool allows_checks;
  PetscBool stretching; /* the next cycle belongs to the same iteration */
} Limit;

/* For max_it iterations of Krylov-Schur with a basis of ncv. With ncv 0, an iteration is always one cycle. */
void LimitBegin(Limit *limit, PetscInt max_it, PetscInt ncv);

/* The same for a solve under way, whose allowance does not shrink. */
void LimitWiden(Limit *limit, PetscInt max_it, PetscInt ncv);
/* Krylov-Schur would have stopped after so much work. Our own checks, and mending what they find, need
   some more. Only the first call counts. */
void LimitAllowChecks(Limit *limit, PetscReal work);

/* The limit is reached. Returns whether the solve may go on all the same. */
PetscBool LimitStretch(Limit *limit, PetscReal work);

#endif
