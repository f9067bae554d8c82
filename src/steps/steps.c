#include "steps/steps.h"

PetscErrorCode StepsResize(Steps *steps, PetscInt columns)
{
  const PetscInt block = columns ? steps->space->block : 0;

  PetscFunctionBegin;
  PetscCall(RESIZE(steps->column, 0, columns));
  PetscCall(RESIZE(steps->measured_column, 0, columns));
  PetscCall(RESIZE(steps->block_coefficients, 0, (size_t)block * columns));
  PetscCall(RESIZE(steps->lane_shift, 0, block));
  if (!columns) PetscCall(BVDestroy(&steps->block_products));
  if (block > 1 && steps->kind->leaves_relation && !steps->block_products) {
    PetscCall(BVSetMatrix(steps->space->basis->V, NULL, PETSC_FALSE));
    PetscCall(BVDuplicateResize(steps->space->basis->V, block, &steps->block_products));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
