/* The residuals of the wanted pairs, in the user's pencil and under the user's test. */
#ifndef KSTEPEX_DAVIDSON_PAIRS_H
#define KSTEPEX_DAVIDSON_PAIRS_H

#include "method/davidson/extraction.h"
#include "method/method.h"

typedef struct {
  PetscReal residual; /* of the eigenvector, in the units of an eigenvalue */
  PetscReal error;
  PetscReal excess; /* the factor by which the residual must still fall, and 1 or less once it need not */
  PetscReal least;  /* residual so far ... */
  PetscInt idle;    /* ... and the cycles since */
  PetscBool active; /* the Schur vector needs a correction */
} Pair;

typedef struct {
  Pair *of;              /* each column */
  PetscReal rounding[2]; /* of a product of A, and of B, with a wanted vector of length 1 */
  PetscInt patience;     /* idle cycles that show a plateau */
  Panel gram, eigenvector;
} Pairs;

PetscErrorCode PairsBegin(Pairs *pairs, PetscInt most);
PetscErrorCode PairsFree(Pairs *pairs);

PetscErrorCode MeasureRounding(Pairs *pairs, const Extraction *e);

/* C becomes the coefficients of the residuals in W. */
void PlanResiduals(const Extraction *e, Panel C);

/* R holds those residuals. */
PetscErrorCode JudgePairs(Pairs *pairs, const Extraction *e, Panel R);

/* Puts the values, their Schur form and their errors where the loop reads those of Op. */
PetscErrorCode ShowPairs(const Pairs *pairs, const Extraction *e, const Task *task);

#endif
