/* This driver finds all eigenvalues of a Hermitian problem in an interval, by spectrum slicing. slice.h
   defines cuts and slices.

   The set-up makes a cut just outside each end of the interval, which gives the number of eigenvalues. The
   solve then takes the slices from the lowest up. It either finds the eigenpairs of a slice, or cuts the
   slice in two and goes on with the lower part. If every slice yields as many pairs as its counts promise, it
   is proved that no eigenvalue is missing. */
#include "eps/drivers/child.h"
#include "eps/drivers/slice.h"

/* A slice with more eigenvalues costs more in dense work than another cut does in its factorization. */
enum { MOST_VALUES_IN_A_SLICE = 160 };

/* A slice is cut at this share of an equal part, and not at the whole of it, because a symmetric spectrum has
   an eigenvalue in the middle. */
#define UNEVEN_SHARE 0.9742

/* An eigenvalue loses as many digits as the shift is larger than it. So an end of a slice is "far" if it is
   this many times as large as the other end, and has no eigenvalue near it. */
#define FAR_END_RATIO 8

/* A slice gets its last try, and is not cut again, after MOST_CUTS cuts with no slice finished, or once it is
   narrower than NARROWEST_SLICE times BlurOfCount(). */
enum { MOST_CUTS = 60 };
#define NARROWEST_SLICE 1e3

/* A slice that still has all the eigenvalues of a failed solve is solved again only at every so many cuts. */
enum { CUTS_BETWEEN_RETRIES = 4 };

/* Rounding in a factorization is taken to move even an eigenvalue of zero by this share of a typical one. */
#define BLUR_AT_ZERO (1e3 * PETSC_MACHINE_EPSILON)

/* A solve may mix the eigenvectors of values whose relative distance is below RESOLUTION_IN_TOLERANCES times
   the tolerance. That distance is capped, so that a loose tolerance still leaves places for cuts. */
#define RESOLUTION_IN_TOLERANCES 100
#define COARSEST_RESOLUTION 1e-5

/* In the search for the last eigenvalue towards an infinite end, the first step is FIRST_STEP times as long
   as its start is far from zero, so that a step towards zero passes it. The distance then grows by
   STEP_GROWTH. */
#define FIRST_STEP 1.01
#define STEP_GROWTH 16

typedef struct {
  PetscReal typical; /* the size of a typical eigenvalue */
  PetscInt count;    /* of the cuts */
  Cut *cuts;         /* ascending; the first and the last lie a little outside the interval */
  Outside outside;   /* the eigenvalues that were found between those two cuts and the interval */
} Slicing;

/* What has been tried lately, from which the next slice is either solved or cut. */
typedef struct {
  PetscInt cuts;         /* the number made since the last slice with any eigenvalues was finished */
  PetscInt failed_count; /* the number of eigenvalues in the slice of the last solve if that failed, or 0 */
} Attempts;

static Slicing *SlicingOf(EPS eps)
{
  return (Slicing *)PluginOf(eps)->driver_data;
}

/* Returns the distance from this point within which rounding can put an eigenvalue on the wrong side of a
   count. */
static PetscReal BlurOfCount(const Slicing *slicing, PetscReal at)
{
  return INERTIA_BLUR * PetscAbsReal(at) + BLUR_AT_ZERO * slicing->typical;
}

/* Returns the distance below which a solve on a slice of this width may mix two eigenvalues near this point.
   A cut must keep so far from all eigenvalues, or it could part two such values. */
static PetscReal ResolutionOfSolve(EPS eps, PetscReal at, PetscReal width)
{
  /* SLEPc fills in the default tolerance only after our set-up. */
  const PetscReal tol = eps->tol > 0.0 ? eps->tol : SLEPC_DEFAULT_TOL;

  return PetscMin(RESOLUTION_IN_TOLERANCES * tol, COARSEST_RESOLUTION) * PetscMin(PetscAbsReal(at), width);
}

/* Makes a cut a little beyond the point, so that an eigenvalue on the point is clearly inside. `outwards` is
   -1 at the lower end of the interval, and 1 at the upper. It is an error if CountBeside() finds no reliable
   count in that direction. */
