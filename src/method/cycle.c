/* This file runs the phases of a restarted Krylov cycle, which cycle.h lists. It also decides when to test
   for convergence between the steps of a cycle, so that the last cycle can end early. Op is the ST's
   operator, and H is its projection on the basis. */
#include "method/cycle.h"
#include "basis/massless.h"
#include "linalg/dense.h"
#include "method/growth.h"
#include "basis/start.h"
#include "basis/safe_shift.h"
#include "check/probe.h"

PetscLogEvent KStepEx_Expand, KStepEx_Project, KStepEx_Restart, KStepEx_Test;

/* The cost of a projected problem is negligible up to this order, or below this share of a step's cost. */
#define NEGLIGIBLE_ORDER 18
#define NEGLIGIBLE_SHARE 0.05

/* A relaxed inner tolerance is this share of what the residuals would allow, and never above the second
   value. */
#define RELAXATION_MARGIN 0.1
#define LOOSEST_INNER_TOLERANCE 1e-3

PetscErrorCode StartNewSpace(const Task *task, const RestartKind *kind)
{
  Space *space = task->space;
  /* The start is summed from at most this many columns: the wanted ones, and all up to the other end's. */
  const PetscInt wanted = PetscMax(space->block, PetscMax(task->goal, task->other_end + 1) - space->locked);
  const PetscInt given = task->start == START_GIVEN ? space->problem->eps->nini : space->size - space->locked;

  PetscFunctionBegin;
  RestartChoose(task->restart, kind);
  PetscCall(
      StartFromColumns(space, task->start == START_RANDOM ? 0 : PetscMin(given, wanted), TAKE_INTO_RANGE));
  AccuracyForget(task->accuracy);
  /* A deferred pair must reach the residual that its record asks for. That is 0 here, so the pair goes on
     until its estimate can fall no further. */
  if (task->start == START_WANTED_TO_ROUNDING) task->accuracy->records[space->locked].deferred = PETSC_TRUE;
  SpaceRecordStart(space);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether convergence may be tested between the steps of this cycle. Each test solves a projected problem, so
   it pays only if the steps are linear solves or the cycle may be the last. The residuals must come from an
   Arnoldi relation, and the user must have no selection function or special stopping test. */
static PetscBool MayTestWithinCycle(const Task *task)
{
  const Problem *problem = task->space->problem;

  if (problem->eps->arbitrary || problem->eps->stop != EPS_STOP_BASIC || !task->restart->kind->keeps_relation)
    return PETSC_FALSE;
  return (PetscBool)(problem->inverted || task->stage == STAGE_REFINING ||
                     (task->stage == STAGE_FINDING && task->rate->nearly_done));
}

/* Whether to test convergence after the step just taken. With no inversion, a cycle that may be tested is
   tested after each step. Under shift-and-invert that holds only while a test is negligible. Later a test
   waits for its schedule and, unless the matrix is tiny, until the steps since the last test have cost as
   much as a test. */
static PetscBool TestIsDue(const Task *task, const TestSchedule *schedule)
{
  const Space *space = task->space;
  const PetscReal order = (PetscReal)(space->size - space->locked);
  const PetscReal steps_since_test = (PetscReal)(space->size - schedule->size);
  const PetscReal test_cost = CostOfProjectedProblem(task->costs, order);
  const PetscReal step_cost = CostOfPlainStep(task->costs, task->goal);

  if (!MayTestWithinCycle(task)) return PETSC_FALSE;
  /* The cycle cannot end yet if the restart, which drops a block, would drop a wanted pair. */
  if (space->size <= PetscMax(task->goal, space->locked + 1) + space->block) return PETSC_FALSE;
  if (!space->problem->inverted || order <= NEGLIGIBLE_ORDER || test_cost < NEGLIGIBLE_SHARE * step_cost)
    return PETSC_TRUE;
  return (PetscBool)(space->size >= schedule->next &&
                     (space->problem->eps->n < TINY_ORDER || steps_since_test * step_cost >= test_cost));
}

/* Loosens the tolerance of an iterative ST, until the cycle ends, in inverse proportion to the largest
   relative residual, among the wanted pairs and the next one. This is the relaxation of inexact Krylov
   methods: a Ritz vector gives a late step a weight about as small as its residual, so the error of that
   step's solve matters little. */
static void RelaxInnerSolves(const Task *task)
{
  InnerSolve *inner = &task->space->op->transform->inner;
  PetscReal slowest = PETSC_MACHINE_EPSILON;

  for (PetscInt j = task->space->locked; j <= task->goal && j < task->space->size; j++)
    slowest = PetscMax(slowest, PairResidual(task->ritz, j) / Modulus(task->ritz, j));
  InnerLoosen(inner, PetscMin(RELAXATION_MARGIN * inner->accuracy / slowest, LOOSEST_INNER_TOLERANCE));
}

/* Solves the projected problem in mid-cycle, and sets *can_end if all wanted pairs look converged. The cycle
   also ends if the shift has failed, or lies so near an eigenvalue that rounding drowns other pairs and the
   shift must move. This also schedules the next test. While the wanted pairs are sought, it relaxes the inner
   solves and updates the progress line. */
static PetscErrorCode CanEndEarly(const Task *task, TestSchedule *schedule, PetscBool *can_end)
{
  Space *space = task->space;
  const PetscBool finding = (PetscBool)(task->stage == STAGE_FINDING);

  PetscFunctionBegin;
  SpaceTrackNorm(space);
  PetscCall(FindRitzPairs(task->ritz));
  PetscCall(CountReadyPairs(task->accuracy, task->goal));
  ScheduleNextTest(schedule, space->size, space->block, SlowestError(task) / space->problem->eps->tol);
  *can_end = (PetscBool)(space->locked + task->accuracy->ready >= PetscMax(task->goal, space->locked + 1) ||
                         space->op->transform->state == SHIFT_FAILED ||
                         (finding && ShiftMustMove(task->ritz, task->goal)));
  if (finding) {
    if (space->problem->inverted) RelaxInnerSolves(task);
    ShowConvergence(space->locked + task->accuracy->ready, task->goal);
    ShowError(SlowestError(task), space->problem->eps->tol);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GrowSpace(Restart *restart, PetscReal allowed_overlap, StepTest *test, void *context)
{
  Steps *steps = restart->steps;
  Space *space = steps->space;
  PetscBool can_end = PETSC_FALSE;

  PetscFunctionBegin;
  StepsBeginCycle(steps, restart->ritz, allowed_overlap);
  while (space->size < space->count && space->count <= CycleEnd(space) && !can_end) {
    PetscCall(steps->kind->advance(steps, restart->ritz));
    PetscCall(KeepMasslessEntriesInRange(space));
    SpaceCheckExhaustion(space, steps->kind->leaves_relation);
    PetscCall(test(context, &can_end));
  }
  InnerLoosen(&space->op->transform->inner, /*accuracy=*/0.0); /* undoes any relaxation */
  SpaceCheckExhaustion(space, steps->kind->leaves_relation);
  if (restart->kind->complete) PetscCall(restart->kind->complete(restart));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The context of TestAfterStep(), for a cycle whose operator is Op itself. */
typedef struct {
  const Task *task;
  PetscInt64 products; /* the count of products before the cycle */
  TestSchedule schedule;
} CycleState;

/* Ends the cycle if a search for missed eigenvalues has used up its work (task->share) and has at least two
   blocks to project, or if CanEndEarly() says so. Otherwise a full basis (count > CycleEnd()) may be widened,
   so that the cycle goes on. That happens only to a basis of the default size under shift-and-invert, where a
   restart would cost further solves. Outside a search, task->share is huge. */
static PetscErrorCode TestAfterStep(void *context, PetscBool *can_end)
{
  CycleState *cycle = (CycleState *)context;
  const Task *task = cycle->task;
  const Space *space = task->space;

  PetscFunctionBegin;
  *can_end = (PetscBool)((PetscReal)(Products(space) - cycle->products) >= task->share &&
                         space->size >= space->locked + 2 * space->block);
  if (!*can_end && !space->exhausted && TestIsDue(task, &cycle->schedule))
    PetscCall(CanEndEarly(task, &cycle->schedule, can_end));
  if (!*can_end && space->count > CycleEnd(space) && MayTestWithinCycle(task)) PetscCall(ExtendCycle(task));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes the steps of a cycle with Op. Refinement allows them no loss of orthogonality. *projected says that a
   test after the last step has already solved the final projected problem. That holds only for blocks: a
   single vector gets its second Gram-Schmidt pass after the test, which changes H. */
static PetscErrorCode GrowSpaceWithTests(const Task *task, PetscBool *projected)
{
  Space *space = task->space;
  const PetscReal allowed_overlap =
      task->stage == STAGE_REFINING ? 0.0 : AllowedOverlap(task->accuracy, task->goal);
  CycleState cycle = {.task = task, .products = Products(space)};

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(KStepEx_Expand, space->problem->eps, 0, 0, 0));
  PetscCall(GrowSpace(task->restart, allowed_overlap, TestAfterStep, &cycle));
  SpaceTrackErrors(space);
  PetscCall(PetscLogEventEnd(KStepEx_Expand, space->problem->eps, 0, 0, 0));
  *projected = (PetscBool)(space->block > 1 && cycle.schedule.size == space->size);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the steps have met an invariant subspace short of the whole space: some column of H is negligible
   below its diagonal. The pairs in such a subspace converge at once, but they need not be the wanted ones,
   since the start vector may have lacked those. The columns of the start block are compared with the norm of
   Op, and later ones with their own norm. */
static PetscBool HasBrokenDown(const Space *space)
{
  const PetscInt last = space->count > space->size ? space->size : space->size - space->block;

  for (PetscInt j = space->locked; j < last && !space->exhausted; j++) {
    const PetscReal scale =
        j < space->locked + space->block ? space->norm : Norm(&H(0, j), space->count, /*stride=*/1);

    if (Norm(&H(j + 1, j), space->count - j - 1, /*stride=*/1) <= PETSC_SQRT_MACHINE_EPSILON * scale)
      return PETSC_TRUE;
  }
  return PETSC_FALSE;
}

/* ExtractRitzPairs(), where the projected problem is already solved if `projected` is set. The signs of a
   missed eigenvalue are a close rival at the other end of the spectrum that the restart cannot follow, and a
   breakdown in the first cycle (eps->its is 0). Two-pass Lanczos (`recomputes`) is not tested for a
   breakdown, since it leaves no Arnoldi relation in H. */
static PetscErrorCode AssessRitzPairs(const Task *task, PetscBool projected, Proposal *proposal)
{
  const Space *space = task->space;
  EPS eps = space->problem->eps;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(KStepEx_Project, eps, 0, 0, 0));
  if (!projected) PetscCall(FindRitzPairs(task->ritz));
  PetscCall(CountReadyPairs(task->accuracy, task->goal));
  PetscCall(
      FindOtherEnd(task->ritz, task->spectrum, task->restart->kind->ends, task->goal, &proposal->other_end));
  SpectrumTrack(task->spectrum, task->ritz, task->goal, eps->tol);
  proposal->suspicious = (PetscBool)(proposal->other_end.standing == OTHER_END_UNWATCHED ||
                                     (!eps->its && !task->dimensions->recomputes && HasBrokenDown(space)));
  PetscCall(PetscLogEventEnd(KStepEx_Project, eps, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TakeKrylovSteps(const Task *task)
{
  PetscBool projected;

  return GrowSpaceWithTests(task, &projected);
}

PetscErrorCode ExtractRitzPairs(const Task *task, Proposal *proposal)
{
  return AssessRitzPairs(task, /*projected=*/PETSC_FALSE, proposal);
}

PetscErrorCode KrylovCycle(const Task *task, const RestartKind *kind, Proposal *proposal)
{
  const Space *space = task->space;
  PetscBool projected;

  PetscFunctionBegin;
  if (task->start) PetscCall(StartNewSpace(task, kind));
  else if (task->restart->kind != kind) RestartChoose(task->restart, kind);
  else if (kind->resume) PetscCall(kind->resume(task->restart, task->measured));
  if (space->count == space->size) PetscFunctionReturn(PETSC_SUCCESS); /* no direction is left */
  PetscCall(GrowSpaceWithTests(task, &projected));
  PetscCall(AssessRitzPairs(task, projected, proposal));

  /* Beside its recurrence, the probe needs two blocks to couple the kept Ritz vectors to its operator. */
  const PetscInt probe_columns = ProbeFollows(task, proposal) ? RECURRENCE_COLUMNS + 2 * space->block : 0;
  const KeepRequest request = {.goal = task->goal,
                               .ready = task->accuracy->ready,
                               .other_end = proposal->other_end.column,
                               .probe_columns = probe_columns,
                               .vary_keep = task->rate->varied,
                               .complex_values = WantsComplexValues(task->spectrum, Products(space))};

  PetscCall(PetscLogEventBegin(KStepEx_Restart, space->problem->eps, 0, 0, 0));
  PetscCall(RestartCompress(task->restart, &request, &proposal->other_end.column));
  PetscCall(PetscLogEventEnd(KStepEx_Restart, space->problem->eps, 0, 0, 0));
  proposal->ran = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}
