/* Applies Op, the ST's operator, to columns of a basis, and scales the products to keep them in range. */
#include "basis/product.h"
#include "linalg/packing.h"

PetscErrorCode TransformColumn(Transform *transform, Basis *basis, PetscInt from, PetscInt to)
{
  Vec x, y;

  PetscFunctionBegin;
  PetscCall(BVGetColumn(basis->V, from, &x));
  PetscCall(BVGetColumn(basis->V, to, &y));
  PetscCall(TransformVector(transform, x, y));
  PetscCall(BVRestoreColumn(basis->V, to, &y));
  PetscCall(BVRestoreColumn(basis->V, from, &x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets V_(to+t) = Op V_(from+t) for t < width, by one solve with several right-hand sides. The solvers need
   the columns with no padding between them, so they are first packed into the array of `work`. If the solve
   raises an error, that array is restored before the error is passed on. */
static PetscErrorCode SolveTogether(Transform *transform, BV V, BV work, PetscInt from, PetscInt to,
                                    PetscInt width)
{
  PetscScalar *storage;
  Mat X, Y = NULL;

  PetscFunctionBegin;
  PetscCall(BVGetArray(work, &storage));
  PetscCall(PackColumns(V, from, width, storage, &X));
  const PetscErrorCode code = InverseApplyBlock(transform->problem->inverse, X, &Y);

  if (!code) PetscCall(UnpackColumns(Y, V, to));
  PetscCall(MatDestroy(&X));
  PetscCall(MatDestroy(&Y));
  PetscCall(BVRestoreArray(work, &storage));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TransformBlock(Transform *transform, Basis *basis, PetscInt from, PetscInt to, PetscInt width)
{
  /* The block solve neither refines its results nor applies the ST's balancing matrix. Iterative solves are
     always refined, so they go column by column. An accuracy of 0 means no refinement. */
  const PetscBool together = (PetscBool)(transform->inner.solves && transform->state == SHIFT_WORKS &&
                                         transform->inner.accuracy == 0.0 && !transform->problem->balanced);

  PetscFunctionBegin;
  if (together) {
    PetscCall(SolveTogether(transform, basis->V, basis->block_work, from, to, width));
    AddProducts(transform, width);
  }
  for (PetscInt t = 0; t < width; t++) {
    if (!together) PetscCall(TransformColumn(transform, basis, from + t, to + t));
    PetscCall(ScaleProduct(transform, basis, to + t));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets transform->scale from the product in column j. The scale is 1 if the largest entry is of a safe size,
   and otherwise the power of two that brings it into [1, 2), since a power of two causes no rounding. After a
   product that is zero or not finite, the scale stays undecided. */
static PetscErrorCode ChooseScale(Transform *transform, Basis *basis, PetscInt j)
{
  /* The eighth root of the largest number leaves a wide margin for squares and their sums. */
  const PetscReal safe = PetscPowReal(PETSC_MAX_REAL, 0.125);
  PetscReal largest;
  Vec v;

  PetscFunctionBegin;
  PetscCall(BVGetColumn(basis->V, j, &v));
  PetscCall(VecNorm(v, NORM_INFINITY, &largest));
  PetscCall(BVRestoreColumn(basis->V, j, &v));
  if (largest >= 1 / safe && largest <= safe) transform->scale = 1.0;
  else if (PetscIsNormalReal(largest))
    transform->scale = PetscPowReal(2.0, -PetscFloorReal(PetscLog2Real(largest)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ScaleProduct(Transform *transform, Basis *basis, PetscInt j)
{
  PetscFunctionBegin;
  if (transform->scale == 0.0) PetscCall(ChooseScale(transform, basis, j));
  if (ProductScale(transform) != 1.0) PetscCall(BVScaleColumn(basis->V, j, transform->scale));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplyScaledOp(Operator *op, Basis *basis, PetscInt from, PetscInt to)
{
  PetscFunctionBegin;
  PetscCall(TransformColumn(op->transform, basis, from, to));
  PetscCall(ScaleProduct(op->transform, basis, to));
  PetscFunctionReturn(PETSC_SUCCESS);
}

Operator DirectOperator(Transform *transform)
{
  return (Operator){.apply = ApplyScaledOp, .spare_columns = 0, .transform = transform};
}
