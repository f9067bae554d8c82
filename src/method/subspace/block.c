#include "method/subspace/block.h"
#include <petscblaslapack.h>

/* Below this pivot the Gram matrix has lost half of its digits, and the block is orthonormalized first. A
   shift lets that succeed on dependent columns, which rounding then turns into new directions. */
#define SMALLEST_PIVOT 1e-4
#define GRAM_SHIFT (1e3 * PETSC_MACHINE_EPSILON)
enum { MOST_PASSES = 4, GRAM_PANEL = 64, DIVIDE_AND_CONQUER = 2 };

PetscErrorCode BlockBegin(Block *block, DS model)
{
  const PetscInt width = block->engine.width;
  DSParallelType mode;

  PetscFunctionBegin;
  block->size = width - 1;
  PetscCall(ResizeSquare(&block->projection, width));
  PetscCall(PetscCalloc4(width, &block->unsorted, width, &block->values, width, &block->residuals, width,
                         &block->scales));
  PetscCall(DSCreate(PetscObjectComm((PetscObject)model), &block->ds));
  PetscCall(DSSetType(block->ds, DSHEP));
  PetscCall(DSSetMethod(block->ds, DIVIDE_AND_CONQUER));
  PetscCall(DSGetParallel(model, &mode));
  PetscCall(DSSetParallel(block->ds, mode));
  PetscCall(DSAllocate(block->ds, width));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BlockFree(Block *block)
{
  PetscFunctionBegin;
  PetscCall(ResizeSquare(&block->projection, 0));
  PetscCall(PetscFree4(block->unsorted, block->values, block->residuals, block->scales));
  PetscCall(DSDestroy(&block->ds));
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
static PetscErrorCode FactorGram(Block *block, PetscReal shift, PetscBool *trusted)
{
  Basis *basis = block->engine.basis;
  const PetscInt size = block->size;
  const PetscBLASInt order = (PetscBLASInt)size, stride = (PetscBLASInt)basis->dots.stride;
  PetscBLASInt info;

  PetscFunctionBegin;
  for (PetscInt j = 0; j <= size; j += GRAM_PANEL)
    PetscCall(Dots(basis, j, PetscMin(GRAM_PANEL, size + 1 - j)));
  for (PetscInt j = 0; j <= size; j++) {
    block->scales[j] = 1 / PetscSqrtReal(PetscMax(PetscRealPart(DOT(j, j)), 1 / PETSC_MAX_REAL));
    for (PetscInt i = 0; i < j; i++) DOT(i, j) *= block->scales[i] * block->scales[j];
    DOT(j, j) = 1 + shift;
  }
  LAPACKpotrf_("U", &order, basis->dots.values, &stride, &info);
  *trusted = (PetscBool)!info;
  for (PetscInt j = 0; j < size && shift == 0.0; j++)
    if (!(PetscRealPart(DOT(j, j)) > SMALLEST_PIVOT)) *trusted = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* V = V D R^-1 MIX, for the first `columns` columns */
static PetscErrorCode Rotate(Block *block, PetscInt columns)
{
  Basis *basis = block->engine.basis;

  PetscFunctionBegin;
  DivideByFactor("L", "N", basis->dots, block->size, basis->mix, columns);
  for (PetscInt j = 0; j < columns; j++)
    for (PetscInt i = 0; i < columns; i++) MIX(i, j) *= block->scales[i];
  PetscCall(Combine(basis, 0, columns, 0, columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindTrustedFactor(Block *block)
{
  Basis *basis = block->engine.basis;
  PetscBool trusted;

  PetscFunctionBegin;
  PetscCall(FactorGram(block, 0.0, &trusted));
  for (int pass = 0; !trusted; pass++) {
    PetscCall(FactorGram(block, GRAM_SHIFT * (PetscReal)block->size, &trusted));
    PetscCall(ClearMix(basis, 0, block->size));
    for (PetscInt j = 0; j < block->size; j++) MIX(j, j) = 1.0;
    if (trusted && pass < MOST_PASSES) PetscCall(Rotate(block, block->size));
    for (PetscInt j = 0; j < block->size && pass >= MOST_PASSES; j++) PetscCall(DrawColumn(basis, j));
    if (pass >= MOST_PASSES) block->log_witness = PETSC_INFINITY; /* it speaks of the old block */
    PetscCall(FactorGram(block, 0.0, &trusted));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Puts the eigenvectors of R^-H D H D R^-1 in MIX. */
static PetscErrorCode Diagonalize(Block *block, PetscBool highest_first)
{
  Basis *basis = block->engine.basis;
  const PetscInt size = block->size;
  Panel A = {NULL, size, size + 1};

  PetscFunctionBegin;
  PetscCall(DSSetDimensions(block->ds, size, 0, 0));
  PetscCall(DSGetArray(block->ds, DS_MAT_A, &A.values));
  for (PetscInt j = 0; j < size; j++) {
    for (PetscInt i = 0; i <= j; i++) {
      AT(A, i, j) =
          (highest_first ? -1 : 1) * block->scales[i] * AT(block->projection, i, j) * block->scales[j];
      AT(A, j, i) = PetscConj(AT(A, i, j));
    }
  }
  DivideByFactor("L", "C", basis->dots, size, A, size);
  DivideByFactor("R", "N", basis->dots, size, A, size);
  PetscCall(DSRestoreArray(block->ds, DS_MAT_A, &A.values));
  PetscCall(DSSetState(block->ds, DS_STATE_RAW));
  PetscCall(DSSolve(block->ds, block->unsorted, NULL));
  PetscCall(DSSynchronize(block->ds, block->unsorted, NULL));
  PetscCall(DSGetArray(block->ds, DS_MAT_Q, &A.values));
  PetscCall(ClearMix(basis, 0, size + 1));
  for (PetscInt j = 0; j < size; j++) {
    block->values[j] = (highest_first ? -1 : 1) * PetscRealPart(block->unsorted[j]);
    PetscCall(PetscArraycpy(&MIX(0, j), ColumnOf(A, j), size));
  }
  PetscCall(DSRestoreArray(block->ds, DS_MAT_Q, &A.values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BlockProject(Block *block, PetscBool highest_first, PetscBool deflates)
{
  Engine *engine = &block->engine;
  Basis *basis = engine->basis;
  const PetscInt witness = block->size;

  PetscFunctionBegin;
  PetscCall(FindTrustedFactor(block));
  PetscCall(engine->kind->project(engine, block->projection));
  PetscCall(Diagonalize(block, highest_first));
  for (PetscInt i = 0; i < witness && deflates; i++) MIX(i, witness) = -DOT(i, witness);
  DivideByFactor("L", "C", basis->dots, witness, ColumnsFrom(basis->mix, witness), 1);
  MIX(witness, witness) = 1.0;
  block->log_witness -= PetscLogReal(block->scales[witness]);
  block->values[witness] = block->values[witness - 1];
  PetscCall(Rotate(block, witness + 1));
  PetscCall(engine->kind->measure(engine, block->values, block->residuals));
  PetscFunctionReturn(PETSC_SUCCESS);
}
