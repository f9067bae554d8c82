/* Arithmetic on short vectors of coefficients, which every rank repeats. */
#include "solver.h"

/* The Euclidean norm, safe from overflow and underflow. */
PetscReal Norm(const PetscScalar x[], PetscInt length, PetscInt stride)
{
  PetscReal largest = 0.0, sum = 0.0;

  for (PetscInt i = 0; i < length; i++) largest = PetscMax(largest, PetscAbsScalar(x[(size_t)i * stride]));
  if (largest == 0.0 || length == 1) return largest;
  for (PetscInt i = 0; i < length; i++) sum += PetscSqr(PetscAbsScalar(x[(size_t)i * stride]) / largest);
  return largest * PetscSqrtReal(sum);
}

/* Orthonormalizes x against the orthonormal columns of `basis`, and returns the fraction of x that was
   left. Below the square root of the rounding unit, x is not to be trusted. */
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

/* Cholesky QR of the block W = V[first, first + width) against the orthonormal columns before it, given
   their dots. On success DOT(:, j) holds R, with W = [V W_new] R, and MIX(:, j) holds W_new in terms of
   [V W]. It fails where less than smallest_pivot of a column's squared norm is left. */
PetscBool CholeskyMix(Solver *s, PetscInt first, PetscInt width, PetscReal smallest_pivot)
{
  for (PetscInt j = first; j < first + width; j++) {
    const PetscReal square = PetscRealPart(DOT(j, j));

    for (PetscInt i = first; i < j; i++) {
      for (PetscInt k = 0; k < i; k++) DOT(i, j) -= PetscConj(DOT(k, i)) * DOT(k, j);
      DOT(i, j) /= DOT(i, i);
    }
    const PetscReal pivot = square - PetscSqr(Norm(&DOT(0, j), j, 1));

    if (!(pivot > smallest_pivot * square)) return PETSC_FALSE;
    DOT(j, j) = PetscSqrtReal(pivot);
    for (PetscInt i = j + 1; i < first + width; i++) DOT(i, j) = 0.0;

    for (PetscInt i = 0; i < first + width; i++) {
      PetscScalar weight = i < first ? -DOT(i, j) : (PetscScalar)(i == j);

      for (PetscInt k = first; k < j; k++) weight -= MIX(i, k) * DOT(k, j);
      MIX(i, j) = weight / DOT(j, j);
    }
  }
  return PETSC_TRUE;
}
