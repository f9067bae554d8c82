/* What the check for missed eigenvalues may cost, whichever way it runs. Work is counted in Arnoldi steps. */
#include "operator/recycling.h"
#include "method/room.h"
#include "solve/solver.h"

/* A missed value overtakes the others long before it has converged. So a routine search gets this share of
   the work of a cold solve, and at least the length of an ordinary basis. Solves are dearer and magnify it
   faster. */
#define SEARCH_SHARE 0.25
#define SEARCH_SHARE_OF_SOLVES 0.1
/* Arnoldi gives a non-Hermitian problem no bound, so in a study Davidson's is worth only this share of a cold
 * solve. What it has gained by then is not lost, since the next solve goes on with the same witness. */
#define BOUND_SHARE 0.15
/* The cycles of a method's own check after which its rate is believed. */
enum { CYCLES_FOR_A_RATE = 2 };

/* A solve from good vectors costs almost nothing, and so is no measure for its check. */
static PetscReal AmpleBudget(PetscReal spent)
{
  return 20 * spent + 100000;
}

/* A probe costs less than a cold solve, unless eigenvalues crowd the frontier too closely to be told apart.
 */
PetscInt64 BudgetOfProbe(const Solver *s, PetscInt64 products)
{
  if (s->options->verify || s->warm) return (PetscInt64)AmpleBudget((PetscReal)products);
  return products + PetscMax(products / 2, 30);
}

/* A routine search can miss a copy, and the later solves of a study would inherit that. So a study searches
   in full until that has found its values to be simple. */
PetscBool SearchesInFull(const Solver *s)
{
  const Problem *problem = s->problem;

  return (PetscBool)(s->options->verify || (problem->recycling && !problem->recycling->simple &&
                                            problem->inverted && !problem->hermitian));
}

PetscReal BudgetOfSearch(const Solver *s, PetscReal work)
{
  if (s->problem->inverted && s->problem->eps->n >= TINY_ORDER) return SEARCH_SHARE_OF_SOLVES * work;
  return PetscMax(SEARCH_SHARE * work, (PetscReal)PetscMin(s->space.window, WideBasisSize(s->goal)));
}

/* Whether Davidson's bound may give way to a search. It may in a study, and where random start vectors and a
 * nearly exact factor see as much as Arnoldi would. */
static PetscBool BoundIsOptional(const Solver *s)
{
  const Problem *problem = s->problem;
  const PetscBool continues = (PetscBool)(problem->recycling && problem->recycling->serves);
  const PetscBool is_cold = (PetscBool)(s->plan.description.approximate && !problem->eps->nini);

  return (PetscBool)(problem->rough && problem->inverted && (continues || is_cold) && !problem->hermitian &&
                     !s->options->verify && !IsForced(s->options));
}

void BeginCheck(Solver *s)
{
  s->check = (Check){.aim = AIM_BOUND};
}

static PetscReal WorkOfColdSolve(const Solver *s)
{
  return CostOfColdSolve(&s->plan.costs, s->goal) / CostOfPlainStep(&s->plan.costs, s->goal);
}

/* Davidson's check must beat a factorization with a probe or a search, which cost at most a cold solve. Where
   nothing can take its place it has no budget, and ends only if it stops gaining. */
static PetscReal BudgetOfOwnCheck(const Solver *s)
{
  const PetscReal solve = Work(s) - s->check.spent;

  if (!s->problem->rough) return AmpleBudget(solve);

  if (!s->problem->inverted || IsForced(s->options) || (s->options->verify && !s->problem->hermitian))
    return PETSC_MAX_REAL;
  return WorkOfColdSolve(s);
}

/* Whether the rest of a method's own check, which lacks this gain, would exceed the budget at its rate so
 * far. */
static PetscBool IsOverBudget(const Solver *s, PetscReal lacking)
{
  const Check *check = &s->check;
  const PetscReal budget = BudgetOfOwnCheck(s), gain = check->worst.level - lacking;

  if (budget == PETSC_MAX_REAL) return PETSC_FALSE;
  if (check->spent >= budget) return PETSC_TRUE;
  return (PetscBool)(check->cycles > CYCLES_FOR_A_RATE &&
                     lacking * (check->spent - check->worst.work) > gain * (budget - check->spent));
}

static void ChangeAim(Check *check, Aim aim)
{
  *check = (Check){.tests = check->tests, .aim = aim};
}

void ReviewOwnCheck(Solver *s, Proposal *proposal, PetscReal work)
{
  Check *check = &s->check;

  /* An optional bound gets all of its budget, however slowly it gains: each of its steps may show a missed
   * value. */
  if (check->aim == AIM_BOUND && BoundIsOptional(s)) {
    check->spent += proposal->share_of_check * work;
    if (!proposal->done && check->spent >= BOUND_SHARE * WorkOfColdSolve(s)) ChangeAim(check, AIM_SEARCH);
    return;
  }
  if (proposal->lacking == 0.0) return;
  if (check->cycles++) check->spent += work;
  if (proposal->lacking > check->worst.level) check->worst = (Mark){check->spent, proposal->lacking};
  if (!IsOverBudget(s, proposal->lacking)) return;
  ChangeAim(check, AIM_NOTHING);
  s->warm = PETSC_TRUE;
}
