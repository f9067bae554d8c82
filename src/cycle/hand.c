#include "cycle/hand.h"

PetscErrorCode HandFree(Hand *hand)
{
  PetscFunctionBegin;
  for (PetscInt j = 0; j < hand->count; j++) PetscCall(VecDestroy(&hand->pairs[j].vector));
  hand->count = 0;
  PetscCall(PetscFree(hand->pairs));
  PetscCall(ResizeSquare(&hand->triangle, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HandTake(Hand *hand, const Accuracy *accuracy)
{
  const Ritz *ritz = accuracy->ritz;
  const Space *space = ritz->space;

  PetscFunctionBegin;
  PetscCall(HandFree(hand));
  PetscCall(PetscCalloc1(space->locked, &hand->pairs));
  PetscCall(ResizeSquare(&hand->triangle, hand->count = space->locked));
  hand->shift = space->op->transform->shift;
  hand->accuracy = space->op->transform->inner.accuracy;
  for (PetscInt j = 0; j < hand->count; j++) {
    hand->pairs[j] = (HeldPair){
        NULL,          ritz->form.re[j],    ritz->form.im[j], ritz->residual[j], accuracy->errors[j],
        ritz->keys[j], accuracy->records[j]};
    PetscCall(BVCreateVec(space->basis->V, &hand->pairs[j].vector));
    PetscCall(BVCopyVec(space->basis->V, j, hand->pairs[j].vector));
    PetscCall(PetscArraycpy(ColumnOf(hand->triangle, j), &T(0, j), hand->count));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HandRestore(const Hand *hand, Accuracy *accuracy)
{
  Ritz *ritz = accuracy->ritz;
  Space *space = ritz->space;
  Transform *transform = space->op->transform;

  PetscFunctionBegin;
  if (transform->shift != hand->shift || transform->state == SHIFT_FAILED)
    PetscCall(TransformMoveShift(transform, PetscRealPart(space->problem->shift - hand->shift)));
  transform->inner.accuracy = hand->accuracy;
  for (PetscInt j = 0; j < hand->count; j++) {
    const HeldPair *pair = &hand->pairs[j];

    PetscCall(BVInsertVec(space->basis->V, j, pair->vector));
    PetscCall(PetscArrayzero(&T(0, j), space->basis->columns));
    PetscCall(PetscArraycpy(&T(0, j), ColumnOf(hand->triangle, j), hand->count));
    ritz->form.re[j] = pair->re, ritz->form.im[j] = pair->im;
    ritz->residual[j] = pair->residual;
    ritz->keys[j] = pair->key;
    accuracy->errors[j] = pair->error;
    accuracy->records[j] = pair->record;
  }
  SpaceLock(space, ritz->projected = hand->count);
  SpaceSetExtent(space, hand->count, 0);
  space->exhausted = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}
