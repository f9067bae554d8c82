/* The bound on a miss. If mu is an eigenvalue with the left vector w, no x brings w^H (z - (A - mu B) x)
   below w^H z. So the space also solves for a random z, at every mu that would be wanted and with the wanted
   pairs deflated. Small residuals leave no room for an eigenvalue. docs/method.md derives it. */
#ifndef KSTEPEX_DAVIDSON_WITNESS_H
#define KSTEPEX_DAVIDSON_WITNESS_H

#include "method/davidson/extraction.h"

/* The solutions at some points mu. With real scalars, a point off the real axis takes two columns. */
typedef struct {
  PetscBool dense;
  PetscInt count;
  Panel solutions;   /* in terms of V */
  Panel residuals;   /* in terms of W */
  PetscReal largest; /* of their norms ... */
  PetscBool spent;   /* ... and whether that is rounding */
} Samples;

/* The residual below which a miss has at most this probability, if the samples are dense. */
PetscReal ResidualForBound(PetscReal probability);

/* Samples the edge of the wanted region, shrunk to this share of its radius. No residual between `dense`
samples is more than twice their largest. */
PetscErrorCode TakeSamples(Extraction *e, PetscReal share, PetscBool dense, Samples *samples);
PetscErrorCode SamplesFree(Samples *samples);

/* Both append up to `most` columns to the *count of C, which span the samples to within `floor`, in the units
   of a residual. */
PetscErrorCode AppendResiduals(const SearchSpace *space, const Samples *samples, PetscReal floor,
                               PetscInt most, Panel C, PetscInt *count);
PetscErrorCode AppendSolutions(const SearchSpace *space, const Samples *samples, PetscReal floor,
                               PetscInt most, Panel C, PetscInt *count);

#endif
