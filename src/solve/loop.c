/* This file is the loop that every method runs in. In each cycle the method proposes Ritz pairs, those that
   look converged get the true residual test and are locked, and the stopping test and the iteration limit say
   whether another cycle may follow. */
#include "method/cycle.h"
#include "method/growth.h"
#include "solve/solver.h"
#include "basis/balance.h"
#include "basis/safe_shift.h"

/* A stalled solve has gone without a gain for this many times the products that led to its last one, and for
   at least so many products. The plateaus of solves that converge are shorter than the run before them. */
enum { STALL_RATIO = 10, LEAST_STALL = 5000 };

/* A new start that refines a pair meets plateaus as long as those of the whole solve. So it waits for a gain
   for the products of the solve divided by this number. */
enum { SOLVE_PER_WAIT = 8 };

void BeginLoop(Solver *s)
{
  s->stalled = PETSC_FALSE;
  s->halt = EPS_CONVERGED_ITERATING;
  s->other_end = (OtherEnd){NO_COLUMN, OTHER_END_LOST};
  s->suspicious = PETSC_FALSE;
  s->estimates = 0;
  s->reported.count = 0;
  ShowConvergence(/*converged=*/0, s->goal);
  s->saved = 0.0;
  LimitBegin(&s->limit, s->problem->eps->max_it, s->plan.iteration);
}

void SuspectMiss(Solver *s)
{
  s->suspicious = PETSC_TRUE;
}

void DismissOtherEnd(Solver *s, Standing standing)
{
  s->other_end.standing = standing;
  if (s->space.size == s->space.locked) s->other_end.column = NO_COLUMN;
}

void ForgetBreakdown(Solver *s)
{
  if (s->halt == EPS_DIVERGED_BREAKDOWN) s->halt = EPS_CONVERGED_ITERATING;
}

void ResumeForChecks(Solver *s)
{
  s->halt = EPS_CONVERGED_ITERATING;
  s->start = START_WANTED;
}

/* Whether to ask check/lock.c, which has the last word, to lock converged pairs beyond the goal too, since
   Krylov-Schur returns those. They are not asked for in these cases:
   - after the first stage;
   - while a Ritz value at the other end of the spectrum may still turn out better than they are;
   - if the Lanczos test for missed values (the probe) follows, since it takes every locked vector to be
   exact. A stopping test other than the basic one needs further pairs, and so overrides this last case. */
static PetscBool WelcomesSurplus(const Solver *s, const Task *task, const Proposal *proposal)
{
  if (s->stage != STAGE_FINDING || s->other_end.column != NO_COLUMN) return PETSC_FALSE;
  return (PetscBool)(s->problem->eps->stop != EPS_STOP_BASIC || !ProbeFollows(task, proposal));
}

/* Tests and locks the pairs of the last cycle. `outlook` is CYCLES_END if no cycle follows. Once the goal is
   reached, the result of the method's own check is kept in s->check.offered.

   A method with a `candidates` function forms its Ritz vectors only on request, once they are accurate or the
   method ends. It cannot go on from them unless it `resumes`. The pairs that are not locked then get a new
   start. */
