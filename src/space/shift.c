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

/* The KSP itself, or the one that PCREDUNDANT hands its work to. */
static PetscErrorCode FindDirectSolver(KSP ksp, KSP *direct)
{
  PetscBool redundant;
  PC pc;

  PetscFunctionBegin;
  *direct = ksp;
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCREDUNDANT, &redundant));
  if (redundant) PetscCall(PCRedundantGetKSP(pc, direct));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The KSP's Cholesky factor, or NULL, and the matrix that it is of. */
static PetscErrorCode FindFactor(KSP ksp, Mat *factor, Mat *factored)
{
  PetscBool cholesky, counts;
  PC pc;

  PetscFunctionBegin;
  *factor = NULL;
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCCHOLESKY, &cholesky));
  if (!cholesky) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PCGetOperators(pc, NULL, factored));
  PetscCall(PCFactorGetMatrix(pc, factor));
  PetscCall(MatHasOperation(*factor, MATOP_GET_INERTIA, &counts));
  if (!counts) *factor = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In parallel, MUMPS counts only if it keeps its root node from ScaLAPACK: ICNTL(13) = 1. Sets that, and
   gives the value before. */
static PetscErrorCode SwapRootControl(Mat factor, PetscInt *control)
{
  PetscFunctionBegin;
#if defined(PETSC_HAVE_MUMPS)
  const PetscInt wanted = *control;
  MatSolverType solver;
  PetscMPIInt ranks;

  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)factor), &ranks));
  PetscCall(MatFactorGetSolverType(factor, &solver));
  if (ranks > 1 && strcmp(solver, MATSOLVERMUMPS) == 0) {
    PetscCall(MatMumpsGetIcntl(factor, 13, control));
    PetscCall(MatMumpsSetIcntl(factor, 13, wanted));
  }
#endif
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ShiftInertia(ST st, PetscInt *negative)
{
  PetscInt control = 1;
  MatFactorError error;
  MatFactorInfo info;
  Mat factor, factored, P, Pmat;
  KSP ksp, direct;

  PetscFunctionBegin;
  *negative = NO_INERTIA;
  PetscCall(STGetKSP(st, &ksp));
  PetscCall(KSPGetOperators(ksp, &P, &Pmat));
  PetscCall(FindDirectSolver(ksp, &direct));
  PetscCall(FindFactor(direct, &factor, &factored));
  if (!factor || P != Pmat) PetscFunctionReturn(PETSC_SUCCESS);
  TOLERATING_FAILURE(ksp, KSPSetUp(ksp));
  TOLERATING_FAILURE(direct, KSPSetUp(direct)); /* in newer releases, PCREDUNDANT leaves this to the solve */
  PetscCall(FindFactor(direct, &factor, &factored)); /* a new nonzero pattern makes a new one */
  PetscCall(SwapRootControl(factor, &control));
  PetscCall(MatFactorInfoInitialize(&info));
  if (control != 1) PetscCall(MatCholeskyFactorNumeric(factor, factored, &info));
  PetscCall(MatFactorGetError(factor, &error));
  if (error == MAT_FACTOR_NOERROR) PetscCall(MatGetInertia(factor, negative, NULL, NULL));
  PetscCall(SwapRootControl(factor, &control));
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
