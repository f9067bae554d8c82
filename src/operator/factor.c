#include "operator/factor.h"
#include "operator/loan.h"
#include "operator/mumps.h"
#include <petsc/private/matimpl.h>
#include <petsc/private/pcimpl.h>

/* ICNTL(14) is the percentage that MUMPS adds to its estimate of the workspace. It is raised from the first
   to the second, threefold at a time. */
enum { FIRST_WORKSPACE = 100, MOST_WORKSPACE = 2700 };

static PetscErrorCode RaisesErrors(KSP ksp, PetscBool *raises)
{
  PetscFunctionBegin;
  PetscCall(UsesPackage(ksp, MATSOLVERKLU, raises));
  if (!*raises) PetscCall(UsesPackage(ksp, MATSOLVERCHOLMOD, raises));
  PetscFunctionReturn(PETSC_SUCCESS);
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
  PetscCall(FindDirectSolver(ksp, &direct, &pc));
  PetscCall(PetscObjectQueryFunction((PetscObject)pc, "KStepExRaisedWorkspace_C", &ours));
  PetscCall(MumpsHasChosenWorkspace(pc, &chosen));
  if (chosen && !ours) PetscFunctionReturn(PETSC_SUCCESS);
  *raised = PETSC_TRUE;
  PetscCall(SpareHeldFactor(ksp));
  if (direct != ksp) TOLERATING_FAILURE(ksp, KSPSetUp(ksp)); /* only that gives a new one its matrix */
  PetscCall(RenewFactor(ksp));
  PetscCall(FindDirectSolver(ksp, &direct, &pc));
  PetscCall(PrepareFactor(pc, &factor));
  PetscCall(MumpsSwapControl(factor, 14, &percent));
  PetscCall(PetscObjectComposeFunction((PetscObject)pc, "KStepExRaisedWorkspace_C", RaisedWorkspace));
  TOLERATING_FAILURE(direct, KSPSetUp(direct));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode (*analyze_by_cholmod)(Mat, Mat, IS, const MatFactorInfo *);

__attribute__((noinline)) static void ClearStack(void)
{
  volatile char bytes[4096];

  for (size_t i = 0; i < sizeof(bytes); i++) bytes[i] = 0;
}

static PetscErrorCode AnalyzeOnClearStack(Mat factor, Mat P, IS order, const MatFactorInfo *info)
{
  factor->ops->choleskyfactorsymbolic = analyze_by_cholmod;
  ClearStack();
  return analyze_by_cholmod(factor, P, order, info);
}

/* PETSc's analysis by CHOLMOD first reads -mat_cholmod_nrelax with a length that it has not initialized, and
   3.26 fails when that happens to be negative. So it is given zeros to find.
   A refusal must come from the PC alone. One that passes through KSPSetUp() leaves PETSc's count of nested
   solvers too high, and no KSP of the program would raise an error at its iteration limit again. */
static PetscErrorCode SetUpRepeatably(KSP ksp)
{
  PetscBool cholmod;
  KSP direct;
  Mat factor;
  PC outer, pc;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(ksp, &outer));
  PetscCall(FindDirectSolver(ksp, &direct, &pc));
  if (outer != pc) PetscCall(PCSetUp(outer)); /* gives the other its matrix */
  PetscCall(UsesPackage(ksp, MATSOLVERCHOLMOD, &cholmod));
  if (cholmod && FactorDataOf(pc) && !pc->setupcalled) {
    PetscCall(PrepareFactor(pc, &factor));
    if (factor->ops->choleskyfactorsymbolic != AnalyzeOnClearStack)
      analyze_by_cholmod = factor->ops->choleskyfactorsymbolic;
    factor->ops->choleskyfactorsymbolic = AnalyzeOnClearStack;
  }
  PetscCall(PCSetUp(pc));
  PetscCall(KSPSetUp(ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The two packages that raise errors run on one rank, so no other is left waiting. CHOLMOD would also print
   them, and only an option stops that. */
static PetscErrorCode FactorizeSilently(KSP ksp, PetscBool *refused)
{
  PetscBool given;
  char option[256];
  const char *prefix;
  KSP direct;
  PC pc;

  PetscFunctionBegin;
  PetscCall(FindDirectSolver(ksp, &direct, &pc));
  PetscCall(PCGetOptionsPrefix(pc, &prefix));
  snprintf(option, sizeof(option), "-%smat_cholmod_print", prefix ? prefix : "");
  PetscCall(PetscOptionsHasName(NULL, NULL, option, &given));
  if (!given) PetscCall(PetscOptionsSetValue(NULL, option, "0"));
  PetscCall(PetscPushErrorHandler(PetscReturnErrorHandler, NULL));
  const int depth = CompatStackDepth();

  *refused = (PetscBool)(SetUpRepeatably(ksp) != PETSC_SUCCESS);
  CompatUnwindStack(depth);
  PetscCall(PetscPopErrorHandler());
  if (!given) PetscCall(PetscOptionsClearValue(NULL, option));
  if (*refused) PetscCall(SpareHeldFactor(ksp));
  if (*refused) PetscCall(DropFactor(ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FactorizeAsFlagged(KSP ksp, PetscBool *refused)
{
  PetscBool raises, raised = PETSC_TRUE;
  KSP direct;
  PC pc;

  PetscFunctionBegin;
  *refused = PETSC_FALSE;
  PetscCall(RaisesErrors(ksp, &raises));
  if (raises) {
    PetscCall(FactorizeSilently(ksp, refused));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(FindDirectSolver(ksp, &direct, &pc));
  TOLERATING_FAILURE(ksp, KSPSetUp(ksp));
  TOLERATING_FAILURE(direct, KSPSetUp(direct)); /* in newer releases, PCREDUNDANT leaves this to the solve */
  for (PetscInt percent = FIRST_WORKSPACE; percent <= MOST_WORKSPACE && raised; percent *= 3)
    PetscCall(RaiseWorkspace(ksp, percent, &raised));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With complex scalars, PETSc refuses a Cholesky of a matrix that is flagged Hermitian and not symmetric. Our
   own PC is a Cholesky only for real entries, so for that time the matrix is flagged as both. */
PetscErrorCode Factorize(KSP ksp, PetscBool *refused)
{
  const Loan *loan = LoanOf(ksp);
  PetscBool cholesky;
  KSP direct;
  Mat P;
  PC pc;

  PetscFunctionBegin;
  PetscCall(FindDirectSolver(ksp, &direct, &pc));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCCHOLESKY, &cholesky));
  PetscCall(KSPGetOperators(ksp, NULL, &P));
  const PetscBool3 flag = P->symmetric;

  if (loan && loan->pc && cholesky && PetscDefined(USE_COMPLEX)) P->symmetric = PETSC_BOOL3_TRUE;
  const PetscErrorCode code = FactorizeAsFlagged(ksp, refused);

  P->symmetric = flag;
  PetscCall(code);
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

  if (parallel) PetscCall(PrepareFactor(pc, &factor));
  if (parallel) PetscCall(MumpsSwapControl(factor, 13, &control));
  PetscCall(Factorize(ksp, &refused));
  PetscCall(FindFactor(ksp, &factor));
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

PetscErrorCode PriceFactor(KSP ksp, Prices *prices)
{
  FactorKind kind = FACTOR_BY_COLUMNS;
  PetscBool mumps, cholmod;
  double entries;
  PetscInt order;
  Mat P;

  PetscFunctionBegin;
  PetscCall(KSPGetOperators(ksp, NULL, &P));
  PetscCall(MatGetSize(P, &order, NULL));
  PetscCall(FactorEntries(ksp, &entries));
  PetscCall(UsesPackage(ksp, MATSOLVERMUMPS, &mumps));
  PetscCall(UsesPackage(ksp, MATSOLVERCHOLMOD, &cholmod));
  if (mumps) kind = FACTOR_BY_MUMPS;
  if (cholmod) kind = FACTOR_BY_CHOLMOD;
  *prices = PricesOfFactor(entries / (double)order, kind);
  PetscFunctionReturn(PETSC_SUCCESS);
}
