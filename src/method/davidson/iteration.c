/* The preconditioned k-step that the paper postpones, made general. A cycle adds the rough inverse of the
   residuals to the space. A restart keeps the last two sets of Ritz vectors, so that Rayleigh-Ritz chooses
   their blend, and a start from the last solutions of a sequence lets it extrapolate along the parameter in
   the same way. */
#include "linalg/dense.h"
#include "method/cycle.h"
#include "method/davidson/method.h"
#include "method/davidson/pairs.h"
#include "method/davidson/witness.h"
#include "operator/direct.h"
#include "operator/recycling.h"

/* The wanted set is taken to stand once its residuals are this share of its reach. */
#define SETTLED 1e-3
/* With no point to draw a region about, the witness only searches, as if for this probability. */
#define SEARCH_PROBABILITY 0.05
/* A witness that rounding stops short of a bound has still searched, below a tenth of a typical component of
 * z. */
#define SEARCHED_RESIDUAL 0.03
/* Beyond this many applications of a preconditioner for each pair, the ST's own Krylov solver uses it better.
 */
#define APPLICATIONS_FOR_A_PAIR 80.0
/* A Euclidean residual holds the unknowns of the smallest unit only to the tolerance times the spread of the
 * units. */
#define WEAKEST_TEST 1e-3
/* Cycles between two measurements of the rounding; and the fewest without progress that end the solve. */
enum { ROUNDING_INTERVAL = 8, LEAST_PATIENCE = 50 };

/* Vectors in terms of V, which follow it through a restart. */
typedef struct {
  Panel C;
  PetscInt count;
} Coefficients;

typedef struct {
  SearchSpace space;
  Extraction extraction;
  Pairs pairs;
  Samples samples;
  KeptFactor *factor, own_factor;
  PetscInt most_wanted, cycles;
  Coefficients previous; /* the Schur vectors that the last cycle corrected */
  Coefficients anchor;   /* the wanted vectors when z was drawn, which owe nothing to it */
  Coefficients kept;     /* scratch */
  Panel plan;            /* of the residuals, in terms of W */
  Panel residuals;       /* the next block's, after the images */
  PetscInt block;
  Stream seed;
  uint64_t witness;
  PetscInt witnesses; /* drawn in this solve */
  PetscReal allowed;  /* for the residuals of the present one */
  PetscReal solves;   /* their work */
  Mark first, best; /* the work and the digits still to go: after the first cycle, and when those last fell */
  PetscInt best_cycle;
  PetscInt idle; /* cycles in which only the witness was open, and at its rounding */
} State;

