/* A backward error that a change of units does not move: that of the pencil whose rows and columns have been
   scaled to length one (Ruiz's equilibration). Products with random vectors show those lengths, so it works
   for every format. */
#ifndef KSTEPEX_SCALING_H
#define KSTEPEX_SCALING_H

#include "operator/problem.h"
#include "linalg/random.h"

typedef struct {
  Vec rows, columns; /* the factors; NULL until they are first needed */
  PetscReal modulus; /* they are for A - lambda B with |lambda| near this ... */
  PetscReal mass;    /* ... and then no scaled row of B is longer than this */
} Scaling;

/* Makes the factors fit |lambda| = modulus. Unless it is thorough, it makes one pass. */
PetscErrorCode Equilibrate(Scaling *scaling, const Problem *problem, PetscReal modulus, PetscBool thorough);
/* The same for the rows alone, given the factors of the columns. NULL leaves those as they are. */
PetscErrorCode EquilibrateRows(Scaling *scaling, const Problem *problem, PetscReal modulus, Vec columns);
/* The diagonal U for which the rows and columns of U^-1 A U are of like length. A needs a transposed product.
 */
PetscErrorCode Balance(const Problem *problem, Vec *units);
/* Another reference to the same factors. */
PetscErrorCode ScalingShare(const Scaling *scaling, Scaling *copy);
PetscErrorCode ScalingFree(Scaling *scaling);

#endif
