#include "method/subspace/block.h"
#include <petscblaslapack.h>

/* Below this pivot the Gram matrix has lost half of its digits, and the block is orthonormalized first. A
   shift lets that succeed on dependent columns, which rounding then turns into new directions. */
#define SMALLEST_PIVOT 1e-4
#define GRAM_SHIFT (1e3 * PETSC_MACHINE_EPSILON)
enum { MOST_PASSES = 4, GRAM_PANEL = 64, DIVIDE_AND_CONQUER = 2 };

PetscErrorCode SubspaceBegin(Subspace *subspace, DS model)
{
  const PetscInt width = subspace->engine.width;
  DSParallelType mode;

  PetscFunctionBegin;
  subspace->size = width - 1;
  PetscCall(ResizeSquare(&subspace->projection, width));
  PetscCall(PetscCalloc4(width, &subspace->unsorted, width, &subspace->values, width, &subspace->residuals,
                         width, &subspace->scales));
  PetscCall(DSCreate(PetscObjectComm((PetscObject)model), &subspace->ds));
  PetscCall(DSSetType(subspace->ds, DSHEP));
  PetscCall(DSSetMethod(subspace->ds, DIVIDE_AND_CONQUER));
  PetscCall(DSGetParallel(model, &mode));
  PetscCall(DSSetParallel(subspace->ds, mode));
  PetscCall(DSAllocate(subspace->ds, width));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubspaceFree(Subspace *subspace)
{
  PetscFunctionBegin;
  PetscCall(ResizeSquare(&subspace->projection, 0));
  PetscCall(PetscFree4(subspace->unsorted, subspace->values, subspace->residuals, subspace->scales));
  PetscCall(DSDestroy(&subspace->ds));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* X = R^-1 X, R^-H X or X R^-1, for `columns` columns of X */
static void DivideByFactor(const char *side, const char *operation, Panel R, PetscInt order, Panel X,
                           PetscInt columns)
{
  const PetscBLASInt sizes[] = {(PetscBLASInt)order, (PetscBLASInt)columns, (PetscBLASInt)R.stride,
                                (PetscBLASInt)X.stride};
  const PetscScalar one = 1.0;

  BLAStrsm_(side, "U", operation, "N", &sizes[0], &sizes[1], &one, R.values, &sizes[2], X.values, &sizes[3]);
}

/* Leaves R in DOT, with R^H R = D V^H V D + shift, where the scales D give the columns length 1. The
   witness's column of DOT is scaled alike. */
static PetscErrorCode FactorGram(Subspace *subspace, PetscReal shift, PetscBool *trusted)
{
  Basis *basis = subspace->engine.basis;
  const PetscInt size = subspace->size;
  const PetscBLASInt order = (PetscBLASInt)size, stride = (PetscBLASInt)basis->dots.stride;
  PetscBLASInt info;

  PetscFunctionBegin;
  for (PetscInt j = 0; j <= size; j += GRAM_PANEL)
    PetscCall(Dots(basis, j, PetscMin(GRAM_PANEL, size + 1 - j)));
  for (PetscInt j = 0; j <= size; j++) {
    subspace->scales[j] = 1 / PetscSqrtReal(PetscMax(PetscRealPart(DOT(j, j)), 1 / PETSC_MAX_REAL));
    for (PetscInt i = 0; i < j; i++) DOT(i, j) *= subspace->scales[i] * subspace->scales[j];
    DOT(j, j) = 1 + shift;
  }
  LAPACKpotrf_("U", &order, basis->dots.values, &stride, &info);
  *trusted = (PetscBool)!info;
  for (PetscInt j = 0; j < size && shift == 0.0; j++)
    if (!(PetscRealPart(DOT(j, j)) > SMALLEST_PIVOT)) *trusted = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* V = V D R^-1 MIX, for the first `columns` columns */
static PetscErrorCode Rotate(Subspace *subspace, PetscInt columns)
{
  Basis *basis = subspace->engine.basis;

  PetscFunctionBegin;
  DivideByFactor("L", "N", basis->dots, subspace->size, basis->mix, columns);
  for (PetscInt j = 0; j < columns; j++)
    for (PetscInt i = 0; i < columns; i++) MIX(i, j) *= subspace->scales[i];
  PetscCall(Combine(basis, 0, columns, 0, columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindTrustedFactor(Subspace *subspace)
{
  Basis *basis = subspace->engine.basis;
  PetscBool trusted;

  PetscFunctionBegin;
  PetscCall(FactorGram(subspace, 0.0, &trusted));
  for (int pass = 0; !trusted; pass++) {
    PetscCall(FactorGram(subspace, GRAM_SHIFT * (PetscReal)subspace->size, &trusted));
    PetscCall(ClearMix(basis, 0, subspace->size));
    for (PetscInt j = 0; j < subspace->size; j++) MIX(j, j) = 1.0;
    if (trusted && pass < MOST_PASSES) PetscCall(Rotate(subspace, subspace->size));
    for (PetscInt j = 0; j < subspace->size && pass >= MOST_PASSES; j++) PetscCall(DrawColumn(basis, j));
    if (pass >= MOST_PASSES) subspace->log_witness = PETSC_INFINITY; /* it speaks of the old block */
    PetscCall(FactorGram(subspace, 0.0, &trusted));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Puts the eigenvectors of R^-H D H D R^-1 in MIX. */
static PetscErrorCode Diagonalize(Subspace *subspace, PetscBool highest_first)
{
  Basis *basis = subspace->engine.basis;
  const PetscInt size = subspace->size;
  Panel A = {NULL, size, size + 1};

  PetscFunctionBegin;
  PetscCall(DSSetDimensions(subspace->ds, size, 0, 0));
  PetscCall(DSGetArray(subspace->ds, DS_MAT_A, &A.values));
  for (PetscInt j = 0; j < size; j++) {
    for (PetscInt i = 0; i <= j; i++) {
      AT(A, i, j) = (highest_first ? -1 : 1) * subspace->scales[i] * AT(subspace->projection, i, j) *
                    subspace->scales[j];
      AT(A, j, i) = PetscConj(AT(A, i, j));
    }
  }
  DivideByFactor("L", "C", basis->dots, size, A, size);
  DivideByFactor("R", "N", basis->dots, size, A, size);
  PetscCall(DSRestoreArray(subspace->ds, DS_MAT_A, &A.values));
  PetscCall(DSSetState(subspace->ds, DS_STATE_RAW));
  PetscCall(DSSolve(subspace->ds, subspace->unsorted, NULL));
  PetscCall(DSSynchronize(subspace->ds, subspace->unsorted, NULL));
  PetscCall(DSGetArray(subspace->ds, DS_MAT_Q, &A.values));
  PetscCall(ClearMix(basis, 0, size + 1));
  for (PetscInt j = 0; j < size; j++) {
    subspace->values[j] = (highest_first ? -1 : 1) * PetscRealPart(subspace->unsorted[j]);
    PetscCall(PetscArraycpy(&MIX(0, j), ColumnOf(A, j), size));
  }
  PetscCall(DSRestoreArray(subspace->ds, DS_MAT_Q, &A.values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubspaceProject(Subspace *subspace, PetscBool highest_first, PetscBool deflates)
{
  Engine *engine = &subspace->engine;
  Basis *basis = engine->basis;
  const PetscInt witness = subspace->size;

  PetscFunctionBegin;
  PetscCall(FindTrustedFactor(subspace));
  PetscCall(engine->kind->project(engine, subspace->projection));
  PetscCall(Diagonalize(subspace, highest_first));
  for (PetscInt i = 0; i < witness && deflates; i++) MIX(i, witness) = -DOT(i, witness);
  DivideByFactor("L", "C", basis->dots, witness, ColumnsFrom(basis->mix, witness), 1);
  MIX(witness, witness) = 1.0;
  subspace->log_witness -= PetscLogReal(subspace->scales[witness]);
  subspace->values[witness] = subspace->values[witness - 1];
  PetscCall(Rotate(subspace, witness + 1));
  PetscCall(engine->kind->measure(engine, subspace->values, subspace->residuals));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WitnessLength(Subspace *subspace, const PetscBool chosen[], PetscReal *log_length)
{
  Basis *basis = subspace->engine.basis;
  const PetscInt witness = subspace->size;

  PetscFunctionBegin;
  PetscCall(Dots(basis, witness, 1));
  for (PetscInt i = 0; i < witness; i++) MIX(i, witness) = chosen[i] ? -DOT(i, witness) : 0.0;
  MIX(witness, witness) = 1.0;
  PetscCall(Combine(basis, 0, witness + 1, witness, 1));
  PetscCall(BVNormColumn(basis->V, witness, NORM_2, log_length));
  *log_length = PetscLogReal(*log_length) + subspace->log_witness;
  PetscFunctionReturn(PETSC_SUCCESS);
}
