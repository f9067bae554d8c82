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

PetscErrorCode TestConvergence(Solver *s, NewStart *start)
{
  EPS eps = s->problem->eps;
  const PetscInt before = s->space.locked;

  PetscFunctionBegin;
  PetscCall(LockAndMend(s, start));
  if (*start == START_NEVER) eps->reason = EPS_DIVERGED_BREAKDOWN;
  if (*start == START_OVER) {
    SpaceLock(&s->space, eps->nconv = 0);
    SearchBegin(&s->search, s->options->verify);
    RecoveryReset(&s->recovery);
    SuspendFilter(&s->filter);
  }
  if (!eps->reason && GoalIsReached(&s->search)) eps->reason = EPS_CONVERGED_TOL;
  else if (!eps->reason) PetscCall(SearchAskStoppingTest(&s->search, s->measured, &eps->reason));

  if (eps->reason == EPS_DIVERGED_ITS && LimitStretch(&s->limit, s->transform.products))
    eps->reason = EPS_CONVERGED_ITERATING;
  if (eps->reason == EPS_CONVERGED_TOL && s->space.locked) {
    PetscBool anew;

    PetscCall(SearchAdvance(&s->search, s->space.locked - before, &anew));
    eps->nconv = s->space.locked;
    if (anew) {
      SuspendFilter(&s->filter);
      *start = START_RANDOM;
    }
    if (s->search.state != SEARCH_SETTLED)
      eps->reason = eps->its < eps->max_it ? EPS_CONVERGED_ITERATING : EPS_DIVERGED_ITS;
  }
  if (!eps->reason && s->space.exhausted && !*start && s->space.locked == before)
    eps->reason = EPS_DIVERGED_BREAKDOWN; /* the space holds no more wanted pairs */
  if (eps->reason && !GoalIsReached(&s->search) && *start != START_OVER) PetscCall(Lock(s, PETSC_TRUE, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}
