/* Multiple eigenvalues, without a verification.

   A Krylov space holds one direction of each eigenspace, so a second copy of an eigenvalue grows out of
   rounding errors or not at all. A "seed" gives it a start: one product gets a random error that is far
   above rounding and still well below the tolerance. */
#ifndef KSTEPEX_COPIES_H
#define KSTEPEX_COPIES_H

#include "converge/accuracy.h"

/* The relative size of a seed before the first cycle, and after a later one; or 0 for none. */
PetscReal FirstSeed(const Accuracy *accuracy, PetscInt goal);
PetscReal LaterSeed(const Accuracy *accuracy, PetscInt goal);

/* Whether two locked values, better than the worst, are copies. Single vectors find those by luck, so
   there may be more. */
PetscErrorCode HasCopies(const Ritz *ritz, PetscBool *has_copies);

#endif
