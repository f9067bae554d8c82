/* After a solve by one of SLEPc's own solvers, the program's PC has a factor. The program may then fetch that
   factor, and ask it for the inertia, for statistics or for solves. When our own factor has done the work,
   the PC has none. This file computes it at the moment when the program first needs it, by two kinds of hook.
   KSPSolve() needs neither, since it sets up the PC by itself.

   1. On one rank, the PC's operation behind PCFactorGetMatrix() is replaced by one that factorizes first. On
      several ranks that could hang, since the function is not collective.
   2. The operations of the factor matrix itself are replaced by ones that factorize first. This is done
      whenever that matrix exists, since the program may have a handle to it already. On several ranks
      an empty factor matrix, a placeholder, is created for the purpose. */
#include "inverse/program.h"
#include <petsc/private/matimpl.h>
#include <petsc/private/pcimpl.h>

/* The name under which a container with the Deferral is composed with both the factor and its PC. */
#define DEFERRAL "kstepex_deferral"

typedef void (*Operation)(void);

/* The operations of a factor that are hooked. */
enum { OP_INERTIA, OP_SOLVE, OP_SOLVE_TRANSPOSE, OP_SOLVE_BLOCK, OP_INFO, OPERATIONS };
static const MatOperation operation_ids[OPERATIONS] = {MATOP_GET_INERTIA, MATOP_SOLVE, MATOP_SOLVE_TRANSPOSE,
                                                       MATOP_MAT_SOLVE, MATOP_GETINFO};

/* The functions that read MUMPS's four arrays of statistics, which PETSc composes with the factor by name. */
typedef enum { STATISTIC_INFO, STATISTIC_INFOG, STATISTIC_RINFO, STATISTIC_RINFOG, STATISTICS } Statistic;
static const char *const statistic_names[STATISTICS] = {"MatMumpsGetInfo_C", "MatMumpsGetInfog_C",
                                                        "MatMumpsGetRinfo_C", "MatMumpsGetRinfog_C"};

/* What the hooks of one factor matrix need to know. */
typedef struct {
  PC pc;      /* the factor's owner, to which this is no counted reference; NULL once it is gone */
  Mat matrix; /* the matrix to factorize */
  PetscBool is_placeholder; /* this file created the factor matrix */
  PetscBool was_demanded;   /* ComputeDeferredFactor() has run since the operations were last hooked */
  Operation original_operations[OPERATIONS];
  Operation original_statistics[STATISTICS];
} Deferral;

/* PETSc's operation behind PCFactorGetMatrix(). It is the same for every factorizing PC, so one variable
   saves it for all. */
static PetscErrorCode (*original_get_factor)(PC, Mat *);

/* The id of a composed integer that marks a matrix whose factorization is deferred, or -1 before its first
   use. PETSc drops such a mark when the matrix changes. */
static PetscInt deferral_mark_id = -1;

/* Computes the PC's factor. The program has not asked for a solve, so a singular matrix raises no error. */
static PetscErrorCode SetUpWithoutError(PC pc)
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

/* The hook for PCFactorGetMatrix(), which removes itself. It factorizes only if the PC still has the marked
   matrix. A program that asks for the factor of a new matrix wants to set its controls before the
   factorization. */
