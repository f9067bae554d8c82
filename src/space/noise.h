/* The noise of an operator that is not exactly linear: a finite difference, or an iterative solve. */
#ifndef KSTEPEX_NOISE_H
#define KSTEPEX_NOISE_H

#include "space/space.h"

/* Raises space->noise to |Op x + Op y - Op (x + y)|, for column j and the last one, at the cost of three
   products. It does nothing for an operator that is known to be exact. */
PetscErrorCode MeasureNoise(Space *space, PetscInt j);

/* The same, unless it is known, for a space that keeps its relation. Three products can miss most of the
   noise, since an iterative solve is nearly exact on an eigenvector. So once they have shown some, the
   asymmetry of the relation, which has seen many more, counts too. */
PetscErrorCode MeasureNoiseOfRelation(Space *space, PetscInt j);

/* For a space that has just been started. A relative error vanishes on a null vector, and an old space may
   hold nothing else, so this takes a random one. */
PetscErrorCode MeasureNoiseAtRandom(Space *space);

#endif
