/* A Spectrum records what the Ritz values of all cycles so far have shown of the spectrum of Op, the ST's
   operator. The choice of a method, the size of the basis and the check for missed eigenvalues go by it. */
#ifndef KSTEPEX_SPECTRUM_H
#define KSTEPEX_SPECTRUM_H

#include "basis/ritz.h"

typedef struct {
  PetscReal lowest, highest; /* the extreme real parts of the Ritz values */
  PetscReal floor, ceiling;  /* the same, moved outwards by their residuals: estimates of the true ends */
  PetscReal bottom, top;     /* the extreme imaginary parts */
  PetscReal height;          /* the largest modulus of an imaginary part */
  /* The geometric mean of the subdiagonal of H in the first Krylov steps, which estimates the logarithmic
     capacity of the spectrum. */
  PetscReal capacity;
  /* The wanted values at the lower [0] or the upper [1] end lie far apart. Only SurveyEnds() sets this. */
  PetscBool is_sparse[2];
  PetscInt64 last_complex; /* the count of products when a wanted Ritz value last lay off the real axis */
} Spectrum;

/* Makes the record empty. */
void SpectrumForget(Spectrum *seen);

/* Adds the unlocked Ritz values to the record. The first `goal` columns are wanted, and so is the first
   unlocked one. A wanted value counts as off the real axis only if its imaginary part exceeds `tol` times its
   modulus, plus a share of its residual. The first call on an empty record also sets the capacity. */
void SpectrumTrack(Spectrum *seen, const Ritz *ritz, PetscInt goal, PetscReal tol);

/* Tells whether the wanted values lie on a long side of the region that the spectrum fills. That is so if
   extreme real parts are wanted and the spectrum extends further along the imaginary axis than along the real
   one, or the reverse. A Krylov space finds the far tips of the region first, and can miss values on such a
   side. */
PetscBool WantsLongSide(const Spectrum *seen, const Problem *problem);

/* The capacity of an interval is a quarter of its width. A spectrum whose capacity is below this share of its
   width counts as clustered. */
#define CLUSTERED_CAPACITY 0.1

/* Tells whether the spectrum is spread over its interval and not clustered. Krylov steps adapt to clusters,
   and a Chebyshev polynomial on the whole interval cannot. */
static inline PetscBool FillsItsInterval(const Spectrum *seen)
{
  return (PetscBool)(seen->capacity > CLUSTERED_CAPACITY * (seen->highest - seen->lowest) &&
                     seen->highest > seen->lowest);
}

/* Tells whether the wanted values seem to lie off the real axis. Early Ritz values can leave the axis and
   return, so only the later half of the `products` so far counts. */
static inline PetscBool WantsComplexValues(const Spectrum *seen, PetscInt64 products)
{
  return (PetscBool)(2 * seen->last_complex > products);
}

#endif
