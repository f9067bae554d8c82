/* Proves that no eigenvalue near the target was missed, by counting them with Sylvester's law of inertia. */
#ifndef KSTEPEX_INERTIA_H
#define KSTEPEX_INERTIA_H

#include "basis/ranking.h"

enum { NO_COUNT = -1 };

/* Counts the eigenvalues that are nearer to the target than the goal-th locked one, and are not locked. Those
   within the errors of that value count as ties and are left out, and the result is 0 with no factorization
   if that leaves no interval. Otherwise it factorizes at one or two other shifts, and then restores the
   shift. The result is NO_COUNT unless the problem is Hermitian and shift-and-invert has a factorization that
   gives its inertia, with a shift that can move and no shell ST or deflation space. It is also NO_COUNT if
   the inertia shows fewer eigenvalues than are locked. */
PetscErrorCode CountMissing(const Ritz *ritz, PetscInt goal, PetscInt *missing);

#endif
