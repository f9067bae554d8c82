/* This file connects the EPS to the plan (solve/plan.h), which chooses the method and the sizes. It
   describes the problem to the plan, writes the resulting ncv, mpd and max_it into the EPS, and remembers
   which of those were defaults. */
#include "operator/recycling.h"
#include "eps/plugin.h"

void ForgetDefaults(EPS eps, Defaults *defaults)
{
  const PetscBool same_ncv = (PetscBool)(eps->ncv == defaults->ncv);
  const PetscBool same_mpd = (PetscBool)(eps->mpd == defaults->mpd);

  /* EPSSetDimensions() sets ncv and mpd together. So if a default mpd has changed, the user has called it,
     and ncv is the user's even if it equals the default. */
  if (same_ncv && (same_mpd || !defaults->mpd)) eps->ncv = COMPAT_UNSET;
  if (same_mpd) eps->mpd = COMPAT_UNSET;
  if (eps->max_it == defaults->max_it) eps->max_it = COMPAT_UNSET;
  *defaults = (Defaults){0, 0, 0};
}

void MarkNcvAsGiven(Defaults *defaults)
{
  defaults->ncv = 0;
}

void FitDefaultsToResults(EPS eps, Defaults *defaults)
{
  if (defaults->ncv) defaults->ncv = eps->ncv = PetscMax(eps->ncv, eps->nconv);
}

/* Whether block Davidson can solve the problem. It needs an approximate inverse of A - shift B, and it
   measures residuals in A and B, never in Op, which is possible only if the problem is `visible`. Under
   shift-and-invert it finds only the eigenvalues nearest to the shift. It cannot feed a user's convergence
   test there, to which SLEPc promises the values and residuals of Op. The driver must allow it too, and
   balancing or a shift in place rules it out. In a Hermitian problem the target must be real, and
   EPS_TARGET_REAL then selects the nearest eigenvalues as well. */
static PetscBool SuitsDavidson(const Problem *problem)
{
  EPS eps = problem->eps;
  const PetscScalar shift = eps->st->sigma_set ? eps->st->sigma : eps->st->defsigma;

  if (!problem->allows_davidson || !problem->visible || problem->balanced || problem->in_place)
    return PETSC_FALSE;
  if (problem->preconditioned) return PETSC_TRUE;
  if (!problem->inverted || eps->conv == EPS_CONV_USER || eps->target != shift) return PETSC_FALSE;
  if (problem->hermitian && PetscImaginaryPart(eps->target) != 0.0) return PETSC_FALSE;
  return (PetscBool)(eps->which == EPS_TARGET_MAGNITUDE ||
                     (eps->which == EPS_TARGET_REAL && problem->hermitian));
}

/* Returns the part of the plan's Description that needs no look at the matrices. SLEPc keeps nini and nds
   negative until it has taken in those vectors, and an unset ncv, mpd or max_it is negative too. `longest` is
   only this rank's number of rows, until DescribeMatrices() takes the maximum. */
static Description DescribeSettings(const Problem *problem)
{
  EPS eps = problem->eps;

  return (Description){.order = eps->n,
                       .longest = PetscMax(eps->nloc, 1),
                       .nev = PetscMax(eps->nev, 1),
                       .starts = PetscAbsInt(eps->nini),
                       .ncv = PetscMax(eps->ncv, 0),
                       .mpd = PetscMax(eps->mpd, 0),
                       .max_it = PetscMax(eps->max_it, 0),
                       .hermitian = problem->hermitian,
                       .plain = problem->plain,
                       .inverted = problem->inverted,
                       .preconditioned = problem->preconditioned,
                       .harmonic = problem->harmonic,
                       .by_value = (PetscBool)(!problem->has_region && !eps->arbitrary &&
                                               !problem->harmonic && eps->which != EPS_WHICH_USER),
                       .extreme =
                           (PetscBool)(eps->which == EPS_LARGEST_MAGNITUDE ||
                                       eps->which == EPS_LARGEST_REAL || eps->which == EPS_SMALLEST_REAL),
                       .real_form = problem->is_real_form,
                       .has_region = problem->has_region,
                       .selects = (PetscBool)(eps->arbitrary != NULL),
                       .correctable = SuitsDavidson(problem),
                       .recycles = (PetscBool)(problem->recycling && problem->recycling->tries_davidson),
                       .deflates = (PetscBool)(eps->nds != 0),
                       .own_stop = (PetscBool)(eps->stop != EPS_STOP_BASIC)};
}

PetscBool WouldRecycle(const Problem *problem, const Options *options)
{
  Description description = DescribeSettings(problem);

  description.recycles = PETSC_TRUE;
  return PlansDavidson(&description, options);
}

PetscErrorCode ShouldApproximate(const Problem *problem, const Options *options, PetscBool *should)
{
  Description description = DescribeSettings(problem);

  PetscFunctionBegin;
  *should = PETSC_FALSE;
  if (!CanApproximate(problem->inverse)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DescribeMatrices(problem, &description));
  *should = PaysToApproximate(&description, options);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ChooseDimensions(const Problem *problem, const Options *options, Defaults *defaults,
                                Plan *plan)
{
  EPS eps = problem->eps;

  PetscFunctionBegin;
  if (!eps->nev && !CompatStopsAtThreshold(eps)) eps->nev = 1;
  /* EPSSetUp() has cut eps->ncv down to the order, so the recorded default must follow to be recognized. */
  defaults->ncv = PetscMin(defaults->ncv, eps->n);
  ForgetDefaults(eps, defaults);
  Description description = DescribeSettings(problem);

  PetscCall(DescribeMatrices(problem, &description));

  *plan = MakePlan(&description, options);
  REFUSE_UNLESS(
      !plan->lacks || IsForced(options),
      "A non-Hermitian problem under -st_type precond needs %s: use -st_type sinvert, or -eps_type gd",
      plan->lacks);
  REFUSE_UNLESS(!plan->lacks,
                "The method %s cannot solve this problem, since it needs %s: use -eps_kstepex_method auto",
                EPSKStepExMethods[options->method], plan->lacks);
  if (!description.ncv) defaults->ncv = eps->ncv = plan->ncv;
  if (!description.mpd) defaults->mpd = eps->mpd = plan->mpd;
  if (!description.max_it) defaults->max_it = eps->max_it = plan->max_it;

  const PetscInt nev = description.nev;
  const PetscInt block = plan->dimensions.block;

  INPUT_MUST(eps->ncv > nev || eps->ncv == eps->n,
             "The basis is too small: ncv = %" PetscInt_FMT " must be at least nev + 1 = %" PetscInt_FMT,
             eps->ncv, nev + 1);
  INPUT_MUST(eps->ncv >= 2 * block || eps->ncv == eps->n,
             "The basis is too small: ncv = %" PetscInt_FMT
             " must be at least twice the block size %" PetscInt_FMT,
             eps->ncv, block);
  INPUT_MUST(options->restart.keep + block <= eps->ncv || eps->ncv == eps->n,
             "The basis is too small: ncv = %" PetscInt_FMT
             " must be at least keep + block size = %" PetscInt_FMT,
             eps->ncv, options->restart.keep + block);
  PetscFunctionReturn(PETSC_SUCCESS);
}
