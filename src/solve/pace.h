/* Judges the rate of convergence by counts alone, so that runs are reproducible. */
#ifndef KSTEPEX_PACE_H
#define KSTEPEX_PACE_H

#include "compat/petsc.h"

typedef struct {
  PetscInt64 since; /* the product count when `error` was recorded */
  PetscReal error;
  PetscReal last_error;  /* a cycle ago */
  PetscBool nearly_done; /* the next cycle may be the last */
  PetscBool varied;      /* convergence is slow enough for a varied keep ... */
  PetscBool slow;        /* ... and for a change of method */
} Pace;

void PaceBegin(Pace *pace);

/* The space starts anew, so earlier errors say nothing of the rate. */
void PaceRestart(Pace *pace, PetscInt64 products);

/* Takes in the error of the slowest wanted pair after a cycle, in a basis of `window` columns. */
void PaceUpdate(Pace *pace, PetscReal error, PetscReal tol, PetscInt64 products, PetscInt window);

/* When a long cycle is next worth a test. It begins as zeros. */
typedef struct {
  PetscInt size, next; /* of the space at the last test, and at the next */
  PetscReal excess;    /* of the slowest error over the tolerance */
} Forecast;

void ForecastUpdate(Forecast *forecast, PetscInt size, PetscInt block, PetscReal excess);

#endif
