/* This file applies the inverse of P = A - shift B to vectors and to blocks of vectors. Each function passes
   the work to our own factor or to the program's solver, whichever is in use. */
#include "inverse/inverse.h"
#include "linalg/packing.h"

/* If our own factor is in use, this makes it an exact one of the current P. A failure shows in the solve. */
static PetscErrorCode UpdateOwnFactor(Inverse *inverse)
{
  PetscBool failed;

  return inverse->own ? InverseFactorize(inverse, &failed) : PETSC_SUCCESS;
}

PetscErrorCode InverseSolve(Inverse *inverse, PetscBool transposed, Vec b, Vec x)
{
  PetscFunctionBegin;
  PetscCall(UpdateOwnFactor(inverse));
  if (inverse->own) PetscCall(FactorSolve(&inverse->factor, transposed, b, x));
  else if (transposed) PetscCall(STMatSolveTranspose(inverse->st, b, x));
  else PetscCall(STMatSolve(inverse->st, b, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Presents the program's factor as a Factor, so that FactorSolveBlock() can use it. The view holds no
   reference, and is not freed. SolvesBlocks() is false for it unless the PC has a factor by MUMPS or CHOLMOD,
   outside any PCREDUNDANT. */
static PetscErrorCode ViewProgramsFactor(const Inverse *inverse, Factor *view)
{
  PC pc, working;

  PetscFunctionBegin;
  *view = (Factor){.recipe = inverse->program.recipe, .state = FACTOR_SOUND};
  PetscCall(KSPGetPC(inverse->st->ksp, &pc));
  PetscCall(FindWorkingPC(inverse->st->ksp, &working));
  if (pc == working && FactorKindOf(&view->recipe) != FACTOR_BY_COLUMNS)
    PetscCall(FindProgramsFactor(inverse->st->ksp, &view->matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InverseSolveBlock(Inverse *inverse, PetscBool transposed, Mat B, Mat X)
{
  Factor view = {0};
  const Factor *factor = inverse->own ? &inverse->factor : &view;
  PetscInt count;

  PetscFunctionBegin;
  PetscCall(UpdateOwnFactor(inverse));
  if (!inverse->own && !inverse->program.iterative) PetscCall(ViewProgramsFactor(inverse, &view));
  if (SolvesBlocks(factor)) {
    PetscCall(FactorSolveBlock(factor, transposed, B, X));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(MatGetSize(B, NULL, &count));
  for (PetscInt j = 0; j < count; j++) {
    Vec b, x;

    PetscCall(MatDenseGetColumnVecRead(B, j, &b));
    PetscCall(MatDenseGetColumnVec(X, j, &x));
    PetscCall(InverseSolve(inverse, transposed, b, x));
    PetscCall(MatDenseRestoreColumnVec(X, j, &x));
    PetscCall(MatDenseRestoreColumnVecRead(B, j, &b));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InverseGetReason(const Inverse *inverse, KSPConvergedReason *reason)
{
  if (!inverse->own) return KSPGetConvergedReason(inverse->st->ksp, reason);
  *reason = HasOwnFactor(inverse) ? KSP_CONVERGED_ITS : KSP_DIVERGED_PC_FAILED;
  return PETSC_SUCCESS;
}

/* Under shift-and-invert, Op = D P^-1 B D^-1. The ST holds B as st->M and the diagonal of the balancing
   matrix as st->D, and either is NULL if it is the identity. */
PetscErrorCode InverseApply(Inverse *inverse, Vec x, Vec y)
{
  ST st = inverse->st;

  PetscFunctionBegin;
  if (!inverse->own) {
    PetscCall(STApply(st, x, y));
    PetscFunctionReturn(PETSC_SUCCESS);
  }

  Vec b = x;

  if (st->D) {
    PetscCall(VecPointwiseDivide(st->wb, b, st->D));
    b = st->wb;
  }
  if (st->M) {
    PetscCall(MatMult(st->M, b, st->work[0]));
    b = st->work[0];
  }
  PetscCall(InverseSolve(inverse, /*transposed=*/PETSC_FALSE, b, y));
  if (st->D) PetscCall(VecPointwiseMult(y, y, st->D));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InverseApplyBlock(Inverse *inverse, Mat X, Mat *Y)
{
  ST st = inverse->st;
  PetscErrorCode code; /* raised only after the clean-up */
  Mat Op, BX = NULL;

  PetscFunctionBegin;
  if (inverse->own) {
    PetscCall(MatDuplicate(X, MAT_DO_NOT_COPY_VALUES, Y));
    if (st->M) PetscCall(MatMatMult(st->M, X, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &BX));
    code = InverseSolveBlock(inverse, /*transposed=*/PETSC_FALSE, BX ? BX : X, *Y);
    PetscCall(MatDestroy(&BX));
  } else {
    PetscCall(STGetOperator(st, &Op));
    code = MatMatMult(Op, X, MAT_INITIAL_MATRIX, PETSC_DEFAULT, Y);
    PetscCall(STRestoreOperator(st, &Op));
  }
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Does the work of InversePrecondition() in one block solve, on packed copies of the columns. */
static PetscErrorCode PreconditionBlock(const Factor *factor, BV V, PetscInt from, PetscInt to,
                                        PetscInt count)
{
  Mat R, T;

  PetscFunctionBegin;
  PetscCall(PackColumns(V, from, count, /*storage=*/NULL, &R));
  PetscCall(MatDuplicate(R, MAT_DO_NOT_COPY_VALUES, &T));
  const PetscErrorCode code = FactorSolveBlock(factor, /*transposed=*/PETSC_FALSE, R, T);

  if (!code) PetscCall(UnpackColumns(T, V, to));
  PetscCall(MatDestroy(&R));
  PetscCall(MatDestroy(&T));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Under shift-and-invert, the program's preconditioner is the PC of its KSP. Under STPRECOND it is the whole
   KSP, which STApply() runs. */
PetscErrorCode InversePrecondition(Inverse *inverse, BV V, PetscInt from, PetscInt to, PetscInt count)
{
  ST st = inverse->st;
  PetscBool inverts;
  Factor view = {0};
  const Factor *factor = inverse->own ? &inverse->factor : &view;
  PC pc = NULL;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)st, STSINVERT, &inverts));
  if (inverts && !inverse->own) PetscCall(ViewProgramsFactor(inverse, &view));
  if (SolvesBlocks(factor)) {
    PetscCall(PreconditionBlock(factor, V, from, to, count));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (!inverse->own) PetscCall(KSPGetPC(st->ksp, &pc));
  for (PetscInt j = 0; j < count; j++) {
    Vec r, t;

    PetscCall(BVGetColumn(V, from + j, &r));
    PetscCall(BVGetColumn(V, to + j, &t));
    if (inverse->own) PetscCall(FactorSolve(factor, /*transposed=*/PETSC_FALSE, r, t));
    else if (inverts) TOLERATING_FAILURE(st->ksp, PCApply(pc, r, t));
    else PetscCall(STApply(st, r, t));
    PetscCall(BVRestoreColumn(V, to + j, &t));
    PetscCall(BVRestoreColumn(V, from + j, &r));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
