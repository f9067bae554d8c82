/* Purification replaces an approximate eigenvector x of the ST's operator Op by Op x/theta, where theta is
   its Ritz value. For a dominant theta, that damps the errors which a product with A would magnify, and
   removes any part in the null space of B.

   After compression, the Arnoldi relation is Op V = V T + N R, where N is the next block and R is its rows of
   H. So the purified Schur vectors are Op V T^-1 = V + N G, with G T = R, and they need no product. G is
   ritz->correction. */
#ifndef KSTEPEX_PURIFY_H
#define KSTEPEX_PURIFY_H

#include "basis/ritz.h"

/* Tells whether purification helps the pair at j. It does not if Op is A - shift I or A, under harmonic
   extraction, or if the value is zero or smaller in modulus than the last of the sorted Ritz values, whose
   errors Op would then magnify. */
PetscBool GainsFromPurifying(const Ritz *ritz, PetscInt j);

/* Computes the columns of G for the pair at j. Those of the unlocked pairs before it must be set. Entries are
   zero where purification would not help, or would change the vector too much. The basis is not changed. */
void PlanPurification(Ritz *ritz, PetscInt j);

/* Purifies the columns [locked, end) as planned, by rotating them with the next block, which keeps the basis
   orthonormal. The Arnoldi relation still holds for the later columns. It no longer does for these, so the
   caller must lock them. This overwrites DOT. */
PetscErrorCode CommitPurification(Ritz *ritz, PetscInt end);

/* Purifies the locked pair at j by an actual product with Op, which also removes the rounding errors that the
   relation does not show. The caller must then do the same for all later locked pairs, to make them
   orthogonal to this one again. The pair's columns of T and its residuals are set from the product, so they
   describe the vectors before purification. This overwrites column `count`, the work vectors, DOT and MIX. */
PetscErrorCode PurifyByProduct(Ritz *ritz, PetscInt j);

#endif
