#include "operator/rough.h"
#include "linalg/packing.h"
#include "operator/factor.h"
#include "operator/mumps.h"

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
  PetscCall(PriceFactor(ksp, &kept->prices));
  if (direct == ksp) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatCreateVecs(P, &model, NULL));
  PetscCall(VecScatterCreateToAll(model, &kept->gather, &kept->whole[0]));
  PetscCall(VecDuplicate(kept->whole[0], &kept->whole[1]));
  PetscCall(VecDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DropFailedFactor(MPI_Comm comm, KeptFactor *kept)
{
  PetscBool failed;

  PetscFunctionBegin;
  PetscCall(HasFailed(comm, kept->matrix, &failed));
  if (failed) PetscCall(ReleaseFactor(kept));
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

static PetscErrorCode SolveOnEachRank(const KeptFactor *kept, Vec r, Vec t)
{
  PetscFunctionBegin;
  PetscCall(VecScatterBegin(kept->gather, r, kept->whole[0], INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecScatterEnd(kept->gather, r, kept->whole[0], INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(MatSolve(kept->matrix, kept->whole[0], kept->whole[1]));
  PetscCall(VecScatterBegin(kept->gather, kept->whole[1], t, INSERT_VALUES, SCATTER_REVERSE_LOCAL));
  PetscCall(VecScatterEnd(kept->gather, kept->whole[1], t, INSERT_VALUES, SCATTER_REVERSE_LOCAL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Under STPRECOND the whole KSP is the preconditioner. */
static PetscErrorCode SolveForVector(const Problem *problem, const KeptFactor *kept, Vec r, Vec t)
{
  ST st = problem->eps->st;
  PC pc;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(st->ksp, &pc));
  if (kept->matrix) PetscCall(kept->gather ? SolveOnEachRank(kept, r, t) : MatSolve(kept->matrix, r, t));
  else if (problem->preconditioned) PetscCall(STApply(st, r, t));
  else TOLERATING_FAILURE(st->ksp, PCApply(pc, r, t));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveByColumns(const Problem *problem, const KeptFactor *kept, BV V, PetscInt from,
                                     PetscInt to, PetscInt count)
{
  PetscFunctionBegin;
  for (PetscInt j = 0; j < count; j++) {
    Vec r, t;

    PetscCall(BVGetColumn(V, from + j, &r));
    PetscCall(BVGetColumn(V, to + j, &t));
    PetscCall(SolveForVector(problem, kept, r, t));
    PetscCall(BVRestoreColumn(V, to + j, &t));
    PetscCall(BVRestoreColumn(V, from + j, &r));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveTogether(Mat factor, BV V, PetscInt from, PetscInt to, PetscInt count)
{
  Mat R, T;

  PetscFunctionBegin;
  PetscCall(PackColumns(V, from, count, NULL, &R));
  PetscCall(MatDuplicate(R, MAT_DO_NOT_COPY_VALUES, &T));
  const PetscErrorCode code = MatMatSolve(factor, R, T);

  if (!code) PetscCall(UnpackColumns(T, V, to));
  PetscCall(MatDestroy(&R));
  PetscCall(MatDestroy(&T));
  PetscCall(code);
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

PetscErrorCode ApplyRoughInverse(const Problem *problem, const KeptFactor *kept, BV V, PetscInt from,
                                 PetscInt to, PetscInt count)
{
  const PetscBool together =
      (PetscBool)(kept->matrix && kept->prices.call > 0.0 && !kept->gather && count > 1);
  PetscInt controls[2] = {0, 0};

  PetscFunctionBegin;
  PetscCall(SwapRefinement(kept, controls));
  const PetscErrorCode code = together ? SolveTogether(kept->matrix, V, from, to, count)
                                       : SolveByColumns(problem, kept, V, from, to, count);

  PetscCall(SwapRefinement(kept, controls));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeasureIterations(const Problem *problem, Vec x, PetscReal *iterations)
{
  ST st = problem->eps->st;
  KSPConvergedReason reason;
  PetscInt count;
  Vec y;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(x, &y));
  PetscCall(VecZeroEntries(y));
  TOLERATING_FAILURE(st->ksp, STApply(st, x, y));
  PetscCall(VecDestroy(&y));
  PetscCall(KSPGetIterationNumber(st->ksp, &count));
  PetscCall(KSPGetConvergedReason(st->ksp, &reason));
  *iterations = (PetscReal)(count + 1) * (reason < 0 ? 10 : 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}
