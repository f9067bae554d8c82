/* The test phase of a cycle: lock, mend what failed, and ask whether to stop. */
#include "cycle/solver.h"
#include "cycle/target.h"

static PetscErrorCode Lock(Solver *s, PetscBool last_chance, Verdict *last)
{
  LockRequest request = SearchLockRequest(&s->search);
  LockReport report;

  PetscFunctionBegin;
  request.last_chance = last_chance;
  if (last_chance) request.measured = s->measured;
  PetscCall(LockConverged(&s->accuracy, request, &report));
  s->measured = report.measured;
  s->problem->eps->nconv = s->space.locked;
  if (last) *last = report.last;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LockAndMend(Solver *s, NewStart *start)
{
  const PetscInt before = s->space.locked;
  Verdict last;

  PetscFunctionBegin;
  PetscCall(ReviewShift(&s->ritz, s->search.goal, PETSC_FALSE, start));
  if (*start) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Lock(s, PETSC_FALSE, &last));
  if (s->space.locked > before) RecoveryReset(&s->recovery);
  if (last.outcome != VERDICT_PENDING && !IsAccepted(last))
    PetscCall(Recover(&s->recovery, &last, s->search.goal, start));
  else if (s->space.locked == before) PetscCall(WatchForNoise(&s->recovery, SlowestError(&s->search)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void StartOver(Solver *s)
{
  SpaceLock(&s->space, 0);
  s->problem->eps->nconv = 0;
  SearchBegin(&s->search, s->search.options);
  RecoveryBegin(&s->recovery);
  SuspendFilter(&s->filter);
}

/* Once the goal is reached, only a test of the user's own can have anything to add. */
static PetscErrorCode AskWhetherToStop(Solver *s, EPSConvergedReason *reason)
{
  EPS eps = s->problem->eps;
  const PetscBool reached = GoalIsReached(&s->search);

  PetscFunctionBegin;
  *reason = EPS_CONVERGED_TOL;
  if (!reached || eps->stop == EPS_STOP_USER)
    PetscCall(SearchAskStoppingTest(&s->search, s->measured, reason));
  if (reached && (*reason == EPS_CONVERGED_ITERATING || *reason == EPS_DIVERGED_ITS))
    *reason = EPS_CONVERGED_TOL;
  if (*reason == EPS_DIVERGED_ITS && LimitStretch(&s->limit, s->transform.products))
    *reason = EPS_CONVERGED_ITERATING;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AdvanceSearch(Solver *s, PetscInt newly_locked, NewStart *start)
{
  EPS eps = s->problem->eps;
  PetscBool anew;

  PetscFunctionBegin;
  LimitAllowChecks(&s->limit, s->transform.products);
  PetscCall(SearchAdvance(&s->search, newly_locked, &anew));
  if (s->transform.state == SHIFT_FAILED) PetscCall(SearchGiveUp(&s->search)); /* its probe was void */
  else if (anew) *start = START_RANDOM;
  if (s->search.state == SEARCH_SETTLED) PetscFunctionReturn(PETSC_SUCCESS);
  if (eps->its < eps->max_it || LimitStretch(&s->limit, s->transform.products))
    eps->reason = EPS_CONVERGED_ITERATING;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TestConvergence(Solver *s, NewStart *start)
{
  EPS eps = s->problem->eps;
  const PetscInt before = s->space.locked;

  PetscFunctionBegin;
  PetscCall(LockAndMend(s, start));
  if (*start && IsAuto(s->options)) LimitAllowChecks(&s->limit, s->transform.products);
  if (*start == START_OVER) StartOver(s);
  PetscCall(AskWhetherToStop(s, &eps->reason));
  if (*start == START_NEVER && (eps->reason <= 0 || GoalIsReached(&s->search)))
    eps->reason = EPS_DIVERGED_BREAKDOWN;
  if (eps->reason == EPS_CONVERGED_TOL && s->space.locked)
    PetscCall(AdvanceSearch(s, s->space.locked - before, start));
  if (!eps->reason && s->space.exhausted && !*start && s->space.locked == before)
    eps->reason = EPS_DIVERGED_BREAKDOWN; /* the space holds no more wanted pairs */
  if (eps->reason && !GoalIsReached(&s->search) && *start != START_OVER) PetscCall(Lock(s, PETSC_TRUE, NULL));
  /* A search that cannot finish takes nothing away from a solve that has. */
  if (eps->reason && GoalIsReached(&s->search) && s->search.state != SEARCH_SETTLED) {
    PetscCall(SearchGiveUp(&s->search));
    if (eps->reason < 0) eps->reason = EPS_CONVERGED_TOL;
  }
  eps->nconv = s->space.locked;
  PetscFunctionReturn(PETSC_SUCCESS);
}
