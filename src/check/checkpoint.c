/* This file saves and restores the locked pairs, with their Schur form T and the shift that they belong
   to. */
#include "check/checkpoint.h"

PetscErrorCode CheckpointFree(Checkpoint *checkpoint)
{
  PetscFunctionBegin;
  for (PetscInt j = 0; j < checkpoint->count; j++) PetscCall(VecDestroy(&checkpoint->pairs[j].vector));
  checkpoint->count = 0;
  PetscCall(PetscFree(checkpoint->pairs));
  PetscCall(ResizeSquare(&checkpoint->triangle, /*order=*/0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CheckpointTake(Checkpoint *checkpoint, const Accuracy *accuracy)
{
  const Ritz *ritz = accuracy->ritz;
  const Space *space = ritz->space;

  PetscFunctionBegin;
  PetscCall(CheckpointFree(checkpoint));
  PetscCall(PetscCalloc1(space->locked, &checkpoint->pairs));
  checkpoint->count = space->locked;
  PetscCall(ResizeSquare(&checkpoint->triangle, checkpoint->count));
  checkpoint->shift = space->op->transform->shift;
  checkpoint->accuracy = space->op->transform->inner.accuracy;
  for (PetscInt j = 0; j < checkpoint->count; j++) {
    checkpoint->pairs[j] = (HeldPair){.re = ritz->form.re[j],
                                      .im = ritz->form.im[j],
                                      .residual = ritz->residual[j],
                                      .error = accuracy->errors[j],
                                      .key = ritz->form.keys[j],
                                      .record = accuracy->records[j]};
    PetscCall(BVCreateVec(space->basis->V, &checkpoint->pairs[j].vector));
    PetscCall(BVCopyVec(space->basis->V, j, checkpoint->pairs[j].vector));
    PetscCall(PetscArraycpy(ColumnOf(checkpoint->triangle, j), &T(0, j), checkpoint->count));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CheckpointRestore(const Checkpoint *checkpoint, Accuracy *accuracy)
{
  Ritz *ritz = accuracy->ritz;
  Space *space = ritz->space;
  Transform *transform = space->op->transform;

  PetscFunctionBegin;
  if (transform->shift != checkpoint->shift || transform->state == SHIFT_FAILED)
    PetscCall(TransformMoveShift(transform, PetscRealPart(space->problem->shift - checkpoint->shift)));
  transform->inner.accuracy = checkpoint->accuracy;
  for (PetscInt j = 0; j < checkpoint->count; j++) {
    const HeldPair *pair = &checkpoint->pairs[j];

    PetscCall(BVInsertVec(space->basis->V, j, pair->vector));
    PetscCall(PetscArrayzero(&T(0, j), space->basis->columns));
    PetscCall(PetscArraycpy(&T(0, j), ColumnOf(checkpoint->triangle, j), checkpoint->count));
    ritz->form.re[j] = pair->re;
    ritz->form.im[j] = pair->im;
    ritz->residual[j] = pair->residual;
    ritz->form.keys[j] = pair->key;
    accuracy->errors[j] = pair->error;
    accuracy->records[j] = pair->record;
  }
  ritz->projected = checkpoint->count;
  SpaceLock(space, checkpoint->count);
  SpaceSetExtent(space, checkpoint->count, /*next=*/0);
  space->exhausted = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}
