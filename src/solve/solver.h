/* The Solver holds all parts of one eigensolver. This header also declares what the files of this folder call
   in each other. solve.c is the place to start reading: it runs the stages of a solve.

   Op is the ST's operator. Work is counted in Arnoldi steps: a product with Op and the orthogonalization of
   its result. A "miss" is a wanted eigenvalue that the solve has not found, and "the check" looks for misses.
   The "steady" method is the one that the plan falls back on, usually thick-restart Arnoldi. */
#ifndef KSTEPEX_SOLVER_H
#define KSTEPEX_SOLVER_H

#include "check/lock.h"
#include "solve/limit.h"
#include "solve/plan.h"

#define DEFAULT_MISS_PROBABILITY 1e-3

/* The state and the result of the check for missed eigenvalues. */
typedef struct {
  EPSKStepExCertainty certainty;
  PetscBool abandoned;  /* the check ended before it was done */
  PetscBool unresolved; /* it was abandoned although a better eigenvalue is known to exist */
  PetscInt tests;       /* how many random test vectors it has used */
  PetscInt rounds;      /* how many searches it has begun from a random vector */

  /* Davidson and filtered subspace iteration run a check of their own, within their cycles. */
  Aim aim;                     /* what the method is asked to achieve */
  EPSKStepExCertainty offered; /* what it had achieved when its pairs were locked */
  PetscReal spent;             /* the work that has gone to its check */
  PetscInt cycles;             /* the cycles after which only its check was unfinished */
  HistoryPoint worst;          /* `spent` and Proposal.lacking when the latter was largest */
} Check;

/* What one method has done in a solve, as -eps_view reports it. */
typedef struct {
  const Method *method;
  const char *reason;   /* why the solver first turned to it */
  const char *gave_way; /* why it declined the problem or stopped; or NULL */
  PetscInt cycles;
  PetscInt degree; /* the highest of any polynomial that it applied */
} MethodRun;

/* The values of Op that the monitors have been told of as converged. */
typedef struct {
  PetscComplex *values;
  PetscInt count;
} Reported;

typedef struct {
  const Options *options;
  Problem *problem;
  Transform transform;
  Pencil pencil;
  Basis basis;
  Space space;
  Ritz ritz;
  Spectrum spectrum;
  Steps steps;
  Restart restart;
  Accuracy accuracy;
  Operator op;
  Plan plan;

  /* The stages: solve.c, refine.c and completeness.c */
  Stage stage;
  PetscInt goal;        /* how many pairs must be locked */
  PetscReal search_end; /* the Work() at which the first cycle of a search may be cut short; or 0 */
  PetscBool warm; /* the pairs did not come from a Krylov space on random vectors, so a miss is likelier */
  Check check;
  PetscInt eigenvalues; /* their number, which leaves out the infinite ones if the first stage has shown it */
  PetscBool has_run_out; /* the solve has failed because the problem has fewer than nev wanted eigenvalues */
  PetscInt refused;      /* how many locked pairs were dropped as too inaccurate */
  PetscBool has_weighed; /* the locked vectors are orthonormal only in a weighted inner product */

  /* switching.c */
  const Method *method;     /* the one that runs the cycles now */
  void *state;              /* of that method */
  MethodRun method_runs[3]; /* one for each of the plan's methods, in the order in which they were tried */
  NewStart start;           /* what the next cycle starts from */
  ConvergenceRate rate;

  /* handover.c */
  PetscInt64 products_without_op; /* those that Davidson had made when another method took over */

  /* loop.c */
  Limit limit;
  PetscReal saved;         /* the products minus the work: a product in a polynomial is less than a step */
  EPSConvergedReason halt; /* why no cycle can follow; or 0 */
  PetscBool stalled;       /* the wanted pairs have stopped gaining, which ends the solve */
  OtherEnd other_end;
  PetscBool suspicious; /* there is a sign of a missed eigenvalue */
  PetscInt measured;    /* the columns before this one have had their residual measured in this cycle */
  PetscInt estimates;   /* how many columns got a value and an error in this cycle; 0 if it gave none */

  /* monitor.c */
  Reported reported;
} Solver;

/* The work of the solve so far. */
static inline PetscReal Work(const Solver *s)
{
  return (PetscReal)s->transform.products - s->saved;
}

/* The probability of a miss that the check must reach. A user's value of 1 turns the routine check off, but
   -eps_kstepex_verify still needs a bound. */
static inline PetscReal MissProbability(const Options *options)
{
  return options->miss_probability < 1 ? options->miss_probability : DEFAULT_MISS_PROBABILITY;
}

/* Whether the solve must check for missed eigenvalues. A Krylov space on a random vector seldom misses the
   best one, so one pair usually needs no check. It does after a warm start, since a start vector may lack the
   wanted eigenvector and a preconditioner may damp it. It also does with a deflation space, and if the
   spectrum extends far along the imaginary axis. Pollock and Scott's method is checked only on request or
   after a sign of a miss. */
static inline PetscBool CheckIsDue(const Solver *s)
{
  EPS eps = s->problem->eps;
  const PetscBool risky =
      (PetscBool)(s->goal > 1 || s->warm || eps->nds || WantsLongSide(&s->spectrum, s->problem));

  if (s->options->verify) return PETSC_TRUE;
  return (PetscBool)(s->options->miss_probability < 1 &&
                     (s->suspicious || (!UsesPaperRule(s->options) && risky)));
}

/* storage.c */

/* Frees any earlier contents of *s, connects its parts, and allocates them and the EPS's solution in the
   sizes of the plan. */
PetscErrorCode SolverAllocate(Solver *s, Problem *problem, const Options *options, const Plan *plan);

