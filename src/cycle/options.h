/* The solver's own options, as the user has set them. */
#ifndef KSTEPEX_OPTIONS_H
#define KSTEPEX_OPTIONS_H

#include "restart/restart.h"

typedef struct {
  RestartOptions restart;
  PetscInt block_size, degree; /* or PETSC_DECIDE */
  PetscReal miss_probability;
  PetscBool verify, fused, fallback, quiet;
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
typedef enum {
  START_NONE,
  START_RANDOM,
  START_WANTED,  /* the sum of the wanted Ritz vectors */
  START_LEADING, /* the first of them alone */
  START_OVER,    /* the sum of all, with the locked ones unlocked */
  START_NEVER    /* no start would help */
} NewStart;

#endif