static PetscErrorCode Begin(void *context, const Task *task, Proposal *proposal)
{
  State *state = (State *)context;
  const Problem *problem = task->space->problem;
  EPS eps = problem->eps;
  const PetscInt capacity = task->dimensions->capacity;
  const PetscScalar centre =
      !WantsCentre(problem) || eps->which == EPS_SMALLEST_MAGNITUDE ? 0.0 : eps->target;
  Coefficients *sets[] = {&state->previous, &state->anchor, &state->kept};

  PetscFunctionBegin;
  state->most_wanted = PetscMin(task->goal + WITNESS_KEEP / 2, PetscMax(capacity / 2, task->goal + 1));
  PetscCall(StreamBegin(&state->seed, eps->V));
  state->witness = problem->recycling ? problem->recycling->witness : 0;
  state->factor = problem->recycling ? &problem->recycling->factor : &state->own_factor;
  if (problem->inverted && !state->factor->matrix) PetscCall(KeepFactor(eps->st->ksp, state->factor));
  PetscCall(
      SearchSpaceBegin(&state->space, task->space, centre, capacity, state->most_wanted + WITNESS_KEEP));
  PetscCall(ExtractionBegin(&state->extraction, &state->space, eps->ds));
  PetscCall(PairsBegin(&state->pairs, state->most_wanted));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(sets); i++)
    PetscCall(NewPanel(capacity, capacity + 2 * WITNESS_KEEP, &sets[i]->C));
  PetscCall(NewPanel(ImageOfP(capacity), state->most_wanted + WITNESS_BLOCK, &state->plan));
  RestartChoose(task->restart, &ThickRestart);
  PetscCall(SpaceDrop(task->space));
  AccuracyForget(task->accuracy);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Free(void *context)
{
  State *state = (State *)context;
  Panel *panels[] = {&state->previous.C, &state->anchor.C, &state->kept.C, &state->plan};

  PetscFunctionBegin;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(panels); i++) PetscCall(PetscFree(panels[i]->values));
  PetscCall(SamplesFree(&state->samples));
  PetscCall(PairsFree(&state->pairs));
  PetscCall(ExtractionFree(&state->extraction));
  PetscCall(SearchSpaceFree(&state->space));
  PetscCall(ReleaseFactor(&state->own_factor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Orthonormalizes the columns from `first` on, and drops those that add nothing. */
static void Orthonormalize(Coefficients *set, PetscInt first, PetscInt size)
{
  const PetscInt given = set->count;

  set->count = first;
  for (PetscInt j = first; j < given; j++) {
    CopyPanel(size, 1, ColumnsFrom(set->C, j), ColumnsFrom(set->C, set->count));
    set->count += OrthonormalizeCoefficients(ColumnOf(set->C, set->count), set->C.values, set->count, size,
                                             set->C.stride) > 1e4 * PETSC_MACHINE_EPSILON;
  }
}

static void Append(Coefficients *set, Panel C, PetscInt size, PetscInt count)
{
  for (PetscInt j = 0; j < count; j++, set->count++)
    for (PetscInt i = 0; i < set->C.rows; i++) AT(set->C, i, set->count) = i < size ? AT(C, i, j) : 0.0;
}

static PetscErrorCode Correct(State *state, PetscInt count, Proposal *proposal)
{
  SearchSpace *space = &state->space;
  const Problem *problem = space->problem;
  const Prices prices = state->factor->prices;
  PetscBool finite;

  PetscFunctionBegin;
  PetscCall(
      ApplyRoughInverse(problem, state->factor, state->residuals, count, ColumnsFrom(space->V, space->size)));
  space->host->op->transform->products += count;
  state->solves += state->factor->matrix ? prices.call + prices.column * (PetscReal)count : (PetscReal)count;
  PetscCall(Extend(space, count, &finite));
  PetscCheck(finite || problem->inverted, PetscObjectComm((PetscObject)problem->eps), PETSC_ERR_FP,
             "The preconditioner gave NaN or Inf. A factorization does at a zero pivot: keep the target off "
             "the eigenvalues, and scale very small entries up");
  if (!finite) proposal->gives_way = "the rough inverse gave NaN or Inf";
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TakeIn(SearchSpace *space, Vectors given, PetscInt room)
{
  const PetscInt count = PetscMin(given.count, room - space->size);
  PetscBool finite;

  PetscFunctionBegin;
  CopyPanel(space->V.rows, count, given.vectors, ColumnsFrom(space->V, space->size));
  if (count > 0) PetscCall(Extend(space, count, &finite));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TakeInGiven(State *state, PetscInt room)
{
  SearchSpace *space = &state->space;
  const PetscInt count = PetscMin(space->problem->eps->nini, room - space->size);
  BV V = space->host->basis->V;
  PetscBool finite;

  PetscFunctionBegin;
  for (PetscInt j = 0; j < count; j++) {
    Vec x;

    PetscCall(BVGetColumn(V, j, &x));
    PetscCall(CopyToColumn(x, ColumnOf(space->V, space->size + j)));
    PetscCall(BVRestoreColumn(V, j, &x));
  }
  if (count > 0) PetscCall(Extend(space, count, &finite));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A residual in the range of B keeps its correction out of the null space. */
static PetscErrorCode TakeInRandom(State *state, PetscInt count, Proposal *proposal)
{
  SearchSpace *space = &state->space;
  Basis *basis = space->host->basis;

  PetscFunctionBegin;
  state->residuals = ColumnsFrom(space->W, Images(space));
  PetscCall(EnsureWorkVectors(basis, 2));
  for (PetscInt j = 0; j < count; j++) {
    PetscCall(DrawVector(&basis->stream, basis->work[0]));
    if (space->problem->B) PetscCall(MatMult(space->problem->B, basis->work[0], basis->work[1]));
    PetscCall(CopyToColumn(basis->work[space->problem->B != NULL], ColumnOf(state->residuals, j)));
  }
  PetscCall(Correct(state, count, proposal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Arm(State *state, const Task *task)
{

  const PetscBool bounds = (PetscBool)(WantsCentre(task->space->problem) || task->options->verify);

  PetscFunctionBegin;
  state->allowed = ResidualForBound(bounds ? ShareOfProbe(task->probability, state->witnesses + 1)
                                           : PetscMax(task->probability, SEARCH_PROBABILITY));
  state->witness += state->witnesses++ > 0;
  PetscCall(DrawWitness(&state->space, Fork(state->seed, 2 * state->witness + 1)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Start(State *state, const Task *task, Proposal *proposal)
{
  SearchSpace *space = &state->space;
  const Recycling *recycling = space->problem->recycling;
  const PetscInt room = PetscMax(space->capacity - task->dimensions->width, task->goal);

  PetscFunctionBegin;
  if (recycling) PetscCall(TakeIn(space, recycling->solutions[0], room));
  if (!space->size) PetscCall(TakeInGiven(state, room));
  const PetscInt anchors = space->size;

  for (int age = 0; recycling && age < KEPT_SOLUTIONS; age++) {
    if (age) PetscCall(TakeIn(space, recycling->solutions[age], room));
    if (age < KEPT_NEIGHBOURS) PetscCall(TakeIn(space, recycling->neighbours[age], room));
  }
  if (space->size < task->goal) PetscCall(TakeInRandom(state, task->goal + 1 - space->size, proposal));
  /* The pairs that are lacking will grow from the neighbours, which the last z has made. */
  state->witness += anchors < task->goal;
  if (anchors < task->goal || task->probability == 1.0) PetscFunctionReturn(PETSC_SUCCESS);
  for (state->anchor.count = 0; state->anchor.count < anchors; state->anchor.count++)
    AT(state->anchor.C, state->anchor.count, state->anchor.count) = 1.0;
  PetscCall(Arm(state, task));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Appends what the witness has found of use, and then the next Ritz vectors, until there are `least` columns.
 */
static PetscErrorCode AppendNeighbours(State *state, PetscInt least, PetscInt most)
{
  Extraction *e = &state->extraction;
  Coefficients *kept = &state->kept;
  const PetscInt size = state->space.size, first = kept->count;

  PetscFunctionBegin;
  if (state->samples.count && first < most)
    PetscCall(AppendSolutions(&state->space, &state->samples, state->allowed / 2,
                              PetscMin(WITNESS_KEEP, most - first), kept->C, &kept->count));
  const PetscInt more = PetscClipInterval(PetscMin(least, most) - kept->count, 0, size - e->wanted);

  PetscCall(SortValues(e, e->wanted + more));
  Append(kept, ColumnsFrom(e->form.vectors, e->wanted), size, more);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Rotate(Coefficients *set, const Coefficients *basis, PetscInt size, Panel work)
{
  const PetscInt count = set->count;

  MultiplyPanels("C", basis->count, count, size, basis->C, set->C, work);
  set->count = 0;
  Append(set, work, basis->count, count);
}

/* Makes room for the next block, and notes the vectors that it corrects. */
static PetscErrorCode MakeRoomForBlock(State *state)
{
  SearchSpace *space = &state->space;
  const Extraction *e = &state->extraction;
  const PetscInt size = space->size, most = PetscMax(2 * space->capacity / 3, e->wanted);
  const PetscBool is_full = (PetscBool)(size + state->block > space->capacity);
  Coefficients *kept = &state->kept;

  PetscFunctionBegin;
  kept->count = 0;
  if (is_full) {
    Append(kept, e->X, size, e->wanted);
    Append(kept, state->previous.C, size, PetscMin(state->previous.count, most - kept->count));
    PetscCall(AppendNeighbours(state, PetscMax(space->capacity / 2, kept->count + 2), most));
    Orthonormalize(kept, 0, size);
  }
  state->previous.count = 0;
  for (PetscInt j = 0; j < e->wanted && state->previous.count < state->block; j++)
    if (state->pairs.of[j].active) Append(&state->previous, ColumnsFrom(e->X, j), size, 1);
  if (!is_full) PetscFunctionReturn(PETSC_SUCCESS);
  Rotate(&state->previous, kept, size, e->work[0]);
  Rotate(&state->anchor, kept, size, e->work[0]);
  PetscCall(Shrink(space, kept->C, kept->count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A copy that z has brought in is the part of z in its eigenspace, so z is blind to any other. */
static PetscBool HasNewcomer(State *state, PetscInt count)
{
  const PetscInt size = state->space.size;
  const Panel overlaps = state->extraction.work[0];
  Coefficients *wanted = &state->kept;
  PetscReal outside = 0.0;

  wanted->count = 0;
  Append(wanted, state->extraction.X, size, count);
  Orthonormalize(wanted, 0, size);
  MultiplyPanels("C", state->anchor.count, wanted->count, size, state->anchor.C, wanted->C, overlaps);
  for (PetscInt j = 0; j < wanted->count; j++)
    outside += 1 - PetscSqr(Norm(ColumnOf(overlaps, j), state->anchor.count, 1));
  return (PetscBool)(outside > 0.5);
}

/* The values before the last wanted one and its ties. Only their copies can be missed. */
static PetscInt CountAhead(const Extraction *e)
{
  const PetscComplex last = OffsetOf(e, e->goal - WidthOf(e, e->goal - 1));
  PetscInt ahead = 0;

  while (ahead < e->goal && PetscAbsComplex(OffsetOf(e, ahead) - last) > LOOSEST_TIE * PetscAbsComplex(last))
    ahead += WidthOf(e, ahead);
  return ahead;
}

static PetscReal Reach(const Extraction *e)
{
  const PetscComplex last = OffsetOf(e, e->goal - 1);

  return PetscAbsComplex(WantsCentre(e->space->problem)
                             ? last
                             : PoleOf(e, PetscMin(e->wanted, e->space->size - 1)) - OffsetOf(e, 0));
}

/* Draws a z once the wanted set stands, and another whenever that has changed. */
static PetscErrorCode ReviewWitness(State *state, const Task *task)
{
  const Extraction *e = &state->extraction;

  PetscFunctionBegin;
  for (PetscInt j = 0; j < e->goal; j++)
    if (state->pairs.of[j].excess > 1 && state->pairs.of[j].residual > SETTLED * Reach(e))
      PetscFunctionReturn(PETSC_SUCCESS);
  if (task->probability == 1.0 || (state->witnesses && !HasNewcomer(state, CountAhead(e))))
    PetscFunctionReturn(PETSC_SUCCESS);
  state->anchor.count = 0;
  Append(&state->anchor, e->X, state->space.size, e->wanted);
  Orthonormalize(&state->anchor, 0, state->space.size);
  PetscCall(Arm(state, task));
  state->samples.largest = PETSC_MAX_REAL, state->samples.spent = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Forms the residuals of the pairs and of the witness in one pass, and packs those that need a correction. */
static PetscErrorCode FindResiduals(State *state, const Task *task, PetscReal *digits)
{
  SearchSpace *space = &state->space;
  Extraction *e = &state->extraction;
  const PetscInt width = PetscMin(task->dimensions->width, PetscMax(space->capacity / 3, 2));
  const PetscBool had_passed = (PetscBool)(state->samples.count && state->samples.largest < state->allowed);
  PetscInt count = e->wanted, pairs = 0;

  PetscFunctionBegin;
  PlanResiduals(e, state->plan);
  if (state->witnesses) {
    PetscCall(TakeSamples(e, PETSC_FALSE, &state->samples));
    if (state->samples.largest < state->allowed && !had_passed)
      PetscCall(TakeSamples(e, PETSC_TRUE, &state->samples));
    if (state->samples.largest >= state->allowed)
      PetscCall(AppendResiduals(space, &state->samples, state->allowed / 2,
                                PetscClipInterval(width / 2, 1, WITNESS_BLOCK), state->plan, &count));
  }
  if (state->cycles % ROUNDING_INTERVAL == 0) PetscCall(MeasureRounding(&state->pairs, e));
  state->residuals = CombineImages(space, state->plan, count);
  state->pairs.patience = 1 + state->cycles / 4; /* the slower the run, the longer its plateaus */
  PetscCall(JudgePairs(&state->pairs, e, state->residuals));
  *digits = 0.0, state->block = 0;
  for (PetscInt j = 0; j < count; j++) {
    if (j < e->wanted) *digits += PetscLogReal(PetscMax(state->pairs.of[j].excess, 1));
    if (j < e->wanted && !(state->pairs.of[j].active && pairs++ < width - (count - e->wanted))) continue;
    CopyPanel(space->W.rows, 1, ColumnsFrom(state->residuals, j),
              ColumnsFrom(state->residuals, state->block++));
  }
  state->block = PetscMin(state->block, space->capacity - PetscMax(2 * space->capacity / 3, e->wanted));
  if (*digits == 0.0 && state->samples.largest < state->allowed && state->samples.count &&
      !state->samples.dense)
    PetscCall(TakeSamples(e, PETSC_TRUE, &state->samples));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The share of a cold solve that this one has cost. */
static PetscReal Spent(const State *state, const Task *task)
{
  const Recycling *recycling = state->space.problem->recycling;
  const PetscReal column =
      state->factor->matrix ? state->factor->prices.call + state->factor->prices.column : 1.0;

  if (recycling && recycling->cold > 0.0 && state->factor->matrix)
    return (state->solves + state->space.work) / recycling->cold;
  return state->solves / (column * APPLICATIONS_FOR_A_PAIR * (PetscReal)(task->goal + 2));
}

/* Where Arnoldi can follow, it does if the rest would cost more at the rate so far. */
static const char *JudgeRate(State *state, const Task *task, PetscReal digits)
{
  const Mark now = {Spent(state, task), digits};

  if (!state->cycles || digits > state->first.level) state->first = now;
  if (!state->cycles || digits < state->best.level - 1) state->best = now, state->best_cycle = state->cycles;
  if (state->cycles > PetscMax(2 * state->best_cycle, state->best_cycle + LEAST_PATIENCE) *
                          (state->space.problem->inverted ? 1 : 10))
    return "its residuals had stopped falling";
  if (!state->space.problem->inverted || IsForced(task->options) || now.work < 1.0 / 3) return NULL;
  return now.work > 2 || digits * (now.work - state->first.work) > state->first.level - digits
             ? "it would have cost more than Arnoldi"
             : NULL;
}

/* Nothing is nearer to the centre than a Hermitian value whose error interval holds it. */
static PetscBool IsCleared(const State *state)
{
  const Extraction *e = &state->extraction;

  if (!state->witnesses) return PETSC_FALSE;
  return (PetscBool)(state->samples.largest < state->allowed ||
                     (WantsCentre(state->space.problem) && state->space.problem->hermitian &&
                      Reach(e) < 4 * state->pairs.of[e->goal - 1].residual));
}

static PetscErrorCode Grow(State *state, const Task *task, Proposal *proposal)
{
  KSP ksp = task->space->problem->eps->st->ksp;
  PC pc;

  PetscFunctionBegin;
  if (task->start) {
    PetscCall(FindDirectSolver(ksp, &ksp, &pc));
    if (task->space->problem->inverted && FactorDataOf(pc) && !state->factor->matrix)
      proposal->gives_way = "the factorization had failed";
    else if (task->space->problem->inverted &&
             task->space->basis->spread * task->space->problem->eps->tol > WEAKEST_TEST &&
             !IsForced(task->options))
      proposal->gives_way = "the units of the unknowns differ too much";
    else PetscCall(Start(state, task, proposal));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(MakeRoomForBlock(state));
  const PetscInt size = state->space.size;

  const PetscBool was_empty = (PetscBool)!state->block;

  if (!was_empty) PetscCall(Correct(state, state->block, proposal));
  if (state->space.size == size && !was_empty && size < state->space.capacity && !proposal->gives_way)
    PetscCall(TakeInRandom(state, 1, proposal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Advance(void *context, const Task *task, Proposal *proposal)
{
  State *state = (State *)context;
  Extraction *e = &state->extraction;
  Recycling *recycling = task->space->problem->recycling;
  PetscBool extracted = PETSC_FALSE;
  PetscReal digits = 0.0;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(KStepEx_Expand, task->space->problem->eps, 0, 0, 0));
  PetscCall(Grow(state, task, proposal));
  PetscCall(PetscLogEventEnd(KStepEx_Expand, task->space->problem->eps, 0, 0, 0));
  PetscCall(PetscLogEventBegin(KStepEx_Project, task->space->problem->eps, 0, 0, 0));
  if (!proposal->gives_way) PetscCall(Extract(e, task->goal, state->most_wanted, &extracted));
  PetscCall(PetscLogEventEnd(KStepEx_Project, task->space->problem->eps, 0, 0, 0));
  if (recycling) recycling->spent = Spent(state, task);
  if (!extracted) {
    if (!proposal->gives_way) proposal->gives_way = "the projected pencil had too few finite values";
    SpaceSetExtent(task->space, 0, 0);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(FindResiduals(state, task, &digits));
  PetscCall(ReviewWitness(state, task));
  PetscCall(ShowPairs(&state->pairs, e, task));
  const PetscBool cleared = IsCleared(state);

  PetscCall(PetscInfo(task->space->problem->eps,
                      "Davidson has %" PetscInt_FMT " vectors and adds %" PetscInt_FMT
                      ", with %g digits to go and the residual %g for witness %" PetscInt_FMT
                      ", after %g of a cold solve\n",
                      state->space.size, state->block, (double)(digits / PetscLogReal(10.0)),
                      (double)state->samples.largest, state->witnesses, (double)Spent(state, task)));
  proposal->ran = PETSC_TRUE;
  proposal->done = (PetscBool)(digits == 0.0 && (cleared || task->probability == 1.0));
  proposal->bounded =
      (PetscBool)(proposal->done && cleared && WantsCentre(task->space->problem) && !e->crowded);
  proposal->searched = (PetscBool)(proposal->done && cleared);
  if (task->probability < 1 && !cleared)
    digits +=
        2 * PetscLogReal(PetscMin(state->witnesses ? state->samples.largest / state->allowed : PETSC_MAX_REAL,
                                  PetscSqrtReal((PetscReal)task->space->problem->eps->n) /
                                      ResidualForBound(task->probability)));
  state->idle =
      (state->samples.spent || !state->block) && task->accuracy->ready == e->goal ? state->idle + 1 : 0;
  if (!proposal->done)
    proposal->gives_way =
        state->idle > ROUNDING_INTERVAL ? "its witness was lost in rounding" : JudgeRate(state, task, digits);
  if (state->idle > ROUNDING_INTERVAL && state->samples.largest < SEARCHED_RESIDUAL)
    proposal->searched = PETSC_TRUE;
  state->cycles++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A newcomer in the last place has spoilt z for the time when it moves up. */
static PetscErrorCode HandOn(State *state, Recycling *recycling)
{
  const Extraction *e = &state->extraction;
  Coefficients *kept = &state->kept;

  PetscFunctionBegin;
  recycling->witness = state->witness + (state->witnesses && HasNewcomer(state, e->goal));
  kept->count = 0;
  Append(kept, ColumnsFrom(e->X, e->goal), state->space.size, e->wanted - e->goal);
  PetscCall(AppendNeighbours(state, 2, WITNESS_KEEP));
  PetscCall(PushVectors(recycling->neighbours, KEPT_NEIGHBOURS, state->space.V.rows, kept->count));
  CopyPanel(state->space.V.rows, kept->count, CombineVectors(&state->space, kept->C, kept->count),
            recycling->neighbours[0].vectors);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FormCandidates(void *context, const Task *task)
{
  State *state = (State *)context;
  const Extraction *e = &state->extraction;
  const Panel vectors = CombineVectors(&state->space, e->X, e->goal);
  BV V = task->space->basis->V;

  PetscFunctionBegin;
  for (PetscInt j = 0; j < e->goal; j++) {
    Vec x;

    PetscCall(BVGetColumn(V, j, &x));
    PetscCall(CopyFromColumn(ColumnOf(vectors, j), x));
    PetscCall(BVRestoreColumn(V, j, &x));
  }
  if (task->space->problem->recycling) PetscCall(HandOn(state, task->space->problem->recycling));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The start, and then some four blocks. A column costs about ten multiply-adds for each one before it. */
PetscReal LeastRecyclingWork(const Problem *problem, Prices prices)
{
  const PetscReal blocks = 4, block = (PetscReal)(problem->eps->nev + WITNESS_BLOCK) / 2,
                  size = 0.6 * (PetscReal)RecyclingCapacity(problem->eps->nev);

  return DENSE_PRICE * 6 * PetscSqr(size) +
         blocks * (prices.call + block * (prices.column + DENSE_PRICE * 10 * size) +
                   SCHUR_PRICE(problem->hermitian) * PetscPowRealInt(size, 3) / (PetscReal)problem->eps->n);
}

const Method DavidsonMethod = {"block Davidson", sizeof(State), Begin, Advance, FormCandidates, .end = Free};
