/* Chooses the restart, the operator and the start of the next cycle. `auto` begins with a plain thick
   restart, which is the best there is while convergence is fast, and changes course when it is slow. */
#include "converge/rank.h"
#include "cycle/solver.h"
#include "space/start.h"

/* An end of the spectrum below this share of the wanted magnitude is out of the running. */
#define CONTENDING_SHARE 0.8

/* A check must not lose an end of the spectrum, so it restarts as `auto` does. */
static PetscBool ChoosesFreely(const Solver *s)
{
  return (PetscBool)(IsAuto(s->options) || GoalIsReached(&s->search));
}

static void ChooseFirstRestart(Solver *s)
{
  if (s->dimensions.recomputes) RestartChoose(&s->restart, &SingleRestart);
  else if (ChoosesFreely(s))
    RestartChoose(&s->restart, s->steps.kind->leaves_relation ? &ThickRestart : &OptimalRestart);
  else RestartChoose(&s->restart, UsesPaperRule(s->options) ? &PaperRestart : &OptimalRestart);
}

PetscErrorCode PrepareFirstCycle(Solver *s)
{
  const PetscInt given = PetscMin(s->problem->eps->nini, PetscMax(s->space.block, s->search.goal));

  PetscFunctionBegin;
  ChooseFirstRestart(s);
  s->origin = START_NONE;
  s->tests_each_step = PETSC_FALSE;
  PetscCall(StartFromColumns(&s->space, given, TAKE_INTO_RANGE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StartAnew(Solver *s, NewStart from)
{
  Space *space = &s->space;
  PetscInt given = from == START_RANDOM ? 0 : space->block;

  PetscFunctionBegin;
  if (from == START_WANTED || from == START_OVER)
    given = PetscMax(given, PetscMax(s->search.goal, s->search.rival.column + 1) - space->locked);
  ChooseFirstRestart(s);
  PetscCall(StartFromColumns(space, PetscMin(given, space->size - space->locked), TAKE_INTO_RANGE));
  PetscCall(RecoveryInspectStart(&s->recovery));
  SpaceNoteStart(space);
  PaceRestart(&s->pace, Products(space));
  s->origin = from;
  s->tests_each_step = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where the wanted values lie, as far as the Ritz values tell. */
static SpectrumEnd WantedEnd(const Search *search)
{
  const Ritz *ritz = search->accuracy->ritz;
  const Problem *problem = ritz->space->problem;
  const Spectrum *seen = search->seen;
  const PetscReal shift = PetscRealPart(problem->shift);

  if (PetscImaginaryPart(problem->shift) != 0.0) return END_UNKNOWN;
  if (problem->end == END_BOTH) {
    const PetscInt last = PetscMin(PetscMax(search->goal - 1, ritz->space->locked), ritz->projected - 1);
    const PetscReal needed = CONTENDING_SHARE * PetscAbsScalar(ritz->form.re[last] + shift);

    if (search->rival.column != NO_COLUMN) return END_BOTH;
    if (-(seen->floor + shift) < needed) return END_UPPER;
    return seen->ceiling + shift < needed ? END_LOWER : END_BOTH;
  }
  return ApparentEnd(ritz->space, seen);
}

/* A test costs a small eigenproblem, so it enters only a cycle that may be the last, or whose steps are
   long. Where the estimates pass and the solve goes on, it would cut every cycle to one step. */
static PetscBool TestsEachStep(const Solver *s)
{
  EPS eps = s->problem->eps;

  if (s->ritz.leading + s->accuracy.ready >= s->search.goal || GoalIsReached(&s->search) ||
      s->recovery.stalls)
    return PETSC_FALSE;
  if (eps->arbitrary || eps->stop != EPS_STOP_BASIC) return PETSC_FALSE;
  return (PetscBool)(s->space.op->products_per_step > 1 || s->pace.nearly_done);
}

static NewStart Accelerate(Solver *s)
{
  const Search *search = &s->search;
  const Space *space = &s->space;
  const SpectrumEnd end = WantedEnd(search);
  const PetscBool one_end = (PetscBool)(end == END_LOWER || end == END_UPPER);
  const PetscInt needed =
      PetscMax(PetscMin(search->goal, space->size), space->locked + SearchHasOwnSpace(search));

  if (s->restart.kind->other_end != OTHER_END_KEPT) return one_end ? START_NONE : START_RANDOM;
  PaceUpdate(&s->pace, SlowestError(search), s->problem->eps->tol, Products(space), space->window);
  s->tests_each_step = TestsEachStep(s);
  const NewStart start = ReviewFilter(&s->filter, end, needed);

  if (start || !s->pace.slow || s->origin == START_LEADING || !s->problem->plain ||
      search->state == SEARCH_DEFENDING)
    return start;
  if (s->filter.max_degree > 1) return TuneFilter(&s->filter, &s->spectrum, end, search->goal);
  if (s->problem->hermitian && one_end && search->goal == 1 && !space->locked && space->block == 1)
    RestartChoose(&s->restart, &OptimalRestart);
  return START_NONE;
}

static PetscErrorCode CannotGoOn(Solver *s)
{
  PetscFunctionBegin;
  s->problem->eps->reason = GoalIsReached(&s->search) ? EPS_CONVERGED_TOL : EPS_DIVERGED_BREAKDOWN;
  if (GoalIsReached(&s->search)) PetscCall(SearchGiveUp(&s->search));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PrepareNextCycle(Solver *s, NewStart start)
{
  PetscBool overgrown = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(MakeRoom(s, &start));
  if (start == START_NEVER) {
    PetscCall(CannotGoOn(s));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  /* A space that was grown from one Ritz vector says nothing of the others. */
  if (s->origin == START_LEADING && s->space.locked != s->ritz.leading && start != START_OVER)
    start = START_RANDOM;
  if (!start) PetscCall(IsOvergrown(&s->space, &overgrown));
  if (overgrown) start = START_WANTED;
  if (start == START_LEADING && s->search.rival.standing == RIVAL_OPEN) SearchSuspect(&s->search);
  if (!start && s->restart.kind->resume) PetscCall(s->restart.kind->resume(&s->restart, s->measured));
  if (!start && s->steps.kind->leaves_relation && ChoosesFreely(s)) start = Accelerate(s);
  if (start) PetscCall(StartAnew(s, start));

  if (!s->restart.kind->keeps_relation) s->tests_each_step = PETSC_FALSE;
  if (s->space.count == s->space.size) PetscCall(CannotGoOn(s)); /* no direction is left */
  PetscFunctionReturn(PETSC_SUCCESS);
}
