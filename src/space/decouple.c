#include "space/decouple.h"

/* A larger tangent would mix the errors of the two vectors. It also means that their values are so close that
   the coupling passes the same test as the locked residual did. */
#define LARGEST_TANGENT 1e-3

PetscErrorCode DecoupleFromLocked(Ritz *ritz, PetscInt j, PetscBool *rotated)
{
  Space *space = ritz->space;

  PetscFunctionBegin;
  *rotated = PETSC_FALSE;
  for (PetscInt i = 0; i < space->locked && space->problem->hermitian; i++) {
    const PetscReal coupling = PetscAbsScalar(T(i, j));

    if (coupling <= NoiseLevel(space) || coupling >= LARGEST_TANGENT * PetscAbsScalar(T(j, j) - T(i, i)))
      continue;
    const PetscScalar tangent = T(i, j) / (T(j, j) - T(i, i));
    const PetscReal secant = SlepcAbs(1.0, PetscAbsScalar(tangent));

    /* (x_j + t x_i)/secant, and then (x_i - conj(t) x_j)/secant in terms of that */
    PetscCall(ScaleAndAdd(space->basis, j, 1 / secant, tangent / secant, i));
    PetscCall(ScaleAndAdd(space->basis, i, secant, -PetscConj(tangent), j));
    RitzRemoveCoupling(ritz, i, j, tangent);
    *rotated = PETSC_TRUE;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
