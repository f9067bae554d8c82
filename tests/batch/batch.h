/* test-batch: many solves in one process, for the tests that judge them in Python. */
#ifndef KSTEPEX_BATCH_H
#define KSTEPEX_BATCH_H

#include "../../examples/solve/solve.h"

#define WORLD PETSC_COMM_WORLD

/* The operators that programs hide behind a shell. */
typedef struct {
  Mat matrix;
  KSP ksp;
  Vec work;
  PetscReal noise;
  PetscRandom random;
} Disguise;

/* Sets the operators of the EPS, with A hidden as -disguise says:
     shell      exact products
     noisy      products with a random error of -noise times their length
     mffd       MatMFFD, on a nonlinear function whose Jacobian is A
     inverse    products by A^-1, from a KSP with the relative tolerance -noise
     st         A as it is, and a shell ST that applies A^-1 so
     blind_st   the same over a matrix with no product */
PetscErrorCode SetDisguisedOperators(EPS eps, Mat A, Mat B, Disguise *disguise);
PetscErrorCode DestroyDisguise(Disguise *disguise);

#endif
