/* How a space grows, and how a residual is measured in it. */
#ifndef KSTEPEX_STEPS_H
#define KSTEPEX_STEPS_H

#include "space/ritz.h"

typedef struct Steps Steps;

typedef struct {
  /* The steps leave f(Op) V = V H, from which residuals can be read. */
  PetscBool leaves_relation;
  /* Multiplies the next block and appends the one after it. */
  PetscErrorCode (*advance)(Steps *, const Ritz *);
  /* Optional: makes the next block fit to be kept over a restart. */
  PetscErrorCode (*finish)(Steps *);
  /* Recomputes T(:, j), the eigenvalue and the residual of a Schur vector with one product. */
  PetscErrorCode (*measure)(Steps *, Ritz *, PetscInt j);
  /* Appends the residual that measure has just found to the next block. */
  PetscErrorCode (*append_residual)(Steps *, PetscInt j);
} StepsKind;

struct Steps {
  const StepsKind *kind;
  Space *space;
  PetscScalar *column;             /* the coefficients of one product */
  PetscScalar *measured_column;    /* ... and of the one that measure made */
  PetscReal measured_norm;         /* of the vector that it left in column `count` */
  PetscScalar *block_coefficients; /* columns x block, for a block that lost rank */
  PetscReal *lane_shift;           /* the Ritz value that each column of a preconditioned block follows */
  BV block_products;
};

extern const StepsKind ArnoldiSteps, PreconditionedSteps;

PetscErrorCode StepsResize(Steps *steps, PetscInt columns);

#endif
