/* What earlier solves hand to the next one, and what that hands on. */
#ifndef KSTEPEX_RECYCLING_H
#define KSTEPEX_RECYCLING_H

#include "operator/rough.h"

/* Each solution adds an order to the extrapolation along a parameter, until their own errors spoil it. Their
 * neighbours need fewer digits. */
enum { KEPT_SOLUTIONS = 5, KEPT_NEIGHBOURS = 2 };

/* This rank's rows of some vectors. */
typedef struct {
  Panel vectors;
  PetscInt count;
} Vectors;

struct Recycling {
  PetscBool serves; /* Davidson is to try the next solve */
  KeptFactor factor;
  Vectors solutions[KEPT_SOLUTIONS];   /* eigenvectors, the latest first */
  Vectors neighbours[KEPT_NEIGHBOURS]; /* what else a method had found of use, likewise */
  uint64_t witness;                    /* the number of the random vector that the neighbours serve */
  uint64_t solves;
  PetscReal spread; /* of the units, as the last solve that factorized has found it */
  PetscReal cold;   /* the work of a solve with a new factor and no vectors, in that factor's prices; or 0 */
  PetscReal spent;  /* by Davidson in the last solve, as a share of that */
};

/* Makes room at the head of a list for `count` vectors, and drops its last. */
PetscErrorCode PushVectors(Vectors list[], int length, PetscInt rows, PetscInt count);
PetscErrorCode ForgetVectors(Recycling *recycling);

#endif
