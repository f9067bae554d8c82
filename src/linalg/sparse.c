#include "linalg/sparse.h"

PetscLogEvent KStepEx_Lanes;

PetscErrorCode SuitsLanes(Mat A, PetscBool *suits)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)A, suits, MATSEQAIJ, MATMPIAIJ, ""));
  if (!PetscDefined(USE_REAL_DOUBLE)) *suits = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PlanExchange(Sparse *sparse, Mat A, const PetscInt owners[])
{
  PetscLayout layout;
  PetscInt ghosts;

  PetscFunctionBegin;
  PetscCall(MatGetSize(sparse->blocks[1], NULL, &ghosts));
  PetscCall(MatGetLayouts(A, NULL, &layout));
  PetscCall(PetscSFCreate(PetscObjectComm((PetscObject)A), &sparse->exchange));
  PetscCall(
      PetscSFSetGraphLayout(sparse->exchange, layout, ghosts, NULL, PETSC_OWN_POINTER, (PetscInt *)owners));
  PetscCall(PetscMalloc((size_t)ghosts * PLANES * WIDE_LINE, &sparse->ghosts));
  for (int wide = 0; wide < 2; wide++) {
    PetscCallMPI(MPI_Type_contiguous(PLANES * (wide ? WIDE_LINE : NARROW_LINE) / (int)sizeof(int), MPI_INT,
                                     &sparse->row_types[wide]));
    PetscCallMPI(MPI_Type_commit(&sparse->row_types[wide]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RoundEntries(Sparse *sparse, double spare_bytes)
{
  SparseRows *M = &sparse->rows[0];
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
  const PetscInt *owners;
  PetscBool parallel, done;

  PetscFunctionBegin;
  *sparse = (Sparse){.code = BestLaneCode(), .blocks = {A}};
  PetscCall(PetscObjectTypeCompare((PetscObject)A, MATMPIAIJ, &parallel));
  if (parallel) {
    PetscCall(MatMPIAIJGetSeqAIJ(A, &sparse->blocks[0], &sparse->blocks[1], &owners));
    PetscCall(PlanExchange(sparse, A, owners));
  }
  for (int i = 0; i < 2 && sparse->blocks[i]; i++) {
    SparseRows *M = &sparse->rows[i];

    PetscCall(MatGetRowIJ(sparse->blocks[i], 0, PETSC_FALSE, PETSC_FALSE, &M->rows, &M->starts, &M->columns,
                          &done));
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
    PetscCall(MatRestoreRowIJ(sparse->blocks[i], 0, PETSC_FALSE, PETSC_FALSE, &M->rows, &M->starts,
                              &M->columns, &done));
  }
  PetscCall(PetscSFDestroy(&sparse->exchange));
  for (int wide = 0; wide < 2 && sparse->blocks[1]; wide++)
    PetscCallMPI(MPI_Type_free(&sparse->row_types[wide]));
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
  LaneKernel(sparse->code, format, &sparse->rows[0], step);
  if (sparse->exchange) {
    PetscCall(PetscSFBcastEnd(sparse->exchange, row, step->in, sparse->ghosts, MPI_REPLACE));
    LaneKernel(sparse->code, format, &sparse->rows[1],
               &(LaneStep){.scale = step->scale, .previous = 1.0, .in = sparse->ghosts, .out = step->out});
  }
  PetscCall(PetscLogFlops(2.0 * LaneCount(format) * (sparse->entries + 3.0 * sparse->rows[0].rows)));
  PetscCall(PetscLogEventEnd(KStepEx_Lanes, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SparseMultiply(const Sparse *sparse, Panel X, PetscInt columns, Panel Y, Panel workspace)
{
  const size_t length = (size_t)X.rows * PLANES;
  char *start = (char *)workspace.values;

  PetscFunctionBegin;
  if (X.rows * sizeof(PetscScalar) >= WIDE_LINE) start += -(uintptr_t)start % WIDE_LINE;
  for (PetscInt first = 0, count; first < columns; first += count) {
    const LaneFormat format = {PETSC_FALSE,
                               (columns - first) * sizeof(double) > NARROW_LINE ? WIDE_LINE : NARROW_LINE};
    const int lanes = LaneCount(format);
    double *in = (double *)start, *out = in + length * lanes;

    count = PetscMin(lanes, columns - first);
    for (size_t i = 0; i < length; i++)
      for (int lane = 0; lane < lanes; lane++)
        in[i * lanes + lane] = lane < count ? ((const PetscReal *)ColumnOf(X, first + lane))[i] : 0.0;
    PetscCall(SparseStep(sparse, format, &(LaneStep){.scale = 1.0, .in = in, .term = in, .out = out}));
    for (size_t i = 0; i < length; i++)
      for (int lane = 0; lane < count; lane++)
        ((PetscReal *)ColumnOf(Y, first + lane))[i] = (PetscReal)out[i * lanes + lane];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
