#include "cycle/target.h"

/* The ratio of one wanted value of Op to the next at which the shift moves at once, and after a failure. */
#define HOPELESS_JUMP 1e7
#define SUSPECT_JUMP 100.0

/* The ratio that a move aims at. The values next to the shift still come first, and cost the others a digit.
 */
#define SAFE_JUMP 20.0

/* Each move costs a factorization. */
enum { MOST_MOVES = 5 };

/* The largest ratio between neighbours among the values of Op from the least wanted one upwards, and the
   value below it. A larger one drowns the wanted values though it is not wanted itself. Below the rounding
   error of the largest, a value says only that it is no larger. */
static PetscReal LargestJump(const Ritz *ritz, PetscInt wanted, PetscReal *after)
{
  PetscReal jump = 0.0, largest = 0.0, least = PETSC_MAX_REAL;

  for (PetscInt j = 0; j < ritz->projected; j++) largest = PetscMax(largest, Modulus(ritz, j));
  for (PetscInt j = 0; j < wanted; j++) least = PetscMin(least, Modulus(ritz, j));
  for (PetscInt j = 0; j < ritz->projected; j++) {
    const PetscReal value = PetscMax(Modulus(ritz, j), PETSC_MACHINE_EPSILON * largest);
    PetscReal above = PETSC_MAX_REAL;

    for (PetscInt i = 0; i < ritz->projected && value >= least; i++)
      if (Modulus(ritz, i) > value) above = PetscMin(above, Modulus(ritz, i));
    if (above < PETSC_MAX_REAL && above > jump * value) jump = above / value, *after = value;
  }
  return jump;
}

/* The end of the wanted values, of their near copies, and of one value more. */
static PetscInt EndOfNeighbours(const Ritz *ritz, PetscInt goal)
{
  PetscInt end = goal;

  while (end < ritz->projected && 2 * Modulus(ritz, end) > Modulus(ritz, goal - 1)) end++;
  return end + 1;
}

/* The distance from the user's shift to the first value that is not wanted. */
static PetscReal Clearance(const Ritz *ritz, PetscInt goal)
{
  return SlepcAbsEigenvalue(ritz->keys[goal].re - ritz->space->problem->shift, ritz->keys[goal].im);
}

PetscErrorCode ReviewShift(const Ritz *ritz, PetscInt goal, PetscBool failed, PetscBool *moved)
{
  const Problem *problem = ritz->space->problem;
  Transform *transform = ritz->space->op->transform;
  const PetscReal offset = PetscAbsScalar(transform->shift - problem->shift);
  PetscReal after = 0.0, distance = 0.0;

  PetscFunctionBegin;
  *moved = (PetscBool)(transform->state == SHIFT_FAILED);
  if (*moved) PetscCall(TransformSidestep(transform));
  if (*moved || !transform->movable || transform->moves >= MOST_MOVES) PetscFunctionReturn(PETSC_SUCCESS);
  /* After a failure the shift also leaves a cluster that holds all the wanted values. */
  const PetscInt last = failed ? EndOfNeighbours(ritz, goal) : goal;

  if (LargestJump(ritz, PetscMin(last, ritz->projected), &after) > (failed ? SUSPECT_JUMP : HOPELESS_JUMP)) {
    /* The jump may also lead down to the infinite eigenvalues of a singular B, and no shift helps those. */
    if (after * transform->typical * HOPELESS_JUMP > 1) distance = offset + 1 / (SAFE_JUMP * after);
  } else if (transform->guessed_offset && goal < ritz->projected) {
    /* A blind step off a singular matrix may have been so long that the wanted values crowd together. */
    const PetscReal clearance = Clearance(ritz, goal);

    if (clearance < offset / SAFE_JUMP && clearance > offset / HOPELESS_JUMP &&
        clearance > PetscSqr(SAFE_JUMP) * transform->failed_offset)
      distance = clearance / SAFE_JUMP;
  }
  *moved = (PetscBool)(distance != 0.0);
  if (*moved) PetscCall(TransformMoveShift(transform, distance));
  PetscFunctionReturn(PETSC_SUCCESS);
}
