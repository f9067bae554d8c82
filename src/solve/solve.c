/* This file runs a solve as a sequence of stages: find the wanted pairs, settle any rival Ritz value, refine
   the pairs that miss the tolerance, check for missed eigenvalues, and drop the pairs that are inaccurate. */
#include "check/true_residual.h"
#include "operator/recycling.h"
#include "solve/solver.h"

/* How many unwanted Schur vectors a parameter study keeps for its next solve. */
enum { KEPT_SCHUR_VECTORS = 6 };

/* Resets all parts, sets up the ST's operator, and begins the first method. */
static PetscErrorCode BeginSolve(Solver *s)
{
  EPS eps = s->problem->eps;

  PetscFunctionBegin;
  s->stage = STAGE_FINDING;
  s->goal = PetscMax(1, eps->nev);
  eps->reason = EPS_CONVERGED_ITERATING;
  /* A miss is likelier in a "warm" solve, whose pairs do not come from a Krylov space on random vectors. */
  s->warm = (PetscBool)(eps->nini || s->problem->uses_davidson);
  s->products_without_op = 0;
  BeginCheck(s);
  s->refused = 0;
  s->search_end = 0.0;
  BeginLoop(s);
  PetscCall(BasisPrepare(&s->basis, s->options->fused, eps->nini));
  /* Each solve of a parameter study draws other random vectors. The check for missed eigenvalues needs them
     to be independent of the vectors that earlier solves have left. */
  if (s->problem->recycling) s->basis.stream = Fork(s->basis.stream, s->problem->recycling->solves++);
  PetscCall(TransformBegin(&s->transform, s->problem));
  s->op = DirectOperator(&s->transform);
  PencilBegin(&s->pencil, &s->transform);
  PetscCall(WeighUnknowns(&s->transform, s->basis.V, &s->basis.units));
  const PetscBool orthogonalizes_by_bv =
      (PetscBool)(UsesPaperRule(s->options) || !s->options->fused || s->problem->chosen_orthogonalization);

  SpaceBegin(&s->space, &s->op, orthogonalizes_by_bv);
  SpectrumForget(&s->spectrum);
  RestartBegin(&s->restart);
  PetscCall(BeginFirstMethod(s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Unlocks the pairs that may not be returned, and counts them in s->refused. The backward error test is
   loose, so if any pair is refused, those that have passed only that test are dropped too. The pairs are
   marked as lying outside the region, which makes the sort put them last. */
static PetscErrorCode DropRefusedPairs(Solver *s)
{
  PetscFunctionBegin;
  if (AreAdmissible(&s->accuracy)) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt j = 0; j < s->space.locked; j++) {
    s->ritz.form.keys[j].outside_region =
        (PetscBool)(!IsAdmissible(&s->accuracy, j) || s->accuracy.records[j].grade == GRADE_LIMITED);
    if (s->ritz.form.keys[j].outside_region) s->refused++;
  }
  PetscCall(KeepBest(&s->accuracy, s->space.locked - s->refused));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Saves the leading unwanted Schur vectors for the next solve of a parameter study, since the eigenvalues
   that enter the wanted range next are likely to be theirs. */
static PetscErrorCode SaveForStudy(Solver *s, Recycling *recycling)
{
  const PetscInt count = PetscClipInterval(s->space.size - s->goal, 0, KEPT_SCHUR_VECTORS);

  PetscFunctionBegin;
  if (!count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PushVectors(recycling->neighbours, KEPT_NEIGHBOURS, s->basis.V, count));
  for (PetscInt j = 0; j < count; j++) {
    Vec x;

    PetscCall(BVGetColumn(s->basis.V, s->goal + j, &x));
    PetscCall(BVInsertVec(recycling->neighbours[0].V, j, x));
    PetscCall(BVRestoreColumn(s->basis.V, s->goal + j, &x));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The reason that the user gets. `found` is the one with which the first stage ended. There is no success if
   a pair was dropped, or a better eigenvalue is known to be missing. */
static EPSConvergedReason FinalReason(const Solver *s, EPSConvergedReason found)
{
  if (found > 0 && (s->refused || s->check.unresolved))
    return s->halt == EPS_DIVERGED_ITS ? EPS_DIVERGED_ITS : EPS_DIVERGED_BREAKDOWN;
  if (found == EPS_CONVERGED_TOL && s->halt == EPS_CONVERGED_USER) return EPS_CONVERGED_USER;
  return found;
}

/* Refines the pairs of a solve that has ended short of its goal. They are still returned, and with massless
   unknowns most of them would otherwise be refused. Cycles may go on only if no further eigenvalue exists. */
static PetscErrorCode RefineThoseFound(Solver *s)
{
  const PetscInt goal = s->goal;

  PetscFunctionBegin;
  s->goal = s->space.locked;
  if (s->has_run_out) ForgetBreakdown(s);
  PetscCall(RefinePairs(s));
  s->goal = goal;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RunStages(Solver *s)
{
  EPS eps = s->problem->eps;

  PetscFunctionBegin;
  PetscCall(BeginSolve(s));
  /* Iterate until the wanted pairs meet the tolerance, or their residuals stop falling. */
  PetscCall(ReachGoal(s));
  /* A method with a check of its own locks nothing until that check is done. If it had all pairs when the
     iteration limit came, the limit has stopped only the check. The test of `candidates` covers those
     methods, and polynomial Arnoldi too. */
  if (s->halt == EPS_DIVERGED_ITS && s->space.locked >= s->goal && s->method->candidates) ResumeForChecks(s);
  const EPSConvergedReason found = s->halt ? s->halt : EPS_CONVERGED_TOL;

  s->eigenvalues = s->space.exhausted ? s->space.size : FreeDimension(s->problem);
  /* If B is zero, no start vector has a length, so not even one cycle runs. */
  s->has_run_out = (PetscBool)(found == EPS_DIVERGED_BREAKDOWN && s->transform.state != SHIFT_FAILED &&
                               (s->space.exhausted || !eps->its));
  if (found == EPS_CONVERGED_TOL) {
    LimitAllowChecks(&s->limit, Work(s));
    /* Converge any Ritz value of the same space that may be better than a locked one. */
    PetscCall(SettleRivals(s));
    /* Lower the residuals that miss the tolerance, as far as they will go. */
    PetscCall(RefinePairs(s));
    /* Look for missed eigenvalues, and bring them in. */
    PetscCall(CheckCompleteness(s));
  } else {
    PetscCall(RefineThoseFound(s));
  }
  /* Withhold the pairs that fail the backward error test, and report the result. */
  PetscCall(DropRefusedPairs(s));
  eps->reason = FinalReason(s, found);
  if (eps->reason < 0) s->check.certainty = EPS_KSTEPEX_NOT_CHECKED;
  eps->nconv = s->space.locked;
  PetscCall(ReportCycle(s));
  /* Davidson and filtered subspace iteration save their own vectors for a study, when they form their pairs.
     uses_davidson is false here if Davidson has given way. */
  if (s->problem->recycling && s->problem->inverted && !s->problem->uses_davidson)
    PetscCall(SaveForStudy(s, s->problem->recycling));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolverRun(Solver *s)
{
  PetscFunctionBegin;
  const PetscErrorCode code = RunStages(s);

  s->has_weighed = (PetscBool)(s->basis.units != NULL);
  PetscCall(EndPresentMethod(s));
  PetscCall(PencilEnd(&s->pencil, s->basis.V, &s->basis.units));
  PetscCall(TransformEnd(&s->transform));
  PetscCall(code); /* only now, so that an error leaves the ST as the user set it */
  PetscFunctionReturn(PETSC_SUCCESS);
}
