#include "operator/rough.h"
#include "operator/factor.h"
#include "operator/mumps.h"

/* What MUMPS spends on a row beside its entries, and the share of a solve that a block pays only once. */
#define MUMPS_OVERHEAD 400.0
#define SHARED_BY_MUMPS 0.85
#define SHARED_BY_CHOLMOD 0.65

/* A row of e entries takes about e^2 operations to eliminate, which run several times as fast as a solve's.
   The ordering and the analysis cost some tens of solves. */
static PetscErrorCode PriceFactor(KSP ksp, PetscInt order, Prices *prices)
{
  PetscBool mumps, cholmod;
  double entries;

  PetscFunctionBegin;
  PetscCall(FactorEntries(ksp, &entries));
  PetscCall(UsesPackage(ksp, MATSOLVERMUMPS, &mumps));
  PetscCall(UsesPackage(ksp, MATSOLVERCHOLMOD, &cholmod));
  const PetscReal row = PetscMax((PetscReal)(entries / (double)order), 1),
                  overhead = mumps ? MUMPS_OVERHEAD : 0.0;
  const PetscReal shared = mumps ? SHARED_BY_MUMPS : (cholmod ? SHARED_BY_CHOLMOD : 0.0);

  *prices = (Prices){shared * (row + overhead), (1 - shared) * (row + overhead),
                     PetscSqr(row) / 4 + 30 * row + 10 * overhead};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode HasFailed(MPI_Comm comm, Mat factor, PetscBool *failed)
{
  MatFactorError error = MAT_FACTOR_NOERROR;

  PetscFunctionBegin;
  if (factor) PetscCall(MatFactorGetError(factor, &error));
  int here = !factor || error != MAT_FACTOR_NOERROR;

  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &here, 1, MPI_INT, MPI_LOR, comm));
  *failed = (PetscBool)here;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KeepSource(KSP direct, KeptFactor *kept)
{
  static const MatSolverType independent[] = {MATSOLVERPETSC, MATSOLVERMUMPS,   MATSOLVERCHOLMOD,
                                              MATSOLVERKLU,   MATSOLVERUMFPACK, MATSOLVERSUPERLU_DIST};
  PetscBool is_independent = PETSC_FALSE;

  PetscFunctionBegin;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(independent) && !is_independent; i++)
    PetscCall(UsesPackage(direct, independent[i], &is_independent));
  if (!is_independent) PetscCall(KSPGetOperators(direct, NULL, &kept->source));
  PetscCall(PetscObjectReference((PetscObject)kept->source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KeepFactor(KSP ksp, KeptFactor *kept)
{
  PetscMPIInt sharers;
  PetscBool failed;
  Mat factor, P;
  KSP direct;
  PetscInt order;
  Vec model;
  PC pc;

  PetscFunctionBegin;
  PetscCall(FindDirectSolver(ksp, &direct, &pc));
  PetscCall(FindFactor(ksp, &factor));
  PetscCall(KSPGetOperators(ksp, NULL, &P));
  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)direct), &sharers));
  PetscCall(HasFailed(PetscObjectComm((PetscObject)ksp),
                      factor == P || (direct != ksp && sharers > 1) ? NULL : factor, &failed));
  if (failed) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectReference((PetscObject)(kept->matrix = factor)));
  PetscCall(UsesPackage(ksp, MATSOLVERMUMPS, &kept->mumps));
  PetscCall(KeepSource(direct, kept));
  PetscCall(MatGetSize(P, &order, NULL));
  PetscCall(PriceFactor(ksp, order, &kept->prices));
  if (direct == ksp) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatCreateVecs(P, &model, NULL));
  PetscCall(VecScatterCreateToAll(model, &kept->gather, &kept->whole[0]));
  PetscCall(VecDuplicate(kept->whole[0], &kept->whole[1]));
  PetscCall(VecDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReleaseFactor(KeptFactor *kept)
{
  PetscFunctionBegin;
  PetscCall(MatDestroy(&kept->matrix));
  PetscCall(MatDestroy(&kept->source));
  PetscCall(VecScatterDestroy(&kept->gather));
  for (int i = 0; i < 2; i++) PetscCall(VecDestroy(&kept->whole[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CopyToColumn(Vec x, PetscScalar column[])
{
  const PetscScalar *entries;
  PetscInt rows;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(x, &rows));
  PetscCall(VecGetArrayRead(x, &entries));
  PetscCall(PetscArraycpy(column, entries, rows));
  PetscCall(VecRestoreArrayRead(x, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CopyFromColumn(const PetscScalar column[], Vec x)
{
  PetscScalar *entries;
  PetscInt rows;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(x, &rows));
  PetscCall(VecGetArrayWrite(x, &entries));
  PetscCall(PetscArraycpy(entries, column, rows));
  PetscCall(VecRestoreArrayWrite(x, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveOnEachRank(const KeptFactor *kept, Vec r, Vec t)
{
  const PetscScalar *whole;
  PetscInt first;

  PetscFunctionBegin;
  PetscCall(VecScatterBegin(kept->gather, r, kept->whole[0], INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecScatterEnd(kept->gather, r, kept->whole[0], INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(MatSolve(kept->matrix, kept->whole[0], kept->whole[1]));
  PetscCall(VecGetOwnershipRange(t, &first, NULL));
  PetscCall(VecGetArrayRead(kept->whole[1], &whole));
  PetscCall(CopyFromColumn(whole + first, t));
  PetscCall(VecRestoreArrayRead(kept->whole[1], &whole));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Under STPRECOND the whole KSP is the preconditioner. */
static PetscErrorCode SolveByColumns(const Problem *problem, const KeptFactor *kept, Panel R,
                                     PetscInt columns, Panel T)
{
  ST st = problem->eps->st;
  Vec r, t;
  PC pc;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(st->ksp, &pc));
  PetscCall(MatCreateVecs(problem->A, &t, &r));
  for (PetscInt j = 0; j < columns; j++) {
    PetscCall(CopyFromColumn(ColumnOf(R, j), r));
    if (kept->matrix) PetscCall(kept->gather ? SolveOnEachRank(kept, r, t) : MatSolve(kept->matrix, r, t));
    else if (problem->preconditioned) PetscCall(STApply(st, r, t));
    else TOLERATING_FAILURE(st->ksp, PCApply(pc, r, t));
    PetscCall(CopyToColumn(t, ColumnOf(T, j)));
  }
  PetscCall(VecDestroy(&r));
  PetscCall(VecDestroy(&t));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveTogether(EPS eps, Mat factor, Panel R, PetscInt columns, Panel T)
{
  const Panel panels[] = {R, T};
  Mat blocks[2];

  PetscFunctionBegin;
  for (int i = 0; i < 2; i++)
    PetscCall(MatCreateDense(PetscObjectComm((PetscObject)eps), eps->nloc, PETSC_DECIDE, eps->n, columns,
                             panels[i].values, &blocks[i]));
  PetscCall(MatMatSolve(factor, blocks[0], blocks[1]));
  for (int i = 0; i < 2; i++) PetscCall(MatDestroy(&blocks[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* MUMPS reads the matrix, which may be gone, only to refine a solve and to estimate its error: ICNTL(10) and
 * (11). */
static PetscErrorCode SwapRefinement(const KeptFactor *kept, PetscInt controls[2])
{
  PetscFunctionBegin;
  for (int i = 0; i < 2 && kept->matrix && kept->mumps; i++)
    PetscCall(MumpsSwapControl(kept->matrix, 10 + i, &controls[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The program may since have had its PC factorize into the same object, and fail. */
PetscErrorCode ApplyRoughInverse(const Problem *problem, const KeptFactor *kept, Panel R, PetscInt columns,
                                 Panel T)
{
  PetscInt controls[2] = {0, 0};
  PetscBool failed = PETSC_FALSE;

  PetscFunctionBegin;
  if (kept->matrix) PetscCall(HasFailed(PetscObjectComm((PetscObject)problem->eps), kept->matrix, &failed));
  for (size_t i = 0; failed && i < (size_t)T.rows * columns; i++) T.values[i] = NAN;
  if (failed) PetscFunctionReturn(PETSC_SUCCESS);
  const PetscBool together =
      (PetscBool)(kept->matrix && kept->prices.call > 0.0 && !kept->gather && columns > 1);

  PetscCall(SwapRefinement(kept, controls));
  const PetscErrorCode code = together ? SolveTogether(problem->eps, kept->matrix, R, columns, T)
                                       : SolveByColumns(problem, kept, R, columns, T);

  PetscCall(SwapRefinement(kept, controls));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}
