/* Makes the factorization behind a KSP, and asks it for its size and its inertia. */
#ifndef KSTEPEX_FACTOR_H
#define KSTEPEX_FACTOR_H

#include "linalg/cost.h"
#include "operator/direct.h"

enum { NO_INERTIA = -1 };

/* The inertia may miscount an eigenvalue that differs from the shift by less than this share of it. */
#define INERTIA_BLUR 1e-10

/* KSPSetUp(), with more workspace if MUMPS asks for it. A singular matrix is no error: most packages leave
   that to the next solve, and where one raises an error, *refused is set and there is no factor. */
PetscErrorCode Factorize(KSP ksp, PetscBool *refused);

/* The entries of the factor on all ranks, or 0 if there is none. */
PetscErrorCode FactorEntries(KSP ksp, double *entries);
/* What that factor has cost, and what a solve with it does. */
PetscErrorCode PriceFactor(KSP ksp, Prices *prices);

/* What the package says of its failure; or nothing. */
PetscErrorCode DescribeFactorFailure(KSP ksp, char text[], size_t length);

/* Whether the KSP has a Cholesky factorization that gives its inertia. */
PetscErrorCode CanCount(KSP ksp, PetscBool *can);

/* The number of negative eigenvalues of the KSP's matrix, or NO_INERTIA. It must follow ShiftSet(). */
PetscErrorCode FactorInertia(KSP ksp, PetscInt *negative);

/* Solves with the transposed matrix for a whole block, where the KSP is MUMPS alone. */
PetscErrorCode CanSolveBlockTransposed(KSP ksp, PetscBool *can);
PetscErrorCode SolveBlockTransposed(KSP ksp, Mat B, Mat X);

#endif
