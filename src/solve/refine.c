/* This file refines the locked pairs whose true residuals have stopped falling above the tolerance. It tries
   a list of remedies, the cheapest first. The result of one replaces the pairs only if it is clearly better,
   and the list then begins again. Otherwise the pairs are restored from a checkpoint. Op is the ST's
   operator. */
#include "check/true_residual.h"
#include "check/checkpoint.h"
#include "solve/solver.h"
#include "basis/massless.h"
#include "basis/safe_shift.h"
#include "basis/purify.h"

/* A residual near the rounding level varies by this factor by itself, so a smaller change shows nothing. */
#define CHANCE_FACTOR 2

/* How good a set of locked pairs is. */
typedef struct {
  PetscInt refused; /* how many may not be returned */
  PetscInt limited; /* how many pass the backward error test, but are above the rounding level */
  PetscInt first;   /* the first column that refinement could help, or NO_COLUMN */
  PetscReal excess; /* the largest factor by which a residual could still fall; at least 1 */
} Score;

static Score ScorePairs(const Solver *s)
{
  Score score = {.first = NO_COLUMN, .excess = 1.0};

  for (PetscInt j = 0; j < s->space.locked; j++) {
    const Record *record = &s->accuracy.records[j];

    if (!IsAdmissible(&s->accuracy, j)) score.refused++;
    if (record->grade == GRADE_LIMITED) score.limited++;
    score.excess = PetscMax(score.excess, record->excess);
    if (score.first == NO_COLUMN && !record->settled &&
        (record->excess > 1 || record->grade == GRADE_REFUSED))
      score.first = j;
  }
  return score;
}

/* Whether the pairs with the score a are clearly better than those with b. The number of refused pairs
   decides first. Having fewer limited pairs is better unless the excess has clearly risen. Otherwise nothing
   must be left to refine, or the excess must have clearly fallen, and twice over if more pairs are
   limited. */
static PetscBool IsBetter(Score a, Score b)
{
  const PetscReal needed_gain = a.limited == b.limited ? CHANCE_FACTOR : CHANCE_FACTOR * CHANCE_FACTOR;

  if (a.refused != b.refused) return (PetscBool)(a.refused < b.refused);
  if (a.limited < b.limited) return (PetscBool)(a.excess < CHANCE_FACTOR * b.excess);
  return (PetscBool)(a.first == NO_COLUMN || needed_gain * a.excess < b.excess);
}

