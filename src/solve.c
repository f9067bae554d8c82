/* The cycle loop. Algorithm 3.1 of Pollock and Scott is this loop with ArnoldiSteps and PaperRestart. */
#include "solver.h"

static PetscErrorCode Begin(Solver *s)
{
  PetscFunctionBegin;
  s->locked = s->parked = 0;
  s->gamma = 0.0;
  s->random_state = 0;
  s->search = (Search){.goal = PetscMax(1, s->eps->nev),
                       .best_failure = PETSC_MAX_REAL,
                       .rate_error = PETSC_MAX_REAL,
                       .last_error = 1.0};
  s->spectrum = (Spectrum){.lowest = PETSC_MAX_REAL, .highest = PETSC_MIN_REAL};
  s->filter = (Filter){.degree = 0};
  PetscCall(PetscMemzero(&s->history, sizeof(s->history)));
  PetscCall(PrepareOperator(s));
  LocateWantedEnd(s);
  PetscCall(PrepareBasis(s));
  PetscCall(ChooseLargestDegree(s));
  ChooseFirstRestart(s);
  PlanFirstSeed(s);
  PetscCall(StartFromInitialSpace(s));
  if (!s->count) s->eps->reason = EPS_DIVERGED_BREAKDOWN; /* the constraints leave no direction */
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Expand(Solver *s)
{
  PetscBool can_end = PETSC_FALSE;

  PetscFunctionBegin;
  while (s->size < s->count && s->count <= CycleEnd(s) && !can_end) {
    PetscCall(s->steps->advance(s));
    PetscCall(CycleCanEndEarly(s, &can_end));
  }
  if (s->problem.preconditioned) s->exhausted = (PetscBool)(s->size >= s->eps->n - s->eps->nds);
  else s->exhausted = (PetscBool)(s->size == s->count);
  if (s->restart->complete) PetscCall(s->restart->complete(s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Monitor(Solver *s)
{
  EPS eps = s->eps;
  PetscInt estimates =
      PetscMax(s->locked, MeasuresResiduals(s) ? PetscMin(s->search.measured, s->size) : s->projected);

  PetscFunctionBegin;
  for (; eps->trackall && estimates < s->size; estimates++) {
    PetscBool converged;

    PetscCall(s->steps->measure(s, estimates));
    PetscCall(LooksConverged(s, estimates, &converged));
  }
  PetscCall(EPSMonitor(eps, eps->its, eps->nconv, eps->eigr, eps->eigi, eps->errest, estimates));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Runs one phase of a cycle under its name in -log_view. */
#define PHASE(event, call)                                                                                   \
  do {                                                                                                       \
    PetscCall(PetscLogEventBegin(event, eps, 0, 0, 0));                                                      \
    PetscCall(call);                                                                                         \
    PetscCall(PetscLogEventEnd(event, eps, 0, 0, 0));                                                        \
  } while (0)

PetscErrorCode EPSSolve_KStepEx(EPS eps)
{
  Solver *s = (Solver *)eps->data;

  PetscFunctionBegin;
  eps->reason = EPS_CONVERGED_ITERATING;
  PetscCall(Begin(s));
  while (eps->reason == EPS_CONVERGED_ITERATING) {
    eps->its++;
    /* Take Krylov steps until the basis is full. */
    PHASE(KStepEx_Expand, Expand(s));
    /* Solve the small eigenproblem, with the wanted Ritz values first. */
    PHASE(KStepEx_Project, Project(s));
    /* Form the Ritz vectors that the restart keeps. */
    PHASE(KStepEx_Restart, s->restart->compress(s));
    /* Lock the pairs that have converged, and stop once they are surely the wanted ones. */
    PHASE(KStepEx_Test, TestConvergence(s));
    PetscCall(Monitor(s));
    /* Blend, or change course, to get the start of the next cycle. */
    if (!eps->reason) PHASE(KStepEx_Restart, PrepareNextCycle(s, s->locked - s->leading));
  }
  PetscCall(RestoreOperator(s));
  PetscCall(PublishSchurForm(s));
  PetscFunctionReturn(PETSC_SUCCESS);
}
