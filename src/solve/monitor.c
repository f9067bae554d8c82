/* This file tells SLEPc's monitors and the progress line how a solve goes. Most methods lock their pairs
   together at the end, so here a pair counts as converged as soon as its estimated error meets the
   tolerance. */
#include "linalg/dense.h"
#include "solve/solver.h"

/* A value that has moved by more than this many tolerances is another one. */
#define SAME_VALUE 10

/* Counts the locked pairs, and the leading wanted ones that look converged. A conjugate pair counts whole or
   not at all. Only the locked pairs count after the first stage of the solve, or if a new start is about to
   drop the others. */
static PetscInt CountConverged(const Solver *s)
{
  const PetscInt known = PetscMin(s->estimates, s->space.size);
  const PetscInt ready = s->space.locked + s->accuracy.ready;
  PetscInt count = s->space.locked;

  if (s->stage != STAGE_FINDING || s->start) return count;
  while (count < PetscMin(s->goal, known) && !s->ritz.form.keys[count].outside_region &&
         (count < ready || s->accuracy.errors[count] < s->problem->eps->tol))
    count += PairWidth(&s->ritz, count);
  return count;
}

void ShowCycle(const Solver *s, PetscBool checks)
{
  if (!SelectedProgressLine()) return;
  if (s->stage == STAGE_FINDING) ShowConvergence(CountConverged(s), s->goal);
  if (s->stage != STAGE_CHECKING)
    ShowError(LargestError(&s->accuracy, PetscMin(s->goal, PetscMin(s->estimates, s->space.size))),
              s->problem->eps->tol);
  ShowPhase(checks || s->stage == STAGE_CHECKING ? PHASE_CHECK : PHASE_ITERATION);
}

/* The Ritz value in column j. It is a value of the ST's operator, and is not transformed back. */
static PetscComplex ValueOf(const Solver *s, PetscInt j)
{
  return JoinParts(s->ritz.form.re[j], s->ritz.form.im[j]);
}

/* How many of the first `converged` columns to report as converged. A monitor may take a value only when it
   is first reported. So if a column holds another value than it did then, the count falls back to that
   column, and the monitor takes the new value when the count rises again. */
static PetscInt CountStanding(const Solver *s, PetscInt converged)
{
  const PetscReal tolerance = SAME_VALUE * s->problem->eps->tol;

  for (PetscInt j = 0; j < PetscMin(converged, s->reported.count); j++)
    if (PetscAbsComplex(ValueOf(s, j) - s->reported.values[j]) >
        tolerance * Modulus(&s->ritz, j) + StagnationLevel(&s->space))
      return SplitsPair(&s->ritz, j) ? j - 1 : j;
  return converged;
}

PetscErrorCode CallMonitors(Solver *s, PetscInt converged, PetscInt estimates)
{
  EPS eps = s->problem->eps;
  Reported *reported = &s->reported;

  PetscFunctionBegin;
  if (!eps->numbermonitors) PetscFunctionReturn(PETSC_SUCCESS);
  if (converged > reported->count) PetscCall(RESIZE(reported->values, reported->count, converged));
  for (PetscInt j = reported->count; j < converged; j++) reported->values[j] = ValueOf(s, j);
  reported->count = converged;
  EraseProgressLine();
  PetscCall(EPSMonitor(eps, eps->its, converged, eps->eigr, eps->eigi, eps->errest, estimates));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReportCycle(Solver *s)
{
  EPS eps = s->problem->eps;

  PetscFunctionBegin;
  /* A last iteration that is stretched over several cycles is reported once, at the end. eps->reason is set
     only in that last call. */
  if (!eps->numbermonitors || !s->estimates || (s->limit.stretching && !eps->reason))
    PetscFunctionReturn(PETSC_SUCCESS);

  /* The last wanted pair counts only once it is locked. A monitor may take a full count for the end of the
     solve, and -eps_monitor would fall silent during a method's own check. */
  const PetscBool last_is_pair = SplitsPair(&s->ritz, PetscMin(s->goal, s->estimates) - 1);
  const PetscInt all_but_last = s->goal - (last_is_pair ? 2 : 1);
  const PetscInt early = eps->reason ? 0 : PetscMin(CountConverged(s), all_but_last);
  /* The counts stay within ncv, by which programs size their arrays. */
  const PetscInt converged = PetscMin(PetscMax(s->space.locked, early), PetscMax(eps->ncv, s->goal));
  const PetscInt estimates = PetscMax(converged, PetscMin(s->estimates, eps->ncv));
  const PetscInt standing = CountStanding(s, converged);

  PetscCall(CallMonitors(s, standing, estimates));
  if (eps->reason && standing < converged) PetscCall(CallMonitors(s, converged, estimates));
  PetscFunctionReturn(PETSC_SUCCESS);
}
