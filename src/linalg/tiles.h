/* The products of a tall matrix with a narrow block, for some rows that stay in cache. A BLAS would first
   copy the tall one, which costs as much as the arithmetic. */
#ifndef KSTEPEX_TILES_H
#define KSTEPEX_TILES_H

#include "linalg/kernels.h"
#include "linalg/lanes.h"

/* dots(k, t) += V_i^H X_t for the k-th selected column i. */
void TileDots(LaneCode code, Panel V, Selection selected, Panel X, PetscInt targets, Panel dots);

/* sums_t = the sum over the inputs i of V_i mix(i, t). They are no columns of V. */
void TileCombine(LaneCode code, Panel V, Selection inputs, Panel mix, PetscInt outputs, Panel sums);

#endif
