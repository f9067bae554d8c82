/* Keeps the shift at a safe distance from the eigenvalues. One that nearly touches it makes a value of Op so
   large that its rounding errors drown the others. */
#ifndef KSTEPEX_TARGET_H
#define KSTEPEX_TARGET_H

#include "subspace/ritz.h"

/* Moves the shift if the first `goal` Ritz values call for it, and then the space is void. It is quicker
   to do so if a pair has `failed` its audit. */
PetscErrorCode ReviewShift(const Ritz *ritz, PetscInt goal, PetscBool failed, PetscBool *moved);

/* Whether ReviewShift() would move it with no failure. */
PetscBool ShiftIsHopeless(const Ritz *ritz, PetscInt goal);

#endif