/* Frees the solver's own storage, but not the EPS's solution. It accepts a zeroed Solver. */
PetscErrorCode SolverFree(Solver *s);

/* What a method gets to see of the solver in its present state. */
Task TaskOf(Solver *s);

/* switching.c */

/* Begins the plan's first method, or the steady one if the first declines the problem. */
PetscErrorCode BeginFirstMethod(Solver *s);

/* Frees the state of the present method. */
PetscErrorCode EndPresentMethod(Solver *s);

/* Before a cycle, chooses the method that runs it, and widens the basis if that is needed. It also updates
   s->rate, and sets s->start if the present space cannot go on. */
PetscErrorCode PrepareCycle(Solver *s);

/* After a cycle, records it for -eps_view and clears s->start. If polynomial Arnoldi or filtered subspace
   iteration converges too slowly, this sets proposal->fallback_reason. */
void RecordCycle(Solver *s, Proposal *proposal);

/* Begins `method` and ends the present one, unless they are the same. If the new method declines the problem,
   the present one stays. `reason` is for -eps_view. A switch away from Davidson also calls
   HandOverToOperator(), which may factorize and makes the plan anew. */
PetscErrorCode SwitchMethod(Solver *s, const Method *method, const char *reason);

/* Unlocks the pairs from column `first` on, and makes the next cycle begin a new space from `start`. */
void StartOver(Solver *s, PetscInt first, NewStart start);

/* monitor.c */

/* Tells the monitors of the last cycle. It is called when the next cycle begins or the solve ends, so that
   they see all that came of the cycle. It reports nothing if the cycle gave no estimates, or while the last
   iteration is being stretched (limit.h). */
PetscErrorCode ReportCycle(Solver *s);

/* Calls EPSMonitor() with these counts, and remembers the values that it reports as converged. */
PetscErrorCode CallMonitors(Solver *s, PetscInt converged, PetscInt estimates);

/* Updates the progress line after a cycle. `checks` says that the method has only its own check left. */
void ShowCycle(const Solver *s, PetscBool checks);

/* loop.c */

/* Resets the loop's state and the iteration limit before a solve. */
void BeginLoop(Solver *s);

/* Reports the previous cycle to the monitors, and runs the next, perhaps with another method
   (PrepareCycle()). It counts the iteration, tests and locks the pairs, and sets s->halt if no cycle can
   follow. */
PetscErrorCode RunCycle(Solver *s);

/* Runs cycles until s->goal pairs are locked, or s->halt is set. */
PetscErrorCode ReachGoal(Solver *s);

/* Notes a sign of a missed eigenvalue, which makes the check due unless the user has turned it off. */
void SuspectMiss(Solver *s);

/* Stops waiting for the other end of the spectrum, which gets this standing. Its column is forgotten only if
   the space has no unlocked columns left. */
void DismissOtherEnd(Solver *s, Standing standing);

/* Notes that no cycle can follow, for a reason other than the iteration limit or the stopping test. It
   replaces any earlier reason. */
static inline void NoteBreakdown(Solver *s)
{
  s->halt = EPS_DIVERGED_BREAKDOWN;
}

/* Allows cycles again after a breakdown, once good pairs are back in the basis. */
void ForgetBreakdown(Solver *s);

/* Allows cycles again, in a new space, after the iteration limit was reached with all wanted pairs locked. */
void ResumeForChecks(Solver *s);

/* handover.c */

/* Prepares Op and the solver's parts for the steady method, once Davidson has ended, and clears
   problem->uses_davidson. It may factorize, replaces s->plan, and may ask for a random start. If all pairs
   are locked and the linear solver fails, it sets s->halt and raises no error. */
PetscErrorCode HandOverToOperator(Solver *s);

/* budget.c */

/* Resets s->check before a solve. */
void BeginCheck(Solver *s);

/* Accounts for a cycle that took `work`, and lowers s->check.aim if the method's own check costs too much. If
   it ends that check altogether, it also sets s->warm. */
void ReviewOwnCheck(Solver *s, Proposal *proposal, PetscReal work);

/* The products that a probe (the Lanczos check of check/probe.h) may take, after a solve that took
   `products`. */
PetscInt64 BudgetOfProbe(const Solver *s, PetscInt64 products);

/* Whether a search, which is a new run from a random vector, has no budget, and ends only by the stricter
   tests of HasSearchedEnough(). */
PetscBool SearchesInFull(const Solver *s);

/* The work that a routine search may take, after a solve that took `work`. */
PetscReal BudgetOfSearch(const Solver *s, PetscReal work);

/* refine.c */

/* Tries to lower the residuals of the locked pairs that have stopped falling above the tolerance. If there
   are any, the steady method takes over and the unlocked part of the space is dropped. Once the cycles have
   halted, it only tries to save refused pairs, with no cycle. It does nothing if the plan has no steady
   method. */
PetscErrorCode RefinePairs(Solver *s);

/* completeness.c */

/* Goes on in the present space while an unconverged Ritz value may be better than a locked one, and replaces
   that one if so. A value that it cannot settle counts as a sign of a miss. It does nothing under
   Davidson. */
PetscErrorCode SettleRivals(Solver *s);

/* Runs the check if it is due, brings in the missed eigenvalues that it finds, and fills in s->check. If
   Davidson has not finished its own check, the steady method takes over first, which may cost a
   factorization. */
PetscErrorCode CheckCompleteness(Solver *s);

/* solve.c */

/* Runs a whole solve, and sets eps->reason and eps->nconv. The Schur vectors are left in the locked columns.
   The user's ST is restored, also after an error. */
PetscErrorCode SolverRun(Solver *s);

#endif
