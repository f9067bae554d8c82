/* This file decides which Ritz pairs are tested and locked after a cycle.

   The pairs are taken in order, up to the first that is not accepted. A pair is accepted if it meets the
   tolerance in the true residual test, or if its residual has stopped falling. But locking a vector drops its
   residual from the Arnoldi relation, and later eigenvectors inherit that error. So accepted pairs usually
   wait, and all are locked together once the goal is reached. MayLockEarly() gives the exceptions. */
#include "check/lock.h"
#include "check/true_residual.h"
#include "basis/ranking.h"
#include "basis/purify.h"

/* A pair that is locked early must have a residual this many times smaller than the later pairs need. */
#define EARLY_LOCK_MARGIN 2

typedef enum {
  PAIR_NOT_TESTED,
  PAIR_REJECTED,   /* it was tested, and needs more cycles */
  PAIR_WAITS,      /* it is accepted, and is locked only together with the other wanted pairs */
  PAIR_LOCKS_EARLY /* it is accepted, and is locked whatever becomes of the others */
} Outcome;

/* The progress of one pass over the Ritz pairs, with locked <= early_end <= accepted_end. */
typedef struct {
  PetscBool may_reach_goal; /* the pass may lock all wanted pairs, so it also tests those that would wait */
  PetscInt early_end;       /* the unlocked columns before this lock early */
  PetscInt accepted_end;    /* the unlocked columns before this are accepted */
} Pass;

/* Whether the request asks for the pair in column j. While locked pairs are being replaced any pair may be
   needed, but where each residual costs a product, only the first is considered. */
static PetscBool IsNeeded(const Accuracy *accuracy, const LockRequest *request, PetscInt j)
{
  const Space *space = accuracy->ritz->space;

  return (PetscBool)(j < request->goal ||
                     (request->replacing && (j == space->locked || !MeasuresResiduals(accuracy->restart))));
}

/* Whether the pair in column j may be locked though it is not needed. The count stays within ncv, by which
   programs size their arrays. No surplus is taken while locked pairs are being replaced. Otherwise it is
   taken from an exhausted space, whose pairs are exact, or if the request allows it and the residuals cost no
   products. */
static PetscBool TakesSurplus(const Accuracy *accuracy, const LockRequest *request, PetscInt j)
{
  const Space *space = accuracy->ritz->space;

  if (request->replacing || j + PairWidth(accuracy->ritz, j) > space->problem->eps->ncv) return PETSC_FALSE;
  return (PetscBool)(space->exhausted || (request->surplus && !MeasuresResiduals(accuracy->restart)));
}

/* Whether all converged pairs wait for each other. They do if the restart keeps them in the space, locking
   would not lengthen the next cycle, and the number of wanted pairs is known in advance. */
static PetscBool LocksTogether(const Accuracy *accuracy)
{
  const Space *space = accuracy->ritz->space;

  return (PetscBool)(accuracy->restart->kind->keeps_relation && !WindowIsTheLimit(space) &&
                     space->problem->eps->stop == EPS_STOP_BASIC);
}

/* Whether the pair in column j may be locked ahead of the later wanted pairs. They inherit its residual, so
   that must meet the tolerance for each of their values too, unless it can fall no further. A non-Hermitian
   eigenvector sums the residuals of up to `goal` Schur vectors, which therefore share the tolerance. */
static PetscErrorCode MayLockEarly(const Accuracy *accuracy, PetscInt j, PetscInt goal, PetscBool *may)
{
  const Ritz *ritz = accuracy->ritz;
  const PetscReal margin = EARLY_LOCK_MARGIN * (ritz->space->problem->hermitian ? 1 : (PetscReal)goal);

  PetscFunctionBegin;
  *may = (PetscBool)!LocksTogether(accuracy);
  if (!*may || EstimateIsAtFloor(accuracy, j)) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt i = j; i < PetscMin(goal, ritz->projected) && *may; i++)
    PetscCall(MeetsTolerance(ritz, i, margin * PairResidual(ritz, j), may));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the pair in column j is ready for the true residual test. One that is to replace a locked pair must
   also be better than the last wanted value, by several times its own residual. If its residual is too large
   for that, this enters the residual that it needs in its record. */
