/* This driver runs one solve of a parameter study (study.h). It is an ordinary solve, which is given the
   eigenvectors and the factor that earlier solves have left. Davidson's method can start from those vectors,
   with the old factor as its preconditioner, and so save the factorization of a cold solve.

   This file makes two decisions from the model of cost: whether Davidson's method is to be tried, and when
   the factor has become too old to keep. */
#include "eps/drivers/driver.h"
#include "eps/drivers/study.h"
#include "method/davidson/method.h"

/* These three are in cold solves. Davidson's method is tried only while its savings are above LEAST_SAVINGS.
   Each solve without it adds RETRY_ALLOWANCE to them, so that it is tried again later, and a study in which
   it always fails loses about that share of its time. The savings are capped at MOST_SAVINGS, so that a long
   smooth stretch cannot pay for many failures after it. */
#define LEAST_SAVINGS (-0.5)
#define RETRY_ALLOWANCE 0.03
#define MOST_SAVINGS 2.0

/* Davidson's method is not tried unless its best case costs less than this share of a cold solve, since a
   study takes several solves to reach that best case. */
#define LARGEST_BEST_CASE 0.6

/* Tells whether a new factor is due. It is once the aging of the old one has cost as much, in extra cycles,
   as a factorization does. */
static PetscBool IsFactorStale(const Study *study)
{
  return (PetscBool)(study->cost_of_aging > study->costs.inverse.factorization);
}

/* Tells whether Davidson's method may be cheaper than a cold solve, by its record in this study and by its
   best case. If the factor is cheap, Davidson's dense work alone costs as much as a cold solve. The best case
   is not tested if the study holds no factor of our own. */
static PetscBool DavidsonMayPay(const Study *study, PetscInt nev)
{
  const Costs *costs = &study->costs;

  if (study->savings <= LEAST_SAVINGS) return PETSC_FALSE;
  if (!HasOwnFactor(&study->recycling.inverse)) return PETSC_TRUE;
  return (PetscBool)(CostOfBestWarmSolve(costs, nev) < LARGEST_BEST_CASE * CostOfColdSolve(costs, nev));
}

/* Tells whether Davidson's method is to start the next solve from the study's vectors. If the user has chosen
   the method, the costs do not count. */
static PetscBool ShouldTryDavidson(EPS eps, const Study *study)
{
  const Plugin *plugin = PluginOf(eps);

  /* solutions[0] holds the eigenvectors of the latest solve that found any. Until there is such a solve,
     Davidson's method has nothing to start from. */
  if (!study->recycling.solutions[0].count) return PETSC_FALSE;
  if (!DavidsonMayPay(study, PetscMax(eps->nev, 1)) && !IsForced(&plugin->options)) return PETSC_FALSE;
  return WouldRecycle(&plugin->problem, &plugin->options);
}

