#include "steps/block.h"
#include "linalg/dense.h"
#include "subspace/start.h"
#include "steps/gram_schmidt.h"

/* Cholesky QR squares the condition of a block, so a second pass mends it only above this pivot. */
#define SMALLEST_PIVOT (100 * PETSC_SQRT_MACHINE_EPSILON)

enum { MOST_PASSES = 3 };

/* The pass for a block that has lost rank, or that is left to BV: each dependent column gives way to a random
   one, or to none once the space is full. Leaves R in DOT, as CholeskyMix() does. */
static PetscErrorCode OrthonormalizeByColumns(Space *space, PetscInt first, PetscInt width, PetscScalar R[])
{
  Basis *basis = space->basis;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(R, (size_t)width * basis->columns));
  for (PetscInt t = 0; t < width; t++) {
    PetscScalar *r = R + (size_t)t * basis->columns;
    PetscReal norm;

    if (space->count != first + t) PetscCall(BVCopyColumn(basis->V, first + t, space->count));
    PetscCall(OrthogonalizeProduct(space, 0, r, &norm));
    r[space->count] = norm;
    if (norm != 0.0) SpaceAppend(space, NO_COLUMN);
    else PetscCall(AppendRandomColumn(space));
  }
  PetscCall(PetscArraycpy(&DOT(0, first), R, (size_t)width * basis->columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* H held the products in terms of [V W], and now W = [V W_new] R. */
static void ExpressInNewBlock(Space *space, PetscInt first, PetscInt width, PetscScalar old[])
{
  Basis *basis = space->basis;

  for (PetscInt j = space->size; j < first; j++) {
    for (PetscInt t = 0; t < width; t++) {
      old[t] = H(first + t, j);
      H(first + t, j) = 0.0;
    }
    for (PetscInt t = 0; t < width; t++)
      for (PetscInt i = 0; i < first + width; i++) H(i, j) += DOT(i, first + t) * old[t];
  }
}

PetscErrorCode AdvanceBlock(Steps *steps)
{
  Space *space = steps->space;
  Basis *basis = space->basis;
  const PetscInt first = space->count, width = space->count - space->size;
  PetscBool full_rank =
      (PetscBool)(!space->by_bv && !space->problem->eps->nds && first + width <= space->problem->eps->n);

  PetscFunctionBegin;
  PetscCall(TransformBlock(space->op->transform, space->basis, space->size, first, width));
  for (PetscInt t = 0; t < width; t++) {
    PetscCall(PetscArrayzero(&H(0, space->size + t), space->basis->columns));
    H(first + t, space->size + t) = 1 / ProductScale(space->op->transform);
  }
  /* A Hermitian product lies almost wholly in its two neighbours, so the first pass reads only those. */
  for (PetscInt pass = 0, clean = 0; !clean && full_rank; pass++) {
    const PetscBool local =
        (PetscBool)(!pass && space->problem->hermitian && space->size > steps->overlaps.hub);

    PetscCall(DotsFrom(basis, local ? PetscMax(space->size - space->block, 0) : 0, first, width));
    full_rank =
        (PetscBool)(pass < MOST_PASSES && CholeskyMix(basis->dots, basis->mix, first, width, SMALLEST_PIVOT));
    if (!full_rank) break;
    PetscCall(Combine(basis, 0, first + width, first, width));
    ExpressInNewBlock(space, first, width, steps->column);
    clean = pass > 0;
    for (PetscInt j = first; j < first + width; j++) clean = clean && PetscRealPart(DOT(j, j)) > 0.5;
  }
  if (full_rank) {
    SpaceSetExtent(space, first, width);
  } else {
    PetscCall(OrthonormalizeByColumns(space, first, width, steps->block_coefficients));
    ExpressInNewBlock(space, first, width, steps->column);
    SpaceSetExtent(space, first, space->count - first);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
