/* The driver that runs the solver once. */
#include "plugin/plugin.h"

/* Why a solve by Davidson must be done again by a method that can mend and search; or NULL. Under STPRECOND
   only a Hermitian problem has one, and the limit on iterations would stop that too. */
static const char *Shortfall(const Solver *s)
{
  const Problem *problem = s->problem;

  if (!problem->rough || (problem->preconditioned && (!problem->hermitian || s->halt == EPS_DIVERGED_ITS)))
    return NULL;
  if (s->stints[0].gave_way) return s->stints[0].gave_way;
  if (s->halt == EPS_DIVERGED_ITS) return "it had reached the iteration limit";
  for (PetscInt j = 0; j < s->space.locked; j++)
    if (s->accuracy.records[j].grade > GRADE_AT_FLOOR) return "a pair had stopped short of the tolerance";
  return problem->eps->reason < 0 ? "a pair had stopped short of the tolerance" : NULL;
}

static PetscErrorCode Solve(EPS eps)
{
  Plugin *plugin = PluginOf(eps);
  Solver *s = &plugin->solver;

  PetscFunctionBegin;
  PetscCall(FinishClassifying(&plugin->problem));
  PetscCall(SolverRun(s));
  if (Shortfall(s)) {
    plugin->lost_products = s->transform.products;
    plugin->gave_way = Shortfall(s);
    PetscCall(SetUpAgain(eps));
    PetscCall(SolverRun(s));
    s->transform.products += plugin->lost_products;
  }
  PetscCall(PublishResults(eps));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* By now the ST has the user's shift again. */
static PetscErrorCode BackTransformValues(EPS eps)
{
  const Plugin *plugin = PluginOf(eps);

  PetscFunctionBegin;
  for (PetscInt j = 0; j < eps->nconv; j++) {
    PetscCall(BackTransform(&plugin->problem, &eps->eigr[j], &eps->eigi[j]));
    eps->eigr[j] += plugin->solver.transform.shift - plugin->problem.shift;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

const Driver OrdinaryDriver = {.set_up = SetUpSolver,
                               .solve = Solve,
                               .back_transform = BackTransformValues,
                               .compute_vectors = ComputeEigenvectors,
                               .may_correct = PETSC_TRUE};