static PetscErrorCode TestAndLock(Solver *s, const Proposal *proposal, Outlook outlook)
{
  const Method *method = s->method;
  const Task task = TaskOf(s);
  LockRequest request = {.goal = s->goal,
                         .replacing = (PetscBool)(s->stage == STAGE_CHECKING),
                         .surplus = WelcomesSurplus(s, &task, proposal),
                         .outlook = outlook};

  PetscFunctionBegin;
  if (s->space.locked == s->space.size) PetscFunctionReturn(PETSC_SUCCESS);
  if (method->candidates) {
    /* The vectors have been formed already if a new start is due, or if a method that resumes has locked
       some. */
    const PetscBool has_delivered = (PetscBool)(s->start || (method->resumes && s->space.locked));
    const PetscBool method_ends = (PetscBool)(outlook == CYCLES_END || proposal->fallback_reason);

    if (has_delivered || !(method_ends || proposal->done)) PetscFunctionReturn(PETSC_SUCCESS);
    if (method_ends || !method->resumes) request.outlook = VECTORS_ARE_FINAL;
    PetscCall(method->candidates(s->state, &task));
  }
  PetscCall(LockConverged(&s->accuracy, request, &s->measured));
  if (s->space.locked >= s->goal && proposal->certainty) s->check.offered = proposal->certainty;
  if (request.outlook == VECTORS_ARE_FINAL && s->space.locked < s->space.size)
    StartOver(s, s->space.locked, START_WANTED);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The end of the columns of the space whose residual is known. */
static PetscInt KnownColumns(const Solver *s)
{
  return MeasuresResiduals(&s->restart) ? PetscMin(s->measured, s->space.size) : s->space.size;
}

/* The same, but with the Ritz values of the last cycle whose vectors the restart has dropped. */
static PetscInt KnownValues(const Solver *s)
{
  return MeasuresResiduals(&s->restart) ? KnownColumns(s) : s->ritz.projected;
}

/* Calls the EPS's stopping test. Any test but the basic one decides by itself how many pairs are wanted, so
   while pairs are being found, the goal stays one ahead of the locked pairs until the test is satisfied. */
static PetscErrorCode AskStoppingTest(Solver *s, EPSConvergedReason *reason)
{
  EPS eps = s->problem->eps;
  const PetscInt next = s->space.locked;
  PetscReal uncertainty = PETSC_MAX_REAL;

  PetscFunctionBegin;
  /* A threshold test needs to know how far the first unlocked eigenvalue may still move. Its Ritz value theta
     is taken to move by at most its residual over OTHER_END_WEIGHT (check/other_end.h). Under
     shift-and-invert, an error d in theta is an error d/theta^2 in lambda. */
  if (CompatStopsAtThreshold(eps) && next < KnownValues(s)) {
    const PetscReal stretch = s->problem->inverted ? 1 / PetscSqr(Modulus(&s->ritz, next)) : 1.0;

    uncertainty = stretch * PairResidual(&s->ritz, next) / OTHER_END_WEIGHT;
  }
  PetscCall(CompatInformThresholdTest(eps, uncertainty, /*converged=*/next,
                                      s->space.exhausted ? s->space.size : next + 1));
  /* The threshold test of SLEPc 3.26 stops only at the second of two iterations in a row. At the limit the
     count of iterations stands still, so the test is first called with the previous count. */
  if (CompatStopsAtThreshold(eps) && eps->its >= eps->max_it)
    PetscCall(eps->stopping(eps, eps->its - 1, eps->max_it, next, eps->nev, reason, eps->stoppingctx));
  PetscCall(eps->stopping(eps, eps->its, eps->max_it, next, eps->nev, reason, eps->stoppingctx));
  if (s->stage != STAGE_FINDING || eps->stop == EPS_STOP_BASIC) PetscFunctionReturn(PETSC_SUCCESS);
  s->goal = *reason == EPS_CONVERGED_TOL ? next : PetscMax(s->goal, next + 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets s->halt to the reason why no cycle can follow, or to 0. Reaching the goal is no such reason, since the
   later stages may run cycles too. The stopping test may change s->goal on the way. */
static PetscErrorCode DecideWhetherToHalt(Solver *s)
{
  EPS eps = s->problem->eps;
  EPSConvergedReason reason = EPS_CONVERGED_TOL;

  PetscFunctionBegin;
  /* Once the pairs are found, only a test of the user's is still asked, and the iteration limit is applied
     here. In every stage, an iteration limit is overruled while the work that it was meant to allow is not
     spent. */
  if (s->stage == STAGE_FINDING || eps->stop == EPS_STOP_USER) PetscCall(AskStoppingTest(s, &reason));
  if (reason == EPS_CONVERGED_TOL) reason = EPS_CONVERGED_ITERATING;
  if (!reason && s->stage != STAGE_FINDING && eps->its >= eps->max_it) reason = EPS_DIVERGED_ITS;
  if (reason == EPS_DIVERGED_ITS && LimitStretch(&s->limit, Work(s))) reason = EPS_CONVERGED_ITERATING;

  /* If the basis spans the whole space and the cycle has locked nothing, there are no more wanted pairs. */
  const PetscBool has_run_out = (PetscBool)(s->space.exhausted && !s->start && s->space.locked < s->goal &&
                                            s->space.locked == s->ritz.locked_at_projection);

  if (!reason && (has_run_out || s->stalled)) reason = EPS_DIVERGED_BREAKDOWN;
  s->halt = reason;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The fewest products without a gain after which a residual counts as stagnant. It is 0 except while a thick
   restart refines pairs, and WatchForStagnation() has a minimum of its own. */
static PetscInt64 LeastWait(const Solver *s)
{
  return s->stage == STAGE_REFINING && s->restart.kind->keeps_relation
             ? s->transform.products / SOLVE_PER_WAIT
             : 0;
}

/* Whether the solve must give up because its residual has long stopped falling. That happens only to
   preconditioned steps towards interior values, which can circle for ever. A Krylov space of Op gains in the
   end, and so does Rayleigh-Ritz at an end of the spectrum. Davidson judges its own progress, and a method
   that follows it waits at least as many products as Davidson took. Only the stage that finds the pairs can
   stall. */
static PetscBool HasStalled(const Solver *s)
{
  const PetscInt64 last_gain = s->accuracy.last_gain;
  const PetscInt64 start = s->space.started; /* the products before the present space began */
  const PetscInt64 patience = PetscMax(STALL_RATIO * (last_gain - start), PetscMax(LEAST_STALL, start));

  return (PetscBool)(s->problem->preconditioned && !s->problem->uses_davidson &&
                     !s->plan.description.extreme && s->stage == STAGE_FINDING && s->accuracy.stagnant &&
                     s->transform.products - last_gain > patience);
}

/* Moves the shift if the Ritz values show it to be too near an eigenvalue or a linear solve has failed, and
   weights the inner product if they show the matrix to be badly scaled. After either, this sets *changed,
   which is false on entry, and the solve starts over, with the allowance of LimitAllowChecks(). The Ritz
   vectors of a badly scaled matrix are worth starting from only if they hold a warm start. Both changes
   unlock all pairs. They are made only while the pairs are being found, except that the shift may also move
   during refinement if nothing is locked. */
static PetscErrorCode ReviewOperator(Solver *s, PetscBool *changed)
{
  PetscBool weighed = PETSC_FALSE;

  PetscFunctionBegin;
  if (s->stage == STAGE_FINDING || (s->stage == STAGE_REFINING && !s->space.locked))
    PetscCall(MoveShiftIfTooClose(&s->ritz, s->goal, /*failed=*/PETSC_FALSE, changed));
  if (s->stage == STAGE_FINDING && !s->method->candidates)
    PetscCall(BalanceIfBadlyScaled(&s->ritz, &weighed));
  if (weighed) {
    SpectrumForget(&s->spectrum);
    *changed = PETSC_TRUE;
  }
  if (!*changed) PetscFunctionReturn(PETSC_SUCCESS);
  LimitAllowChecks(&s->limit, Work(s));
  StartOver(s, /*first=*/0, weighed && !s->warm ? START_RANDOM : START_WANTED);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets s->estimates for the monitors. If they track all pairs and residuals have to be measured, this
   measures those that the test has not reached. */
static PetscErrorCode CompleteEstimates(Solver *s)
{
  PetscFunctionBegin;
  s->estimates = PetscMax(s->space.locked, KnownValues(s));
  if (!s->problem->eps->trackall || !MeasuresResiduals(&s->restart)) PetscFunctionReturn(PETSC_SUCCESS);
  for (; s->estimates < s->space.size; s->estimates++) {
    PetscBool converged;

    PetscCall(s->steps.kind->measure(&s->steps, &s->ritz, s->estimates));
    PetscCall(LooksConverged(&s->accuracy, s->estimates, &converged)); /* to set its error */
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* After a cycle that has left Ritz pairs, locks those that have converged and decides whether to go on. */
static PetscErrorCode ConcludeCycle(Solver *s, const Proposal *proposal)
{
  EPS eps = s->problem->eps;
  PetscBool op_changed = PETSC_FALSE;

  PetscFunctionBegin;
  s->measured = s->space.locked;
  PetscCall(ReviewOperator(s, &op_changed));
  if (!op_changed && s->transform.state != SHIFT_FAILED) {
    PetscCall(TestAndLock(s, proposal, CYCLES_GO_ON));
    if (s->space.locked == s->ritz.locked_at_projection) { /* nothing was locked */
      const PetscInt wanted_end = PetscMax(s->goal, s->space.locked + 1);

      PetscCall(WatchForStagnation(&s->accuracy, PetscMin(wanted_end, KnownColumns(s)), LeastWait(s)));
      s->stalled = HasStalled(s);
    }
  }
  eps->nconv = s->space.locked;
  PetscCall(DecideWhetherToHalt(s));
  /* A failed linear solve that no move of the shift has cured is a breakdown. If the solve ends here for
     another reason, the converged pairs that were waiting for the others are locked after all. */
  if (s->transform.state == SHIFT_FAILED) NoteBreakdown(s);
  else if (s->halt && s->stage == STAGE_FINDING && !op_changed)
    PetscCall(TestAndLock(s, proposal, CYCLES_END));
  PetscCall(CompleteEstimates(s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether a user's stopping test still wants more pairs, though the locked ones fill the user's ncv or
   Krylov-Schur's default one. The solve then ends with a breakdown. */
static PetscBool IsFull(const Solver *s)
{
  EPS eps = s->problem->eps;

  return (PetscBool)(eps->stop == EPS_STOP_USER && s->stage == STAGE_FINDING &&
                     s->space.locked >=
                         (s->plan.dimensions.chosen_ncv ? eps->ncv - 1 : WideBasisSize(eps->nev) + 1));
}

PetscErrorCode RunCycle(Solver *s)
{
  EPS eps = s->problem->eps;
  Proposal proposal = {.other_end = {NO_COLUMN, OTHER_END_LOST}};

  PetscFunctionBegin;
  PetscCall(ReportCycle(s));
  s->estimates = 0;
  const PetscReal work = Work(s);

  /* The method proposes Ritz pairs. */
  if (!IsFull(s)) {
    PetscCall(PrepareCycle(s));
    const Task task = TaskOf(s);

    PetscCall(s->method->advance(s->state, &task, &proposal));
  }
  s->saved += proposal.saved;
  s->check.tests += proposal.tests;
  ReviewOwnCheck(s, &proposal, Work(s) - work);
  s->other_end = proposal.other_end;
  if (proposal.suspicious) SuspectMiss(s);

  RecordCycle(s, &proposal);
  if (proposal.continues) PetscFunctionReturn(PETSC_SUCCESS);

  /* The pairs that look converged are tested and locked. */
  PetscCall(PetscLogEventBegin(KStepEx_Test, eps, 0, 0, 0));
  /* The cycles over which the last iteration is stretched (limit.h) do not count. */
  if (proposal.ran && !s->limit.stretching) eps->its++;
  if (proposal.ran) PetscCall(ConcludeCycle(s, &proposal));
  else if (proposal.fallback_reason) PetscCall(TestAndLock(s, &proposal, CYCLES_END));
  else NoteBreakdown(s); /* no direction or no room is left */
  PetscCall(PetscLogEventEnd(KStepEx_Test, eps, 0, 0, 0));

  ShowCycle(s, /*checks=*/(PetscBool)(proposal.lacking > 0.0));

  /* If the method has given way, the steady method starts from its Ritz vectors. If it had a space of its own
     and has left none, the user's start vectors are still in the basis. */
  if (proposal.fallback_reason)
    StartOver(s, s->space.locked, s->method->resumes && !s->space.size ? START_GIVEN : START_WANTED);
  /* Where only Davidson applies, there is no steady method to make that start. */
  if (s->start && !s->plan.steady && !s->halt && s->space.locked < s->goal) NoteBreakdown(s);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReachGoal(Solver *s)
{
  PetscFunctionBegin;
  while (s->space.locked < s->goal && !s->halt) PetscCall(RunCycle(s));
  PetscFunctionReturn(PETSC_SUCCESS);
}
