/* This file builds and evaluates the polynomial filters of subspace iteration, as Chebyshev series

     p(theta) = sum of c_k T_k(t) for k = 0, ..., degree,   where t = (theta - centre)/radius.

   The variable t maps an interval [lower, upper] onto [-1, 1]. With t = cos(phi), T_k(t) = cos(k phi), and
   phi is called the angle of theta. */
#ifndef KSTEPEX_SERIES_H
#define KSTEPEX_SERIES_H

#include "compat/petsc.h"

typedef struct {
  PetscInt degree;
  PetscReal centre, radius;
  PetscReal *c; /* the degree + 1 coefficients, which SeriesFree() frees */
} Series;

/* Creates the series T_degree(t) on the interval [lower, upper]. */
PetscErrorCode SeriesOfOneTerm(PetscInt degree, PetscReal lower, PetscReal upper, Series *p);

/* Creates a Dolph-Chebyshev filter, which has a peak over the window [from, to] and is at most 2 in modulus
   on the rest of [lower, upper]. The peak is about cosh(sharpness) high. The degree is about `sharpness`
   divided by half of the window's width in angle. */
PetscErrorCode SeriesOfPeak(PetscReal sharpness, PetscReal from, PetscReal to, PetscReal lower,
                            PetscReal upper, Series *p);
PetscErrorCode SeriesFree(Series *p);

/* Returns p(theta). Unless `quotient` is NULL, it also receives the `degree` coefficients of the divided
   difference at theta, in the scaled variable and in Chebyshev polynomials of the second kind: with t the
   scaled theta and s any other scaled point, (p(s) - p(t))/(s - t) = sum of quotient[k] U_k(s). For the
   divided difference in the unscaled variable, the caller must divide by the radius. */
PetscReal SeriesValue(const Series *p, PetscReal theta, PetscReal quotient[]);

/* Returns the angle acos t of theta, which falls from pi at `lower` to 0 at `upper`. A theta outside the
   interval counts as the nearer end. */
PetscReal AngleIn(PetscReal theta, PetscReal lower, PetscReal upper);

#endif
