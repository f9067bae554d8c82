/* Every value in an interval, with no inertia: ask for the values nearest to its middle, until one of them
   lies outside. The certainty of that solve is then the interval's. */
#include "driver/driver.h"
#include <slepc/private/stimpl.h>

enum { FIRST_COUNT = 16, SURVEY_COLUMNS = 3 };

typedef struct {
  PetscReal count;
  PetscReal lower, upper; /* of the spectrum, where that has been surveyed */
  PetscReal slack;        /* a value that is outside by this much is on the end, to rounding */
} Estimate;

static PetscErrorCode SetUp(EPS eps)
{
  Plugin *plugin = PluginOf(eps);
  const Problem *problem = &plugin->problem;

  PetscFunctionBegin;
  INPUT_MUST(problem->plain || (eps->inta > PETSC_MIN_REAL && eps->intb < PETSC_MAX_REAL),
             "An interval with an infinite end needs a Cholesky factorization that gives inertia");
  if (problem->inverted) PetscCall(ShiftSetUpLazily(eps->st));
  PetscCall(HoldPairs(eps, 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EstimateByDensity(EPS eps, Transform *transform, Basis *basis, Estimate *estimate)
{
  const PetscReal shift = PetscRealPart(transform->shift);
  Density density;
  Spectrum seen;

  PetscFunctionBegin;
  PetscCall(BasisPrepare(basis, PluginOf(eps)->options.fused, 0));
  PetscCall(DensityBegin(&density, transform, basis, &seen));
  const PetscReal lower = PetscMax(eps->inta - shift, density.lower),
                  upper = PetscMin(eps->intb - shift, density.upper);

  *estimate = (Estimate){0.0, density.lower + shift, density.upper + shift, 0.0};
  estimate->slack =
      1e3 * PETSC_MACHINE_EPSILON * PetscMax(PetscAbsReal(estimate->lower), PetscAbsReal(estimate->upper));
  if (lower < upper && eps->n >= TINY_ORDER)
    PetscCall(DensityCount(&density, (lower + upper) / 2, (upper - lower) / 2, &estimate->count));
  PetscCall(DensityFree(&density));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EstimateCount(EPS eps, Estimate *estimate)
{
  Plugin *plugin = PluginOf(eps);
  Basis basis = {0};

  PetscFunctionBegin;
  *estimate =
      (Estimate){FIRST_COUNT, PETSC_MIN_REAL, PETSC_MAX_REAL,
                 1e3 * PETSC_MACHINE_EPSILON * PetscMax(PetscAbsReal(eps->inta), PetscAbsReal(eps->intb))};
  if (!plugin->problem.plain) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FinishClassifying(&plugin->problem));
  PetscCall(TransformBegin(&plugin->solver.transform, &plugin->problem));
  PetscCall(HoldPairs(eps, SURVEY_COLUMNS));
  PetscCall(BasisResize(&basis, eps->V, SURVEY_COLUMNS, 1));
  const PetscErrorCode code = EstimateByDensity(eps, &plugin->solver.transform, &basis, estimate);

  PetscCall(BasisResize(&basis, eps->V, 0, 1));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The parent's monitors see the child's cycles. */
static PetscErrorCode Relay(EPS child, PetscInt its, PetscInt nconv, PetscScalar *re, PetscScalar *im,
                            PetscReal *errors, PetscInt estimates, void *parent)
{
  EPS eps = (EPS)parent;

  eps->nev = child->nev, eps->ncv = child->ncv;
  return EPSMonitor(eps, eps->its + its, nconv, re, im, errors, estimates);
}

/* Whether the child's least wanted value lies beyond the interval. */
static PetscErrorCode IsCovered(EPS eps, EPS child, PetscReal slack, PetscBool *covered)
{
  PetscScalar last;

  PetscFunctionBegin;
  PetscCall(EPSGetEigenvalue(child, child->nev - 1, &last, NULL));
  *covered = (PetscBool)(child->nev == eps->n ||
                         (child->which != EPS_SMALLEST_REAL && PetscRealPart(last) < eps->inta - slack) ||
                         (child->which != EPS_LARGEST_REAL && PetscRealPart(last) > eps->intb + slack));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Cover(EPS eps, EPS child)
{
  PetscBool covered = PETSC_FALSE;
  Estimate estimate;
  PetscInt count;

  PetscFunctionBegin;
  PetscCall(EstimateCount(eps, &estimate));
  child->which = eps->inta <= estimate.lower
                     ? EPS_SMALLEST_REAL
                     : (eps->intb >= estimate.upper ? EPS_LARGEST_REAL : EPS_TARGET_MAGNITUDE);
  if (child->which == EPS_TARGET_MAGNITUDE) child->target = (eps->inta + eps->intb) / 2;
  PetscCall(EPSMonitorSet(child, Relay, eps, NULL));
  for (PetscReal wanted = estimate.count; !covered; wanted *= 2) {
    const PetscInt nev = (PetscInt)PetscMin(wanted + 2 * PetscSqrtReal(wanted) + 3, (PetscReal)eps->n);
    /* For a large share of the spectrum, a basis of the whole space costs no more than a polynomial. */
    const PetscBool whole =
        (PetscBool)(PluginOf(eps)->problem.plain && (eps->n < TINY_ORDER || nev + 2 > eps->n / 6));

    PetscCall(RefuseIfTooMany(eps, wanted, whole ? (PetscReal)eps->n : 2 * wanted));
    if (whole) child->ncv = child->mpd = eps->n;
    PetscCall(SolveChild(eps, child, whole ? eps->n : nev));
    if (child->reason < 0) break;
    PetscCall(IsCovered(eps, child, estimate.slack, &covered));
    wanted = PetscMax(wanted, (PetscReal)nev / 2 + 1);
  }
  PetscCall(
      PairsBetween(eps, child, eps->inta - estimate.slack, eps->intb + estimate.slack, PETSC_FALSE, &count));
  PetscCall(HoldPairs(eps, count));
  PetscCall(
      PairsBetween(eps, child, eps->inta - estimate.slack, eps->intb + estimate.slack, PETSC_TRUE, &count));
  eps->reason = child->reason;
  PluginOf(eps)->solver.check.certainty = PluginOf(child)->solver.check.certainty;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(EPS eps)
{
  Plugin *plugin = PluginOf(eps);

  PetscFunctionBegin;
  plugin->solver.transform.products = 0;
  if (plugin->problem.inverted && !eps->st->sigma_set)
    PetscCall(ShiftSet(eps->st, (eps->inta + eps->intb) / 2));
  if (plugin->problem.inverted) PetscCall(ShiftSetUp(&plugin->problem, plugin->solver_unnamed));
  PetscCall(WithChild(eps, PETSC_TRUE, Cover));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const Driver CoveringDriver = {.name =
                                   "the values nearest to the middle of the interval, until one lies outside",
                               .set_up = SetUp,
                               .solve = Solve};
