/* Chooses the restart, the operator and the start of the next cycle. `auto` begins with a plain thick
   restart, which is the best there is while convergence is fast, and changes course when it is slow. */
#include "subspace/rank.h"
#include "solve/solver.h"
#include "subspace/start.h"

/* An end of the spectrum below this share of the wanted magnitude is out of the running. */
#define CONTENDING_SHARE 0.8

/* Mending and the check must not lose an end of the spectrum, so they restart as `auto` does. */
static PetscBool ChoosesFreely(const Solver *s)
{
  return (PetscBool)(IsAuto(s->options) || s->stage != STAGE_FINDING);
}

static void ChooseFirstRestart(Solver *s)
{
  if (s->dimensions.recomputes) RestartChoose(&s->restart, &SingleRestart);
  else if (ChoosesFreely(s))
    RestartChoose(&s->restart, s->steps.kind->leaves_relation ? &ThickRestart : &OptimalRestart);
  else RestartChoose(&s->restart, UsesPaperRule(s->options) ? &PaperRestart : &OptimalRestart);
}

/* A test costs a small eigenproblem, so it enters only a cycle that may be the last, or whose steps are
 * solves. */
static PetscBool TestsEachStep(const Solver *s)
{
  EPS eps = s->problem->eps;

  if (eps->arbitrary || eps->stop != EPS_STOP_BASIC) return PETSC_FALSE;
  if (s->problem->inverted || s->stage == STAGE_MENDING) return PETSC_TRUE;
  return (PetscBool)(s->stage == STAGE_FINDING && s->pace.nearly_done);
}

static PetscErrorCode StartAnew(Solver *s)
{
  Space *space = &s->space;
  const PetscInt wanted = PetscMax(space->block, PetscMax(s->goal, s->other_end.column + 1) - space->locked);
  const PetscInt given = s->start == START_GIVEN ? s->problem->eps->nini : space->size - space->locked;

  PetscFunctionBegin;
  ChooseFirstRestart(s);
  PetscCall(StartFromColumns(space, s->start == START_RANDOM ? 0 : PetscMin(given, wanted), TAKE_INTO_RANGE));
  AccuracyForget(&s->accuracy);
  if (s->start == START_EXACTING) s->accuracy.records[space->locked].deferred = PETSC_TRUE;
  SpaceNoteStart(space);
  if (s->start != START_GIVEN) PaceRestart(&s->pace, Products(space));
  s->tests_each_step = TestsEachStep(s);
  s->start = START_NONE;
  if (ChainIsOn(&s->chain)) PetscCall(ChainStart(&s->chain));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where the wanted values lie, as far as the Ritz values tell. */
static SpectrumEnd WantedEnd(const Solver *s)
{
  const Ritz *ritz = &s->ritz;
  const Problem *problem = ritz->space->problem;
  const Spectrum *seen = &s->spectrum;
  const PetscReal shift = PetscRealPart(problem->shift);

  if (PetscImaginaryPart(problem->shift) != 0.0) return END_UNKNOWN;
  if (problem->end == END_BOTH) {
    const PetscInt last = PetscMin(PetscMax(s->goal - 1, ritz->space->locked), ritz->projected - 1);
    const PetscReal needed = CONTENDING_SHARE * PetscAbsScalar(ritz->form.re[last] + shift);

    if (s->other_end.column != NO_COLUMN) return END_BOTH;
    if (-(seen->floor + shift) < needed) return END_UPPER;
    return seen->ceiling + shift < needed ? END_LOWER : END_BOTH;
  }
  return ApparentEnd(ritz->space, seen);
}

/* The chain follows both ends of a spectrum without watching which one wins, and leaves that to the check. */
static PetscErrorCode TryChain(Solver *s, SpectrumEnd end)
{
  PetscBool on = PETSC_FALSE;

  PetscFunctionBegin;
  if (!IsTall(&s->spectrum, s->problem) && (end != END_BOTH || s->options->miss_probability < 1))
    PetscCall(ChainConsider(&s->chain, &s->spectrum, end, s->goal, &on));
  if (on) s->start = START_WANTED;
  if (on && end == END_BOTH) s->check.suspicious = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Accelerate(Solver *s)
{
  const Space *space = &s->space;
  const SpectrumEnd end = WantedEnd(s);
  const PetscBool one_end = (PetscBool)(end == END_LOWER || end == END_UPPER);
  const PetscBool looking = (PetscBool)(s->stage == STAGE_CHECKING && s->check.rounds);

  PetscFunctionBegin;
  if (s->restart.kind->ends != KEEPS_BOTH_ENDS) {
    if (!one_end) s->start = START_RANDOM;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PaceUpdate(&s->pace, SlowestError(s), s->problem->eps->tol, Products(space), space->window);
  s->tests_each_step = TestsEachStep(s);
  if (!s->pace.slow || !s->problem->plain || (s->stage != STAGE_FINDING && !looking))
    PetscFunctionReturn(PETSC_SUCCESS);
  if (ChainIsPossible(&s->chain)) PetscCall(TryChain(s, end));
  else if (s->problem->hermitian && one_end && s->goal == 1 && !space->locked && space->block == 1)
    RestartChoose(&s->restart, &OptimalRestart);
  PetscFunctionReturn(PETSC_SUCCESS);
}

void StartOver(Solver *s, PetscInt first)
{
  SpaceLock(&s->space, first);
  ChainStop(&s->chain);
  s->start = START_WANTED;
}

PetscErrorCode PrepareCycle(Solver *s)
{
  PetscBool overgrown = PETSC_FALSE;

  PetscFunctionBegin;
  if (ChainIsOn(&s->chain) && !s->start) PetscFunctionReturn(PETSC_SUCCESS);
  if (s->start != START_GIVEN) PetscCall(MakeRoom(s));
  if (!s->start) PetscCall(IsOvergrown(&s->space, &overgrown));
  if (overgrown) s->start = START_WANTED;
  if (!s->start && s->restart.kind->resume) PetscCall(s->restart.kind->resume(&s->restart, s->measured));
  if (!s->start && s->steps.kind->leaves_relation && ChoosesFreely(s)) PetscCall(Accelerate(s));
  if (s->start && !s->halt) PetscCall(StartAnew(s));

  if (!s->restart.kind->keeps_relation) s->tests_each_step = PETSC_FALSE;
  if (s->space.count == s->space.size) s->halt = EPS_DIVERGED_BREAKDOWN; /* no direction is left */
  PetscFunctionReturn(PETSC_SUCCESS);
}
