/* This file does Rayleigh-Ritz on a block V that is not orthonormal. With the Cholesky factorization V^H V =
   R^H R and M = R^-1, it solves

     (M^H V^H Op V M) Q = Q diag(values),

   where Op is the ST's operator, and forms the Ritz vectors V (M Q) in a single pass over the block. Dots()
   puts inner products in the small matrix DOT, and Combine() forms column j as V MIX(:, j). */
#include "method/filtered/block.h"
#include "linalg/dense.h"
#include "basis/orthonormalize.h"

/* If less than this share of a column's squared norm lies outside the columns before it, the Gram matrix has
   lost half of its digits. The block is then orthonormalized explicitly before it is projected. */
#define SMALLEST_SHARE 1e-8

/* The Gram matrix is computed in panels of this many columns, which skips most of its lower triangle. */
enum { GRAM_PANEL = 64 };

PetscErrorCode RitzBlockBegin(RitzBlock *block, DS model)
{
  const PetscInt width = block->engine.width;

  PetscFunctionBegin;
  block->size = width - 1;
  PetscCall(ResizeSquare(&block->projection, width));
  PetscCall(ResizeSquare(&block->inverse_factor, width));
  PetscCall(PetscCalloc3(width, &block->values, width, &block->residuals, width, &block->distances));
  PetscCall(SchurCreate(&block->form, model, /*hermitian=*/PETSC_TRUE, width));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RitzBlockFree(RitzBlock *block)
{
  PetscFunctionBegin;
  PetscCall(ResizeSquare(&block->projection, 0));
  PetscCall(ResizeSquare(&block->inverse_factor, 0));
  PetscCall(PetscFree3(block->values, block->residuals, block->distances));
  PetscCall(SchurDestroy(&block->form));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Computes the Gram matrix and the inverse M of its Cholesky factor. *trusted is false if the columns are too
   nearly dependent for M to be accurate. The inner products of the test vector are left in DOT(:, size). */
static PetscErrorCode FactorGram(RitzBlock *block, PetscBool *trusted)
{
  Basis *basis = block->engine.basis;

  PetscFunctionBegin;
  for (PetscInt j = 0; j <= block->size; j += GRAM_PANEL)
    PetscCall(Dots(basis, j, PetscMin(GRAM_PANEL, block->size + 1 - j)));
  *trusted = (PetscBool)(CholeskyMix(basis->dots, block->inverse_factor, /*first=*/0, block->size,
                                     SMALLEST_SHARE) > 0.0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Computes an accurate M. If the filter has made the columns nearly dependent, they are first
   orthonormalized, and random vectors replace those that add no direction. */
static PetscErrorCode FactorGramWithRepair(RitzBlock *block)
{
  Basis *basis = block->engine.basis;
  const NewBlock all = {.width = block->size, .clean_share = SMALLEST_SHARE};
  PetscBool trusted;
  PetscInt kept;

  PetscFunctionBegin;
  PetscCall(FactorGram(block, &trusted));
  while (!trusted) {
    PetscCall(OrthonormalizeBlock(basis, all, block->projection, &kept));
    for (PetscInt j = kept; j < block->size; j++) PetscCall(DrawColumn(basis, j));
    PetscCall(FactorGram(block, &trusted));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves the projected problem, from the upper triangle of H = V^H Op V. Sets the Ritz values, and puts M Q
   in MIX, where Q holds the eigenvectors of M^H H M. The dense solver sorts in ascending order, so H is
   negated to get the highest values first. */
static PetscErrorCode Diagonalize(RitzBlock *block, PetscBool highest_first)
{
  const PetscInt size = block->size;
  const PetscReal sign = highest_first ? -1 : 1;
  const Panel H = block->projection;
  Basis *basis = block->engine.basis;
  SchurForm *form = &block->form;

  PetscFunctionBegin;
  for (PetscInt j = 0; j < size; j++) {
    for (PetscInt i = 0; i <= j; i++) {
      AT(H, i, j) *= sign;
      AT(H, j, i) = PetscConj(AT(H, i, j));
    }
  }
  PetscCall(MultiplyPanels(form->ds, "N", size, size, size, H, block->inverse_factor, basis->mix));
  PetscCall(MultiplyPanels(form->ds, "C", size, size, size, block->inverse_factor, basis->mix, H));
  PetscCall(SchurLoad(form, H, 0, size));
  PetscCall(SchurSolve(form, 0, size));
  for (PetscInt j = 0; j < size; j++) block->values[j] = sign * PetscRealPart(form->re[j]);
  PetscCall(ClearMix(basis, 0, size + 1));
  PetscCall(
      MultiplyPanels(form->ds, "N", size, size, size, block->inverse_factor, form->vectors, basis->mix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Puts in MIX(:, size) the weights that update the test vector z. It is divided by its present norm, which
   log_scale records. With `deflates`, its part V M M^H V^H z in the block is subtracted too. */
static PetscErrorCode PlanTestVectorUpdate(RitzBlock *block, PetscBool deflates)
{
  Basis *basis = block->engine.basis;
  const PetscInt size = block->size;
  const PetscReal length = PetscSqrtReal(PetscMax(PetscRealPart(DOT(size, size)), 1 / PETSC_MAX_REAL));
  DS ds = block->form.ds;

  PetscFunctionBegin;
  if (deflates) {
    PetscCall(MultiplyPanels(ds, "C", size, 1, size, block->inverse_factor, ColumnsFrom(basis->dots, size),
                             block->projection));
    PetscCall(MultiplyPanels(ds, "N", size, 1, size, block->inverse_factor, block->projection,
                             ColumnsFrom(basis->mix, size)));
  }
  for (PetscInt i = 0; i < size; i++) MIX(i, size) /= -length;
  MIX(size, size) = 1 / length;
  block->log_scale += PetscLogReal(length);
  /* The engine needs a value for every column. The test vector borrows that of its neighbour. */
  block->values[size] = block->values[size - 1];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RitzBlockProject(RitzBlock *block, PetscBool highest_first, PetscBool deflates)
{
  Engine *engine = &block->engine;

  PetscFunctionBegin;
  PetscCall(FactorGramWithRepair(block));
  PetscCall(engine->kind->project(engine, block->projection));
  PetscCall(Diagonalize(block, highest_first));
  PetscCall(PlanTestVectorUpdate(block, deflates));
  PetscCall(Combine(engine->basis, 0, engine->width, 0, engine->width));
  PetscCall(engine->kind->residual_norms(engine, block->values, block->residuals));
  PetscFunctionReturn(PETSC_SUCCESS);
}
