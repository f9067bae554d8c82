/* bench-kernel MATRIX: the seconds that one vector's product takes in each way, and in a bare stream over the
   same bytes, as JSON. */
#include "../../examples/matrices/matrices.h"
#include "linalg/sparse.h"

#define SECONDS 0.3

/* Repeats the statement, and prints its least time for a vector. */
#define TIME(name, vectors, statement)                                                                       \
  do {                                                                                                       \
    double least = SECONDS * 1e3;                                                                            \
    for (double begin = MPI_Wtime(), start; (start = MPI_Wtime()) < begin + SECONDS;) {                      \
      statement;                                                                                             \
      const double seconds = MPI_Wtime() - start;                                                            \
      least = PetscMin(least, seconds);                                                                      \
    }                                                                                                        \
    printf("\"%s\": %.4e, ", name, least / (vectors));                                                       \
  } while (0)

/* Reads the matrix and three arrays of lines in order, and writes one: what a step must move at the least. */
__attribute__((noinline)) static void Stream(const SparseRows *M, uint64_t *lines[3])
{
  const size_t words = (size_t)M->rows * PLANES * WIDE_LINE / sizeof(uint64_t),
               skip = WIDE_LINE / sizeof(uint64_t);
  const PetscInt entries = M->starts[M->rows];
  uint64_t sum = 0;

  for (PetscInt k = 0; k < entries; k += WIDE_LINE / sizeof(PetscScalar))
    sum += M->columns[k] + (M->rounded[PLANES * (size_t)k] != 0.0F);
  for (size_t i = 0; i < words; i += skip) lines[0][i] ^= (lines[1][i] ^ lines[2][i]) & sum;
}

static PetscErrorCode TimeLanes(Mat A, PetscInt rows)
{
  static const char *const names[] = {"4 doubles", "8 doubles", "8 floats", "16 floats"};
  const size_t bytes = (size_t)rows * PLANES * WIDE_LINE;
  uint64_t *lines[3];
  Sparse sparse;

  PetscFunctionBeginUser;
  PetscCall(SparseOpen(&sparse, A, 1.0, PETSC_MAX_REAL));
  for (int i = 0; i < 3; i++) lines[i] = (uint64_t *)memset(aligned_alloc(WIDE_LINE, bytes), 0, bytes);
  for (int i = 0, k = 0; i < 4; i++) {
    const LaneFormat format = {(PetscBool)(i / 2), i % 2 ? WIDE_LINE : NARROW_LINE};

    TIME(names[i], LaneCount(format), k = !k; PetscCall(SparseStep(
        &sparse, format, &(LaneStep){1.0, 1.0, -1.0, .in = lines[k], .term = lines[2], .out = lines[!k]})));
  }
  TIME("stream", MOST_LANES, Stream(&sparse.rows[0], lines));
  for (int i = 0; i < 3; i++) free(lines[i]);
  PetscCall(SparseClose(&sparse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscInt rows;
  Mat A, X, Y;
  Vec x, y;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCheck(argc > 1, PETSC_COMM_WORLD, PETSC_ERR_ARG_WRONG, "The first argument must be a matrix");
  PetscCall(LoadMatrix(PETSC_COMM_SELF, argv[1], &A));
  PetscCall(MatGetSize(A, &rows, NULL));
  PetscCall(MatCreateVecs(A, &x, &y));
  PetscCall(MatCreateSeqDense(PETSC_COMM_SELF, rows, MOST_LANES, NULL, &X));
  PetscCall(MatMatMult(A, X, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &Y));
  printf("{");
  TIME("MatMult", 1, PetscCall(MatMult(A, x, y)));
  TIME("MatMatMult", MOST_LANES, PetscCall(MatMatMult(A, X, MAT_REUSE_MATRIX, PETSC_DEFAULT, &Y)));
  PetscCall(TimeLanes(A, rows));
  printf("\"rows\": %lld}\n", (long long)rows);
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));
  PetscCall(MatDestroy(&X));
  PetscCall(MatDestroy(&Y));
  PetscCall(MatDestroy(&A));
  return PetscFinalize();
}
