/* How far apart Ritz values are in the contest for being wanted. */
#ifndef KSTEPEX_RANK_H
#define KSTEPEX_RANK_H

#include "space/spectrum.h"

/* The magnitude that ranks column j, where both ends of the spectrum compete. */
PetscReal Magnitude(const Ritz *ritz, PetscInt j);
PetscBool AreOpposite(const Ritz *ritz, PetscInt a, PetscInt b);
PetscReal Distance(const Ritz *ritz, PetscInt a, PetscInt b);

/* The column of the goal-th best locked value, which any newcomer must beat. */
PetscErrorCode FindCutoff(const Ritz *ritz, PetscInt goal, PetscInt *cutoff);

/* How near to the locked value in column j another must be for the two to count as equal. */
PetscReal TieWidth(const Ritz *ritz, PetscInt j);

/* Whether the value in column j is better than the cutoff, and no tie. */
PetscErrorCode Displaces(const Ritz *ritz, PetscInt j, PetscInt goal, PetscBool *displaces);

/* Every eigenvalue of a Hermitian Op that would displace the cutoff is below `lower` or above `upper`. A side
   with none is at PETSC_MAX_REAL in modulus. */
typedef struct {
  PetscBool known;
  PetscReal lower, upper;
} Frontier;

PetscErrorCode FindFrontier(const Ritz *ritz, const Spectrum *seen, PetscInt goal, Frontier *frontier);

/* The values nearest to a point outside the spectrum are extreme ones. Otherwise this is problem->end. */
SpectrumEnd ApparentEnd(const Space *space, const Spectrum *seen);

#endif
