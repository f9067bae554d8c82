/* The preconditioned k-step that the paper postpones, made general. A cycle adds the rough inverse of the
   residuals to the space. A restart keeps the last two sets of Ritz vectors, so that Rayleigh-Ritz chooses
   their blend, and a start from the last solutions of a sequence lets it extrapolate along the parameter in
   the same way. */
#include "method/cycle.h"
#include "method/davidson/state.h"

/* Why another method must solve; or NULL. */
static PetscErrorCode FindObstacle(const Problem *problem, const char **obstacle)
{
  Inverse *inverse = problem->inverse;
  PetscBool failed = PETSC_FALSE;

  PetscFunctionBegin;
  if (problem->own_inner_product && (problem->inverted || problem->hermitian))
    *obstacle = "the BV has an inner product of its own";
  if (*obstacle || !problem->inverted) PetscFunctionReturn(PETSC_SUCCESS);
  if (!inverse->own) PetscCall(InverseFactorize(inverse, &failed));
  if (inverse->own ? !HasOwnFactor(inverse) : failed) *obstacle = "it has no sound factor";
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Begin(void *context, const Task *task, Proposal *proposal)
{
  State *state = (State *)context;
  const Problem *problem = task->space->problem;
  const PetscInt capacity = task->dimensions->capacity;
  Coefficients *sets[] = {&state->previous, &state->witness.anchor, &state->kept};

  PetscFunctionBegin;
  PetscCall(FindObstacle(problem, &proposal->gives_way));
  if (proposal->gives_way) PetscFunctionReturn(PETSC_SUCCESS);
  state->most_wanted = MostWanted(task->goal, capacity);
  PetscCall(SearchSpaceBegin(&state->space, problem, task->space->basis, capacity,
                             PetscMax(state->most_wanted + WITNESS_BLOCK, WITNESS_KEEP)));
  PetscCall(ExtractionBegin(&state->extraction, &state->space));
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
  Panel *panels[] = {&state->previous.C, &state->witness.anchor.C, &state->kept.C, &state->plan};

  PetscFunctionBegin;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(panels); i++) PetscCall(PetscFree(panels[i]->values));
  PetscCall(SamplesFree(&state->witness.samples));
  PetscCall(PairsFree(&state->pairs));
  PetscCall(ExtractionFree(&state->extraction));
  PetscCall(SearchSpaceFree(&state->space));

  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of the `count` residuals in the spare columns, those of the open pairs and of the witness become the next
   block. The pairs get what the witness leaves of the width. */
static PetscErrorCode PackBlock(State *state, PetscInt count, PetscInt width)
{
  const SearchSpace *space = &state->space;
  const PetscInt wanted = state->extraction.wanted, first = FirstSpare(space);
  Basis *basis = &state->space.basis;

  PetscFunctionBegin;
  PetscCall(ClearMix(basis, first, count));
  state->block = 0;
  for (PetscInt j = 0; j < wanted && state->block < width - (count - wanted); j++)
    if (state->pairs.open[j]) {
      PetscCall(PetscArraycpy(&MIX(first, first + state->block), ColumnOf(state->pairs.weights, j), wanted));
      state->block++;
    }
  state->for_witness = count - wanted;
  for (PetscInt j = wanted; j < count; j++) MIX(first + j, first + state->block++) = 1.0;
  state->block = PetscMin(state->block, space->capacity - PetscMax(2 * space->capacity / 3, wanted));
  PetscCall(Combine(basis, first, first + count, first, state->block));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Forms the residuals of the pairs and of the witness, in one pass over the images. */
static PetscErrorCode FindResiduals(State *state, const Task *task, PetscReal *lacking)
{
  const Extraction *e = &state->extraction;
  const PetscInt width = PetscMin(task->dimensions->width, PetscMax(state->space.capacity / 3, 2));
  PetscInt count = e->wanted;

  PetscFunctionBegin;
  PetscCall(PlanResiduals(e, state->plan));
  PetscCall(SampleWitness(
      state, task, task->aim == AIM_SEARCH ? 1 : PetscClipInterval(width / 2, 1, WITNESS_BLOCK), &count));
  PetscCall(FormResiduals(&state->space, state->plan, count));
  PetscCall(ShowPairs(&state->pairs, e, task, lacking));
  PetscCall(PackBlock(state, count, width));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Corrections that add no direction give way to a random one. With no block, the cycle only judges the same
   space again, for a new witness or after an audit. */
static PetscErrorCode Grow(State *state, const Task *task, Proposal *proposal)
{
  PetscFunctionBegin;
  if (task->start) PetscCall(StartSearch(state, task, proposal));
  if (!state->block) PetscFunctionReturn(PETSC_SUCCESS);
  proposal->share_of_check = PetscMin((PetscReal)state->for_witness / (PetscReal)state->block, 1.0);
  PetscCall(MakeRoomForBlock(state));
  const PetscInt size = state->space.size;

  PetscCall(AddCorrections(state, task, state->block, proposal));
  if (state->space.size == size && !proposal->gives_way) PetscCall(TakeInRandom(state, task, 1, proposal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Advance(void *context, const Task *task, Proposal *proposal)
{
  State *state = (State *)context;
  EPS eps = task->space->problem->eps;
  PetscReal lacking;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(KStepEx_Expand, eps, 0, 0, 0));
  PetscCall(Grow(state, task, proposal));
  PetscCall(PetscLogEventEnd(KStepEx_Expand, eps, 0, 0, 0));

  PetscCall(PetscLogEventBegin(KStepEx_Project, eps, 0, 0, 0));
  PetscCall(Extract(&state->extraction, task->goal, state->most_wanted, &proposal->ran));
  PetscCall(PetscLogEventEnd(KStepEx_Project, eps, 0, 0, 0));
  if (!proposal->ran) {
    if (!proposal->gives_way) proposal->gives_way = "the projected pencil had too few finite values";
    SpaceSetExtent(task->space, 0, 0);
    PetscFunctionReturn(PETSC_SUCCESS);
  }

  PetscCall(FindResiduals(state, task, &lacking));
  PetscCall(ReviewWitness(state, task, proposal));
  if (lacking == 0.0) PetscCall(ConcludeCheck(state, task, proposal));

  if (!proposal->done && !proposal->gives_way) PetscCall(JudgeProgress(state, task, lacking, proposal));
  PetscCall(PetscInfo(
      eps,
      "Davidson has %" PetscInt_FMT " vectors and adds %" PetscInt_FMT
      ", with %.1f digits to go and the residual %.2g for its witness, after %.2f of a cold solve\n",
      state->space.size, state->block, (double)(lacking / PetscLogReal(10.0)),
      (double)state->witness.samples.largest,
      (double)(state->progress.spent / CostOfColdSolve(task->costs, task->goal))));
  state->cycles++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FormCandidates(void *context, const Task *task)
{
  State *state = (State *)context;
  const Extraction *e = &state->extraction;

  PetscFunctionBegin;
  state->block = 0; /* the export overwrites its residuals */
  PetscCall(ExportVectors(&state->space, e->X, e->wanted, task->space->basis->V));
  if (task->space->problem->recycling)
    PetscCall(SaveNeighbours(state, (PetscBool)(task->aim == AIM_SEARCH), task->space->problem->recycling));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const Method DavidsonMethod = {"block Davidson",     sizeof(State), Begin, Advance, FormCandidates, Free,
                               .resumes = PETSC_TRUE};
