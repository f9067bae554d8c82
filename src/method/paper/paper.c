/* The extrapolated k-step Arnoldi method: Algorithm 3.1 of Pollock and Scott, which docs/method.md describes.

   A cycle takes k Arnoldi steps with the ST's operator Op from a vector u, and finds the leading Ritz vector
   y_new and the two leading Ritz values lambda_1 and lambda_2. The next cycle starts from

     u = (1 - gamma) y_new + gamma y_old,    -1 <= gamma <= 0,

   alone, where y_old is the Ritz vector of the cycle before. With a block, y is the block of leading Schur
   vectors. y_new is in the first unlocked columns, and y_old is stored ("parked") in the last columns of the
   basis. Dots() puts inner products in the small matrix DOT, and Combine() forms column j as V MIX(:, j). */
#include "linalg/dense.h"
#include "method/cycle.h"
#include "method/paper/method.h"
#include "basis/start.h"

/* The number of columns that hold y_new: a block, and one more if the block would end within a conjugate
   pair. */
static PetscInt IterateWidth(const Restart *restart)
{
  Ritz *ritz = restart->ritz;
  Space *space = ritz->space;
  const PetscInt width = PetscMin(space->block, space->size - space->locked);

  return SplitsPair(ritz, space->locked + width) ? width + 1 : width;
}

/* Sets restart->gamma by the user's rule. With r = |lambda_2/lambda_1| and j the number of this
   extrapolation, the rules are a constant, -r^2/4, -r, -r^j, and a function of the user's. lambda_2 is the
   first Ritz value after those of y_new. While there is no y_old (restart->parked is 0), gamma is 0 and the
   count j starts anew. */
