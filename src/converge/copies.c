#include "converge/copies.h"
#include "converge/rank.h"

#define SHARE_OF_TOLERANCE 0.03

/* A basis that can span the whole space finds every copy. Other transformations would magnify the error in
   the user's problem, with no purification to take it out. */
static PetscBool NeedsSeed(const Accuracy *accuracy, PetscInt goal)
{
  const Space *space = accuracy->ritz->space;
  const Problem *problem = space->problem;

  if (FreeDimension(problem) <= space->basis->columns || !(problem->plain || problem->inverted))
    return PETSC_FALSE;
  return (PetscBool)(goal - space->locked > 1 && space->block == 1 &&
                     accuracy->restart->kind->keeps_relation);
}

/* Once the largest values have entered the basis, a product of a normal operator is no longer than the
   least of them. So under the relative test, their seed need not wait for the first Ritz values. */
PetscReal FirstSeed(const Accuracy *accuracy, PetscInt goal)
{
  const Problem *problem = accuracy->ritz->space->problem;
  const PetscBool dominant = (PetscBool)(problem->end == END_BOTH && problem->shift == 0.0 &&
                                         (problem->inverted || problem->hermitian));

  if (!NeedsSeed(accuracy, goal) || !dominant || problem->eps->conv != EPS_CONV_REL) return 0.0;
  return SHARE_OF_TOLERANCE * problem->eps->tol;
}

/* Other values must be known well enough to say what residual the tolerance allows. */
PetscReal LaterSeed(const Accuracy *accuracy, PetscInt goal)
{
  const Ritz *ritz = accuracy->ritz;
  const Space *space = ritz->space;
  const PetscInt last = PetscMin(goal, space->size);
  PetscReal allowed = space->norm;

  if (!NeedsSeed(accuracy, goal) || LargestError(accuracy, last) > 0.1) return 0.0;
  for (PetscInt j = space->locked; j < last; j++) {
    /* Under an inversion the user's problem is the stricter one, by |lambda theta|, for a small lambda. */
    const PetscReal strictness =
        space->problem->inverted ? SlepcAbsEigenvalue(ritz->keys[j].re, ritz->keys[j].im) * Modulus(ritz, j)
                                 : 1.0;

    if (accuracy->errors[j] > 0.0)
      allowed = PetscMin(allowed, PetscMin(strictness, 1.0) * ritz->residual[j] / accuracy->errors[j] *
                                      space->problem->eps->tol);
  }
  return allowed < space->norm ? SHARE_OF_TOLERANCE * allowed / space->norm : 0.0;
}

PetscErrorCode HasCopies(const Ritz *ritz, PetscBool *has_copies)
{
  const Space *space = ritz->space;
  const PetscScalar *re = ritz->form.re, *im = ritz->form.im;

  PetscFunctionBegin;
  *has_copies = PETSC_FALSE;
  for (PetscInt j = 0; j < space->locked && space->block == 1 && !*has_copies; j += PairWidth(ritz, j)) {
    for (PetscInt i = 0; i < j && !*has_copies; i += PairWidth(ritz, i)) {
      const PetscReal error = PairResidual(ritz, i) + PairResidual(ritz, j) + 100 * NoiseLevel(space);

      if (SlepcAbsEigenvalue(re[i] - re[j], im[i] - im[j]) <= error)
        PetscCall(Displaces(ritz, j, has_copies));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
