/* The parts of src/linalg, on plain arrays. */
#include "../solver/harness.h"
#include "linalg/chebyshev.h"
#include "linalg/dense.h"
#include "linalg/kernels.h"
#include "linalg/schur.h"
#include "linalg/series.h"
#include "linalg/tiles.h"

#define EXPECT_CLOSE(found, expected)                                                                        \
  EXPECT(PetscAbsScalar((found) - (expected)) < 1e-11, "%s is off by %g", #found,                            \
         (double)PetscAbsScalar((found) - (expected)))

static const PetscInt every[] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10};

static PetscScalar Entry(PetscInt i, PetscInt j)
{
  const PetscReal angle = (PetscReal)((i + 1) * (i + 3 * j + 2));

#if defined(PETSC_USE_COMPLEX)
  return PetscCMPLX(PetscSinReal(angle), PetscCosReal(2 * angle));
#else
  return PetscSinReal(angle);
#endif
}

static PetscScalar Dot(Panel V, PetscInt a, PetscInt b)
{
  PetscScalar sum = 0.0;

  for (PetscInt i = 0; i < V.rows; i++) sum += PetscConj(AT(V, i, a)) * AT(V, i, b);
  return sum;
}

TEST(a_norm_survives_extreme_scales)
{
  EXPECT_CLOSE(Norm((PetscScalar[]){3e200, 1, 4e200}, 2, 2) / 1e200, 5);
  EXPECT_CLOSE(Norm((PetscScalar[]){3e-200, 4e-200}, 2, 1) / 1e-200, 5);
  return PETSC_SUCCESS;
}

TEST(resizing_keeps_the_entries_and_adds_zeros)
{
  Panel square = {0};

  PetscCall(ResizeSquare(&square, 2));
  AT(square, 1, 1) = 7;
  PetscCall(ResizeSquare(&square, 3));
  EXPECT(AT(square, 1, 1) == 7 && AT(square, 2, 2) == 0 && AT(square, 0, 1) == 0, "An entry has moved");
  return ResizeSquare(&square, 0);
}

/* Sizes that are no multiple of a tile or of a block of rows. */
TEST(kernels_agree_with_plain_loops)
{
  enum { ROWS = 2 * KERNEL_ROWS + 37, COLUMNS = 11 };
  static PetscScalar values[ROWS * COLUMNS], buffer[KERNEL_ROWS * COLUMNS], small[COLUMNS * COLUMNS];
  const Panel V = {values, ROWS, ROWS}, M = {small, COLUMNS, COLUMNS};
  const PetscInt inputs[] = {0, 2, 3, 4, 7, 10};

  for (PetscInt outputs = 1; outputs <= 7; outputs++) {
    for (PetscInt k = 0; k < ROWS * COLUMNS; k++) values[k] = Entry(k % ROWS, k / ROWS);
    KernelDots(V, (Selection){every, COLUMNS}, ColumnsFrom(V, 2), outputs, M);
    for (PetscInt k = 0; k < COLUMNS * outputs; k++)
      EXPECT_CLOSE(small[k], Dot(V, k % COLUMNS, 2 + k / COLUMNS));
    for (PetscInt k = 0; k < COLUMNS * outputs; k++) small[k] = Entry(k, 0);
    KernelCombine(V, (Selection){inputs, LENGTH(inputs)}, M, 2, outputs, buffer);
    for (PetscInt k = 0; k < ROWS * outputs; k++) {
      PetscScalar sum = 0.0;

      for (PetscInt i = 0; i < LENGTH(inputs); i++)
        sum += Entry(k % ROWS, inputs[i]) * AT(M, inputs[i], k / ROWS);
      EXPECT_CLOSE(AT(V, k % ROWS, 2 + k / ROWS), sum);
    }
  }
  return PETSC_SUCCESS;
}

/* The test above sees only the form that this processor prefers. */
TEST(every_form_of_the_tiles_agrees_with_plain_loops)
{
  enum { ROWS = 101, COLUMNS = 11, OUTPUTS = 19 };
  static PetscScalar values[ROWS * COLUMNS], sums[ROWS * OUTPUTS], small[COLUMNS * OUTPUTS];
  const Panel V = {values, ROWS, ROWS}, S = {sums, ROWS, ROWS}, M = {small, COLUMNS, COLUMNS};

  for (PetscInt k = 0; k < ROWS * COLUMNS; k++) values[k] = Entry(k % ROWS, k / ROWS);
  for (int code = PORTABLE_CODE; code <= (int)BestLaneCode(); code++) {
    PetscCall(PetscArrayzero(small, COLUMNS * OUTPUTS));
    TileDots((LaneCode)code, V, (Selection){every, COLUMNS}, V, 7, M);
    for (PetscInt k = 0; k < COLUMNS * 7; k++) EXPECT_CLOSE(small[k], Dot(V, k % COLUMNS, k / COLUMNS));
    for (PetscInt k = 0; k < COLUMNS * OUTPUTS; k++) small[k] = Entry(k, 0);
    TileCombine((LaneCode)code, V, (Selection){every, COLUMNS}, M, OUTPUTS, S);
    for (PetscInt k = 0; k < ROWS * OUTPUTS; k++) {
      PetscScalar sum = 0.0;

      for (PetscInt i = 0; i < COLUMNS; i++) sum += AT(V, k % ROWS, i) * AT(M, i, k / ROWS);
      EXPECT_CLOSE(sums[k], sum);
    }
  }
  return PETSC_SUCCESS;
}

