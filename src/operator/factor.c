#include "operator/factor.h"
#include "operator/mumps.h"
#include <petsc/private/pcimpl.h>

/* ICNTL(14) is the percentage that MUMPS adds to its estimate of the workspace. It is raised from the first
   to the second, threefold at a time. */
enum { FIRST_WORKSPACE = 100, MOST_WORKSPACE = 2700 };

PetscErrorCode FindDirectSolver(KSP ksp, KSP *direct, PC *pc)
{
  PetscBool redundant;

  PetscFunctionBegin;
  *direct = ksp;
  PetscCall(KSPGetPC(ksp, pc));
  PetscCall(PetscObjectTypeCompare((PetscObject)*pc, PCREDUNDANT, &redundant));
  if (redundant) PetscCall(PCRedundantGetKSP(*pc, direct));
  PetscCall(KSPGetPC(*direct, pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A redundant solver copies the flag only when it is made, and never forgets a failure by itself. */
PetscErrorCode SetStrictness(KSP ksp, PetscBool strict)
{
  PetscBool redundant = PETSC_TRUE;
  PC pc;

  PetscFunctionBegin;
  while (redundant) {
    PetscCall(KSPSetErrorIfNotConverged(ksp, strict));
    PetscCall(KSPGetPC(ksp, &pc));
    PetscCall(PCSetErrorIfFailure(pc, strict));
    PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCREDUNDANT, &redundant));
    if (redundant) PetscCall(PCSetFailedReason(pc, PC_NOERROR));
    if (redundant) PetscCall(PCRedundantGetKSP(pc, &ksp));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode UsesPackage(KSP ksp, MatSolverType package, PetscBool *uses)
{
  MatSolverType chosen = NULL;
  PC pc;

  PetscFunctionBegin;
  PetscCall(FindDirectSolver(ksp, &ksp, &pc));
  PetscCall(PCFactorGetMatSolverType(pc, &chosen));
  PetscCall(PetscStrcmp(chosen, package, uses));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* NULL where the KSP has no complete factorization, or has not made it. */
static PetscErrorCode FindFactor(KSP ksp, Mat *factor)
{
  PetscBool complete;
  PC pc;

  PetscFunctionBegin;
  *factor = NULL;
  PetscCall(FindDirectSolver(ksp, &ksp, &pc));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)pc, &complete, PCLU, PCCHOLESKY, ""));
  if (complete && pc->setupcalled) PetscCall(PCFactorGetMatrix(pc, factor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RaisesErrors(KSP ksp, PetscBool *raises)
{
  PetscFunctionBegin;
  PetscCall(UsesPackage(ksp, MATSOLVERKLU, raises));
  if (!*raises) PetscCall(UsesPackage(ksp, MATSOLVERCHOLMOD, raises));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DropFactor(KSP ksp)
{
  Mat P, Pmat;
  PC pc;

  PetscFunctionBegin;
  PetscCall(FindDirectSolver(ksp, &ksp, &pc));
  PetscCall(PCGetOperators(pc, &P, &Pmat));
  PetscCall(PetscObjectReference((PetscObject)P));
  PetscCall(PetscObjectReference((PetscObject)Pmat));
  PetscCall(PCReset(pc));
  PetscCall(PCSetFailedReason(pc, PC_NOERROR));
  PetscCall(KSPSetOperators(ksp, P, Pmat));
  PetscCall(MatDestroy(&P));
  PetscCall(MatDestroy(&Pmat));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RenewMumps(KSP ksp, PetscBool *renewed, PetscBool *chose_workspace)
{
  Mat old;
  PC pc;

  PetscFunctionBegin;
  PetscCall(UsesPackage(ksp, MATSOLVERMUMPS, renewed));
  PetscCall(FindFactor(ksp, &old));
  if (!old) *renewed = PETSC_FALSE;
  if (!*renewed) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectReference((PetscObject)old));
  PetscCall(DropFactor(ksp));
  PetscCall(FindDirectSolver(ksp, &ksp, &pc));
  PetscCall(MumpsInherit(pc, old, chose_workspace));
  PetscCall(MatDestroy(&old));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RenewFactor(KSP ksp)
{
  PetscBool renewed, chose_workspace;

  return RenewMumps(ksp, &renewed, &chose_workspace);
}

static PetscErrorCode GetMumpsStatus(KSP ksp, PetscInt status[2])
{
  PetscBool mumps;
  Mat factor;

  PetscFunctionBegin;
  status[0] = status[1] = 0;
  PetscCall(UsesPackage(ksp, MATSOLVERMUMPS, &mumps));
  PetscCall(FindFactor(ksp, &factor));
  if (mumps && factor) PetscCall(MumpsStatus(factor, status));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A PC that holds this has had its workspace raised by us, and not by the user. */
static void RaisedWorkspace(void)
{
}

static PetscErrorCode RaiseWorkspace(KSP ksp, PetscInt percent, PetscBool *raised)
{
  PetscBool chosen = PETSC_FALSE;
  void (*ours)(void);
  PetscInt status[2];
  KSP direct;
  Mat factor;
  PC pc;

  PetscFunctionBegin;
  PetscCall(GetMumpsStatus(ksp, status));
  *raised = PETSC_FALSE;
  if (status[0] != -8 && status[0] != -9) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(RenewMumps(ksp, raised, &chosen));
  PetscCall(FindDirectSolver(ksp, &direct, &pc));
  PetscCall(PetscObjectQueryFunction((PetscObject)pc, "KStepExRaisedWorkspace_C", &ours));
  *raised = (PetscBool)(ours || !chosen);
  PetscCall(PCFactorGetMatrix(pc, &factor));
  if (*raised) PetscCall(MumpsSwapControl(factor, 14, &percent));
  if (*raised)
    PetscCall(PetscObjectComposeFunction((PetscObject)pc, "KStepExRaisedWorkspace_C", RaisedWorkspace));
  TOLERATING_FAILURE(direct, KSPSetUp(direct));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The two packages that raise errors run on one rank, so no other is left waiting. */
PetscErrorCode Factorize(KSP ksp, PetscBool *refused)
{
  PetscBool raises, raised = PETSC_TRUE;

  PetscFunctionBegin;
  *refused = PETSC_FALSE;
  PetscCall(RaisesErrors(ksp, &raises));
  if (raises) {
    PetscCall(PetscPushErrorHandler(PetscReturnErrorHandler, NULL));
    *refused = (PetscBool)(KSPSetUp(ksp) != PETSC_SUCCESS);
    PetscCall(PetscPopErrorHandler());
    if (*refused) PetscCall(DropFactor(ksp));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  TOLERATING_FAILURE(ksp, KSPSetUp(ksp));
  for (PetscInt percent = FIRST_WORKSPACE; percent <= MOST_WORKSPACE && raised; percent *= 3)
    PetscCall(RaiseWorkspace(ksp, percent, &raised));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FactorEntries(KSP ksp, double *entries)
{
  MatInfo info = {0};
  PetscBool knows = PETSC_FALSE;
  Mat factor;

  PetscFunctionBegin;
  PetscCall(FindFactor(ksp, &factor));
  if (factor) PetscCall(MatHasOperation(factor, MATOP_GETINFO, &knows));
  if (knows) PetscCall(MatGetInfo(factor, MAT_GLOBAL_SUM, &info));
  *entries = info.nz_used < 0 ? -1e6 * info.nz_used : info.nz_used; /* MUMPS counts a large one in millions */
  PetscCallMPI(
      MPI_Allreduce(MPI_IN_PLACE, entries, 1, MPI_DOUBLE, MPI_MAX, PetscObjectComm((PetscObject)ksp)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DescribeFactorFailure(KSP ksp, char text[], size_t length)
{
  PetscInt status[2];

  PetscFunctionBegin;
  PetscCall(GetMumpsStatus(ksp, status));
  text[0] = '\0';
  if (status[0] < 0)
    snprintf(text, length, " (MUMPS gave INFOG(1)=%d, INFOG(2)=%d)", (int)status[0], (int)status[1]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc's own Cholesky does not count in a blocked format. */
PetscErrorCode CanCount(KSP ksp, PetscBool *can)
{
  PetscBool blocked, mumps;
  PetscInt block;
  Mat factor, P;
  KSP direct;
  PC pc;

  PetscFunctionBegin;
  PetscCall(FindDirectSolver(ksp, &direct, &pc));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCCHOLESKY, can));
  PetscCall(FindFactor(ksp, &factor));
  if (!factor) *can = PETSC_FALSE;
  if (!*can) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatHasOperation(factor, MATOP_GET_INERTIA, can));
  PetscCall(UsesPackage(ksp, MATSOLVERMUMPS, &mumps));
  PetscCall(PCGetOperators(pc, NULL, &P));
  PetscCall(MatGetBlockSize(P, &block));
  PetscCall(
      PetscObjectTypeCompareAny((PetscObject)P, &blocked, MATSEQBAIJ, block > 1 ? MATSEQSBAIJ : "", ""));
  if (!mumps && blocked) *can = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In parallel, MUMPS counts only if its analysis has kept the root node from ScaLAPACK: ICNTL(13) = 1. */
PetscErrorCode FactorInertia(KSP ksp, PetscInt *negative)
{
  PetscInt control = 1, zero = 0, detects = 0;
  PetscBool mumps, refused;
  MatFactorError error;
  Mat factor = NULL;
  KSP direct;
  PC pc;

  PetscFunctionBegin;
  *negative = NO_INERTIA;
  PetscCall(FindDirectSolver(ksp, &direct, &pc));
  PetscCall(UsesPackage(ksp, MATSOLVERMUMPS, &mumps));
  const PetscBool parallel = (PetscBool)(mumps && direct == ksp);

  if (parallel) PetscCall(MumpsPrepare(pc, &factor));
  if (parallel) PetscCall(MumpsSwapControl(factor, 13, &control));
  PetscCall(Factorize(ksp, &refused));
  TOLERATING_FAILURE(direct, KSPSetUp(direct)); /* in newer releases, PCREDUNDANT leaves this to the solve */
  PetscCall(PCFactorGetMatrix(pc, &factor));
  PetscCall(MatFactorGetError(factor, &error));
  if (mumps) PetscCall(MumpsGetControl(factor, 24, &detects));
  if (error == MAT_FACTOR_NOERROR)
    PetscCall(MatGetInertia(factor, negative, mumps && !detects ? NULL : &zero, NULL));
  if (zero) *negative = NO_INERTIA;
  if (parallel) PetscCall(MumpsSwapControl(factor, 13, &control));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CanSolveBlockTransposed(KSP ksp, PetscBool *can)
{
  KSP direct;
  PC pc;

  PetscFunctionBegin;
  PetscCall(FindDirectSolver(ksp, &direct, &pc));
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPPREONLY, can));
  if (*can) PetscCall(UsesPackage(ksp, MATSOLVERMUMPS, can));
  if (direct != ksp) *can = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Older releases have no KSPMatSolveTranspose(), and ICNTL(9) = 0 does the same. */
PetscErrorCode SolveBlockTransposed(KSP ksp, Mat B, Mat X)
{
  PetscInt control = 0;
  Mat factor;

  PetscFunctionBegin;
  PetscCall(KSPSetUp(ksp));
  PetscCall(FindFactor(ksp, &factor));
  PetscCall(MumpsSwapControl(factor, 9, &control));
  const PetscErrorCode code = KSPMatSolve(ksp, B, X);

  PetscCall(MumpsSwapControl(factor, 9, &control));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}
