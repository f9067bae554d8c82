#include "space/factor.h"
#include "space/inner.h"
#include <petsc/private/pcimpl.h>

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

PetscErrorCode FactorInertia(KSP ksp, PetscInt *negative)
{
  PetscInt control = 1;
  MatFactorError error;
  MatFactorInfo info;
  Mat factor, factored, P, Pmat;
  KSP direct;

  PetscFunctionBegin;
  *negative = NO_INERTIA;
  PetscCall(KSPGetOperators(ksp, &P, &Pmat));
  PetscCall(FindDirectSolver(ksp, &direct));
  if (P != Pmat) PetscFunctionReturn(PETSC_SUCCESS);
  TOLERATING_FAILURE(ksp, KSPSetUp(ksp));
  TOLERATING_FAILURE(direct, KSPSetUp(direct)); /* in newer releases, PCREDUNDANT leaves this to the solve */
  PetscCall(FindFactor(direct, &factor, &factored));
  if (!factor) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SwapRootControl(factor, &control));
  PetscCall(MatFactorInfoInitialize(&info));
  if (control != 1) PetscCall(MatCholeskyFactorNumeric(factor, factored, &info));
  PetscCall(MatFactorGetError(factor, &error));
  if (error == MAT_FACTOR_NOERROR) PetscCall(MatGetInertia(factor, negative, NULL, NULL));
  PetscCall(SwapRootControl(factor, &control));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#if defined(PETSC_HAVE_MUMPS)
/* What users tune: printing, orderings, scaling, pivoting, refinement, memory and compression. PETSc sets the
   others to describe its matrices. */
static const PetscInt integer_controls[] = {1,  2,  3,  4,  6,  7,  8,  10, 12, 13,
                                            14, 22, 23, 24, 28, 29, 35, 36, 38};
static const PetscInt real_controls[] = {1, 2, 3, 4, 5, 7};

static PetscErrorCode CopyControls(Mat from, Mat to)
{
  PetscInt integer;
  PetscReal real;

  PetscFunctionBegin;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(integer_controls); i++) {
    PetscCall(MatMumpsGetIcntl(from, integer_controls[i], &integer));
    PetscCall(MatMumpsSetIcntl(to, integer_controls[i], integer));
  }
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(real_controls); i++) {
    PetscCall(MatMumpsGetCntl(from, real_controls[i], &real));
    PetscCall(MatMumpsSetCntl(to, real_controls[i], real));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
#endif

/* MUMPS never factorizes again once it has failed. And where the pattern changes, PETSc makes a new factor,
   without the controls that a program has set on the old. */
PetscErrorCode RenewFactor(KSP ksp)
{
  PetscFunctionBegin;
#if defined(PETSC_HAVE_MUMPS)
  MatSolverType solver = NULL;
  Mat P, Pmat, old, renewed;
  const char *prefix;
  PC pc;

  PetscCall(FindDirectSolver(ksp, &ksp));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCFactorGetMatSolverType(pc, &solver));
  if (!pc->setupcalled || !solver || strcmp(solver, MATSOLVERMUMPS) != 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PCGetOperators(pc, &P, &Pmat));
  PetscCall(PCFactorGetMatrix(pc, &old));
  Mat held[] = {P, Pmat, old};

  for (int i = 0; i < 3; i++) PetscCall(PetscObjectReference((PetscObject)held[i]));
  PetscCall(PCReset(pc));
  PetscCall(PCSetFailedReason(pc, PC_NOERROR));
  PetscCall(KSPSetOperators(ksp, P, Pmat));
  PetscCall(PCGetOptionsPrefix(pc, &prefix));
  PetscCall(MatSetOptionsPrefixFactor(Pmat, prefix));
  PetscCall(PCFactorSetUpMatSolverType(pc));
  PetscCall(PCFactorGetMatrix(pc, &renewed));
  PetscCall(CopyControls(old, renewed));
  for (int i = 0; i < 3; i++) PetscCall(MatDestroy(&held[i]));
#endif
  PetscFunctionReturn(PETSC_SUCCESS);
}
