/* Picks the factorization for shift-and-invert, where the user has left it to SLEPc's default. */
#ifndef KSTEPEX_PACKAGE_H
#define KSTEPEX_PACKAGE_H

#include "operator/problem.h"

/* Whether nobody has said how the ST is to solve. Ask before SLEPc fills in its default. */
PetscErrorCode SolverIsUnnamed(ST st, PetscBool *unnamed);

/* Whether no call or option has since changed what SLEPc filled in for this ST, or for one like it. */
PetscErrorCode SolverIsStillDefault(ST st, KSP ksp, PetscBool *still);

/* For an ST that has formed its matrix, and whose solver was unnamed. Sets problem->picked, unless a call or
   an option has since made a choice. */
PetscErrorCode PickFactorization(Problem *problem);

/* CHOLMOD was picked in the hope of a definite matrix, or PETSc's LU in the hope of one that needs no
   pivoting, and has failed. This picks the next best. */
PetscErrorCode PickAnother(const Problem *problem, PetscBool *changed);

/* Whether the ST's solver gives inertia, and whether it would if its LU became a Cholesky */
PetscErrorCode GivesInertia(EPS eps, PetscBool *gives, PetscBool *could);

/* Puts one of our own that does in its place. */
PetscErrorCode PickCholesky(EPS eps, PetscBool unnamed);

#endif
