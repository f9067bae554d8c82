/* Judges the rate of convergence by counts alone, so that runs are reproducible. */
#ifndef KSTEPEX_PACE_H
#define KSTEPEX_PACE_H

#include "compat/petsc.h"

typedef struct {
  PetscReal work, level;
} Mark;

typedef struct {
  Mark last;            /* the error when the rate was last judged */
  PetscReal last_error; /* a cycle ago */
  PetscReal origin;     /* the work at the last start */
  Mark least,
      halves[2]; /* the least error so far, and that at the last two doublings of the work since then */
  PetscBool nearly_done; /* the next cycle may be the last */
  PetscBool varied;      /* convergence is slow enough for a varied keep ... */
  PetscBool slow;        /* ... and for a change of method */
  Mark progress;         /* the logarithm of the residuals' product, when that last halved ... */
  PetscInt idle;         /* ... and the cycles since */
} Pace;

/* The space starts anew, so earlier errors say nothing of the rate. A solve's first Pace is zeros. */
void PaceRestart(Pace *pace, PetscReal work);

/* Takes in the error of the slowest wanted pair after a cycle, in a basis of `window` columns. */
void PaceUpdate(Pace *pace, PetscReal error, PetscReal tol, PetscReal work, PetscInt window);

/* Whether a method whose work is this share of the present one's would make up for a new start, at the rate
 * of the later half of the run. */
PetscBool PaysToSwitch(const Pace *pace, PetscReal tol, PetscReal share);

/* Takes in the sum of the logarithms of the wanted residuals after a cycle. */
PetscBool FallsBehind(Pace *pace, PetscReal level, PetscReal work);

/* When a cycle in a growing basis is next worth a test. It begins as zeros. */
typedef struct {
  PetscInt size, next; /* of the space at the last test, and at the next */
  PetscReal excess;    /* of the slowest error over the tolerance */
} Forecast;

void ForecastUpdate(Forecast *forecast, PetscInt size, PetscInt block, PetscReal excess);

#endif
