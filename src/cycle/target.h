/* Keeps the shift at a safe distance from the eigenvalues. One that nearly touches it makes a value of Op so
   large that its rounding errors drown the others. */
#ifndef KSTEPEX_TARGET_H
#define KSTEPEX_TARGET_H

#include "cycle/options.h"

/* Moves the shift if the first `goal` Ritz values call for it, and then asks for START_OVER. It is quicker to
   do so if a pair has `failed` its confirmation. */
PetscErrorCode ReviewShift(const Ritz *ritz, PetscInt goal, PetscBool failed, NewStart *start);

#endif
