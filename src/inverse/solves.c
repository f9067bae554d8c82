/* Solves with the inverse, in either of its forms. */
#include "inverse/inverse.h"
#include "linalg/packing.h"

static PetscErrorCode ReadyOwnFactor(Inverse *inverse)
{
  return inverse->own ? InverseFactorize(inverse, &(PetscBool){0}) : PETSC_SUCCESS;
}

PetscErrorCode InverseSolve(Inverse *inverse, PetscBool transposed, Vec b, Vec x)
{
  PetscFunctionBegin;
  PetscCall(ReadyOwnFactor(inverse));
  if (inverse->own) PetscCall(FactorSolve(&inverse->factor, transposed, b, x));
  else PetscCall((transposed ? STMatSolveTranspose : STMatSolve)(inverse->st, b, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Wraps the program's factor, for the solves that its KSP does not offer on a block. It is left empty unless
 * that is a factor which gains by a block. */
static PetscErrorCode ViewProgramsFactor(const Inverse *inverse, Factor *view)
{
  PC pc, working;

  PetscFunctionBegin;
  *view = (Factor){.recipe = inverse->program.recipe, .state = FACTOR_SOUND};
  PetscCall(KSPGetPC(inverse->st->ksp, &pc));
  PetscCall(FindWorkingPC(inverse->st->ksp, &working));
  if (pc == working && KindOf(&view->recipe) != FACTOR_BY_COLUMNS)
    PetscCall(FindProgramsFactor(inverse->st->ksp, &view->matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InverseSolveBlock(Inverse *inverse, PetscBool transposed, Mat B, Mat X)
{
  Factor view = {0};
  const Factor *factor = inverse->own ? &inverse->factor : &view;
  PetscInt count;

  PetscFunctionBegin;
  PetscCall(ReadyOwnFactor(inverse));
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
  *reason = HasOwnFactor(inverse) ? KSP_CONVERGED_ITS : KSP_DIVERGED_PC_FAILED;
  return inverse->own ? PETSC_SUCCESS : KSPGetConvergedReason(inverse->st->ksp, reason);
}

/* Op = D P^-1 B D^-1, where the ST may have a balancing D. */
PetscErrorCode InverseApply(Inverse *inverse, Vec x, Vec y)
{
  ST st = inverse->st;

  PetscFunctionBegin;
  if (!inverse->own) {
    PetscCall(STApply(st, x, y));
    PetscFunctionReturn(PETSC_SUCCESS);
  }

  if (st->D) PetscCall(VecPointwiseDivide(st->wb, x, st->D));
  Vec b = st->D ? st->wb : x;

  if (st->M) PetscCall(MatMult(st->M, b, st->work[0]));
  PetscCall(InverseSolve(inverse, PETSC_FALSE, st->M ? st->work[0] : b, y));
  if (st->D) PetscCall(VecPointwiseMult(y, y, st->D));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InverseApplyBlock(Inverse *inverse, Mat X, Mat *Y)
{
  ST st = inverse->st;
  Mat Op, right_sides = NULL;

  PetscFunctionBegin;
  if (!inverse->own) PetscCall(STGetOperator(st, &Op));
  if (inverse->own) PetscCall(MatDuplicate(X, MAT_DO_NOT_COPY_VALUES, Y));
  if (inverse->own && st->M) PetscCall(MatMatMult(st->M, X, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &right_sides));
  const PetscErrorCode code = inverse->own
                                  ? InverseSolveBlock(inverse, PETSC_FALSE, right_sides ? right_sides : X, *Y)
                                  : MatMatMult(Op, X, MAT_INITIAL_MATRIX, PETSC_DEFAULT, Y);

  if (!inverse->own) PetscCall(STRestoreOperator(st, &Op));
  PetscCall(MatDestroy(&right_sides));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PreconditionTogether(const Factor *factor, BV V, PetscInt from, PetscInt to,
                                           PetscInt count)
{
  Mat R, T;

  PetscFunctionBegin;
  PetscCall(PackColumns(V, from, count, NULL, &R));
  PetscCall(MatDuplicate(R, MAT_DO_NOT_COPY_VALUES, &T));
  const PetscErrorCode code = FactorSolveBlock(factor, PETSC_FALSE, R, T);

  if (!code) PetscCall(UnpackColumns(T, V, to));
  PetscCall(MatDestroy(&R));
  PetscCall(MatDestroy(&T));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Under STPRECOND the whole KSP is the preconditioner. */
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
    PetscCall(PreconditionTogether(factor, V, from, to, count));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (!inverse->own) PetscCall(KSPGetPC(st->ksp, &pc));
  for (PetscInt j = 0; j < count; j++) {
    Vec r, t;

    PetscCall(BVGetColumn(V, from + j, &r));
    PetscCall(BVGetColumn(V, to + j, &t));
    if (inverse->own) PetscCall(FactorSolve(factor, PETSC_FALSE, r, t));
    else if (inverts) TOLERATING_FAILURE(st->ksp, PCApply(pc, r, t));
    else PetscCall(STApply(st, r, t));
    PetscCall(BVRestoreColumn(V, to + j, &t));
    PetscCall(BVRestoreColumn(V, from + j, &r));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
