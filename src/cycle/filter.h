/* When the steps multiply by a polynomial of Op, and by which. */
#ifndef KSTEPEX_FILTER_H
#define KSTEPEX_FILTER_H

#include "cycle/options.h"
#include "space/polynomial.h"
#include "space/spectrum.h"

typedef struct {
  Ritz *ritz;
  Operator direct;
  Polynomial polynomial;
  PetscInt degree; /* 0 while the steps use Op itself */
  PetscInt max_degree, drops;
  PetscInt64 earliest; /* the product count before which it does not start */
  PetscInt cycles, highest_degree;
} Filter;

/* Begins with Op itself. The degree is the user's limit, or PETSC_DECIDE. */
PetscErrorCode FilterBegin(Filter *filter, Transform *transform, PetscInt degree);
void FilterCountCycle(Filter *filter);

/* Starts a polynomial, or replaces it by one of much higher degree, if the Ritz values allow. */
NewStart TuneFilter(Filter *filter, const Spectrum *seen, SpectrumEnd end, PetscInt goal);

/* Ends a polynomial that amplifies something other than the first `needed` values. */
NewStart ReviewFilter(Filter *filter, SpectrumEnd end, PetscInt needed);

/* Returns to Op itself, for a space that starts anew. */
void SuspendFilter(Filter *filter);

#endif
