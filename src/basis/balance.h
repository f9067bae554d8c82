/* Balances a standard non-Hermitian problem during the solve, once its Ritz values show that A is badly
   scaled. With such a matrix, a number far from any eigenvalue can have a small residual in the Euclidean
   norm. */
#ifndef KSTEPEX_BALANCE_H
#define KSTEPEX_BALANCE_H

#include "basis/ritz.h"

/* Checks the last cycle for the sign of bad scaling, and tries balancing at most once in a solve. If that
   gives the basis a weighted inner product, *weighed is set, the estimate of the norm is forgotten, and the
   caller must start the space anew. */
PetscErrorCode BalanceIfBadlyScaled(const Ritz *ritz, PetscBool *weighed);

#endif
