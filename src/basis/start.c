/* This file appends start vectors and random vectors to a Space. A singular B defines an inner product only
   on the range of Op, the ST's operator, so where B may be singular a new vector is first multiplied by
   Op. */
#include "basis/start.h"
#include "linalg/dense.h"
#include "basis/orthonormalize.h"

/* A random vector almost never lies in the span of the basis, so if two in a row do, no direction is left. */
enum { RANDOM_ATTEMPTS = 2 };

static PetscBool SpaceIsFull(const Space *space)
{
  return (PetscBool)(space->count >= FreeDimension(space->problem));
}

/* Orthonormalizes the vector in column `count`, and appends it if it adds a direction. With `into_range`, and
   if B may be singular, the vector is replaced by its product with Op before it is appended. */
static PetscErrorCode TryAppend(Space *space, PetscBool into_range, PetscBool *appended)
{
  Basis *basis = space->basis;
  PetscReal norm;

  PetscFunctionBegin;
  PetscCall(OrthonormalizeColumn(space->basis, space->count, space->coefficients, &norm));
  if (norm != 0.0 && into_range && MayHaveSingularB(space->problem)) {
    Vec v;

    PetscCall(EnsureWorkVectors(basis, 1));
    PetscCall(BVCopyVec(basis->V, space->count, basis->work[0]));
    PetscCall(BVGetColumn(basis->V, space->count, &v));
    PetscCall(TransformVector(space->op->transform, basis->work[0], v));
    PetscCall(BVRestoreColumn(basis->V, space->count, &v));
    PetscCall(ScaleProduct(space->op->transform, basis, space->count));
    PetscCall(Dots(basis, space->count, /*targets=*/1)); /* raises an error if the product has NaN or Inf */
    PetscCall(OrthonormalizeColumn(space->basis, space->count, space->coefficients, &norm));
  }
  *appended = (PetscBool)(norm != 0.0);
  if (*appended) SpaceAppend(space, NO_COLUMN);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fills column j with a random vector. The `leading` vector of a start in the first cycle (eps->its is 0) is
   SLEPc's own, whose positive entries favour the smooth eigenvectors that are often wanted. With a deflation
   space or a weighted inner product, and for all other vectors, it comes from the solver's generator. */
static PetscErrorCode DrawStart(const Space *space, PetscInt j, PetscBool leading)
{
  EPS eps = space->problem->eps;

  if (leading && !eps->its && !eps->nds && !space->basis->units) return BVSetRandomColumn(space->basis->V, j);
  return DrawColumn(space->basis, j);
}

PetscErrorCode AppendRandomColumn(Space *space)
{
  PetscBool appended = PETSC_FALSE;

  PetscFunctionBegin;
  for (PetscInt attempt = 0; attempt < RANDOM_ATTEMPTS && !appended && !SpaceIsFull(space); attempt++) {
    PetscCall(DrawStart(space, space->count, (PetscBool)!space->count));
    PetscCall(TryAppend(space, /*into_range=*/PETSC_TRUE, &appended));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AppendColumn(Space *space)
{
  PetscBool appended = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(TryAppend(space, /*into_range=*/PETSC_FALSE, &appended));
  if (!appended) PetscCall(AppendRandomColumn(space));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds to column j a random vector of about the same length. The last column of the basis is overwritten. A
   real random entry is uniform in [-1/2, 1/2), and so has the mean square 1/12. That estimate of the length
   ignores any units of the unknowns. */
static PetscErrorCode AddRandomVector(Space *space, PetscInt j)
{
  Basis *basis = space->basis;
  const PetscInt spare = basis->columns - 1;
  const PetscReal random_length = PetscSqrtReal((PetscReal)space->problem->eps->n / 12);
  PetscReal length;
  Vec v;

  PetscFunctionBegin;
  PetscCall(BVGetColumn(basis->V, j, &v));
  PetscCall(VecNorm(v, NORM_2, &length));
  PetscCall(BVRestoreColumn(basis->V, j, &v));
  PetscCall(DrawColumn(basis, spare));
  PetscCall(ScaleAndAdd(basis, j, /*scale=*/1.0, length / random_length, spare));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StartFromColumns(Space *space, PetscInt given, StartPreparation intake)
{
  const PetscInt first = space->locked, block = space->block;
  Basis *basis = space->basis;

  PetscFunctionBegin;
  if (given > block) {
    PetscCall(ClearMix(basis, first, block));
    for (PetscInt i = 0; i < given; i++) MIX(first + i, first + i % block) = 1.0;
    PetscCall(Combine(basis, first, first + given, first, block));
  }
  PetscCall(SpaceDrop(space));
  /* If all start vectors are random and need a product with Op, one block solve makes them together. That
     costs little more than a solve for one column. */
  if (block > 1 && !given && !first && !space->problem->eps->nds && MayHaveSingularB(space->problem)) {
    for (PetscInt i = 0; i < block; i++) PetscCall(DrawStart(space, block + i, (PetscBool)!i));
    PetscCall(TransformBlock(space->op->transform, basis, block, /*to=*/0, block));
    given = block;
    intake = TAKE_AS_IS;
  }
  for (PetscInt i = 0; i < block; i++) {
    PetscBool appended = PETSC_FALSE;

    /* The given vector is still in column `count` only if each earlier turn has appended one. */
    if (i < given && space->count == first + i) {
      if (intake == TAKE_PERTURBED) PetscCall(AddRandomVector(space, space->count));
      PetscCall(TryAppend(space, (PetscBool)(intake != TAKE_AS_IS), &appended));
    }
    if (!appended) PetscCall(AppendRandomColumn(space));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
