#include "space/problem.h"

/* Steps of the power method. The first gives the root mean square of the singular values, and the others
   find a large one that stands alone. */
enum { NORM_STEPS = 3 };

PetscErrorCode MatrixNorm(Mat M, PetscReal *norm)
{
  PetscBool known = PETSC_FALSE;
  Vec x[2];

  PetscFunctionBegin;
  *norm = 1.0;
  if (!M) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatHasOperation(M, MATOP_NORM, &known));
  if (known) {
    PetscCall(MatNorm(M, NORM_INFINITY, norm));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(MatCreateVecs(M, &x[0], &x[1]));
  PetscCall(VecSetRandom(x[0], NULL));
  PetscCall(VecShift(x[0], -0.5));
  PetscCall(VecNormalize(x[0], NULL));
  for (PetscInt step = 0; step<NORM_STEPS && * norm> 0.0; step++) {
    PetscCall(MatMult(M, x[step % 2], x[1 - step % 2]));
    PetscCall(VecNormalize(x[1 - step % 2], norm));
  }
  PetscCall(VecDestroy(&x[0]));
  PetscCall(VecDestroy(&x[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
