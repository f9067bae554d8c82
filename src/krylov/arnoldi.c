/* Arnoldi steps, for one vector or a block. The step from column j orthogonalizes Op V_j against the basis,
   where Op is the ST's operator, and so extends the relation

     Op V_j = sum over i <= j + 1 of V_i H(i, j).

   A product comes multiplied by ProductScale(), which keeps its square in range; H is free of that factor.
   The second Gram-Schmidt pass on a new vector is delayed until the next step, and the vector is "pending"
   until then (gram_schmidt.h).

   For a Hermitian Op that is an exact A - shift I, this is Lanczos with partial reorthogonalization. A
   "short" step orthogonalizes against the last two vectors only, and "full" steps follow when the estimated
   loss of orthogonality gets too large. */
#include "krylov/gram_schmidt.h"
#include "krylov/steps.h"
#include "basis/orthonormalize.h"
#include "basis/start.h"

/* A step is near a breakdown if less than this share of the norm of Op is left after orthogonalization. */
#define SMALLEST_REMAINDER 1e-2

/* The error of one step, in units of machine epsilon times the norm of Op. It includes the tiny overlaps that
   Gram-Schmidt leaves in place. */
#define STEP_LEAK 2

/* Corrects H(:, j) for a step that multiplied the pending vector u = V a + alpha q in place of the finished
   vector q. H(:, j) holds the coefficients of Op u/alpha, and DOT(:, j) holds a. Since Op q = (Op u - V H
   a)/alpha, this subtracts H a/alpha. For a locked column, the Schur form T stands for H. */
static void CorrectForSecondPass(Space *space, const Ritz *ritz, PetscInt j, PetscReal alpha)
{
  const Basis *basis = space->basis;

  for (PetscInt k = 0; k < j; k++) {
    const PetscScalar *image = k < space->locked ? &T(0, k) : &H(0, k);
    const PetscInt rows = k < space->locked ? space->locked : j + 1;
    const PetscScalar weight = DOT(k, j) / alpha;
    PetscScalar *column = &H(0, j);

    if (weight == 0.0) continue;
#pragma omp simd
    for (PetscInt i = 0; i < rows; i++) column[i] -= weight * image[i];
  }
}

/* Updates the estimated loss of orthogonality after the Hermitian step from column j, and sets the number of
   full steps that must come next. */
static void ScheduleFullSteps(Steps *steps, PetscInt j, PetscBool was_short)
{
  const Space *space = steps->space;
  Overlaps *overlaps = &steps->overlaps;
  const PetscReal alpha = PetscRealPart(H(j, j));
  const PetscReal beta = space->count > j + 1 ? PetscAbsScalar(H(j + 1, j)) : 0.0;
  const PetscReal op_norm = PetscMax(space->norm, PetscAbsReal(alpha) + beta);
  const PetscReal asymmetry = j > space->locked ? PetscAbsScalar(H(j - 1, j) - PetscConj(H(j, j - 1))) : 0.0;

  overlaps->diagonal[j] = alpha;
  overlaps->coupling[j] = beta;
  overlaps->leak[j] = STEP_LEAK * PETSC_MACHINE_EPSILON * op_norm;
  if (!was_short) {
    OverlapsClear(overlaps);
    steps->full_steps_due = PetscMax(steps->full_steps_due - 1, 0);
  }

  /* The estimate holds neither near a breakdown, nor for an operator that is noisy or not Hermitian. */
  if (beta < SMALLEST_REMAINDER * op_norm || asymmetry > steps->allowed_overlap * op_norm) {
    steps->full_steps_due = FULL_STEPS;
  } else if (was_short) {
    const PetscReal largest_overlap = OverlapsStep(overlaps, j);

    if (!(largest_overlap < steps->allowed_overlap)) steps->full_steps_due = FULL_STEPS; /* also for a NaN */
  }
}

/* Multiplies the next block by Op, and orthonormalizes the products. Random vectors replace products that add
   no direction, and H couples no earlier column to them. */
