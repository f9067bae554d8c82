/* PETSc binary files. */
#include "matrices.h"

#include <sys/stat.h>

typedef struct {
  PetscBool binary;
  char error[256];
} Inspection;

static double BigEndian(const unsigned char bytes[], size_t width)
{
  double value = (signed char)bytes[0];

  for (size_t i = 1; i < width; i++) value = 256 * value + bytes[i];
  return value;
}

/* Beyond the end of the file, this is -1. */
static double NextIndex(FILE *file)
{
  unsigned char bytes[sizeof(PetscInt)];

  return fread(bytes, sizeof(bytes), 1, file) ? BigEndian(bytes, sizeof(bytes)) : -1;
}

/* MatLoad() trusts the indices. After the header come the lengths of the rows, and then their columns. */
static const char *FindCorruption(FILE *lengths, FILE *columns, long order, double entries)
{
  double total = 0;

  fseek(lengths, 4 * (long)sizeof(PetscInt), SEEK_SET);
  for (long row = 0; row < order && total >= 0; row++) {
    const double length = NextIndex(lengths);

    total = length < 0 ? -1 : total + length;
  }
  if (total != entries) return "the row lengths do not add up to the count of entries";
  fseek(columns, ftell(lengths), SEEK_SET);
  fseek(lengths, 4 * (long)sizeof(PetscInt), SEEK_SET);
  for (long row = 0; row < order; row++) {
    double previous = -1;

    for (long left = (long)NextIndex(lengths); left > 0; left--) {
      const double column = NextIndex(columns);

      if (column <= previous || column >= (double)order)
        return "a column index is out of range or out of order";
      previous = column;
    }
  }
  return NULL;
}

static void InspectIndices(const char *path, long order, double entries, Inspection *result)
{
  FILE *lengths = fopen(path, "rb"), *columns = fopen(path, "rb");
  const char *fault = lengths && columns ? FindCorruption(lengths, columns, order, entries) : "cannot open";

  if (fault) snprintf(result->error, sizeof(result->error), "%s", fault);
  if (lengths) fclose(lengths);
  if (columns) fclose(columns);
}

/* MatLoad() fails on one rank alone, or allocates blindly, so check the header against the file first. It
   holds four indices: the class, the rows, the columns, and the entries or -1 for a dense matrix. */
static void InspectBinary(const char *path, double memory, Inspection *result)
{
  const size_t width = sizeof(PetscInt), other_width = width == 4 ? 8 : 4;
  unsigned char header[32] = {0};
  struct stat status;

  if (stat(path, &status) || !S_ISREG(status.st_mode)) return; /* a pipe can be read only once */
  FILE *file = fopen(path, "rb");

  if (!file) return;
  const size_t length = fread(header, 1, sizeof(header), file);
  const double rows = BigEndian(header + width, width), columns = BigEndian(header + 2 * width, width);
  const double stored = BigEndian(header + 3 * width, width), entries = stored < 0 ? rows * columns : stored;
  const double indices = (4 + (stored < 0 ? 0 : rows + entries)) * (double)width,
               bytes = (double)status.st_size;

  fclose(file);
  result->binary = (PetscBool)(BigEndian(header, width) == MAT_FILE_CLASSID);
  if (BigEndian(header, other_width) == MAT_FILE_CLASSID)
    snprintf(result->error, sizeof(result->error),
             "the file has %d-bit indices, but this build has %d-bit ones", (int)(8 * other_width),
             (int)(8 * width));
  if (!result->binary) return;
  if (length >= 4 * width && (rows != columns || rows < 1))
    snprintf(result->error, sizeof(result->error), "the matrix is not square: it is rectangular, %.0f x %.0f",
             rows, columns);
  else if (entries > 0 &&
           bytes == indices + entries * (PetscDefined(USE_COMPLEX) ? 1 : 2) * sizeof(PetscReal))
    snprintf(result->error, sizeof(result->error),
             "the file and this build differ in their scalars: one is real, the other complex");
  else if (bytes < indices + entries * sizeof(PetscScalar))
    snprintf(result->error, sizeof(result->error), "the file is truncated: it has %.0f of %.0f bytes", bytes,
             indices + entries * sizeof(PetscScalar));
  else if (SizeIsFeasible(rows, entries, memory, result->error, sizeof(result->error)) && stored >= 0)
    InspectIndices(path, (long)rows, entries, result);
}

/* The format does not record symmetry, so it is tested exactly. */
static PetscErrorCode Load(MPI_Comm comm, const char *path, Mat *A)
{
  PetscViewer viewer;
  PetscReal asymmetry;
  Mat difference;

  PetscFunctionBeginUser;
  PetscCall(PetscViewerBinaryOpen(comm, path, FILE_MODE_READ, &viewer));
  PetscCall(MatCreate(comm, A));
  PetscCall(MatSetType(*A, MATAIJ));
  PetscCall(MatLoad(*A, viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscCall(MatHermitianTranspose(*A, MAT_INITIAL_MATRIX, &difference));
  PetscCall(MatAXPY(difference, -1.0, *A, DIFFERENT_NONZERO_PATTERN));
  PetscCall(MatNorm(difference, NORM_INFINITY, &asymmetry));
  PetscCall(MatDestroy(&difference));
  if (asymmetry == 0.0) PetscCall(MatSetOption(*A, MAT_HERMITIAN, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReadPetscBinary(MPI_Comm comm, const char *path, Mat *A)
{
  Inspection file = {PETSC_FALSE, ""};
  PetscMPIInt rank;
  double memory;

  PetscFunctionBeginUser;
  *A = NULL;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCall(AvailableMemory(comm, &memory));
  if (!rank) InspectBinary(path, memory, &file);
  PetscCallMPI(MPI_Bcast(&file, sizeof(file), MPI_BYTE, 0, comm));
  PetscCheck(!file.error[0], comm, PETSC_ERR_FILE_UNEXPECTED, "%s: %s", path, file.error);
  if (file.binary) PetscCall(Load(comm, path, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}
