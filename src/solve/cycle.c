/* One cycle. Algorithm 3.1 of Pollock and Scott is a loop over it, with ArnoldiSteps and PaperRestart. */
#include "verify/probe.h"
#include "solve/solver.h"
#include "solve/target.h"
#include "linalg/dense.h"

PetscLogEvent KStepEx_Expand, KStepEx_Project, KStepEx_Restart, KStepEx_Test;

/* Where a probe can watch the other end of the spectrum, the cycles need not wait for it. */
static PetscErrorCode AssessRitzPairs(Solver *s)
{
  PetscFunctionBegin;
  PetscCall(FindRitzPairs(&s->ritz));
  PetscCall(CountReadyPairs(&s->accuracy, s->goal));
  PetscCall(FindOtherEnd(&s->ritz, &s->spectrum, s->restart.kind->ends, s->goal, &s->other_end));
  if (s->other_end.standing == OTHER_END_UNWATCHED) s->check.suspicious = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool TestIsDue(const Solver *s)
{
  const Space *space = &s->space;

  if (!s->tests_each_step || space->size < PetscMax(s->goal, space->locked + 1) + 2) return PETSC_FALSE;
  /* The small eigenproblem costs about 50 m^3 operations, which up to here is lost in the cost of a solve. */
  const double order = (double)(space->size - space->locked);

  return (PetscBool)(!s->problem->inverted ||
                     order * order * order <= (double)PetscMax(s->problem->eps->n, 16 * TINY_ORDER) ||
                     space->size >= s->forecast.next);
}

/* An error in a late solve enters a pair only with the small weight that the pair gives that step. */
static void RelaxSolves(Solver *s)
{
  const PetscReal margin = 0.1, loosest = 1e-3;
  InnerSolve *inner = &s->transform.inner;
  PetscReal slowest = PETSC_MACHINE_EPSILON;

  for (PetscInt j = s->space.locked; j <= s->goal && j < s->space.size; j++)
    slowest = PetscMax(slowest, PairResidual(&s->ritz, j) / Modulus(&s->ritz, j));
  if (s->stage == STAGE_FINDING) InnerLoosen(inner, PetscMin(margin * inner->accuracy / slowest, loosest));
}

/* Whether the steps so far already give every wanted pair, so that the rest of the cycle can be spared. A
   pair is also worth a look when rounding drowns it: the shift may have to move. */
static PetscErrorCode CycleCanEndEarly(Solver *s, PetscBool *can_end)
{
  Space *space = &s->space;

  PetscFunctionBegin;
  *can_end = (PetscBool)(s->last_product && s->transform.products >= s->last_product &&
                         space->size >= space->locked + 2 * space->block);
  SpaceNoteExhaustion(space, s->steps.kind->leaves_relation);
  if (*can_end || space->exhausted || !TestIsDue(s)) PetscFunctionReturn(PETSC_SUCCESS);
  SpaceTrackNorm(space);
  PetscCall(AssessRitzPairs(s));
  ForecastUpdate(&s->forecast, space->size, space->block, SlowestError(s) / s->problem->eps->tol);
  *can_end = (PetscBool)(space->locked + s->accuracy.ready >= PetscMax(s->goal, space->locked + 1) ||
                         s->transform.state == SHIFT_FAILED ||
                         (s->stage == STAGE_FINDING && ShiftIsHopeless(&s->ritz, s->goal)));
  if (s->problem->inverted) RelaxSolves(s);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Expand(Solver *s)
{
  Space *space = &s->space;
  PetscBool can_end = PETSC_FALSE;

  PetscFunctionBegin;
  StepsBeginCycle(&s->steps, &s->ritz,
                  s->stage == STAGE_MENDING ? 0.0 : AllowedOverlap(&s->accuracy, s->goal));
  s->forecast = (Forecast){0};
  StepsSetJudge(&s->steps, (Judge){ValueSuffices, HasLost, &s->accuracy, s->limit.allowance});
  while (space->size < space->count && space->count <= CycleEnd(space) && !can_end) {
    PetscCall(s->steps.kind->advance(&s->steps, &s->ritz));
    PetscCall(CycleCanEndEarly(s, &can_end));
    if (!can_end && space->count > CycleEnd(space)) PetscCall(ExtendCycle(s));
  }
  InnerLoosen(&s->transform.inner, 0.0);
  SpaceNoteExhaustion(space, s->steps.kind->leaves_relation);
  if (s->restart.kind->complete) PetscCall(s->restart.kind->complete(&s->restart));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An invariant subspace is no proof of having the wanted values: the start vector may have lacked them. */
static PetscBool HasBrokenDown(const Space *space)
{
  const PetscInt last = space->count > space->size ? space->size : space->size - space->block;

  for (PetscInt j = space->locked; j < last && !space->exhausted; j++) {
    const PetscReal scale = j < space->locked + space->block ? space->norm : Norm(&H(0, j), space->count, 1);

    if (Norm(&H(j + 1, j), space->count - j - 1, 1) <= PETSC_SQRT_MACHINE_EPSILON * scale) return PETSC_TRUE;
  }
  return PETSC_FALSE;
}

static PetscErrorCode Project(Solver *s)
{
  PetscFunctionBegin;
  SpaceTrackErrors(&s->space);
  if (s->problem->eps->its == 1 && !s->dimensions.recomputes && HasBrokenDown(&s->space))
    s->check.suspicious = PETSC_TRUE;
  /* A test after the last step of a block has found them already. */
  if (s->space.block == 1 || s->forecast.size != s->space.size) PetscCall(AssessRitzPairs(s));
  SpectrumTrack(&s->spectrum, &s->ritz, s->goal, s->problem->eps->tol);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool ProbeFollows(const Solver *s)
{
  return (PetscBool)(s->stage == STAGE_FINDING && s->problem->hermitian &&
                     (CheckIsDue(s) ||
                      (s->other_end.standing == OTHER_END_OPEN && s->options->miss_probability < 1)));
}

static PetscErrorCode Shrink(Solver *s)
{
  const Wishes wishes = {.goal = s->goal,
                         .ready = s->accuracy.ready,
                         .other_end = s->other_end.column,
                         .spare = ProbeFollows(s) ? ProbeColumns(&s->space) + 2 * s->space.block - 1 : 0,
                         .varied = s->pace.varied,
                         .complex_values = WantsComplexValues(&s->spectrum, s->transform.products)};

  PetscFunctionBegin;
  PetscCall(RestartCompress(&s->restart, &wishes, &s->other_end.column));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A probe takes the locked vectors to be exact, which a loose pair beyond the goal is not. */
static PetscErrorCode Lock(Solver *s, PetscBool last_chance)
{
  const PetscBool threshold = (PetscBool)(s->problem->eps->stop != EPS_STOP_BASIC);
  const LockRequest request = {.goal = s->goal,
                               .replacing = (PetscBool)(s->stage == STAGE_CHECKING),
                               .surplus = (PetscBool)(s->stage == STAGE_FINDING &&
                                                      s->other_end.column == NO_COLUMN &&
                                                      (threshold || !ProbeFollows(s))),
                               .last_chance = last_chance};

  return LockConverged(&s->accuracy, request, &s->measured);
}

/* The end of the columns whose residual is known. */
static PetscInt KnownColumns(const Solver *s)
{
  return MeasuresResiduals(&s->restart) ? PetscMin(s->measured, s->space.size) : s->space.size;
}

/* While pairs are being found, the goal follows a test that has its own idea of how many. */
static PetscErrorCode AskStoppingTest(Solver *s, EPSConvergedReason *reason)
{
  EPS eps = s->problem->eps;
  const PetscInt next = s->space.locked;
  PetscReal uncertainty = PETSC_MAX_REAL;

  PetscFunctionBegin;
  if (CompatStopsAtThreshold(eps) &&
      next < (MeasuresResiduals(&s->restart) ? KnownColumns(s) : s->ritz.projected)) {
    const PetscReal stretch = s->problem->inverted ? 1 / PetscSqr(Modulus(&s->ritz, next)) : 1.0;

    uncertainty = stretch * PairResidual(&s->ritz, next) / OTHER_END_WEIGHT;
  }
  PetscCall(CompatInformThresholdTest(eps, uncertainty, next, s->space.exhausted ? s->space.size : next + 1));
  PetscCall(eps->stopping(eps, eps->its, eps->max_it, next, eps->nev, reason, eps->stoppingctx));
  if (s->stage != STAGE_FINDING || eps->stop == EPS_STOP_BASIC) PetscFunctionReturn(PETSC_SUCCESS);
  s->goal = *reason == EPS_CONVERGED_TOL ? next : PetscMax(s->goal, next + 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DecideWhetherToHalt(Solver *s)
{
  EPS eps = s->problem->eps;
  EPSConvergedReason reason = EPS_CONVERGED_TOL;

  PetscFunctionBegin;
  if (s->stage == STAGE_FINDING || eps->stop == EPS_STOP_USER) PetscCall(AskStoppingTest(s, &reason));
  if (reason == EPS_CONVERGED_TOL) reason = EPS_CONVERGED_ITERATING;
  if (!reason && s->stage != STAGE_FINDING && eps->its >= eps->max_it) reason = EPS_DIVERGED_ITS;
  if (reason == EPS_DIVERGED_ITS && LimitStretch(&s->limit, s->transform.products))
    reason = EPS_CONVERGED_ITERATING;
  if (!reason && s->space.exhausted && !s->start && s->space.locked < s->goal &&
      s->space.locked == s->ritz.leading)
    reason = EPS_DIVERGED_BREAKDOWN; /* the space holds no more wanted pairs */
  s->halt = reason;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Plateaus grow with the length of a run, and a fresh start that mends a pair meets the whole solve's. */
static PetscInt64 LeastWait(const Solver *s)
{
  return s->stage == STAGE_MENDING && s->restart.kind->keeps_relation ? s->transform.products / 8 : 0;
}

static PetscErrorCode Test(Solver *s)
{
  EPS eps = s->problem->eps;
  PetscBool moved = PETSC_FALSE;

  PetscFunctionBegin;
  s->measured = s->space.locked;
  if (s->stage == STAGE_FINDING || (s->stage == STAGE_MENDING && !s->space.locked))
    PetscCall(ReviewShift(&s->ritz, s->goal, PETSC_FALSE, &moved));
  if (moved) {
    LimitAllowChecks(&s->limit, s->transform.products);
    StartOver(s, 0);
  } else if (s->transform.state != SHIFT_FAILED) {
    PetscCall(Lock(s, PETSC_FALSE));
    if (s->space.locked == s->ritz.leading)
      PetscCall(WatchForRest(&s->accuracy, PetscMin(PetscMax(s->goal, s->space.locked + 1), KnownColumns(s)),
                             LeastWait(s)));
  }
  eps->nconv = s->space.locked;
  PetscCall(DecideWhetherToHalt(s));
  if (s->transform.state == SHIFT_FAILED) s->halt = EPS_DIVERGED_BREAKDOWN;
  else if (s->halt && s->stage == STAGE_FINDING && !moved) PetscCall(Lock(s, PETSC_TRUE));

  s->estimates =
      PetscMax(s->space.locked, MeasuresResiduals(&s->restart) ? KnownColumns(s) : s->ritz.projected);
  for (; eps->trackall && s->estimates < s->space.size; s->estimates++) {
    PetscBool converged;

    PetscCall(s->steps.kind->measure(&s->steps, &s->ritz, s->estimates));
    PetscCall(LooksConverged(&s->accuracy, s->estimates, &converged));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestChained(Solver *s)
{
  PetscFunctionBegin;
  s->problem->eps->nconv = s->space.locked;
  PetscCall(DecideWhetherToHalt(s));
  if (s->halt && s->stage == STAGE_FINDING) PetscCall(SalvageChain(s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Programs size their arrays by ncv. */
PetscErrorCode ReportCycle(Solver *s)
{
  EPS eps = s->problem->eps;
  const PetscInt converged = PetscMin(s->space.locked, PetscMax(eps->ncv, s->goal));

  PetscFunctionBegin;
  if (s->estimates && (eps->reason || !s->limit.stretching))
    PetscCall(EPSMonitor(eps, eps->its, converged, eps->eigr, eps->eigi, eps->errest,
                         PetscMax(converged, PetscMin(s->estimates, eps->ncv))));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Runs one phase of a cycle under its name in -log_view. */
#define PHASE(event, call)                                                                                   \
  do {                                                                                                       \
    PetscCall(PetscLogEventBegin(event, eps, 0, 0, 0));                                                      \
    PetscCall(call);                                                                                         \
    PetscCall(PetscLogEventEnd(event, eps, 0, 0, 0));                                                        \
  } while (0)

PetscErrorCode RunCycle(Solver *s)
{
  EPS eps = s->problem->eps;

  PetscFunctionBegin;
  PetscCall(ReportCycle(s));
  s->estimates = 0;
  /* Blend, or change course, to get the start. */
  PHASE(KStepEx_Restart, PrepareCycle(s));
  if (s->halt) PetscFunctionReturn(PETSC_SUCCESS);
  if (!s->limit.stretching) eps->its++;
  if (ChainIsOn(&s->chain)) {
    PHASE(KStepEx_Expand, RunChainedCycle(s, ProbeFollows(s)));
    PHASE(KStepEx_Test, TestChained(s));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  /* Take Krylov steps until the basis is full. */
  PHASE(KStepEx_Expand, Expand(s));
  /* Solve the small eigenproblem, with the wanted Ritz values first. */
  PHASE(KStepEx_Project, Project(s));
  /* Form the Ritz vectors that the restart keeps. */
  PHASE(KStepEx_Restart, Shrink(s));
  /* Audit the pairs that look converged, lock them, and ask whether to go on. */
  PHASE(KStepEx_Test, Test(s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReachGoal(Solver *s)
{
  PetscFunctionBegin;
  while (s->space.locked < s->goal && !s->halt) PetscCall(RunCycle(s));
  PetscFunctionReturn(PETSC_SUCCESS);
}
