/* This file decides when to balance A. operator/weights.c does the balancing. */
#include "basis/balance.h"

/* The sign of bad scaling is a norm that exceeds every Ritz value by this factor. Waiting for it spares other
   matrices the products and the memory of balancing. */
#define NORM_OVER_RADIUS 1e3

PetscErrorCode BalanceIfBadlyScaled(const Ritz *ritz, PetscBool *weighed)
{
  Space *space = ritz->space;
  PetscReal radius = 0.0;

  PetscFunctionBegin;
  *weighed = PETSC_FALSE;
  /* Only a non-Hermitian Op = A - shift I (`plain`) is balanced, and that is tried once. The norm of a
     Hermitian matrix never exceeds its spectral radius. */
  if (!space->problem->plain || space->problem->eps->ishermitian || space->pencil->has_tried_balance)
    PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt j = 0; j < ritz->projected; j++) radius = PetscMax(radius, Modulus(ritz, j));
  if (!(space->norm > NORM_OVER_RADIUS * radius)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(BalanceUnknowns(space->pencil, space->basis->V, &space->basis->units));
  *weighed = (PetscBool)(space->basis->units != NULL);
  if (*weighed) SpaceForgetNorm(space);
  PetscFunctionReturn(PETSC_SUCCESS);
}
