#include "space/problem.h"
#include <slepc/private/stimpl.h>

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
  PetscCall(VecSetRandom(x[0], NULL));
  PetscCall(VecShift(x[0], -0.5));
  PetscCall(VecNormalize(x[0], NULL));
  for (PetscInt step = 0; step<NORM_STEPS && * norm> 0.0; step++) {
    PetscCall(MatMult(M, x[step % 2], x[1 - step % 2]));
    PetscCall(VecNormalize(x[1 - step % 2], norm));
  }
  PetscCall(VecDestroy(&x[0]));
  PetscCall(VecDestroy(&x[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The median of |A_ii/B_ii| over the rows where both are nonzero, to within a factor of 2. */
static PetscErrorCode MedianDiagonalRatio(const Problem *problem, PetscScalar shift_in_A, PetscReal *median)
{
  enum { BINS = 2048 };
  PetscInt counts[BINS + 1] = {0}, below = 0, bin = 0; /* by binary exponent, and then the total */
  const PetscScalar *a, *b;
  Vec diagonal_A, diagonal_B;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(problem->A, &diagonal_A, &diagonal_B));
  PetscCall(MatGetDiagonal(problem->A, diagonal_A));
  PetscCall(problem->B ? MatGetDiagonal(problem->B, diagonal_B) : VecSet(diagonal_B, 1.0));
  PetscCall(VecGetArrayRead(diagonal_A, &a));
  PetscCall(VecGetArrayRead(diagonal_B, &b));
  for (PetscInt i = 0; i < problem->eps->nloc; i++) {
    const double ratio = b[i] != 0.0 ? (double)PetscAbsScalar(a[i] / b[i] + shift_in_A) : 0.0;

    if (isnormal(ratio)) counts[ilogb(ratio) + BINS / 2]++, counts[BINS]++;
  }
  PetscCall(VecRestoreArrayRead(diagonal_B, &b));
  PetscCall(VecRestoreArrayRead(diagonal_A, &a));
  PetscCall(VecDestroy(&diagonal_A));
  PetscCall(VecDestroy(&diagonal_B));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, counts, BINS + 1, MPIU_INT, MPI_SUM,
                             PetscObjectComm((PetscObject)problem->A)));
  while ((below += counts[bin]) < counts[BINS] - counts[BINS] / 2) bin++;
  *median = counts[BINS] ? (PetscReal)ldexp(1.5, (int)bin - BINS / 2) : 0.0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TypicalEigenvalue(const Problem *problem, PetscReal *size)
{
  PetscReal norm_A, norm_B;

  PetscFunctionBegin;
  *size = 0.0;
  if (problem->stored)
    PetscCall(MedianDiagonalRatio(problem, problem->in_place ? problem->eps->st->sigma : 0.0, size));
  if (*size == 0.0) {
    PetscCall(MatrixNorm(problem->A, &norm_A));
    PetscCall(MatrixNorm(problem->B, &norm_B));
    *size = norm_A > 0.0 && norm_B > 0.0 ? norm_A / norm_B : 1.0;
  }
  *size = PetscMax(*size, PetscAbsScalar(problem->shift));
  PetscFunctionReturn(PETSC_SUCCESS);
}
