/* Every value in an interval, by inertia. The values between two cuts are those nearest to their middle, and
   the counts at the cuts say how many there are. So each slice is an ordinary solve, and finding them all is
   a proof. */
#include "driver/driver.h"
#include "operator/package.h"

/* A wider slice costs more in dense work than its cut does in a factorization. */
enum { WIDEST_SLICE = 160 };

/* A slice whose values crowd into one end is not solved in so many cycles, and is then cut. */
enum { CYCLES_FOR_A_SLICE = 4, MOST_CUTS = 60, MOST_NUDGES = 6 };

/* Off the middle, where symmetric spectra have a value. */
#define NEAR_HALF 0.4871

typedef struct {
  PetscReal at;
  PetscInt below;
} Cut;

typedef struct {
  PetscReal typical; /* eigenvalue */
  PetscInt count;
  Cut *cuts; /* ascending */
} Slicing;

static Slicing *SlicingOf(EPS eps)
{
  return (Slicing *)PluginOf(eps)->driver_data;
}

/* What rounding may move a value by, as a factorization sees it. */
static PetscReal Blur(const Slicing *slicing, PetscReal at)
{
  return INERTIA_BLUR * PetscAbsReal(at) + 1e3 * PETSC_MACHINE_EPSILON * slicing->typical;
}

/* Counts a little to one `side` of the point, so that a value on an end is inside; further if it is singular.
 */
