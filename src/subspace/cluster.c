/* Copies of an eigenvalue that only rounding tells apart. The Ritz vectors of such a cluster are arbitrary
   mixtures, so a copy that is still emerging would spoil those that have converged, cycle after cycle.
   Rotations within the cluster hand all of its residual to its last vector, or its last block of them. */
#include "subspace/ritz.h"

/* In rounding levels: the coupling that a rotation may create, and that is then dropped. */
#define LARGEST_COUPLING 16

/* Whether columns j and j + 1 are copies, with no residual in the rows of the next block before `row`. */
static PetscBool CanRotate(const Ritz *ritz, PetscInt j, PetscInt row)
{
  const PetscReal allowed = LARGEST_COUPLING * NoiseLevel(ritz->space);
  PetscReal change = PetscAbsScalar(T(j + 1, j + 1) - T(j, j)) / 2 + PetscAbsScalar(T(j, j + 1)) +
                     PetscAbsScalar(T(j + 1, j));

  for (PetscInt i = ritz->space->size; i < row && change <= allowed; i++)
    change +=
        PetscAbsScalar(ResidualCoefficient(ritz, i, j)) + PetscAbsScalar(ResidualCoefficient(ritz, i, j + 1));
  return (PetscBool)(change <= allowed && !SplitsPair(ritz, j) && !SplitsPair(ritz, j + 2));
}

PetscErrorCode GatherClusterResiduals(Ritz *ritz)
{
  const Space *space = ritz->space;

  PetscFunctionBegin;
  if (space->problem->harmonic || space->problem->eps->arbitrary) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt row = space->size; row < space->count; row++) {
    for (PetscInt j = space->locked; j + 1 < space->size; j++) {
      if (!CanRotate(ritz, j, row)) continue;
      SchurGather(&ritz->form, space->locked, space->size, j, ResidualCoefficient(ritz, row, j),
                  ResidualCoefficient(ritz, row, j + 1));
      for (PetscInt i = j; i < j + 2; i++) {
        ritz->form.re[i] = T(i, i);
        PetscCall(MakeSortKey(ritz, i));
      }
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
