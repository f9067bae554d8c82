/* Measures the "noise" of the ST's operator Op: the error of its products beyond rounding. A shell that takes
   finite differences has noise, and so has an inexact linear solve. No residual can be trusted below it. */
#ifndef KSTEPEX_NOISE_H
#define KSTEPEX_NOISE_H

#include "basis/space.h"

/* Sets space->noise from |Op x + Op y - Op (x + y)|/|x|, where x is column j and y is a random vector of the
   same length. That costs three products. The asymmetry of H may count as noise too. A result at the level of
   rounding, or one too large to be noise, is recorded as 0. It does nothing if the noise is known, if Op is a
   stored matrix with no linear solve, or under Davidson, which does not apply Op. */
PetscErrorCode MeasureNoise(Space *space, PetscInt j);

#endif