static PetscErrorCode CountBelow(EPS eps, PetscReal at, PetscReal side, Cut *cut)
{
  PetscReal nudge = side * Blur(SlicingOf(eps), at);
  KSP ksp;

  PetscFunctionBegin;
  PetscCall(STGetKSP(eps->st, &ksp));
  cut->below = NO_INERTIA;
  for (int i = 0; i < MOST_NUDGES && cut->below == NO_INERTIA; i++, nudge *= 30) {
    PetscCall(ShiftSet(eps->st, cut->at = at + nudge));
    PetscCall(FactorInertia(ksp, &cut->below));
  }
  PetscCheck(cut->below != NO_INERTIA, PetscObjectComm((PetscObject)eps), PETSC_ERR_NOT_CONVERGED,
             "The factorization gives no inertia at or near %g: try MUMPS, which pivots", (double)at);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Steps outwards until no value is left, or none but the infinite ones of a singular B. */
static PetscErrorCode CountAtInfinity(EPS eps, PetscReal from, PetscReal side, Cut *cut)
{
  const PetscReal typical = SlicingOf(eps)->typical, growth = 16;
  PetscReal distance = PetscMax(1.01 * PetscAbsReal(from), PETSC_SQRT_MACHINE_EPSILON * typical);
  Cut next;

  PetscFunctionBegin;
  cut->below = NO_INERTIA;
  do {
    PetscCall(CountBelow(eps, from + side * distance, side, &next));
    if (next.below != cut->below) *cut = next;
    distance *= growth;
  } while (cut->below != (side > 0 ? eps->n : 0) &&
           distance * PETSC_MACHINE_EPSILON < PetscMax(typical, PetscAbsReal(from)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Reset(EPS eps)
{
  PetscFunctionBegin;
  if (SlicingOf(eps)) PetscCall(PetscFree(SlicingOf(eps)->cuts));
  PetscCall(PetscFree(PluginOf(eps)->driver_data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUp(EPS eps)
{
  Plugin *plugin = PluginOf(eps);
  const PetscBool has_lower = (PetscBool)(eps->inta > PETSC_MIN_REAL),
                  has_upper = (PetscBool)(eps->intb < PETSC_MAX_REAL);
  PetscBool as_declared;
  Slicing *slicing;

  PetscFunctionBegin;
  PetscCall(IsAsDeclared(&plugin->problem, &as_declared));
  INPUT_MUST(as_declared, "The interval cannot be counted: " NOT_SYMMETRIC);
  PetscCall(PickCholesky(eps, plugin->solver_unnamed));
  PetscCall(ShiftSetUpLazily(eps->st));
  PetscCall(PetscNew(&slicing));
  plugin->driver_data = slicing;
  slicing->count = 2;
  PetscCall(PetscCalloc1(slicing->count, &slicing->cuts));
  Cut *cuts = slicing->cuts;

  plugin->problem.shift = 0.0;
  PetscCall(TypicalEigenvalue(&plugin->problem, &slicing->typical));
  PetscCall((has_lower ? CountBelow : CountAtInfinity)(
      eps, has_lower ? eps->inta : (has_upper ? eps->intb : 0.0), -1, &cuts[0]));
  PetscCall((has_upper ? CountBelow : CountAtInfinity)(eps, has_upper ? eps->intb : cuts[0].at, 1, &cuts[1]));
  PetscCall(RefuseIfTooMany(eps, (PetscReal)(cuts[1].below - cuts[0].below), 0.0));
  PetscCall(HoldPairs(eps, PetscMax(cuts[1].below - cuts[0].below, 0)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Cuts slice i at this share of its length. */
static PetscErrorCode Split(EPS eps, PetscInt i, PetscReal share)
{
  Slicing *slicing = SlicingOf(eps);
  Cut cut;

  PetscFunctionBegin;
  PetscCall(CountBelow(eps, slicing->cuts[i].at + share * (slicing->cuts[i + 1].at - slicing->cuts[i].at), 1,
                       &cut));
  PetscCall(RESIZE(slicing->cuts, slicing->count, slicing->count + 1));
  PetscCall(PetscArraymove(slicing->cuts + i + 2, slicing->cuts + i + 1, slicing->count++ - i - 1));
  slicing->cuts[i + 1] = cut;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A shift that is far from all the values costs them digits, which a narrower slice would give back. */
static PetscBool HasLostDigits(EPS child)
{
  PetscReal largest = 0.0, error = 0.0;

  for (PetscInt j = 0; j < child->nconv; j++)
    largest = PetscMax(largest, PetscAbsScalar(child->eigr[j])), error = PetscMax(error, child->errest[j]);
  return (PetscBool)(error >= child->tol && PetscAbsScalar(child->target) > 100 * largest);
}

/* The count is the check. But one vector sees one copy, so it gets the child's own check at once, and a block
   gets that when it has missed one. */
static PetscErrorCode SolveSlice(EPS eps, EPS child, const Cut ends[2], PetscBool last_try, PetscBool *solved)
{
  const PetscInt count = ends[1].below - ends[0].below, limit = child->max_it;
  Options *options = &PluginOf(child)->options;
  PetscInt found = 0;

  PetscFunctionBegin;
  child->which = EPS_TARGET_MAGNITUDE;
  /* With nothing below, the lower end will do too: its matrix is definite, and gives the smallest values more
   * digits. */
  child->target = ends[0].below ? (ends[0].at + ends[1].at) / 2 : ends[0].at;
  PetscCall(ShiftSet(eps->st, child->target));
  for (int attempt = 0; attempt < 2 && found != count && (!attempt || child->reason > 0); attempt++) {
    child->nev = count, child->state = EPS_STATE_INITIAL;
    if (!last_try) child->max_it = CYCLES_FOR_A_SLICE;
    PetscCall(EPSSetUp(child));
    options->miss_probability =
        attempt || PluginOf(child)->solver.space.block == 1 ? DEFAULT_MISS_PROBABILITY : 1.0;
    options->verify = PETSC_FALSE;
    PetscCall(SolveChild(eps, child, count));
    PetscCall(PairsBetween(eps, child, ends[0].at, ends[1].at, PETSC_FALSE, &found));
  }
  child->max_it = limit;
  *solved = (PetscBool)(found == count && (last_try || !HasLostDigits(child)));
  if (*solved || last_try) PetscCall(PairsBetween(eps, child, ends[0].at, ends[1].at, PETSC_TRUE, &found));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveSlices(EPS eps, EPS child)
{
  Slicing *slicing = SlicingOf(eps);
  PetscInt cuts = 0, crowded = 0; /* since the last slice was solved; the count of one that has failed */

  PetscFunctionBegin;
  eps->reason = EPS_CONVERGED_TOL;
  for (PetscInt i = 0; i + 1 < slicing->count;) {
    const Cut ends[] = {slicing->cuts[i], slicing->cuts[i + 1]};
    const PetscInt count = ends[1].below - ends[0].below, parts = (count - 1) / WIDEST_SLICE + 1;
    const PetscBool last_try =
        (PetscBool)(cuts >= MOST_CUTS || ends[1].at - ends[0].at < 1e3 * Blur(slicing, ends[1].at));
    PetscBool solved = (PetscBool)(count == 0);

    /* A cut that has left all the values on one side has not yet relieved the crowding. */
    if (count > 0 && (last_try || (parts == 1 && (count != crowded || cuts % 4 == 0)))) {
      PetscCall(SolveSlice(eps, child, ends, last_try, &solved));
      if (!solved && child->reason == EPS_DIVERGED_BREAKDOWN) cuts = MOST_CUTS - 1;
      crowded = solved ? 0 : count;
      if (solved || last_try)
        PetscCall(EPSMonitor(eps, eps->its, eps->nconv, eps->eigr, eps->eigi, eps->errest, eps->nconv));
    }
    if (solved || last_try || count < 0) {
      if (!solved) eps->reason = child->reason < 0 ? child->reason : EPS_DIVERGED_BREAKDOWN;
      if (count) cuts = 0;
      i++;
    } else {
      PetscCall(Split(eps, i, 2 * NEAR_HALF / (PetscReal)PetscMax(parts, 2)));
      cuts++;
    }
  }
  PluginOf(eps)->solver.check.certainty = eps->reason > 0 ? EPS_KSTEPEX_PROVED : EPS_KSTEPEX_NOT_CHECKED;
  if (eps->reason < 0)
    PetscCall(
        Notify(eps, NOTICE_FAILURE,
               "the inertia counts values in the interval that were not found: try MUMPS, which pivots"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(EPS eps)
{
  PluginOf(eps)->solver.transform.products = 0;
  return WithChild(eps, PETSC_TRUE, SolveSlices);
}

PetscErrorCode GetCuts(EPS eps, PetscInt *count, PetscReal **points, PetscInt **below)
{
  const Slicing *slicing = SlicingOf(eps);

  PetscFunctionBegin;
  if (count) *count = slicing->count;
  if (points) PetscCall(PetscMalloc1(slicing->count, points));
  if (below) PetscCall(PetscMalloc1(slicing->count, below));
  for (PetscInt i = 0; i < slicing->count; i++) {
    if (points)
      (*points)[i] = i == 0 ? eps->inta : (i + 1 == slicing->count ? eps->intb : slicing->cuts[i].at);
    if (below) (*below)[i] = slicing->cuts[i].below;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

const Driver SlicingDriver = {
    .name = "slices of the interval, counted by inertia", .set_up = SetUp, .solve = Solve, .reset = Reset};