TEST(cholesky_qr_orthonormalizes_a_block_and_notices_a_lost_rank)
{
  enum { ROWS = 9, COLUMNS = 3 };
  PetscScalar values[ROWS * COLUMNS], dots[COLUMNS * COLUMNS], mix[COLUMNS * COLUMNS];
  static PetscScalar buffer[KERNEL_ROWS * COLUMNS];
  const Panel V = {values, ROWS, ROWS}, D = {dots, COLUMNS, COLUMNS}, M = {mix, COLUMNS, COLUMNS};

  for (PetscInt k = 0; k < ROWS * COLUMNS; k++) values[k] = Entry(k % ROWS, k / ROWS);
  EXPECT(OrthonormalizeCoefficients(values, NULL, 0, ROWS, ROWS) == 1.0, "Part of a lone vector was lost");
  KernelDots(V, (Selection){every, COLUMNS}, V, COLUMNS, D);
  EXPECT(CholeskyMix(D, M, 1, 2, 1e-6) > 0.0, "A block of full rank was refused");
  KernelCombine(V, (Selection){every, 3}, ColumnsFrom(M, 1), 1, 2, buffer);
  for (PetscInt k = 0; k < COLUMNS * COLUMNS; k++)
    EXPECT_CLOSE(Dot(V, k % COLUMNS, k / COLUMNS), k % COLUMNS == k / COLUMNS);
  for (PetscInt i = 0; i < ROWS; i++) AT(V, i, 2) = AT(V, i, 0) + 2 * AT(V, i, 1);
  KernelDots(V, (Selection){every, COLUMNS}, V, COLUMNS, D);
  EXPECT(CholeskyMix(D, M, 1, 2, 1e-6) == 0.0, "A dependent column was accepted");
  return PETSC_SUCCESS;
}

TEST(a_moved_schur_value_keeps_its_eigenvector)
{
  enum { N = 4 };
  PetscScalar re[N], im[N], z[2 * N], A[N][N] = {{0}};
  SchurForm form = {.re = re, .im = im};

  PetscCall(DSCreate(PETSC_COMM_SELF, &form.ds));
  PetscCall(SchurResize(&form, N));
  for (PetscInt j = 0; j < N; j++) {
    AT(form.vectors, j, j) = 1.0;
    for (PetscInt i = 0; i <= j; i++)
      AT(form.triangle, i, j) = A[i][j] = i == j ? (PetscReal)(j + 1) : Entry(i, j);
  }
  SchurReadValues(&form, 0, N);
  PetscCall(SchurMove(&form, 0, N, 3, 1));
  for (PetscInt j = 0; j < N; j++) {
    PetscScalar x[N] = {0};

    EXPECT_CLOSE(re[j], ((PetscReal[]){1, 4, 2, 3})[j]);
    PetscCall(SchurEigenvector(&form, j, (Panel){z, N, N}));
    for (PetscInt k = 0; k < N * N; k++) x[k % N] += AT(form.vectors, k % N, k / N) * z[k / N];
    EXPECT_CLOSE(Norm(x, N, 1), 1);
    for (PetscInt i = 0; i < N; i++)
      EXPECT_CLOSE(A[i][0] * x[0] + A[i][1] * x[1] + A[i][2] * x[2] + A[i][3] * x[3], re[j] * x[i]);
  }
  PetscCall(DSDestroy(&form.ds));
  return SchurResize(&form, 0);
}

TEST(chebyshev_roots_give_the_polynomial)
{
  const PetscReal t = 1.1;
  PetscReal roots[5], product = 16;

  ChebyshevRoots(5, roots);
  for (PetscInt i = 0; i < 5; i++) product *= t - roots[i];
  EXPECT_CLOSE(product, ((16 * t * t - 20) * t * t + 5) * t);
  return PETSC_SUCCESS;
}

/* A transform that was quadratic in the degree would take minutes here. */
TEST(a_peak_of_high_degree_has_its_height_and_its_ripple)
{
  const PetscReal sharpness = 10, centre = 0.3, half_width = 2e-5;
  Series p;

  PetscCall(SeriesOfPeak(sharpness, centre - half_width, centre + half_width, -1.0, 1.0, &p));
  EXPECT(p.degree > 400000, "The degree is only %d", (int)p.degree);
  EXPECT(PetscAbsReal(SeriesValue(&p, centre, NULL) / PetscCoshReal(sharpness) - 1) < 0.01,
         "The height is wrong");
  for (int i = 1; i < 20; i++)
    EXPECT(PetscAbsReal(SeriesValue(&p, centre + half_width * (1 + 7 * i * i), NULL)) < 2.01,
           "The ripple exceeds 2");
  return SeriesFree(&p);
}
