/* Sets up a shift-and-invert ST that we have borrowed. */
#ifndef KSTEPEX_SHIFT_H
#define KSTEPEX_SHIFT_H

#include "operator/loan.h"
#include "operator/problem.h"

/* Sets up the ST, before SLEPc does. A singular matrix is no error here: the first solve will show it. */
PetscErrorCode ShiftSetUp(Problem *problem, PetscBool may_pick);

/* The same with no factorization, for a shift that is about to change. */
PetscErrorCode ShiftSetUpLazily(ST st);

/* Whether the KSP would solve with the new matrix. A shell, a matrix of its own or a reused factor would not.
 */
PetscErrorCode SolverFollowsShift(KSP ksp, PetscBool *follows);

#endif
