#include "operator/recycling.h"

PetscErrorCode PushVectors(Vectors list[], int length, PetscInt rows, PetscInt count)
{
  Panel vectors;

  PetscFunctionBegin;
  PetscCall(NewPanel(rows, count, &vectors));
  PetscCall(PetscFree(list[length - 1].vectors.values));
  PetscCall(PetscArraymove(list + 1, list, length - 1));
  list[0] = (Vectors){vectors, count};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Forget(Vectors list[], int length)
{
  PetscFunctionBegin;
  for (int i = 0; i < length; i++) PetscCall(PetscFree(list[i].vectors.values));
  PetscCall(PetscArrayzero(list, length));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ForgetVectors(Recycling *recycling)
{
  PetscFunctionBegin;
  PetscCall(Forget(recycling->solutions, KEPT_SOLUTIONS));
  PetscCall(Forget(recycling->neighbours, KEPT_NEIGHBOURS));
  PetscFunctionReturn(PETSC_SUCCESS);
}
