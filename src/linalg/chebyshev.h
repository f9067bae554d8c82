/* The Chebyshev polynomial T_d. */
#ifndef KSTEPEX_CHEBYSHEV_H
#define KSTEPEX_CHEBYSHEV_H

#include "compat/petsc.h"

/* In Leja's order, each root is the farthest from those before it, which keeps partial products tame. */
void ChebyshevRoots(PetscInt degree, PetscReal roots[]);

/* A Chebyshev filter, which is at most 1 in modulus from the far end of a spectrum to a cut, and grows beyond
 * the cut. */
typedef struct {
  PetscReal far, cut, degree;
} Fit;

/* What one degree adds to acosh p at this value. Off the real axis that includes an angle. */
PetscReal FitRate(Fit fit, PetscComplex value);

/* Lowers the degree until acosh p is at most `gain` there. */
void FitLimit(Fit *fit, PetscComplex value, PetscReal gain);

#endif
