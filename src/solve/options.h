/* The solver's own options, as the user has set them. */
#ifndef KSTEPEX_OPTIONS_H
#define KSTEPEX_OPTIONS_H

#include "restart/restart.h"

typedef struct {
  EPSKStepExMethod method;
  RestartOptions restart;
  PetscInt block_size, degree; /* or PETSC_DECIDE */
  PetscReal miss_probability;
  PetscBool verify, fused, fallback, quiet, report;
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
  START_GIVEN,   /* the user's */
  START_WANTED,  /* the sum of the wanted Ritz vectors */
  START_EXACTING /* the same, and the first pair goes on past the tolerance until it is spent */
} NewStart;

#endif
