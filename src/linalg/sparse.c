/* This file runs the kernel of lanes.h, a sparse product on interleaved vectors, on a distributed AIJ matrix.
   As in PETSc's own MatMult(), the product with the diagonal block overlaps the exchange of ghost rows, and
   the product with the off-diagonal block is added afterwards. */
#include "linalg/sparse.h"

PetscLogEvent KStepEx_Lanes;

/* The indices of Sparse.blocks and Sparse.rows. */
enum { DIAGONAL_BLOCK, OFF_DIAGONAL_BLOCK };

PetscErrorCode SuitsLanes(Mat A, PetscBool *suits)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)A, suits, MATSEQAIJ, MATMPIAIJ, ""));
  if (!PetscDefined(USE_REAL_DOUBLE)) *suits = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Creates the star forest, the buffer and the MPI types that fetch the ghost rows. ghost_indices[k] is the
   global index of column k of the off-diagonal block. A row travels as a run of ints, so that one type serves
   floats and doubles. */
static PetscErrorCode SetUpExchange(Sparse *sparse, Mat A, const PetscInt ghost_indices[])
{
  PetscLayout layout;
  PetscInt ghosts;

  PetscFunctionBegin;
  PetscCall(MatGetSize(sparse->blocks[OFF_DIAGONAL_BLOCK], NULL, &ghosts));
  PetscCall(MatGetLayouts(A, NULL, &layout));
  PetscCall(PetscSFCreate(PetscObjectComm((PetscObject)A), &sparse->exchange));
  PetscCall(PetscSFSetGraphLayout(sparse->exchange, layout, ghosts, NULL, PETSC_OWN_POINTER,
                                  (PetscInt *)ghost_indices));
  PetscCall(PetscMalloc((size_t)ghosts * PLANES * WIDE_LINE, &sparse->ghosts));
  for (int wide = 0; wide < 2; wide++) {
    PetscCallMPI(MPI_Type_contiguous(PLANES * (wide ? WIDE_LINE : NARROW_LINE) / (int)sizeof(int), MPI_INT,
                                     &sparse->row_types[wide]));
    PetscCallMPI(MPI_Type_commit(&sparse->row_types[wide]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Stores the entries of the diagonal block, divided by their unit, in single precision, if they fit in
   `spare_bytes`. */
static PetscErrorCode RoundEntries(Sparse *sparse, double spare_bytes)
{
  SparseRows *M = &sparse->rows[DIAGONAL_BLOCK];
  const size_t count = M->rows ? (size_t)PLANES * M->starts[M->rows] : 0;

  PetscFunctionBegin;
  if ((double)(count * sizeof(float)) > spare_bytes) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(count, &sparse->rounded));
  for (size_t e = 0; e < count; e++)
    sparse->rounded[e] = (float)(((const PetscReal *)M->values)[e] / M->unit);
  M->rounded = sparse->rounded;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SparseOpen(Sparse *sparse, Mat A, double norm, double spare_bytes)
{
  const PetscInt *ghost_indices;
  PetscBool parallel, done;

  PetscFunctionBegin;
  *sparse = (Sparse){.code = BestLaneCode(), .blocks = {A}};
  PetscCall(PetscObjectTypeCompare((PetscObject)A, MATMPIAIJ, &parallel));
  if (parallel) {
    PetscCall(MatMPIAIJGetSeqAIJ(A, &sparse->blocks[DIAGONAL_BLOCK], &sparse->blocks[OFF_DIAGONAL_BLOCK],
                                 &ghost_indices));
    PetscCall(SetUpExchange(sparse, A, ghost_indices));
  }
  for (int i = 0; i < 2 && sparse->blocks[i]; i++) {
    SparseRows *M = &sparse->rows[i];

    PetscCall(MatGetRowIJ(sparse->blocks[i], /*shift=*/0, /*symmetric=*/PETSC_FALSE,
                          /*inodecompressed=*/PETSC_FALSE, &M->rows, &M->starts, &M->columns, &done));
    PetscCall(MatSeqAIJGetArrayRead(sparse->blocks[i], &M->values));
    if (M->rows) sparse->entries += (double)M->starts[M->rows];
    M->unit = ldexp(1.0, ilogb(norm));
  }
  PetscCall(RoundEntries(sparse, spare_bytes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SparseClose(Sparse *sparse)
{
  PetscBool done;

  PetscFunctionBegin;
  for (int i = 0; i < 2 && sparse->blocks[i]; i++) {
    SparseRows *M = &sparse->rows[i];

    PetscCall(MatSeqAIJRestoreArrayRead(sparse->blocks[i], &M->values));
    PetscCall(MatRestoreRowIJ(sparse->blocks[i], /*shift=*/0, /*symmetric=*/PETSC_FALSE,
                              /*inodecompressed=*/PETSC_FALSE, &M->rows, &M->starts, &M->columns, &done));
  }
  PetscCall(PetscSFDestroy(&sparse->exchange));
  if (sparse->blocks[OFF_DIAGONAL_BLOCK])
    for (int wide = 0; wide < 2; wide++) PetscCallMPI(MPI_Type_free(&sparse->row_types[wide]));
  PetscCall(PetscFree(sparse->ghosts));
  PetscCall(PetscFree(sparse->rounded));
  *sparse = (Sparse){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SparseStep(const Sparse *sparse, LaneFormat format, const LaneStep *step)
{
  const MPI_Datatype row = sparse->row_types[format.line == WIDE_LINE];

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(KStepEx_Lanes, 0, 0, 0, 0));
  if (sparse->exchange)
    PetscCall(PetscSFBcastBegin(sparse->exchange, row, step->in, sparse->ghosts, MPI_REPLACE));
  LaneKernel(sparse->code, format, &sparse->rows[DIAGONAL_BLOCK], step);
  if (sparse->exchange) {
    PetscCall(PetscSFBcastEnd(sparse->exchange, row, step->in, sparse->ghosts, MPI_REPLACE));
    LaneKernel(sparse->code, format, &sparse->rows[OFF_DIAGONAL_BLOCK],
               &(LaneStep){.scale = step->scale, .previous = 1.0, .in = sparse->ghosts, .out = step->out});
  }
  /* In each lane there is a multiply-add for each entry, and one for each of a row's three other terms. */
  PetscCall(
      PetscLogFlops(2.0 * LaneCount(format) * (sparse->entries + 3.0 * sparse->rows[DIAGONAL_BLOCK].rows)));
  PetscCall(PetscLogEventEnd(KStepEx_Lanes, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Interleaves as many columns at a time as a line holds, multiplies them, and copies the results back into
   columns. */
PetscErrorCode SparseMultiply(const Sparse *sparse, Panel X, PetscInt columns, Panel Y, Panel workspace)
{
  const size_t length = (size_t)X.rows * PLANES;
  char *start = (char *)workspace.values;

  PetscFunctionBegin;
  /* Align the workspace, unless its spare column is too short for that. */
  if (X.rows * sizeof(PetscScalar) >= WIDE_LINE) start += BytesToCacheLine(start);
  for (PetscInt first = 0; first < columns;) {
    const int line = (columns - first) * sizeof(double) > NARROW_LINE ? WIDE_LINE : NARROW_LINE;
    const LaneFormat format = {.single = PETSC_FALSE, .line = line};
    const int lanes = LaneCount(format);
    const PetscInt count = PetscMin(lanes, columns - first);
    double *in = (double *)start;
    double *out = in + length * lanes;

    for (size_t i = 0; i < length; i++)
      for (int lane = 0; lane < lanes; lane++)
        in[i * lanes + lane] = lane < count ? ((const PetscReal *)ColumnOf(X, first + lane))[i] : 0.0;
    /* A step must have a term, so the input serves as one, with weights of zero. */
    PetscCall(SparseStep(sparse, format, &(LaneStep){.scale = 1.0, .in = in, .term = in, .out = out}));
    for (size_t i = 0; i < length; i++)
      for (int lane = 0; lane < count; lane++)
        ((PetscReal *)ColumnOf(Y, first + lane))[i] = (PetscReal)out[i * lanes + lane];
    first += count;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
