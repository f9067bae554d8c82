/* Estimates the spectrum of the ST's operator Op from a few products with random vectors. Op must be
   Hermitian in the Euclidean inner product. All functions work in the last three columns of the basis.

   The "survey" is a short Lanczos run, which finds the ends of the spectrum. The density of states, which
   counts the eigenvalues in an interval, comes from the kernel polynomial method. */
#ifndef KSTEPEX_SURVEY_H
#define KSTEPEX_SURVEY_H

#include "basis/product.h"
#include "basis/spectrum.h"

/* Takes a few more Lanczos steps than there are wanted values (`goal`), and fills in `seen`: the ends of the
   spectrum, its capacity, and whether the values at each end lie far apart. Filtered subspace iteration
   declines a clustered spectrum or a sparse end, to which Krylov steps adapt and a filter cannot. */
PetscErrorCode SurveyEnds(Transform *transform, Basis *basis, PetscInt goal, Spectrum *seen);

/* The density of states, as a Chebyshev series. Its degree rises when a question needs more resolution. */
typedef struct {
  Transform *transform;
  Basis *basis;
  PetscReal lower, upper; /* an interval that holds the spectrum */
  PetscInt degree;        /* of the series; computing the moments takes two products for each degree */
  PetscInt most_degree;   /* the limit on raising that degree; the caller may lower it */
  PetscReal *moments;     /* estimates of trace T_k(Op), with the interval mapped to [-1, 1]; or NULL */
} Density;

/* Finds the interval by a survey, which also fills in `seen`. The moments are computed when first needed. */
PetscErrorCode DensityBegin(Density *density, Transform *transform, Basis *basis, Spectrum *seen);
PetscErrorCode DensityFree(Density *density);

/* Estimates how many eigenvalues lie within `radius` of `point`. This and DensityRadius() take products if
   the moments are missing or their degree must rise, and may then widen the interval. */
PetscErrorCode DensityCount(Density *density, PetscReal point, PetscReal radius, PetscReal *count);

/* Estimates the radius about `point` that holds `count` eigenvalues. */
PetscErrorCode DensityRadius(Density *density, PetscReal point, PetscReal count, PetscReal *radius);

#endif
