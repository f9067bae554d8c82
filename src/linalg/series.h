/* A Chebyshev series p(theta) = sum of c_k T_k(t), where t = (theta - centre)/radius. */
#ifndef KSTEPEX_SERIES_H
#define KSTEPEX_SERIES_H

#include "compat/petsc.h"

typedef struct {
  PetscInt degree;
  PetscReal centre, radius;
  PetscReal *c;
} Series;

/* T_degree alone, on the interval from `lower` to `upper`. */
PetscErrorCode SeriesOfOneTerm(PetscInt degree, PetscReal lower, PetscReal upper, Series *p);

/* A peak over the window from `from` to `to`, and at most 2 in modulus on the rest of the interval. Its
   height is about cosh(sharpness), and its degree the sharpness over the window's half-width in acos t. */
PetscErrorCode SeriesOfPeak(PetscReal sharpness, PetscReal from, PetscReal to, PetscReal lower,
                            PetscReal upper, Series *p);
PetscErrorCode SeriesFree(Series *p);

/* p(theta). On request also the `degree` coefficients of (p(s) - p(t))/(s - t) = sum of quotient[k] U_k(s).
 */
PetscReal SeriesValue(const Series *p, PetscReal theta, PetscReal quotient[]);

/* acos t, for a theta that is first clipped to the interval. */
PetscReal AngleIn(PetscReal theta, PetscReal lower, PetscReal upper);

#endif
