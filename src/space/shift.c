#include "space/shift.h"
#include "space/inner.h"
#include <slepc/private/stimpl.h>

PetscErrorCode ShiftSetUp(ST st)
{
  KSP ksp;

  PetscFunctionBegin;
  if (st->state == ST_STATE_SETUP) PetscFunctionReturn(PETSC_SUCCESS);
  /* Forming the matrices makes the KSP strict, so it must come first, and only a new Op does it alone. */
  PetscCall(MatDestroy(&st->Op));
  PetscCall(STGetOperator(st, NULL));
  PetscCall(STGetKSP(st, &ksp));
  TOLERATING_FAILURE(ksp, STSetUp(st));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ShiftSet(ST st, PetscScalar shift)
{
  const PetscBool chosen_by_user = st->sigma_set;
  PetscBool reuse;
  Mat P, Pmat;
  KSP ksp;

  PetscFunctionBegin;
  PetscCall(STGetKSP(st, &ksp));
  PetscCall(KSPGetReusePreconditioner(ksp, &reuse));
  PetscCall(KSPSetReusePreconditioner(ksp, PETSC_TRUE));
  TOLERATING_FAILURE(ksp, STSetShift(st, shift));
  PetscCall(KSPSetReusePreconditioner(ksp, reuse));
  PetscCall(KSPGetOperators(ksp, &P, &Pmat));
  PetscCall(KSPSetOperators(ksp, P, Pmat));
  st->sigma_set = chosen_by_user; /* or it would no longer follow the target */
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The harmonic mean of |A_ii/B_ii| over the rows where both are nonzero. */
static PetscErrorCode MeanDiagonalRatio(const Problem *problem, PetscReal *mean)
{
  PetscReal sums[2] = {0.0, 0.0};
  const PetscScalar *a, *b;
  Vec diagonal_A, diagonal_B;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(problem->A, &diagonal_A, &diagonal_B));
  PetscCall(MatGetDiagonal(problem->A, diagonal_A));
  PetscCall(problem->B ? MatGetDiagonal(problem->B, diagonal_B) : VecSet(diagonal_B, 1.0));
  PetscCall(VecGetArrayRead(diagonal_A, &a));
  PetscCall(VecGetArrayRead(diagonal_B, &b));
  for (PetscInt i = 0; i < problem->eps->nloc; i++)
    if (a[i] != 0.0 && b[i] != 0.0) sums[0] += 1, sums[1] += PetscAbsScalar(b[i] / a[i]);
  PetscCall(VecRestoreArrayRead(diagonal_B, &b));
  PetscCall(VecRestoreArrayRead(diagonal_A, &a));
  PetscCall(VecDestroy(&diagonal_A));
  PetscCall(VecDestroy(&diagonal_B));
  PetscCallMPI(
      MPI_Allreduce(MPI_IN_PLACE, sums, 2, MPIU_REAL, MPIU_SUM, PetscObjectComm((PetscObject)problem->A)));
  *mean = sums[1] > 0.0 ? sums[0] / sums[1] : 0.0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TypicalEigenvalue(const Problem *problem, PetscReal *size)
{
  PetscReal norm_A, norm_B;

  PetscFunctionBegin;
  *size = 0.0;
  if (problem->stored) PetscCall(MeanDiagonalRatio(problem, size));
  if (*size == 0.0) {
    PetscCall(MatrixNorm(problem->A, &norm_A));
    PetscCall(MatrixNorm(problem->B, &norm_B));
    *size = norm_A > 0.0 && norm_B > 0.0 ? norm_A / norm_B : 1.0;
  }
  *size = PetscMax(*size, PetscAbsScalar(problem->shift));
  PetscFunctionReturn(PETSC_SUCCESS);
}
