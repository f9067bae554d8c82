/* Orthonormalizes a block W against the orthonormal columns V before it, by repeated passes of block
   Gram-Schmidt with Cholesky QR. A pass computes C = V^H W and W^H W in one reduction, factorizes
   W^H W - C^H C = U^H U, and replaces W by (W - V C) U^-1. A block that is rank deficient, or nearly so, is
   finished column by column with SLEPc's Gram-Schmidt.

   DOT and MIX are the small matrices of basis/basis.h: inner products, and the weights for Combine(). */
#include "basis/orthonormalize.h"
#include "linalg/dense.h"

/* A pass normalizes a column only if it keeps this share of its squared norm after the projection. Cholesky
   QR squares the condition number of the block, so it cannot compute a much smaller share reliably. */
#define SMALLEST_NORMALIZED_SHARE (100 * PETSC_SQRT_MACHINE_EPSILON)

/* A column is linearly dependent if less than this share of its length is left, since that is only the
   rounding error of the projection. */
#define DEPENDENT_SHARE (8 * PETSC_MACHINE_EPSILON)

/* A well-conditioned block needs two passes. One that is not orthonormal after this many is finished column
   by column, which takes more reductions but always ends. */
enum { MOST_PASSES = 5 };

PetscErrorCode OrthonormalizeColumn(Basis *basis, PetscInt j, PetscScalar coefficients[], PetscReal *norm)
{
  PetscInt order, constraints;
  PetscBool dependent;

  PetscFunctionBegin;
  PetscCall(BVGetSizes(basis->V, NULL, &order, NULL));
  PetscCall(BVGetNumConstraints(basis->V, &constraints));
  PetscCall(BVSetActiveColumns(basis->V, 0, j + 1));
  PetscCall(BVOrthogonalizeColumn(basis->V, j, coefficients, norm, &dependent));
  PetscCall(CheckFinite(PetscObjectComm((PetscObject)basis->V), *norm, "A start vector or a preconditioner"));
  if (j + constraints >= order) dependent = PETSC_TRUE; /* the other vectors already span the whole space */
  if (dependent || *norm <= DEPENDENT_SHARE * Norm(coefficients, j, /*stride=*/1)) *norm = 0.0;
  else PetscCall(BVScaleColumn(basis->V, j, 1.0 / *norm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Updates R after a pass has replaced the block W by W_new. On entry the original block is [V W] R, and the
   block's columns of DOT hold the pass's factor F, with W = [V W_new] F. On return the original block is
   [V W_new] R. R and F are upper triangular in the block's rows, so the product can be formed in place. */
static void AccumulateFactor(const Basis *basis, NewBlock block, Panel R)
{
  for (PetscInt t = 0; t < block.width; t++) {
    for (PetscInt j = block.first; j <= block.first + t; j++) {
      const PetscScalar weight = AT(R, j, t);

      AT(R, j, t) = 0.0;
      for (PetscInt i = 0; i <= j; i++) AT(R, i, t) += DOT(i, j) * weight;
    }
  }
}

/* Says whether column t of the block, whose present length is `norm`, is only rounding error. It compares the
   part of the original column that lies along the present one with the part along the earlier columns. */
static PetscBool IsDependent(NewBlock block, Panel R, PetscInt t, PetscReal norm)
{
  const PetscInt j = block.first + t;

  return (PetscBool)(norm * PetscAbsScalar(AT(R, j, t)) <=
                     DEPENDENT_SHARE * Norm(ColumnOf(R, t), j, /*stride=*/1));
}

/* Orthonormalizes the block one column at a time, drops the dependent columns, and updates R. The
   Gram-Schmidt coefficients are collected in DOT, as the factor that AccumulateFactor() expects. */
static PetscErrorCode FinishByColumns(Basis *basis, NewBlock block, Panel R, PetscInt *kept)
{
  PetscFunctionBegin;
  *kept = 0;
  for (PetscInt t = 0; t < block.width; t++) {
    const PetscInt from = block.first + t;
    const PetscInt to = block.first + *kept;
    PetscReal norm;

    PetscCall(PetscArrayzero(&DOT(0, from), basis->columns));
    PetscCall(BVCopyColumn(basis->V, from, to));
    PetscCall(MarkChanged(basis, to, /*count=*/1));
    PetscCall(OrthonormalizeColumn(basis, to, &DOT(0, from), &norm));
    if (IsDependent(block, R, t, norm)) norm = 0.0;
    DOT(to, from) = norm;
    if (norm > 0.0) ++*kept;
  }
  AccumulateFactor(basis, block, R);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Runs passes of Cholesky QR on the block, and updates R after each. `orthonormal` is false if the passes
   have met a dependent column or have run out. */
static PetscErrorCode RunCholeskyPasses(Basis *basis, NewBlock block, Panel R, PetscBool *orthonormal)
{
  PetscFunctionBegin;
  *orthonormal = PETSC_FALSE;
  for (int pass = 0; pass < MOST_PASSES && !*orthonormal; pass++) {
    PetscCall(DotsFrom(basis, pass == 0 ? block.first_neighbour : 0, block.first, block.width));
    /* CholeskyMix() turns DOT into the pass's factor, and sets MIX to the weights that give the new block. */
    const PetscReal least_share_kept =
        CholeskyMix(basis->dots, basis->mix, block.first, block.width, SMALLEST_NORMALIZED_SHARE);

    PetscCall(Combine(basis, /*first=*/0, block.first + block.width, block.first, block.width));
    AccumulateFactor(basis, block, R);
    for (PetscInt t = 0; t < block.width; t++)
      if (IsDependent(block, R, t, /*norm=*/1.0)) PetscFunctionReturn(PETSC_SUCCESS);

    /* Against earlier columns, at least two passes are made. After a single pass the block would inherit
       their loss of orthogonality, which would then grow from one block to the next. */
    const PetscBool may_stop = (PetscBool)(pass > 0 || block.first == 0);

    *orthonormal = (PetscBool)(may_stop && least_share_kept > block.clean_share);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OrthonormalizeBlock(Basis *basis, NewBlock block, Panel R, PetscInt *kept)
{
  const PetscInt end = block.first + block.width;
  PetscBool orthonormal = PETSC_FALSE;
  PetscInt order, constraints;

  PetscFunctionBegin;
  PetscCall(BVGetSizes(basis->V, NULL, &order, NULL));
  PetscCall(BVGetNumConstraints(basis->V, &constraints));
  /* R = [0; I] */
  for (PetscInt t = 0; t < block.width; t++)
    for (PetscInt i = 0; i < end; i++) AT(R, i, t) = (PetscScalar)(i == block.first + t);

  /* The passes do not remove the BV's constraints, and cannot succeed with more columns than rows. */
  if (block.by_columns || constraints || end > order) {
    /* This call only checks for NaN, which the BV would report as a fault of the inner product. */
    PetscCall(DotsFrom(basis, block.first, block.first, block.width));
  } else {
    PetscCall(RunCholeskyPasses(basis, block, R, &orthonormal));
  }
  if (orthonormal) *kept = block.width;
  else PetscCall(FinishByColumns(basis, block, R, kept));
  PetscFunctionReturn(PETSC_SUCCESS);
}
