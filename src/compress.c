/* What every restart does: shrink the projected space to its leading Schur vectors. */
#include "solver.h"

/* The number nearest to `wish` that is at most `most`, leaves a column free for the test's products, and
   splits no conjugate pair. */
PetscInt KeepCount(const Solver *s, PetscInt wish, PetscInt most)
{
  const PetscInt reserved = s->restart->parks_block ? s->block : 0;
  const PetscInt next = s->restart == &OptimalRestart ? s->block : s->count - s->size;

  if (s->exhausted) wish = most = s->size; /* they are all exact */
  most = PetscMin(most, PetscMin(s->size, s->columns - reserved - next - 1) - s->locked);
  const PetscInt keep = PetscMax(1, PetscMin(wish, most));

  if (!SplitsPair(s, s->locked + keep)) return keep;
  return keep < most || keep == 1 ? keep + 1 : keep - 1;
}

/* Harmonic extraction left Op V Q = V Q T + (v - V g) b^T. This moves the part of g that lies in the kept
   vectors into H, so that the next vector is orthogonal to them again. */
static void UndoHarmonicTranslation(Solver *s, PetscInt kept)
{
  PetscScalar *g = s->translation;

  for (PetscInt k = s->locked; k < kept; k++) {
    PetscScalar overlap = 0.0;

    for (PetscInt i = s->locked; i < s->size; i++) overlap += PetscConj(Q(i, k)) * g[i];
    for (PetscInt i = s->locked; i < s->size; i++) g[i] -= overlap * Q(i, k);
    for (PetscInt j = s->locked; j < kept; j++) H(k, j) -= overlap * H(kept, j);
  }
  const PetscReal length = SlepcAbs(1.0, Norm(g, s->size, 1));

  for (PetscInt i = s->locked; i <= s->size; i++) MIX(i, kept) = (i < s->size ? -g[i] : 1.0) / length;
  for (PetscInt j = s->locked; j < kept; j++) H(kept, j) *= length;
}

/* Rotates the first `keep` Schur vectors into the basis, with H to match. They are followed by the next
   block, or else by `directions` more columns of Q, which are left outside the space. */
PetscErrorCode Compress(Solver *s, PetscInt keep, PetscInt directions)
{
  const PetscInt first = s->locked, kept = first + keep;
  const PetscInt next = MeasuresResiduals(s) ? 0 : s->count - s->size;

  PetscFunctionBegin;
  PetscCall(ClearMix(s, first, keep + next + directions));
  for (PetscInt j = first; j < kept + directions; j++)
    PetscCall(PetscArraycpy(&MIX(first, j), &Q(first, j), s->size - first));
  for (PetscInt t = 0; t < next; t++) {
    MIX(s->size + t, kept + t) = 1.0;
    for (PetscInt j = first; j < kept; j++) DOT(t, j) = ResidualCoefficient(s, s->size + t, j);
  }

  PetscCall(PetscArrayzero(&H(0, first), (size_t)(s->count - first) * s->columns));
  for (PetscInt j = first; j < kept; j++) {
    PetscCall(PetscArraycpy(&H(0, j), &T(0, j), kept));
    PetscCall(PetscArraycpy(&H(kept, j), &DOT(0, j), next));
  }

  if (s->problem.harmonic && next) {
    UndoHarmonicTranslation(s, kept);
    PetscCall(Combine(s, first, s->count, first, keep + 1));
  } else {
    PetscCall(Combine(s, first, s->size, first, keep + directions));
    for (PetscInt t = 0; t < next && kept < s->size; t++)
      PetscCall(BVCopyColumn(s->eps->V, s->size + t, kept + t));
  }
  s->size = kept;
  s->count = kept + next;
  s->pending_source = NO_COLUMN;
  PetscFunctionReturn(PETSC_SUCCESS);
}
