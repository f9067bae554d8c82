/* The lane kernel, in each of its forms, against MatMult(). */
#include "../solver/harness.h"
#include "linalg/sparse.h"

static PetscReal Entry(PetscInt i, PetscInt j)
{
  return PetscSinReal((PetscReal)(7 * i + 3 * j + 1));
}

/* Every fifth row is empty, one is longer than the kernel's buffer, and the second rank has none. */
static PetscErrorCode Ragged(PetscReal size, Mat *A)
{
  PetscInt first, last, n;
  PetscMPIInt rank;

  PetscCallMPI(MPI_Comm_rank(WORLD, &rank));
  const PetscInt rows = rank == 1 ? 0 : 300 + rank;

  PetscCall(MatCreateAIJ(WORLD, rows, rows, PETSC_DETERMINE, PETSC_DETERMINE, rows, NULL, 0, NULL, A));
  PetscCall(MatSetOption(*A, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
  PetscCall(MatGetOwnershipRange(*A, &first, &last));
  PetscCall(MatGetSize(*A, &n, NULL));
  for (PetscInt i = first; i < last; i++)
    for (PetscInt k = 0; i % 5 && k < (i == 7 ? n : i % 11); k++)
      PetscCall(MatSetValue(*A, i, i == 7 ? k : (i + 97 * k) % n,
                            size * Entry(i, k) *
                                (PetscDefined(USE_COMPLEX) ? PetscSqrtScalar(-1.0) + Entry(k, i) : 1.0),
                            INSERT_VALUES));
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  return MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY);
}

/* Copies a vector into a lane, or out of it. */
static PetscErrorCode Move(Vec v, LaneFormat format, void *lines, int lane, PetscBool in)
{
  PetscScalar *entries;
  PetscInt rows;

  PetscCall(VecGetLocalSize(v, &rows));
  PetscCall(VecGetArray(v, &entries));
  for (PetscInt i = 0; i < PLANES * rows; i++) {
    const size_t at = (size_t)i * LaneCount(format) + lane;
    PetscReal *entry = (PetscReal *)entries + i;

    if (!in) *entry = format.single ? ((float *)lines)[at] : ((double *)lines)[at];
    else if (format.single) ((float *)lines)[at] = (float)*entry;
    else ((double *)lines)[at] = *entry;
  }
  return VecRestoreArray(v, &entries);
}

static PetscErrorCode CheckStep(Mat A, PetscReal size, const Sparse *sparse, LaneFormat format,
                                PetscReal previous)
{
  const size_t bytes = (size_t)sparse->rows[0].rows * PLANES * format.line;
  const int lanes = LaneCount(format);
  Vec model, *v;
  char *lines;

  PetscCall(MatCreateVecs(A, &model, NULL));
  PetscCall(VecDuplicateVecs(model, 3 * MOST_LANES, &v));
  PetscCall(PetscMalloc1(3 * bytes + 1, &lines));
  LaneStep step = {0.7 / size, -0.3, previous, .in = lines, .term = lines + bytes, .out = lines + 2 * bytes};
  PetscRandom random;

  PetscCall(PetscRandomCreate(WORLD, &random));
  for (int i = 0; i < 3 * lanes; i++) {
    PetscCall(VecSetRandom(v[i], random));
    PetscCall(Move(v[i], format, lines + i % 3 * bytes, i / 3, PETSC_TRUE));
    step.weights[i / 3] = Entry(i, 0);
  }
  if (previous == 0.0) memset(step.out, 0xFF, bytes);
  PetscCall(SparseStep(sparse, format, &step));
  for (int lane = 0; lane < lanes; lane++) {
    const Vec *given = v + 3 * lane;
    PetscReal error;

    PetscCall(MatMult(A, given[0], model));
    PetscCall(VecScale(model, step.scale));
    PetscCall(VecMAXPY(model, 3, (PetscScalar[]){step.diagonal, step.weights[lane], previous}, (Vec *)given));
    PetscCall(Move(given[0], format, step.out, lane, PETSC_FALSE));
    PetscCall(VecAXPY(model, -1.0, given[0]));
    PetscCall(VecNorm(model, NORM_2, &error));
    EXPECT(error < (format.single ? 1e-4 : 1e-12), "Code %d, %d lanes of %d bytes: off by %g",
           (int)sparse->code, lanes, format.line, (double)error);
  }
  PetscCall(PetscRandomDestroy(&random));
  PetscCall(PetscFree(lines));
  PetscCall(VecDestroyVecs(3 * MOST_LANES, &v));
  return VecDestroy(&model);
}

TEST(every_lane_kernel_agrees_with_matmult)
{
  const PetscReal sizes[] = {1.0, 1e60, 1e-60};

  for (PetscInt i = 0; i < 2 * LENGTH(sizes); i++) {
    Sparse sparse;

    PetscCall(MatDestroy(&c->A));
    PetscCall(Ragged(sizes[i / 2], &c->A));
    PetscCall(SparseOpen(&sparse, c->A, sizes[i / 2], i % 2 ? 1e9 : 0.0));
    for (int code = 0; code <= (int)BestLaneCode(); code++) {
      sparse.code = (LaneCode)code;
      for (int form = 0; form < 8; form++)
        PetscCall(CheckStep(c->A, sizes[i / 2], &sparse,
                            (LaneFormat){(PetscBool)(form & 1), form & 2 ? WIDE_LINE : NARROW_LINE},
                            form & 4 ? -1.0 : 0.0));
    }
    PetscCall(SparseClose(&sparse));
  }
  return PETSC_SUCCESS;
}
