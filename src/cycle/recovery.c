#include "cycle/recovery.h"
#include "cycle/target.h"
#include "space/noise.h"

/* A failure shows progress if its residual is below this share of the best so far. */
#define PROGRESS 0.8

/* Failures with no progress before giving up. Where residuals are measured, one comes every cycle. */
enum { PATIENCE = 5, PATIENCE_WHEN_MEASURING = 50 };

void RecoveryBegin(Recovery *recovery)
{
  recovery->locked_are_coarse = PETSC_FALSE;
  RecoveryReset(recovery);
}

void RecoveryReset(Recovery *recovery)
{
  recovery->stalls = recovery->idle_cycles = 0;
  recovery->best_failure = recovery->best_error = PETSC_MAX_REAL;
}

/* The causes that lie in Op itself: a shift next to an eigenvalue, and solves that are not accurate. */
static PetscErrorCode MendOperator(Recovery *recovery, const Verdict *failure, PetscInt goal, NewStart *start)
{
  Ritz *ritz = recovery->accuracy->ritz;
  InnerSolve *inner = &ritz->space->op->transform->inner;

  PetscFunctionBegin;
  PetscCall(ReviewShift(ritz, goal, PETSC_TRUE, start));
  if (*start) PetscFunctionReturn(PETSC_SUCCESS);
  if (InnerCanTighten(inner)) {
    InnerTighten(inner, failure->excess);
    SpaceForgetNoise(ritz->space);
    recovery->locked_are_coarse = (PetscBool)(ritz->space->locked > 0);
    *start = START_WANTED;
  } else if (recovery->locked_are_coarse && recovery->stalls > 1) {
    *start = START_OVER; /* what is left may be inherited from them */
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Recover(Recovery *recovery, const Verdict *failure, PetscInt goal, NewStart *start)
{
  Accuracy *accuracy = recovery->accuracy;
  const Space *space = accuracy->ritz->space;
  InnerSolve *inner = &space->op->transform->inner;
  const PetscReal expected = failure->expected, found = failure->found;
  const PetscBool measures = MeasuresResiduals(accuracy->restart);
  const PetscBool explained =
      (PetscBool)(found <= 2 * expected && expected > MEASURED_FLOOR * NoiseLevel(space));

  PetscFunctionBegin;
  PetscCall(PetscInfo(space->problem->eps, "Expected a residual of %g and found %g, %g times the tolerance\n",
                      (double)expected, (double)found, (double)failure->excess));
  recovery->stalls = found < PROGRESS * recovery->best_failure ? 0 : recovery->stalls + 1;
  recovery->best_failure = PetscMin(recovery->best_failure, found);
  if (failure->outcome == VERDICT_INFINITE ||
      recovery->stalls > (measures ? PATIENCE_WHEN_MEASURING : PATIENCE)) {
    *start = START_NEVER;
  } else if (failure->outcome == VERDICT_INHERITED && !accuracy->exacting) {
    PetscCall(ReviewShift(accuracy->ritz, goal, PETSC_TRUE, start));
    if (!*start) AccuracyBeExacting(accuracy);
    if (!*start && InnerCanTighten(inner)) InnerTighten(inner, failure->excess);
    *start = START_OVER;
  } else if (recovery->filter->degree) {
    *start = CorrectFilter(recovery->filter, expected, found, recovery->stalls);
  } else if (!explained || recovery->stalls || space->exhausted) {
    PetscCall(MendOperator(recovery, failure, goal, start));
    /* What is left is the error that the relation has gathered, which a fresh one will not have. */
    if (!*start && !measures) *start = recovery->stalls ? START_LEADING : START_WANTED;
  }
  if (*start || recovery->stalls) AccuracyNoteRetry(accuracy);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RecoveryInspectStart(const Recovery *recovery)
{
  PetscFunctionBegin;
  if (recovery->best_failure < PETSC_MAX_REAL)
    PetscCall(MeasureNoiseAtRandom(recovery->accuracy->ritz->space));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WatchForNoise(Recovery *recovery, PetscReal error)
{
  const RestartKind *restart = recovery->accuracy->restart->kind;
  Space *space = recovery->accuracy->ritz->space;

  PetscFunctionBegin;
  if (space->locked == space->size) PetscFunctionReturn(PETSC_SUCCESS);
  recovery->idle_cycles = error < recovery->best_error ? 0 : recovery->idle_cycles + 1;
  recovery->best_error = PetscMin(recovery->best_error, error);
  if (recovery->idle_cycles < restart->patience || space->count >= space->basis->columns - space->parking)
    PetscFunctionReturn(PETSC_SUCCESS);
  recovery->idle_cycles = 0;
  if (restart->keeps_relation) {
    PetscCall(MeasureNoiseOfRelation(space, space->locked));
  } else {
    if (!space->noise_is_known) PetscCall(MeasureNoise(space, space->locked));
    AccuracyNoteRetry(recovery->accuracy);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
