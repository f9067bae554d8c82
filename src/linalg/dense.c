#include "linalg/dense.h"

PetscReal Norm(const PetscScalar x[], PetscInt length, PetscInt stride)
{
  PetscReal largest = 0.0, sum = 0.0;

  if (length == 1) return PetscAbsScalar(x[0]);
  for (PetscInt i = 0; i < length; i++) {
    const PetscScalar entry = x[(size_t)i * stride];

    largest = PetscMax(largest, PetscAbsReal(PetscRealPart(entry)) + PetscAbsReal(PetscImaginaryPart(entry)));
  }
  if (largest == 0.0) return largest;
  for (PetscInt i = 0; i < length; i++) {
    const PetscScalar entry = x[(size_t)i * stride] / largest;

    sum += PetscSqr(PetscRealPart(entry)) + PetscSqr(PetscImaginaryPart(entry));
  }
  return largest * PetscSqrtReal(sum);
}

PetscReal OrthonormalizeCoefficients(PetscScalar x[], const PetscScalar basis[], PetscInt vectors,
                                     PetscInt length, PetscInt stride)
{
  const PetscReal before = Norm(x, length, 1);

  for (PetscInt pass = 0; pass < 2; pass++) {
    for (PetscInt j = 0; j < vectors; j++) {
      const PetscScalar *v = basis + (size_t)j * stride;
      PetscScalar overlap = 0.0;

      for (PetscInt i = 0; i < length; i++) overlap += PetscConj(v[i]) * x[i];
      for (PetscInt i = 0; i < length; i++) x[i] -= overlap * v[i];
    }
  }
  const PetscReal after = Norm(x, length, 1);

  if (after == 0.0) return 0.0;
  for (PetscInt i = 0; i < length; i++) x[i] /= after;
  return after / before;
}

PetscBool CholeskyMix(Panel dots, Panel mix, PetscInt first, PetscInt width, PetscReal smallest_pivot)
{
  for (PetscInt j = first; j < first + width; j++) {
    const PetscReal square = PetscRealPart(AT(dots, j, j));

    for (PetscInt i = first; i < j; i++) {
      for (PetscInt k = 0; k < i; k++) AT(dots, i, j) -= PetscConj(AT(dots, k, i)) * AT(dots, k, j);
      AT(dots, i, j) /= AT(dots, i, i);
    }
    const PetscReal pivot = square - PetscSqr(Norm(&AT(dots, 0, j), j, 1));

    if (!(pivot > smallest_pivot * square)) return PETSC_FALSE;
    AT(dots, j, j) = PetscSqrtReal(pivot);
    for (PetscInt i = j + 1; i < first + width; i++) AT(dots, i, j) = 0.0;

    for (PetscInt i = 0; i < first + width; i++) {
      PetscScalar weight = i < first ? -AT(dots, i, j) : (PetscScalar)(i == j);

      for (PetscInt k = first; k < j; k++) weight -= AT(mix, i, k) * AT(dots, k, j);
      AT(mix, i, j) = weight / AT(dots, j, j);
    }
  }
  return PETSC_TRUE;
}
