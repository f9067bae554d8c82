#include "converge/rank.h"

/* Two values tie if they differ by less than this many residuals and rounding levels. */
#define TIE_RESIDUALS 4
#define TIE_ROUNDING 100

static PetscScalar Centred(const Ritz *ritz, PetscInt j)
{
  const Problem *problem = ritz->space->problem;

  return ritz->form.re[j] + (problem->shifted ? problem->shift : 0.0);
}

PetscReal Magnitude(const Ritz *ritz, PetscInt j)
{
  return SlepcAbsEigenvalue(Centred(ritz, j), ritz->form.im[j]);
}

PetscBool AreOpposite(const Ritz *ritz, PetscInt a, PetscInt b)
{
  const PetscReal length_a = Magnitude(ritz, a), length_b = Magnitude(ritz, b);

  if (length_a == 0.0 || length_b == 0.0) return PETSC_FALSE;
  return (PetscBool)(PetscRealPart(Centred(ritz, a) / length_a * PetscConj(Centred(ritz, b) / length_b) +
                                   ritz->form.im[a] / length_a * (ritz->form.im[b] / length_b)) < 0.0);
}

PetscReal Distance(const Ritz *ritz, PetscInt a, PetscInt b)
{
  if (ritz->space->problem->end == END_BOTH) return PetscAbsReal(Magnitude(ritz, a) - Magnitude(ritz, b));
  return SlepcAbsEigenvalue(ritz->form.re[a] - ritz->form.re[b], ritz->form.im[a] - ritz->form.im[b]);
}

PetscErrorCode Displaces(const Ritz *ritz, PetscInt j, PetscBool *displaces)
{
  PetscInt worst;

  PetscFunctionBegin;
  PetscCall(FindWorst(ritz, ritz->space->locked, &worst));
  PetscCall(Precedes(ritz, j, worst, displaces));
  const PetscReal rounding = PetscMax(NoiseLevel(ritz->space), PETSC_MACHINE_EPSILON * Modulus(ritz, worst));

  if (Distance(ritz, j, worst) <= TIE_RESIDUALS * PairResidual(ritz, worst) + TIE_ROUNDING * rounding)
    *displaces = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}
