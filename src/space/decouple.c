#include "space/decouple.h"

/* A larger tangent would mix the errors of the two vectors. It also means that their values are so close that
   the coupling passes the same test as the locked residual did. */
#define LARGEST_TANGENT 1e-3

PetscScalar DecouplingTangent(const Ritz *ritz, PetscInt i, PetscInt j)
{
  const PetscReal coupling = PetscAbsScalar(T(i, j));

  if (!ritz->space->problem->hermitian || coupling <= NoiseLevel(ritz->space) ||
      coupling >= LARGEST_TANGENT * PetscAbsScalar(T(j, j) - T(i, i)))
    return 0.0;
  return T(i, j) / (T(j, j) - T(i, i));
}

PetscErrorCode RotateColumns(Basis *basis, PetscInt i, PetscInt j, PetscScalar tangent)
{
  const PetscReal secant = SlepcAbs(1.0, PetscAbsScalar(tangent));

  PetscFunctionBegin;
  /* (x_j + t x_i)/secant, and then (x_i - conj(t) x_j)/secant in terms of that */
  PetscCall(ScaleAndAdd(basis, j, 1 / secant, tangent / secant, i));
  PetscCall(ScaleAndAdd(basis, i, secant, -PetscConj(tangent), j));
  PetscFunctionReturn(PETSC_SUCCESS);
}
