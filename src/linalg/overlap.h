/* Estimates how far the three-term recurrence has drifted from orthogonality, without looking (Simon, 1984).
   The overlaps omega(i, j) of the vectors obey the recurrence too, and each relation's error feeds them.

   The projected matrix is diagonal before column `hub`, where a restart has kept Ritz vectors that couple to
   the hub alone, and tridiagonal from there. Phases do not matter, so all of this is real. */
#ifndef KSTEPEX_OVERLAP_H
#define KSTEPEX_OVERLAP_H

#include "compat/petsc.h"

typedef struct {
  PetscInt length, hub;
  PetscReal *diagonal, *coupling; /* of each column: to the hub, or from there on to the next column */
  PetscReal *leak;                /* the error of each column's relation */
  PetscReal *current, *previous;  /* the overlaps of the last two vectors with the columns before them */
} Overlaps;

PetscErrorCode OverlapsResize(Overlaps *overlaps, PetscInt length);

/* Both of the last two vectors are orthogonal to rounding. */
void OverlapsClear(Overlaps *overlaps);

/* Steps from column j, whose entries are set, to the new column j + 1. Returns its largest overlap. */
PetscReal OverlapsStep(Overlaps *overlaps, PetscInt j);

#endif