/* Joins the study, and lets the set-up and the solver use its factor and its vectors. */
static PetscErrorCode AttachStudy(EPS eps)
{
  PetscFunctionBegin;
  PetscCall(JoinStudy(eps));
  PluginOf(eps)->problem.recycling = &StudyOf(eps)->recycling;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Decides whether Davidson's method is to be tried, frees a stale factor, and then runs the ordinary set-up.
   That skips the factorization if Davidson's method is to be tried and the study still has a factor. */
static PetscErrorCode SetUpInStudy(EPS eps)
{
  Study *study = StudyOf(eps);
  Recycling *recycling = &study->recycling;

  PetscFunctionBegin;
  recycling->tries_davidson = ShouldTryDavidson(eps, study);
  if (IsFactorStale(study)) PetscCall(FactorFree(&recycling->inverse.factor));
  PetscCall(OrdinaryDriver.set_up(eps));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Updates the study's model of cost after a solve, with the costs of the actual factor. If another method
   than Davidson's ended the solve, which leaves uses_davidson false, that method's products count as the
   steps of a cold solve. products_without_op are those that Davidson's method made before it. */
static PetscErrorCode UpdateCosts(Study *study, const Solver *s)
{
  Recycling *recycling = &study->recycling;
  FactorFacts facts;

  PetscFunctionBegin;
  if (!s->problem->uses_davidson)
    recycling->cold_steps = (PetscReal)(s->transform.products - s->products_without_op);
  study->costs = s->plan.costs;
  study->costs.cold_steps = recycling->cold_steps;
  if (!HasOwnFactor(&recycling->inverse)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(InverseDescribe(&recycling->inverse, &facts));
  study->costs.inverse = facts.prices;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds to the study's savings what Davidson's method has saved in the last solve, as a share of a cold solve.
   A method that takes over from it clears uses_davidson, so after the solve that flag says that Davidson's
   method ran to the end. `spent` is the cost of its cycles and of taking in its start vectors, with no
   factorization. So a finished solve is also charged one, unless it kept the old factor. An unfinished one is
   not, since the method that took over stands for the cold solve, factorization included. */
static void UpdateSavings(Study *study, const Solver *s)
{
  const PetscBool was_tried = study->recycling.tries_davidson;
  const PetscBool has_finished = s->problem->uses_davidson;
  const PetscBool kept_factor = s->problem->reuses_factor;
  const PetscReal cold = CostOfColdSolve(&study->costs, s->goal);
  const PetscReal spent = study->recycling.spent;
  const PetscReal factorization = kept_factor ? 0.0 : study->costs.inverse.factorization;

  if (!was_tried) study->savings += RETRY_ALLOWANCE;
  else if (has_finished) study->savings += 1 - (spent + factorization) / cold;
  else study->savings -= spent / cold; /* another method had to take over, so this counts as wasted */
  study->savings = PetscMin(study->savings, MOST_SAVINGS);
}

/* Updates the cost of the factor's aging. As the pencil moves away from the one that was factorized,
   Davidson's method needs more cycles. What they cost beyond the cheapest solve with this factor is put down
   to age. A solve that has factorized, in its set-up or when another method took over, leaves reuses_factor
   false and starts the count anew. `corrections` is the cost of Davidson's cycles in the last solve. */
static void UpdateAging(Study *study, const Problem *problem)
{
  const PetscBool by_davidson = problem->uses_davidson;
  const PetscBool kept_factor = problem->reuses_factor;
  const PetscReal corrections = study->recycling.cost_of_cycles;

  if (kept_factor) {
    study->least_corrections = PetscMin(study->least_corrections, corrections);
    study->cost_of_aging += corrections - study->least_corrections;
  } else {
    study->least_corrections = by_davidson ? corrections : PETSC_MAX_REAL;
    study->cost_of_aging = 0.0;
  }
}

/* Runs the ordinary solve, and records its costs and its eigenvectors in the study. */
static PetscErrorCode SolveInStudy(EPS eps)
{
  Plugin *plugin = PluginOf(eps);
  Study *study = StudyOf(eps);

  PetscFunctionBegin;
  study->recycling.spent = 0.0;
  study->recycling.cost_of_cycles = 0.0;
  PetscCall(OrdinaryDriver.solve(eps));
  PetscCall(UpdateCosts(study, &plugin->solver));
  UpdateSavings(study, &plugin->solver);
  UpdateAging(study, &plugin->problem);
  /* If Davidson's method did not finish the solve, its equilibration may no longer fit the pencil. */
  if (!plugin->problem.uses_davidson) PetscCall(ScalingFree(&study->recycling.scaling));
  PetscCall(FollowBranches(eps, plugin->solver.goal, study));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* C does not allow OrdinaryDriver.back_transform itself in the initializer below. */
static PetscErrorCode BackTransformValues(EPS eps)
{
  return OrdinaryDriver.back_transform(eps);
}

const Driver SequenceDriver = {.attach = AttachStudy,
                               .set_up = SetUpInStudy,
                               .solve = SolveInStudy,
                               .back_transform = BackTransformValues,
                               .compute_vectors = ComputeEigenvectors,
                               .reset = LeaveStudy,
                               .allows_davidson = PETSC_TRUE};