static PetscErrorCode ChooseGamma(Restart *restart)
{
  Ritz *ritz = restart->ritz;
  Space *space = ritz->space;
  EPS eps = space->problem->eps;
  const PetscInt first = space->locked;
  const PetscInt second = PetscMin(first + IterateWidth(restart), space->size - 1);
  const PetscScalar re[] = {ritz->form.re[first], ritz->form.re[second]};
  const PetscScalar im[] = {ritz->form.im[first], ritz->form.im[second]};
  /* Where small values are wanted, r is inverted so that gamma stays in [-1, 0]. */
  const PetscReal larger = PetscMax(Modulus(ritz, first), Modulus(ritz, second));
  const PetscReal r = larger > 0.0 ? PetscMin(Modulus(ritz, first), Modulus(ritz, second)) / larger : 0.0;

  PetscFunctionBegin;
  restart->gamma = 0.0;
  if (!restart->parked) {
    restart->extrapolations = 0;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  restart->extrapolations++;
  switch (restart->options->extrapolation) {
  case EPS_KSTEPEX_AUTO:
  case EPS_KSTEPEX_CONSTANT:
    restart->gamma = restart->options->gamma;
    break;
  case EPS_KSTEPEX_RATIO_SQUARED:
    restart->gamma = -r * r / 4;
    break;
  case EPS_KSTEPEX_RATIO:
    restart->gamma = -r;
    break;
  case EPS_KSTEPEX_RATIO_POWER:
    restart->gamma = -PetscPowRealInt(r, restart->extrapolations);
    break;
  case EPS_KSTEPEX_USER:
    PetscCall(restart->options->gamma_function(eps, restart->extrapolations, re, im, &restart->gamma,
                                               restart->options->gamma_context));
    PetscCheck(restart->gamma >= -1.0 && restart->gamma <= 0.0, PetscObjectComm((PetscObject)eps),
               PETSC_ERR_ARG_OUTOFRANGE, "The gamma function gave %g, which is outside [-1, 0]",
               (double)restart->gamma);
    break;
  default:
    break;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fills MIX with the rotation that turns the `width` columns of y_new towards y_old, because the
   extrapolation assumes that both point the same way. The rotation is y_new^H y_old, orthonormalized: a sign
   or a phase for one vector, and an angle in the plane of a conjugate pair. It is the identity if the user
   has turned alignment off, or if that matrix is nearly singular. */
static PetscErrorCode FindAlignment(Restart *restart, PetscInt width)
{
  Space *space = restart->ritz->space;
  Basis *basis = space->basis;
  const PetscInt first = space->locked;
  const PetscInt old = FirstParkedColumn(space);
  PetscBool aligned = restart->options->align_phase;

  PetscFunctionBegin;
  if (aligned) PetscCall(Dots(basis, old, space->block));
  PetscCall(ClearMix(basis, first, space->block));
  for (PetscInt t = 0; t < space->block && aligned; t++) {
    PetscScalar *rotation = &MIX(first, first + t);

    PetscCall(PetscArraycpy(rotation, &DOT(first, old + t), width));
    aligned = (PetscBool)(OrthonormalizeCoefficients(rotation, &MIX(first, first), t, width, basis->columns) >
                          PETSC_SQRT_MACHINE_EPSILON);
  }
  if (!aligned) {
    PetscCall(ClearMix(basis, first, space->block));
    for (PetscInt t = 0; t < space->block; t++) MIX(first + t, first + t) = 1.0;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Applies the inverse of the square rotation from FindAlignment() to y_old. The extrapolation then has the
   same span as if y_new had been rotated, and the columns of y_new remain Ritz vectors. Preconditioned steps
   (krylov/precond.c) need that: they take each start column v for a Ritz vector, and precondition its
   residual (A - theta B) v with its Rayleigh quotient as theta. */
static PetscErrorCode RotateOldIterate(Restart *restart)
{
  Space *space = restart->ritz->space;
  Basis *basis = space->basis;
  const PetscInt first = space->locked;
  const PetscInt old = FirstParkedColumn(space);

  PetscFunctionBegin;
  for (PetscInt i = 0; i < space->block; i++)
    for (PetscInt t = 0; t < space->block; t++) MIX(old + t, old + i) = PetscConj(MIX(first + i, first + t));
  /* The inputs are the columns [old, old + block), and the outputs are the `block` columns from `old` on. So
     y_old is rotated in place. */
  PetscCall(Combine(basis, old, old + space->block, old, space->block));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Starts the next cycle from u = (1 - gamma) y_new + gamma y_old, and stores y_new as the next y_old. It uses
   the gamma that the last cycle chose. After a pair has been locked, it starts from y_new with random noise
   instead, and forgets y_old. */
static PetscErrorCode StartFromExtrapolation(Restart *restart)
{
  Ritz *ritz = restart->ritz;
  Space *space = ritz->space;
  const PetscInt first = space->locked;
  const PetscInt old = FirstParkedColumn(space);
  const PetscInt width = IterateWidth(restart);

  PetscFunctionBegin;
  if (space->locked > ritz->locked_at_projection || width < space->block) {
    /* A pair has just been locked, or less than a block is left, so y_old is of no use. The cycles so far
       have damped the next eigenvector along with all the others, and random noise brings it back. */
    restart->parked = 0;
    PetscCall(StartFromColumns(space, PetscMin(width, space->block), TAKE_PERTURBED));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (restart->parked) {
    PetscCall(FindAlignment(restart, width));
    /* A rotation that takes in half of a conjugate pair is not square, so it must be applied to y_new. */
    if (width > space->block) PetscCall(Combine(space->basis, first, first + width, first, space->block));
    else PetscCall(RotateOldIterate(restart));
  }

  /* Column by column, (y_new, y_old) becomes (u, y_new). A spare column holds y_old meanwhile. */
  for (PetscInt t = 0; t < space->block; t++) {
    const PetscInt spare = first + space->block;

    if (restart->gamma != 0.0) PetscCall(BVCopyColumn(space->basis->V, old + t, spare));
    PetscCall(BVCopyColumn(space->basis->V, first + t, old + t));
    if (restart->gamma != 0.0)
      PetscCall(ScaleAndAdd(space->basis, first + t, 1 - restart->gamma, restart->gamma, spare));
  }
  restart->parked = space->block;
  PetscCall(StartFromColumns(space, space->block, TAKE_AS_IS));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const RestartKind PaperRestart = {.name = "paper",
                                         .has_gamma = PETSC_TRUE,
                                         .patience = 250, /* long, since the residuals rise and fall */
                                         .ends = FOLLOWS_ONE_END,
                                         .parks_block = PETSC_TRUE};

/* Runs the body of the loop of Algorithm 3.1 once. The solver's own loop tests y_new for convergence. */
static PetscErrorCode ExtrapolatedArnoldiCycle(void *state, const Task *task, Proposal *proposal)
{
  const Space *space = task->space;
  Restart *restart = task->restart;

  PetscFunctionBegin;
  /* u = (1 - gamma) y_new + gamma y_old, or at first the start vector */
  PetscCall(task->start ? StartNewSpace(task, &PaperRestart) : StartFromExtrapolation(restart));
  if (space->count == space->size) PetscFunctionReturn(PETSC_SUCCESS); /* no direction is left for u */

  /* k Arnoldi steps from u give the basis V, a BV, and H = V^H Op V */
  PetscCall(TakeKrylovSteps(task));

  /* The DS gives H a = lambda a, with lambda_1 and lambda_2 first */
  PetscCall(ExtractRitzPairs(task, proposal));

  /* gamma, from r = |lambda_2/lambda_1| and the number of the cycle */
  PetscCall(ChooseGamma(restart));

  /* y_new = V a_1. The Ritz vectors that have converged but wait to be locked are kept too. So are the `next`
     vectors that follow the basis, if the steps leave an Arnoldi relation that gives the residuals. */
  const PetscInt next = space->count - space->size;
  const PetscInt keep = KeepCount(task->ritz, task->accuracy->ready + space->block, space->size, next);

  PetscCall(Compress(task->ritz, keep, restart->steps->kind->leaves_relation ? next : 0, /*directions=*/0));
  proposal->ran = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

const Method PaperMethod = {.name = "the paper's (Algorithm 3.1)", .advance = ExtrapolatedArnoldiCycle};
