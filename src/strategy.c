/* Chooses the restart. `auto` begins with a plain thick restart, which is the best there is while
   convergence is fast, and changes course by counts alone, so that runs are reproducible. */
#include "solver.h"

/* The products still to go, at the recent rate, above which the keep varies and the method changes. */
#define PRODUCTS_TO_VARY 60
#define PRODUCTS_TO_ACCELERATE 150

/* After this many basis lengths of products, a few spared steps no longer pay for the tests that find them.
 */
#define SHORT_RUN 15

/* After this many, with no end in sight, the basis is too narrow. */
#define STALLED_RUN 400

void ChooseFirstRestart(Solver *s)
{
  const EPSKStepExExtrapolation rule = s->options.extrapolation;

  if (rule == EPS_KSTEPEX_AUTO || s->search.checking) /* a check must not lose an end of the spectrum */
    s->restart = s->problem.preconditioned ? &OptimalRestart : &ThickRestart;
  else s->restart = rule == EPS_KSTEPEX_OPTIMAL ? &OptimalRestart : &PaperRestart;
}

/* Where the wanted values lie, as far as the Ritz values tell. */
static SpectrumEnd WantedEnd(const Solver *s)
{
  EPS eps = s->eps;
  const Spectrum *seen = &s->spectrum;
  const PetscReal shift = PetscRealPart(s->problem.shift);

  if (PetscImaginaryPart(s->problem.shift) != 0.0) return END_UNKNOWN;
  if (s->problem.end == END_BOTH) {
    const PetscInt last = PetscMin(PetscMax(s->search.goal - 1, s->locked), s->projected - 1);
    const PetscReal needed = 0.8 * PetscAbsScalar(eps->eigr[last] + shift);

    if (s->search.rival != NO_COLUMN) return END_BOTH;
    if (-(seen->floor + shift) < needed) return END_UPPER;
    return seen->ceiling + shift < needed ? END_LOWER : END_BOTH;
  }
  /* The values nearest to a point outside the spectrum are extreme ones. */
  if (s->problem.hermitian && s->problem.nearest_to_point) {
    const PetscReal point = PetscRealPart(WantedPoint(s));
    const PetscReal slack = 1000 * RoundingLevel(s);

    if (point <= seen->lowest + slack) return END_LOWER;
    if (point >= seen->highest - slack) return END_UPPER;
  }
  return s->problem.end;
}

PetscReal SlowestError(const Solver *s)
{
  PetscReal error = 0.0;

  for (PetscInt j = s->locked; j < PetscMin(s->search.goal, s->size) && !s->search.checking; j++)
    error = PetscMax(error, s->eps->errest[j]);
  return s->search.checking ? s->eps->errest[s->locked] : error;
}

/* A test costs a small eigenproblem, so it enters only a cycle that would finish at twice the last rate.
   Where the estimates pass and the solve goes on, it would cut every cycle to one step. */
static void ForeseeLastCycle(Solver *s)
{
  Search *search = &s->search;
  EPS eps = s->eps;
  const PetscReal error = SlowestError(s);
  const PetscReal gain = error < search->last_error ? error / search->last_error : 1.0;
  const PetscBool short_run = (PetscBool)(s->products < SHORT_RUN * (PetscInt64)s->window);

  search->last_error = PetscMin(error, 1.0);
  search->nearly_done = (PetscBool)(s->filter.degree || (short_run && error * PetscSqr(gain) < 3 * eps->tol));
  if (s->leading + search->ready >= search->goal || search->checking || search->stalls)
    search->nearly_done = PETSC_FALSE;
  if (eps->arbitrary || eps->stop != EPS_STOP_BASIC) search->nearly_done = PETSC_FALSE;
}

/* Extrapolates the recent rate of the slowest wanted pair to the products that it still needs. */
static void JudgeRate(Solver *s)
{
  Search *search = &s->search;
  const PetscReal error = SlowestError(s), spent = (PetscReal)(s->products - search->rate_start);

  if (search->rate_error != PETSC_MAX_REAL) {
    if (spent < 2 * (PetscReal)s->window) return;
    const PetscReal gained = error > 0.0 ? PetscLogReal(search->rate_error / error) : PETSC_MAX_REAL;
    const PetscReal missing = PetscLogReal(PetscMax(error, s->eps->tol) / s->eps->tol);

    search->varied = (PetscBool)(search->varied || missing * spent > PRODUCTS_TO_VARY * gained);
    search->slow = (PetscBool)(missing * spent > PRODUCTS_TO_ACCELERATE * gained);
  }
  search->rate_start = s->products;
  search->rate_error = PetscClipInterval(error, PETSC_MACHINE_EPSILON * s->eps->tol, PETSC_MAX_REAL / 2);
}

