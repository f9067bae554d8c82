/* This file fits and applies the Chebyshev polynomial p of polynomial.h. The "growth" of p at a value is
   |acosh p|, which is proportional to the degree. Off the real axis, acosh p includes the angle by which p
   turns the value. */
#include "method/polynomial/polynomial.h"
#include "linalg/chebyshev.h"

/* The lowest degree that is taken to pay, and the lowest that a user can force. */
enum { SMALLEST_DEGREE = 5, SMALLEST_FORCED_DEGREE = 3 };

/* The growth x at the best unlocked value. The number of products rises with x as sqrt((x/2)/tanh(x/2)), but
   a small x blurs the wanted values with the damped ones. As an angle, x must also stay well below pi. */
#define ACTIVE_GROWTH 1.7

/* The largest growth at a locked value. More would magnify the rounding errors along the locked vector too
   much. */
#define LOCKED_GROWTH 10.0

/* Sets V_to = p(Op) V_from, by applying T_d(t) = 2^(d-1) prod (t - root) one factor at a time, where d is the
   degree and t = (Op - centre)/radius. The partial products alternate between column `to` and the last column
   of the basis. The degree is odd, so the result lands in `to`. */
static PetscErrorCode ApplyPolynomial(Operator *op, Basis *basis, PetscInt from, PetscInt to)
{
  const Polynomial *p = (const Polynomial *)op;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < p->degree; i++) {
    const PetscInt into = i % 2 ? basis->columns - 1 : to;
    const PetscReal scale = (i ? 2 : 1) / p->radius;

    PetscCall(TransformColumn(op->transform, basis, from, into));
    PetscCall(ScaleAndAdd(basis, into, scale, -scale * (p->centre + p->radius * p->roots[i]), from));
    from = into;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* This inverts T_d(t) = cosh(d acosh t) on the principal branch. A two-sided p is odd, so a negative value
   comes from the lower end. */
PetscComplex PolynomialInverse(const Polynomial *p, PetscComplex value)
{
  const PetscReal side = p->two_sided && PetscRealPartComplex(value) < 0.0 ? -1.0 : 1.0;

  return p->centre +
         side * p->radius * PetscCoshComplex(PetscAcoshComplex(side * value) / (PetscReal)p->degree);
}

/* Returns value j in a coordinate in which the wanted values are the rightmost: the value itself, its
   negative, or the magnitude of the eigenvalue, which is the value plus the ST's shift. */
static PetscComplex OrientedValue(SpectrumEstimate estimate, PetscReal shift, PetscInt j)
{
  if (estimate.end == END_BOTH) return PetscAbsComplex(estimate.values[j] + shift);
  return estimate.end == END_UPPER ? estimate.values[j] : -estimate.values[j];
}

/* Returns the far end of the damped interval, in the coordinate of OrientedValue(). It lies beyond the
   unwanted end of the spectrum by the largest imaginary part. For the largest magnitude it mirrors the
   cut. */
static PetscReal FarEnd(SpectrumEstimate estimate, PetscReal cut)
{
  const Spectrum *seen = estimate.seen;

  if (estimate.end == END_BOTH) return -cut;
  return (estimate.end == END_UPPER ? seen->floor : -seen->ceiling) - seen->height;
}

/* The largest odd number that is at most n. */
static PetscInt RoundDownToOdd(PetscInt n)
{
  return (n - 1) | 1;
}

/* The lowest degree that is accepted. A user who has set a low limit on the degree also lowers this one. */
static PetscInt SmallestDegree(PetscBool forced, PetscInt most_degree)
{
  if (forced) return SMALLEST_FORCED_DEGREE;
  return PetscMin(SMALLEST_DEGREE, PetscMax(SMALLEST_FORCED_DEGREE, RoundDownToOdd(most_degree)));
}

PetscBool PolynomialFit(Polynomial *p, Transform *transform, SpectrumEstimate estimate, PetscInt most_degree)
{
  const Spectrum *seen = estimate.seen;
  const PetscReal shift = PetscRealPart(transform->shift);
  const PetscReal sign = estimate.end == END_LOWER ? -1.0 : 1.0;
  PetscReal cut = PETSC_MAX_REAL;
  PetscReal best = PETSC_MIN_REAL;
  PetscReal fastest_rate = 0.0; /* the largest growth for each degree, among the unlocked values */

  /* Ritz values lie inside the spectrum, so a cut at one of them leaves the eigenvalues of those before
     it beyond the cut. */
  for (PetscInt j = estimate.locked; j <= estimate.unwanted; j++) {
    best = PetscMax(best, PetscRealPartComplex(OrientedValue(estimate, shift, j)));
    cut = PetscMin(cut, PetscRealPartComplex(OrientedValue(estimate, shift, j)));
  }
  PetscReal far = FarEnd(estimate, cut);

  if (!(far < cut)) return PETSC_FALSE;

  /* Lower the degree until no value grows by more than its limit. */
  ChebyshevFit fit = {far, cut, (PetscReal)most_degree};

  for (PetscInt j = 0; j <= estimate.unwanted; j++) {
    const PetscComplex value = OrientedValue(estimate, shift, j);

    FitLimit(&fit, value, j < estimate.locked ? LOCKED_GROWTH : ACTIVE_GROWTH);
    if (j >= estimate.locked) fastest_rate = PetscMax(fastest_rate, FitRate(fit, value));
  }
  if (estimate.forced) fit.degree = PetscMax(fit.degree, SMALLEST_FORCED_DEGREE);
  /* At a height h above the middle of the interval, |p| is about cosh(degree h/radius). Hold that to
     cosh(1). */
  if (seen->height > 0.0) fit.degree = PetscMin(fit.degree, (cut - far) / (2 * seen->height));
  const PetscInt degree = RoundDownToOdd((PetscInt)fit.degree);

  if (degree < SmallestDegree(estimate.forced, most_degree)) return PETSC_FALSE;

  /* If this degree gives too little growth, move the cut away from the wanted values until p(best) =
     cosh(ACTIVE_GROWTH). */
  if (fastest_rate * (PetscReal)degree < ACTIVE_GROWTH)
    cut = PetscMin(cut, far + 2 * (best - far) / (1 + PetscCoshReal(ACTIVE_GROWTH / (PetscReal)degree)));
  if (estimate.end == END_BOTH) far = -cut;
  *p = (Polynomial){.base = {.apply = ApplyPolynomial, .spare_columns = 1, .transform = transform},
                    .degree = degree,
                    .centre = estimate.end == END_BOTH ? -shift : sign * (cut + far) / 2,
                    .radius = sign * (cut - far) / 2,
                    .two_sided = (PetscBool)(estimate.end == END_BOTH)};
  ChebyshevRoots(degree, p->roots);
  return PETSC_TRUE;
}
