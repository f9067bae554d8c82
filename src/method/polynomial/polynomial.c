#include "method/polynomial/polynomial.h"
#include "linalg/chebyshev.h"

enum { SMALLEST_DEGREE = 5 };

/* The modulus of acosh p at the best value. Products grow as sqrt((x/2)/tanh(x/2)) with it, but a low one
   blurs the wanted values with the folded ones. A locked value may go higher, until it magnifies rounding
   errors. An angle must stay well below pi. */
#define ACTIVE_GROWTH 1.7
#define LOCKED_GROWTH 10.0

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

PetscComplex PolynomialInverse(const Polynomial *p, PetscComplex value)
{
  const PetscReal side = p->two_sided && PetscRealPartComplex(value) < 0.0 ? -1.0 : 1.0;

  return p->centre +
         side * p->radius * PetscCoshComplex(PetscAcoshComplex(side * value) / (PetscReal)p->degree);
}

/* Turned so that the wanted values are the rightmost. */
static PetscComplex Outwards(Outlook outlook, PetscReal shift, PetscInt j)
{
  if (outlook.end == END_BOTH) return PetscAbsComplex(outlook.values[j] + shift);
  return outlook.end == END_UPPER ? outlook.values[j] : -outlook.values[j];
}

/* Ritz values lie inside the spectrum, so a cut at the first unwanted one leaves all wanted eigenvalues
 * beyond it. */
PetscBool PolynomialFit(Polynomial *p, Transform *transform, Outlook outlook, PetscInt most)
{
  const Spectrum *seen = outlook.seen;
  const PetscReal shift = PetscRealPart(transform->shift), sign = outlook.end == END_LOWER ? -1.0 : 1.0;
  PetscReal cut = PETSC_MAX_REAL, best = PETSC_MIN_REAL, fastest = 0.0;

  for (PetscInt j = outlook.locked; j <= outlook.unwanted; j++) {
    best = PetscMax(best, PetscRealPartComplex(Outwards(outlook, shift, j)));
    cut = PetscMin(cut, PetscRealPartComplex(Outwards(outlook, shift, j)));
  }
  PetscReal far = outlook.end == END_BOTH
                      ? -cut
                      : (outlook.end == END_UPPER ? seen->floor : -seen->ceiling) - seen->height;

  if (!(far < cut)) return PETSC_FALSE;
  Fit fit = {far, cut, (PetscReal)most};

  for (PetscInt j = 0; j <= outlook.unwanted; j++) {
    FitLimit(&fit, Outwards(outlook, shift, j), j < outlook.locked ? LOCKED_GROWTH : ACTIVE_GROWTH);
    if (j >= outlook.locked) fastest = PetscMax(fastest, FitRate(fit, Outwards(outlook, shift, j)));
  }
  if (outlook.forced) fit.degree = PetscMax(fit.degree, 3);
  /* p grows off the middle of the interval too, as cosh(degree height/radius). */
  if (seen->height > 0.0) fit.degree = PetscMin(fit.degree, (cut - far) / (2 * seen->height));
  const PetscInt odd = ((PetscInt)fit.degree - 1) | 1;

  if (odd < PetscMin(SMALLEST_DEGREE, outlook.forced ? 3 : PetscMax(3, (most - 1) | 1))) return PETSC_FALSE;
  /* Where the degree is capped, a deeper cut restores the growth. */
  if (fastest * (PetscReal)odd < ACTIVE_GROWTH)
    cut = PetscMin(cut, far + 2 * (best - far) / (1 + PetscCoshReal(ACTIVE_GROWTH / (PetscReal)odd)));
  if (outlook.end == END_BOTH) far = -cut;
  *p = (Polynomial){.base = {Apply, 1, transform},
                    .degree = odd,
                    .centre = outlook.end == END_BOTH ? -shift : sign * (cut + far) / 2,
                    .radius = sign * (cut - far) / 2,
                    .two_sided = (PetscBool)(outlook.end == END_BOTH)};
  ChebyshevRoots(odd, p->roots);
  return PETSC_TRUE;
}
