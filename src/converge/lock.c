#include "converge/lock.h"
#include "converge/rank.h"
#include "space/purify.h"

/* Once the goal is reached, every value that displaces a locked one is needed. */
static PetscBool IsNeeded(const Accuracy *accuracy, const LockRequest *request, PetscInt j)
{
  const Space *space = accuracy->ritz->space;

  return (PetscBool)(j < request->goal ||
                     (request->replacing && (j == space->locked || !MeasuresResiduals(accuracy->restart))));
}

/* Whether a pair that the solve does not need is worth a look. Programs size their arrays by ncv. */
static PetscBool TakesSurplus(const Accuracy *accuracy, const LockRequest *request, PetscInt j)
{
  const Space *space = accuracy->ritz->space;

  if (request->replacing || j + PairWidth(accuracy->ritz, j) > space->problem->eps->ncv) return PETSC_FALSE;
  return (PetscBool)(space->exhausted || (!MeasuresResiduals(accuracy->restart) && !request->has_rival));
}

PetscErrorCode LockConverged(Accuracy *accuracy, LockRequest request, LockReport *report)
{
  Ritz *ritz = accuracy->ritz;
  Space *space = ritz->space;
  Steps *steps = accuracy->restart->steps;
  const PetscInt goal = request.goal;
  const PetscBool measures = MeasuresResiduals(accuracy->restart);
  const PetscBool may_complete =
      (PetscBool)(request.last_chance ||
                  (!request.goes_on && (measures || space->locked + accuracy->ready >= goal)));
  PetscInt harmless_end = space->locked, converged_end = space->locked;

  PetscFunctionBegin;
  *report = (LockReport){.measured = request.measured};
  for (PetscInt j = space->locked; j < space->size && j == converged_end; j += PairWidth(ritz, j)) {
    const PetscBool measure = (PetscBool)(measures && j >= report->measured);
    const PetscBool needed = IsNeeded(accuracy, &request, j);
    PetscBool converged, harmless = PETSC_FALSE;

    if (!needed && !TakesSurplus(accuracy, &request, j)) break;
    if (measure && space->count - space->size == space->block) break;
    if (measure) PetscCall(steps->kind->measure(steps, ritz, report->measured++));
    PetscCall(LooksConverged(accuracy, j, &converged));
    if (ritz->keys[j].outside_region) converged = PETSC_FALSE;
    if (converged && request.replacing) PetscCall(Displaces(ritz, j, goal, &converged));
    if (converged && j == harmless_end) PetscCall(HarmlessToLock(accuracy, j, goal, &harmless));
    converged = (PetscBool)(converged && (harmless || may_complete));
    const PetscBool confirms = converged;

    if (confirms) {
      PetscCall(Confirm(accuracy, j, goal, (PetscBool)(needed || space->exhausted), &report->last));
      converged = IsAccepted(report->last);
      if (!needed) report->last.outcome = VERDICT_PENDING;
    }
    /* A guessed residual may have been too low, and more cycles would lower the true one. */
    if (converged && harmless && !space->op->faithful &&
        report->last.expected > ESTIMATE_FLOOR * NoiseLevel(space))
      PetscCall(HarmlessToLock(accuracy, j, goal, &harmless));

    if (converged) converged_end += PairWidth(ritz, j);
    if (converged && harmless) harmless_end = converged_end;
    else if (measure && accuracy->restart->kind->follows_residuals &&
             converged_end < goal + (request.replacing && !converged)) {
      if (confirms) PetscCall(steps->kind->measure(steps, ritz, j)); /* confirming has used its column */
      PetscCall(steps->kind->append_residual(steps, j));
    }
  }
  const PetscInt end = request.last_chance || converged_end >= goal ? converged_end : harmless_end;

  PetscCall(CommitPurification(ritz, end));
  SpaceLock(space, end);
  PetscFunctionReturn(PETSC_SUCCESS);
}
