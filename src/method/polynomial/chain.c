#include "method/polynomial/chain.h"
#include "linalg/dense.h"
#include "subspace/start.h"
#include "steps/recurrence.h"

/* Beside the wanted vectors: one more, the next, a few steps, and the polynomial's spare column. */
enum { DEFAULT_DEGREE = 15, FEWEST_CHAIN_COLUMNS = 6 };

/* The polynomial needs about a third more products, so it pays only where a product costs less than this many
   times the rest of a step. */
#define DEAREST_PRODUCT 1.5

/* A measurement takes a product for each vector, and is made after this many times that. */
enum { PRODUCTS_TO_A_MEASUREMENT = 30 };

/* Basis lengths of steps after which the leading value must be one that the polynomial magnifies. */
#define PATIENCE 20

/* Beyond this angle, a dominant value is not where the polynomial expects any. It is believed at this
 * residual. */
#define WIDEST_ANGLE 2.5
#define STRAY_ERROR 1e-2

/* A better polynomial is not worth a new start once the residual has less than this factor to go. */
#define FAR_TO_GO 1e4

/* A polynomial drops the basis, so the dearer products are, the longer it waits for a solve to end without
   it. Costs are in sweeps over one vector. That of a shell's product is unknown, and taken to be high. */
PetscErrorCode ChainBegin(Chain *chain, Ritz *outer, const RestartOptions *options, PetscInt degree)
{
  const Space *space = outer->space;
  EPS eps = space->problem->eps;
  PetscBool sparse;
  MatInfo info;

  PetscFunctionBegin;
  PetscCall(ChainFree(chain));
  *chain = (Chain){.outer = outer, .options = options, .most_degree = 1};
  if (!space->problem->plain || space->block > 1 || eps->nds || eps->stop != EPS_STOP_BASIC)
    PetscFunctionReturn(PETSC_SUCCESS);
  chain->most_degree = PetscMax(degree, 1);
  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)space->problem->A, &sparse, MATSEQAIJ, MATMPIAIJ,
                                          MATSEQBAIJ, MATMPIBAIJ, MATSEQSBAIJ, MATMPISBAIJ, MATSEQSELL,
                                          MATMPISELL, ""));
  if (degree > 0 || !sparse) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGetInfo(space->problem->A, MAT_GLOBAL_SUM, &info));
  const PetscReal product = 3 + 1.5 * (PetscReal)info.nz_used / (PetscReal)eps->n,
                  step = 2 * (PetscReal)space->window;

  if (product < DEAREST_PRODUCT * step) chain->most_degree = DEFAULT_DEGREE;
  chain->earliest = (PetscInt64)(product * step / 4);
  /* Such a solve tends to end by itself by then. */
  if (eps->n < TINY_ORDER) chain->earliest = PetscMax(chain->earliest, 4 * (PetscInt64)eps->n);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Resize(Chain *chain, PetscInt columns)
{
  PetscFunctionBegin;
  PetscCall(RESIZE(chain->re, 0, columns));
  PetscCall(RESIZE(chain->im, 0, columns));
  PetscCall(RESIZE(chain->outside, 0, columns));
  PetscCall(SpaceResize(&chain->space, columns));
  PetscCall(RitzResize(&chain->ritz, columns, chain->re, chain->im));
  PetscCall(StepsResize(&chain->steps, columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ChainFree(Chain *chain)
{
  PetscFunctionBegin;
  if (chain->ritz.ds) PetscCall(Resize(chain, 0));
  PetscCall(DSDestroy(&chain->ritz.ds));
  PetscCall(PetscFree(chain->estimates));
  ChainStop(chain);
  PetscFunctionReturn(PETSC_SUCCESS);
}

void ChainStop(Chain *chain)
{
  chain->polynomial.degree = 0;
  chain->intact = PETSC_FALSE;
}

static PetscComplex ValueAt(const Ritz *ritz, PetscInt j)
{
  return JoinParts(ritz->form.re[j], ritz->form.im[j]);
}

/* Fits a polynomial to the solver's Ritz values, or to what the last polynomial's stand for. */
static PetscErrorCode Fit(Chain *chain, const Ritz *ritz, PetscInt goal, PetscBool *fitted)
{
  const Space *space = ritz->space;
  const PetscInt half = space->locked + (ritz->projected - space->locked) / 2;
  const PetscInt unwanted = PetscMax(goal < ritz->projected - 2 ? goal : half, space->locked + 1);

  PetscFunctionBegin;
  *fitted = PETSC_FALSE;
  if (unwanted >= ritz->projected || (ritz != chain->outer && Modulus(ritz, unwanted) <= 1))
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(RESIZE(chain->estimates, 0, unwanted + 1));
  for (PetscInt j = 0; j <= unwanted; j++)
    chain->estimates[j] = j < space->locked || ritz == chain->outer
                              ? ValueAt(chain->outer, j)
                              : PolynomialInverse(&chain->polynomial, ValueAt(ritz, j));
  *fitted = PolynomialFit(&chain->polynomial, space->op->transform,
                          (Outlook){chain->estimates, space->locked, unwanted, chain->end, chain->seen},
                          chain->most_degree);
  chain->highest_degree = PetscMax(chain->highest_degree, chain->polynomial.degree);
  if (*fitted)
    PetscCall(PetscInfo(space->basis->V, "Degree %" PetscInt_FMT " after %" PetscInt64_FMT " products\n",
                        chain->polynomial.degree, Products(space)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ChainConsider(Chain *chain, const Spectrum *seen, SpectrumEnd end, PetscInt goal,
                             PetscBool *on)
{
  const Space *space = chain->outer->space;

  PetscFunctionBegin;
  *on = PETSC_FALSE;
  chain->seen = seen, chain->end = end;
  if (end == END_UNKNOWN || (end == END_BOTH && !space->problem->hermitian) ||
      ProductScale(space->op->transform) != 1.0 || Products(space) < chain->earliest ||
      !FillsItsInterval(seen) || goal + FEWEST_CHAIN_COLUMNS > space->basis->columns)
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Fit(chain, chain->outer, goal, on));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* How far out the point is that a value stands for. */
static PetscReal Merit(const void *context, PetscScalar re, PetscScalar im)
{
  const Polynomial *p = (const Polynomial *)context;

  return PetscAbsReal(PetscRealPartComplex(PolynomialInverse(p, JoinParts(re, im))) - p->centre);
}

/* The polynomial magnifies rounding errors by up to the square of its degree, which the norm stands for. */
static void NoteStart(Chain *chain)
{
  SpaceNoteStart(&chain->space);
  SpaceNoteNorm(&chain->space, PetscSqr((PetscReal)chain->polynomial.degree));
  chain->residual = chain->asked = 0.0;
  chain->intact = PETSC_TRUE;
}

PetscErrorCode ChainStart(Chain *chain)
{
  const Space *outer = chain->outer->space;
  DSParallelType mode;

  PetscFunctionBegin;
  if (!chain->ritz.ds) {
    chain->problem = *outer->problem;
    chain->problem.plain = PETSC_FALSE;
    chain->space =
        (Space){.problem = &chain->problem, .basis = outer->basis, .pencil = outer->pencil, .block = 1};
    chain->ritz = (Ritz){.space = &chain->space,
                         .form = {.diagonal = chain->problem.hermitian},
                         .merit = Merit,
                         .merit_context = &chain->polynomial};
    chain->steps = (Steps){.kind = &ArnoldiSteps, .space = &chain->space};
    chain->restart = (Restart){
        .kind = &ThickRestart, .options = chain->options, .ritz = &chain->ritz, .steps = &chain->steps};
    PetscCall(DSCreate(PetscObjectComm((PetscObject)chain->outer->ds), &chain->ritz.ds));
    PetscCall(DSGetParallel(chain->outer->ds, &mode));
    PetscCall(DSSetParallel(chain->ritz.ds, mode));
  }
  PetscCall(Resize(chain, outer->basis->columns));
  SpaceBegin(&chain->space, &chain->polynomial.base, outer->by_bv);
  SpaceSetWindow(&chain->space, PetscMax(outer->window, outer->basis->columns - outer->locked));
  SpaceLock(&chain->space, outer->locked);
  PetscCall(SpaceDrop(&chain->space));
  SpaceSetExtent(&chain->space, outer->locked, outer->count - outer->locked);
  NoteStart(chain);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal SlowestResidual(const Ritz *ritz, PetscInt goal)
{
  PetscReal slowest = 0.0;

  for (PetscInt j = ritz->space->locked; j < PetscMin(goal, ritz->projected); j++)
    slowest = PetscMax(slowest, ritz->residual[j] / Modulus(ritz, j));
  return slowest;
}

static PetscErrorCode RunCycle(Chain *chain, PetscInt goal, PetscBool spare)
{
  Space *space = &chain->space;
  PetscBool enough = PETSC_FALSE;
  PetscInt other_end;

  PetscFunctionBegin;
  StepsBeginCycle(&chain->steps, &chain->ritz, 0.0);
  while (space->size < space->count && space->count <= CycleEnd(space) && !enough) {
    PetscCall(ArnoldiSteps.advance(&chain->steps, &chain->ritz));
    if (chain->asked == 0.0 || space->size < goal + 2) continue;
    PetscCall(FindRitzPairs(&chain->ritz));
    enough = (PetscBool)(SlowestResidual(&chain->ritz, goal) <= chain->asked);
  }
  SpaceNoteExhaustion(space, PETSC_TRUE);
  PetscCall(ThickRestart.complete(&chain->restart));
  PetscCall(FindRitzPairs(&chain->ritz));
  chain->residual = SlowestResidual(&chain->ritz, goal);
  const Wishes wishes = {.goal = goal,
                         .ready = enough ? goal - space->locked : 0,
                         .other_end = NO_COLUMN,
                         .spare = spare ? RECURRENCE_COLUMNS + 2 : 0,
                         .varied = PETSC_TRUE,
                         .complex_values = (PetscBool)(ImaginaryModulus(&chain->ritz, space->locked) >
                                                       0.1 * Modulus(&chain->ritz, space->locked))};

  PetscCall(RestartCompress(&chain->restart, &wishes, &other_end));
  chain->cycles++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the polynomial favours a value that is not next to the wanted end, or none at all. */
static PetscBool HasStrayed(const Chain *chain)
{
  const Ritz *ritz = &chain->ritz;
  const Space *space = &chain->space;
  const PetscReal leading = Modulus(ritz, space->locked);

  for (PetscInt j = space->locked; j < ritz->projected && !chain->polynomial.two_sided; j++)
    if (Modulus(ritz, j) > PetscMax(leading, 1) &&
        RealPart(ritz, j) < PetscCosReal(WIDEST_ANGLE) * Modulus(ritz, j) &&
        ritz->residual[j] < STRAY_ERROR * Modulus(ritz, j))
      return PETSC_TRUE;
  return (PetscBool)(space->exhausted || (leading <= 1 && Products(space) - space->started >
                                                              PATIENCE * (PetscInt64)space->basis->columns *
                                                                  chain->polynomial.degree));
}

/* The solver's relation becomes the projection of Op on the columns before `end`. */
static PetscErrorCode Measure(Chain *chain, PetscInt end)
{
  Ritz *ritz = chain->outer;
  Space *space = ritz->space;
  Basis *basis = space->basis;
  const PetscInt product = chain->space.count;

  PetscFunctionBegin;
  PetscCall(SpaceDrop(space));
  SpaceSetExtent(space, end, 0);
  for (PetscInt j = space->locked; j < end; j++) {
    PetscCall(TransformColumn(space->op->transform, basis, j, product));
    PetscCall(RemoveOverlaps(basis, end, product));
    PetscCall(PetscArraycpy(&H(0, j), &DOT(0, product), end));
    PetscCall(BVNormColumn(basis->V, product, NORM_2, &chain->outside[j]));
  }
  PetscCall(FindRitzPairs(ritz));
  for (PetscInt j = space->locked; j < end; j++)
    for (PetscInt i = space->locked; i < end; i++)
      ritz->residual[j] = SlepcAbs(ritz->residual[j], PetscAbsScalar(Q(i, j)) * chain->outside[i]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A sharp value of Op that lies inside the damped interval has come in on another branch of the polynomial.
 */
static PetscBool HasMeasuredStray(const Chain *chain)
{
  const Ritz *ritz = chain->outer;
  const Polynomial *p = &chain->polynomial;

  for (PetscInt j = ritz->space->locked; j < ritz->projected; j++) {
    const PetscReal t = (RealPart(ritz, j) - p->centre) / p->radius;

    if (100 * ritz->residual[j] < (1 - (p->two_sided ? PetscAbsReal(t) : t)) * PetscAbsReal(p->radius))
      return PETSC_TRUE;
  }
  return PETSC_FALSE;
}

PetscErrorCode ChainAdvance(Chain *chain, PetscInt goal, PetscReal excess, PetscBool spare, ChainState *state)
{
  Space *space = &chain->space;
  const PetscInt64 due = Products(space) + PRODUCTS_TO_A_MEASUREMENT * (PetscInt64)(goal - space->locked - 1);
  const PetscReal spent = PETSC_MACHINE_EPSILON;
  PetscBool strayed, refitted = PETSC_FALSE;

  PetscFunctionBegin;
  if (chain->residual > 0.0 && excess > FAR_TO_GO) PetscCall(Fit(chain, &chain->ritz, goal, &refitted));
  if (refitted) {
    PetscCall(StartFromColumns(space, PetscMin(goal, space->size) - space->locked, TAKE_AS_IS));
    NoteStart(chain);
  }
  if (chain->residual > 0.0) chain->asked = PetscMax(chain->residual / PetscMax(1.2 * excess, 2), spent);
  do {
    PetscCall(RunCycle(chain, goal, spare));
    strayed = HasStrayed(chain);
  } while (!strayed && (space->size < goal || (Products(space) < due && chain->residual > chain->asked)));
  if (!strayed) PetscCall(Measure(chain, goal + SplitsPair(&chain->ritz, goal)));
  *state = strayed || HasMeasuredStray(chain) ? CHAIN_FAILED
                                              : (chain->residual <= spent ? CHAIN_SPENT : CHAIN_GOES_ON);
  if (*state != CHAIN_FAILED) PetscFunctionReturn(PETSC_SUCCESS);
  chain->most_degree = chain->polynomial.degree / 2;
  ChainStop(chain);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Its own first column after the handed ones waits in the polynomial's spare one. */
PetscErrorCode ChainHandOver(Chain *chain, PetscErrorCode (*use)(void *), void *context)
{
  const Space *outer = chain->outer->space;
  const PetscInt end = outer->size, spare = outer->basis->columns - 1;

  PetscFunctionBegin;
  PetscCall(Compress(chain->outer, end - outer->locked, 0, 0));
  PetscCall(BVCopyColumn(outer->basis->V, end, spare));
  PetscCall(use(context));
  PetscCall(BVCopyColumn(outer->basis->V, spare, end));
  SpaceLock(&chain->space, end);
  PetscFunctionReturn(PETSC_SUCCESS);
}

Ritz *ChainGround(Chain *chain, PetscReal edges[2], int *near)
{
  const PetscInt locked = chain->outer->space->locked;
  PetscReal images[2] = {-PETSC_MAX_REAL, PETSC_MAX_REAL};
  int near_image = 1;

  if (!ChainIsOn(chain) || chain->space.relation.rows != chain->space.basis->columns ||
      locked + RECURRENCE_COLUMNS + 1 > chain->space.basis->columns)
    return chain->outer;
  for (int edge = 0; edge < 2; edge++) {
    if (PetscAbsReal(edges[edge]) == PETSC_MAX_REAL) continue;
    const PetscReal image = PolynomialValue(&chain->polynomial, edges[edge]);

    if (!(PetscAbsReal(image) > 1 && PetscAbsReal(image) < PETSC_MAX_REAL) ||
        (image > 0.0) != ((chain->polynomial.radius > 0.0) == edge))
      return chain->outer;
    images[image > 0.0] = image;
    if (edge == *near) near_image = image > 0.0;
  }
  edges[0] = images[0], edges[1] = images[1], *near = near_image;
  if (!chain->intact || chain->space.locked != locked) SpaceSetExtent(&chain->space, locked, 0);
  SpaceLock(&chain->space, locked);
  return &chain->ritz;
}
