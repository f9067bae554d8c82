/* Solves that are related. Each is an ordinary one, which is handed what the earlier ones have left. This
   file decides whether Davidson is to try with that, and when the factor is too old. */
#include "driver/driver.h"
#include "driver/study.h"
#include "method/davidson/method.h"

/* In cold solves. Davidson is tried while its credit is above the first, and each solve without it earns the
   second. So a rough sequence loses about that share. The credit of a smooth stretch ends at the third. */
#define LEAST_CREDIT (-0.5)
#define ALLOWANCE 0.03
#define MOST_CREDIT 2.0
/* It is not tried at all unless its best case is below this, since it takes some solves to get there. */
#define BEST_CASE 0.6

/* In the units of Prices: Arnoldi's dense work for a vector and a column of its basis, and its small
 * eigenproblems. */
#define ORTHOGONALIZATION_PRICE (PetscDefined(USE_COMPLEX) ? 1.0 : 0.7)
#define PROJECTION_PRICE 30.0

static PetscErrorCode Reset(EPS eps)
{
  Plugin *plugin = PluginOf(eps);

  PetscFunctionBegin;
  plugin->problem.recycling = NULL;
  PetscCall(PetscFree(plugin->branches));
  PetscCall(LeaveStudy((Study **)&plugin->driver_data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A new factor is due when the old one has cost as much, in the solves that it has slowed. */
static PetscBool IsStale(const Study *study)
{
  return (PetscBool)(study->recycling.cold > 0.0 &&
                     study->excess * study->recycling.cold > study->recycling.factor.prices.factorization);
}

/* Beside a light factor, the dense work alone costs as much as a cold solve. */
static PetscBool MayPay(const Study *study, const Problem *problem)
{
  const Recycling *recycling = &study->recycling;

  return (PetscBool)(study->credit > LEAST_CREDIT &&
                     (recycling->cold == 0.0 ||
                      LeastRecyclingWork(problem, recycling->factor.prices) < BEST_CASE * recycling->cold));
}

static PetscErrorCode SetUp(EPS eps)
{
  Plugin *plugin = PluginOf(eps);
  Study *study;

  PetscFunctionBegin;
  PetscCall(JoinStudy(eps, &study));
  Recycling *recycling = &study->recycling;

  plugin->driver_data = study, plugin->problem.recycling = recycling;
  recycling->serves = (PetscBool)(recycling->solutions[0].count &&
                                  (MayPay(study, &plugin->problem) || IsForced(&plugin->options)) &&
                                  WouldRecycle(&plugin->problem, &plugin->options));
  if (!recycling->serves || IsStale(study)) PetscCall(ReleaseFactor(&recycling->factor));
  PetscCall(OrdinaryDriver.set_up(eps));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal PriceColdSolve(const Solver *s, Prices prices, PetscInt64 products)
{
  const PetscReal solves = (PetscReal)products, basis = PetscMin(solves, (PetscReal)s->basis.columns);

  return prices.factorization +
         solves * (prices.call / (PetscReal)s->space.block + prices.column + ORTHOGONALIZATION_PRICE * basis +
                   PROJECTION_PRICE * PetscSqr(basis) / (PetscReal)s->problem->eps->n);
}

static void Account(Study *study, const Plugin *plugin, PetscBool had_factor)
{
  Recycling *recycling = &study->recycling;
  const PetscReal factorization =
      had_factor || recycling->cold == 0.0 ? 0.0 : recycling->factor.prices.factorization / recycling->cold;

  if (!recycling->serves) study->credit += ALLOWANCE;
  else study->credit += plugin->gave_way ? -recycling->spent : 1 - recycling->spent - factorization;
  study->credit = PetscMin(study->credit, MOST_CREDIT);

  if (plugin->problem.unfactored) {
    study->best = PetscMin(study->best, recycling->spent);
    study->excess += recycling->spent - study->best;
  } else {
    study->best = plugin->problem.rough ? recycling->spent : PETSC_MAX_REAL;
    study->excess = 0.0;
  }
  if (!plugin->problem.rough && recycling->factor.matrix)
    recycling->cold = PriceColdSolve(&plugin->solver, recycling->factor.prices,
                                     plugin->solver.transform.products - plugin->lost_products);
}

static PetscErrorCode Solve(EPS eps)
{
  Plugin *plugin = PluginOf(eps);
  Study *study = (Study *)plugin->driver_data;
  const PetscBool had_factor = plugin->problem.unfactored;

  PetscFunctionBegin;
  study->recycling.spent = 0.0;
  PetscCall(OrdinaryDriver.solve(eps));
  Account(study, plugin, had_factor);
  if (!WouldRecycle(&plugin->problem, &plugin->options)) PetscCall(ReleaseFactor(&study->recycling.factor));
  PetscCall(FollowBranches(eps, study));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BackTransformValues(EPS eps)
{
  return OrdinaryDriver.back_transform(eps);
}

const Driver SequenceDriver = {.set_up = SetUp,
                               .solve = Solve,
                               .back_transform = BackTransformValues,
                               .compute_vectors = ComputeEigenvectors,
                               .reset = Reset,
                               .may_correct = PETSC_TRUE};
