/* Multiplies columns of a basis by a matrix, either one by one or interleaved as lanes: see the header. */
#include "basis/block_product.h"

/* The lane kernel is used from this mean number of entries in a row, and from this number of columns. With
   fewer, interleaving the columns costs as much as the kernel saves. */
enum { FEWEST_ENTRIES_PER_ROW = 12, FEWEST_COLUMNS = 2 };

PetscErrorCode BlockProductBegin(BlockProduct *product, Mat matrix, const Basis *basis,
                                 PetscBool allows_lanes)
{
  PetscBool suits = PETSC_FALSE;
  PetscInt rows, order;
  MatInfo info;

  PetscFunctionBegin;
  *product = (BlockProduct){.matrix = matrix};
  if (matrix && allows_lanes && basis->on_host) PetscCall(SuitsLanes(matrix, &suits));
  if (!suits) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(BVGetSizes(basis->V, &rows, &order, NULL));
  PetscCall(MatGetInfo(matrix, MAT_GLOBAL_SUM, &info));
  if (info.nz_used < FEWEST_ENTRIES_PER_ROW * (double)order) PetscFunctionReturn(PETSC_SUCCESS);
  /* With no bytes to spare, no copy of the entries in single precision is made. */
  PetscCall(SparseOpen(&product->sparse, matrix, /*norm=*/1.0, /*spare_bytes=*/0.0));
  PetscCall(NewPanel(rows, MULTIPLY_COLUMNS, &product->workspace));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BlockProductFree(BlockProduct *product)
{
  PetscFunctionBegin;
  PetscCall(SparseClose(&product->sparse));
  PetscCall(PetscFree(product->workspace.values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Does the work of MultiplyColumns() by the lane kernel, directly on the array of the basis. */
static PetscErrorCode MultiplyByLanes(const BlockProduct *product, Basis *basis, PetscInt from, PetscInt to,
                                      PetscInt step, PetscInt count)
{
  PetscScalar *array;
  Panel V, results;

  PetscFunctionBegin;
  PetscCall(GetPanel(basis, &array, &V));
  results = ColumnsFrom(V, to);
  results.stride *= step; /* a view of the columns to, to + step, ... */
  PetscCall(SparseMultiply(&product->sparse, ColumnsFrom(V, from), count, results, product->workspace));
  PetscCall(BVRestoreArray(basis->V, &array));
  PetscCall(MarkChanged(basis, to, step * (count - 1) + 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MultiplyColumns(const BlockProduct *product, Basis *basis, PetscInt from, PetscInt to,
                               PetscInt step, PetscInt count)
{
  const PetscBool has_lane_kernel = (PetscBool)(product->sparse.blocks[0] != NULL);

  PetscFunctionBegin;
  if (has_lane_kernel && count >= FEWEST_COLUMNS) {
    PetscCall(MultiplyByLanes(product, basis, from, to, step, count));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  for (PetscInt t = 0; t < count; t++) {
    Vec x, y;

    PetscCall(BVGetColumn(basis->V, from + t, &x));
    PetscCall(BVGetColumn(basis->V, to + t * step, &y));
    if (product->matrix) {
      PetscCall(VecZeroEntries(y)); /* a shell matrix may not write the entries that it takes to be zero */
      PetscCall(MatMult(product->matrix, x, y));
    } else {
      PetscCall(VecCopy(x, y));
    }
    PetscCall(BVRestoreColumn(basis->V, to + t * step, &y));
    PetscCall(BVRestoreColumn(basis->V, from + t, &x));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
