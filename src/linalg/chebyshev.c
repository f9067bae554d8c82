#include "linalg/chebyshev.h"

void ChebyshevRoots(PetscInt degree, PetscReal roots[])
{
  for (PetscInt i = 0; i < degree; i++)
    roots[i] = -PetscCosReal(PETSC_PI * (PetscReal)(2 * i + 1) / (PetscReal)(2 * degree));
  for (PetscInt i = 1; i < degree; i++) {
    PetscReal farthest = 0.0;

    for (PetscInt j = i; j < degree; j++) {
      const PetscReal root = roots[j];
      PetscReal distance = 1.0;

      for (PetscInt k = 0; k < i; k++) distance *= 2 * PetscAbsReal(root - roots[k]);
      if (distance > farthest) farthest = distance, roots[j] = roots[i], roots[i] = root;
    }
  }
}

PetscReal FitRate(Fit fit, PetscComplex value)
{
  return PetscMax(PetscAbsComplex(PetscAcoshComplex(1 + 2 * (value - fit.cut) / (fit.cut - fit.far))),
                  PETSC_SQRT_MACHINE_EPSILON);
}

void FitLimit(Fit *fit, PetscComplex value, PetscReal gain)
{
  fit->degree = PetscMin(fit->degree, gain / FitRate(*fit, value));
}
