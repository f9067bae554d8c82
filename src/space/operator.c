#include "space/operator.h"

PetscErrorCode ApplyFaithfully(Operator *op, Basis *basis, PetscInt from, PetscInt to)
{
  PetscFunctionBegin;
  PetscCall(TransformColumn(op->transform, basis, from, to));
  PetscCall(ScaleProduct(op->transform, basis, to));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal Identity(const Operator *op, PetscReal theta)
{
  return theta;
}

static PetscInt KeepValues(Operator *op, SchurForm *form, PetscInt first, PetscInt last)
{
  return last;
}

Operator DirectOperator(Transform *transform)
{
  return (Operator){.apply = ApplyFaithfully,
                    .image = Identity,
                    .map_back = KeepValues,
                    .products_per_step = 1,
                    .faithful = PETSC_TRUE,
                    .shows_both_ends = PETSC_TRUE,
                    .residual_gain = 1.0,
                    .transform = transform};
}
