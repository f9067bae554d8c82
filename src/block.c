/* A block Arnoldi step: one block product, then two passes of Gram-Schmidt with Cholesky QR. */
#include "solver.h"

static PetscErrorCode MultiplyBlock(Solver *s, PetscInt width)
{
  BV V = s->eps->V;
  Mat Op;

  PetscFunctionBegin;
  PetscCall(BVSetActiveColumns(V, s->size, s->count));
  PetscCall(BVSetActiveColumns(s->block_products, 0, width));
  PetscCall(STGetOperator(s->eps->st, &Op));
  PetscCall(BVMatMult(V, Op, s->block_products));
  PetscCall(STRestoreOperator(s->eps->st, &Op));
  PetscCall(BVSetActiveColumns(V, s->count, s->count + width));
  PetscCall(BVCopy(s->block_products, V));
  for (PetscInt j = s->count; j < s->count + width; j++) PetscCall(ScaleProduct(s, j));
  s->products += width;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The pass for a block that has lost rank: each dependent column gives way to a random one, or to none
   once the space is full. Leaves R in DOT, as CholeskyMix() does. */
static PetscErrorCode OrthonormalizeByColumns(Solver *s, PetscInt first, PetscInt width)
{
  PetscScalar *R = s->block_coefficients;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(R, (size_t)width * s->columns));
  for (PetscInt t = 0; t < width; t++) {
    PetscScalar *r = R + (size_t)t * s->columns;
    PetscReal norm;

    if (s->count != first + t) PetscCall(BVCopyColumn(s->eps->V, first + t, s->count));
    PetscCall(OrthogonalizeProduct(s, r, &norm));
    if (norm != 0.0) r[s->count++] = norm;
    else PetscCall(AppendRandomColumn(s));
  }
  PetscCall(PetscArraycpy(&DOT(0, first), R, (size_t)width * s->columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* H held the products in terms of [V W], and now W = [V W_new] R. */
static void ExpressInNewBlock(Solver *s, PetscInt first, PetscInt width)
{
  for (PetscInt j = s->size; j < first; j++) {
    for (PetscInt t = 0; t < width; t++) {
      s->column[t] = H(first + t, j);
      H(first + t, j) = 0.0;
    }
    for (PetscInt t = 0; t < width; t++)
      for (PetscInt i = 0; i < first + width; i++) H(i, j) += DOT(i, first + t) * s->column[t];
  }
}

PetscErrorCode AdvanceBlock(Solver *s)
{
  const PetscInt first = s->count, width = s->count - s->size;
  PetscBool full_rank = (PetscBool)(!s->eps->nds && first + width <= s->eps->n);

  PetscFunctionBegin;
  PetscCall(MultiplyBlock(s, width));
  for (PetscInt t = 0; t < width; t++) {
    PetscCall(PetscArrayzero(&H(0, s->size + t), s->columns));
    H(first + t, s->size + t) = 1 / ProductScale(s);
  }
  for (PetscInt pass = 0; pass < 2 && full_rank; pass++) {
    PetscCall(Dots(s, first, width));
    full_rank = CholeskyMix(s, first, width, 100 * PETSC_SQRT_MACHINE_EPSILON);
    if (!full_rank) break;
    PetscCall(Combine(s, 0, first + width, first, width));
    ExpressInNewBlock(s, first, width);
  }
  if (full_rank) {
    s->count += width;
  } else {
    PetscCall(OrthonormalizeByColumns(s, first, width));
    ExpressInNewBlock(s, first, width);
  }
  s->size = first;
  PetscFunctionReturn(PETSC_SUCCESS);
}
