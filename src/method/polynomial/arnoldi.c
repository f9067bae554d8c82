/* Polynomial Arnoldi: thick-restart Arnoldi on p(Op), where Op is the ST's operator and p is a Chebyshev
   polynomial that magnifies the wanted end of the spectrum. It takes over from plain Arnoldi when that is
   slow, and fits p to the Ritz values found so far.

   The "inner" iteration on p(Op) works in the columns of the solver's basis, with a projected matrix and Ritz
   pairs of its own. It only makes vectors. Every few cycles a "measurement" projects Op itself on the leading
   ones, which gives the solver its ("outer") Ritz values and residuals. */
#include "linalg/dense.h"
#include "method/cycle.h"
#include "method/polynomial/method.h"
#include "method/polynomial/polynomial.h"
#include "basis/start.h"

/* Polynomial Arnoldi is taken to need this many times the products of plain Arnoldi. */
#define PRODUCT_RATIO 1.3

/* A safety factor on the errors. The residuals here are those of the inner Schur vectors, which are only near
   the vectors that the solver will test. */
#define RESIDUAL_MARGIN 1.2

/* A measurement takes a product for each vector, so the inner cycles between two measurements get about this
   many products for each vector but the first. */
enum { PRODUCTS_TO_A_MEASUREMENT = 30 };

/* p maps the wanted values near the positive real axis. A dominant value of p(Op) at an angle beyond
   WIDEST_ANGLE radians comes from another part of the spectrum. It counts once its relative residual is below
   STRAY_ERROR. */
#define WIDEST_ANGLE 2.5
#define STRAY_ERROR 1e-2

/* A Ritz value of Op lies clearly inside the damped interval if it is this many residuals from the cut. */
#define RESIDUALS_FROM_CUT 100

/* A value that the check finds must be this many residuals from the locked value that it displaces. */
#define RESIDUALS_FROM_DISPLACED 4

/* The leading value of p(Op) counts as complex if its imaginary part is above this share of its modulus. */
#define COMPLEX_SHARE 0.1

typedef struct {
  Ritz *outer; /* the solver's Ritz pairs, which are those of Op */
  Polynomial polynomial;
  SpectrumEnd end; /* where the wanted values lie */

  /* The inner iteration on p(Op) */
  Space space;
  Ritz ritz;
  Steps steps;
  Restart restart;
  PetscInt goal;             /* the columns before this one are to converge */
  PetscReal residual;        /* the largest relative residual among them */
  PetscReal target_residual; /* the value of `residual` that should satisfy Op's tolerance; 0 if unknown */
  PetscBool reached_target;  /* the last cycle ended early, at that residual */

  /* The last measurement in Op */
  PetscInt64 measured_at; /* the count of products then */
  PetscReal *outside;     /* for each column j, the norm of the part of Op V_j outside the measured columns */
  PetscReal excess;       /* the factor by which the residuals in Op must still fall */
} PolynomialArnoldi;

