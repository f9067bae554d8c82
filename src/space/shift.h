/* The shift of a shift-and-invert ST, which the solver borrows and gives back. */
#ifndef KSTEPEX_SHIFT_H
#define KSTEPEX_SHIFT_H

#include "space/problem.h"

/* Sets up the ST, before SLEPc does. A singular matrix is no error here: the first solve will show it. */
PetscErrorCode ShiftSetUp(ST st);

/* Changes the shift, and the matrix of the KSP. The factorization waits for the next solve. */
PetscErrorCode ShiftSet(ST st, PetscScalar shift);

enum { NO_INERTIA = -1 };

/* The number of negative eigenvalues of A - shift B, or NO_INERTIA if the KSP's factorization cannot tell. */
PetscErrorCode ShiftInertia(ST st, PetscInt *negative);

/* The size of a typical eigenvalue, from the diagonals. Unlike a norm, it ignores penalty entries. */
PetscErrorCode TypicalEigenvalue(const Problem *problem, PetscReal *size);

#endif