static PetscErrorCode IsWorthTesting(Accuracy *accuracy, const LockRequest *request, PetscInt j,
                                     PetscBool *worth)
{
  const Ritz *ritz = accuracy->ritz;
  PetscInt cutoff = 0;

  PetscFunctionBegin;
  /* A pair that was counted as ready stays so, though the tests of earlier pairs may since have raised the
     residuals that enter its estimate. */
  *worth = (PetscBool)(j < ritz->space->locked + accuracy->ready);
  if (!*worth) PetscCall(LooksConverged(accuracy, j, worth));
  if (ritz->form.keys[j].outside_region) *worth = PETSC_FALSE;
  if (!*worth || !request->replacing) PetscFunctionReturn(PETSC_SUCCESS);

  PetscCall(Displaces(ritz, j, request->goal, worth));
  if (!*worth || EstimateIsAtFloor(accuracy, j)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FindCutoff(ritz, request->goal, &cutoff));
  const PetscReal lead = RankingDistance(ritz, j, cutoff);

  *worth = (PetscBool)(RESIDUALS_APART * PairResidual(ritz, j) < lead);
  if (!*worth && !accuracy->records[j].deferred)
    accuracy->records[j] = (Record){.deferred = PETSC_TRUE, .asked = lead / RESIDUALS_APART};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives the pair in column j the true residual test, and says whether it is accepted. A needed pair is
   accepted with any grade but GRADE_OPEN, since later stages refine or drop it. A surplus pair must meet the
   tolerance or be as accurate as it can be. */
static PetscErrorCode TestPair(Accuracy *accuracy, const LockRequest *request, PetscInt j,
                               PetscBool *accepted)
{
  const PetscBool needed = IsNeeded(accuracy, request, j);
  const PetscBool exhausted = accuracy->ritz->space->exhausted;
  const Record *record = &accuracy->records[j];
  TestMode mode = TEST_OPTIONAL;

  PetscFunctionBegin;
  /* The first pair beyond the goal is tested as if it were needed, because programs count on it: the
     nonlinear solver SLP takes its next guess from it. */
  if (request->outlook == VECTORS_ARE_FINAL) mode = TEST_FINAL;
  else if (needed || exhausted || j == request->goal) mode = TEST_NEEDED;
  PetscCall(TestTrueResidual(accuracy, j, mode));
  /* The grades up to GRADE_MET are that and GRADE_OPEN. An excess of at most 1 means that refinement could
     not lower the residual. A surplus pair whose eigenvalue cannot be told from zero and that misses the
     tolerance is taken only from an exhausted space. */
  if (needed || record->grade <= GRADE_MET) *accepted = (PetscBool)(record->grade != GRADE_OPEN);
  else
    *accepted = (PetscBool)(record->excess <= 1 && IsAdmissible(accuracy, j) && (exhausted || !record->zero));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Decides on the pair in column j, which follows the accepted ones. The test costs products, so it is skipped
   for a pair that this pass could not lock anyway. */
static PetscErrorCode DecideOnPair(Accuracy *accuracy, const LockRequest *request, const Pass *pass,
                                   PetscInt j, Outcome *outcome)
{
  PetscBool worth = PETSC_FALSE, accepted = PETSC_FALSE, early = PETSC_FALSE;

  PetscFunctionBegin;
  *outcome = PAIR_NOT_TESTED;
  PetscCall(IsWorthTesting(accuracy, request, j, &worth));
  if (!worth) PetscFunctionReturn(PETSC_SUCCESS);
  if (j == pass->early_end) PetscCall(MayLockEarly(accuracy, j, request->goal, &early));
  if (!early && !pass->may_reach_goal) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(TestPair(accuracy, request, j, &accepted));
  if (!accepted) *outcome = PAIR_REJECTED;
  else *outcome = early ? PAIR_LOCKS_EARLY : PAIR_WAITS;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the next cycle goes on with the pair on which the pass has just decided. It does unless the pair
   locks early or the goal is reached. While locked pairs are being replaced, it also goes on with the first
   pair after the goal, until that is accepted. */
static PetscBool NeedsNextCycle(const LockRequest *request, const Pass *pass, Outcome outcome)
{
  if (outcome == PAIR_LOCKS_EARLY) return PETSC_FALSE;
  if (pass->accepted_end < request->goal) return PETSC_TRUE;
  return (PetscBool)(request->replacing && outcome != PAIR_WAITS && pass->accepted_end == request->goal);
}

/* Appends the residual vector of column j to the next block, from which the next cycle takes its steps. A
   true residual test overwrites that vector, which must then be measured again. */
static PetscErrorCode AppendResidual(Accuracy *accuracy, PetscInt j, Outcome outcome)
{
  Steps *steps = accuracy->restart->steps;

  PetscFunctionBegin;
  if (outcome != PAIR_NOT_TESTED) PetscCall(steps->kind->measure(steps, accuracy->ritz, j));
  PetscCall(steps->kind->append_residual(steps, j));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Advances the pass over the leading pairs, up to the first that is not wanted or not accepted. */
static PetscErrorCode AcceptLeadingPairs(Accuracy *accuracy, const LockRequest *request, Pass *pass,
                                         PetscInt *measured)
{
  Ritz *ritz = accuracy->ritz;
  const Space *space = ritz->space;
  const Restart *restart = accuracy->restart;

  PetscFunctionBegin;
  for (PetscInt j = space->locked; j < space->size && j == pass->accepted_end; j += PairWidth(ritz, j)) {
    const PetscBool must_measure = (PetscBool)(MeasuresResiduals(restart) && j >= *measured);
    Outcome outcome = PAIR_NOT_TESTED;

    if (!IsNeeded(accuracy, request, j) && !TakesSurplus(accuracy, request, j)) break;
    if (must_measure) {
      if (space->count - space->size == space->block) break; /* the next block is full */
      PetscCall(restart->steps->kind->measure(restart->steps, ritz, *measured));
      (*measured)++;
    }
    PetscCall(DecideOnPair(accuracy, request, pass, j, &outcome));
    if (outcome == PAIR_WAITS || outcome == PAIR_LOCKS_EARLY) pass->accepted_end += PairWidth(ritz, j);
    if (outcome == PAIR_LOCKS_EARLY) pass->early_end = pass->accepted_end;
    if (must_measure && restart->kind->follows_residuals && NeedsNextCycle(request, pass, outcome))
      PetscCall(AppendResidual(accuracy, j, outcome));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* If the pair in column `deferred` was told to wait for a smaller estimate, this gives the later ready pairs
   their first test too. It usually takes two tests to see that a residual has stopped falling. Under
   shift-and-invert or Davidson the later pairs are likely to need both as well, and would otherwise get their
   first a few at a time, with a cycle for each few. */
static PetscErrorCode TestPairsAfterDeferred(Accuracy *accuracy, const LockRequest *request,
                                             PetscInt deferred)
{
  const Ritz *ritz = accuracy->ritz;
  const Problem *problem = ritz->space->problem;
  const PetscInt end = PetscMin(ritz->space->locked + accuracy->ready, request->goal);

  PetscFunctionBegin;
  if (!(problem->inverted || problem->uses_davidson) || request->replacing ||
      MeasuresResiduals(accuracy->restart))
    PetscFunctionReturn(PETSC_SUCCESS);
  if (deferred >= end || !accuracy->records[deferred].deferred) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt j = deferred + PairWidth(ritz, deferred); j < end; j += PairWidth(ritz, j))
    if (accuracy->records[j].measured == 0.0) PetscCall(TestTrueResidual(accuracy, j, TEST_NEEDED));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LockConverged(Accuracy *accuracy, LockRequest request, PetscInt *measured)
{
  Space *space = accuracy->ritz->space;
  const PetscBool has_estimates = (PetscBool)!MeasuresResiduals(accuracy->restart);
  const PetscBool cannot_wait = (PetscBool)(request.outlook != CYCLES_GO_ON || space->exhausted);
  const PetscInt ready_end = space->locked + accuracy->ready;
  Pass pass = {.may_reach_goal = (PetscBool)(cannot_wait || !has_estimates || ready_end >= request.goal),
               .early_end = space->locked,
               .accepted_end = space->locked};

  PetscFunctionBegin;
  PetscCall(AcceptLeadingPairs(accuracy, &request, &pass, measured));
  if (pass.may_reach_goal && request.outlook == CYCLES_GO_ON)
    PetscCall(TestPairsAfterDeferred(accuracy, &request, pass.accepted_end));

  /* Lock all accepted pairs if there is nothing to wait for, and otherwise only those that lock early. */
  const PetscInt end = cannot_wait || pass.accepted_end >= request.goal ? pass.accepted_end : pass.early_end;

  /* The vectors that are locked get the purification that their true residual test has computed. */
  PetscCall(CommitPurification(accuracy->ritz, end));
  if (end > space->locked) {
    accuracy->least_residual = PETSC_MAX_REAL;
    accuracy->stagnant = PETSC_FALSE;
  }
  /* If the pass has tested all that it could, only the accepted pairs stay ready. */
  if (has_estimates) accuracy->ready = (pass.may_reach_goal ? pass.accepted_end : ready_end) - end;
  SpaceLock(space, end);
  PetscFunctionReturn(PETSC_SUCCESS);
}
