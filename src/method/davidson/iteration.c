/* Block generalized Davidson for a pencil (A, B). It needs only a preconditioner K for A - sigma B, which may
   be an approximate factorization or the factor of an earlier pencil. It does not iterate with the ST's
   operator.

   A cycle
     1. adds the corrections K^-1 r to the search space, for a block of residuals r (expand.c), after a
        restart if the space is full (kept.c);
     2. projects the pencil on the space, and extracts the wanted pairs (extraction.c);
     3. forms their residuals r = (A - lambda B) x (pairs.c), and those of linear systems with a random test
        vector, which bound the probability of a missed eigenvalue (samples.c, test_vector.c);
     4. decides whether another method should take over (fallback.c).

   This generalizes the preconditioned k-step method that Pollock and Scott postpone. A restart keeps the last
   two sets of Ritz vectors, so the projection chooses the extrapolation between them. In a parameter study
   the space starts from the last solutions, and the projection extrapolates along the parameter likewise. */
#include "method/cycle.h"
#include "method/davidson/state.h"

/* Sets *obstacle, which must be NULL on entry, to the reason why Davidson cannot solve this problem, if there
   is one. Under shift-and-invert, K is either a factor that we have already made (inverse->own) or comes from
   the program's linear solver. The second case has a side effect: InverseFactorize() sets that solver up,
   which may take a factorization. */
