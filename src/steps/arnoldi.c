/* Arnoldi steps. */
#include "steps/block.h"
#include "steps/gram_schmidt.h"

/* The product in column j + 1 was of the pending u = V a + alpha q, and Op q = (Op u - V H a)/alpha. The
   locked columns of H describe Op, so they serve only where that is what the steps multiply by. */
static void CorrectForSecondPass(Space *space, const Ritz *ritz, PetscInt j, PetscReal alpha)
{
  const Basis *basis = space->basis;

  for (PetscInt k = space->op->faithful ? 0 : space->locked; k < j; k++) {
    const PetscScalar *image = k < space->locked ? &T(0, k) : &H(0, k);
    const PetscInt rows = k < space->locked ? space->locked : j + 1;

    for (PetscInt i = 0; i < rows && DOT(k, j) != 0.0; i++) H(i, j) -= image[i] * DOT(k, j) / alpha;
  }
}

static PetscErrorCode Advance(Steps *steps, const Ritz *ritz)
{
  Space *space = steps->space;
  Basis *basis = space->basis;
  const PetscInt j = space->size;
  const PetscBool was_pending = (PetscBool)(space->pending_source != NO_COLUMN);
  PetscScalar *h = steps->column;
  PetscReal norm;

  PetscFunctionBegin;
  if (space->block > 1) {
    PetscCall(AdvanceBlock(steps));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(space->op->apply(space->op, basis, j, j + 1));
  PetscCall(OrthogonalizeProduct(space, h, &norm));
  const PetscReal alpha = was_pending ? PetscRealPart(DOT(j, j)) : 1.0;
  const PetscReal scale = ProductScale(space->op->transform) * alpha;

  for (PetscInt i = 0; i <= j; i++) H(i, j) = h[i] / scale;
  if (was_pending) CorrectForSecondPass(space, ritz, j, alpha);
  SpaceSetExtent(space, j + 1, 0);
  PetscCall(AppendProduct(space, j, norm / scale));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Measure(Steps *steps, Ritz *ritz, PetscInt j)
{
  Space *space = steps->space;
  const PetscScalar value = ritz->form.re[j];
  PetscScalar *h = steps->measured_column;

  PetscFunctionBegin;
  PetscCall(ApplyFaithfully(space->op, space->basis, j, space->count));
  const PetscReal scale = ProductScale(space->op->transform);

  /* Taking out the Ritz value first spares Pythagoras the cancellation. */
  PetscCall(ScaleAndAdd(space->basis, space->count, 1.0, -value * scale, j));
  PetscCall(OrthogonalizeProduct(space, h, &steps->measured_norm));
  for (PetscInt i = 0; i < space->count; i++) h[i] /= scale;
  h[j] += value;
  if (space->problem->hermitian) h[j] = PetscRealPart(h[j]);
  steps->measured_norm /= scale;
  RitzRecordProduct(ritz, j, h, space->count, steps->measured_norm);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AppendResidual(Steps *steps, PetscInt j)
{
  Space *space = steps->space;

  PetscFunctionBegin;
  PetscCall(PetscArraycpy(&H(0, j), steps->measured_column, space->count));
  PetscCall(AppendProduct(space, j, steps->measured_norm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Finish(Steps *steps)
{
  return FinishPendingColumn(steps->space);
}

const StepsKind ArnoldiSteps = {.leaves_relation = PETSC_TRUE,
                                .advance = Advance,
                                .finish = Finish,
                                .measure = Measure,
                                .append_residual = AppendResidual};
