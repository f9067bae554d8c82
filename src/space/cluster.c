/* Copies of an eigenvalue that only rounding tells apart. The Ritz vectors of such a cluster are arbitrary
   mixtures, so a copy that is still emerging would spoil those that have converged, cycle after cycle.
   Rotations within the cluster hand all of its residual to the last vector. */
#include "space/ritz.h"

/* In rounding levels: the coupling that a rotation may create, and that is then dropped. */
#define LARGEST_COUPLING 16

/* A polynomial of degree d magnifies rounding errors by up to d^2. */
static PetscReal Rounding(const Ritz *ritz, PetscInt j)
{
  const Operator *op = ritz->space->op;

  if (op->faithful) return NoiseLevel(ritz->space) + PetscMin(PencilFloor(ritz, j), PencilFloor(ritz, j + 1));
  return PETSC_MACHINE_EPSILON * PetscSqr((PetscReal)op->products_per_step) * PetscAbsScalar(T(j, j));
}

PetscErrorCode GatherClusterResiduals(Ritz *ritz)
{
  const Space *space = ritz->space;
  const Problem *problem = space->problem;

  PetscFunctionBegin;
  if (space->count != space->size + 1 || problem->harmonic || problem->eps->arbitrary)
    PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt j = space->locked; j + 1 < ritz->vouched; j++) {
    const PetscReal allowed = LARGEST_COUPLING * Rounding(ritz, j);
    const PetscReal spread = PetscAbsScalar(T(j + 1, j + 1) - T(j, j)) / 2 + PetscAbsScalar(T(j, j + 1)) +
                             PetscAbsScalar(T(j + 1, j));

    if (spread > allowed || SplitsPair(ritz, j) || SplitsPair(ritz, j + 2)) continue;
    SchurGather(&ritz->form, space->locked, space->size, j, ResidualCoefficient(ritz, space->size, j),
                ResidualCoefficient(ritz, space->size, j + 1));
    for (PetscInt i = j; i < j + 2; i++) {
      if (space->op->faithful) ritz->form.re[i] = T(i, i);
      PetscCall(MakeSortKey(ritz, i));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
