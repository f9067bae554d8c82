#include "operator/problem.h"
#include "linalg/random.h"

/* Steps of the power method. The first gives the root mean square of the singular values, and the others
   find a large one that stands alone. */
enum { NORM_STEPS = 3 };

PetscErrorCode MatrixNorm(Mat M, PetscReal *norm)
{
  PetscBool known = PETSC_FALSE;
  Vec x[2];

  PetscFunctionBegin;
  *norm = 1.0;
  if (!M) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatHasOperation(M, MATOP_NORM, &known));
  if (known) {
    PetscCall(MatNorm(M, NORM_INFINITY, norm));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(MatCreateVecs(M, &x[0], &x[1]));
  PetscCall(DrawVector(&(Stream){0}, x[0]));
  PetscCall(VecNormalize(x[0], NULL));
  for (PetscInt step = 0; 0.0 < *norm && step < NORM_STEPS; step++) {
    PetscCall(MatMult(M, x[step % 2], x[1 - step % 2]));
    PetscCall(VecNormalize(x[1 - step % 2], norm));
  }
  PetscCall(VecDestroy(&x[0]));
  PetscCall(VecDestroy(&x[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The lower quartile of the ratios of a row of A to that of B, where both are nonzero, to within a factor of
   2 or so. A product with a random vector shows the size of each row, in every format. */
static PetscErrorCode TypicalRowRatio(const Problem *problem, PetscReal *quartile)
{
  enum { BINS = 2048 };
  PetscInt counts[BINS + 1] = {0}, below = 0, bin = 0; /* by binary exponent, and then the total */
  const PetscScalar *a, *b;
  Vec x, rows_of_A, rows_of_B;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(problem->A, &rows_of_A, &rows_of_B));
  PetscCall(VecDuplicate(rows_of_A, &x));
  PetscCall(DrawVector(&(Stream){0}, x));
  PetscCall(MatMult(problem->A, x, rows_of_A));
  PetscCall(problem->B ? MatMult(problem->B, x, rows_of_B) : VecCopy(x, rows_of_B));
  PetscCall(VecDestroy(&x));
  PetscCall(VecGetArrayRead(rows_of_A, &a));
  PetscCall(VecGetArrayRead(rows_of_B, &b));
  for (PetscInt i = 0; i < problem->eps->nloc; i++) {
    const double ratio = b[i] != 0.0 ? (double)PetscAbsScalar(a[i] / b[i]) : 0.0;

    if (isnormal(ratio)) counts[ilogb(ratio) + BINS / 2]++, counts[BINS]++;
  }
  PetscCall(VecRestoreArrayRead(rows_of_B, &b));
  PetscCall(VecRestoreArrayRead(rows_of_A, &a));
  PetscCall(VecDestroy(&rows_of_A));
  PetscCall(VecDestroy(&rows_of_B));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, counts, BINS + 1, MPIU_INT, MPI_SUM,
                             PetscObjectComm((PetscObject)problem->A)));
  while ((below += counts[bin]) < (counts[BINS] + 3) / 4) bin++;
  *quartile = counts[BINS] ? (PetscReal)ldexp(1.5, (int)bin - BINS / 2) : 0.0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An ST in place has shifted A, which changes its rows by no more than the shift that is allowed for. */
PetscErrorCode TypicalEigenvalue(const Problem *problem, PetscReal *size)
{
  PetscReal norm_A, norm_B;

  PetscFunctionBegin;
  *size = 0.0;
  if (problem->stored) PetscCall(TypicalRowRatio(problem, size));
  if (*size == 0.0) {
    PetscCall(MatrixNorm(problem->A, &norm_A));
    PetscCall(MatrixNorm(problem->B, &norm_B));
    *size = norm_A > 0.0 && norm_B > 0.0 ? norm_A / norm_B : 1.0;
  }
  *size = PetscMax(*size, PetscAbsScalar(problem->shift));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y^H M x against (M y)^H x. The stream draws x again, to spare a vector. */
PetscErrorCode IsHermitian(Mat M, PetscBool *hermitian)
{
  PetscScalar forward, backward;
  Stream stream = {0};
  PetscReal size;
  Vec v, product;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(M, &v, &product));
  PetscCall(DrawVector(&stream, v));
  PetscCall(MatMult(M, v, product));
  PetscCall(DrawVector(&stream, v));
  PetscCall(VecDot(product, v, &forward));
  PetscCall(MatMult(M, v, product));
  PetscCall(DrawVector(&(Stream){0}, v));
  PetscCall(VecDot(v, product, &backward));
  PetscCall(VecNorm(product, NORM_2, &size));
  *hermitian = (PetscBool) !(PetscAbsScalar(forward - backward) > PETSC_SQRT_MACHINE_EPSILON * size);
  PetscCall(VecDestroy(&v));
  PetscCall(VecDestroy(&product));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode IsAsDeclared(const Problem *problem, PetscBool *as_declared)
{
  PetscFunctionBegin;
  *as_declared = PETSC_TRUE;
  if (!problem->stored || !problem->eps->ishermitian || problem->own_inner_product)
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(IsHermitian(problem->A, as_declared));
  if (*as_declared && problem->B) PetscCall(IsHermitian(problem->B, as_declared));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HasRealEntries(Mat M, PetscBool *real)
{
  PetscReal imaginary;
  Vec x, y;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(M, &x, &y));
  PetscCall(DrawVector(&(Stream){0}, x));
  PetscCall(VecRealPart(x));
  PetscCall(MatMult(M, x, y));
  PetscCall(VecImaginaryPart(y));
  PetscCall(VecNorm(y, NORM_INFINITY, &imaginary));
  *real = (PetscBool)(imaginary == 0.0);
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MultiplyScrambled(Mat A, Vec x, Vec y)
{
  Vec scrambled;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(x, &scrambled));
  PetscCall(DrawVector(&(Stream){0}, scrambled));
  PetscCall(VecPointwiseMult(scrambled, scrambled, x));
  PetscCall(MatMult(A, scrambled, y));
  PetscCall(VecDestroy(&scrambled));
  PetscFunctionReturn(PETSC_SUCCESS);
}
