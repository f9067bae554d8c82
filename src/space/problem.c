#include "space/problem.h"

/* Steps of the power method. The first gives the root mean square of the singular values, and the others
   find a large one that stands alone. */
enum { NORM_STEPS = 3 };

static PetscErrorCode SetRandomDirection(Vec x)
{
  PetscFunctionBegin;
  PetscCall(VecSetRandom(x, NULL));
  PetscCall(VecShift(x, -0.5));
  PetscFunctionReturn(PETSC_SUCCESS);
}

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
  PetscCall(SetRandomDirection(x[0]));
  PetscCall(VecNormalize(x[0], NULL));
  for (PetscInt step = 0; 0.0 < *norm && step < NORM_STEPS; step++) {
    PetscCall(MatMult(M, x[step % 2], x[1 - step % 2]));
    PetscCall(VecNormalize(x[1 - step % 2], norm));
  }
  PetscCall(VecDestroy(&x[0]));
  PetscCall(VecDestroy(&x[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The median ratio of a row of A to that of B, where both are nonzero, to within a factor of 2 or so.
 A product with a random vector shows the size of each row, in every format. */
static PetscErrorCode MedianRowRatio(const Problem *problem, PetscReal *median)
{
  enum { BINS = 2048 };
  PetscInt counts[BINS + 1] = {0}, below = 0, bin = 0; /* by binary exponent, and then the total */
  const PetscScalar *a, *b;
  Vec x, rows_of_A, rows_of_B;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(problem->A, &rows_of_A, &rows_of_B));
  PetscCall(VecDuplicate(rows_of_A, &x));
  PetscCall(SetRandomDirection(x));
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
  while ((below += counts[bin]) < counts[BINS] - counts[BINS] / 2) bin++;
  *median = counts[BINS] ? (PetscReal)ldexp(1.5, (int)bin - BINS / 2) : 0.0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An ST in place has shifted A, which changes its rows by no more than the shift that is allowed for. */
PetscErrorCode TypicalEigenvalue(const Problem *problem, PetscReal *size)
{
  PetscReal norm_A, norm_B;

  PetscFunctionBegin;
  *size = 0.0;
  if (problem->stored) PetscCall(MedianRowRatio(problem, size));
  if (*size == 0.0) {
    PetscCall(MatrixNorm(problem->A, &norm_A));
    PetscCall(MatrixNorm(problem->B, &norm_B));
    *size = norm_A > 0.0 && norm_B > 0.0 ? norm_A / norm_B : 1.0;
  }
  *size = PetscMax(*size, PetscAbsScalar(problem->shift));
  PetscFunctionReturn(PETSC_SUCCESS);
}
