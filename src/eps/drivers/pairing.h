/* The right eigenvectors and the left ones come from separate solves. This file matches them. */
#ifndef KSTEPEX_PAIRING_H
#define KSTEPEX_PAIRING_H

#include "eps/drivers/mode.h"

/* What the two solves have found. The right pairs themselves are the results of the EPS. */
typedef struct {
  PetscInt right_count, left_count;
  const Record *records; /* how each right pair was graded */
  Mode *left;            /* the solutions of A^T y = lambda B^T y; the pairing overwrites them */
  PetscReal tolerance;   /* the tolerance with which both solves ran */
  PetscReal typical;     /* the size of a typical eigenvalue, as a scale for those that are zero */
} Sides;

/* How well the two solves agree. The "left error" of a pair is the user's convergence test, applied to the
   residual of the left vector with the eigenvalue of the right solve. */
typedef struct {
  PetscReal excess; /* the largest left error that tighter solves could lower, over the user's tolerance */
  PetscInt matched; /* the number of leading results whose left vectors are good enough to return */
  PetscBool lacks_vectors; /* some result has no suitable left vector, so more of those are needed */
} Pairing;

/* Finds the left eigenvector of each result, and stores it with length 1 in the same column of eps->W. Raises
   the error estimate of each result to its left error, if that is larger. A result with no partner is no
   error: it sets `lacks_vectors`, and its column of eps->W is not filled. */
PetscErrorCode PairLeftVectors(EPS eps, const Sides *sides, Pairing *pairing);

#endif