/* Sizes the arrays of the inner iteration for a basis of `columns` columns. Zero frees them. */
static PetscErrorCode ResizeInnerIteration(PolynomialArnoldi *state, PetscInt columns)
{
  PetscFunctionBegin;
  PetscCall(SchurDestroy(&state->ritz.form));
  if (columns)
    PetscCall(SchurCreate(&state->ritz.form, state->outer->form.ds, state->outer->form.diagonal, columns));
  PetscCall(RESIZE(state->outside, 0, columns));
  PetscCall(SpaceResize(&state->space, columns));
  PetscCall(RitzResize(&state->ritz, columns));
  PetscCall(StepsResize(&state->steps, columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FreeInnerIteration(void *context)
{
  PolynomialArnoldi *state = (PolynomialArnoldi *)context;

  PetscFunctionBegin;
  if (state->ritz.space) PetscCall(ResizeInnerIteration(state, /*columns=*/0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fits the polynomial to the solver's Ritz values, and sets *fitted if a degree pays. The damped interval
   ends at the first unwanted Ritz value. If fewer than three are unwanted, it ends at the middle one of the
   unlocked values instead. */
static PetscErrorCode FitPolynomial(PolynomialArnoldi *state, const Task *task, PetscBool *fitted)
{
  const Ritz *ritz = task->ritz;
  const Space *space = ritz->space;
  const PetscInt half = space->locked + (ritz->projected - space->locked) / 2;
  const PetscInt unwanted = PetscMax(task->goal < ritz->projected - 2 ? task->goal : half, space->locked + 1);
  PetscComplex *values;

  PetscFunctionBegin;
  if (unwanted >= ritz->projected) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(unwanted + 1, &values));
  for (PetscInt j = 0; j <= unwanted; j++) values[j] = JoinParts(ritz->form.re[j], ritz->form.im[j]);
  *fitted = PolynomialFit(&state->polynomial, space->op->transform,
                          (SpectrumEstimate){values, space->locked, unwanted, state->end, task->spectrum,
                                             IsForced(task->options)},
                          task->dimensions->degree);
  PetscCall(PetscFree(values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Decides whether a polynomial can separate the wanted values and would pay, and fits one. Otherwise this
   gives the reason to decline. A two-sided polynomial magnifies both ends of the spectrum without watching
   which one wins, so it is allowed only if the check of a Hermitian problem will decide that. A
   miss_probability of 1 turns that check off. */
static PetscErrorCode BeginPolynomialArnoldi(void *context, const Task *task, Proposal *proposal)
{
  PolynomialArnoldi *state = (PolynomialArnoldi *)context;
  const Problem *problem = task->space->problem;
  PetscBool fitted = PETSC_FALSE;

  PetscFunctionBegin;
  state->outer = task->ritz;
  state->end = problem->end == END_BOTH && task->other_end != NO_COLUMN
                   ? END_BOTH
                   : WantedEnd(task->space, task->spectrum, LastWanted(task->ritz, task->goal));
  /* A ProductScale() other than 1 means that products with Op need scaling to stay in range, and
     ApplyPolynomial() does none. */
  if (state->end == END_UNKNOWN ||
      (state->end == END_BOTH && !(problem->hermitian && task->options->miss_probability < 1)) ||
      WantsLongSide(task->spectrum, problem) || ProductScale(task->space->op->transform) != 1.0)
    proposal->fallback_reason = "no interval parts the wanted values from the rest";
  else if (!IsForced(task->options) && !FillsItsInterval(task->spectrum))
    proposal->fallback_reason = "the spectrum is clustered";
  else if (!IsForced(task->options) &&
           !PaysToSwitch(task->rate, problem->eps->tol, PRODUCT_RATIO * task->dimensions->product))
    proposal->fallback_reason = "it would not make up for a new start";
  else PetscCall(FitPolynomial(state, task, &fitted));
  if (!fitted && !proposal->fallback_reason)
    proposal->fallback_reason = "the spectrum allows no degree that pays";
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The key that sorts the values of p(Op), with the largest first: how far the value of Op that p maps to re +
   i im lies from the centre of the damped interval, along the real axis. */
static PetscReal DistanceOfPreimage(const void *context, PetscScalar re, PetscScalar im)
{
  const Polynomial *p = (const Polynomial *)context;

  return PetscAbsReal(PetscRealPartComplex(PolynomialInverse(p, JoinParts(re, im))) - p->centre);
}

/* Starts the inner iteration from the vectors that the task names, or else from the sum of the solver's
   wanted Ritz vectors. The inner space shares the solver's basis and its locked columns. */
static PetscErrorCode StartInnerIteration(PolynomialArnoldi *state, Task task)
{
  const Space *outer = state->outer->space;

  PetscFunctionBegin;
  if (!task.start) task.start = START_WANTED;
  PetscCall(StartNewSpace(&task, &ThickRestart));
  if (!state->ritz.space) {
    state->space =
        (Space){.problem = outer->problem, .basis = outer->basis, .pencil = outer->pencil, .block = 1};
    state->ritz =
        (Ritz){.space = &state->space, .merit = DistanceOfPreimage, .merit_context = &state->polynomial};
    state->steps = (Steps){.kind = &ArnoldiSteps, .space = &state->space};
    state->restart = (Restart){.kind = &ThickRestart,
                               .options = &task.options->restart,
                               .ritz = &state->ritz,
                               .steps = &state->steps};
  }
  PetscCall(ResizeInnerIteration(state, outer->basis->columns));
  SpaceBegin(&state->space, &state->polynomial.base, outer->by_bv);
  SpaceSetWindow(&state->space, PetscMax(outer->window, outer->basis->columns - outer->locked));
  SpaceLock(&state->space, outer->locked);
  PetscCall(SpaceDrop(&state->space));
  SpaceSetExtent(&state->space, outer->locked, outer->count - outer->locked);
  SpaceRecordStart(&state->space);
  /* The space takes its rounding level from the norm, and p magnifies rounding errors by up to degree^2. */
  SpaceRaiseNorm(&state->space, PetscSqr((PetscReal)state->polynomial.degree));
  state->residual = state->target_residual = 0.0;
  state->measured_at = Products(outer);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The largest relative residual among the unlocked Ritz pairs before column `goal`. */
static PetscReal SlowestResidual(const Ritz *ritz, PetscInt goal)
{
  PetscReal slowest = 0.0;

  for (PetscInt j = ritz->space->locked; j < PetscMin(goal, ritz->projected); j++)
    slowest = PetscMax(slowest, ritz->residual[j] / Modulus(ritz, j));
  return slowest;
}

/* Called after each inner step. It ends the cycle once the residuals have reached their target. The first
   measurement sets that target, and a restart needs two columns beyond the goal. */
static PetscErrorCode TestInnerResiduals(void *context, PetscBool *can_end)
{
  PolynomialArnoldi *state = (PolynomialArnoldi *)context;

  PetscFunctionBegin;
  if (state->target_residual == 0.0 || state->space.size < state->goal + 2)
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FindRitzPairs(&state->ritz));
  state->reached_target = (PetscBool)(SlowestResidual(&state->ritz, state->goal) <= state->target_residual);
  *can_end = state->reached_target;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Runs one cycle of thick-restart Arnoldi on p(Op), and updates state->residual and state->reached_target. It
   ends with the restart, so the first unlocked columns then hold the leading Schur vectors. */
static PetscErrorCode CycleOnPolynomial(PolynomialArnoldi *state)
{
  const Space *space = &state->space;
  Ritz *ritz = &state->ritz;
  PetscInt other_end;

  PetscFunctionBegin;
  state->reached_target = PETSC_FALSE;
  PetscCall(GrowSpace(&state->restart, /*allowed_overlap=*/0.0, TestInnerResiduals, state));
  PetscCall(FindRitzPairs(ritz));
  state->residual = SlowestResidual(ritz, state->goal);
  const KeepRequest request = {.goal = state->goal,
                               .ready = state->reached_target ? state->goal - space->locked : 0,
                               .other_end = NO_COLUMN,
                               .vary_keep = PETSC_TRUE,
                               .complex_values = (PetscBool)(ImaginaryModulus(ritz, space->locked) >
                                                             COMPLEX_SHARE * Modulus(ritz, space->locked))};

  PetscCall(RestartCompress(&state->restart, &request, &other_end));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the inner iteration cannot go on: a one-sided p magnifies some value away from the wanted end more
   than the leading one, or the space has no direction left. */
static PetscBool InnerValueHasStrayed(const PolynomialArnoldi *state)
{
  const Ritz *ritz = &state->ritz;
  const Space *space = &state->space;
  const PetscReal leading = Modulus(ritz, space->locked);

  for (PetscInt j = space->locked; j < ritz->projected && !state->polynomial.two_sided; j++) {
    const PetscReal modulus = Modulus(ritz, j);

    if (modulus > PetscMax(leading, 1) && RealPart(ritz, j) < PetscCosReal(WIDEST_ANGLE) * modulus &&
        ritz->residual[j] < STRAY_ERROR * modulus)
      return PETSC_TRUE;
  }
  return space->exhausted;
}

/* Projects Op on the columns before `end`, by one product for each unlocked column, and solves for the
   solver's Ritz pairs H Q = Q T. The residual of pair j is estimated as the 2-norm of Q(i, j) outside[i] over
   i, as if the parts of the products outside those columns were orthogonal. */
static PetscErrorCode MeasureInOp(PolynomialArnoldi *state, PetscInt end)
{
  Ritz *ritz = state->outer;
  Space *space = ritz->space;
  Basis *basis = space->basis;
  const PetscInt product = state->space.count; /* the first column that the inner iteration does not use */

  PetscFunctionBegin;
  PetscCall(SpaceDrop(space));
  SpaceSetExtent(space, end, /*next=*/0);
  for (PetscInt j = space->locked; j < end; j++) {
    PetscCall(TransformColumn(space->op->transform, basis, j, product));
    PetscCall(RemoveOverlaps(basis, end, product));
    PetscCall(PetscArraycpy(&H(0, j), &DOT(0, product), end));
    PetscCall(BVNormColumn(basis->V, product, NORM_2, &state->outside[j]));
  }
  PetscCall(FindRitzPairs(ritz)); /* with no next block, this sets the residuals to 0 */
  for (PetscInt j = space->locked; j < end; j++)
    for (PetscInt i = space->locked; i < end; i++)
      ritz->residual[j] = SlepcAbs(ritz->residual[j], PetscAbsScalar(Q(i, j)) * state->outside[i]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether an accurate Ritz value of Op lies inside the damped interval. Such a value is not wanted: p has
   magnified it on another branch than the one at the wanted end. */
static PetscBool OuterValueHasStrayed(const PolynomialArnoldi *state)
{
  const Ritz *ritz = state->outer;
  const Polynomial *p = &state->polynomial;

  for (PetscInt j = ritz->space->locked; j < ritz->projected; j++) {
    const PetscReal t = (RealPart(ritz, j) - p->centre) / p->radius; /* the cut is at t = 1 */
    const PetscReal depth = (1 - (p->two_sided ? PetscAbsReal(t) : t)) * PetscAbsReal(p->radius);

    if (RESIDUALS_FROM_CUT * ritz->residual[j] < depth) return PETSC_TRUE;
  }
  return PETSC_FALSE;
}

/* Whether the user's target, which lay beyond an end of the first Ritz values, has turned out to lie among
   the eigenvalues. The wanted values are then not the ones that p magnifies. This first enters the new Ritz
   values in the solver's record of the spectrum. */
static PetscBool HasPassedTarget(const PolynomialArnoldi *state, const Task *task)
{
  if (!task->space->problem->nearest_to_point) return PETSC_FALSE;
  SpectrumTrack(task->spectrum, task->ritz, task->goal, /*tol=*/0.0);
  return (PetscBool)(WantedEnd(task->space, task->spectrum, /*last=*/0.0) != state->end);
}

/* After a measurement, sets state->excess, and tells the solver whether the pairs are ready for the true
   residual test. In a search for missed eigenvalues, the pair is ready only if it displaces a locked value,
   and only once its error interval is clear of that value. If it displaces none and the inner residuals can
   fall no further, this asks for another method. */
static PetscErrorCode JudgeMeasuredPairs(PolynomialArnoldi *state, const Task *task, Proposal *proposal)
{
  const PetscInt first = task->space->locked;
  const PetscInt end = task->space->size;
  const PetscBool at_rounding = (PetscBool)(state->residual <= PETSC_MACHINE_EPSILON);
  PetscBool wanted = PETSC_TRUE;
  PetscInt cutoff;

  PetscFunctionBegin;
  PetscCall(CountReadyPairs(task->accuracy, end));
  state->excess = first + task->accuracy->ready < end ? 1.0 : 0.0;
  for (PetscInt j = first; j < end; j++)
    state->excess = PetscMax(state->excess, RESIDUAL_MARGIN * Excess(task->accuracy, j));
  if (task->stage == STAGE_CHECKING) {
    PetscCall(Displaces(task->ritz, first, task->goal, &wanted));
    PetscCall(FindCutoff(task->ritz, task->goal, &cutoff));
    if (wanted)
      state->excess = PetscMax(state->excess, RESIDUALS_FROM_DISPLACED * PairResidual(task->ritz, first) /
                                                  RankingDistance(task->ritz, first, cutoff));
  }
  /* Once the inner residuals are rounding error, only refinement can lower the residuals in Op further.
     Counting the pairs as ready makes check/lock.c test them whatever their estimates. */
  if (at_rounding) task->accuracy->ready = end - first;
  proposal->done = (PetscBool)(wanted && (state->excess < 1 || at_rounding));
  if (!wanted && at_rounding) proposal->fallback_reason = "its residuals were spent";
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether to project Op after this inner cycle. That takes a product for each vector, so it waits for
   PRODUCTS_TO_A_MEASUREMENT products for each sought pair but the first. There is thus no wait for a single
   pair, nor if the budget is spent or the inner residuals have reached their target. */
static PetscBool MeasurementIsDue(const PolynomialArnoldi *state, const Task *task)
{
  const PetscReal wait = PRODUCTS_TO_A_MEASUREMENT * (PetscReal)(state->goal - task->space->locked - 1);
  const PetscReal waited = (PetscReal)(Products(task->space) - state->measured_at);

  return (PetscBool)(state->space.size >= state->goal &&
                     (waited >= wait || task->budget <= 0.0 || state->residual <= state->target_residual));
}

/* Runs one inner cycle, and a measurement if one is due. Without a measurement the solver has no new Ritz
   pairs, and its iteration continues with the next call. If p turns out to magnify other values than the
   wanted ones, this asks for another method. */
static PetscErrorCode PolynomialArnoldiCycle(void *context, const Task *task, Proposal *proposal)
{
  PolynomialArnoldi *state = (PolynomialArnoldi *)context;
  const PetscInt64 before = Products(task->space);

  PetscFunctionBegin;
  /* A search for missed eigenvalues looks for one pair at a time. */
  state->goal = task->stage == STAGE_CHECKING ? task->space->locked + 1 : task->goal;
  /* A two-sided p does not watch which end wins. This makes the solver's check due, which decides that. */
  proposal->suspicious = (PetscBool)(state->end == END_BOTH);
  if (task->start || !state->ritz.space) PetscCall(StartInnerIteration(state, *task));
  if (state->space.count == state->space.size) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CycleOnPolynomial(state));
  const PetscBool strayed = InnerValueHasStrayed(state);

  proposal->continues = (PetscBool)(!strayed && !MeasurementIsDue(state, task));
  if (!strayed && !proposal->continues)
    PetscCall(MeasureInOp(state, state->goal + SplitsPair(&state->ritz, state->goal)));
  proposal->degree = state->polynomial.degree;
  /* Only one in `degree` products is orthogonalized. Each of the others saves the rest of an Arnoldi step, in
     which the product's share is dimensions->product. */
  proposal->saved = (PetscReal)(Products(task->space) - before) * (1 - task->dimensions->product) *
                    (1 - 1 / (PetscReal)proposal->degree);
  if (proposal->continues) PetscFunctionReturn(PETSC_SUCCESS);

  proposal->ran = (PetscBool)(!strayed && !OuterValueHasStrayed(state) && !HasPassedTarget(state, task));
  if (!proposal->ran) {
    proposal->fallback_reason = "the polynomial favoured other values";
    /* With no unlocked columns, the next method starts from random vectors and not from the strayed ones. */
    SpaceSetExtent(task->space, state->space.locked, /*next=*/0);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(JudgeMeasuredPairs(state, task, proposal));
  state->measured_at = Products(task->space);
  /* The residuals in Op fall in proportion to the inner ones. Ask for at least a halving before the next
     early end. */
  if (state->residual > 0.0)
    state->target_residual =
        PetscMax(state->residual / PetscMax(RESIDUAL_MARGIN * state->excess, 2), PETSC_MACHINE_EPSILON);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Rotates the measured columns to the Schur vectors of Op. That destroys the inner Arnoldi relation. */
static PetscErrorCode FormRitzVectors(void *context, const Task *task)
{
  return Compress(task->ritz, task->space->size - task->space->locked, /*next=*/0, /*directions=*/0);
}

const Method PolynomialMethod = {.name = "polynomial Arnoldi",
                                 .state_size = sizeof(PolynomialArnoldi),
                                 .begin = BeginPolynomialArnoldi,
                                 .advance = PolynomialArnoldiCycle,
                                 .candidates = FormRitzVectors,
                                 .end = FreeInnerIteration,
                                 .searches = PETSC_TRUE};
