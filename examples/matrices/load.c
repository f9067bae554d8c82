/* Tells a generator from a file, and a PETSc binary file from Matrix Market. */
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
  const double indices = (4 + (stored < 0 ? 0 : rows + entries)) * (double)width, bytes = (double)status.st_size;

  fclose(file);
  result->binary = (PetscBool)(BigEndian(header, width) == MAT_FILE_CLASSID);
  if (BigEndian(header, other_width) == MAT_FILE_CLASSID)
    snprintf(result->error, sizeof(result->error), "the file has %d-bit indices, but this build has %d-bit ones", (int)(8 * other_width), (int)(8 * width));
  if (!result->binary) return;
  if (length >= 4 * width && (rows != columns || rows < 1))
    snprintf(result->error, sizeof(result->error), "the matrix is not square: it is rectangular, %.0f x %.0f", rows, columns);
  else if (entries > 0 && bytes == indices + entries * (PetscDefined(USE_COMPLEX) ? 1 : 2) * sizeof(PetscReal))
    snprintf(result->error, sizeof(result->error), "the file and this build differ in their scalars: one is real, the other complex");
  else if (bytes < indices + entries * sizeof(PetscScalar))
    snprintf(result->error, sizeof(result->error), "the file is truncated: it has %.0f of %.0f bytes", bytes, indices + entries * sizeof(PetscScalar));
  else SizeIsFeasible(rows, entries, memory, result->error, sizeof(result->error));
}

/* The format does not record symmetry, so it is tested exactly. */
static PetscErrorCode ReadBinary(MPI_Comm comm, const char *path, Mat *A)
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

PetscErrorCode LoadMatrix(MPI_Comm comm, const char *name, Mat *A)
{
  Inspection file = {PETSC_FALSE, ""};
  PetscMPIInt rank;
  double memory;

  PetscFunctionBeginUser;
  PetscCall(GenerateMatrix(comm, name, A));
  if (*A) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCall(AvailableMemory(comm, &memory));
  if (!rank) InspectBinary(name, memory, &file);
  PetscCallMPI(MPI_Bcast(&file, sizeof(file), MPI_BYTE, 0, comm));
  PetscCheck(!file.error[0], comm, PETSC_ERR_FILE_UNEXPECTED, "%s: %s", name, file.error);
  if (file.binary) PetscCall(ReadBinary(comm, name, A));
  else PetscCall(ReadMatrixMarket(comm, name, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode IsKnownHermitian(Mat A, PetscBool *hermitian)
{
  PetscBool known;

  PetscFunctionBeginUser;
  PetscCall(MatIsHermitianKnown(A, &known, hermitian));
  if (!known) *hermitian = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}
