/* Chooses the restart, the operator and the start of the next cycle. `auto` begins with a plain thick
   restart, which is the best there is while convergence is fast, and changes course when it is slow. */
#include "converge/copies.h"
#include "cycle/solver.h"
#include "space/start.h"

/* After this many basis lengths of products, with no end in sight, the basis is too narrow. */
#define STALLED_RUN 400

/* An end of the spectrum below this share of the wanted magnitude is out of the running. */
#define CONTENDING_SHARE 0.8

/* A check must not lose an end of the spectrum, so it restarts as `auto` does. */
static PetscBool ChoosesFreely(const Solver *s)
{
  return (PetscBool)(IsAuto(s->options) || GoalIsReached(&s->search));
}

static void ChooseFirstRestart(Solver *s)
{
  if (ChoosesFreely(s))
    RestartChoose(&s->restart, s->steps.kind->leaves_relation ? &ThickRestart : &OptimalRestart);
  else RestartChoose(&s->restart, UsesPaperRule(s->options) ? &PaperRestart : &OptimalRestart);
}

/* The paper's rules take the user's vector as it is. `auto` perturbs it by a little more than the
   tolerance, so that no symmetry can hide a wanted eigenvector from the Krylov space. */
PetscErrorCode PrepareFirstCycle(Solver *s)
{
  EPS eps = s->problem->eps;
  const PetscReal noise =
      eps->nini && IsAuto(s->options) ? PetscClipInterval(100 * eps->tol, 1e-10, 1e-2) : 0.0;

  PetscFunctionBegin;
  ChooseFirstRestart(s);
  s->origin = START_NONE;
  s->tests_each_step = s->seeded = PETSC_FALSE;
  StepsPlanSeed(&s->steps, FirstSeed(&s->accuracy, s->search.goal), s->search.goal);
  PetscCall(
      StartFromColumns(&s->space, PetscMin(eps->nini, PetscMax(s->space.block, s->search.goal)), noise));
  SearchNoteNoise(&s->search, noise, PETSC_TRUE);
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
  PetscCall(StartFromColumns(space, PetscMin(given, space->size - space->locked), 0.0));
  SpaceNoteStart(space);
  PaceRestart(&s->pace, Products(space));
  StepsPlanSeed(&s->steps, 0.0, 0);
  if (from == START_RANDOM) SearchNoteNoise(&s->search, 0.0, PETSC_TRUE);
  s->origin = from;
  s->tests_each_step = s->seeded = PETSC_FALSE;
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
  /* The values nearest to a point outside the spectrum are extreme ones. */
  if (problem->hermitian && problem->nearest_to_point) {
    const PetscReal point = PetscRealPart(WantedPoint(problem));
    const PetscReal slack = 1000 * NoiseLevel(ritz->space); /* for a point on the extreme value */

    if (point <= seen->lowest + slack) return END_LOWER;
    if (point >= seen->highest - slack) return END_UPPER;
  }
  return problem->end;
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
      PetscMax(PetscMin(search->goal, space->size), space->locked + (search->state == SEARCH_VERIFYING));

  if (s->restart.kind->other_end != OTHER_END_KEPT) return one_end ? START_NONE : START_RANDOM;
  PaceUpdate(&s->pace, SlowestError(search), s->problem->eps->tol, Products(space), space->window);
  s->tests_each_step = TestsEachStep(s);
  const PetscReal seed = s->seeded ? 0.0 : LaterSeed(&s->accuracy, search->goal);

  if (seed > 0.0) StepsPlanSeed(&s->steps, seed, search->goal);
  const NewStart start = ReviewFilter(&s->filter, end, needed);

  if (start || !s->pace.slow || s->origin == START_LEADING || !s->problem->plain ||
      search->state == SEARCH_DEFENDING)
    return start;
  if (s->filter.max_degree > 1) return TuneFilter(&s->filter, &s->spectrum, end, search->goal);
  if (s->problem->hermitian && one_end && search->goal == 1 && !space->locked && space->block == 1)
    RestartChoose(&s->restart, &OptimalRestart);
  return START_NONE;
}

