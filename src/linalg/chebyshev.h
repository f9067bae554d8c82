/* The Chebyshev polynomial T_d, for odd d. */
#ifndef KSTEPEX_CHEBYSHEV_H
#define KSTEPEX_CHEBYSHEV_H

#include "compat/petsc.h"

PetscReal ChebyshevValue(PetscInt degree, PetscReal t);

/* In Leja's order, each root is the farthest from those before it, which keeps partial products tame. */
void ChebyshevRoots(PetscInt degree, PetscReal roots[]);

#endif
