/* Columns of a BV as a dense matrix with no gaps. A BV may pad its columns, and the block solves of CHOLMOD
   and MUMPS take them to follow each other. */
#ifndef KSTEPEX_PACKING_H
#define KSTEPEX_PACKING_H

#include "compat/petsc.h"
#include <slepcbv.h>

/* Copies so many columns into a new matrix, which lies in `storage` unless that is NULL. */
PetscErrorCode PackColumns(BV V, PetscInt first, PetscInt count, PetscScalar storage[], Mat *packed);
PetscErrorCode UnpackColumns(Mat packed, BV V, PetscInt first);

#endif
