#include "linalg/series.h"

PetscErrorCode SeriesOfOneTerm(PetscInt degree, PetscReal lower, PetscReal upper, Series *p)
{
  PetscFunctionBegin;
  *p = (Series){degree, (upper + lower) / 2, (upper - lower) / 2, NULL};
  PetscCall(PetscCalloc1(degree + 1, &p->c));
  p->c[degree] = 1.0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscReal AngleIn(PetscReal theta, PetscReal lower, PetscReal upper)
{
  return PetscAcosReal(PetscClipInterval((2 * theta - upper - lower) / (upper - lower), -1.0, 1.0));
}

/* Dolph's f(phi) = T_2m(cos(phi/2)/cos(half/2)) is the highest peak of degree m that is at most 1 beyond
   `half`. The series is f(phi - middle) + f(phi + middle), and samples of f give its coefficients. */
PetscErrorCode SeriesOfPeak(PetscReal sharpness, PetscReal from, PetscReal to, PetscReal lower,
                            PetscReal upper, Series *p)
{
  const PetscReal first = AngleIn(to, lower, upper), last = AngleIn(from, lower, upper);
  const PetscReal middle = to >= upper ? 0.0 : (from <= lower ? PETSC_PI : (first + last) / 2);
  const PetscReal half = PetscMin(PetscMax(middle - first, last - middle), PETSC_PI / 2);
  const PetscInt m = (PetscInt)(sharpness / half) + 2, points = 2 * m + 1;
  PetscReal *samples, *cosines;

  PetscFunctionBegin;
  PetscCall(SeriesOfOneTerm(m, lower, upper, p));
  PetscCall(PetscMalloc2(m + 1, &samples, points, &cosines));
  for (PetscInt j = 0; j < points; j++)
    cosines[j] = PetscCosReal(2 * PETSC_PI * (PetscReal)j / (PetscReal)points);
  for (PetscInt j = 0; j <= m; j++) {
    const PetscReal x = PetscCosReal(PETSC_PI * (PetscReal)j / (PetscReal)points) / PetscCosReal(half / 2),
                    order = 2 * (PetscReal)m;

    samples[j] = (j ? 2 : 1) *
                 (x > 1 ? PetscCoshReal(order * PetscAcoshReal(x)) : PetscCosReal(order * PetscAcosReal(x)));
  }
  for (PetscInt k = 0; k <= m; k++) {
    PetscReal sum = 0.0;

    for (PetscInt j = 0, at = 0; j <= m; j++, at += at + k < points ? k : k - points)
      sum += samples[j] * cosines[at];
    p->c[k] = (k ? 4 : 2) * sum / (PetscReal)points * PetscCosReal((PetscReal)k * middle);
  }
  PetscCall(PetscFree2(samples, cosines));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SeriesFree(Series *p)
{
  return PetscFree(p->c);
}

/* Clenshaw's b_k = c_k + 2 t b_(k+1) - b_(k+2) gives the quotient too, as b_(k+1) - b_(k+3). */
PetscReal SeriesValue(const Series *p, PetscReal theta, PetscReal quotient[])
{
  const PetscReal t = (theta - p->centre) / p->radius;
  PetscReal next = 0.0, after = 0.0;

  for (PetscInt k = p->degree; k > 0; k--) {
    const PetscReal b = p->c[k] + 2 * t * next - after;

    if (quotient) quotient[k - 1] = b - after;
    after = next, next = b;
  }
  return p->c[0] + t * next - after;
}
