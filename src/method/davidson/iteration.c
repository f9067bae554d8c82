/* The preconditioned k-step that the paper postpones, made general. A cycle adds the rough inverse of the
   residuals to the space. A restart keeps the last two sets of Ritz vectors, so that Rayleigh-Ritz chooses
   their blend, and a start from the last solutions of a sequence lets it extrapolate along the parameter in
   the same way. */
#include "linalg/dense.h"
#include "method/cycle.h"
#include "method/davidson/state.h"
#include "operator/direct.h"

/* A witness that rounding stops short of a bound has still searched, below a tenth of a typical component of
 * z. */
#define SEARCHED_RESIDUAL 0.03
/* Beyond this many applications of a preconditioner for each pair, the ST's own Krylov solver uses it better.
 */
#define APPLICATIONS_FOR_A_PAIR 80.0
/* A Euclidean residual holds the unknowns of the smallest unit only to the tolerance times the spread of the
 * units. */
#define WEAKEST_TEST 1e-3
/* Cycles between two measurements of the rounding; the fewest without progress that end the solve; and how
 * many times as long it waits where no other method may follow. */
enum { ROUNDING_INTERVAL = 8, LEAST_PATIENCE = 50, PATIENCE_ALONE = 10 };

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
  PetscCall(StreamBegin(&state->seed, eps->V, eps->nini));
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

/* Where Arnoldi can follow, it does if the rest would cost more at the rate so far. That is judged from a
 * third of a cold solve on, and two of them are the most. */
static const char *JudgeRate(State *state, const Task *task, PetscReal digits)
{
  const Mark now = {Spent(state, task), digits};

  if (!state->cycles || digits > state->first.level) state->first = now;
  if (!state->cycles || digits < state->best.level - 1) state->best = now, state->best_cycle = state->cycles;
  if (state->cycles > PetscMax(2 * state->best_cycle, state->best_cycle + LEAST_PATIENCE) *
                          (state->space.problem->inverted ? 1 : PATIENCE_ALONE))
    return "its residuals had stopped falling";
  if (!state->space.problem->inverted || IsForced(task->options) || now.work < 1.0 / 3) return NULL;
  return now.work > 2 || digits * (now.work - state->first.work) > state->first.level - digits
             ? "it would have cost more than Arnoldi"
             : NULL;
}

/* Why Arnoldi had better solve at once; or NULL. */
static PetscErrorCode FindObstacle(const State *state, const Task *task, const char **obstacle)
{
  const Problem *problem = state->space.problem;
  KSP ksp;
  PC pc;

  PetscFunctionBegin;
  if (!problem->inverted) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FindDirectSolver(problem->eps->st->ksp, &ksp, &pc));
  if (FactorDataOf(pc) && !state->factor->matrix) *obstacle = "the factorization had failed";
  else if (task->space->basis->spread * problem->eps->tol > WEAKEST_TEST && !IsForced(task->options))
    *obstacle = "the units of the unknowns differ too much";
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Corrections that add no direction give way to a random one. */
static PetscErrorCode Grow(State *state, const Task *task, Proposal *proposal)
{
  PetscFunctionBegin;
  if (task->start) PetscCall(FindObstacle(state, task, &proposal->gives_way));
  if (task->start && !proposal->gives_way) PetscCall(StartSearch(state, task, proposal));
  if (!state->block) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MakeRoomForBlock(state));
  const PetscInt size = state->space.size;

  PetscCall(AddCorrections(state, state->block, proposal));
  if (state->space.size == size && !proposal->gives_way) PetscCall(TakeInRandom(state, 1, proposal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* `digits` are those that the pairs have still to gain. The witness counts as two more pairs. */
static PetscErrorCode Conclude(State *state, const Task *task, PetscReal digits, Proposal *proposal)
{
  const Problem *problem = state->space.problem;
  const Extraction *e = &state->extraction;
  const Samples *samples = &state->samples;
  const PetscBool cleared = IsCleared(state);
  const PetscReal unreduced = PetscSqrtReal((PetscReal)problem->eps->n) / ResidualForBound(task->probability);

  PetscFunctionBegin;
  PetscCall(PetscInfo(problem->eps,
                      "Davidson has %" PetscInt_FMT " vectors and adds %" PetscInt_FMT
                      ", with %g digits to go and the residual %g for witness %" PetscInt_FMT
                      ", after %g of a cold solve\n",
                      state->space.size, state->block, (double)(digits / PetscLogReal(10.0)),
                      (double)samples->largest, state->witnesses, (double)Spent(state, task)));
  proposal->ran = PETSC_TRUE;
  proposal->done = (PetscBool)(digits == 0.0 && (cleared || task->probability == 1.0));
  proposal->searched = (PetscBool)(proposal->done && cleared);
  proposal->bounded = (PetscBool)(proposal->searched && WantsCentre(problem) && !e->crowded);
  if (proposal->done) PetscFunctionReturn(PETSC_SUCCESS);
  state->idle = (samples->spent || !state->block) && task->accuracy->ready == e->goal ? state->idle + 1 : 0;
  if (state->idle > ROUNDING_INTERVAL) {
    proposal->gives_way = "its witness was lost in rounding";
    proposal->searched = (PetscBool)(state->witnesses && samples->largest < SEARCHED_RESIDUAL);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (task->probability < 1 && !cleared)
    digits += 2 * PetscLogReal(state->witnesses ? PetscMin(samples->largest / state->allowed, unreduced)
                                                : unreduced);
  proposal->gives_way = JudgeRate(state, task, digits);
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
  PetscCall(Conclude(state, task, digits, proposal));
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
  AppendToSet(kept, CornerOf(e->X, 0, e->goal), state->space.size, e->wanted - e->goal);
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