static void Accelerate(Solver *s)
{
  const SpectrumEnd end = WantedEnd(s);
  const PetscBool one_end = (PetscBool)(end == END_LOWER || end == END_UPPER);

  if (s->restart == &OptimalRestart) {
    if (!one_end) s->search.new_start = START_RANDOM;
    return;
  }
  JudgeRate(s);
  ForeseeLastCycle(s);
  PlanSeed(s);
  if (s->filter.degree) ReviewFilter(s, end);
  if (!s->search.slow || s->search.new_start || s->search.narrowed || !s->problem.plain) return;
  if (s->search.checking && !s->search.verifying) return;
  if (s->filter.max_degree > 1) TuneFilter(s, end);
  else if (s->problem.hermitian && one_end && s->search.goal == 1 && !s->locked && s->block == 1)
    s->restart = &OptimalRestart;
}

/* A stopping test of the user's, or a threshold, may want more pairs than nev. */
static PetscErrorCode MakeRoom(Solver *s)
{
  EPS eps = s->eps;
  const PetscInt needed =
      s->locked + PetscMax(SmallestThickWindow(s), s->restart->parks_block ? s->window + s->block : 0) +
      s->block;

  PetscFunctionBegin;
  if (eps->stop == EPS_STOP_BASIC || needed <= s->columns) PetscFunctionReturn(PETSC_SUCCESS);
  if (eps->nds || (s->locked >= PetscMax(eps->ncv, eps->nev + 15) && !CompatStopsAtThreshold(eps))) {
    PetscCall(PetscInfo(eps, "The basis is full of converged vectors\n"));
    eps->reason = EPS_DIVERGED_BREAKDOWN;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(GrowStorage(s, needed + s->window));
  if (s->restart != &ThickRestart) s->search.new_start = START_RANDOM;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The default basis for one pair saves memory, but complex values can stall in it for good. */
static PetscBool NeedsWiderBasis(const Solver *s)
{
  EPS eps = s->eps;
  const PetscBool by_default = (PetscBool)(eps->ncv == s->defaults.ncv && eps->mpd == s->defaults.mpd);
  const PetscBool half_done = (PetscBool)(PetscSqr(SlowestError(s)) < eps->tol);

  if (s->options.extrapolation != EPS_KSTEPEX_AUTO || !by_default || s->columns > WideBasisSize(1))
    return PETSC_FALSE;
  if (eps->nds || s->block > 1 || s->filter.degree || s->search.checking != s->search.verifying)
    return PETSC_FALSE;
  return (PetscBool)(WantsComplexValues(s) && !half_done &&
                     s->products >= STALLED_RUN * (PetscInt64)s->window);
}

/* Starts again first, so that the old basis and the new are never held at once. */
static PetscErrorCode WidenBasis(Solver *s)
{
  PetscFunctionBegin;
  PetscCall(PetscInfo(s->eps, "Complex values have stalled, so the basis is widened\n"));
  PetscCall(StartAnew(s, START_RANDOM));
  PetscCall(BVResize(s->eps->V, s->count, PETSC_TRUE));
  s->window = WideBasisSize(1);
  PetscCall(GrowStorage(s, s->window + 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PrepareNextCycle(Solver *s, PetscInt newly_locked)
{
  Search *search = &s->search;

  PetscFunctionBegin;
  PetscCall(MakeRoom(s));
  if (s->eps->reason) PetscFunctionReturn(PETSC_SUCCESS);
  if (search->narrowed && newly_locked) search->new_start = START_RANDOM;
  if (search->new_start == START_LEADING && !search->rival_lost) search->doubtful = PETSC_TRUE;
  if (!search->new_start && s->restart->resume) PetscCall(s->restart->resume(s, newly_locked));
  if (!search->new_start && !s->problem.preconditioned &&
      (s->options.extrapolation == EPS_KSTEPEX_AUTO || search->checking))
    Accelerate(s);
  if (search->new_start) {
    ChooseFirstRestart(s);
    PetscCall(StartAnew(s, search->new_start));
  } else if (NeedsWiderBasis(s)) {
    PetscCall(WidenBasis(s));
  }
  if (s->restart != &ThickRestart) search->nearly_done = PETSC_FALSE;
  if (s->count == s->size) { /* no direction is left outside the locked vectors */
    s->eps->reason = search->verifying ? EPS_CONVERGED_TOL : EPS_DIVERGED_BREAKDOWN;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
