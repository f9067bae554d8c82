/* Confirms converged Schur vectors and locks them. */
#include "solver.h"

/* Locking drops a vector's residual from the relation, and later eigenvectors inherit it. So a vector is
   locked ahead of the others only when its residual would do for each of them, with room to spare. */
static PetscErrorCode HarmlessToLock(Solver *s, PetscInt j, PetscBool *harmless)
{
  const PetscInt goal = s->search.goal, last = PetscMax(j + 1, PetscMin(goal, s->projected));
  const PetscReal residual = PairResidual(s, j), margin = s->problem.hermitian ? 2 : 2 * (PetscReal)goal;

  PetscFunctionBegin;
  *harmless = PETSC_TRUE;
  if (residual <= 32 * RoundingLevel(s)) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt i = j; i < last && *harmless; i++)
    PetscCall(MeetsTolerance(s, i, margin * residual, NULL, harmless));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the relation is too uncertain to vouch for the estimate. */
static PetscErrorCode EstimateIsDoubtful(Solver *s, PetscInt j, PetscBool *doubtful)
{
  PetscBool meets = PETSC_FALSE;
  PetscReal residual;

  PetscFunctionBegin;
  if (!s->filter.degree) {
    PetscCall(EigenvectorResidual(s, j, &residual));
    PetscCall(MeetsTolerance(s, j, residual + s->drift, NULL, &meets));
  }
  *doubtful = (PetscBool)!meets;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* After a long run a product costs nothing beside the rest, and guards against errors of every kind. */
static PetscBool ConfirmsAnyway(const Solver *s)
{
  return (PetscBool)(s->problem.plain &&
                     (s->eps->trueres ||
                      (s->restart == &ThickRestart && s->products >= 30 * (PetscInt64)s->search.goal)));
}

/* A pair that looked converged is not. Mends the likely cause, and gives up when that no longer helps. */
static PetscErrorCode RecoverFromFailure(Solver *s, PetscReal expected, PetscReal found)
{
  Search *search = &s->search;
  const PetscInt patience = MeasuresResiduals(s) ? 50 : 5;

  PetscFunctionBegin;
  PetscCall(PetscInfo(s->eps, "Expected a residual of %g, and found %g\n", (double)expected, (double)found));
  search->stalls = found < 0.8 * search->best_failure ? 0 : search->stalls + 1;
  search->best_failure = PetscMin(search->best_failure, found);
  if (search->stalls > patience) {
    PetscCall(PetscInfo(s->eps, "The residual has stalled: the tolerance is below what rounding allows\n"));
    s->eps->reason = EPS_DIVERGED_BREAKDOWN;
  } else if (s->filter.degree) {
    search->ready = 0;
    if (search->stalls < 2 && expected > 0.0)
      s->filter.residual_gain *= PetscClipInterval(1.2 * found / expected, 1.0, 100.0);
    else DropFilter(s, START_LEADING);
  } else if (!MeasuresResiduals(s) && (found > 2 * expected || search->stalls || s->exhausted)) {
    PetscCall(TightenInnerSolve(s));
    search->new_start = START_LEADING;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Decides on a pair that looks converged. Beyond the goal, only pairs that need no product are taken. */
static PetscErrorCode Confirm(Solver *s, PetscInt j, PetscBool needed, PetscBool *converged)
{
  EPS eps = s->eps;
  const PetscReal expected = PairResidual(s, j);
  PetscBool doubtful = PETSC_FALSE;
  PetscReal found;

  PetscFunctionBegin;
  *converged = PETSC_FALSE;
  if (!MeasuresResiduals(s)) {
    PetscCall(EstimateIsDoubtful(s, j, &doubtful));
    if (doubtful && !needed && !s->exhausted) PetscFunctionReturn(PETSC_SUCCESS);
    if (s->filter.degree && PairWidth(s, j) == 2) { /* two real values, told apart by rounding alone */
      eps->eigi[j] = eps->eigi[j + 1] = 0.0;
      T(j + 1, j) = 0.0;
    }
    if (doubtful || (needed && ConfirmsAnyway(s)))
      for (PetscInt i = j; i < j + PairWidth(s, j); i++) PetscCall(s->steps->measure(s, i));
  }
  PetscCall(EigenvectorResidual(s, j, &found));
  PetscCall(MeetsTolerance(s, j, found, &eps->errest[j], converged));
  eps->errest[j + PairWidth(s, j) - 1] = eps->errest[j];
  if (*converged) {
    PetscCall(OriginalProblemConverged(s, j, needed, converged));
    if (*converged || expected > 32 * RoundingLevel(s) || !eps->trueres) PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (needed && !eps->reason) PetscCall(RecoverFromFailure(s, expected, found));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A value that turns up late and is much smaller than a locked one may be unable to converge, because its
   residual is all coupling to that vector. In a Hermitian problem, plane rotations remove the coupling. */
static PetscErrorCode DecoupleFromLocked(Solver *s)
{
  const PetscInt j = s->locked;
  const PetscReal coupling = Norm(&T(0, j), j, 1);
  PetscReal removed = 0.0;
  PetscBool harmless;

  PetscFunctionBegin;
  if (!s->problem.hermitian || !s->problem.shifted || s->filter.degree || s->residual[j] > 2 * coupling ||
      coupling <= 4 * RoundingLevel(s))
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MeetsTolerance(s, j, 2 * coupling, NULL, &harmless));
  if (harmless) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ClearMix(s, 0, j + 1));
  for (PetscInt i = 0; i <= j; i++) MIX(i, i) = 1.0;
  for (PetscInt i = 0; i < j; i++) {
    /* A large angle would mix their errors. */
    if (100 * PetscAbsScalar(T(i, j)) >= PetscAbsScalar(T(j, j) - T(i, i))) continue;
    const PetscScalar tangent = T(i, j) / (T(j, j) - T(i, i));
    const PetscReal cosine = 1 / SlepcAbs(1.0, PetscAbsScalar(tangent));

    for (PetscInt k = 0; k <= j; k++) {
      const PetscScalar locked_part = MIX(k, i);

      MIX(k, i) = cosine * (locked_part - PetscConj(tangent) * MIX(k, j));
      MIX(k, j) = cosine * (MIX(k, j) + tangent * locked_part);
    }
    removed = SlepcAbs(removed, PetscAbsScalar(T(i, j)));
  }
  if (removed < coupling / 2) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Combine(s, 0, j + 1, 0, j + 1));
  s->search.new_start = START_LEADING;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether column j is worth a look, and whether the solve needs it. */
static PetscErrorCode IsCandidate(Solver *s, PetscInt j, PetscBool *candidate, PetscBool *needed)
{
  const Search *search = &s->search;

  PetscFunctionBegin;
  *needed = (PetscBool)(j < search->goal || (search->checking && j == s->locked));
  if (*needed || search->checking) *candidate = *needed;
  else if (s->exhausted) *candidate = PETSC_TRUE;
  else *candidate = (PetscBool)(!MeasuresResiduals(s) && search->rival == NO_COLUMN);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Advances `locked` over the leading pairs that have converged. They are locked one by one where that is
   harmless, and all together when they complete the goal or there is no further cycle. */
PetscErrorCode LockConverged(Solver *s, PetscBool last_chance)
{
  Search *search = &s->search;
  const PetscBool measures = MeasuresResiduals(s);
  const PetscBool verification_follows =
      (PetscBool)((s->options.verify || search->doubtful) && !s->problem.hermitian && !s->exhausted);
  const PetscBool may_complete =
      (PetscBool)(last_chance ||
                  (!verification_follows && (measures || s->locked + search->ready >= search->goal)));
  PetscInt harmless_end = s->locked, converged_end = s->locked;

  PetscFunctionBegin;
  if (!last_chance) search->measured = s->locked;
  for (PetscInt j = s->locked; j < s->size && j == converged_end; j += PairWidth(s, j)) {
    const PetscBool measure = (PetscBool)(measures && j >= search->measured);
    PetscBool candidate, needed, converged, harmless = PETSC_FALSE;

    PetscCall(IsCandidate(s, j, &candidate, &needed));
    if (!candidate || (measure && s->count - s->size == s->block)) break;
    if (measure) PetscCall(s->steps->measure(s, search->measured++));
    PetscCall(LooksConverged(s, j, &converged));
    if (s->keys[j].outside_region) converged = PETSC_FALSE;
    if (converged && search->checking) PetscCall(Displaces(s, j, &converged));
    if (converged && j == harmless_end) PetscCall(HarmlessToLock(s, j, &harmless));
    if (converged) converged = (PetscBool)(harmless || may_complete);
    if (converged) PetscCall(Confirm(s, j, needed, &converged));
    if (converged && harmless) PetscCall(HarmlessToLock(s, j, &harmless)); /* by the measured residual */

    if (converged) converged_end += PairWidth(s, j);
    if (converged && harmless) harmless_end = converged_end;
    else if (measure && s->restart == &OptimalRestart &&
             converged_end < search->goal + (search->checking && !converged))
      PetscCall(s->steps->append_residual(s, j));
  }

  const PetscInt end = last_chance || converged_end >= search->goal ? converged_end : harmless_end;

  if (end == s->locked && !last_chance && !search->new_start && !s->eps->reason)
    PetscCall(DecoupleFromLocked(s));
  if (end > s->locked && !search->new_start) {
    search->stalls = 0;
    search->best_failure = PETSC_MAX_REAL;
  }
  s->eps->nconv = s->locked = end;
  PetscFunctionReturn(PETSC_SUCCESS);
}