/* Repeats the true residual test for the locked pairs from column `first` on. */
static PetscErrorCode RetestLocked(Solver *s, PetscInt first)
{
  PetscFunctionBegin;
  for (PetscInt j = first; j < s->space.locked; j += PairWidth(&s->ritz, j))
    PetscCall(TestTrueResidual(&s->accuracy, j, TEST_FINAL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A remedy gets the pairs in the basis, with their copy and their score. If it applies, it sets *applies,
   which is false on entry, and leaves new locked pairs that have been tested. */
typedef PetscErrorCode Remedy(Solver *s, const Checkpoint *checkpoint, Score score, PetscBool *applies);

/* Rotates the locked Hermitian vectors among themselves to remove their couplings. Vectors that were locked
   at different times hold parts of each other's errors. This is not Rayleigh-Ritz: DecoupleLocked() applies
   first-order Jacobi rotations, each with a coupling over the gap between its two values as the tangent. It
   skips any tangent that is not small, so the vectors of a cluster stay coupled. The remedy applies if any
   rotation was made. */
static PetscErrorCode Decouple(Solver *s, const Checkpoint *checkpoint, Score score, PetscBool *applies)
{
  PetscFunctionBegin;
  if (s->problem->hermitian) PetscCall(DecoupleLocked(&s->ritz, applies));
  if (*applies) PetscCall(RetestLocked(s, /*first=*/0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces each vector x from column score.first on by Op x/theta, where theta is its value of Op. That damps
   the rounding errors of the basis in the directions where A would magnify them. It also restores the
   massless entries (massless.h), so with those it is tried on refused pairs even if theta is small. */
static PetscErrorCode Purify(Solver *s, const Checkpoint *checkpoint, Score score, PetscBool *applies)
{
  PetscFunctionBegin;
  *applies = GainsFromPurifying(&s->ritz, score.first);
  if (score.refused && MayHaveMasslessErrors(s->problem)) *applies = PETSC_TRUE;
  for (PetscInt j = score.first; j < checkpoint->count && *applies; j += PairWidth(&s->ritz, j))
    PetscCall(PurifyByProduct(&s->ritz, j));
  if (*applies) PetscCall(RetestLocked(s, score.first));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Unlocks all pairs, and finds them again from the sum of their vectors. */
static PetscErrorCode SolveAgain(Solver *s)
{
  StartOver(s, /*first=*/0, START_WANTED);
  return ReachGoal(s);
}

/* Moves a shift that lies so near one eigenvalue that its rounding errors drown the others, and solves
   again. */
static PetscErrorCode MoveShift(Solver *s, const Checkpoint *checkpoint, Score score, PetscBool *applies)
{
  PetscFunctionBegin;
  PetscCall(MoveShiftIfTooClose(&s->ritz, checkpoint->count, /*failed=*/PETSC_TRUE, applies));
  if (*applies) PetscCall(SolveAgain(s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes the linear solves inside Op more accurate. One accurate product with each vector often removes the
   errors that they have left, so that is tried before the whole iteration is repeated. */
static PetscErrorCode TightenSolves(Solver *s, const Checkpoint *checkpoint, Score score, PetscBool *applies)
{
  PetscBool purified;

  PetscFunctionBegin;
  *applies = InnerCanTighten(&s->transform.inner);
  if (!*applies) PetscFunctionReturn(PETSC_SUCCESS);
  InnerTighten(&s->transform.inner, score.excess);
  PetscCall(Purify(s, checkpoint, score, &purified));
  if (!purified || ScorePairs(s).first != NO_COLUMN) PetscCall(SolveAgain(s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Computes the pairs from column `first` on again, one at a time and each from its own vector. One Krylov
   space on the sum of the vectors would lose the copies of a multiple eigenvalue. This changes s->goal, which
   TryRemedies() restores. */
static PetscErrorCode RenewFrom(Solver *s, const Checkpoint *checkpoint, PetscInt first, NewStart start)
{
  PetscFunctionBegin;
  for (PetscInt j = first; j < checkpoint->count && !s->halt; j = s->space.locked) {
    PetscCall(BVInsertVec(s->basis.V, j, checkpoint->pairs[j].vector));
    StartOver(s, j, start);
    s->goal = j + 1;
    SpaceSetExtent(&s->space, j + 1, /*next=*/0);
    PetscCall(ReachGoal(s));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether RenewFrom() is worth its cost. Under shift-and-invert it multiplies the linear solves by the number
   of pairs, which is too much for the last digit of pairs at the rounding level. */
static PetscBool IsWorthRenewing(const Solver *s, Score score)
{
  return (PetscBool)(!s->problem->inverted || score.refused || score.limited);
}

/* Computes the pairs again, from the first inaccurate one on. A new Arnoldi relation is free of the errors
   that the old one has gathered. */
static PetscErrorCode Renew(Solver *s, const Checkpoint *checkpoint, Score score, PetscBool *applies)
{
  *applies = IsWorthRenewing(s, score);
  return *applies ? RenewFrom(s, checkpoint, score.first, START_WANTED) : PETSC_SUCCESS;
}

/* Computes all pairs again, each down to the rounding level. An eigenvector inherits the errors of the Schur
   vectors before it, even if those meet their own tolerance. */
static PetscErrorCode RenewAll(Solver *s, const Checkpoint *checkpoint, Score score, PetscBool *applies)
{
  /* If the first inaccurate pair is in column 0, no Schur vector comes before it. */
  *applies = (PetscBool)(score.first > 0 && IsWorthRenewing(s, score));
  return *applies ? RenewFrom(s, checkpoint, /*first=*/0, START_WANTED_TO_ROUNDING) : PETSC_SUCCESS;
}

/* Tries the remedies until no pair needs one or none helps. `best` is the score of the pairs on entry. Once
   the iteration limit or the stopping test has halted the cycles, only the first two remedies are left,
   because they run no cycle. */
static PetscErrorCode TryRemedies(Solver *s, Checkpoint *checkpoint, Score best)
{
  static Remedy *const cheapest_first[] = {Decouple, Purify, MoveShift, TightenSolves, Renew, RenewAll};
  enum { REMEDIES_WITHOUT_CYCLES = 2 };
  const PetscInt goal = s->goal;
  size_t next = 0;

  PetscFunctionBegin;
  PetscCall(CheckpointTake(checkpoint, &s->accuracy));
  while (next < PETSC_STATIC_ARRAY_LENGTH(cheapest_first) && best.first != NO_COLUMN &&
         (!s->halt || next < REMEDIES_WITHOUT_CYCLES)) {
    const size_t i = next;
    PetscBool applies = PETSC_FALSE;

    next++;
    PetscCall(cheapest_first[i](s, checkpoint, best, &applies));
    s->goal = goal;
    if (!applies) continue;
    const Score score = ScorePairs(s);

    PetscCall(PetscInfo(s->problem->eps,
                        "Remedy %d turns an excess of %g into %g, with %" PetscInt_FMT " pairs refused\n",
                        (int)i, (double)best.excess, (double)score.excess, score.refused));
    /* A remedy that solves again may end with too few pairs, or at a shift where the linear solves fail. The
       score shows neither. */
    if (s->space.locked >= goal && s->transform.state != SHIFT_FAILED && IsBetter(score, best)) {
      best = score;
      next = 0;
      PetscCall(CheckpointTake(checkpoint, &s->accuracy));
    } else {
      PetscCall(CheckpointRestore(checkpoint, &s->accuracy));
    }
    ForgetBreakdown(s);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Products beyond the iteration limit or the stopping test are made only to save pairs that would be
   withheld, and only if the steady method is running already. */
static PetscBool MayRefineAfterHalt(const Solver *s, Score score)
{
  return (PetscBool)(score.refused && s->halt != EPS_DIVERGED_BREAKDOWN && s->method == s->plan.steady);
}

/* If any pair needs a remedy, the solve passes to the steady method for good, and the unlocked part of the
   space is dropped. All locked pairs are then marked as settled, so that a later call does not start from
   them again. */
PetscErrorCode RefinePairs(Solver *s)
{
  const Score score = ScorePairs(s);
  Checkpoint checkpoint = {0};

  PetscFunctionBegin;
  if (score.first == NO_COLUMN || !s->plan.steady) PetscFunctionReturn(PETSC_SUCCESS);
  if (!s->halt) {
    s->stage = STAGE_REFINING;
    PetscCall(SwitchMethod(s, s->plan.steady, "pairs had to be refined"));
  }
  if (s->halt && !MayRefineAfterHalt(s, score)) PetscFunctionReturn(PETSC_SUCCESS);
  SpaceSetExtent(&s->space, s->space.locked, /*next=*/0);
  SpaceClearPending(&s->space);
  const PetscErrorCode code = TryRemedies(s, &checkpoint, score);

  PetscCall(CheckpointFree(&checkpoint));
  PetscCall(code);
  for (PetscInt j = 0; j < s->space.locked; j++) s->accuracy.records[j].settled = PETSC_TRUE;
  SpaceSetExtent(&s->space, s->space.locked, /*next=*/0);
  DismissOtherEnd(s, OTHER_END_LOST);
  PetscFunctionReturn(PETSC_SUCCESS);
}
