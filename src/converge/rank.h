/* How far apart Ritz values are in the contest for being wanted. */
#ifndef KSTEPEX_RANK_H
#define KSTEPEX_RANK_H

#include "space/ritz.h"

/* The magnitude that ranks column j, where both ends of the spectrum compete. */
PetscReal Magnitude(const Ritz *ritz, PetscInt j);
PetscBool AreOpposite(const Ritz *ritz, PetscInt a, PetscInt b);
PetscReal Distance(const Ritz *ritz, PetscInt a, PetscInt b);

/* Whether the value in column j is better than a locked one, by more than the latter's error. */
PetscErrorCode Displaces(const Ritz *ritz, PetscInt j, PetscBool *displaces);

#endif
