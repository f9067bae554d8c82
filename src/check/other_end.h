/* Decides whether an unconverged Ritz value may still stand for a better eigenvalue than the wanted ones.

   When the largest magnitude in the ST's operator is wanted, the two ends of its spectrum compete. One end
   can converge while the other, which has a larger value, lags behind. "The other end" is the one opposite to
   the last wanted value. */
#ifndef KSTEPEX_OTHER_END_H
#define KSTEPEX_OTHER_END_H

#include "krylov/restart.h"
#include "basis/spectrum.h"

/* If a Ritz vector has the residual r, its component along an eigenvector whose value lies d away is at most
   r/d. The cycles magnify the component of a better eigenvalue. So once r/d is below this weight, such an
   eigenvalue is taken not to exist. */
#define OTHER_END_WEIGHT 1e-2

typedef enum {
  OTHER_END_LOST,     /* there is none, or it can no longer overtake the wanted values */
  OTHER_END_OPEN,     /* it may still overtake them, so the cycles must go on */
  OTHER_END_UNWATCHED /* it is close, but the cycles do not follow it */
} Standing;

typedef struct {
  PetscInt column; /* of the best unwanted Ritz value at that end, or NO_COLUMN */
  Standing standing;
} OtherEnd;

/* Whether a Ritz value of magnitude `reach` with this residual can no longer stand for an eigenvalue of a
   magnitude above `needed`. It must be far below that, or have converged well beside the gap. */
PetscBool HasLost(PetscReal reach, PetscReal residual, PetscReal needed);

/* Finds the best unwanted Ritz value at the other end, and decides whether it may still overtake the first
   `goal` values. `ends` says whether the restart can keep its vector. The result is OTHER_END_LOST with no
   test unless the largest magnitude is wanted. The same holds for an exhausted space, a restart that follows
   one end, preconditioned steps, and a non-Hermitian problem under shift-and-invert. */
PetscErrorCode FindOtherEnd(Ritz *ritz, const Spectrum *seen, Ends ends, PetscInt goal, OtherEnd *other_end);

/* Whether the products since the last start would have brought out any eigenvalue that is better than the
   locked one in column `worst`, the last wanted one. `seen` is the extent of the Ritz values so far, and the
   space must have an unlocked column. It is true only for a spectrum that fills a region of the plane. */
PetscBool BetterWouldHaveEmerged(const Ritz *ritz, const Spectrum *seen, PetscInt worst);

#endif
