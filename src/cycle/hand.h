/* A copy of the locked pairs, so that no attempt to mend them can lose them. */
#ifndef KSTEPEX_HAND_H
#define KSTEPEX_HAND_H

#include "converge/accuracy.h"

typedef struct {
  Vec vector;
  PetscScalar re, im;
  PetscReal residual, error;
  SortKey key;
  Record record;
} HeldPair;

typedef struct {
  PetscInt count;
  HeldPair *pairs;
  Panel triangle;
  PetscScalar shift;  /* of the Op that they belong to ... */
  PetscReal accuracy; /* ... and of its solves */
} Hand;

PetscErrorCode HandTake(Hand *hand, const Accuracy *accuracy);

/* Makes them the locked pairs again, of the same Op, and drops the rest of the space. */
PetscErrorCode HandRestore(const Hand *hand, Accuracy *accuracy);
PetscErrorCode HandFree(Hand *hand);

#endif
