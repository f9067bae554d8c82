/* A solve, stage by stage. */
#include "accept/audit.h"
#include "operator/recycling.h"
#include "solve/solver.h"

/* That takes as many products as a solve from kept vectors does. */
static PetscErrorCode FindSpread(Solver *s)
{
  Recycling *recycling = s->problem->recycling;
  PetscReal least = PETSC_MAX_REAL;

  PetscFunctionBegin;
  s->basis.spread = recycling ? recycling->spread : 0.0;
  if (s->problem->unfactored) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(WeighUnknowns(&s->transform, s->basis.V, &s->basis.units));
  if (s->basis.units) PetscCall(VecMin(s->basis.units, NULL, &least));
  s->basis.spread = s->basis.units ? 1 / least : 0.0;
  if (recycling) recycling->spread = s->basis.spread;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Begin(Solver *s)
{
  EPS eps = s->problem->eps;

  PetscFunctionBegin;
  s->stage = STAGE_FINDING;
  s->goal = PetscMax(1, eps->nev);
  eps->reason = EPS_CONVERGED_ITERATING;
  s->check = (Check){.certainty = EPS_KSTEPEX_NOT_CHECKED};
  s->refused = 0;
  s->last_work = 0.0;
  BeginLoop(s);
  PetscCall(BasisPrepare(&s->basis, s->options->fused, eps->nini));
  /* A check needs vectors that the kept ones owe nothing to. Davidson's witnesses have the odd forks. */
  if (s->problem->recycling) s->basis.stream = Fork(s->basis.stream, 2 * s->problem->recycling->solves++);
  PetscCall(TransformBegin(&s->transform, s->problem));
  s->op = DirectOperator(&s->transform);
  PencilBegin(&s->pencil, &s->transform);
  PetscCall(FindSpread(s));
  SpaceBegin(
      &s->space, &s->op,
      (PetscBool)(UsesPaperRule(s->options) || !s->options->fused || s->problem->chosen_orthogonalization));
  SpectrumForget(&s->spectrum);
  RestartBegin(&s->restart);
  PetscCall(BeginCourse(s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The veto is loose, so where it has refused a pair, it vouches for none that is above the floor. Sorting
   sends whatever lies outside the region to the end. */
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

static PetscErrorCode RunStages(Solver *s)
{
  EPS eps = s->problem->eps;

  PetscFunctionBegin;
  PetscCall(Begin(s));
  /* Iterate until the wanted pairs meet the tolerance, or stop falling. */
  PetscCall(ReachGoal(s));
  /* Davidson locks nothing until its witness has cleared, so the limit may have stopped only that. */
  const PetscBool has_pairs =
      (PetscBool)(s->problem->rough && s->halt == EPS_DIVERGED_ITS && s->space.locked >= s->goal);
  EPSConvergedReason reason = s->halt && !has_pairs ? s->halt : EPS_CONVERGED_TOL;

  if (reason == EPS_CONVERGED_TOL) {
    LimitAllowChecks(&s->limit, Work(s));
    /* Settle any better value that the same space has in sight. */
    PetscCall(DefendPairs(s));
    /* Lower what fell short of the tolerance, for as long as it falls. */
    PetscCall(MendPairs(s));
    /* Search for missed eigenvalues, and bring them in. */
    PetscCall(CheckCompleteness(s));
  }
  /* The user gets no pair that fails the veto, and no success while a wanted one is lacking. */
  PetscCall(DropRefusedPairs(s));
  if (reason > 0 && (s->refused || s->check.unresolved))
    reason = s->halt == EPS_DIVERGED_ITS ? EPS_DIVERGED_ITS : EPS_DIVERGED_BREAKDOWN;
  if (reason == EPS_CONVERGED_TOL && s->halt == EPS_CONVERGED_USER) reason = s->halt;
  if (reason < 0) s->check.certainty = EPS_KSTEPEX_NOT_CHECKED;
  eps->reason = reason;
  eps->nconv = s->space.locked;
  PetscCall(ReportCycle(s));
  /* A sequence keeps the factor that has worked, also if that is of a moved shift. */
  if (s->problem->recycling && s->problem->inverted && !s->problem->rough &&
      !s->problem->recycling->factor.matrix)
    PetscCall(KeepFactor(s->transform.inner.ksp, &s->problem->recycling->factor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The user gets the ST back as it was, also after an error. */
PetscErrorCode SolverRun(Solver *s)
{
  PetscFunctionBegin;
  const PetscErrorCode code = RunStages(s);

  PetscCall(EndCourse(s));
  PetscCall(PencilEnd(&s->pencil, s->basis.V, &s->basis.units));
  PetscCall(TransformEnd(&s->transform));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}
