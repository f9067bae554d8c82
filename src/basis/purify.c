/* This file purifies Schur vectors, as purify.h describes: either from the Arnoldi relation Op V = V T + N R,
   as V + N G with G T = R, or by a product with Op. N is the next block, and N_t is its column t. */
#include "basis/purify.h"
#include "linalg/dense.h"

/* The largest correction that is made. T is not updated, and describes the purified vectors only up to the
   square of their correction. */
#define LARGEST_CORRECTION 1e-2

#define G(t, j) AT(ritz->correction, t, j)

/* A product with Op damps the errors in a vector only along values of a smaller modulus, so the pair must be
   at least as large as the last Ritz value. If Op is A - shift I (`plain`) or A (`preconditioned`), its
   residuals are the true ones already. */
PetscBool GainsFromPurifying(const Ritz *ritz, PetscInt j)
{
  const Problem *problem = ritz->space->problem;

  if (problem->plain || problem->preconditioned || problem->harmonic) return PETSC_FALSE;
  return (PetscBool)(Modulus(ritz, j) > 0.0 && Modulus(ritz, j) >= Modulus(ritz, ritz->projected - 1));
}

/* Sets row = row D^-1, where D is the diagonal block of T at j. The determinant of a 2 x 2 block is the
   square of the modulus of its values. Dividing by the modulus twice keeps that square from overflowing. */
static void DivideByBlock(const Ritz *ritz, PetscInt j, PetscScalar row[2])
{
  const PetscReal modulus = Modulus(ritz, j);
  const PetscScalar first = row[0] / modulus, second = row[1] / modulus;

  if (PairWidth(ritz, j) == 1) {
    row[0] /= T(j, j);
  } else {
    row[0] = (first * T(j + 1, j + 1) - second * T(j + 1, j)) / modulus;
    row[1] = (second * T(j, j) - first * T(j, j + 1)) / modulus;
  }
}

/* Takes one step of forward substitution in each row of G T = R, where R is the rows of H for the next block.
 */
void PlanPurification(Ritz *ritz, PetscInt j)
{
  const Space *space = ritz->space;
  const PetscInt width = PairWidth(ritz, j);

  for (PetscInt t = 0; t < space->block; t++) {
    PetscScalar row[2] = {0.0, 0.0};

    if (GainsFromPurifying(ritz, j) && space->size + t < space->count) {
      for (PetscInt part = 0; part < width; part++) {
        row[part] = H(space->size + t, j + part);
        for (PetscInt i = space->locked; i < j; i++) row[part] -= G(t, i) * T(i, j + part);
      }
      DivideByBlock(ritz, j, row);
    }
    for (PetscInt part = 0; part < width; part++)
      G(t, j + part) = Norm(row, /*length=*/2, /*stride=*/1) <= LARGEST_CORRECTION ? row[part] : 0.0;
  }
}

/* A plane rotation of two basis vectors: x becomes c x + s n, and n becomes c n - conj(s) x. */
typedef struct {
  PetscReal c;
  PetscScalar s;
} Rotation;

/* Converts the coordinates of a fixed vector along x and n to those along the rotated x and n. */
static void RotateCoordinates(Rotation r, PetscScalar *along_x, PetscScalar *along_n)
{
  const PetscScalar x = *along_x;

  *along_x = r.c * x + PetscConj(r.s) * *along_n;
  *along_n = r.c * *along_n - r.s * x;
}

/* Rotates column j with each vector of the next block in turn, until it points along V_j + N G(:, j), less
   the part of that in the columns before j. Earlier rotations have changed the next block, so column t of DOT
   holds the coordinates of the original N_t in the present basis. The columns of H from `end` on follow the
   rotations. */
