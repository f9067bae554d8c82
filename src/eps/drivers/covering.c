/* This driver finds all eigenvalues of a Hermitian problem in an interval when no factorization gives the
   inertia. A child EPS solves for the eigenvalues nearest to the middle of the interval, and for about twice
   as many each time, until the farthest of them lies outside. The results then "cover" the interval, and are
   as certain to be complete as that last solve is. If the interval reaches past an end of the spectrum, the
   child takes the eigenvalues from that end instead. */
#include "eps/drivers/child.h"
#include "eps/drivers/interval.h"
#include "krylov/survey.h"
#include <slepc/private/stimpl.h>

/* The first guess at the number of eigenvalues, where the density of states cannot be estimated. */
enum { FIRST_COUNT = 16 };

/* The work vectors that the estimate of the density of states needs. */
enum { SURVEY_COLUMNS = 3 };

/* For more than about one in this many of all eigenvalues, a basis of the whole space costs no more than a
   polynomial filter. */
enum { WHOLE_SPACE_RATIO = 6 };

/* A unit vector of which Gram-Schmidt leaves less than this depends on the earlier ones, but for rounding. */
#define DEPENDENT_REMAINDER (1e4 * PETSC_MACHINE_EPSILON)

/* An end of the interval is "far" if it lies this many times as far out as the other end and as a typical
   eigenvalue. */
#define FAR_END_RATIO 8

/* The eigenvalue nearest to a far end is computed to this share of the end's size, and is then taken to be up
   to ERROR_MARGIN times that much nearer. */
#define FAR_END_TOLERANCE 1e-3
#define ERROR_MARGIN 10

typedef struct {
  PetscReal count;        /* of the eigenvalues in the interval */
  PetscReal lower, upper; /* bounds on the spectrum, which are infinite if it has not been surveyed */
} Estimate;

/* Refuses what cannot be solved. The number of results is unknown until the solve, so this allocates only
   one. An infinite end needs a `plain` problem, a standard one with no inversion, for which the ends of the
   spectrum can be estimated. */
