/* The factorization behind a KSP, where it has one. */
#ifndef KSTEPEX_FACTOR_H
#define KSTEPEX_FACTOR_H

#include "compat/petsc.h"
#include <petscksp.h>

enum { NO_INERTIA = -1 };

/* The number of negative eigenvalues of the KSP's matrix, or NO_INERTIA if its factorization cannot tell. */
PetscErrorCode FactorInertia(KSP ksp, PetscInt *negative);

/* The KSP has a new matrix. Readies the factorization for it, with the settings that it had. */
PetscErrorCode RenewFactor(KSP ksp);

#endif
