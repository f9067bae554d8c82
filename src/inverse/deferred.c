/* After a solve, a program expects its PC to have a factor, and may ask that factor for the inertia. Where a
   factor of ours has served, this file computes the program's at that moment, and not before. KSPSolve()
   needs no help.

   On one rank, PCFactorGetMatrix() factorizes. On several it must not, since it is not collective. There, and
   wherever the program may have a handle already, the factor is a placeholder whose collective operations
   factorize first. */
#include "inverse/program.h"
#include <petsc/private/matimpl.h>
#include <petsc/private/pcimpl.h>

#define DEFERRAL "kstepex_deferral"

typedef void (*Operation)(void);
enum { OPERATIONS = 5, STATISTICS = 4 };
static const char *const statistic_names[STATISTICS] = {"MatMumpsGetInfo_C", "MatMumpsGetInfog_C",
                                                        "MatMumpsGetRinfo_C", "MatMumpsGetRinfog_C"};
static const MatOperation names[OPERATIONS] = {MATOP_GET_INERTIA, MATOP_SOLVE, MATOP_SOLVE_TRANSPOSE,
                                               MATOP_MAT_SOLVE, MATOP_GETINFO};

typedef struct {
  PC pc;      /* which owns the factor, and so is not counted as a reference; or NULL once it is gone */
  Mat matrix; /* that the factor is to be of */
  PetscBool is_placeholder, has_resumed;
  Operation originals[OPERATIONS], statistics[STATISTICS];
} Deferral;

/* PETSc's own, which is the same for every factorization. */
static PetscErrorCode (*get_factor)(PC, Mat *);

/* Names a mark on a matrix whose factorization is deferred. It lapses when the matrix changes. */
static PetscInt awaits_factor = -1;