static PetscErrorCode PurifyColumn(Ritz *ritz, PetscInt j, PetscInt end)
{
  Space *space = ritz->space;
  Basis *basis = space->basis;
  PetscScalar *tangents = ritz->column; /* the coordinates of N G(:, j) along the present next block */
  PetscReal length = 1.0;               /* of V_j plus the terms that have been added so far */

  PetscFunctionBegin;
  for (PetscInt n = space->size; n < space->count; n++) {
    tangents[n] = 0.0;
    for (PetscInt t = 0; t < space->count - space->size; t++) tangents[n] += DOT(n, t) * G(t, j);
  }
  for (PetscInt n = space->size; n < space->count; n++) {
    const PetscReal longer = SlepcAbs(length, PetscAbsScalar(tangents[n]));
    const Rotation r = {length / longer, tangents[n] / longer};

    if (r.s == 0.0) continue;
    length = longer;
    PetscCall(ScaleAndAdd(basis, j, r.c, r.s, n));
    PetscCall(ScaleAndAdd(basis, n, 1 / r.c, -PetscConj(r.s) / r.c, j)); /* in terms of the new V_j */
    for (PetscInt t = 0; t < space->count - space->size; t++) RotateCoordinates(r, &DOT(j, t), &DOT(n, t));
    for (PetscInt k = end; k < space->size; k++) RotateCoordinates(r, &H(j, k), &H(n, k));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CommitPurification(Ritz *ritz, PetscInt end)
{
  const Space *space = ritz->space;
  Basis *basis = space->basis;

  PetscFunctionBegin;
  for (PetscInt t = 0; t < space->count - space->size; t++)
    for (PetscInt i = space->locked; i < space->count; i++) DOT(i, t) = i == space->size + t ? 1.0 : 0.0;
  for (PetscInt j = space->locked; j < end; j++) PetscCall(PurifyColumn(ritz, j, end));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Multiplies column c by Op, where c belongs to the pair in the columns [j, end). It splits the product as V
   h + residual over the columns before `end`, by two passes of Gram-Schmidt, and records that in T.
   `remainder` receives the product less its part in the columns before j. */
static PetscErrorCode MultiplyAndRecord(Ritz *ritz, PetscInt j, PetscInt c, PetscInt end, Vec remainder)
{
  Space *space = ritz->space;
  Basis *basis = space->basis;
  const PetscInt w = space->count; /* a free column */
  PetscScalar *h = ritz->column;

  PetscFunctionBegin;
  PetscCall(space->op->apply(space->op, basis, c, w));
  const PetscReal scale = ProductScale(space->op->transform);

  PetscCall(BVCopyVec(basis->V, w, remainder));
  PetscCall(VecScale(remainder, 1 / scale));
  PetscCall(PetscArrayzero(h, end));
  for (PetscInt pass = 0; pass < 2; pass++) {
    PetscCall(Dots(basis, w, /*targets=*/1));
    PetscCall(ClearMix(basis, w, /*outputs=*/1));
    MIX(w, w) = 1.0;
    for (PetscInt i = 0; i < end; i++) {
      MIX(i, w) = -DOT(i, w);
      h[i] += DOT(i, w) / scale;
    }
    PetscCall(Combine(basis, /*first=*/0, w + 1, w, /*outputs=*/1));
  }
  if (space->problem->eps->nds) PetscCall(RemoveConstraints(basis, w));
  PetscCall(Dots(basis, w, /*targets=*/1));
  if (space->problem->hermitian) h[c] = PetscRealPart(h[c]);
  RitzRecordProduct(ritz, c, h, end, PetscSqrtReal(PetscAbsScalar(DOT(w, w))) / scale);
  PetscCall(BVSetActiveColumns(basis->V, 0, j));
  if (j) PetscCall(BVMultVec(basis->V, -1.0, 1.0, remainder, h));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The new columns are W D^-1, where W holds the products less their parts in the earlier columns, and D is
   the pair's diagonal block of T. They are made from the products alone, since the old vectors may lie mostly
   in the null space of B. W is kept in work[0] and work[2], because an inner product with B overwrites
   work[1]. */
PetscErrorCode PurifyByProduct(Ritz *ritz, PetscInt j)
{
  Space *space = ritz->space;
  Basis *basis = space->basis;
  const PetscInt width = PairWidth(ritz, j);

  PetscFunctionBegin;
  PetscCall(EnsureWorkVectors(basis, 2 * width - 1));
  for (PetscInt part = 0; part < width; part++)
    PetscCall(MultiplyAndRecord(ritz, j, j + part, j + width, basis->work[2 * part]));
  for (PetscInt c = j; c < j + width; c++) {
    Vec x;

    PetscCall(BVGetColumn(basis->V, c, &x));
    PetscCall(VecZeroEntries(x));
    for (PetscInt part = 0; part < width; part++) {
      PetscScalar row[2] = {0.0, 0.0};

      row[part] = 1.0;
      DivideByBlock(ritz, j, row); /* gives that row of D^-1 */
      PetscCall(VecAXPY(x, row[c - j], basis->work[2 * part]));
    }
    PetscCall(BVRestoreColumn(basis->V, c, &x));
    PetscCall(BVOrthonormalizeColumn(basis->V, c, /*replace=*/PETSC_FALSE, NULL, NULL));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
