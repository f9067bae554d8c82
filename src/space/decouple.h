/* A Hermitian pair that turns up late inherits the errors of the locked ones: its coupling to them is the
   part of their residuals that points its way. Small plane rotations remove that, and improve both sides. */
#ifndef KSTEPEX_DECOUPLE_H
#define KSTEPEX_DECOUPLE_H

#include "space/ritz.h"

/* Of the rotation that frees column j from the locked column i, or 0 where none should be made. */
PetscScalar DecouplingTangent(const Ritz *ritz, PetscInt i, PetscInt j);

/* The relation changes only in the second order. The opposite tangent undoes it. */
PetscErrorCode RotateColumns(Basis *basis, PetscInt i, PetscInt j, PetscScalar tangent);

#endif
