/* The cycle loop. Algorithm 3.1 of Pollock and Scott is this loop with ArnoldiSteps and PaperRestart. */
#include "cycle/solver.h"

PetscLogEvent KStepEx_Expand, KStepEx_Project, KStepEx_Restart, KStepEx_Test;

/* The basis of Krylov-Schur's iterations. Where ours is not stored, each pair takes two passes of its own,
   and a block of b takes up to b times the products. */
static PetscInt IterationLength(const Solver *s)
{
  EPS eps = s->problem->eps;
  const PetscInt ncv = PetscMax(eps->ncv, s->dimensions.chosen_ncv ? 0 : WideBasisSize(eps->nev) + 1);

  if (!IsAuto(s->options)) return 0;
  return s->dimensions.recomputes ? 2 * eps->nev * ncv : s->space.block * ncv;
}

static PetscErrorCode Begin(Solver *s)
{
  EPS eps = s->problem->eps;

  PetscFunctionBegin;
  PetscCall(TransformBegin(&s->transform, s->problem));
  PetscCall(BasisPrepare(&s->basis, s->options->fused, eps->nini));
  PetscCall(FilterBegin(&s->filter, &s->transform, s->options->degree));
  PencilBegin(&s->pencil, &s->transform);
  SpaceBegin(
      &s->space, &s->filter.direct,
      (PetscBool)(UsesPaperRule(s->options) || !s->options->fused || s->problem->chosen_orthogonalization));
  AccuracyBegin(&s->accuracy);
  SpectrumForget(&s->spectrum);
  RestartBegin(&s->restart);
  SearchBegin(&s->search,
              (SearchOptions){s->options->verify, IsAuto(s->options), s->options->miss_probability});
  PaceBegin(&s->pace);
  LimitBegin(&s->limit, eps->max_it, IterationLength(s));
  RecoveryBegin(&s->recovery);
  PetscCall(PrepareFirstCycle(s));
  if (!s->space.count) eps->reason = EPS_DIVERGED_BREAKDOWN; /* the constraints leave no direction */
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AssessRitzPairs(Solver *s)
{
  PetscFunctionBegin;
  PetscCall(FindRitzPairs(&s->ritz));
  PetscCall(CountReadyPairs(&s->accuracy, s->search.goal));
  PetscCall(SearchWatchRival(&s->search, s->restart.kind->other_end));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the steps so far already give every wanted pair, so that the rest of the cycle can be spared. */
static PetscErrorCode CycleCanEndEarly(Solver *s, PetscBool *can_end)
{
  Space *space = &s->space;

  PetscFunctionBegin;
  if (!s->tests_each_step || space->size < s->search.goal + 2 || space->count > CycleEnd(space))
    PetscFunctionReturn(PETSC_SUCCESS);
  SpaceNoteExhaustion(space, s->steps.kind->leaves_relation);
  if (!space->exhausted) PetscCall(AssessRitzPairs(s));
  *can_end = (PetscBool)(space->locked + s->accuracy.ready >= s->search.goal &&
                         s->search.rival.standing != RIVAL_OPEN);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Expand(Solver *s)
{
  Space *space = &s->space;
  PetscBool can_end = PETSC_FALSE;

  PetscFunctionBegin;
  StepsBeginCycle(&s->steps, &s->ritz, AllowedOverlap(&s->accuracy, s->search.goal));
  StepsSetJudge(&s->steps, (Judge){ValueSuffices, HasLost, &s->accuracy, s->limit.allowance});
  while (space->size < space->count && space->count <= CycleEnd(space) && !can_end) {
    PetscCall(s->steps.kind->advance(&s->steps, &s->ritz));
    PetscCall(CycleCanEndEarly(s, &can_end));
  }
  SpaceNoteExhaustion(space, s->steps.kind->leaves_relation);
  if (s->restart.kind->complete) PetscCall(s->restart.kind->complete(&s->restart));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Project(Solver *s)
{
  PetscFunctionBegin;
  SpaceTrackErrors(&s->space);
  if (s->problem->eps->its == 1 && !s->dimensions.recomputes) SearchInspectStart(&s->search);
  PetscCall(AssessRitzPairs(s));
  SpectrumTrack(&s->spectrum, &s->ritz, s->search.goal, s->problem->eps->tol);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Shrink(Solver *s)
{
  const Wishes wishes = {.goal = s->search.goal,
                         .ready = s->accuracy.ready,
                         .rival = s->search.rival.column,
                         .spare = SearchSpareColumns(&s->search),
                         .varied = s->pace.varied,
                         .complex_values = WantsComplexValues(&s->spectrum, s->transform.products)};
  PetscInt rival;

  PetscFunctionBegin;
  FilterCountCycle(&s->filter);
  PetscCall(RestartCompress(&s->restart, &wishes, &rival));
  SearchMoveRival(&s->search, rival);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Monitor(Solver *s)
{
  EPS eps = s->problem->eps;
  const PetscInt known =
      MeasuresResiduals(&s->restart) ? PetscMin(s->measured, s->space.size) : s->ritz.projected;
  PetscInt estimates = PetscMax(s->space.locked, known);

  PetscFunctionBegin;
  for (; eps->trackall && estimates < s->space.size; estimates++) {
    PetscBool converged;

    PetscCall(s->steps.kind->measure(&s->steps, &s->ritz, estimates));
    PetscCall(LooksConverged(&s->accuracy, estimates, &converged));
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

PetscErrorCode SolverRun(Solver *s)
{
  EPS eps = s->problem->eps;

  PetscFunctionBegin;
  eps->reason = EPS_CONVERGED_ITERATING;
  PetscCall(Begin(s));
  while (eps->reason == EPS_CONVERGED_ITERATING) {
    NewStart start = START_NONE;

    if (!s->limit.stretching) eps->its++;
    /* Take Krylov steps until the basis is full. */
    PHASE(KStepEx_Expand, Expand(s));
    /* Solve the small eigenproblem, with the wanted Ritz values first. */
    PHASE(KStepEx_Project, Project(s));
    /* Form the Ritz vectors that the restart keeps. */
    PHASE(KStepEx_Restart, Shrink(s));
    /* Lock the pairs that have converged, and stop once they are surely the wanted ones. */
    PHASE(KStepEx_Test, TestConvergence(s, &start));
    if (eps->reason || !s->limit.stretching) PetscCall(Monitor(s));
    /* Blend, or change course, to get the start of the next cycle. */
    if (!eps->reason) PHASE(KStepEx_Restart, PrepareNextCycle(s, start));
  }
  PetscCall(TransformEnd(&s->transform));
  PetscFunctionReturn(PETSC_SUCCESS);
}
