#include "space/polynomial.h"
#include "linalg/chebyshev.h"

/* From a residual of p(Op) to one of Op, in radii. The true factor lies between 1/p' and 1/p, and a guess
   on the low side costs only the product that corrects it. */
#define FIRST_RESIDUAL_GAIN 0.01

/* The values that p folds into [-1, 1] are known to about this share of the radius. */
#define BLUR 0.01

/* A Ritz value within this angle of the real axis is a real one with rounding error. */
#define REAL_ANGLE 1e-4

/* T_d(t) = 2^(d-1) prod (t - root), one factor at a time, back and forth between `to` and a spare column. */
static PetscErrorCode Apply(Operator *op, Basis *basis, PetscInt from, PetscInt to)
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

static PetscReal Image(const Operator *op, PetscReal theta)
{
  const Polynomial *p = (const Polynomial *)op;

  return ChebyshevValue(p->degree, (theta - p->centre) / p->radius);
}

/* Takes each value to lie on one of p's outermost branches. */
static PetscInt MapBack(Operator *op, SchurForm *form, PetscInt first, PetscInt last)
{
  Polynomial *p = (Polynomial *)op;
  PetscScalar *re = form->re, *im = form->im;
  const PetscReal d = (PetscReal)p->degree;
  PetscInt vouched = first;

  for (PetscInt j = first; j < last; j++) {
    const PetscReal modulus = SlepcAbsEigenvalue(re[j], im[j]), real = PetscRealPart(re[j]);
    const PetscReal imaginary = PetscAbsReal(PetscImaginaryPart(re[j]) + PetscRealPart(im[j]));

    if (j == vouched) {
      p->unsure_angle = PetscAtan2Real(imaginary, op->shows_both_ends ? PetscAbsReal(real) : real);
      p->unsure_modulus = modulus;
      if (modulus > 1 && p->unsure_angle < REAL_ANGLE) vouched++;
    }
    re[j] = p->centre + p->radius * PetscCopysignReal(ChebyshevInverse(p->degree, modulus), real);
    im[j] *= PetscAbsReal(p->radius) / (d * d * PetscMax(modulus, 1));
  }
  return vouched;
}

static void CorrectGain(Operator *op, PetscReal expected, PetscReal found)
{
  const PetscReal margin = 1.2, largest_step = 100.0; /* one bad product must not throw the gain far off */

  if (expected > 0.0) op->residual_gain *= PetscClipInterval(margin * found / expected, 1.0, largest_step);
}

void PolynomialSet(Polynomial *p, Transform *transform, PetscInt degree, PetscReal centre, PetscReal radius,
                   PetscBool two_sided)
{
  p->base = (Operator){.apply = Apply,
                       .image = Image,
                       .map_back = MapBack,
                       .correct_gain = CorrectGain,
                       .spare_columns = 1,
                       .products_per_step = degree,
                       .shows_both_ends = two_sided,
                       .residual_gain = FIRST_RESIDUAL_GAIN * PetscAbsReal(radius),
                       .blur = BLUR * PetscAbsReal(radius),
                       .transform = transform};
  p->degree = degree;
  p->centre = centre;
  p->radius = radius;
  ChebyshevRoots(degree, p->roots);
}
