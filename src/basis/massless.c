/* This file keeps the massless entries of the basis from overflowing. massless.h says why they grow. */
#include "basis/massless.h"

/* A vector with a B-norm of 1 should have entries of about |B|^(-1/2). The limit on their excess over that is
   the fourth root of the largest number, which leaves a wide margin for their squares. */
static PetscErrorCode HasHugeEntries(const Space *space, PetscInt j, PetscBool *huge)
{
  PetscReal largest, norm_B;
  Vec v;

  PetscFunctionBegin;
  PetscCall(PencilNormOfB(space->pencil, &norm_B));
  PetscCall(BVGetColumn(space->basis->V, j, &v));
  PetscCall(VecNorm(v, NORM_INFINITY, &largest));
  PetscCall(BVRestoreColumn(space->basis->V, j, &v));
  *huge = (PetscBool)(largest * PetscSqrtReal(norm_B) > PetscPowReal(PETSC_MAX_REAL, 0.25));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* STCAYLEY has another inner product and another Op, which both read the massless entries. */
PetscErrorCode KeepMasslessEntriesInRange(Space *space)
{
  const Problem *problem = space->problem;
  PetscBool huge = PETSC_FALSE;
  Vec mask;

  PetscFunctionBegin;
  if (MayHaveSingularB(problem) && problem->B && !problem->cayley && space->locked < space->count)
    PetscCall(HasHugeEntries(space, space->count - 1, &huge));
  if (!huge) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscInfo(problem->eps, "Zeroing the massless entries of the basis\n"));
  PetscCall(NewMassMask(problem->B, &mask));
  PetscCall(ScaleColumns(space->basis->V, space->locked, space->count - space->locked, mask));
  PetscCall(ScaleColumns(space->basis->V, space->basis->columns - space->parking, space->parking, mask));
  PetscCall(VecDestroy(&mask));
  PetscFunctionReturn(PETSC_SUCCESS);
}
