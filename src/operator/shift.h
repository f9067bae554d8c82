/* The shift of a shift-and-invert ST, which the solver borrows and gives back. */
#ifndef KSTEPEX_SHIFT_H
#define KSTEPEX_SHIFT_H

#include "operator/problem.h"

/* Sets up the ST, before SLEPc does. A singular matrix is no error here: the first solve will show it. */
PetscErrorCode ShiftSetUp(Problem *problem, PetscBool may_pick);

/* The same with no factorization, for a shift that is about to change. */
PetscErrorCode ShiftSetUpLazily(ST st);

/* Changes the shift, and the matrix of the KSP. The factorization waits for the next solve. */
PetscErrorCode ShiftSet(ST st, PetscScalar shift);

/* Whether the KSP would solve with the new matrix. A shell, a matrix of its own or a reused factor would not.
 */
PetscErrorCode SolverFollowsShift(KSP ksp, PetscBool *follows);

#endif
