/* This file gives the roots of the Chebyshev polynomial T_d, and the growth of T_d outside [-1, 1]. The
   polynomial methods use the growth to choose the degree of their filter. */
#ifndef KSTEPEX_CHEBYSHEV_H
#define KSTEPEX_CHEBYSHEV_H

#include "compat/petsc.h"

/* Computes the roots of T_degree in Leja order: each root maximizes the product of its distances to the roots
   before it. When the polynomial is applied one linear factor at a time, this order keeps the partial
   products of moderate size. */
void ChebyshevRoots(PetscInt degree, PetscReal roots[]);

/* A Chebyshev filter p(x) = T_degree(t), where t = 1 + 2 (x - cut)/(cut - far). The filter is at most 1 in
   modulus between `far`, the unwanted end of the spectrum, and `cut`. Beyond the cut, where the wanted values
   lie, it grows as cosh(degree acosh t). The degree is a real number while it is being chosen. */
typedef struct {
  PetscReal far, cut, degree;
} ChebyshevFit;

/* Returns |acosh t| at x = value, which is what one more degree adds to |acosh p(value)|. For a real value
   beyond the cut this is about the logarithm of the growth. For a complex value it includes the angle by
   which the filter turns that value. The result is at least the square root of the machine epsilon, so a
   caller may divide by it. */
PetscReal FitRate(ChebyshevFit fit, PetscComplex value);

/* Lowers the degree, if necessary, until |acosh p(value)| is at most `gain`. */
void FitLimit(ChebyshevFit *fit, PetscComplex value, PetscReal gain);

#endif
