/* Chebyshev-filtered subspace iteration, for several pairs of the ST's Hermitian operator Op.

   A cycle replaces a block X of Ritz vectors by p(Op) X, where the polynomial p (the "filter") magnifies the
   wanted values, and then does Rayleigh-Ritz on the result. The filter only makes vectors: the values and
   residuals are those of Op. In Pollock and Scott's terms this is the block method with gamma = 0.

   The block's last column is a random test vector, which bounds the probability of a missed eigenvalue
   (test_vector.h). filter.c chooses p, block.c does Rayleigh-Ritz, and an "engine" (engine.h) makes the
   products. Work is counted in Arnoldi steps. */
#include "method/filtered/method.h"
#include "operator/recycling.h"
#include "method/filtered/test_vector.h"

/* The filter runs in single precision only if the distance from the best value to the damped ones is above
   this share of the norm. A smaller gap is too near the rounding error of a float. */
#define SMALLEST_SINGLE_GAP 1e-5

/* The most random test vectors in a solve. If the last wanted value has more copies than the block can hold,
   every further test vector would find one. */
enum { MOST_TEST_VECTORS = 3 };

/* The first filter inside the spectrum is taken to have this many times the degree of the density of
   states. */
#define FILTER_TO_DENSITY_DEGREE 4

/* Before the bound on a miss is computed, its factors |z'| (1 + S^2) (test_vector.h) are forecast as these
   multiples of sqrt(n). A larger multiple costs more filtering, and a smaller one risks a bound that
   fails. */
#define BOUND_FORECAST_AT_END 0.5
#define BOUND_FORECAST_INSIDE 4.0

typedef struct {
  SubspaceIteration it;
  PetscReal missing_gain; /* the logarithm of the factor by which the test vector must still be magnified */
  PetscInt given;         /* the number of start vectors, from the user or from an earlier solve */
} SubspaceState;

/* The work of one product within a filter, in Arnoldi steps. A product on interleaved vectors is cheaper. */
static PetscReal WorkOfProduct(const Task *task, const Engine *engine)
{
  return task->dimensions->product * (engine->line ? LANE_SHARE : 1.0);
}

/* Does Rayleigh-Ritz on the block, and sorts it->order from the most wanted column to the least. At an end of
   the spectrum the columns are already in that order, and the test vector also loses its part in the block.
   Inside the spectrum, the key is |(Op - target) x|, which includes the residual: a mixture of eigenvectors
   from both sides of the target can have any Ritz value. */