static PetscErrorCode FindObstacle(const Problem *problem, const char **obstacle)
{
  Inverse *inverse = problem->inverse;
  PetscBool failed = PETSC_FALSE;

  PetscFunctionBegin;
  /* The search space ignores an inner product that the user has given the BV. A Hermitian problem may be
     Hermitian only in that one, and under shift-and-invert Arnoldi, which honours it, can run instead. The
     remaining case is a non-Hermitian problem under STPRECOND. No other method solves that, and its
     eigenvectors do not depend on the inner product. */
  if (problem->own_inner_product && (problem->inverted || problem->hermitian))
    *obstacle = "the BV has an inner product of its own";
  if (*obstacle || !problem->inverted) PetscFunctionReturn(PETSC_SUCCESS);
  if (inverse->own) failed = (PetscBool)!HasOwnFactor(inverse);
  else PetscCall(InverseFactorize(inverse, &failed));
  if (failed) *obstacle = "it has no sound factor";
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Allocates the search space and the small matrices, unless the method must decline the problem. */
static PetscErrorCode BeginDavidson(void *context, const Task *task, Proposal *proposal)
{
  State *state = (State *)context;
  const Problem *problem = task->space->problem;
  const PetscInt capacity = task->dimensions->capacity;
  Coefficients *sets[] = {&state->previous, &state->test.independent, &state->scratch};

  PetscFunctionBegin;
  PetscCall(FindObstacle(problem, &proposal->fallback_reason));
  if (proposal->fallback_reason) PetscFunctionReturn(PETSC_SUCCESS);
  state->most_wanted = MostWanted(task->goal, capacity);
  const PetscInt most_residuals = state->most_wanted + TEST_VECTOR_BLOCK;

  /* The spare columns hold the residuals, or else the vectors that are saved for a study. */
  PetscCall(SearchSpaceBegin(&state->space, problem, task->space->basis, capacity,
                             PetscMax(most_residuals, TEST_VECTOR_KEEP)));
  PetscCall(ExtractionBegin(&state->extraction, &state->space));
  PetscCall(PairsBegin(&state->pairs, state->most_wanted));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(sets); i++)
    PetscCall(NewPanel(capacity, capacity + 2 * TEST_VECTOR_KEEP, &sets[i]->C));
  PetscCall(NewPanel(ImageOfP(capacity), most_residuals, &state->residual_coefficients));

  /* The solver's own space starts empty, and will only receive the results. Naming the thick restart makes
     the convergence test take the reported residuals as given. */
  RestartChoose(task->restart, &ThickRestart);
  PetscCall(SpaceDrop(task->space));
  AccuracyForget(task->accuracy);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FreeDavidson(void *context)
{
  State *state = (State *)context;
  Panel *panels[] = {&state->previous.C, &state->test.independent.C, &state->scratch.C,
                     &state->residual_coefficients};

  PetscFunctionBegin;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(panels); i++) PetscCall(PetscFree(panels[i]->values));
  PetscCall(SamplesFree(&state->test.samples));
  PetscCall(PairsFree(&state->pairs));
  PetscCall(ExtractionFree(&state->extraction));
  PetscCall(SearchSpaceFree(&state->space));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Forms the next block of at most `width` residuals, at the front of the spare columns. On entry those hold
   `count` residuals: of the wanted Schur vectors, and then of samples for the test vector. The block takes
   the samples', and as many of the unconverged pairs' as they leave space for. It sets state->block to the
   size of the block. */
static PetscErrorCode FormNextBlock(State *state, PetscInt count, PetscInt width)
{
  const PetscInt wanted = state->extraction.wanted;
  const PetscInt first = FirstSpare(&state->space);
  Basis *basis = &state->space.basis;

  PetscFunctionBegin;
  PetscCall(ClearMix(basis, first, count));
  state->sample_residuals = count - wanted;
  state->block = 0;
  for (PetscInt j = 0; j < wanted && state->block < width - state->sample_residuals; j++) {
    if (!state->pairs.unconverged[j]) continue;
    PetscCall(PetscArraycpy(&MIX(first, first + state->block), ColumnOf(state->pairs.weights, j), wanted));
    state->block++;
  }
  for (PetscInt j = wanted; j < count; j++) {
    MIX(first + j, first + state->block) = 1.0;
    state->block++;
  }
  /* The block must fit into the search space after a restart. */
  state->block = PetscMin(state->block, state->space.capacity - MostKeptAtRestart(state));
  PetscCall(Combine(basis, first, first + count, first, state->block));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Forms the residuals of the pairs and of the test vector, in one pass over the long vectors. It reports the
   pairs to the loop, and leaves the next block in the spare columns. *missing_gain is as in ReportPairs(). */
static PetscErrorCode FindResiduals(State *state, const Task *task, PetscReal *missing_gain)
{
  const Extraction *e = &state->extraction;
  /* A restart frees about a third of the capacity. */
  const PetscInt width = PetscMin(task->dimensions->width, PetscMax(state->space.capacity / 3, 2));
  /* The test vector gets up to half of the block, but at most TEST_VECTOR_BLOCK columns, or one column if it
     gives no bound any more. */
  const PetscInt most_samples =
      task->aim == AIM_SEARCH ? 1 : PetscClipInterval(width / 2, 1, TEST_VECTOR_BLOCK);
  PetscInt count = e->wanted;

  PetscFunctionBegin;
  PetscCall(CoefficientsOfResiduals(e, state->residual_coefficients));
  PetscCall(SampleTestVector(state, task, most_samples, &count));
  PetscCall(FormResiduals(&state->space, state->residual_coefficients, count));
  PetscCall(ReportPairs(&state->pairs, e, task, missing_gain));
  PetscCall(FormNextBlock(state, count, width));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the start vectors to the search space, or else the corrections of the block. If those are all linearly
   dependent on the space, it adds a random vector. The block is empty when the cycle only has to judge the
   same space again: for a new test vector, or after a true residual test. */
static PetscErrorCode GrowSearchSpace(State *state, const Task *task, Proposal *proposal)
{
  PetscFunctionBegin;
  if (task->start) PetscCall(FillInitialSpace(state, task, proposal));
  if (!state->block) PetscFunctionReturn(PETSC_SUCCESS);
  proposal->share_of_check = PetscMin((PetscReal)state->sample_residuals / (PetscReal)state->block, 1.0);
  PetscCall(RestartIfFull(state));
  const PetscInt size = state->space.size;

  PetscCall(AddCorrections(state, task, state->block, proposal));
  if (state->space.size == size && !proposal->fallback_reason)
    PetscCall(AddRandomVectors(state, task, /*count=*/1, proposal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Runs one cycle, in the four steps at the top of this file. */
static PetscErrorCode RunDavidsonCycle(void *context, const Task *task, Proposal *proposal)
{
  State *state = (State *)context;
  EPS eps = task->space->problem->eps;
  PetscReal missing_gain;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(KStepEx_Expand, eps, 0, 0, 0));
  PetscCall(GrowSearchSpace(state, task, proposal));
  PetscCall(PetscLogEventEnd(KStepEx_Expand, eps, 0, 0, 0));

  PetscCall(PetscLogEventBegin(KStepEx_Project, eps, 0, 0, 0));
  PetscCall(ExtractPairs(&state->extraction, task->goal, state->most_wanted, &proposal->ran));
  PetscCall(PetscLogEventEnd(KStepEx_Project, eps, 0, 0, 0));
  if (!proposal->ran) {
    if (!proposal->fallback_reason)
      proposal->fallback_reason = "the projected pencil had too few finite values";
    /* With an empty space, solve/loop.c starts the next method from the user's vectors, or from random
       ones. */
    SpaceSetExtent(task->space, /*size=*/0, /*next=*/0);
    PetscFunctionReturn(PETSC_SUCCESS);
  }

  PetscCall(FindResiduals(state, task, &missing_gain));
  PetscCall(DrawTestVectorIfDue(state, task, proposal));
  if (missing_gain == 0.0) PetscCall(ConcludeCheck(state, task, proposal));
  if (!proposal->done && !proposal->fallback_reason)
    PetscCall(ConsiderFallback(state, task, missing_gain, proposal));
  PetscCall(PetscInfo(
      eps,
      "Davidson has %" PetscInt_FMT " vectors and adds %" PetscInt_FMT
      ", with %.1f digits to go and the residual %.2g for its test vector, after %.2f of a cold solve\n",
      state->space.size, state->block, (double)(missing_gain / PetscLogReal(10.0)),
      (double)state->test.samples.largest,
      (double)(state->history.cost / CostOfColdSolve(task->costs, task->goal))));
  state->cycles++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Forms the wanted Schur vectors in the solver's basis, for the true residual test. In a study it also saves
   what the next solve can use. */
static PetscErrorCode FormCandidates(void *context, const Task *task)
{
  State *state = (State *)context;
  const Extraction *e = &state->extraction;

  PetscFunctionBegin;
  state->block = 0; /* the export overwrites the residuals in the spare columns */
  PetscCall(ExportVectors(&state->space, e->X, e->wanted, task->space->basis->V));
  if (task->space->problem->recycling)
    PetscCall(SaveForNextSolve(state, /*only_searched=*/(PetscBool)(task->aim == AIM_SEARCH),
                               task->space->problem->recycling));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const Method DavidsonMethod = {.name = "block Davidson",
                               .state_size = sizeof(State),
                               .begin = BeginDavidson,
                               .advance = RunDavidsonCycle,
                               .candidates = FormCandidates,
                               .end = FreeDavidson,
                               .resumes = PETSC_TRUE};
