/* This file keeps the books of a Space: the layout of its columns, and the estimates of its errors. */
#include "basis/space.h"
#include "linalg/dense.h"

/* What a cycle adds to the error of the Arnoldi relation, in units of the error of one product. The number is
   empirical. A larger one makes the solver trust the relation less, and measure more residuals by
   products. */
#define DRIFT_PER_CYCLE 16

PetscErrorCode SpaceResize(Space *space, PetscInt columns)
{
  PetscFunctionBegin;
  PetscCall(ResizeSquare(&space->relation, columns));
  PetscCall(RESIZE(space->coefficients, 0, columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void SpaceBegin(Space *space, Operator *op, PetscBool by_bv)
{
  space->by_bv = by_bv;
  space->op = op;
  space->locked = space->size = space->count = 0;
  space->exhausted = PETSC_FALSE;
  SpaceForgetNorm(space);
  space->started = 0;
}

void SpaceSetWindow(Space *space, PetscInt window)
{
  space->window = window;
}

void SpaceSetShape(Space *space, PetscInt window, PetscInt block)
{
  space->window = window;
  space->block = block;
}

void SpaceReserve(Space *space, PetscInt parking)
{
  space->parking = parking;
}

void SpaceLock(Space *space, PetscInt locked)
{
  space->locked = locked;
}

void SpaceRecordStart(Space *space)
{
  space->started = Products(space);
}

void SpaceSetExtent(Space *space, PetscInt size, PetscInt next)
{
  space->size = size;
  space->count = size + next;
}

void SpaceAppend(Space *space, PetscInt pending_source)
{
  space->count++;
  space->pending_source = pending_source;
}

void SpaceClearPending(Space *space)
{
  space->pending_source = NO_COLUMN;
}

/* Arnoldi steps always append a next block if a direction is left, so an empty one shows exhaustion. Steps
   with no relation append nothing at the end of a cycle, so for them only the dimension can show it. */
void SpaceCheckExhaustion(Space *space, PetscBool has_relation)
{
  const PetscInt limit = has_relation ? space->count : FreeDimension(space->problem);

  space->exhausted = (PetscBool)(space->size >= limit);
}

void SpaceTrackNorm(Space *space)
{
  if (space->problem->preconditioned) return; /* those steps estimate the norm themselves */
  for (PetscInt j = space->locked; j < space->size; j++)
    SpaceRaiseNorm(space, Norm(&H(space->locked, j), space->count - space->locked, /*stride=*/1));
}

void SpaceTrackErrors(Space *space)
{
  /* inner.accuracy is the relative residual to which the linear solves inside Op are refined, or 0. */
  const PetscReal product_error = PETSC_MACHINE_EPSILON + space->op->transform->inner.accuracy;
  PetscReal asymmetry = 0.0;

  SpaceTrackNorm(space);
  if (space->problem->hermitian) {
    for (PetscInt j = space->locked; j < space->size; j++)
      for (PetscInt i = j; i < space->size; i++)
        asymmetry = PetscMax(asymmetry, PetscAbsScalar(H(i, j) - PetscConj(H(j, i))));
  }
  space->asymmetry = PetscMax(space->asymmetry, asymmetry);
  /* The errors of different cycles are taken to be independent, so their squares add. */
  space->drift = SlepcAbs(space->drift, DRIFT_PER_CYCLE * product_error * space->norm + asymmetry);
}

void SpaceRaiseNorm(Space *space, PetscReal norm)
{
  space->norm = PetscMax(space->norm, norm);
}

void SpaceRaiseNoise(Space *space, PetscReal noise)
{
  space->noise = PetscMax(space->noise, noise);
  space->noise_is_known = PETSC_TRUE;
}

void SpaceForgetNorm(Space *space)
{
  space->norm = space->noise = space->asymmetry = 0.0;
  space->noise_is_known = PETSC_FALSE;
}

PetscErrorCode CheckInnerProduct(const Space *space, PetscScalar entry)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)space->problem->eps);
  PetscBool as_declared;

  PetscFunctionBegin;
  if (!PetscIsInfOrNanScalar(entry)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(IsAsDeclared(space->problem, &as_declared));
  PetscCheck(as_declared, comm, PETSC_ERR_USER_INPUT, "The solve has broken down: " NOT_SYMMETRIC);
  SETERRQ(comm, PETSC_ERR_FP,
          "The projected matrix has NaN or Inf: B is indefinite, or singular in a way that rounding hides. "
          "Use -eps_gen_non_hermitian");
}

PetscErrorCode SpaceDrop(Space *space)
{
  PetscFunctionBegin;
  PetscCall(PetscArrayzero(space->relation.values, (size_t)space->relation.rows * space->relation.stride));
  space->size = space->count = space->locked;
  space->pending_source = NO_COLUMN;
  space->drift = 0.0;
  /* Where Op is an inverse, the locked values may dwarf all others, and the old norm would be far too large.
   */
  if (!space->problem->shifted) SpaceForgetNorm(space);
  PetscFunctionReturn(PETSC_SUCCESS);
}
