/* This file changes the basis to Schur vectors. Compress() is the truncation that every restart uses. With
   the Schur form H Q = Q T, it keeps the leading columns of the second of these relations:

     Op V = V H + N C,    Op (V Q) = (V Q) T + N (C Q),

   where N is the next block and C is its rows of H. The other functions reorder and rotate the locked
   vectors. The new columns are formed by Combine(), from the weights in MIX. */
#include "linalg/dense.h"
#include "basis/ritz.h"

PetscInt KeepCount(const Ritz *ritz, PetscInt wish, PetscInt most, PetscInt next)
{
  const Space *space = ritz->space;
  /* The kept vectors must leave room for the parked columns, the next block and one product. */
  const PetscInt last = PetscMin(space->size, space->basis->columns - space->parking - next - 1);

  if (space->exhausted) { /* all Ritz pairs are exact */
    wish = space->size;
    most = space->size;
  }
  most = PetscMin(most, last - space->locked);
  const PetscInt keep = PetscMax(1, PetscMin(wish, most));

  if (!SplitsPair(ritz, space->locked + keep)) return keep;
  return keep < most || keep == 1 ? keep + 1 : keep - 1;
}

/* Harmonic extraction has left Op V Q = V Q T + (v - V g) b^T, where v is the next vector, g is
   ritz->translation (see ritz.c), and b^T is now row `kept` of H. The vector v - V g is not orthogonal to the
   kept Schur vectors. This moves its part in them into H, and sets column `kept` of MIX to the normalized
   rest, which is the new next vector. `kept` is the column after the kept vectors, and g is overwritten. */
static void UndoHarmonicTranslation(Ritz *ritz, PetscInt kept)
{
  Space *space = ritz->space;
  Basis *basis = space->basis;
  const PetscInt first = space->locked, size = space->size;
  PetscScalar *g = ritz->translation;

  for (PetscInt k = first; k < kept; k++) {
    PetscScalar overlap = 0.0;

    for (PetscInt i = first; i < size; i++) overlap += PetscConj(Q(i, k)) * g[i];
    for (PetscInt i = first; i < size; i++) g[i] -= overlap * Q(i, k);
    for (PetscInt j = first; j < kept; j++) H(k, j) -= overlap * H(kept, j);
  }
  const PetscReal length = SlepcAbs(1.0, Norm(g, size, /*stride=*/1));

  for (PetscInt i = first; i < size; i++) MIX(i, kept) = -g[i] / length;
  MIX(size, kept) = 1.0 / length;
  for (PetscInt j = first; j < kept; j++) H(kept, j) *= length;
}