static PetscErrorCode ProjectAndRank(SubspaceIteration *it)
{
  RitzBlock *block = &it->block;
  const PetscBool inside = WantsInterior(it);

  PetscFunctionBegin;
  PetscCall(RitzBlockProject(block, /*highest_first=*/(PetscBool)(it->end == END_UPPER),
                             /*deflates=*/(PetscBool)!inside));
  for (PetscInt j = 0; j < block->size; j++) {
    it->order[j] = j;
    block->distances[j] = SlepcAbs(block->values[j] - it->target, block->residuals[j]);
  }
  if (inside) PetscCall(PetscSortRealWithArrayInt(block->size, block->distances, it->order));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Estimates the spectrum in task->spectrum by a short Lanczos run, and decides where the wanted values lie.
   It sets it->end, target, best and far, and for the values nearest to a point it begins it->density. Sets
   *declines to a reason if no filter can separate them, or if Arnoldi would be faster and the user has not
   forced this method. Krylov steps adapt to a clustered spectrum and to isolated values, which a filter
   cannot do. */
static PetscErrorCode ChooseEndOrDecline(SubspaceIteration *it, const Task *task, const char **declines)
{
  const Space *space = task->space;
  const Spectrum *seen = task->spectrum;
  const PetscReal shift = PetscRealPart(space->problem->shift);

  PetscFunctionBegin;
  if (space->problem->nearest_to_point)
    PetscCall(DensityBegin(&it->density, space->op->transform, space->basis, task->spectrum));
  else PetscCall(SurveyEnds(space->op->transform, space->basis, it->goal, task->spectrum));
  it->target = PetscRealPart(WantedPoint(space->problem));
  /* For the largest magnitude, the last wanted value is taken to have half the magnitude of the first. */
  it->end = WantedEnd(space, seen, PetscMax(seen->highest + shift, -(seen->lowest + shift)) / 2 - shift);
  it->best = it->end == END_UPPER ? seen->highest : seen->lowest;
  it->far = it->end == END_UPPER ? seen->floor : seen->ceiling;
  /* A filter needs one wanted end or a target, and a spectrum that is wider than rounding errors. The engines
     do not scale their products, so those must be in range as they are, with a ProductScale() of 1. */
  if (it->end == END_BOTH ||
      !(seen->highest - seen->lowest > PETSC_SQRT_MACHINE_EPSILON * PetscAbsReal(it->far)) ||
      ProductScale(space->op->transform) != 1.0)
    *declines = "no interval parts the wanted values from the rest";
  else if (IsForced(task->options)) PetscFunctionReturn(PETSC_SUCCESS);
  else if (!FillsItsInterval(seen)) *declines = "the spectrum is clustered";
  else if (!WantsInterior(it) && seen->is_sparse[it->end == END_UPPER])
    *declines = "the wanted values are far apart";
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Chooses how products are made: on interleaved vectors if the plan allows that and a trial agrees with
   MatMult(), and otherwise by MatMult(). This also draws the random test vector, which serves for that
   trial. */
static PetscErrorCode OpenEngine(Engine *engine, const Task *task)
{
  const Dimensions *d = task->dimensions;
  const Problem *problem = task->space->problem;
  PetscBool agree = PETSC_FALSE;

  PetscFunctionBegin;
  *engine =
      (Engine){.kind = &LaneEngine,
               .basis = task->space->basis,
               .transform = task->space->op->transform,
               .width = d->width,
               .norm = PetscMax(PetscAbsReal(task->spectrum->floor), PetscAbsReal(task->spectrum->ceiling)),
               .line = d->line};
  PetscCall(DrawColumn(engine->basis, d->width - 1));
  if (d->line && engine->basis->on_host) {
    /* Memory that the basis does not use may hold a copy of the matrix in single precision. */
    const double spare_columns = d->by_default ? (double)(d->affordable - d->columns) : 0.0;

    PetscCall(SparseOpen(&engine->sparse, problem->A, engine->norm,
                         spare_columns * (double)problem->eps->nloc * sizeof(PetscScalar)));
    PetscCall(LanesAgreeWithMatMult(engine, d->width - 1, &agree));
  }
  if (!agree) {
    engine->kind = &VectorEngine;
    engine->line = 0;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Copies vectors into the columns of V from *count on, and advances *count, up to `most`. */
static PetscErrorCode AppendSavedVectors(const Vectors *saved, BV V, PetscInt most, PetscInt *count)
{
  PetscFunctionBegin;
  for (PetscInt j = 0; j < saved->count && *count < most; j++) {
    Vec x;

    PetscCall(BVGetColumn(V, *count, &x));
    PetscCall(BVCopyVec(saved->V, j, x));
    PetscCall(BVRestoreColumn(V, *count, &x));
    (*count)++;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets *count to the number of start vectors in the first columns of the basis. Those are the user's, if
   there are any. Otherwise, in a parameter study, up to `most` are copied from the last solve: its
   eigenvectors, and then the rest of its block. */
static PetscErrorCode LoadStartVectors(const Task *task, PetscInt most, PetscInt *count)
{
  const Recycling *recycling = task->space->problem->recycling;
  BV V = task->space->basis->V;

  PetscFunctionBegin;
  *count = task->space->problem->eps->nini;
  if (*count || !recycling) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(AppendSavedVectors(recycling->solutions, V, most, count));
  PetscCall(AppendSavedVectors(recycling->neighbours, V, most, count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Saves the block's Ritz vectors beyond the wanted ones, so that the next solve of a parameter study can
   start from a whole block. */
static PetscErrorCode SaveUnwantedVectors(const SubspaceIteration *it, Recycling *recycling, BV V)
{
  PetscFunctionBegin;
  PetscCall(PushVectors(recycling->neighbours, /*length=*/1, V, it->block.size - it->goal));
  for (PetscInt j = it->goal; j < it->block.size; j++) {
    Vec x;

    PetscCall(BVGetColumn(V, it->order[j], &x));
    PetscCall(BVInsertVec(recycling->neighbours[0].V, j - it->goal, x));
    PetscCall(BVRestoreColumn(V, it->order[j], &x));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fills the block with the start vectors and with random ones, and computes the residuals that the first
   filter works on. */
static PetscErrorCode FillFirstBlock(SubspaceState *state, const Task *task)
{
  SubspaceIteration *it = &state->it;
  RitzBlock *block = &it->block;
  Engine *engine = &block->engine;

  PetscFunctionBegin;
  PetscCall(LoadStartVectors(task, block->size, &state->given));
  for (PetscInt j = state->given; j < block->size; j++) PetscCall(DrawColumn(task->space->basis, j));

  /* The filter is applied as p(theta) x + q(Op) r (by_lanes.c), which cancels if p(theta) is large. So a
     column with no Ritz value takes the middle of the spectrum as its theta. */
  for (PetscInt j = 0; j < engine->width; j++) {
    it->order[j] = j;
    block->values[j] = (task->spectrum->lowest + task->spectrum->highest) / 2;
  }
  if (state->given) PetscCall(ProjectAndRank(it));
  else PetscCall(engine->kind->residual_norms(engine, block->values, block->residuals));

  it->warm = (PetscBool)(state->given == block->size && !WantsInterior(it));
  if (it->warm)
    it->reach = it->clearance = PetscAbsReal(ValueOfRank(it, block->size - 1) - ValueOfRank(it, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Decides whether the method suits the problem, and otherwise gives the reason to decline. It then sets up
   the engine, the first window for a target inside the spectrum, and the first block. */
static PetscErrorCode BeginSubspaceIteration(void *context, const Task *task, Proposal *proposal)
{
  SubspaceState *state = (SubspaceState *)context;
  SubspaceIteration *it = &state->it;
  Engine *engine = &it->block.engine;
  Space *space = task->space;
  EPS eps = space->problem->eps;

  PetscFunctionBegin;
  it->goal = task->goal;
  if (space->problem->own_inner_product ||
      (space->problem->chosen_orthogonalization && !IsForced(task->options)))
    proposal->fallback_reason = "the BV has settings of its own";
  else PetscCall(ChooseEndOrDecline(it, task, &proposal->fallback_reason));
  if (proposal->fallback_reason) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(OpenEngine(engine, task));
  if (WantsInterior(it)) {
    /* The density need not resolve a window whose filter the budget could not pay for. */
    const PetscReal affordable_degree =
        task->budget / (FILTER_TO_DENSITY_DEGREE * (PetscReal)engine->width * WorkOfProduct(task, engine));

    it->density.most_degree = (PetscInt)PetscMin((PetscReal)eps->n, affordable_degree);
    PetscCall(DensityRadius(&it->density, it->target, (PetscReal)engine->width, &it->reach));
  } else if (!engine->line && !IsForced(task->options)) {
    proposal->fallback_reason =
        "at an end of the spectrum it needs the matrix's own AIJ product, and host vectors";
    PetscFunctionReturn(PETSC_SUCCESS);
  }

  PetscCall(RitzBlockBegin(&it->block, eps->ds));
  PetscCall(PetscMalloc1(engine->width, &it->order));
  /* The first filter at an end leaves a tenth of the spectrum undamped. */
  engine->single = (PetscBool)((task->spectrum->highest - task->spectrum->lowest) / 10 >
                               SMALLEST_SINGLE_GAP * engine->norm);
  PetscCall(FillFirstBlock(state, task));

  /* The convergence test then takes the residuals as given, as it does after a thick restart. */
  RestartChoose(task->restart, &ThickRestart);
  PetscCall(SpaceDrop(space));
  SpaceRaiseNorm(space, engine->norm);
  AccuracyForget(task->accuracy);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Copies the wanted Ritz values and their residuals to the solver's structures, as a diagonal Schur form T,
   and counts the pairs that look converged. The vectors stay where they are. */
static PetscErrorCode PublishRitzPairs(const SubspaceIteration *it, const Task *task)
{
  Ritz *ritz = task->ritz;

  PetscFunctionBegin;
  SpaceSetExtent(task->space, it->goal, /*next=*/0);
  ritz->locked_at_projection = 0;
  ritz->projected = it->goal;
  for (PetscInt j = 0; j < it->goal; j++) {
    PetscCall(PetscArrayzero(&T(0, j), task->space->basis->columns));
    T(j, j) = ritz->form.re[j] = ValueOfRank(it, j);
    ritz->form.im[j] = 0.0;
    ritz->residual[j] = ResidualOfRank(it, j);
    PetscCall(MakeSortKey(ritz, j));
  }
  PetscCall(CountReadyPairs(task->accuracy, it->goal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the converged values confirm the end of the spectrum, which was chosen from a few Lanczos steps.
   For the largest magnitude, the other end must be out of the running. A target that seemed to lie beyond the
   end must not lie further in than the middle of the converged values, or others could be nearer to it. */
static PetscBool HasTheWantedEnd(const SubspaceIteration *it, const Task *task)
{
  const Problem *problem = task->space->problem;
  const PetscReal first = ValueOfRank(it, 0);
  const PetscReal last_wanted = ValueOfRank(it, it->goal - 1);
  const PetscReal inwards = it->end == END_UPPER ? -1 : 1;

  if (problem->end == END_BOTH)
    return (PetscBool)(WantedEnd(task->space, task->spectrum, last_wanted) == it->end);
  if (!problem->nearest_to_point || WantsInterior(it)) return PETSC_TRUE;
  return (PetscBool)(inwards * (first + last_wanted - 2 * it->target) >= 0.0);
}

/* The distance by which an eigenvalue must beat the last wanted one to count as missed. A nearer one ties
   with it, within the errors of both. */
static PetscReal TieMargin(const SubspaceIteration *it, const Task *task)
{
  return 2 * ErrorInterval(task->ritz, it->goal - 1);
}

/* Forecasts the logarithm of the factor by which the filters must still magnify a missed value, for the test
   vector to give the required bound. It is negative if they have already done more. Returns 0 if no bound is
   wanted, or an earlier filter has made one impossible. */
static PetscReal MissingGain(const SubspaceIteration *it, const Task *task, const Proposal *proposal)
{
  const PetscReal allowed = ShareOfNextTest(task, proposal);
  const PetscReal gain = LeastLogGain(it, TieMargin(it, task));
  const PetscReal forecast = WantsInterior(it) ? BOUND_FORECAST_INSIDE : BOUND_FORECAST_AT_END;

  if (task->aim != AIM_BOUND || gain == PETSC_NINFINITY) return 0.0;
  return PetscLogReal(forecast * DENSITY_BOUND * PetscSqrtReal((PetscReal)task->space->problem->eps->n) /
                      allowed) -
         gain;
}

/* Tells the solver that the cycles must go on for the sake of the test vector, and how much it must still
   gain. */
static void ContinueForCheck(SubspaceState *state, const Task *task, Proposal *proposal)
{
  state->missing_gain = MissingGain(&state->it, task, proposal);
  proposal->lacking = state->missing_gain;
  proposal->done = PETSC_FALSE;
}

/* Once all wanted pairs look converged, bounds the probability of a missed eigenvalue, and decides whether
   the method is done. After a cold start at an end of the spectrum, the test vector lacks little, and the
   solver's Lanczos check makes up for that more cheaply than another cycle. That check cannot run inside the
   spectrum, and after a warm start much is lacking, so in those cases the cycles go on. If the bound fails
   inside the spectrum, they go on with a new test vector, up to MOST_TEST_VECTORS in all. After any other
   failure the method is done, and claims no certainty. If the values have converged at the wrong end, this
   asks for another method, and empties the space so that it starts from random vectors. */
static PetscErrorCode CheckForMissedValues(SubspaceState *state, const Task *task, Proposal *proposal)
{
  SubspaceIteration *it = &state->it;
  const PetscReal margin = TieMargin(it, task);
  const PetscReal allowed = ShareOfNextTest(task, proposal);
  PetscReal probability;

  PetscFunctionBegin;
  proposal->done = PETSC_TRUE;
  if (!HasTheWantedEnd(it, task)) {
    proposal->fallback_reason = "the wanted values lie elsewhere";
    SpectrumForget(task->spectrum);
    SpaceSetExtent(task->space, /*size=*/0, /*next=*/0);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (task->aim != AIM_BOUND) PetscFunctionReturn(PETSC_SUCCESS);
  if ((WantsInterior(it) || it->warm) && MissingGain(it, task, proposal) > 0.0) {
    ContinueForCheck(state, task, proposal);
    PetscFunctionReturn(PETSC_SUCCESS);
  }

  PetscCall(BoundMissByFilters(it, margin, &probability));
  PetscCall(PetscInfo(task->space->problem->eps, "The test vector bounds the chance of a miss by %g\n",
                      (double)probability));
  proposal->tests++;
  if (probability < allowed) {
    proposal->certainty = EPS_KSTEPEX_BOUNDED;
  } else if (WantsInterior(it) && task->tests + 1 != MOST_TEST_VECTORS) {
    /* The test vector has grown along something that the block lacks. Take that in, and check again. */
    PetscCall(AbsorbTestVector(it));
    PetscCall(ProjectAndRank(it));
    PetscCall(PublishRitzPairs(it, task));
    ContinueForCheck(state, task, proposal);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Chooses the next filter, applies it to the block, and computes the new Ritz pairs. The filter joins
   it->applied. If it would cost more than the budget, this asks to fall back to another method instead. */
static PetscErrorCode FilterAndProject(SubspaceState *state, const Task *task, Proposal *proposal)
{
  SubspaceIteration *it = &state->it;
  Engine *engine = &it->block.engine;
  /* At an end, converged columns need no filter. The bound on a miss does not need one either, since a missed
     eigenvector is orthogonal to them. */
  const PetscInt first = it->cycles && !WantsInterior(it) ? task->accuracy->ready : 0;
  Series p;

  PetscFunctionBegin;
  PetscCall(ChooseFilter(it, task->accuracy, state->missing_gain, &p));
  PetscCall(RESIZE(it->applied, it->applications, it->applications + 1));
  it->applied[it->applications++] = p;
  if ((PetscReal)p.degree * (PetscReal)engine->width * WorkOfProduct(task, engine) > task->budget) {
    proposal->fallback_reason = "its next cycle would pass the iteration limit";
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscInfo(engine->basis->V, "Degree %" PetscInt_FMT " for a reach of %g\n", p.degree,
                      (double)it->reach));
  PetscCall(engine->kind->filter(engine, &p, it->block.values, first));
  engine->single = (PetscBool)(it->reach > SMALLEST_SINGLE_GAP * engine->norm);
  it->cycles++;
  state->missing_gain = 0.0;
  proposal->degree = p.degree;

  PetscCall(ProjectAndRank(it));
  PetscCall(PublishRitzPairs(it, task));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Runs one cycle, and the check for missed eigenvalues once the pairs look converged. Start vectors may
   already be the answer, and the first cycle then applies no filter. */
static PetscErrorCode SubspaceCycle(void *context, const Task *task, Proposal *proposal)
{
  SubspaceState *state = (SubspaceState *)context;
  SubspaceIteration *it = &state->it;
  Engine *engine = &it->block.engine;
  const PetscInt64 products_before = engine->transform->products;
  const PetscBool starts_from_given = (PetscBool)(task->start && state->given);

  PetscFunctionBegin;
  if (starts_from_given) PetscCall(PublishRitzPairs(it, task));
  if (it->warm) state->missing_gain = MissingGain(it, task, proposal);
  if (!starts_from_given || task->accuracy->ready < it->goal) {
    PetscCall(FilterAndProject(state, task, proposal));
    if (proposal->fallback_reason) {
      /* A block that is still random holds nothing for the next method. */
      if (!it->cycles && !starts_from_given) SpaceSetExtent(task->space, /*size=*/0, /*next=*/0);
      PetscFunctionReturn(PETSC_SUCCESS);
    }
  }
  if (task->accuracy->ready == it->goal) PetscCall(CheckForMissedValues(state, task, proposal));
  proposal->ran = (PetscBool)(task->space->size > 0); /* the check empties the space at a wrong end */
  /* Each product costs less than an Arnoldi step, but the projection adds work for each column. */
  proposal->saved =
      (PetscReal)(engine->transform->products - products_before) * (1 - WorkOfProduct(task, engine)) -
      PROJECTION_SHARE * (PetscReal)engine->width;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Moves the wanted Ritz vectors to the first columns of the basis, in their order. At an end of the spectrum
   they are there already. In a parameter study, the rest of the block is saved first. */
static PetscErrorCode GatherWantedVectors(void *context, const Task *task)
{
  const SubspaceIteration *it = &((SubspaceState *)context)->it;
  Basis *basis = task->space->basis;

  PetscFunctionBegin;
  if (task->space->problem->recycling)
    PetscCall(SaveUnwantedVectors(it, task->space->problem->recycling, basis->V));
  PetscCall(ClearMix(basis, 0, it->goal));
  for (PetscInt j = 0; j < it->goal; j++) MIX(it->order[j], j) = 1.0;
  if (WantsInterior(it)) PetscCall(Combine(basis, 0, it->block.engine.width, 0, it->goal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Frees the state. The columns that held interleaved vectors are zeroed, because the bits of their floats may
   read as NaN when the next method takes them for scalars. */
static PetscErrorCode FreeSubspaceIteration(void *context)
{
  SubspaceIteration *it = &((SubspaceState *)context)->it;
  Engine *engine = &it->block.engine;

  PetscFunctionBegin;
  if (engine->sparse.blocks[0]) { /* the matrix was opened for interleaved products */
    PetscScalar *array;
    Panel V;

    PetscCall(GetPanel(engine->basis, &array, &V));
    if (V.rows)
      PetscCall(PetscArrayzero(ColumnOf(V, engine->width),
                               (size_t)(engine->basis->columns - engine->width) * V.stride));
    PetscCall(BVRestoreArray(engine->basis->V, &array));
  }
  PetscCall(ForgetFilters(it));
  PetscCall(PetscFree(it->order));
  PetscCall(DensityFree(&it->density));
  PetscCall(SparseClose(&engine->sparse));
  PetscCall(RitzBlockFree(&it->block));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const Method SubspaceMethod = {.name = "filtered subspace iteration",
                               .state_size = sizeof(SubspaceState),
                               .begin = BeginSubspaceIteration,
                               .advance = SubspaceCycle,
                               .candidates = GatherWantedVectors,
                               .end = FreeSubspaceIteration};
