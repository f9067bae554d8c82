#include "cycle/target.h"

/* The ratio of one wanted value of Op to the next at which the shift moves at once, and after a failure. */
#define HOPELESS_JUMP 1e7
#define SUSPECT_JUMP 100.0

/* The ratio that a move aims at. The values next to the shift still come first, and cost the others a digit.
 */
#define SAFE_JUMP 20.0

/* The matrix is as good as singular where the pencil's rounding is this share of the shift's distance
   from the nearest value. */
#define SINGULAR_SHARE 1e-6

/* Each move costs a factorization. */
enum { MOST_MOVES = 5 };

/* The largest ratio between neighbours among the wanted values of Op, and the value after it. Below the
   rounding error of the largest, a value says only that it is no larger. */
static PetscReal LargestJump(const Ritz *ritz, PetscInt last, PetscReal *after)
{
  PetscReal jump = 0.0, largest = 0.0;

  for (PetscInt j = 0; j < last; j++) largest = PetscMax(largest, Modulus(ritz, j));
  for (PetscInt j = 0; j < last; j++) {
    const PetscReal value = PetscMax(Modulus(ritz, j), PETSC_MACHINE_EPSILON * largest);
    PetscReal above = PETSC_MAX_REAL;

    for (PetscInt i = 0; i < last; i++)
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

PetscErrorCode ReviewShift(const Ritz *ritz, PetscInt goal, PetscBool failed, NewStart *start)
{
  const Problem *problem = ritz->space->problem;
  Transform *transform = ritz->space->op->transform;
  const PetscReal offset = PetscAbsScalar(transform->shift - problem->shift);
  PetscReal after = 0.0, distance = 0.0;

  PetscFunctionBegin;
  if (transform->state == SHIFT_FAILED) {
    *start = START_OVER;
    PetscCall(TransformSidestep(transform));
  }
  if (*start || !problem->inverted || transform->moves >= MOST_MOVES) PetscFunctionReturn(PETSC_SUCCESS);
  /* After a failure the shift also leaves a cluster that holds all the wanted values, if there is room. */
  const PetscInt last = failed ? EndOfNeighbours(ritz, goal) : goal;
  const PetscReal jump = LargestJump(ritz, PetscMin(last, ritz->projected), &after);

  if (failed && jump <= SUSPECT_JUMP &&
      PETSC_MACHINE_EPSILON * transform->typical * Modulus(ritz, 0) > SINGULAR_SHARE) {
    *start = START_OVER; /* all that is wanted lies on the shift, and the factorization is mostly rounding */
    PetscCall(TransformSidestep(transform));
  } else if (jump > (failed ? SUSPECT_JUMP : HOPELESS_JUMP)) {
    /* The jump may also lead down to the infinite eigenvalues of a singular B, and no shift helps those. */
    if (after * transform->typical * HOPELESS_JUMP > 1) distance = offset + 1 / (SAFE_JUMP * after);
  } else if (transform->guessed_offset && goal < ritz->projected) {
    /* A blind step off a singular matrix may have been so long that the wanted values crowd together. */
    const PetscReal clearance = Clearance(ritz, goal);

    if (clearance < offset / SAFE_JUMP && clearance > offset / HOPELESS_JUMP &&
        clearance > PetscSqr(SAFE_JUMP) * transform->failed_offset)
      distance = clearance / SAFE_JUMP;
  }
  if (distance == 0.0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(TransformMoveShift(transform, distance));
  *start = START_OVER;
  PetscFunctionReturn(PETSC_SUCCESS);
}
