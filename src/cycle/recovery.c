#include "cycle/recovery.h"

/* A failure shows progress if its residual is below this share of the best so far. */
#define PROGRESS 0.8

/* Failures with no progress before giving up. Where residuals are measured, one comes every cycle. */
enum { PATIENCE = 5, PATIENCE_WHEN_MEASURING = 50 };

void RecoveryReset(Recovery *recovery)
{
  *recovery = (Recovery){.best_failure = PETSC_MAX_REAL};
}

PetscErrorCode Recover(Recovery *recovery, const Verdict *failure, const Restart *restart, Filter *filter,
                       NewStart *start, PetscBool *hopeless)
{
  const Space *space = restart->ritz->space;
  const PetscReal expected = failure->expected, found = failure->found;
  EPS eps = space->problem->eps;

  PetscFunctionBegin;
  PetscCall(PetscInfo(eps, "Expected a residual of %g, and found %g\n", (double)expected, (double)found));
  recovery->stalls = found < PROGRESS * recovery->best_failure ? 0 : recovery->stalls + 1;
  recovery->best_failure = PetscMin(recovery->best_failure, found);
  *hopeless =
      (PetscBool)(recovery->stalls > (MeasuresResiduals(restart) ? PATIENCE_WHEN_MEASURING : PATIENCE));
  if (*hopeless) {
    PetscCall(PetscInfo(eps, "The residual has stalled: the tolerance is below what rounding allows\n"));
  } else if (filter->degree) {
    *start = CorrectFilter(filter, expected, found, recovery->stalls);
  } else if (!MeasuresResiduals(restart) && (found > 2 * expected || recovery->stalls || space->exhausted)) {
    PetscCall(TightenInnerSolve(space->op->transform));
    *start = START_LEADING;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
