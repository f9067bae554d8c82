#include "space/noise.h"

/* An operator that is further from linear than this share of its norm has no eigenvalues to speak of. */
#define LARGEST_NOISE 1e-2

/* Up to this many rounding levels, the test shows only the rounding of its own three products. */
#define SMALLEST_NOISE 8

PetscErrorCode MeasureNoise(Space *space, PetscInt j)
{
  Transform *transform = space->op->transform;
  Basis *basis = space->basis;
  const PetscInt w = space->count, columns[] = {j, j == w - 1 ? 0 : w - 1};
  Vec x, sum, product, defect;

  PetscFunctionBegin;
  if (!MayBeInexact(transform)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(BVCreateVec(basis->V, &sum));
  PetscCall(BVCreateVec(basis->V, &product));
  PetscCall(BVGetColumn(basis->V, w, &defect));
  PetscCall(VecZeroEntries(sum));
  PetscCall(VecZeroEntries(defect));
  for (int i = 0; i < 2; i++) {
    PetscCall(BVGetColumn(basis->V, columns[i], &x));
    PetscCall(TransformVector(transform, x, product));
    PetscCall(VecAXPY(sum, 1.0, x));
    PetscCall(VecAXPY(defect, ProductScale(transform), product));
    PetscCall(BVRestoreColumn(basis->V, columns[i], &x));
  }
  PetscCall(TransformVector(transform, sum, product));
  PetscCall(VecAXPY(defect, -ProductScale(transform), product));
  PetscCall(BVRestoreColumn(basis->V, w, &defect));
  PetscCall(VecDestroy(&sum));
  PetscCall(VecDestroy(&product));
  PetscCall(Dots(basis, w, 1));
  const PetscReal noise = PetscSqrtReal(PetscAbsScalar(DOT(w, w))) / ProductScale(transform);

  PetscCall(PetscInfo(space->problem->eps, "The operator's noise is %g, and its norm %g\n", (double)noise,
                      (double)space->norm));
  if (noise > SMALLEST_NOISE * PETSC_MACHINE_EPSILON * space->norm && noise < LARGEST_NOISE * space->norm)
    SpaceNoteNoise(space, noise);
  PetscFunctionReturn(PETSC_SUCCESS);
}