static PetscErrorCode SetUpCovering(EPS eps)
{
  Plugin *plugin = PluginOf(eps);
  const Problem *problem = &plugin->problem;

  PetscFunctionBegin;
  INPUT_MUST(problem->plain || (IsFinite(eps->inta) && IsFinite(eps->intb)),
             "An interval with an infinite end needs a Cholesky factorization that gives inertia");
  PetscCall(RefuseIndefiniteB(eps));
  if (problem->inverted) PetscCall(ChooseInverse(eps, /*needs_inertia=*/PETSC_FALSE));
  PetscCall(AllocateResults(eps, /*count=*/1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fills in the estimate from the density of states of the ST's operator, A - shift I. For a tiny matrix the
   count stays 0, since all its eigenvalues will be computed anyway. */
static PetscErrorCode EstimateByDensity(EPS eps, Transform *transform, Basis *basis, Estimate *estimate)
{
  const PetscReal shift = PetscRealPart(transform->shift);
  PetscErrorCode code = PETSC_SUCCESS;
  Density density;
  Spectrum seen;

  PetscFunctionBegin;
  PetscCall(BasisPrepare(basis, PluginOf(eps)->options.fused, /*given=*/0));
  PetscCall(DensityBegin(&density, transform, basis, &seen));
  const PetscReal lower = PetscMax(eps->inta - shift, density.lower);
  const PetscReal upper = PetscMin(eps->intb - shift, density.upper);

  *estimate = (Estimate){0.0, density.lower + shift, density.upper + shift};
  if (lower < upper && eps->n >= TINY_ORDER)
    code = DensityCount(&density, (lower + upper) / 2, (upper - lower) / 2, &estimate->count);
  PetscCall(DensityFree(&density));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Estimates the number of eigenvalues in the interval and the ends of the spectrum. That is possible for a
   standard problem with no inversion, with eps->V as work space. Any other problem gets a fixed guess. */
static PetscErrorCode EstimateCount(EPS eps, Estimate *estimate)
{
  Plugin *plugin = PluginOf(eps);
  Basis basis = {0};

  PetscFunctionBegin;
  *estimate = (Estimate){FIRST_COUNT, PETSC_MIN_REAL, PETSC_MAX_REAL};
  if (!plugin->problem.plain) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FinishClassifying(&plugin->problem));
  PetscCall(TransformBegin(&plugin->solver.transform, &plugin->problem));
  PetscCall(AllocateResults(eps, SURVEY_COLUMNS));
  PetscCall(BasisResize(&basis, eps->V, SURVEY_COLUMNS, /*block=*/1));
  const PetscErrorCode code = EstimateByDensity(eps, &plugin->solver.transform, &basis, estimate);

  PetscCall(BasisResize(&basis, eps->V, /*columns=*/0, /*block=*/1));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* This monitor of the child shows its iterations to the monitors of the parent. Those may read the dimensions
   of their EPS, so the parent gets the child's. */
static PetscErrorCode RelayToParent(EPS child, PetscInt its, PetscInt nconv, PetscScalar *re, PetscScalar *im,
                                    PetscReal *errors, PetscInt estimates, void *parent)
{
  EPS eps = (EPS)parent;

  eps->nev = child->nev;
  eps->ncv = child->ncv;
  return EPSMonitor(eps, eps->its + its, nconv, re, im, errors, estimates);
}

/* Tells whether the child's pair i lies below, in or above the interval. */
static PetscErrorCode LocatePair(EPS eps, EPS child, PetscInt i, Location *location)
{
  PetscScalar value;
  Vec x;

  PetscFunctionBegin;
  PetscCall(BVCreateVec(eps->V, &x));
  PetscCall(EPSGetEigenpair(child, i, &value, NULL, x, NULL));
  PetscCall(LocateValue(eps, value, x, location));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Tells whether the child's results cover the interval: the last of its nev eigenvalues must lie outside. If
   they are taken from one end of the spectrum, it must lie on the other side of the interval. */
static PetscErrorCode IsCovered(EPS eps, EPS child, PetscBool *covered)
{
  Location last;

  PetscFunctionBegin;
  PetscCall(LocatePair(eps, child, child->nev - 1, &last));
  if (child->which == EPS_SMALLEST_REAL) *covered = (PetscBool)(last == ABOVE_INTERVAL);
  else if (child->which == EPS_LARGEST_REAL) *covered = (PetscBool)(last == BELOW_INTERVAL);
  else *covered = (PetscBool)(last != IN_INTERVAL);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lowers `count` to the number of finite eigenvalues, if a singular B leaves fewer. That number is the rank
   of B (A - shift B)^-1 B, whose left factor removes the Jordan chains of length 2 at infinity. So this
   applies that matrix to random vectors, and orthogonalizes the products in eps->V until one depends on the
   earlier ones. eps->V is resized for that, which also sets nev, and is left with the Euclidean inner
   product. */
static PetscErrorCode CountFiniteValues(EPS eps, PetscInt *count)
{
  Stream stream = {0};
  Vec x, y;

  PetscFunctionBegin;
  PetscCall(AllocateResults(eps, *count));
  PetscCall(BVSetMatrix(eps->V, NULL, /*indef=*/PETSC_FALSE));
  PetscCall(BVCreateVec(eps->V, &y));
  for (PetscInt j = 0; j < *count; j++) {
    PetscReal length, rest = 0.0;

    PetscCall(BVGetColumn(eps->V, j, &x));
    PetscCall(DrawVector(&stream, x));
    PetscCall(InverseApply(PluginOf(eps)->problem.inverse, x, y));
    PetscCall(MultiplyByB(&PluginOf(eps)->problem, y, x));
    PetscCall(VecNormalize(x, &length));
    PetscCall(BVRestoreColumn(eps->V, j, &x));
    if (length > 0.0) PetscCall(BVOrthogonalizeColumn(eps->V, j, NULL, &rest, NULL));
    if (rest < DEPENDENT_REMAINDER) *count = j; /* which ends the loop */
    else PetscCall(BVScaleColumn(eps->V, j, 1 / rest));
  }
  PetscCall(VecDestroy(&y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Runs CountFiniteValues() at the shift that the child's last solve ended with, and then puts the shift on
   the child's target. The child may have moved away from its target, because the shifted matrix is singular
   there. */
static PetscErrorCode CountFiniteValuesAtChildsShift(EPS eps, EPS child, PetscInt *count)
{
  Inverse *inverse = PluginOf(eps)->problem.inverse;

  PetscFunctionBegin;
  PetscCall(InverseSetShift(inverse, PluginOf(child)->solver.transform.shift));
  PetscCall(CountFiniteValues(eps, count));
  PetscCall(InverseSetShift(inverse, child->target));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes those of the child's pairs that lie in the interval the results of the EPS. */
static PetscErrorCode TakePairsInside(EPS eps, EPS child)
{
  PetscInt count = 0, *inside;
  Location location;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(child->nconv, &inside));
  for (PetscInt i = 0; i < child->nconv; i++) {
    PetscCall(LocatePair(eps, child, i, &location));
    if (location == IN_INTERVAL) inside[count++] = i;
  }
  PetscCall(AllocateResults(eps, count));
  for (PetscInt j = 0; j < count; j++) {
    PetscCall(FetchPair(eps, child, inside[j], j));
    eps->perm[eps->nconv++] = j;
  }
  PetscCall(PetscFree(inside));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Tells whether this driver places the shift: under shift-and-invert, unless the user has set one. */
static PetscBool ChoosesShift(EPS eps)
{
  return (PetscBool)(PluginOf(eps)->problem.inverted && !eps->st->sigma_set);
}

/* Moves one end of the interval inwards for as long as it is far. `outwards` is -1 for the lower end, and 1
   for the upper. Each step solves for the eigenvalue nearest to the end, and skips the stretch that this
   shows to be empty. It stops when that would not halve the size of the end, or when a solve fails. `typical`
   is the size of a typical eigenvalue, and the child's convergence test must be the absolute one. */
static PetscErrorCode TrimFarEnd(EPS eps, EPS child, PetscReal typical, PetscReal outwards,
                                 PetscReal other_end, PetscReal *end)
{
  const PetscReal least_size = PetscMax(typical, outwards * other_end);

  PetscFunctionBegin;
  while (outwards * *end > FAR_END_RATIO * least_size) {
    const PetscReal size = outwards * *end;

    child->target = *end;
    child->tol = FAR_END_TOLERANCE * size;
    PetscCall(InverseSetShift(PluginOf(eps)->problem.inverse, *end));
    PetscCall(SolveChild(eps, child, /*nev=*/1));
    if (child->reason < 0) break;
    const PetscReal empty = PetscAbsScalar(child->eigr[child->perm[0]] - *end) - ERROR_MARGIN * child->tol;

    if (empty < size / 2) break;
    *end = outwards * PetscMax(size - empty, least_size);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Puts the shift in the middle of what is left of the interval once its far ends are trimmed. An eigenvalue
   loses as many digits as the shift is larger than it, so the middle of the whole interval could be a poor
   shift. eps->inta and eps->intb stay as they are. Nothing is done if the linear solver would not follow a
   change of the shift. */
static PetscErrorCode ShiftToTrimmedMiddle(EPS eps, EPS child)
{
  Problem *problem = &PluginOf(eps)->problem;
  PetscReal lower = eps->inta, upper = eps->intb;
  PetscReal typical;

  PetscFunctionBegin;
  if (!CanMoveShift(problem->inverse)) PetscFunctionReturn(PETSC_SUCCESS);
  problem->shift = 0.0; /* TypicalEigenvalue() gives no less than the shift */
  PetscCall(TypicalEigenvalue(problem, &typical));
  PetscCall(EPSSetConvergenceTest(child, EPS_CONV_ABS));
  child->which = EPS_TARGET_MAGNITUDE;
  child->trueres = PETSC_FALSE;
  PetscCall(TrimFarEnd(eps, child, typical, /*outwards=*/-1, upper, &lower));
  PetscCall(TrimFarEnd(eps, child, typical, /*outwards=*/1, lower, &upper));
  PetscCall(InverseSetShift(problem->inverse, (lower + upper) / 2));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Tells the child where to take its eigenvalues from: an end of the spectrum that the interval includes, or
   else the middle of the interval. A shift that this driver has placed stands for that middle. */
static void AimChild(EPS eps, EPS child, const Estimate *estimate)
{
  if (eps->inta <= estimate->lower) {
    child->which = EPS_SMALLEST_REAL;
  } else if (eps->intb >= estimate->upper) {
    child->which = EPS_LARGEST_REAL;
  } else {
    child->which = EPS_TARGET_MAGNITUDE;
    child->target = ChoosesShift(eps) ? eps->st->sigma : (eps->inta + eps->intb) / 2;
  }
}

/* Returns the number of pairs to ask for, if about `expected` lie in the interval. The margin allows for the
   random error of that estimate, which grows as its square root, and for a pair outside the interval. */
static PetscReal AddMargin(PetscReal expected)
{
  return expected + 2 * PetscSqrtReal(expected) + 3;
}

/* Has the child solve for nev pairs, of which about `expected` lie in the interval. It is an error if their
   vectors cannot fit in memory. A standard problem with no inversion is solved for all pairs, in a basis of
   the whole space, if it is tiny or if nev is a large share of its order. */
static PetscErrorCode SolveForPairs(EPS eps, EPS child, PetscReal expected, PetscInt nev)
{
  const PetscBool whole_space = (PetscBool)(PluginOf(eps)->problem.plain &&
                                            (eps->n < TINY_ORDER || nev + 2 > eps->n / WHOLE_SPACE_RATIO));
  const PetscReal work_vectors = whole_space ? (PetscReal)eps->n : 2 * expected;

  PetscFunctionBegin;
  PetscCall(RefuseIfTooMany(eps, expected, work_vectors));
  if (whole_space) {
    nev = eps->n;
    child->ncv = eps->n;
    child->mpd = eps->n;
  }
  PetscCall(SolveChild(eps, child, nev));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves for more and more pairs until they cover the interval, the child fails, or no finite eigenvalue is
   left. The EPS then gets the pairs inside, with the child's reason and certainty. */
static PetscErrorCode CoverInterval(EPS eps, EPS child)
{
  PetscBool covered = PETSC_FALSE;
  PetscInt finite = eps->n; /* the number of finite eigenvalues, as far as is known */
  Estimate estimate;

  PetscFunctionBegin;
  PetscCall(EstimateCount(eps, &estimate));
  AimChild(eps, child, &estimate);
  PetscCall(RelayMonitors(eps, child, RelayToParent));
  for (PetscReal expected = estimate.count; !covered; expected *= 2) {
    const PetscInt nev = (PetscInt)PetscMin(AddMargin(expected), (PetscReal)finite);

    PetscCall(SolveForPairs(eps, child, expected, nev));
    /* A breakdown may mean that there are fewer than nev finite eigenvalues. If so, the next solve asks for
       just those. Only a pencil can have infinite eigenvalues, and the finite ones are not counted again once
       `finite` is below the order. */
    if (child->reason == EPS_DIVERGED_BREAKDOWN && eps->isgeneralized && finite == eps->n) {
      finite = nev;
      PetscCall(CountFiniteValuesAtChildsShift(eps, child, &finite));
      if (0 < finite && finite < nev) continue;
    }
    if (child->reason < 0 || child->nev == finite) break;
    PetscCall(IsCovered(eps, child, &covered));
    expected = PetscMax(expected, (PetscReal)nev / 2 + 1); /* once doubled, this exceeds nev */
  }
  PetscCall(TakePairsInside(eps, child));
  eps->reason = child->reason;
  PluginOf(eps)->solver.check.certainty = PluginOf(child)->solver.check.certainty;
  PetscCall(NotifyOfChildsResults(eps, child));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The trimming changes the convergence test of its child, so the covering gets another child. */
static PetscErrorCode SolveByCovering(EPS eps)
{
  Plugin *plugin = PluginOf(eps);

  PetscFunctionBegin;
  plugin->solver.transform.products = 0;
  if (ChoosesShift(eps)) {
    PetscCall(InverseSetShift(plugin->problem.inverse, (eps->inta + eps->intb) / 2));
    PetscCall(WithChild(eps, CHILD_SHARES_ST, ShiftToTrimmedMiddle));
  }
  PetscCall(WithChild(eps, CHILD_SHARES_ST, CoverInterval));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const Driver CoveringDriver = {
    .name = "the values nearest to the middle of the interval, until one lies outside",
    .set_up = SetUpCovering,
    .solve = SolveByCovering,
};
