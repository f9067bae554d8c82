/* Reads a Matrix Market file into a distributed matrix. Rank 0 parses it and broadcasts it in batches, and
   each rank keeps its own rows, so no rank holds the whole matrix and only one needs to see the file. */
#include "market_parser.h"

#include <errno.h>

enum { BATCH_ENTRIES = 1 << 15 };

/* What rank 0 tells the others, after the header and after each batch. */
typedef struct {
  long long order, line;
  int entries;
  bool hermitian;
  char error[sizeof(((MarketParser *)NULL)->error)];
} Report;

typedef struct {
  PetscInt first, last; /* this rank's rows */
  Entry *entries;
  size_t count, capacity;
} LocalRows;

static PetscErrorCode Keep(LocalRows *rows, const Entry batch[], int length)
{
  PetscFunctionBeginUser;
  for (int i = 0; i < length; i++) {
    if (batch[i].row < rows->first || batch[i].row >= rows->last) continue;
    if (rows->count == rows->capacity) {
      rows->capacity = 2 * rows->capacity + BATCH_ENTRIES;
      PetscCall(PetscRealloc(rows->capacity * sizeof(Entry), &rows->entries));
    }
    rows->entries[rows->count++] = batch[i];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static int CompareColumns(const void *a, const void *b)
{
  const PetscInt x = ((const Entry *)a)->column, y = ((const Entry *)b)->column;

  return (x > y) - (x < y);
}

/* PETSc inserts in linear time only in ascending order. A counting sort groups the rows. */
static PetscErrorCode SortEntries(LocalRows *rows)
{
  const PetscInt height = rows->last - rows->first;
  size_t *ends, start = 0;
  Entry *sorted;

  PetscFunctionBeginUser;
  PetscCall(PetscCalloc1(height + 1, &ends));
  PetscCall(PetscMalloc1(rows->count + 1, &sorted));
  for (size_t k = 0; k < rows->count; k++) ends[rows->entries[k].row - rows->first + 1]++;
  for (PetscInt i = 0; i < height; i++) ends[i + 1] += ends[i];
  for (size_t k = 0; k < rows->count; k++)
    sorted[ends[rows->entries[k].row - rows->first]++] = rows->entries[k];
  for (PetscInt i = 0; i < height; start = ends[i++])
    qsort(sorted + start, ends[i] - start, sizeof(Entry), CompareColumns);
  PetscCall(PetscFree(ends));
  PetscCall(PetscFree(rows->entries));
  rows->entries = sorted;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Duplicates are summed. Every row gets a diagonal entry, which PETSc's shifts and factorizations need. */
static PetscErrorCode Assemble(MPI_Comm comm, PetscInt order, const LocalRows *rows, Mat *A)
{
  const PetscInt height = rows->last - rows->first;
  const Entry *entries = rows->entries;
  PetscInt *near, *far;

  PetscFunctionBeginUser;
  PetscCall(PetscCalloc2(height, &near, height, &far));
  for (PetscInt i = 0; i < height; i++) near[i] = 1;
  for (size_t k = 0; k < rows->count; k++) {
    const Entry e = entries[k];

    if (e.row == e.column || (k && e.row == entries[k - 1].row && e.column == entries[k - 1].column))
      continue;
    (e.column >= rows->first && e.column < rows->last ? near : far)[e.row - rows->first]++;
  }
  PetscCall(MatCreateAIJ(comm, height, height, order, order, 0, near, 0, far, A));
  PetscCall(PetscFree2(near, far));
  for (size_t k = 0; k < rows->count; k++)
    PetscCall(MatSetValue(*A, entries[k].row, entries[k].column, entries[k].value, ADD_VALUES));
  for (PetscInt i = rows->first; i < rows->last; i++) PetscCall(MatSetValue(*A, i, i, 0.0, ADD_VALUES));
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void OpenAndParseHeader(const char *path, double memory, MarketParser *parser)
{
  gzFile file = gzopen(path, "rb");

  if (file) ParseHeader(parser, file, memory);
  else snprintf(parser->error, sizeof(parser->error), "cannot open: %s", strerror(errno));
}

static int ParseBatch(MarketParser *parser, Entry batch[])
{
  int length = 0, added = 1;

  while (added && length + 2 <= BATCH_ENTRIES) length += added = ParseEntry(parser, batch + length);
  return length;
}

static PetscErrorCode Share(MPI_Comm comm, const MarketParser *parser, int entries, Report *report)
{
  PetscFunctionBeginUser;
  PetscCall(PetscMemzero(report, sizeof(*report)));
  report->order = parser->order;
  report->line = parser->lines.number;
  report->entries = entries;
  report->hermitian =
      parser->symmetry == HERMITIAN || (parser->symmetry == SYMMETRIC && parser->field != FIELD_COMPLEX);
  PetscCall(PetscArraycpy(report->error, parser->error, sizeof(report->error)));
  PetscCallMPI(MPI_Bcast(report, sizeof(*report), MPI_BYTE, 0, comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Distribute(MPI_Comm comm, MarketParser *parser, Report *report, LocalRows *rows)
{
  PetscInt height = PETSC_DECIDE, order = (PetscInt)report->order;
  PetscMPIInt rank;
  Entry *batch;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCall(PetscSplitOwnership(comm, &height, &order));
  PetscCallMPI(MPI_Scan(&height, &rows->last, 1, MPIU_INT, MPI_SUM, comm));
  rows->first = rows->last - height;
  PetscCall(PetscCalloc1(BATCH_ENTRIES, &batch));
  do {
    PetscCall(Share(comm, parser, rank ? 0 : ParseBatch(parser, batch), report));
    PetscCallMPI(MPI_Bcast(batch, report->entries * (int)sizeof(Entry), MPI_BYTE, 0, comm));
    PetscCall(Keep(rows, batch, report->entries));
  } while (report->entries && !report->error[0]);
  PetscCall(PetscFree(batch));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReadMatrixMarket(MPI_Comm comm, const char *path, Mat *A)
{
  MarketParser parser = {.array = false};
  LocalRows rows = {0};
  Report report;
  PetscMPIInt rank;
  double memory;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCall(AvailableMemory(comm, &memory));
  if (!rank) OpenAndParseHeader(path, memory, &parser);
  PetscCall(Share(comm, &parser, 0, &report));
  if (!report.error[0]) PetscCall(Distribute(comm, &parser, &report, &rows));
  if (parser.lines.file) gzclose(parser.lines.file);
  if (!report.error[0]) {
    PetscCall(SortEntries(&rows));
    PetscCall(Assemble(comm, (PetscInt)report.order, &rows, A));
    if (report.hermitian) PetscCall(MatSetOption(*A, MAT_HERMITIAN, PETSC_TRUE));
  }
  PetscCall(PetscFree(rows.entries));
  PetscCheck(!report.error[0] || report.line, comm, PETSC_ERR_FILE_READ, "%s: %s", path, report.error);
  PetscCheck(!report.error[0], comm, PETSC_ERR_FILE_UNEXPECTED, "%s: line %lld: %s", path, report.line,
             report.error);
  PetscFunctionReturn(PETSC_SUCCESS);
}