static PetscErrorCode FactorizeAndGet(PC pc, Mat *factor)
{
  PetscBool marked = PETSC_FALSE;
  PetscInt mark = 0;

  PetscFunctionBegin;
  PetscCall(EndDeferral(pc));
  if (pc->pmat && deferral_mark_id < ((PetscObject)pc->pmat)->int_idmax)
    PetscCall(PetscObjectComposedDataGetInt((PetscObject)pc->pmat, deferral_mark_id, mark, marked));
  if (marked && mark) PetscCall(SetUpWithoutError(pc));
  PetscCall(PCFactorGetMatrix(pc, factor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EndDeferral(PC pc)
{
  if (pc->ops->getfactoredmatrix == FactorizeAndGet) pc->ops->getfactoredmatrix = original_get_factor;
  return PETSC_SUCCESS;
}

/* The only way to learn whether a PC has a factor is to call the operation behind PCFactorGetMatrix(), which
   fails if it has none. In newer releases, the public function would create one. */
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

/* Gives the factor's Deferral, or NULL if it has none. It also clears the Deferral's pc if that PC has been
   destroyed or no longer has this factor. Both the factor and the PC hold the container, so a single
   reference to it shows that the PC has let go. */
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

/* Does the same as FindDeferral() for the hooks, whose factor must have a Deferral. */
static PetscErrorCode GetDeferral(Mat factor, Deferral **deferral)
{
  PetscFunctionBegin;
  PetscCall(FindDeferral(factor, deferral));
  PetscCheck(*deferral, PETSC_COMM_SELF, PETSC_ERR_PLIB, "The factor has lost its deferral");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Computes a factor of M with no PC, for a program that has kept the factor after its PC was destroyed. */
static PetscErrorCode FactorizeWithoutPC(Mat factor, Mat M)
{
  IS rows = NULL, columns = NULL;
  PetscBool takes_ordering;
  MatFactorInfo info;

  PetscFunctionBegin;
  PetscCall(MatFactorInfoInitialize(&info));
  info.fill = EXPECTED_FILL;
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

static PetscErrorCode ComputeDeferredFactor(Mat *factor);
static PetscErrorCode IsComputed(Mat factor, const Deferral *deferral, PetscBool *computed);

/* The next four hooks compute the factor, which removes them, and then repeat the program's call. */
static PetscErrorCode GetInertia(Mat factor, PetscInt *negative, PetscInt *zero, PetscInt *positive)
{
  PetscFunctionBegin;
  PetscCall(ComputeDeferredFactor(&factor));
  PetscCall(MatGetInertia(factor, negative, zero, positive));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveVector(Mat factor, Vec b, Vec x)
{
  PetscFunctionBegin;
  PetscCall(ComputeDeferredFactor(&factor));
  PetscCall(MatSolve(factor, b, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveTransposed(Mat factor, Vec b, Vec x)
{
  PetscFunctionBegin;
  PetscCall(ComputeDeferredFactor(&factor));
  PetscCall(MatSolveTranspose(factor, b, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveBlock(Mat factor, Mat B, Mat X)
{
  PetscFunctionBegin;
  PetscCall(ComputeDeferredFactor(&factor));
  PetscCall(MatMatSolve(factor, B, X));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The hook for MatGetInfo(). KSPView() calls that, and should not cause a factorization, so this reports
   zeros until the factor has been computed. */
static PetscErrorCode GetInfo(Mat factor, MatInfoType scope, MatInfo *info)
{
  PetscBool computed = PETSC_FALSE;
  Deferral *deferral = NULL;

  PetscFunctionBegin;
  PetscCall(GetDeferral(factor, &deferral));
  PetscErrorCode (*original)(Mat, MatInfoType, MatInfo *) =
      (PetscErrorCode(*)(Mat, MatInfoType, MatInfo *))deferral->original_operations[OP_INFO];

  *info = (MatInfo){0};
  PetscCall(IsComputed(factor, deferral, &computed));
  if (computed && original) PetscCall(original(factor, scope, info));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Does the work of the hooks for MUMPS's statistics, whose `value` has this many bytes. On one rank it
   computes the factor first. The calls are not collective, so on several ranks they give 0 until something
   else has computed the factor. */
static PetscErrorCode GetStatistic(Statistic which, Mat factor, PetscInt index, void *value, size_t bytes)
{
  PetscBool computed = PETSC_FALSE;
  Deferral *deferral = NULL;
  PetscMPIInt ranks;

  PetscFunctionBegin;
  PetscCall(GetDeferral(factor, &deferral));
  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)factor), &ranks));
  if (ranks == 1 && !deferral->was_demanded) PetscCall(ComputeDeferredFactor(&factor));
  PetscCall(IsComputed(factor, deferral, &computed));
  PetscCall(PetscMemzero(value, bytes));
  PetscErrorCode (*original)(Mat, PetscInt, void *) =
      (PetscErrorCode(*)(Mat, PetscInt, void *))deferral->original_statistics[which];

  if (computed) PetscCall(original(factor, index, value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetMumpsInfo(Mat factor, PetscInt index, PetscInt *value)
{
  return GetStatistic(STATISTIC_INFO, factor, index, value, sizeof(*value));
}

static PetscErrorCode GetMumpsInfog(Mat factor, PetscInt index, PetscInt *value)
{
  return GetStatistic(STATISTIC_INFOG, factor, index, value, sizeof(*value));
}

static PetscErrorCode GetMumpsRinfo(Mat factor, PetscInt index, PetscReal *value)
{
  return GetStatistic(STATISTIC_RINFO, factor, index, value, sizeof(*value));
}

static PetscErrorCode GetMumpsRinfog(Mat factor, PetscInt index, PetscReal *value)
{
  return GetStatistic(STATISTIC_RINFOG, factor, index, value, sizeof(*value));
}

static const Operation statistic_hooks[STATISTICS] = {(Operation)GetMumpsInfo, (Operation)GetMumpsInfog,
                                                      (Operation)GetMumpsRinfo, (Operation)GetMumpsRinfog};
static const Operation operation_hooks[OPERATIONS] = {(Operation)GetInertia, (Operation)SolveVector,
                                                      (Operation)SolveTransposed, (Operation)SolveBlock,
                                                      (Operation)GetInfo};

/* Tells whether the factor has been computed. While it has a PC, that PC knows. Without one, the sign is that
   our hook for MatSolve() is gone, since a factorization installs the package's own solve. */
static PetscErrorCode IsComputed(Mat factor, const Deferral *deferral, PetscBool *computed)
{
  Operation solve;

  PetscFunctionBegin;
  PetscCall(MatGetOperation(factor, MATOP_SOLVE, &solve));
  if (deferral->pc) *computed = (PetscBool)deferral->pc->setupcalled;
  else *computed = (PetscBool)(solve != (Operation)SolveVector);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives the factor its own operations back, and computes it. If the matrix has a new pattern, the PC replaces
   its factor, and *factor becomes the new one. The old one is then kept alive by the PC, since the program's
   call on it is still under way. */
static PetscErrorCode ComputeDeferredFactor(Mat *factor)
{
  PetscBool computed = PETSC_FALSE;
  Deferral *deferral = NULL;
  Operation present;

  PetscFunctionBegin;
  PetscCall(GetDeferral(*factor, &deferral));
  PetscCall(IsComputed(*factor, deferral, &computed));

  for (int i = 0; i < OPERATIONS; i++) {
    PetscCall(MatGetOperation(*factor, operation_ids[i], &present));
    if (present == operation_hooks[i])
      PetscCall(MatSetOperation(*factor, operation_ids[i], deferral->original_operations[i]));
  }
  deferral->was_demanded = PETSC_TRUE;
  if (!deferral->pc) {
    if (!computed) PetscCall(FactorizeWithoutPC(*factor, deferral->matrix));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscObjectCompose((PetscObject)deferral->pc, "kstepex_resumed_factor", (PetscObject)*factor));
  PetscCall(SetUpWithoutError(deferral->pc));
  PetscCall(PCFactorGetMatrix(deferral->pc, factor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Creates the factor's Deferral, and hooks the statistics if the factor is by MUMPS. Those hooks stay for the
   life of the factor. */
static PetscErrorCode CreateDeferral(PC pc, Mat factor, PetscBool is_placeholder, Deferral **created)
{
  PetscContainer container;
  Deferral *deferral;

  PetscFunctionBegin;
  PetscCall(PetscNew(&deferral));
  *deferral = (Deferral){.pc = pc, .is_placeholder = is_placeholder};
  PetscCall(PetscContainerCreate(PETSC_COMM_SELF, &container));
  PetscCall(PetscContainerSetPointer(container, deferral));
  PetscCall(CompatContainerSetDestroy(container, CompatFreeContext));
  PetscCall(PetscObjectCompose((PetscObject)factor, DEFERRAL, (PetscObject)container));
  PetscCall(PetscObjectCompose((PetscObject)pc, DEFERRAL, (PetscObject)container));
  PetscCall(PetscContainerDestroy(&container));
  for (int i = 0; i < STATISTICS; i++) {
    PetscCall(
        PetscObjectQueryFunction((PetscObject)factor, statistic_names[i], &deferral->original_statistics[i]));
    if (deferral->original_statistics[i])
      PetscCall(PetscObjectComposeFunction((PetscObject)factor, statistic_names[i], statistic_hooks[i]));
  }
  *created = deferral;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Hooks the operations of the PC's factor matrix. Some may still be hooked from an earlier solve. */
static PetscErrorCode HookFactor(PC pc, Mat factor, PetscBool is_placeholder)
{
  Deferral *deferral;
  Operation present;

  PetscFunctionBegin;
  PetscCall(FindDeferral(factor, &deferral));
  if (!deferral) PetscCall(CreateDeferral(pc, factor, is_placeholder, &deferral));
  /* The factor holds a reference to the matrix, in case it outlives the PC. */
  PetscCall(PetscObjectCompose((PetscObject)factor, "kstepex_deferred_matrix", (PetscObject)pc->pmat));
  deferral->matrix = pc->pmat;
  deferral->was_demanded = PETSC_FALSE;
  for (int i = 0; i < OPERATIONS; i++) {
    PetscCall(MatGetOperation(factor, operation_ids[i], &present));
    if (present != operation_hooks[i]) deferral->original_operations[i] = present;
    PetscCall(MatSetOperation(factor, operation_ids[i], operation_hooks[i]));
  }
  /* MatGetInertia() would refuse an unassembled matrix before it reached the hook. */
  if (factor->factortype == MAT_FACTOR_CHOLESKY) factor->assembled = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Hooks PCFactorGetMatrix() for this PC, and marks the matrix that the hook is to factorize. */
static PetscErrorCode HookPC(PC pc)
{
  PetscFunctionBegin;
  if (deferral_mark_id < 0) PetscCall(PetscObjectComposedDataRegister(&deferral_mark_id));
  PetscCall(PetscObjectComposedDataSetInt((PetscObject)pc->pmat, deferral_mark_id, 1));
  original_get_factor = pc->ops->getfactoredmatrix;
  pc->ops->getfactoredmatrix = FactorizeAndGet;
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
  if (!factorizes) PetscFunctionReturn(PETSC_SUCCESS);
  if (pc->setupcalled && CompatStateOfLastSetUp(pc) == ((PetscObject)pc->pmat)->state)
    PetscFunctionReturn(PETSC_SUCCESS); /* its factor is up to date */
  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)pc), &ranks));
  PetscCall(FindFactorOfPC(pc, &factor));
  const PetscBool is_placeholder = (PetscBool)(!factor && ranks > 1);

  PetscCall(MatSetOptionsPrefixFactor(pc->pmat, ((PetscObject)pc)->prefix));
  if (is_placeholder) {
    /* This fails if the package cannot take the matrix, as PETSc's own cannot on several ranks. */
    CATCH_ERROR(unavailable, PCFactorSetUpMatSolverType(pc));
    if (!unavailable) PetscCall(FindFactorOfPC(pc, &factor));
  }
  if (factor) PetscCall(HookFactor(pc, factor, is_placeholder));
  if (ranks == 1) PetscCall(HookPC(pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}
