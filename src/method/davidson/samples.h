/* This file shows that no wanted eigenvalue was missed, by solving linear systems for a random test vector z.
   The notation is that of search_space.h and extraction.h.

   Let mu be the offset of a missed eigenvalue, and w its unit left eigenvector. Then w^H (P - mu B) = 0, and
   w^H B V X = 0 for the converged vectors V X. So for any y and h, the residual

     r(mu) = z - (P - mu B) V y - B V X h

   has w^H r = w^H z, and its norm is at least |w^H z|. For a random z that is unlikely to be small. Hence, if
   the search space gives a small residual for every mu that would be wanted, a miss is unlikely.

   y and h come from the projected system, with the wanted pairs deflated. Then r(mu) is a rational function
   whose poles are the unwanted Ritz values. On a disc without poles it is largest on the circle, so only that
   is examined. A "sample" is the solution y and the residual r at one point mu. docs/method.md derives the
   bound. */
#ifndef KSTEPEX_DAVIDSON_SAMPLES_H
#define KSTEPEX_DAVIDSON_SAMPLES_H

#include "method/davidson/extraction.h"

/* Dense samples lie so close together that no residual between them exceeds twice their largest. Sparse ones
   are far fewer and prove nothing, but show where the space must improve. */
typedef enum { SAMPLES_SPARSE, SAMPLES_DENSE } SampleSpacing;

/* Each sample takes one column. In a non-Hermitian problem with real scalars it takes two, for the real and
   the imaginary part. */
typedef struct {
  SampleSpacing spacing;
  PetscInt count;        /* of the columns; 0 if there are no samples */
  Panel solutions;       /* the coefficients y, with respect to V */
  Panel residuals;       /* the coefficients of -r, with respect to W */
  PetscReal largest;     /* the largest norm of a residual */
  PetscBool at_rounding; /* that norm is too near its own rounding error to be seen to fall */
} Samples;

/* Returns the residual norm below which dense samples bound the probability of a miss by `probability`. */
PetscReal ResidualForBound(PetscReal probability);

/* Replaces the samples by new ones, for the present space. They lie on the circle or the segment that the
   wanted values span, scaled about its middle by `radius_share`, but always just short of the last wanted
   value. It overwrites e->work. */
PetscErrorCode TakeSamples(Extraction *e, PetscReal radius_share, SampleSpacing spacing, Samples *samples);
PetscErrorCode SamplesFree(Samples *samples);

/* Chooses up to `most` of the residuals, appends their coefficients to the *count columns of C, and raises
   *count. The choice is greedy, and ends when every residual is within `tolerance` of the span of the chosen
   ones. */
PetscErrorCode AppendSampleResiduals(const SearchSpace *space, const Samples *samples, PetscReal tolerance,
                                     PetscInt most, Panel C, PetscInt *count);

/* Does the same for the solutions y. It measures them by P V y, which has the units of a residual. */
PetscErrorCode AppendSampleSolutions(const SearchSpace *space, const Samples *samples, PetscReal tolerance,
                                     PetscInt most, Panel C, PetscInt *count);

#endif
