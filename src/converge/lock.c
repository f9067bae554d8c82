#include "converge/lock.h"
#include "converge/decouple.h"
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

typedef enum {
  PAIR_UNTRIED,   /* it is not worth confirming yet */
  PAIR_REFUSED,   /* by its confirmation */
  PAIR_CONVERGED, /* it may be locked along with all the others */
  PAIR_HARMLESS   /* ... or ahead of them */
} Standing;

static PetscBool MayComplete(const Accuracy *accuracy, const LockRequest *request)
{
  const PetscBool in_reach = (PetscBool)(MeasuresResiduals(accuracy->restart) ||
                                         accuracy->ritz->space->locked + accuracy->ready >= request->goal);

  return (PetscBool)(request->last_chance || (in_reach && !request->goes_on));
}

/* `leads` says that all pairs before column j are harmless to lock. */
static PetscErrorCode JudgePair(Accuracy *accuracy, const LockRequest *request, PetscInt j, PetscBool leads,
                                PetscBool may_complete, Verdict *verdict, Standing *standing)
{
  const Space *space = accuracy->ritz->space;
  const PetscBool needed = IsNeeded(accuracy, request, j);
  PetscBool promising, harmless = PETSC_FALSE;

  PetscFunctionBegin;
  *standing = PAIR_UNTRIED;
  PetscCall(LooksConverged(accuracy, j, &promising));
  if (accuracy->ritz->keys[j].outside_region) promising = PETSC_FALSE;
  if (promising && request->replacing) PetscCall(Displaces(accuracy->ritz, j, request->goal, &promising));
  if (promising && leads) PetscCall(HarmlessToLock(accuracy, j, request->goal, &harmless));
  if (!promising || !(harmless || may_complete)) PetscFunctionReturn(PETSC_SUCCESS);

  PetscCall(Confirm(accuracy, j, request->goal, (PetscBool)(needed || space->exhausted), verdict));
  /* A guessed residual may have been too low, and more cycles would lower the true one. */
  if (IsAccepted(*verdict) && harmless && !space->op->faithful &&
      verdict->expected > ESTIMATE_FLOOR * NoiseLevel(space))
    PetscCall(HarmlessToLock(accuracy, j, request->goal, &harmless));
  if (IsAccepted(*verdict)) *standing = harmless ? PAIR_HARMLESS : PAIR_CONVERGED;
  else *standing = PAIR_REFUSED;
  if (!needed) verdict->outcome = VERDICT_PENDING;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Hands the measured residual of a pair that stays in the space to the next cycle. */
static PetscErrorCode FollowResidual(Accuracy *accuracy, PetscInt j, Standing standing)
{
  Steps *steps = accuracy->restart->steps;

  PetscFunctionBegin;
  /* Confirming has used the column that held it. */
  if (standing != PAIR_UNTRIED) PetscCall(steps->kind->measure(steps, accuracy->ritz, j));
  PetscCall(steps->kind->append_residual(steps, j));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LockConverged(Accuracy *accuracy, LockRequest request, LockReport *report)
{
  Ritz *ritz = accuracy->ritz;
  Space *space = ritz->space;
  const Restart *restart = accuracy->restart;
  const PetscBool may_complete = MayComplete(accuracy, &request);
  PetscInt harmless_end = space->locked, converged_end = space->locked;

  PetscFunctionBegin;
  *report = (LockReport){.measured = request.measured};
  for (PetscInt j = space->locked; j < space->size && j == converged_end; j += PairWidth(ritz, j)) {
    const PetscBool measure = (PetscBool)(MeasuresResiduals(restart) && j >= report->measured);
    Standing standing;

    if (!IsNeeded(accuracy, &request, j) && !TakesSurplus(accuracy, &request, j)) break;
    if (measure && space->count - space->size == space->block) break;
    if (measure) PetscCall(MeasurePair(accuracy, report->measured++));
    PetscCall(JudgePair(accuracy, &request, j, (PetscBool)(j == harmless_end), may_complete, &report->last,
                        &standing));
    if (standing >= PAIR_CONVERGED) converged_end += PairWidth(ritz, j);
    if (standing == PAIR_HARMLESS) harmless_end = converged_end;
    else if (measure && restart->kind->follows_residuals &&
             converged_end < request.goal + (request.replacing && standing < PAIR_CONVERGED))
      PetscCall(FollowResidual(accuracy, j, standing));
  }
  const PetscInt end = request.last_chance || converged_end >= request.goal ? converged_end : harmless_end;

  PetscCall(CommitPurification(ritz, end));
  SpaceLock(space, end);
  PetscFunctionReturn(PETSC_SUCCESS);
}