/* A stopping test of the user's, or a threshold, may want more pairs than nev. */
static PetscErrorCode MakeRoom(Solver *s, NewStart *start)
{
  EPS eps = s->problem->eps;
  const Space *space = &s->space;
  const PetscInt needed = space->locked + space->block +
                          PetscMax(SmallestThickWindow(s->problem, space->block),
                                   space->parking ? space->window + space->parking : 0);

  PetscFunctionBegin;
  if (eps->stop == EPS_STOP_BASIC) PetscFunctionReturn(PETSC_SUCCESS);
  const PetscInt most = s->dimensions.chosen_ncv ? eps->ncv - 1 : WideBasisSize(eps->nev) + 1;
  const PetscBool full =
      (PetscBool)(space->locked >= most && !CompatStopsAtThreshold(eps) && !GoalIsReached(&s->search));

  if (!full && needed <= s->basis.columns) PetscFunctionReturn(PETSC_SUCCESS);
  if (full || eps->nds) {
    PetscCall(PetscInfo(eps, "The basis is full of converged vectors\n"));
    eps->reason = EPS_DIVERGED_BREAKDOWN;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(SolverGrow(s, needed + space->window));
  if (space->parking) *start = START_RANDOM;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The default basis for one pair saves memory, but complex values can stall in it for good. */
static PetscBool NeedsWiderBasis(const Solver *s)
{
  EPS eps = s->problem->eps;
  const PetscBool half_done = (PetscBool)(PetscSqr(SlowestError(&s->search)) < eps->tol);

  if (!IsAuto(s->options) || !s->dimensions.by_default || s->basis.columns > WideBasisSize(1))
    return PETSC_FALSE;
  if (eps->nds || s->space.block > 1 || s->filter.degree || s->search.state == SEARCH_DEFENDING)
    return PETSC_FALSE;
  return (PetscBool)(WantsComplexValues(&s->spectrum, s->transform.products) && !half_done &&
                     s->transform.products >= STALLED_RUN * (PetscInt64)s->space.window);
}

/* Starts again first, so that the old basis and the new are never held at once. */
static PetscErrorCode WidenBasis(Solver *s)
{
  PetscFunctionBegin;
  PetscCall(PetscInfo(s->problem->eps, "Complex values have stalled, so the basis is widened\n"));
  PetscCall(StartAnew(s, START_RANDOM));
  PetscCall(BVResize(s->basis.V, s->space.count, PETSC_TRUE));
  SpaceSetWindow(&s->space, WideBasisSize(1));
  PetscCall(SolverGrow(s, s->space.window + 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PrepareNextCycle(Solver *s, NewStart start)
{
  EPS eps = s->problem->eps;

  PetscFunctionBegin;
  PetscCall(MakeRoom(s, &start));
  if (eps->reason) PetscFunctionReturn(PETSC_SUCCESS);
  /* A space that was grown from one Ritz vector says nothing of the others. */
  if (s->origin == START_LEADING && s->space.locked != s->ritz.leading && start != START_OVER)
    start = START_RANDOM;
  if (start == START_LEADING) SearchAbandonRival(&s->search);
  if (!start && s->restart.kind->resume) PetscCall(s->restart.kind->resume(&s->restart, s->measured));
  if (!start && s->steps.kind->leaves_relation && ChoosesFreely(s)) start = Accelerate(s);
  if (start) PetscCall(StartAnew(s, start));
  else if (NeedsWiderBasis(s)) PetscCall(WidenBasis(s));
  if (!s->restart.kind->keeps_relation) s->tests_each_step = PETSC_FALSE;
  if (s->space.count == s->space.size) /* no direction is left outside the locked vectors */
    eps->reason = s->search.state == SEARCH_VERIFYING ? EPS_CONVERGED_TOL : EPS_DIVERGED_BREAKDOWN;
  PetscFunctionReturn(PETSC_SUCCESS);
}
