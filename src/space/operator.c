#include "space/operator.h"

static PetscErrorCode Apply(Operator *op, Basis *basis, PetscInt from, PetscInt to)
{
  PetscFunctionBegin;
  PetscCall(TransformColumn(op->transform, basis, from, to));
  PetscCall(ScaleProduct(op->transform, basis, to));
  PetscFunctionReturn(PETSC_SUCCESS);
}

Operator DirectOperator(Transform *transform)
{
  return (Operator){Apply, 0, transform};
}
