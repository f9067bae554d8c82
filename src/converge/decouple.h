/* A Hermitian pair that turns up late inherits the errors of the locked ones: its coupling to them is the
   part of their residuals that points its way. Small plane rotations remove that, and improve both sides. */
#ifndef KSTEPEX_DECOUPLE_H
#define KSTEPEX_DECOUPLE_H

#include "converge/accuracy.h"

/* The relation changes only in the second order. */
PetscErrorCode DecoupleFromLocked(Accuracy *accuracy, PetscInt j, PetscBool *rotated);

/* Finds the residual of column j by a product, and decouples it first where that residual would not fall. */
PetscErrorCode MeasurePair(Accuracy *accuracy, PetscInt j);

#endif