static PetscErrorCode CutOutside(EPS eps, PetscReal at, PetscReal outwards, Cut *cut)
{
  const PetscReal half_width = eps->intb / 2 - eps->inta / 2; /* the whole width might overflow */
  const PetscReal resolution = ResolutionOfSolve(eps, at, half_width);
  const PetscReal nudge = outwards * (BlurOfCount(SlicingOf(eps), at) + 2 * resolution);

  PetscFunctionBegin;
  PetscCall(CountBeside(eps, at, nudge, /*reach=*/PETSC_MAX_REAL, /*clearance=*/resolution, cut));
  PetscCheck(cut->below != NO_INERTIA, PetscObjectComm((PetscObject)eps), PETSC_ERR_NOT_CONVERGED,
             "The factorization gives no reliable inertia at or near %g: try MUMPS, which pivots",
             (double)at);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes the cut for an infinite end, beyond all finite eigenvalues in the direction `outwards`. It counts at
   growing distances from `from` until no eigenvalue is left, and returns the first cut with the final count.

   With a singular B some eigenvalues are infinite, so the search then ends where a count fails or the
   distance is no longer finite. Beyond `ordinary_range`, a typical entry of A is lost in the rounding of A -
   sigma B, and only the eigenvalues of penalty terms can lie there. So the growth of the distance itself
   grows there. Below `ordinary_range`, a failed count is an error. */
static PetscErrorCode CutAtInfinity(EPS eps, PetscReal from, PetscReal outwards, Cut *cut)
{
  const PetscReal typical = SlicingOf(eps)->typical;
  const PetscReal ordinary_range = PetscMax(typical, PetscAbsReal(from)) / PETSC_MACHINE_EPSILON;
  const PetscInt count_beyond_all = outwards > 0 ? eps->n : 0;
  PetscReal distance = PetscMax(FIRST_STEP * PetscAbsReal(from), PETSC_SQRT_MACHINE_EPSILON * typical);
  PetscReal growth = STEP_GROWTH;
  Cut next;

  PetscFunctionBegin;
  cut->below = NO_INERTIA;
  do {
    if (distance < ordinary_range) {
      PetscCall(CutOutside(eps, from + outwards * distance, outwards, &next));
    } else {
      PetscCall(CountAt(eps, outwards * distance, &next));
      growth *= STEP_GROWTH;
    }
    if (next.below == NO_INERTIA) break;
    if (next.below != cut->below) *cut = next;
    distance *= growth;
  } while (cut->below != count_beyond_all && IsFinite(distance));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes the two cuts that enclose the interval. */
static PetscErrorCode CutAtEnds(EPS eps, Cut ends[2])
{
  const PetscBool has_lower = IsFinite(eps->inta), has_upper = IsFinite(eps->intb);

  PetscFunctionBegin;
  if (has_lower) PetscCall(CutOutside(eps, eps->inta, /*outwards=*/-1, &ends[0]));
  else PetscCall(CutAtInfinity(eps, has_upper ? eps->intb : 0.0, /*outwards=*/-1, &ends[0]));
  if (has_upper) PetscCall(CutOutside(eps, eps->intb, /*outwards=*/1, &ends[1]));
  else PetscCall(CutAtInfinity(eps, ends[0].at, /*outwards=*/1, &ends[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Raises an error if the count falls from the lower end of the interval to a later point, which shows that B
   is indefinite. That point is zero if the interval holds zero, and otherwise the upper end. With a definite
   A, as in buckling, the count is least at zero, while the counts at the two ends may be equal. */
static PetscErrorCode RefuseFallingCounts(EPS eps, const Cut ends[2])
{
  PetscInt later_count = ends[1].below;
  Cut zero;

  PetscFunctionBegin;
  if (!PluginOf(eps)->problem.B) PetscFunctionReturn(PETSC_SUCCESS);
  /* A count of 0 at the lower end cannot fall, so it needs no factorization at zero. */
  if (ends[0].below && eps->inta < 0.0 && ends[1].at > 0.0) {
    PetscCall(CountAt(eps, 0.0, &zero));
    if (zero.below != NO_INERTIA) later_count = zero.below;
  }
  INPUT_MUST(ends[0].below <= later_count, INDEFINITE_B);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Refuses a problem for which the inertia means nothing, counts the eigenvalues between two cuts just outside
   the interval, and allocates the results for them. That count replaces the user's nev. */
static PetscErrorCode SetUpSlicing(EPS eps)
{
  Plugin *plugin = PluginOf(eps);
  PetscBool as_declared;
  Slicing *slicing;

  PetscFunctionBegin;
  PetscCall(IsAsDeclared(&plugin->problem, &as_declared));
  INPUT_MUST(as_declared, "The interval cannot be counted: " NOT_SYMMETRIC);
  PetscCall(RefuseIndefiniteB(eps));
  PetscCall(ChooseInverse(eps, /*needs_inertia=*/PETSC_TRUE));

  PetscCall(PetscNew(&slicing));
  plugin->driver_data = slicing;
  slicing->count = 2;
  PetscCall(PetscCalloc1(slicing->count, &slicing->cuts));
  plugin->problem.shift = 0.0; /* TypicalEigenvalue() gives no less than the shift */
  PetscCall(TypicalEigenvalue(&plugin->problem, &slicing->typical));
  PetscCall(CutAtEnds(eps, slicing->cuts));
  PetscCall(RefuseFallingCounts(eps, slicing->cuts));
  const PetscInt count = ValuesInSlice(slicing->cuts);

  PetscCall(RefuseIfTooMany(eps, (PetscReal)count, /*work_vectors=*/0.0));
  PetscCall(AllocateResults(eps, PetscMax(count, 0)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FreeSlicing(EPS eps)
{
  PetscFunctionBegin;
  if (SlicingOf(eps)) PetscCall(PetscFree(SlicingOf(eps)->cuts));
  PetscCall(PetscFree(PluginOf(eps)->driver_data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Tells whether the slice has a far end. If so, `cut` is the point at which to cut that end off: the
   geometric mean of the sizes of the two ends. The end in question is the one that decides the size of the
   shift. That is the larger end, but the lower one if no eigenvalue lies below the slice, since the shift
   then goes there. */
static PetscBool HasFarEnd(const Cut ends[2], PetscReal typical, PetscReal *cut)
{
  const PetscBool is_upper =
      (PetscBool)(ends[0].below && PetscAbsReal(ends[1].at) > PetscAbsReal(ends[0].at));
  const Cut *far = is_upper ? &ends[1] : &ends[0];
  const Cut *other = is_upper ? &ends[0] : &ends[1];
  const PetscReal large = PetscAbsReal(far->at);
  PetscReal small = PetscAbsReal(other->at);

  /* If no eigenvalue has about the size of the lower end, the nearest ones may be zeros. Those bear a shift
     as large as a typical eigenvalue. */
  if (is_upper && other->clearance > small / 2) small = PetscMax(small, typical);
  /* If the slice holds zero, both ends may be far. */
  if (ends[0].at < 0.0 && ends[1].at > 0.0) small = PetscMin(small, typical);
  if (large < FAR_END_RATIO * small || far->clearance < large / 2) return PETSC_FALSE;
  const PetscReal mean = PetscSqrtReal(large) * PetscSqrtReal(small);

  *cut = is_upper ? mean : -mean;
  return PETSC_TRUE;
}

/* Returns the point at which to cut a slice. Unless a far end must go, it lies near the end of the first of
   two or more equal parts. There are enough parts for a mean of at most MOST_VALUES_IN_A_SLICE eigenvalues
   in each. */
static PetscReal PlaceOfCut(const Slicing *slicing, const Cut ends[2])
{
  const PetscInt parts = (ValuesInSlice(ends) - 1) / MOST_VALUES_IN_A_SLICE + 1;
  PetscReal at;

  if (HasFarEnd(ends, slicing->typical, &at)) return at;
  return ends[0].at + WidthOfSlice(ends) * UNEVEN_SHARE / (PetscReal)PetscMax(parts, 2);
}

/* Inserts a cut between the two ends of slice i. */
static PetscErrorCode InsertCut(Slicing *slicing, PetscInt i, Cut cut)
{
  PetscFunctionBegin;
  PetscCall(RESIZE(slicing->cuts, slicing->count, slicing->count + 1));
  PetscCall(PetscArraymove(slicing->cuts + i + 2, slicing->cuts + i + 1, slicing->count - i - 1));
  slicing->cuts[i + 1] = cut;
  slicing->count++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Cuts slice i in two, a little above PlaceOfCut(). `done` is false if CountBeside() finds no reliable count
   in the rest of the slice, or if the count does not lie between those at its ends. */
static PetscErrorCode SplitSlice(EPS eps, PetscInt i, PetscBool *done)
{
  Slicing *slicing = SlicingOf(eps);
  const Cut *ends = slicing->cuts + i;
  const PetscReal at = PlaceOfCut(slicing, ends);
  const PetscReal resolution = ResolutionOfSolve(eps, at, WidthOfSlice(ends));
  const PetscReal nudge = BlurOfCount(slicing, at) + 2 * resolution;
  Cut cut;

  PetscFunctionBegin;
  PetscCall(CountBeside(eps, at, nudge, /*reach=*/ends[1].at - at, /*clearance=*/resolution, &cut));
  *done = (PetscBool)(cut.below != NO_INERTIA && ends[0].below <= cut.below && cut.below <= ends[1].below);
  if (*done) PetscCall(InsertCut(slicing, i, cut));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Tells whether the slice cannot be cut any further. */
static PetscBool IsLastTry(const Slicing *slicing, const Cut ends[2], const Attempts *attempts)
{
  return (PetscBool)(attempts->cuts >= MOST_CUTS ||
                     WidthOfSlice(ends) < NARROWEST_SLICE * BlurOfCount(slicing, ends[1].at));
}

/* Tells whether to solve the slice as it is, rather than cut it first. After a failed solve, a cut that has
   left all the eigenvalues on one side has probably not relieved their crowding, so most such slices are cut
   again. */
static PetscBool IsWorthSolving(const Slicing *slicing, const Cut ends[2], const Attempts *attempts)
{
  const PetscInt count = ValuesInSlice(ends);
  PetscReal unused;

  if (count > MOST_VALUES_IN_A_SLICE || HasFarEnd(ends, slicing->typical, &unused)) return PETSC_FALSE;
  return (PetscBool)(count != attempts->failed_count || attempts->cuts % CUTS_BETWEEN_RETRIES == 0);
}

/* Takes the `count` pairs in the columns after the results, adds those in the interval to the results, and
   calls the user's monitors. */
static PetscErrorCode AdmitSlice(EPS eps, PetscInt count)
{
  PetscFunctionBegin;
  PetscCall(AdmitPairs(eps, count, &SlicingOf(eps)->outside));
  PetscCall(EPSMonitor(eps, eps->its, eps->nconv, eps->eigr, eps->eigi, eps->errest, eps->nconv));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Marks the whole solve as failed, with the child's reason if that has failed too. The other slices are still
   solved. */
static void MarkFailure(EPS eps, EPS child)
{
  eps->reason = child->reason < 0 ? child->reason : EPS_DIVERGED_BREAKDOWN;
}

/* Tries to add the eigenpairs of a slice to the results. `finished` is false if the slice must be cut first.
   A last try always finishes the slice, with whatever pairs it has found, and marks the whole solve as failed
   if some are missing. */
static PetscErrorCode TrySlice(EPS eps, EPS child, const Cut ends[2], Attempts *attempts, PetscBool *finished)
{
  const PetscInt count = ValuesInSlice(ends);
  const PetscBool last_try = IsLastTry(SlicingOf(eps), ends, attempts);
  PetscBool solved = PETSC_FALSE;
  PetscInt found;

  PetscFunctionBegin;
  *finished = PETSC_TRUE;
  if (count < 0) MarkFailure(eps, child); /* the counts contradict each other */
  if (count <= 0) PetscFunctionReturn(PETSC_SUCCESS);

  /* The search for copies needs a free column for each eigenvalue of the slice. eps->V has one for each of
     the eps->nev eigenvalues between the outer cuts. */
  if (count <= eps->nev - eps->nconv) PetscCall(SolveSliceOfCopies(eps, ends, &solved));
  if (solved) {
    eps->its++;
    PetscCall(AdmitSlice(eps, count));
    PetscFunctionReturn(PETSC_SUCCESS);
  }

  if (last_try || IsWorthSolving(SlicingOf(eps), ends, attempts)) {
    PetscCall(SolveSlice(eps, child, ends, last_try, &solved));
    attempts->failed_count = solved ? 0 : count;
  }
  *finished = (PetscBool)(solved || last_try);
  if (!*finished) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FetchSlice(eps, child, ends, &found));
  PetscCall(AdmitSlice(eps, found));
  if (!solved) MarkFailure(eps, child);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves or cuts the lowest unfinished slice until none is left. Meanwhile nev is the number of eigenvalues
   between the outer cuts. At the end it is the number in the interval. This also sets the reason and the
   certainty of the solve, and prints its notices. */
static PetscErrorCode SolveSlices(EPS eps, EPS child)
{
  Slicing *slicing = SlicingOf(eps);
  Attempts attempts = {0};
  PetscInt i = 0;

  PetscFunctionBegin;
  eps->reason = EPS_CONVERGED_TOL;
  eps->nev = PetscMax(slicing->cuts[slicing->count - 1].below - slicing->cuts[0].below, 0);
  slicing->outside = (Outside){0};
  while (i + 1 < slicing->count) {
    const Cut ends[] = {slicing->cuts[i], slicing->cuts[i + 1]};
    PetscBool finished = PETSC_FALSE, is_split = PETSC_FALSE;

    PetscCall(TrySlice(eps, child, ends, &attempts, &finished));
    if (finished) {
      if (ValuesInSlice(ends) != 0) attempts.cuts = 0;
      i++;
    } else {
      PetscCall(SplitSlice(eps, i, &is_split));
      /* A slice that cannot be cut gets its last try next. */
      attempts.cuts = is_split ? attempts.cuts + 1 : MOST_CUTS;
    }
  }
  eps->nev -= slicing->outside.below + slicing->outside.above;
  PluginOf(eps)->solver.check.certainty = eps->reason > 0 ? EPS_KSTEPEX_PROVED : EPS_KSTEPEX_NOT_CHECKED;
  PetscCall(NotifyOfChildsResults(eps, NULL));
  if (eps->reason < 0)
    PetscCall(
        Notify(eps, NOTICE_FAILURE,
               "the inertia counts values in the interval that were not found: try MUMPS, which pivots"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveBySlicing(EPS eps)
{
  PluginOf(eps)->solver.transform.products = 0;
  return WithChild(eps, CHILD_SHARES_ST, SolveSlices);
}

/* The outer cuts lie outside the interval, which the user is not to see. So they are reported at its ends,
   with counts that allow for the eigenvalues found in between. */
PetscErrorCode GetCuts(EPS eps, PetscInt *count, PetscReal **points, PetscInt **below)
{
  const Slicing *slicing = SlicingOf(eps);
  const Cut *cuts = slicing->cuts;
  const PetscInt last = slicing->count - 1;

  PetscFunctionBegin;
  if (count) *count = slicing->count;
  if (points) {
    PetscCall(PetscMalloc1(slicing->count, points));
    (*points)[0] = eps->inta;
    for (PetscInt i = 1; i < last; i++) (*points)[i] = PetscClipInterval(cuts[i].at, eps->inta, eps->intb);
    (*points)[last] = eps->intb;
  }
  if (below) {
    const PetscInt least = cuts[0].below + slicing->outside.below;
    const PetscInt most = cuts[last].below - slicing->outside.above;

    PetscCall(PetscMalloc1(slicing->count, below));
    for (PetscInt i = 0; i <= last; i++) (*below)[i] = PetscClipInterval(cuts[i].below, least, most);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

const Driver SlicingDriver = {.name = "slices of the interval, counted by inertia",
                              .set_up = SetUpSlicing,
                              .solve = SolveBySlicing,
                              .reset = FreeSlicing};
