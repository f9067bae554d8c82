#include "converge/search.h"
#include "converge/copies.h"
#include "converge/rank.h"
#include "linalg/dense.h"

/* As RIVAL_WEIGHT, for a verification. */
#define VERIFIED_WEIGHT 1e-4

void SearchBegin(Search *search, PetscBool verify)
{
  *search = (Search){.accuracy = search->accuracy,
                     .seen = search->seen,
                     .goal = PetscMax(1, search->accuracy->ritz->space->problem->eps->nev),
                     .verification_due = verify};
}

void SearchNoteNoise(Search *search, PetscReal noise, PetscBool new_start)
{
  if (new_start) search->cold_noise = PetscMax(2 * noise, PETSC_SQRT_MACHINE_EPSILON);
  else if (search->cold_noise > 0.0) search->cold_noise = PetscMax(search->cold_noise, 4 * noise);
}

void SearchMoveRival(Search *search, PetscInt column)
{
  search->rival.column = column;
}

void SearchAbandonRival(Search *search)
{
  if (search->rival.standing == RIVAL_OPEN) search->verification_due = PETSC_TRUE;
}

/* An invariant subspace is no proof of having the wanted values: the start vector may have lacked them. */
void SearchNoteBreakdown(Search *search)
{
  const Space *space = search->accuracy->ritz->space;
  const PetscInt last = space->count > space->size ? space->size : space->size - space->block;

  for (PetscInt j = space->locked; j < last && search->cold_noise > 0.0 && !space->exhausted; j++) {
    const PetscReal scale = j < space->locked + space->block ? space->norm : Norm(&H(0, j), space->count, 1);

    if (Norm(&H(j + 1, j), space->count - j - 1, 1) <= search->cold_noise * scale)
      search->verification_due = PETSC_TRUE;
  }
  search->cold_noise = 0.0;
}

PetscErrorCode SearchWatchRival(Search *search, OtherEnd other_end)
{
  PetscFunctionBegin;
  PetscCall(FindRival(search->accuracy->ritz, search->seen, other_end, search->goal, &search->rival));
  if (search->rival.standing == RIVAL_UNWATCHED) search->verification_due = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

LockRequest SearchLockRequest(const Search *search)
{
  const Space *space = search->accuracy->ritz->space;

  return (LockRequest){
      .goal = search->goal,
      .measured = space->locked,
      .replacing = GoalIsReached(search),
      .has_rival = (PetscBool)(search->rival.column != NO_COLUMN),
      .goes_on = (PetscBool)(search->verification_due && !space->problem->hermitian && !space->exhausted)};
}

PetscReal SlowestError(const Search *search)
{
  const Space *space = search->accuracy->ritz->space;

  return LargestError(search->accuracy,
                      GoalIsReached(search) ? space->locked + 1 : PetscMin(search->goal, space->size));
}

PetscErrorCode SearchAskStoppingTest(Search *search, PetscInt measured, EPSConvergedReason *reason)
{
  const Ritz *ritz = search->accuracy->ritz;
  const Space *space = ritz->space;
  EPS eps = space->problem->eps;
  const PetscInt next = space->locked;
  PetscReal uncertainty = PETSC_MAX_REAL;

  PetscFunctionBegin;
  if (CompatStopsAtThreshold(eps) && next < ritz->projected &&
      (!MeasuresResiduals(search->accuracy->restart) || next < measured)) {
    const PetscReal stretch = space->problem->inverted ? 1 / PetscSqr(Modulus(ritz, next)) : 1.0;

    uncertainty = stretch * PairResidual(ritz, next) / RIVAL_WEIGHT;
  }
  PetscCall(CompatInformThresholdTest(eps, uncertainty, next, space->exhausted ? space->size : next + 1));
  PetscCall(eps->stopping(eps, eps->its, eps->max_it, next, eps->nev, reason, eps->stoppingctx));
  if (*reason == EPS_CONVERGED_ITERATING) search->goal = PetscMax(search->goal, next + 1);
  else if (*reason == EPS_CONVERGED_TOL && eps->stop != EPS_STOP_BASIC) search->goal = next;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether a value that is not locked may yet turn out better than one that is. */
static PetscErrorCode IsThreatened(Search *search, PetscBool *threatened)
{
  const Ritz *ritz = search->accuracy->ritz;
  const Space *space = ritz->space;
  const PetscInt next = space->locked;
  const PetscBool verifying = (PetscBool)(search->state == SEARCH_VERIFYING);
  PetscBool converged;
  PetscInt worst;

  PetscFunctionBegin;
  *threatened = (PetscBool)(search->rival.standing == RIVAL_OPEN);
  if (*threatened || next == space->size || (space->problem->eps->arbitrary && !verifying))
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Displaces(ritz, next, threatened));
  if (*threatened || !verifying) PetscFunctionReturn(PETSC_SUCCESS);

  PetscCall(FindWorst(ritz, space->locked, &worst));
  PetscCall(LooksConverged(search->accuracy, next, &converged));
  const PetscBool bounded =
      (PetscBool)(space->problem->hermitian && space->problem->end != END_UNKNOWN && next < ritz->vouched);
  const PetscBool dismissed =
      (PetscBool)(bounded && ritz->residual[next] < VERIFIED_WEIGHT * Distance(ritz, next, worst));

  *threatened = (PetscBool)(!converged && !dismissed && !BetterWouldHaveEmerged(ritz, search->seen, worst));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the present space has the means and the room to settle a threat. */
static PetscBool CanDefend(const Search *search)
{
  const Space *space = search->accuracy->ritz->space;

  return (PetscBool)(search->accuracy->restart->kind->other_end == OTHER_END_KEPT &&
                     space->locked <= search->goal + 1 && !space->exhausted);
}

PetscErrorCode SearchAdvance(Search *search, PetscInt newly_locked, PetscBool *anew)
{
  Ritz *ritz = search->accuracy->ritz;
  const Space *space = ritz->space;
  const PetscBool displaced = (PetscBool)(GoalIsReached(search) && newly_locked);
  PetscBool threatened = PETSC_FALSE;

  PetscFunctionBegin;
  if (!displaced) PetscCall(IsThreatened(search, &threatened));
  if (search->state == SEARCH_SOLVING && !search->verification_due)
    PetscCall(HasCopies(ritz, &search->verification_due));
  *anew = (PetscBool)(displaced ||
                      (search->state != SEARCH_VERIFYING && search->verification_due && !space->exhausted) ||
                      (search->state == SEARCH_SOLVING && threatened && !CanDefend(search)));
  if (*anew) {
    if (space->problem->eps->stop != EPS_STOP_BASIC) search->goal = space->locked;
    PetscCall(KeepBest(search->accuracy, search->goal));
    *anew = (PetscBool)(space->locked < FreeDimension(space->problem));
  }
  search->verifications += *anew;
  if (*anew) search->state = SEARCH_VERIFYING;
  else if (!threatened) search->state = SEARCH_SETTLED;
  else if (search->state == SEARCH_SOLVING) search->state = SEARCH_DEFENDING;
  PetscFunctionReturn(PETSC_SUCCESS);
}
