/* In a parameter study (-eps_kstepex_sequence), each solve starts from what the earlier ones have left. A
   Recycling holds that: a factor, vectors, scalings and measured costs. It outlives the EPS. */
#ifndef KSTEPEX_RECYCLING_H
#define KSTEPEX_RECYCLING_H

#include "operator/scaling.h"

/* How many solves leave their eigenvectors, and how many leave their other vectors. Each set of eigenvectors
   adds an order to the extrapolation along the parameter, until their own errors spoil it. The other vectors
   need fewer digits, so a lower order does for them. */
enum { KEPT_SOLUTIONS = 5, KEPT_NEIGHBOURS = 2 };

/* The vectors that one solve has left, in the first `count` columns of V. With none, V is NULL. */
typedef struct {
  BV V;
  PetscInt count;
} Vectors;

struct Recycling {
  PetscBool tries_davidson; /* the next solve is to try block Davidson, from the vectors kept here */
  Inverse inverse;          /* its factor may be that of an earlier pencil, and is then a preconditioner */
  Vectors solutions[KEPT_SOLUTIONS]; /* the eigenvectors of the last solves, the latest first */
  /* Other vectors that the last solves found useful, chiefly those of the nearest unwanted values. */
  Vectors neighbours[KEPT_NEIGHBOURS];

  /* Davidson's check for missed eigenvalues solves linear systems with a random test vector, and keeps
     solutions of them among the neighbours. The next solve gains from those if it draws the same vector. */
  Stream test_vector_source; /* draws that test vector */
  /* The test vector may be used again. It may not once it has brought in a wanted eigenvector, since it
     cannot show a second copy of that eigenvalue. */
  PetscBool has_test_vector;

  PetscBool simple; /* a full search has found no multiple eigenvalue, so later searches may be cut short */
  uint64_t solves;  /* the number so far, which gives each solve random vectors of its own */
  Vec units;       /* of the unknowns (see pencil.h), as the last solve that factorized found them; or NULL */
  Scaling scaling; /* Davidson's equilibration, which is kept until another method ends a solve */
  PetscReal cold_steps; /* the products with Op in the last solve that another method ended; or 0 */

  /* Costs in the last solve, in the unit of linalg/cost.h */
  PetscReal spent; /* of Davidson's cycles and of importing its start vectors, with no factorization */
  PetscReal cost_of_cycles; /* of Davidson's cycles alone, which grows as the factor gets out of date */
};

/* Drops the last set of a list of `length` sets, and moves the others back. The new first set has `count`
   columns like those of `model`, with the Euclidean inner product. The caller fills them. With a `length` of
   1, this replaces the first set and leaves any others. */
PetscErrorCode PushVectors(Vectors list[], int length, BV model, PetscInt count);

/* Frees the vectors, the units and the scaling. The inverse stays. */
PetscErrorCode ForgetVectors(Recycling *recycling);

#endif
