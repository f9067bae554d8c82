#include "operator/loan.h"
#include "operator/mumps.h"
#include <petsc/private/pcimpl.h>
#include <slepc/private/stimpl.h>

#define LOAN_NAME "KStepExLoan"

Loan *LoanOf(KSP ksp)
{
  PetscObject container = NULL;
  void *loan = NULL;

  PetscCallAbort(PETSC_COMM_SELF, PetscObjectQuery((PetscObject)ksp, LOAN_NAME, &container));
  if (container) PetscCallAbort(PETSC_COMM_SELF, PetscContainerGetPointer((PetscContainer)container, &loan));
  return (Loan *)loan;
}

/* PETSc's own, which is the same for every factorization. */
static PetscErrorCode (*get_factor)(PC, Mat *);

/* Names a mark on a matrix that has been through a loan, which lapses when the matrix changes. */
static PetscInt lent = -1;

/* PCFactorGetMatrix() counts no reference, so this stands in for it until its first call. The program expects
   a factor of a matrix that it has solved with, though we may have used another or dropped it. */
static PetscErrorCode HandOutFactor(PC pc, Mat *factor)
{
  const PetscBool strict = pc->erroriffailure;
  PetscBool was_lent = PETSC_FALSE;
  PetscInt mark = 0;

  PetscFunctionBegin;
  pc->ops->getfactoredmatrix = get_factor;
  if (pc->pmat && lent < ((PetscObject)pc->pmat)->int_idmax)
    PetscCall(PetscObjectComposedDataGetInt((PetscObject)pc->pmat, lent, mark, was_lent));
  pc->erroriffailure = PETSC_FALSE; /* the program has not asked for a solve */
  const PetscErrorCode code = was_lent && mark ? PCSetUp(pc) : PETSC_SUCCESS;

  pc->erroriffailure = strict;
  PetscCall(code);
  PetscCall(get_factor(pc, factor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WatchFactor(KSP ksp)
{
  PC pc;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(ksp, &pc));
  if (!FactorDataOf(pc) || FactorDataOf(pc)->factor || pc->ops->getfactoredmatrix == HandOutFactor)
    PetscFunctionReturn(PETSC_SUCCESS);
  get_factor = pc->ops->getfactoredmatrix;
  pc->ops->getfactoredmatrix = HandOutFactor;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the KSP has the program's PC, with a factor that the program may have a handle to on any rank. */
static PetscErrorCode IsHeld(KSP ksp, PetscBool *held)
{
  const Loan *loan = LoanOf(ksp);
  KSP direct;
  PC pc;

  PetscFunctionBegin;
  PetscCall(FindDirectSolver(ksp, &direct, &pc));
  int here = loan && !loan->pc && FactorDataOf(pc) && FactorDataOf(pc)->factor &&
             pc->ops->getfactoredmatrix != HandOutFactor;

  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &here, 1, MPI_INT, MPI_LOR, PetscObjectComm((PetscObject)ksp)));
  *held = (PetscBool)here;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FormMatrices(ST st)
{
  PetscFunctionBegin;
  if (st->state == ST_STATE_SETUP) PetscFunctionReturn(PETSC_SUCCESS);
  /* As STSetUp() does. They may be earlier matrices of the program's, which the ST would overwrite. */
  if (st->T && st->state == ST_STATE_INITIAL && !st->opready) {
    for (int i = 0; i < 2; i++) PetscCall(MatDestroy(&st->T[i]));
    PetscCall(MatDestroy(&st->P));
  }
  PetscCall(MatDestroy(&st->Op)); /* only a new Op forms them without a set-up */
  PetscCall(STGetOperator(st, NULL));
  PetscCall(WatchFactor(st->ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetMatrix(ST st, Mat P)
{
  PetscFunctionBegin;
  for (int i = 0; i < 2; i++) {
    Mat *place = i ? &st->P : &st->T[1];

    PetscCall(PetscObjectReference((PetscObject)P));
    PetscCall(MatDestroy(place));
    *place = P;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GiveMatrixToSolver(ST st)
{
  return st->P ? KSPSetOperators(st->ksp, st->P, st->Pmat ? st->Pmat : st->P) : PETSC_SUCCESS;
}

PetscErrorCode HasZeroOnDiagonal(Mat M, PetscBool *has)
{
  PetscReal least;
  Vec diagonal;

  PetscFunctionBegin;
  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)M, has, MATSEQAIJ, MATMPIAIJ, MATSEQBAIJ, MATMPIBAIJ,
                                          MATSEQSBAIJ, MATMPISBAIJ, ""));
  if (!*has) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatCreateVecs(M, NULL, &diagonal));
  PetscCall(MatGetDiagonal(M, diagonal));
  PetscCall(VecAbs(diagonal));
  PetscCall(VecMin(diagonal, NULL, &least));
  PetscCall(VecDestroy(&diagonal));
  *has = (PetscBool)(least == 0.0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A sum allocates once, where each entry that is inserted would move all the others. */
static PetscErrorCode CopyWithDiagonal(Mat M, Mat *copy)
{
  PetscInt rows;
  Mat diagonal;
  Vec zeros;

  PetscFunctionBegin;
  PetscCall(MatGetLocalSize(M, &rows, NULL));
  PetscCall(MatCreate(PetscObjectComm((PetscObject)M), &diagonal));
  PetscCall(MatSetSizes(diagonal, rows, rows, PETSC_DETERMINE, PETSC_DETERMINE));
  PetscCall(MatSetBlockSizesFromMats(diagonal, M, M));
  PetscCall(MatSetType(diagonal, ((PetscObject)M)->type_name));
  PetscCall(MatSetUp(diagonal));
  PetscCall(MatCreateVecs(M, NULL, &zeros));
  PetscCall(VecZeroEntries(zeros));
  PetscCall(MatDiagonalSet(diagonal, zeros, INSERT_VALUES));
  PetscCall(MatDuplicate(M, MAT_COPY_VALUES, copy));
  PetscCall(MatAXPY(*copy, 1.0, diagonal, DIFFERENT_NONZERO_PATTERN));
  PetscCall(MatPropagateSymmetryOptions(M, *copy));
  PetscCall(MatDestroy(&diagonal));
  PetscCall(VecDestroy(&zeros));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The ST keeps the copy, which equals the matrix that it had. No factor is lost, since that matrix has none.
   One whose zeros were all stored stays, with its factor. So does that of a PC which factorizes nothing,
   since a copy lacks the null spaces that the program has attached. */
PetscErrorCode CompleteDiagonal(ST st)
{
  MatSolverType package = NULL;
  MatInfo before, after;
  PetscBool factorizes, has_zero;
  KSP direct;
  Mat copy;
  PC pc;

  PetscFunctionBegin;
  PetscCall(FindDirectSolver(st->ksp, &direct, &pc));
  PetscCall(PCFactorGetMatSolverType(pc, &package));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)pc, &factorizes, PCLU, PCCHOLESKY, PCILU, PCICC, PCBJACOBI,
                                      PCASM, ""));
  if ((!factorizes && ((PetscObject)pc)->type_name) || st->Pmat || st->matmode != ST_MATMODE_COPY ||
      (package && strcmp(package, MATSOLVERPETSC) != 0 && strcmp(package, MATSOLVERCHOLMOD) != 0))
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(HasZeroOnDiagonal(st->P, &has_zero));
  if (!has_zero) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CopyWithDiagonal(st->P, &copy));
  PetscCall(MatGetInfo(st->P, MAT_GLOBAL_SUM, &before));
  PetscCall(MatGetInfo(copy, MAT_GLOBAL_SUM, &after));
  if (after.nz_used > before.nz_used) {
    PetscCall(SetMatrix(st, copy));
    PetscCall(GiveMatrixToSolver(st));
    /* For the next shift, the ST adds B to this copy. */
    if (st->str == SAME_NONZERO_PATTERN) st->str = SUBSET_NONZERO_PATTERN;
  }
  PetscCall(MatDestroy(&copy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode InstallSolver(ST st, PC pc)
{
  PetscBool strict;

  PetscFunctionBegin;
  PetscCall(KSPGetErrorIfNotConverged(st->ksp, &strict));
  PetscCall(KSPSetPC(st->ksp, pc));
  PetscCall(GiveMatrixToSolver(st));
  PetscCall(SetStrictness(st->ksp, strict));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode UseOwnSolver(KSP ksp)
{
  Loan *loan = LoanOf(ksp);
  PetscBool held;

  PetscFunctionBegin;
  if (!loan->pc) {
    PetscCall(IsHeld(ksp, &held));
    if (!held) PetscCall(DropFactor(ksp));
    PetscCall(KSPGetPC(ksp, &loan->pc));
    PetscCall(PetscObjectReference((PetscObject)loan->pc));
    if (held && !loan->moved && loan->st->matmode == ST_MATMODE_COPY && !loan->st->Psplit)
      loan->P = loan->st->P;
    PetscCall(PetscObjectReference((PetscObject)loan->P));
  }
  PetscCall(InstallSolver(loan->st, loan->own));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The program's MUMPS factor, once it has run: only then does it tell its controls. After a failure it never
   runs again, so the PC gets a new one. It keeps the first and the latest of the old, to which handles may
   lead. */
static PetscErrorCode RunHeldMumps(KSP ksp, PC pc, Mat *factor)
{
  MatFactorError error;
  PetscObject first;

  PetscFunctionBegin;
  if (!pc->setupcalled) TOLERATING_FAILURE(ksp, KSPSetUp(ksp));
  *factor = FactorDataOf(pc)->factor;
  PetscCall(MatFactorGetError(*factor, &error));
  if (error == MAT_FACTOR_NOERROR) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectQuery((PetscObject)pc, "KStepExFirstFailure", &first));
  PetscCall(PetscObjectCompose((PetscObject)pc, first ? "KStepExLatestFailure" : "KStepExFirstFailure",
                               (PetscObject)*factor));
  PetscCall(RenewFactor(ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CopySettings(PC from, PC to)
{
  const CompatFactorData *data = FactorDataOf(from);

  PetscFunctionBegin;
  FactorDataOf(to)->info = data->info;
  if (data->ordering) PetscCall(PCFactorSetMatOrderingType(to, data->ordering));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode UseNewSolver(KSP ksp, PCType type, MatSolverType package)
{
  Loan *loan = LoanOf(ksp);
  PetscBool same, held, mumps;
  Mat controls = NULL;
  PC theirs, ours;
  KSP direct;

  PetscFunctionBegin;
  PetscCall(IsHeld(ksp, &held));
  PetscCall(UsesPackage(ksp, MATSOLVERMUMPS, &mumps));
  PetscCall(FindDirectSolver(ksp, &direct, &theirs));
  PetscCall(PetscObjectTypeCompare((PetscObject)theirs, type, &same));
  const PetscBool redundant = (PetscBool)(direct != ksp), copies = (PetscBool)(same && !loan->pc);

  if (copies && held && mumps && !redundant) PetscCall(RunHeldMumps(ksp, theirs, &controls));
  PetscCall(PCDestroy(&loan->own));
  PetscCall(PCCreate(PetscObjectComm((PetscObject)ksp), &loan->own));
  PetscCall(PetscObjectSetOptions((PetscObject)loan->own, ((PetscObject)ksp)->options));
  PetscCall(PCSetOptionsPrefix(loan->own, ((PetscObject)ksp)->prefix));
  if (redundant) PetscCall(PCSetType(loan->own, PCREDUNDANT));
  loan->picked_for = 0;
  PetscCall(UseOwnSolver(ksp));
  PetscCall(SetDirectSolver(ksp, type, package));
  PetscCall(FindDirectSolver(ksp, &direct, &ours));
  if (copies) PetscCall(CopySettings(theirs, ours));
  if (controls) PetscCall(MumpsInherit(ours, controls));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpareHeldFactor(KSP ksp)
{
  MatSolverType package = NULL;
  PetscBool held, reuse;
  KSP direct;
  PC pc;

  PetscFunctionBegin;
  PetscCall(IsHeld(ksp, &held));
  PetscCall(KSPGetReusePreconditioner(ksp, &reuse));
  if (!held || reuse) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FindDirectSolver(ksp, &direct, &pc));
  PetscCall(PCFactorGetMatSolverType(pc, &package));
  PetscCall(UseNewSolver(ksp, ((PetscObject)pc)->type_name, package));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* STSetShift() factorizes at once, so it is given a solver that does nothing. */
static PetscErrorCode ShiftMatrices(ST st, PetscScalar shift)
{
  const PetscBool chosen_by_user = st->sigma_set;
  KSP ksp = st->ksp;
  PC pc;

  PetscFunctionBegin;
  PetscCall(KSPCreate(PetscObjectComm((PetscObject)st), &st->ksp));
  PetscCall(KSPSetType(st->ksp, KSPPREONLY));
  PetscCall(KSPGetPC(st->ksp, &pc));
  PetscCall(PCSetType(pc, PCNONE));
  const PetscErrorCode code = STSetShift(st, shift);

  PetscCall(KSPDestroy(&st->ksp));
  st->ksp = ksp;
  st->sigma_set = chosen_by_user; /* or it would no longer follow the target */
  PetscCall(code);
  PetscCall(GiveMatrixToSolver(st));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetFailedReason(pc, PC_NOERROR)); /* one with blocks or levels never forgets a failure */
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ShiftSet(ST st, PetscScalar shift)
{
  Loan *loan = LoanOf(st->ksp);

  PetscFunctionBegin;
  PetscCall(SpareHeldFactor(st->ksp));
  if (!loan->moved) loan->shift = st->sigma;
  loan->moved = PETSC_TRUE;
  /* The ST overwrites its matrix, unless that is A. */
  if (st->P == loan->P && shift != st->sigma) PetscCall(SetMatrix(st, st->A[0]));
  PetscCall(ShiftMatrices(st, shift));
  PetscCall(CompleteDiagonal(st));
  PetscCall(RenewFactor(st->ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Borrow(Loan *loan, ST st, PetscBool resumes)
{
  PetscContainer container;

  PetscFunctionBegin;
  loan->st = st;
  if (lent < 0) PetscCall(PetscObjectComposedDataRegister(&lent));
  PetscCall(PetscContainerCreate(PETSC_COMM_SELF, &container));
  PetscCall(PetscContainerSetPointer(container, loan));
  PetscCall(PetscObjectCompose((PetscObject)st->ksp, LOAN_NAME, (PetscObject)container));
  PetscCall(PetscContainerDestroy(&container));
  PetscCall(KSPGetTolerances(st->ksp, &loan->rtol, NULL, NULL, NULL));
  if (resumes && loan->own) PetscCall(UseOwnSolver(st->ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A factor for another shift is of no further use, but our own PC must keep its controls. */
static PetscErrorCode RestoreShift(Loan *loan)
{
  ST st = loan->st;
  PetscBool reuse, mumps;

  PetscFunctionBegin;
  PetscCall(KSPGetReusePreconditioner(st->ksp, &reuse));
  PetscCall(UsesPackage(st->ksp, MATSOLVERMUMPS, &mumps));
  if (loan->P) {
    PetscCall(SetMatrix(st, loan->P));
    st->sigma = loan->shift;
  }
  PetscCall(ShiftMatrices(st, loan->shift));
  if (!reuse) PetscCall(loan->pc && mumps ? RenewFactor(st->ksp) : DropFactor(st->ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GiveBack(Loan *loan)
{
  ST st = loan->st;
  PetscReal absolute, divergence;
  PetscInt iterations;

  PetscFunctionBegin;
  if (loan->moved) PetscCall(RestoreShift(loan));
  else if (loan->P) PetscCall(SetMatrix(st, loan->P));
  if (loan->pc) PetscCall(InstallSolver(st, loan->pc));
  else PetscCall(PCDestroy(&loan->own));
  PetscCall(PCDestroy(&loan->pc));
  PetscCall(MatDestroy(&loan->P));
  if (loan->moved) PetscCall(CompleteDiagonal(st));
  if (st->P) PetscCall(PetscObjectComposedDataSetInt((PetscObject)st->P, lent, 1));
  PetscCall(KSPGetTolerances(st->ksp, NULL, &absolute, &divergence, &iterations));
  PetscCall(KSPSetTolerances(st->ksp, loan->rtol, absolute, divergence, iterations));
  PetscCall(PetscObjectCompose((PetscObject)st->ksp, LOAN_NAME, NULL));
  loan->moved = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WithLoan(Loan *loan, EPS eps, PetscBool resumes, PetscErrorCode (*work)(EPS))
{
  KSP ksp;

  PetscFunctionBegin;
  PetscCall(STGetKSP(eps->st, &ksp));
  const PetscBool borrows = (PetscBool)!LoanOf(ksp);

  if (borrows) PetscCall(Borrow(loan, eps->st, resumes));
  const PetscErrorCode code = work(eps);

  if (borrows) PetscCall(GiveBack(loan));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}
