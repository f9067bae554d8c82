/* The solver's own options, as the user has set them. */
#ifndef KSTEPEX_OPTIONS_H
#define KSTEPEX_OPTIONS_H

#include "restart/restart.h"

typedef struct {
  RestartOptions restart;
  PetscInt block_size, degree;
  PetscBool verify, fused;
} Options;

static inline PetscBool IsAuto(const Options *options)
{
  return (PetscBool)(options->restart.extrapolation == EPS_KSTEPEX_AUTO);
}

static inline PetscBool UsesPaperRule(const Options *options)
{
  return (PetscBool)(!IsAuto(options) && options->restart.extrapolation != EPS_KSTEPEX_OPTIMAL);
}

/* What a part may ask of the loop: to drop the space before the next cycle, and start from these vectors. */
typedef enum { START_NONE, START_RANDOM, START_WANTED, START_LEADING } NewStart;

#endif
