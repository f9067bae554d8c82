#include "converge/lock.h"
#include "converge/rank.h"
#include "linalg/dense.h"

/* A larger tangent would mix the errors of the two vectors. */
#define LARGEST_TANGENT 0.01

PetscErrorCode DecoupleFromLocked(Ritz *ritz, PetscBool *rotated)
{
  const Space *space = ritz->space;
  Basis *basis = space->basis;
  const PetscInt j = space->locked;
  const PetscReal coupling = Norm(&T(0, j), j, 1);
  PetscReal removed = 0.0;
  PetscBool harmless;

  PetscFunctionBegin;
  *rotated = PETSC_FALSE;
  if (!space->problem->hermitian || !space->problem->shifted || !space->op->faithful ||
      ritz->residual[j] > 2 * coupling || coupling <= 4 * RoundingLevel(space))
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MeetsTolerance(ritz, j, 2 * coupling, NULL, &harmless));
  if (harmless) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ClearMix(basis, 0, j + 1));
  for (PetscInt i = 0; i <= j; i++) MIX(i, i) = 1.0;
  for (PetscInt i = 0; i < j; i++) {
    if (PetscAbsScalar(T(i, j)) >= LARGEST_TANGENT * PetscAbsScalar(T(j, j) - T(i, i))) continue;
    const PetscScalar tangent = T(i, j) / (T(j, j) - T(i, i));
    const PetscReal cosine = 1 / SlepcAbs(1.0, PetscAbsScalar(tangent));

    for (PetscInt k = 0; k <= j; k++) {
      const PetscScalar locked_part = MIX(k, i);

      MIX(k, i) = cosine * (locked_part - PetscConj(tangent) * MIX(k, j));
      MIX(k, j) = cosine * (MIX(k, j) + tangent * locked_part);
    }
    removed = SlepcAbs(removed, PetscAbsScalar(T(i, j)));
  }
  *rotated = (PetscBool)(removed >= coupling / 2);
  if (*rotated) PetscCall(Combine(basis, 0, j + 1, 0, j + 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool IsNeeded(const Space *space, const LockRequest *request, PetscInt j)
{
  return (PetscBool)(j < request->goal || (request->replacing && j == space->locked));
}

/* Whether a pair that the solve does not need is worth a look. */
static PetscBool TakesSurplus(const Accuracy *accuracy, const LockRequest *request)
{
  if (request->replacing) return PETSC_FALSE;
  return (PetscBool)(accuracy->ritz->space->exhausted ||
                     (!MeasuresResiduals(accuracy->restart) && !request->has_rival));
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
    const PetscBool needed = IsNeeded(space, &request, j);
    PetscBool converged, harmless = PETSC_FALSE;

    if (!needed && !TakesSurplus(accuracy, &request)) break;
    if (measure && space->count - space->size == space->block) break;
    if (measure) PetscCall(steps->kind->measure(steps, ritz, report->measured++));
    PetscCall(LooksConverged(accuracy, j, &converged));
    if (ritz->keys[j].outside_region) converged = PETSC_FALSE;
    if (converged && request.replacing) PetscCall(Displaces(ritz, j, &converged));
    if (converged && j == harmless_end) PetscCall(HarmlessToLock(ritz, j, goal, &harmless));
    if (converged && (harmless || may_complete)) PetscCall(Confirm(accuracy, j, goal, needed, &report->last));
    converged = (PetscBool)(converged && (harmless || may_complete) && report->last.converged);
    if (converged && harmless) PetscCall(HarmlessToLock(ritz, j, goal, &harmless)); /* as measured */

    if (converged) converged_end += PairWidth(ritz, j);
    if (converged && harmless) harmless_end = converged_end;
    else if (measure && accuracy->restart->kind->follows_residuals &&
             converged_end < goal + (request.replacing && !converged))
      PetscCall(steps->kind->append_residual(steps, j));
  }
  SpaceLock(space, request.last_chance || converged_end >= goal ? converged_end : harmless_end);
  PetscFunctionReturn(PETSC_SUCCESS);
}
