/* This file prints the notices: one-line warnings on standard error about things that a user should know
   and would not think to ask, such as the likely cause of a failure. */
#include "check/true_residual.h"
#include "eps/plugin.h"

PetscErrorCode Notify(EPS eps, Notice notice, const char *text)
{
  Plugin *plugin = PluginOf(eps);

  PetscFunctionBegin;
  if (plugin->options.quiet) PetscFunctionReturn(PETSC_SUCCESS);
  if (plugin->parent) {
    PetscCall(Notify(plugin->parent, notice, text));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (plugin->has_printed[notice]) PetscFunctionReturn(PETSC_SUCCESS);
  plugin->has_printed[notice] = PETSC_TRUE;
  EraseProgressLine();
  PetscCall(PetscFPrintf(PetscObjectComm((PetscObject)eps), PETSC_STDERR,
                         "kstepex: %s (-%seps_kstepex_quiet hides this)\n", text,
                         ((PetscObject)eps)->prefix ? ((PetscObject)eps)->prefix : ""));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NotifyOfRegion(EPS eps)
{
  PetscBool is_kstepex, has_nev;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)eps, EPSKSTEPEX, &is_kstepex));
  PetscCall(
      PetscOptionsHasName(((PetscObject)eps)->options, ((PetscObject)eps)->prefix, "-eps_nev", &has_nev));
  if (is_kstepex && !has_nev && eps->nev <= 1 && eps->stop == EPS_STOP_BASIC &&
      PluginOf(eps)->problem.has_region)
    PetscCall(Notify(eps, NOTICE_REGION,
                     "a region with no -eps_nev asks for one value in it; -eps_type ciss finds them all"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void DescribeAttainableAccuracy(EPS eps, char text[], size_t length)
{
  PetscReal largest = 0.0;
  PetscInt above = 0; /* the pairs that miss the tolerance */

  for (PetscInt j = 0; j < eps->nconv; j++) {
    if (eps->errest[j] >= eps->tol) above++;
    largest = PetscMax(largest, eps->errest[j]);
  }
  text[0] = '\0';
  if (above && above == eps->nconv)
    snprintf(
        text, length,
        "every pair is as accurate as the operator allows, with errors up to %.1e against a tolerance of %g",
        (double)largest, (double)eps->tol);
  else if (above)
    snprintf(text, length,
             "%lld of %lld pairs meet the tolerance of %g, and the rest are as accurate as the operator "
             "allows, with errors up to %.1e",
             (long long)(eps->nconv - above), (long long)eps->nconv, (double)eps->tol, (double)largest);
}

/* Whether the user has asked for all the accuracy that rounding allows, and has got it: each pair above
   the tolerance has a backward error at rounding level and at least half of its digits. That needs no
   warning. */
static PetscBool GotFullAccuracyAsAsked(const Solver *s)
{
  EPS eps = s->problem->eps;

  for (PetscInt j = 0; j < eps->nconv; j++)
    if (eps->errest[j] >= eps->tol &&
        (s->accuracy.records[j].backward > ROUNDING_LEVEL || eps->errest[j] > PETSC_SQRT_MACHINE_EPSILON))
      return PETSC_FALSE;
  return (PetscBool)(eps->tol < FULL_ACCURACY_TOLERANCE);
}

/* Returns the most likely reason why pairs could not reach the tolerance, with advice. The tests go from
   the most specific evidence to the least. */
static const char *LikelyCause(const Solver *s)
{
  const Inverse *inverse = s->problem->inverse;

  /* `doubtful` says that a trial solve with the ST's linear solver has failed at every shift that was
     tried. */
  if (s->transform.doubtful && s->problem->inverted && !inverse->own && !inverse->program.iterative &&
      !inverse->program.factorizes)
    return "the ST's KSP is preonly, so it applies its PC just once, which does not solve with the shifted "
           "matrix; add -st_ksp_type cg or gmres, or use -st_type precond, and move a target that is an "
           "eigenvalue";
  if (s->transform.doubtful)
    return "the ST's solver does not solve with the shifted matrix; if that is singular, move the target, "
           "if it is not symmetric, use no Cholesky, and otherwise try a package that pivots strictly, such "
           "as superlu";
  if (s->problem->eps->trueres)
    return "-eps_true_residual allows no error above the tolerance, rounding included";
  if (s->transform.inner.iterative)
    return "the ST's iterative solver is too inexact; try a stronger one, or a factorization";
  if (s->problem->inverted)
    return "the pencil is singular, is badly scaled or has too few finite eigenvalues, or its factorization "
           "is unstable; pin a free pressure, scale the unknowns, or try a factorization that pivots";
  if (s->problem->B && !s->problem->preconditioned)
    return "the solve inverts B, which may be singular, or the entries differ so much in size, as penalties "
           "do, that rounding hides the wanted values; try -st_type sinvert with a target";
  return "the entries differ so much in size, as penalties do, that rounding hides the wanted values; "
         "try -st_type sinvert with a target, or eliminate those rows";
}

/* Writes the notice for a preconditioned solve that has stopped converging, or in which block Davidson has
   stopped with no method to take over. The advice includes block Davidson unless that has run already, since
   its harmonic projection keeps spurious values away from an interior target. */
static void DescribeStall(const Solver *s, char text[], size_t length)
{
  /* If another method has taken over, uses_davidson is false and products_without_op counts Davidson's
     products. */
  const PetscBool davidson_ran = (PetscBool)(s->problem->uses_davidson || s->products_without_op);
  char event[128];

  if (s->stalled)
    snprintf(event, sizeof(event),
             "the solve has stopped gaining, and ends after %" PetscInt64_FMT " products",
             s->transform.products);
  else snprintf(event, sizeof(event), "block Davidson has stopped, since %s", s->method_runs[0].gave_way);
  snprintf(
      text, length,
      "%s: try the preconditioner inside a long linear solve (%s-st_ksp_type bcgsl -st_ksp_max_it 500), a "
      "preconditioner that is nearer to the inverse of A - target B, or -st_type sinvert",
      event, davidson_ran ? "" : "-eps_kstepex_method davidson ");
}

/* Whether the solve has failed because a preconditioned method stopped gaining. The method that follows a
   stalled Davidson may reach the iteration limit before it counts as stalled itself. */
static PetscBool HasEndedInStall(const Solver *s)
{
  const EPSConvergedReason reason = s->problem->eps->reason;
  const PetscBool first_gave_way = (PetscBool)(s->method_runs[0].gave_way != NULL);

  if (reason == EPS_DIVERGED_ITS)
    return (PetscBool)(s->problem->preconditioned && s->products_without_op && first_gave_way);
  return (PetscBool)(reason == EPS_DIVERGED_BREAKDOWN &&
                     (s->stalled || (s->problem->uses_davidson && first_gave_way)));
}

/* Whether the solve has failed because a singular B leaves fewer than nev finite eigenvalues. A region or a
   deflation space can leave too few values as well. */
static PetscBool HasRunOutOfFiniteValues(const Solver *s)
{
  const Problem *problem = s->problem;
  const PetscBool too_few =
      (PetscBool)(s->eigenvalues < PetscMin(s->goal, problem->eps->n) || !problem->eps->its);

  return (PetscBool)(s->has_run_out && too_few && problem->B && problem->inverted && !problem->has_region &&
                     !problem->eps->nds);
}

/* Prints the first explanation that applies, if the solve has failed or the ST's linear solver gives wrong
   solutions. */
static PetscErrorCode NotifyOfFailure(EPS eps)
{
  const Solver *s = &PluginOf(eps)->solver;
  char text[512] = "";
  PetscBool as_declared = PETSC_TRUE;

  PetscFunctionBegin;
  if (eps->reason < 0) PetscCall(IsAsDeclared(s->problem, &as_declared));
  /* uses_davidson is still set if no method has taken over from block Davidson, and gave_way is then why it
     stopped. `refused` counts the locked pairs that were dropped as too inaccurate. */
  if (!as_declared) snprintf(text, sizeof(text), NOT_SYMMETRIC);
  else if (HasEndedInStall(s)) DescribeStall(s, text, sizeof(text));
  else if (s->refused)
    snprintf(text, sizeof(text), "%lld pairs stopped short of the tolerance, and are withheld: %s",
             (long long)s->refused, LikelyCause(s));
  else if (s->check.unresolved)
    snprintf(
        text, sizeof(text),
        "a wanted eigenvalue is missing, and the search did not reach it: raise -eps_max_it or -eps_ncv");
  else if (s->transform.doubtful) snprintf(text, sizeof(text), "%s", LikelyCause(s));
  else if (HasRunOutOfFiniteValues(s))
    snprintf(text, sizeof(text), "%s",
             eps->nconv ? "B is singular, and these are all the finite eigenvalues: lower -eps_nev"
                        : "B seems to be zero, so no eigenvalue is finite: check its assembly");
  if (text[0]) PetscCall(Notify(eps, NOTICE_FAILURE, text));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NotifyOfResults(EPS eps)
{
  const Solver *s = &PluginOf(eps)->solver;
  char text[256];

  PetscFunctionBegin;
  DescribeAttainableAccuracy(eps, text, sizeof(text));
  if (text[0] && !GotFullAccuracyAsAsked(s)) PetscCall(Notify(eps, NOTICE_ATTAINABLE_ACCURACY, text));
  PetscCall(NotifyOfFailure(eps));
  if (eps->reason > 0 && WantsLongSide(&s->spectrum, s->problem) && s->check.certainty != EPS_KSTEPEX_PROVED)
    PetscCall(Notify(
        eps, NOTICE_LONG_SIDE,
        "the wanted side of the spectrum is a long one, so a better value may be hidden between its corners; "
        "shift-and-invert near the middle of that side would show it"));
  if (s->check.abandoned && !s->check.unresolved)
    PetscCall(Notify(eps, NOTICE_UNFINISHED,
                     "the search for a missed eigenvalue was cut short, so one may be missing"));
  PetscFunctionReturn(PETSC_SUCCESS);
}