static PetscErrorCode BlockArnoldiStep(Steps *steps)
{
  Space *space = steps->space;
  const PetscInt source = space->size; /* the first column to be multiplied */
  const PetscInt first = space->count; /* the first column of the products */
  const PetscInt width = first - source;
  /* A Hermitian product lies almost wholly in the last two blocks, except in the first step of a cycle, whose
     source is the column `hub`. The first pass of a short step skips the earlier columns, but the second does
     not. */
  const PetscBool is_short = (PetscBool)(space->problem->hermitian && source > steps->overlaps.hub);
  const NewBlock block = {first, width, is_short ? PetscMax(source - space->block, 0) : 0, CLEAN_TO_ROUNDING,
                          space->by_bv};
  PetscInt kept;

  PetscFunctionBegin;
  PetscCall(TransformBlock(space->op->transform, space->basis, source, first, width));
  PetscCall(PetscArrayzero(&H(0, source), (size_t)width * space->relation.stride));
  PetscCall(OrthonormalizeBlock(space->basis, block, ColumnsFrom(space->relation, source), &kept));
  for (PetscInt j = source; j < first; j++)
    for (PetscInt i = 0; i < first + kept; i++) H(i, j) /= ProductScale(space->op->transform);
  SpaceSetExtent(space, first, kept);
  for (PetscInt t = kept; t < width; t++) PetscCall(AppendRandomColumn(space));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes one step from column j = size: fills H(:, j) and appends column j + 1, unless no direction is left.
   With a block size above 1, it takes a block step instead. */
static PetscErrorCode ArnoldiStep(Steps *steps, const Ritz *ritz)
{
  Space *space = steps->space;
  Basis *basis = space->basis;
  const PetscInt j = space->size;
  const PetscBool was_pending = (PetscBool)(space->pending_source != NO_COLUMN);
  /* If no overlap is allowed, full_steps_due is never counted down, so every step is full. */
  const PetscBool is_short = (PetscBool)(was_pending && !steps->full_steps_due);
  PetscScalar *h = steps->column;
  PetscReal norm;

  PetscFunctionBegin;
  if (space->block > 1) {
    PetscCall(BlockArnoldiStep(steps));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(space->op->apply(space->op, basis, j, j + 1));
  PetscCall(OrthogonalizeProduct(space, is_short ? j - 1 : 0, h, &norm));

  /* If column j was pending, it has now been finished, and alpha is the norm that it was divided by. */
  const PetscReal alpha = was_pending ? PetscRealPart(DOT(j, j)) : 1.0;
  const PetscReal scale = ProductScale(space->op->transform) * alpha;

  for (PetscInt i = 0; i <= j; i++) H(i, j) = h[i] / scale;
  if (was_pending) CorrectForSecondPass(space, ritz, j, alpha);
  SpaceSetExtent(space, j + 1, /*next=*/0);
  PetscCall(AppendProduct(space, j, norm / scale));
  if (steps->allowed_overlap > 0.0) ScheduleFullSteps(steps, j, is_short);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Splits Op V_j into V h and a remainder outside the basis, and records both as the Schur form and the
   residual of column j. The normalized remainder stays in column `count`, h in steps->measured_column and the
   norm in steps->measured_norm, for AppendResidual(). */
static PetscErrorCode MeasureSchurVector(Steps *steps, Ritz *ritz, PetscInt j)
{
  Space *space = steps->space;
  const PetscScalar value = ritz->form.re[j];
  PetscScalar *h = steps->measured_column;

  PetscFunctionBegin;
  PetscCall(space->op->apply(space->op, space->basis, j, space->count));
  const PetscReal scale = ProductScale(space->op->transform);

  /* The norm of the remainder is computed as sqrt(|w|^2 - |h|^2). Subtracting the Ritz value's part from the
     product w first avoids cancellation in that difference. */
  PetscCall(ScaleAndAdd(space->basis, space->count, /*scale=*/1.0, -value * scale, j));
  PetscCall(OrthogonalizeProduct(space, /*first=*/0, h, &steps->measured_norm));
  for (PetscInt i = 0; i < space->count; i++) h[i] /= scale;
  h[j] += value;
  if (space->problem->hermitian) h[j] = PetscRealPart(h[j]);
  steps->measured_norm /= scale;
  RitzRecordProduct(ritz, j, h, space->count, steps->measured_norm);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Appends the remainder that MeasureSchurVector() has left, so that its product serves as an Arnoldi step
   from column j. */
static PetscErrorCode AppendResidual(Steps *steps, PetscInt j)
{
  Space *space = steps->space;

  PetscFunctionBegin;
  PetscCall(PetscArraycpy(&H(0, j), steps->measured_column, space->count));
  PetscCall(AppendProduct(space, j, steps->measured_norm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The thick restart keeps the last vector of a cycle. This gives that vector its delayed second Gram-Schmidt
   pass, since no further step will. */
static PetscErrorCode FinishLastVector(Steps *steps)
{
  return FinishPendingColumn(steps->space);
}

const StepsKind ArnoldiSteps = {.leaves_relation = PETSC_TRUE,
                                .advance = ArnoldiStep,
                                .finish = FinishLastVector,
                                .measure = MeasureSchurVector,
                                .append_residual = AppendResidual};
