/* What earlier solves hand to the next one, and what that hands on. */
#ifndef KSTEPEX_RECYCLING_H
#define KSTEPEX_RECYCLING_H

#include "operator/scaling.h"

/* Each solution adds an order to the extrapolation along a parameter, until their own errors spoil it. Their
 * neighbours need fewer digits. */
enum { KEPT_SOLUTIONS = 5, KEPT_NEIGHBOURS = 2 };

typedef struct {
  BV V; /* or NULL */
  PetscInt count;
} Vectors;

struct Recycling {
  PetscBool serves; /* Davidson is to try the next solve */
  Inverse inverse;
  Vectors solutions[KEPT_SOLUTIONS];   /* eigenvectors, the latest first */
  Vectors neighbours[KEPT_NEIGHBOURS]; /* what else a method had found of use, likewise */
  Stream witness;                      /* draws the random vector that the neighbours serve ... */
  PetscBool has_witness; /* ... while nothing that is kept depends on it in a way that would blind it */

  PetscBool simple; /* a full search has found no copies */
  uint64_t solves;
  Vec units;             /* of the unknowns, as the last solve that factorized has weighed them; or NULL */
  Scaling scaling;       /* Davidson's, since that solve */
  PetscReal cold_steps;  /* that the last solve by Arnoldi has taken; or 0 */
  PetscReal spent;       /* the cost of Davidson's part in the last solve ... */
  PetscReal corrections; /* ... and of its cycles alone, which grows as the factor ages */
};

/* Makes room at the head of a list for `count` vectors like those of the model, and drops its last. */
PetscErrorCode PushVectors(Vectors list[], int length, BV model, PetscInt count);
PetscErrorCode ForgetVectors(Recycling *recycling);

#endif