PetscErrorCode Compress(Ritz *ritz, PetscInt keep, PetscInt next, PetscInt directions)
{
  Space *space = ritz->space;
  Basis *basis = space->basis;
  const PetscInt first = space->locked, size = space->size, kept = first + keep;

  PetscFunctionBegin;
  /* Set the weights of the new columns, and save C Q in DOT before H is overwritten. */
  PetscCall(ClearMix(basis, first, keep + next + directions));
  for (PetscInt j = first; j < kept + directions; j++)
    PetscCall(PetscArraycpy(&MIX(first, j), &Q(first, j), size - first));
  for (PetscInt t = 0; t < next; t++) {
    MIX(size + t, kept + t) = 1.0;
    for (PetscInt j = first; j < kept; j++) DOT(t, j) = ResidualCoefficient(ritz, size + t, j);
  }

  /* The new H is T, with C Q below it. */
  PetscCall(PetscArrayzero(&H(0, first), (size_t)(space->count - first) * basis->columns));
  for (PetscInt j = first; j < kept; j++) {
    PetscCall(PetscArraycpy(&H(0, j), &T(0, j), kept));
    PetscCall(PetscArraycpy(&H(kept, j), &DOT(0, j), next));
  }

  /* Form the new columns. */
  if (space->problem->harmonic && next) {
    UndoHarmonicTranslation(ritz, kept);
    PetscCall(Combine(basis, first, space->count, first, keep + 1));
  } else {
    PetscCall(Combine(basis, first, size, first, keep + directions));
    for (PetscInt t = 0; t < next && kept < size; t++) PetscCall(BVCopyColumn(basis->V, size + t, kept + t));
  }
  SpaceSetExtent(space, kept, next);
  SpaceClearPending(space);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets residual[j] to an estimate for column j of V Q, for j < keep. It takes the residual vectors of the old
   columns to be orthogonal to each other. */
static void RotateResiduals(Ritz *ritz, PetscInt keep)
{
  PetscScalar *rotated = ritz->eigenvector.values; /* as workspace */

  for (PetscInt j = 0; j < keep; j++) {
    for (PetscInt i = 0; i < ritz->space->locked; i++) ritz->column[i] = Q(i, j) * ritz->residual[i];
    rotated[j] = Norm(ritz->column, ritz->space->locked, /*stride=*/1);
  }
  for (PetscInt j = 0; j < keep; j++) ritz->residual[j] = PetscRealPart(rotated[j]);
}

PetscErrorCode UnlockSurplus(Ritz *ritz, PetscInt keep)
{
  Space *space = ritz->space;
  Basis *basis = space->basis;
  const PetscInt locked = space->locked;
  PetscInt sorted = 0;

  PetscFunctionBegin;
  for (PetscInt j = 0; j < locked; j++) {
    ritz->form.keys[j].origin = j;
    for (PetscInt i = 0; i < locked; i++) Q(i, j) = i == j ? 1.0 : 0.0;
  }
  PetscCall(SchurSort(&ritz->form, 0, locked, locked, &sorted));
  if (SplitsPair(ritz, keep)) keep++;
  PetscCall(PetscArraycpy(&MIX(0, 0), &Q(0, 0), (size_t)keep * basis->columns));
  PetscCall(Combine(basis, /*first=*/0, locked, /*output=*/0, keep));
  RotateResiduals(ritz, keep);
  /* The sort of a Hermitian form moves only the diagonal, so the entries above it no longer fit their
     columns. */
  if (ritz->form.diagonal)
    for (PetscInt j = 0; j < keep; j++) PetscCall(PetscArrayzero(&T(0, j), j));
  SpaceLock(space, keep);
  SpaceSetExtent(space, keep, /*next=*/0);
  ritz->projected = keep;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The largest tangent of a rotation in DecoupleLocked(). A larger one would mix the errors of the two
   vectors. It would also mean that their values are so close that the coupling passes the same test as their
   residuals did. */
#define LARGEST_TANGENT 1e-3

/* To first order, the Jacobi rotation that removes T(i, j) has the tangent T(i, j)/(T(j, j) - T(i, i)). All
   these rotations are gathered in MIX, which is then orthonormalized and applied at once. */
PetscErrorCode DecoupleLocked(Ritz *ritz, PetscBool *rotated)
{
  Basis *basis = ritz->space->basis;
  const PetscInt locked = ritz->space->locked;

  PetscFunctionBegin;
  *rotated = PETSC_FALSE;
  PetscCall(ClearMix(basis, /*output=*/0, locked));
  for (PetscInt j = 0; j < locked; j++) {
    MIX(j, j) = 1.0;
    for (PetscInt i = 0; i < j; i++) {
      const PetscScalar gap = T(j, j) - T(i, i);

      if (T(i, j) == 0.0 || PetscAbsScalar(T(i, j)) >= LARGEST_TANGENT * PetscAbsScalar(gap)) continue;
      MIX(i, j) = T(i, j) / gap;
      MIX(j, i) = -PetscConj(MIX(i, j));
      T(i, j) = 0.0;
      *rotated = PETSC_TRUE;
    }
  }
  for (PetscInt j = 0; j < locked; j++)
    OrthonormalizeCoefficients(&MIX(0, j), &MIX(0, 0), j, locked, basis->columns);
  if (*rotated) PetscCall(Combine(basis, /*first=*/0, locked, /*output=*/0, locked));
  PetscFunctionReturn(PETSC_SUCCESS);
}
