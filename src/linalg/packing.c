#include "linalg/packing.h"

PetscErrorCode PackColumns(BV V, PetscInt first, PetscInt count, PetscScalar storage[], Mat *packed)
{
  PetscInt rows, order;
  Mat columns;

  PetscFunctionBegin;
  PetscCall(BVGetSizes(V, &rows, &order, NULL));
  PetscCall(
      MatCreateDense(PetscObjectComm((PetscObject)V), rows, PETSC_DECIDE, order, count, storage, packed));
  PetscCall(BVSetActiveColumns(V, first, first + count));
  PetscCall(BVGetMat(V, &columns));
  PetscCall(MatCopy(columns, *packed, SAME_NONZERO_PATTERN));
  PetscCall(BVRestoreMat(V, &columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode UnpackColumns(Mat packed, BV V, PetscInt first)
{
  PetscInt count;
  Mat columns;

  PetscFunctionBegin;
  PetscCall(MatGetSize(packed, NULL, &count));
  PetscCall(BVSetActiveColumns(V, first, first + count));
  PetscCall(BVGetMat(V, &columns));
  PetscCall(MatCopy(packed, columns, SAME_NONZERO_PATTERN));
  PetscCall(BVRestoreMat(V, &columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}
