/* An unknown is "massless" if its column of B is zero, as for a pressure or under lumped masses. Neither the
   B inner product nor Op = (A - shift B)^-1 B reads its entries, so nothing holds back the rounding errors in
   them. Each Arnoldi step divides those by the norm of its remainder, which is tiny near a breakdown, so a
   few multiple eigenvalues are enough to make them overflow. */
#ifndef KSTEPEX_MASSLESS_H
#define KSTEPEX_MASSLESS_H

#include "basis/space.h"

/* If the last basis vector has huge entries, this zeroes the massless entries of all unlocked and parked
   columns. H and the orthogonality are not affected. The Ritz vectors then need a product with Op to restore
   those entries, as they would have without this call, and refinement makes that product. */
PetscErrorCode KeepMasslessEntriesInRange(Space *space);

/* Tells whether a refused pair may owe its errors to massless entries, which one product with Op restores. */
static inline PetscBool MayHaveMasslessErrors(const Problem *problem)
{
  return (PetscBool)(problem->inverted && MayHaveSingularB(problem));
}

#endif
