/* The state of filtered subspace iteration, and the choice of each cycle's polynomial (its "filter").

   At an end of the spectrum, the filter is a Chebyshev polynomial. It is at most 1 in modulus from the far
   (unwanted) end to a "cut" short of the wanted values, and it grows beyond the cut. Inside the spectrum, the
   filter is a Dolph-Chebyshev peak over a window around the target. All values are those of the ST's
   operator. */
#ifndef KSTEPEX_FILTER_H
#define KSTEPEX_FILTER_H

#include "method/method.h"
#include "method/filtered/block.h"
#include "krylov/survey.h"

typedef struct {
  RitzBlock block;
  Density density; /* the density of states, if the wanted values lie inside the spectrum */
  PetscInt goal;   /* the number of wanted pairs */
  PetscInt cycles; /* the number of filters so far */
  /* The wanted values lie at an end, and the whole block was given as start vectors. Its Ritz values then
     place the first cut, and no pair is so inaccurate that it drowns the others. */
  PetscBool warm;
  PetscInt *order; /* the columns of the block, from the most wanted to the least */
  SpectrumEnd end; /* the wanted end; END_UNKNOWN if the values nearest to `target` lie inside the spectrum */
  PetscReal target;
  PetscReal reach; /* the distance from `best` to the cut, or from the target to the edge of the window */

  /* At an end of the spectrum */
  PetscReal far;             /* a bound on the unwanted end */
  PetscReal best;            /* the most extreme Ritz value so far at the wanted end */
  PetscReal clearance;       /* the least distance allowed from the last wanted value to the cut */
  PetscReal residual_before; /* the residual of the last wanted pair before the last filter */

  Series *applied;       /* the filters that the present random test vector has been through */
  PetscInt applications; /* their number */
} SubspaceIteration;

/* Whether the wanted values lie inside the spectrum, and not at one of its ends. */
static inline PetscBool WantsInterior(const SubspaceIteration *it)
{
  return (PetscBool)(it->end == END_UNKNOWN);
}

/* The Ritz value of rank j, where rank 0 is the most wanted. */
static inline PetscReal ValueOfRank(const SubspaceIteration *it, PetscInt j)
{
  return it->block.values[it->order[j]];
}

/* The residual norm of the Ritz pair of rank j. */
static inline PetscReal ResidualOfRank(const SubspaceIteration *it, PetscInt j)
{
  return it->block.residuals[it->order[j]];
}

/* Creates the next filter p, which the caller must free, and updates it->reach and the other fields that
   place the cut. Nothing is locked, so accuracy->ready is the rank of the first unconverged pair. If
   missing_gain is positive, the check for missed eigenvalues still needs the filters to magnify the wanted
   values by exp(missing_gain). */
PetscErrorCode ChooseFilter(SubspaceIteration *it, const Accuracy *accuracy, PetscReal missing_gain,
                            Series *p);

#endif
