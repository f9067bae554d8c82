/* This file decides when and how far the shift of shift-and-invert moves. operator/transform.c moves it.

   A "jump" is the ratio between two values of Op that are neighbours in modulus. The values below a jump of
   10^k lose about k digits to the rounding errors of those above it. If the value below the jump is theta,
   then moving the shift by 1/(SAFE_JUMP |theta|) brings the values above it down to about SAFE_JUMP
   |theta|. */
#include "basis/safe_shift.h"

/* The jump at which the shift moves at once, and that at which it moves after a pair has failed its true
   residual test. */
#define HOPELESS_JUMP 1e7
#define SUSPECT_JUMP 100.0

/* The jump that a move aims at. The eigenvalues next to the shift still come first, and cost the others about
   one digit. */
#define SAFE_JUMP 20.0

/* A move shorter than this share of the shift would be lost in rounding. */
#define SHORTEST_MOVE (1e3 * PETSC_MACHINE_EPSILON)

/* Each move costs a factorization. */
enum { MOST_MOVES = 5 };

/* Within a cycle, a jump is believed only once the space has this many more Ritz values than are wanted. A
   small space has yet to show the copies of a large value, and has small values in their place. */
enum { VALUES_BEYOND_GOAL = 10 };

static PetscReal ModulusIn(const SchurForm *form, PetscInt j)
{
  return SlepcAbsEigenvalue(form->re[j], form->im[j]);
}

/* Finds the widest jump above the smallest wanted value. Unwanted values count too, since a large one does
   the same harm. A value below the rounding error of the largest is raised to that level, since its own size
   means nothing. */
PetscReal DistanceToSafeShift(const SchurForm *form, PetscInt order, PetscInt wanted, PetscReal widest_jump)
{
  PetscReal jump = 0.0, below_jump = 0.0, largest = 0.0, least = PETSC_MAX_REAL;

  for (PetscInt j = 0; j < order; j++) largest = PetscMax(largest, ModulusIn(form, j));
  for (PetscInt j = 0; j < wanted; j++) least = PetscMin(least, ModulusIn(form, j));
  if (largest <= widest_jump * least) return 0.0;
  for (PetscInt j = 0; j < order; j++) {
    const PetscReal value = PetscMax(ModulusIn(form, j), PETSC_MACHINE_EPSILON * largest);
    PetscReal above = PETSC_MAX_REAL; /* the next larger modulus */

    if (!(value >= least)) continue;
    for (PetscInt i = 0; i < order; i++)
      if (ModulusIn(form, i) > value) above = PetscMin(above, ModulusIn(form, i));
    if (above < PETSC_MAX_REAL && above > jump * value) {
      jump = above / value;
      below_jump = value;
    }
  }
  return jump > widest_jump ? 1 / (SAFE_JUMP * below_jump) : 0.0;
}

/* Counts the wanted values, the following ones that are more than half as large as the last wanted one, and
   one value more. The result may exceed the number of Ritz values. */
static PetscInt CountThroughCluster(const Ritz *ritz, PetscInt goal)
{
  PetscInt end = goal;

  while (end < ritz->projected && 2 * Modulus(ritz, end) > Modulus(ritz, goal - 1)) end++;
  return end + 1;
}

/* A step off a singular matrix is a guess, and may have been so long that the values of Op crowd together and
   converge slowly. This then returns a shorter offset from the user's shift than the present `offset`, and
   otherwise 0. The new offset is 1/SAFE_JUMP of the `clearance`: the distance from the user's shift to the
   first unwanted eigenvalue. That eigenvalue is read from its sort key, which holds lambda and not the value
   of Op. */
static PetscReal ShortenGuessedOffset(const Ritz *ritz, PetscInt goal, PetscReal offset)
{
  const Transform *transform = ritz->space->op->transform;

  if (!transform->guessed_offset || goal >= ritz->projected) return 0.0;
  if (ritz->space->problem->eps->arbitrary) return 0.0; /* the keys then hold the user's values instead */
  const SortKey *unwanted = &ritz->form.keys[goal];
  const PetscReal clearance = SlepcAbsEigenvalue(unwanted->re - ritz->space->problem->shift, unwanted->im);
  const PetscBool is_crowded = (PetscBool)(clearance < offset / SAFE_JUMP);
  /* An eigenvalue that is nearer still is taken for one more copy of that at the user's shift. */
  const PetscBool is_distinct = (PetscBool)(clearance > offset / HOPELESS_JUMP);
  /* The new offset, clearance/SAFE_JUMP, must exceed SAFE_JUMP times the last one at which the linear solver
     failed. */
  const PetscBool is_solvable = (PetscBool)(clearance > PetscSqr(SAFE_JUMP) * transform->failed_offset);

  return is_crowded && is_distinct && is_solvable ? clearance / SAFE_JUMP : 0.0;
}

/* Returns how far below the user's shift the shift should be, or 0 if it is to stay where it is. `failed`
   says that a pair has failed its true residual test. */
static PetscReal BetterOffset(const Ritz *ritz, PetscInt goal, PetscBool failed)
{
  const Transform *transform = ritz->space->op->transform;
  const PetscReal offset = PetscAbsScalar(transform->shift - ritz->space->problem->shift);

  if (!transform->movable || transform->moves >= MOST_MOVES) return 0.0;
  /* After a failed test, the shift also moves away from a cluster that holds all the wanted values. */
  const PetscInt last = failed ? CountThroughCluster(ritz, goal) : goal;
  const PetscReal distance = DistanceToSafeShift(
      &ritz->form, ritz->projected, PetscMin(last, ritz->projected), failed ? SUSPECT_JUMP : HOPELESS_JUMP);

  /* The eigenvalue below the jump lies SAFE_JUMP times this distance from the shift. If that is far beyond a
     typical one, it is an infinite eigenvalue of a singular B, and no shift helps. */
  if (SAFE_JUMP * distance >= transform->typical * HOPELESS_JUMP) return 0.0;
  if (distance > 0.0) return offset + PetscMax(distance, SHORTEST_MOVE * PetscAbsScalar(transform->shift));
  return ShortenGuessedOffset(ritz, goal, offset);
}

PetscBool ShiftMustMove(const Ritz *ritz, PetscInt goal)
{
  return (PetscBool)(ritz->projected > goal + VALUES_BEYOND_GOAL &&
                     BetterOffset(ritz, goal, /*failed=*/PETSC_FALSE) != 0.0);
}

PetscErrorCode MoveShiftIfTooClose(const Ritz *ritz, PetscInt goal, PetscBool failed, PetscBool *moved)
{
  Transform *transform = ritz->space->op->transform;

  PetscFunctionBegin;
  if (transform->state == SHIFT_FAILED) { /* the Ritz values mean nothing */
    *moved = PETSC_TRUE;
    PetscCall(TransformSidestep(transform));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  const PetscReal offset = BetterOffset(ritz, goal, failed);

  *moved = (PetscBool)(offset != 0.0);
  if (*moved) PetscCall(TransformMoveShift(transform, offset));
  PetscFunctionReturn(PETSC_SUCCESS);
}