/* The program has not asked for a solve, so a singular matrix is no error. */
static PetscErrorCode SetUpTolerantly(PC pc)
{
  const PetscBool strict = pc->erroriffailure;

  PetscFunctionBegin;
  PetscCall(EndDeferral(pc));
  PetscCall(PCSetErrorIfFailure(pc, PETSC_FALSE));
  const PetscErrorCode code = PCSetUp(pc);

  PetscCall(PCSetErrorIfFailure(pc, strict));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With a new matrix, the program asks for the factor in order to set its controls first. */
static PetscErrorCode FactorizeAndGet(PC pc, Mat *factor)
{
  PetscBool marked = PETSC_FALSE;
  PetscInt mark = 0;

  PetscFunctionBegin;
  PetscCall(EndDeferral(pc));
  if (pc->pmat && awaits_factor < ((PetscObject)pc->pmat)->int_idmax)
    PetscCall(PetscObjectComposedDataGetInt((PetscObject)pc->pmat, awaits_factor, mark, marked));
  if (marked && mark) PetscCall(SetUpTolerantly(pc));
  PetscCall(PCFactorGetMatrix(pc, factor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EndDeferral(PC pc)
{
  if (pc->ops->getfactoredmatrix == FactorizeAndGet) pc->ops->getfactoredmatrix = get_factor;
  return PETSC_SUCCESS;
}

/* Only the operation behind PCFactorGetMatrix() tells whether there is a factor, by failing. In newer
 * releases that function would make one. */
PetscErrorCode FindFactorOfPC(PC pc, Mat *factor)
{
  PetscBool factorizes, absent = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(EndDeferral(pc));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)pc, &factorizes, PCLU, PCCHOLESKY, ""));
  if (factorizes) CATCH_ERROR(absent, pc->ops->getfactoredmatrix(pc, factor));
  if (absent) *factor = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The factor and its PC both hold the container, so a single reference shows that the PC is gone. One that
 * has been reset counts as gone. */
static PetscErrorCode FindDeferral(Mat factor, Deferral **deferral)
{
  PetscObject container;
  PetscInt references;
  Mat present = NULL;

  PetscFunctionBegin;
  *deferral = NULL;
  PetscCall(PetscObjectQuery((PetscObject)factor, DEFERRAL, &container));
  if (!container) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscContainerGetPointer((PetscContainer)container, (void **)deferral));
  PetscCall(PetscObjectGetReference(container, &references));
  if (references > 1) PetscCall(FindFactorOfPC((*deferral)->pc, &present));
  if (present != factor) (*deferral)->pc = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode IsPlaceholder(Mat factor, PetscBool *is)
{
  Deferral *deferral;

  PetscFunctionBegin;
  PetscCall(FindDeferral(factor, &deferral));
  *is = (PetscBool)(deferral && deferral->is_placeholder);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For the functions that only a factor with a deferral has. */
static PetscErrorCode GetDeferral(Mat factor, Deferral **deferral)
{
  PetscFunctionBegin;
  PetscCall(FindDeferral(factor, deferral));
  PetscCheck(*deferral, PETSC_COMM_SELF, PETSC_ERR_PLIB, "The factor has lost its deferral");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The program has kept the factor beyond its PC. */
static PetscErrorCode FactorizeAlone(Mat factor, Mat M)
{
  IS rows = NULL, columns = NULL;
  PetscBool takes_ordering;
  MatFactorInfo info;

  PetscFunctionBegin;
  PetscCall(MatFactorInfoInitialize(&info));
  info.fill = 5.0;
  PetscCall(MatFactorGetCanUseOrdering(factor, &takes_ordering));
  if (takes_ordering) PetscCall(MatGetOrdering(M, MATORDERINGND, &rows, &columns));
  if (factor->factortype == MAT_FACTOR_LU) {
    PetscCall(MatLUFactorSymbolic(factor, M, rows, columns, &info));
    PetscCall(MatLUFactorNumeric(factor, M, &info));
  } else {
    PetscCall(MatCholeskyFactorSymbolic(factor, M, rows, &info));
    PetscCall(MatCholeskyFactorNumeric(factor, M, &info));
  }
  PetscCall(ISDestroy(&rows));
  PetscCall(ISDestroy(&columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Resume(Mat *factor);
static PetscErrorCode IsComputed(Mat factor, const Deferral *deferral, PetscBool *computed);

static PetscErrorCode GetInertia(Mat factor, PetscInt *negative, PetscInt *zero, PetscInt *positive)
{
  PetscFunctionBegin;
  PetscCall(Resume(&factor));
  PetscCall(MatGetInertia(factor, negative, zero, positive));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveVector(Mat factor, Vec b, Vec x)
{
  PetscFunctionBegin;
  PetscCall(Resume(&factor));
  PetscCall(MatSolve(factor, b, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveTransposed(Mat factor, Vec b, Vec x)
{
  PetscFunctionBegin;
  PetscCall(Resume(&factor));
  PetscCall(MatSolveTranspose(factor, b, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveBlock(Mat factor, Mat B, Mat X)
{
  PetscFunctionBegin;
  PetscCall(Resume(&factor));
  PetscCall(MatMatSolve(factor, B, X));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* KSPView() asks for this, and must not factorize. */
static PetscErrorCode GetInfo(Mat factor, MatInfoType scope, MatInfo *info)
{
  PetscBool computed = PETSC_FALSE;
  Deferral *deferral = NULL;

  PetscFunctionBegin;
  PetscCall(GetDeferral(factor, &deferral));
  PetscErrorCode (*original)(Mat, MatInfoType, MatInfo *) =
      (PetscErrorCode(*)(Mat, MatInfoType, MatInfo *))deferral->originals[OPERATIONS - 1];

  *info = (MatInfo){0};
  PetscCall(IsComputed(factor, deferral, &computed));
  if (computed && original) PetscCall(original(factor, scope, info));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* MUMPS's statistics are not collective, so on several ranks they stay 0 until the program has had its PC set
 * up. */
static PetscErrorCode GetStatistic(int which, Mat factor, PetscInt index, void *value, size_t bytes)
{
  PetscBool computed = PETSC_FALSE;
  Deferral *deferral = NULL;
  PetscMPIInt ranks;

  PetscFunctionBegin;
  PetscCall(GetDeferral(factor, &deferral));
  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)factor), &ranks));
  if (ranks == 1 && !deferral->has_resumed) PetscCall(Resume(&factor));
  PetscCall(IsComputed(factor, deferral, &computed));
  PetscCall(PetscMemzero(value, bytes));
  if (computed)
    PetscCall(((PetscErrorCode(*)(Mat, PetscInt, void *))deferral->statistics[which])(factor, index, value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#define STATISTIC(name, which, Type)                                                                         \
  static PetscErrorCode name(Mat factor, PetscInt index, Type value[])                                       \
  {                                                                                                          \
    return GetStatistic(which, factor, index, value, sizeof(*value));                                        \
  }
STATISTIC(LocalInteger, 0, PetscInt)
STATISTIC(GlobalInteger, 1, PetscInt)
STATISTIC(LocalReal, 2, PetscReal)
STATISTIC(GlobalReal, 3, PetscReal)

static const Operation deferred_statistics[STATISTICS] = {(Operation)LocalInteger, (Operation)GlobalInteger,
                                                          (Operation)LocalReal, (Operation)GlobalReal};
static const Operation deferred[OPERATIONS] = {(Operation)GetInertia, (Operation)SolveVector,
                                               (Operation)SolveTransposed, (Operation)SolveBlock,
                                               (Operation)GetInfo};

/* The analysis of a factor gives it its own solve. */
static PetscErrorCode IsComputed(Mat factor, const Deferral *deferral, PetscBool *computed)
{
  Operation solve;

  PetscFunctionBegin;
  PetscCall(MatGetOperation(factor, MATOP_SOLVE, &solve));
  *computed = (PetscBool)(deferral->pc ? deferral->pc->setupcalled : solve != (Operation)SolveVector);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives the factor its own operations back, and computes it. If the pattern has changed, the PC makes a new
 * one, and the old one must survive the call that is under way. */
static PetscErrorCode Resume(Mat *factor)
{
  PetscBool computed = PETSC_FALSE;
  Deferral *deferral = NULL;
  Operation present;

  PetscFunctionBegin;
  PetscCall(GetDeferral(*factor, &deferral));
  PetscCall(IsComputed(*factor, deferral, &computed));

  for (int i = 0; i < OPERATIONS; i++) {
    PetscCall(MatGetOperation(*factor, names[i], &present));
    if (present == deferred[i]) PetscCall(MatSetOperation(*factor, names[i], deferral->originals[i]));
  }
  deferral->has_resumed = PETSC_TRUE;
  if (!deferral->pc && !computed) PetscCall(FactorizeAlone(*factor, deferral->matrix));
  if (!deferral->pc) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectCompose((PetscObject)deferral->pc, "kstepex_resumed_factor", (PetscObject)*factor));
  PetscCall(SetUpTolerantly(deferral->pc));
  PetscCall(PCFactorGetMatrix(deferral->pc, factor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DeferOperations(PC pc, Mat factor, PetscBool is_placeholder)
{
  PetscContainer container;
  Deferral *deferral;
  Operation present;

  PetscFunctionBegin;
  PetscCall(FindDeferral(factor, &deferral));
  if (!deferral) {
    PetscCall(PetscNew(&deferral));
    *deferral = (Deferral){.pc = pc, .is_placeholder = is_placeholder};
    PetscCall(PetscContainerCreate(PETSC_COMM_SELF, &container));
    PetscCall(PetscContainerSetPointer(container, deferral));
    PetscCall(CompatContainerSetDestroy(container, CompatFreeContext));
    PetscCall(PetscObjectCompose((PetscObject)factor, DEFERRAL, (PetscObject)container));
    PetscCall(PetscObjectCompose((PetscObject)pc, DEFERRAL, (PetscObject)container));
    PetscCall(PetscContainerDestroy(&container));
    for (int i = 0; i < STATISTICS; i++) {
      PetscCall(PetscObjectQueryFunction((PetscObject)factor, statistic_names[i], &deferral->statistics[i]));
      if (deferral->statistics[i])
        PetscCall(
            PetscObjectComposeFunction((PetscObject)factor, statistic_names[i], deferred_statistics[i]));
    }
  }
  PetscCall(PetscObjectCompose((PetscObject)factor, "kstepex_deferred_matrix", (PetscObject)pc->pmat));
  deferral->matrix = pc->pmat;
  deferral->has_resumed = PETSC_FALSE;
  for (int i = 0; i < OPERATIONS; i++) {
    PetscCall(MatGetOperation(factor, names[i], &present));
    if (present != deferred[i]) deferral->originals[i] = present;
    PetscCall(MatSetOperation(factor, names[i], deferred[i]));
  }
  if (factor->factortype == MAT_FACTOR_CHOLESKY)
    factor->assembled = PETSC_TRUE; /* MatGetInertia() asks for this first */
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DeferFactorization(KSP ksp)
{
  PetscBool factorizes, unavailable;
  PetscMPIInt ranks;
  Mat factor;
  PC pc;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)pc, &factorizes, PCLU, PCCHOLESKY, ""));
  if (!factorizes || (pc->setupcalled && CompatStateOfLastSetUp(pc) == ((PetscObject)pc->pmat)->state))
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)pc), &ranks));
  PetscCall(FindFactorOfPC(pc, &factor));
  const PetscBool is_placeholder = (PetscBool)(!factor && ranks > 1);

  PetscCall(MatSetOptionsPrefixFactor(pc->pmat, ((PetscObject)pc)->prefix));
  if (is_placeholder) {
    CATCH_ERROR(unavailable, PCFactorSetUpMatSolverType(pc));
    if (!unavailable) PetscCall(FindFactorOfPC(pc, &factor));
  }
  if (factor) PetscCall(DeferOperations(pc, factor, is_placeholder));
  if (ranks > 1) PetscFunctionReturn(PETSC_SUCCESS);
  if (awaits_factor < 0) PetscCall(PetscObjectComposedDataRegister(&awaits_factor));
  PetscCall(PetscObjectComposedDataSetInt((PetscObject)pc->pmat, awaits_factor, 1));
  get_factor = pc->ops->getfactoredmatrix;
  pc->ops->getfactoredmatrix = FactorizeAndGet;
  PetscFunctionReturn(PETSC_SUCCESS);
}
