/* The paper's block method for a plain Hermitian Op: a cycle restarts from the block of Ritz vectors, and its
   steps apply one polynomial to them all. The polynomial only makes vectors. Values and residuals are Op's.
 */
#ifndef KSTEPEX_SWEEP_H
#define KSTEPEX_SWEEP_H

#include "method/subspace/block.h"
#include "steps/survey.h"

/* What set-up has chosen. A width of 0 means no sweeps. */
typedef struct {
  PetscInt width;
  int line; /* of the lane kernel, or 0 for PETSc's products */
  double spare_bytes;
} SweepPlan;

typedef struct {
  Subspace subspace;
  Density density;
  PetscInt goal;
  SpectrumEnd end;       /* END_UNKNOWN: the values nearest to `point` are wanted */
  PetscReal point, far;  /* `far` bounds the end that is not wanted */
  PetscReal best, reach; /* the extreme value so far; how far from the point the block's values go */
  PetscInt *order;       /* the columns, from the most wanted */
  Series *applied;       /* the polynomial of each cycle */
  PetscInt cycles, highest_degree;
} Sweep;

/* Surveys the spectrum, and says whether a polynomial pays on it. Only then does it touch the first `given`
   columns, which are the user's start. */
PetscErrorCode SweepBegin(Sweep *sweep, Space *space, SweepPlan plan, PetscInt goal, Spectrum *seen,
                          PetscBool *pays);
PetscErrorCode SweepFree(Sweep *sweep);

/* One cycle. The first `settled` pairs need no more, and the residual of pair j should fall by excess[j]. */
PetscErrorCode SweepAdvance(Sweep *sweep, PetscInt settled, const PetscReal excess[]);

static inline PetscReal SweptValue(const Sweep *sweep, PetscInt j)
{
  return sweep->subspace.values[sweep->order[j]];
}

static inline PetscReal SweptResidual(const Sweep *sweep, PetscInt j)
{
  return sweep->subspace.residuals[sweep->order[j]];
}

/* A bound on the probability that the wanted pairs, taken as exact, miss a value that beats the last by
 * `lead`. */
PetscErrorCode SweepMissChance(Sweep *sweep, PetscReal lead, PetscReal *chance);

/* Moves the wanted vectors to the first columns, and ends the sweeps. */
PetscErrorCode SweepGather(Sweep *sweep);

#endif
