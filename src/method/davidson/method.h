/* Block Davidson on the pencil, with any rough inverse of A - sigma B. */
#ifndef KSTEPEX_DAVIDSON_METHOD_H
#define KSTEPEX_DAVIDSON_METHOD_H

#include "method/method.h"
#include "operator/recycling.h"

extern const Method DavidsonMethod;

/* The most columns that the witness adds to a block, and that it keeps over a restart. */
enum { WITNESS_BLOCK = 4, WITNESS_KEEP = 12 };

/* A space that starts from earlier solves holds all that they have left, and a few blocks more. With many
 * pairs the dense work outweighs the oldest solutions. */
static inline PetscInt RecyclingCapacity(PetscInt nev)
{
  return PetscMin((KEPT_SOLUTIONS + 1) * nev, 3 * nev + 60) + KEPT_NEIGHBOURS * WITNESS_KEEP +
         4 * WITNESS_BLOCK;
}

/* About the least that a solve from those costs. */
PetscReal CostOfBestWarmSolve(const Costs *costs, PetscInt nev);
/* About what a solve from nothing costs, with the preconditioner of an iterative solver. */
PetscReal CostOfDavidson(const Costs *costs, PetscInt nev, const Dimensions *dimensions);
/* The most pairs that it shows: the wanted ones, and some that tie with the last. */
static inline PetscInt MostWanted(PetscInt nev, PetscInt capacity)
{
  return PetscMin(nev + WITNESS_KEEP / 2, PetscMax(capacity / 2, nev + 1));
}

#endif
