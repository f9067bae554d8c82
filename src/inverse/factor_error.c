/* A step of iterative refinement with an approximate factor F of P multiplies the error by

     E = I - F^-1 P.

   This file estimates the modulus of the TEST_BLOCK-th largest eigenvalue of E, by subspace iteration from
   random vectors. The few larger ones do little harm, since Davidson's method soon has their eigenvectors in
   its search space.

   The iteration works on C^-1 E C, where the diagonal matrix C is the column scaling of the factor's
   equilibration. So the norms do not depend on the units of the unknowns. */
#include "inverse/factor_error.h"
#include "linalg/packing.h"
#include "linalg/random.h"

/* The number of vectors, and the most steps. Each step costs one solve with the block. */
enum { TEST_BLOCK = 8, TEST_STEPS = 2 };

/* Replaces X by C X, or by C^-1 X if `divides` is set. X has no gaps between its columns. */
static PetscErrorCode ScaleUnknowns(const Factor *factor, PetscBool divides, Mat X)
{
  const PetscReal *scales = MumpsColumnScales(factor->mumps);
  PetscInt rows, count;
  PetscScalar *x;

  PetscFunctionBegin;
  PetscCall(MatGetLocalSize(X, &rows, NULL));
  PetscCall(MatGetSize(X, NULL, &count));
  PetscCall(MatDenseGetArray(X, &x));
  for (size_t j = 0; j < (size_t)count; j++)
    for (PetscInt i = 0; i < rows; i++) x[i + j * (size_t)rows] *= divides ? 1 / scales[i] : scales[i];
  PetscCall(MatDenseRestoreArray(X, &x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes one step of subspace iteration: it multiplies V by C^-1 E C, and orthonormalizes the columns in turn.
   *length is the length of the last column before its normalization. A column whose length is zero, Inf or
   NaN ends the step, and gives that length. */
static PetscErrorCode IterateOnError(const Factor *factor, Mat P, BV V, PetscReal *length)
{
  Mat X, products;
  Vec v, correction;

  PetscFunctionBegin;
  /* X = C^-1 F^-1 P C V */
  PetscCall(PackColumns(V, /*first=*/0, TEST_BLOCK, /*storage=*/NULL, &X));
  PetscCall(ScaleUnknowns(factor, /*divides=*/PETSC_FALSE, X));
  PetscCall(MatMatMult(P, X, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &products));
  PetscCall(FactorSolveBlock(factor, /*transposed=*/PETSC_FALSE, products, X));
  PetscCall(ScaleUnknowns(factor, /*divides=*/PETSC_TRUE, X));

  for (PetscInt j = 0; j < TEST_BLOCK; j++) {
    PetscCall(BVGetColumn(V, j, &v));
    PetscCall(MatDenseGetColumnVecRead(X, j, &correction));
    PetscCall(VecAXPY(v, -1.0, correction));
    PetscCall(MatDenseRestoreColumnVecRead(X, j, &correction));
    PetscCall(VecNorm(v, NORM_2, length));
    PetscCall(BVRestoreColumn(V, j, &v));
    if (!PetscIsNormalReal(*length)) break;
    PetscCall(BVOrthogonalizeColumn(V, j, NULL, length, NULL));
    if (!PetscIsNormalReal(*length)) break;
    PetscCall(BVScaleColumn(V, j, 1 / *length));
  }
  PetscCall(MatDestroy(&X));
  PetscCall(MatDestroy(&products));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EstimateFactorError(const Factor *factor, Mat P, PetscReal *error)
{
  Stream stream = {0};
  PetscInt order;
  Vec x;
  BV V;

  PetscFunctionBegin;
  PetscCall(MatGetSize(P, &order, NULL));
  PetscCall(MatCreateVecs(P, &x, NULL));
  PetscCall(BVCreate(PetscObjectComm((PetscObject)P), &V));
  PetscCall(BVSetSizesFromVec(V, x, TEST_BLOCK));
  PetscCall(BVSetType(V, BVMAT));
  for (PetscInt j = 0; j < TEST_BLOCK; j++) {
    PetscCall(DrawVector(&stream, x));
    PetscCall(VecNormalize(x, NULL));
    PetscCall(BVInsertVec(V, j, x));
  }
  for (int step = 0; step < TEST_STEPS; step++) {
    PetscCall(IterateOnError(factor, P, V, error));
    if (!PetscIsNormalReal(*error)) break;
    /* A random unit vector has a component of about 1/sqrt(order) in each mode, so the first estimate can be
       too low by that factor. If it passes even then, no further step is needed. */
    if (*error * sqrt((double)order) <= LARGEST_FACTOR_ERROR) break;
  }
  PetscCall(BVDestroy(&V));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}
