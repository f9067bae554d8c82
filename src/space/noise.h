/* The noise of an operator that is not exactly linear: a finite difference, or an iterative solve. */
#ifndef KSTEPEX_NOISE_H
#define KSTEPEX_NOISE_H

#include "space/space.h"

/* Raises space->noise to |Op x + Op y - Op (x + y)|, for column j and the last one, at the cost of three
   products. It does nothing for an operator that is known to be exact. */
PetscErrorCode MeasureNoise(Space *space, PetscInt j);

#endif
