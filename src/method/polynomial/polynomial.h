/* The Chebyshev polynomial p(Op) = T_degree((Op - centre)/radius) of the ST's operator Op, as an operator for
   Arnoldi steps. It multiplies the products in a cycle by its degree, with no more vectors and no more
   reductions.

   p has odd degree. It is at most 1 in modulus on the damped interval, which runs from the far (unwanted) end
   of the spectrum to a "cut" just short of the wanted values, and it grows outside that interval. */
#ifndef KSTEPEX_POLYNOMIAL_H
#define KSTEPEX_POLYNOMIAL_H

#include "method/options.h"
#include "basis/product.h"
#include "basis/spectrum.h"

typedef struct {
  Operator base; /* must come first, so that a pointer to it is one to the polynomial */
  PetscInt degree;
  PetscReal centre, radius; /* of the damped interval; the radius is negative if the lower end is wanted */
  PetscBool two_sided;      /* the largest magnitude is wanted, so the interval has a cut at each end */
  PetscReal roots[LARGEST_DEGREE]; /* of T_degree, in the order in which their factors are applied */
} Polynomial;

/* What a polynomial is fitted to. */
typedef struct {
  const PetscComplex *values; /* Ritz values of Op: the locked ones, and the others up to the cut */
  PetscInt locked;            /* the number of locked values */
  /* The index of the last value, at which the spectrum is cut. It is the first unwanted one, or the middle
     unlocked one if fewer than three are unwanted. */
  PetscInt unwanted;
  SpectrumEnd end;      /* where the wanted values lie */
  const Spectrum *seen; /* the known extent of the spectrum */
  PetscBool forced;     /* the user has asked for a polynomial, whether it pays or not */
} SpectrumEstimate;

/* Chooses the damped interval and a degree of at most `most_degree`. Returns false, and leaves p as it was,
   if the spectrum allows no degree that pays. */
PetscBool PolynomialFit(Polynomial *p, Transform *transform, SpectrumEstimate estimate, PetscInt most_degree);

/* Of the points at which p has this value, returns the one next to the wanted end of the interval. */
PetscComplex PolynomialInverse(const Polynomial *p, PetscComplex value);

#endif
