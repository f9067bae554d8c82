#include "space/noise.h"
#include "space/start.h"

/* An operator that is further from linear than this share of its norm has no eigenvalues to speak of. */
#define LARGEST_NOISE 1e-2

/* Up to this many rounding levels, the test shows only the rounding of its own three products. */
#define SMALLEST_NOISE 8

/* A free column if there is one, since memory is dear, and otherwise a work vector. */
static PetscErrorCode GetScratch(const Space *space, Vec *scratch)
{
  PetscFunctionBegin;
  if (space->count + 1 < space->basis->columns - space->parking) {
    PetscCall(BVGetColumn(space->basis->V, space->count + 1, scratch));
  } else {
    PetscCall(EnsureWorkVectors(space->basis, 1));
    *scratch = space->basis->work[0];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves ProductScale() (Op (x + y) - Op x - Op y) in column `count`. */
static PetscErrorCode FindDefect(const Space *space, const PetscInt columns[2])
{
  Transform *transform = space->op->transform;
  BV V = space->basis->V;
  Vec scratch = NULL, v;

  PetscFunctionBegin;
  PetscCall(GetScratch(space, &scratch));
  PetscCall(BVCopyVec(V, columns[0], scratch));
  PetscCall(BVGetColumn(V, columns[1], &v));
  PetscCall(VecAXPY(scratch, 1.0, v));
  PetscCall(BVRestoreColumn(V, columns[1], &v));
  PetscCall(BVGetColumn(V, space->count, &v));
  PetscCall(TransformVector(transform, scratch, v));
  PetscCall(VecScale(v, ProductScale(transform)));
  PetscCall(BVRestoreColumn(V, space->count, &v));
  for (int i = 0; i < 2; i++) {
    PetscCall(BVGetColumn(V, columns[i], &v));
    PetscCall(TransformVector(transform, v, scratch));
    PetscCall(BVRestoreColumn(V, columns[i], &v));
    PetscCall(BVGetColumn(V, space->count, &v));
    PetscCall(VecAXPY(v, -ProductScale(transform), scratch));
    PetscCall(BVRestoreColumn(V, space->count, &v));
  }
  if (scratch != space->basis->work[0]) PetscCall(BVRestoreColumn(V, space->count + 1, &scratch));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeasureNoise(Space *space, PetscInt j)
{
  const PetscInt w = space->count;
  PetscScalar square;

  PetscFunctionBegin;
  if (!MayBeInexact(space->op->transform)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FindDefect(space, (PetscInt[]){j, j == w - 1 ? 0 : w - 1}));
  PetscCall(DotsWith(space->basis, &w, 1, w, &square));
  const PetscReal noise = PetscSqrtReal(PetscAbsScalar(square)) / ProductScale(space->op->transform);

  PetscCall(PetscInfo(space->problem->eps, "The operator's noise is %g, and its norm %g\n", (double)noise,
                      (double)space->norm));
  if (noise < LARGEST_NOISE * space->norm)
    SpaceNoteNoise(space, noise > SMALLEST_NOISE * PETSC_MACHINE_EPSILON * space->norm ? noise : 0.0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeasureNoiseOfRelation(Space *space, PetscInt j)
{
  PetscFunctionBegin;
  if (space->noise_is_known) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MeasureNoise(space, j));
  if (space->noise > 0.0 && space->asymmetry < LARGEST_NOISE * space->norm)
    SpaceNoteNoise(space, space->asymmetry);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeasureNoiseAtRandom(Space *space)
{
  const PetscInt next = space->count - space->size;

  PetscFunctionBegin;
  if (!MayBeInexact(space->op->transform) || space->norm == 0.0 ||
      space->count + 1 >= space->basis->columns - space->parking)
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(AppendRandomColumn(space));
  PetscCall(MeasureNoise(space, space->locked));
  SpaceSetExtent(space, space->size, next);
  PetscFunctionReturn(PETSC_SUCCESS);
}
