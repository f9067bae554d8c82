/* This file sets what the check for missed eigenvalues may cost. The check takes one of three forms: a probe,
   which is a Lanczos run that bounds the probability of a miss; a search, which is a new Arnoldi run from a
   random vector; or a method's own check, within its cycles.

   Work is counted in Arnoldi steps. A "cold solve" is Arnoldi from a random start, with its factorization. A
   "study" is a sequence of related solves. The shares are empirical, and trade time against the risk of a
   miss. */
#include "operator/recycling.h"
#include "method/growth.h"
#include "solve/solver.h"

/* A missed value overtakes the others long before it has converged, so a routine search gets only a share of
   the work of the solve. Under shift-and-invert the share is smaller, since each step costs more and
   magnifies that value faster. */
#define SEARCH_SHARE 0.25
#define SEARCH_SHARE_OF_SOLVES 0.1

/* Arnoldi gives a non-Hermitian problem no bound on a miss, so Davidson's bound is worth only this share of a
   cold solve there. In a study its progress is not lost, since the next solve keeps the random test
   vector. */
#define BOUND_SHARE 0.15

/* The cycles of a method's own check after which its rate is believed. */
enum { CYCLES_FOR_A_RATE = 2 };

/* A routine probe gets the products of the solve and half as many again, but at least this many more. */
enum { LEAST_PROBE_SURPLUS = 30 };

/* An ample budget is this many times the work of the solve, plus a constant for a solve from good vectors,
   which costs almost nothing. */
enum { AMPLE_RATIO = 20, AMPLE_CONSTANT = 100000 };

static PetscReal AmpleBudget(PetscReal spent)
{
  return AMPLE_RATIO * spent + AMPLE_CONSTANT;
}

/* A probe costs less than a cold solve, unless other eigenvalues crowd the last wanted one. A warm solve is
   no measure of that cost, so its probe gets the ample budget, as any does under -eps_kstepex_verify. */
PetscInt64 BudgetOfProbe(const Solver *s, PetscInt64 products)
{
  if (s->options->verify || s->warm) return (PetscInt64)AmpleBudget((PetscReal)products);
  return products + PetscMax(products / 2, LEAST_PROBE_SURPLUS);
}

/* A routine search can miss a copy of a multiple eigenvalue, and the later solves of a study would inherit
   that miss. So a non-Hermitian study under shift-and-invert searches in full until a check has found its
   values to be simple. So does an inverted Hermitian problem whose wanted values are not at an end of Op's
   spectrum, as under a comparison of the user's: it gets no bound, and a tenth of its few solves would miss
   copies. Under -eps_kstepex_verify every search is in full. */
PetscBool SearchesInFull(const Solver *s)
{
  const Problem *problem = s->problem;

  if (s->options->verify) return PETSC_TRUE;
  if (problem->hermitian) return (PetscBool)(InvertsHermitian(problem) && problem->end == END_UNKNOWN);
  return (PetscBool)(problem->inverted && problem->recycling && !problem->recycling->simple);
}

PetscReal BudgetOfSearch(const Solver *s, PetscReal work)
{
  /* Below TINY_ORDER, a few hundred rows, time is no concern and the larger share below applies. */
  if (s->problem->inverted && s->problem->eps->n >= TINY_ORDER) return SEARCH_SHARE_OF_SOLVES * work;
  /* The search gets at least one cycle in a basis of the usual size. */
  return PetscMax(SEARCH_SHARE * work, (PetscReal)PetscMin(s->space.window, WideBasisSize(s->goal)));
}

/* Whether Davidson is running and may settle for a search if its bound on a miss costs too much. It may for a
   non-Hermitian problem under shift-and-invert in two cases: in a study, and where random start vectors and a
   nearly exact factor see as much as Arnoldi would. It never may if the user has forced the method or asked
   to verify. */
static PetscBool BoundIsOptional(const Solver *s)
{
  const Problem *problem = s->problem;
  const PetscBool continues = (PetscBool)(problem->recycling && problem->recycling->tries_davidson);
  const PetscBool is_cold = (PetscBool)(s->plan.description.approximate && !problem->eps->nini);

  return (PetscBool)(problem->uses_davidson && problem->inverted && (continues || is_cold) &&
                     !problem->hermitian && !s->options->verify && !IsForced(s->options));
}

void BeginCheck(Solver *s)
{
  s->check = (Check){.aim = AIM_BOUND};
}

/* The forecast cost of a cold solve, in Arnoldi steps. */
static PetscReal WorkOfColdSolve(const Solver *s)
{
  return CostOfColdSolve(&s->plan.costs, s->goal) / CostOfPlainStep(&s->plan.costs, s->goal);
}

/* The work that a method's own check may take. Davidson's must beat the alternative, a factorization with a
   probe or a search, which costs at most a cold solve. Its check has no budget, and ends only if it stops
   gaining, where there is no such alternative: with a mere preconditioner, if the user has forced Davidson,
   or if a non-Hermitian result is to be verified, since Arnoldi gives that no bound. Filtered subspace
   iteration gets the ample budget. */
static PetscReal BudgetOfOwnCheck(const Solver *s)
{
  const PetscReal solve = Work(s) - s->check.spent;

  if (!s->problem->uses_davidson) return AmpleBudget(solve);
  if (!s->problem->inverted || IsForced(s->options) || (s->options->verify && !s->problem->hermitian))
    return PETSC_MAX_REAL;
  return WorkOfColdSolve(s);
}

/* Whether a method's own check has exceeded its budget, or will at its rate so far. `lacking` is the
   logarithm of the factor that the check must still gain, so the work to come is lacking/rate, where rate =
   gain/(work since the worst point). The worst point is where `lacking` was largest, and the gain is its fall
   since then. */
static PetscBool IsOverBudget(const Solver *s, PetscReal lacking)
{
  const Check *check = &s->check;
  const PetscReal budget = BudgetOfOwnCheck(s);
  const PetscReal gain = check->worst.level - lacking;

  if (budget == PETSC_MAX_REAL) return PETSC_FALSE;
  if (check->spent >= budget) return PETSC_TRUE;
  return (PetscBool)(check->cycles > CYCLES_FOR_A_RATE &&
                     lacking * (check->spent - check->worst.work) > gain * (budget - check->spent));
}

/* Begins the check anew with another aim. The random test vectors that it has used still count. */
static void ChangeAim(Check *check, Aim aim)
{
  *check = (Check){.tests = check->tests, .aim = aim};
}

void ReviewOwnCheck(Solver *s, Proposal *proposal, PetscReal work)
{
  Check *check = &s->check;

  /* An optional bound gets all of its budget, however slowly it gains, since each of its steps may show a
     missed value. */
  if (check->aim == AIM_BOUND && BoundIsOptional(s)) {
    check->spent += proposal->share_of_check * work;
    if (!proposal->done && check->spent >= BOUND_SHARE * WorkOfColdSolve(s)) ChangeAim(check, AIM_SEARCH);
    return;
  }
  /* The rest applies only to a cycle after which nothing but the check is unfinished. */
  if (proposal->lacking == 0.0) return;
  /* The first of these cycles has also converged the pairs, so its work is not the check's. */
  if (check->cycles) check->spent += work;
  check->cycles++;
  if (proposal->lacking > check->worst.level) check->worst = (HistoryPoint){check->spent, proposal->lacking};
  if (!IsOverBudget(s, proposal->lacking)) return;
  /* The method stops checking. The check that follows it gets the ample budget of a warm start. */
  ChangeAim(check, AIM_NOTHING);
  s->warm = PETSC_TRUE;
}
