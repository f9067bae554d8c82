#include "operator/shift.h"
#include "operator/factor.h"
#include "operator/package.h"
#include <slepc/private/stimpl.h>

/* A KSP that scales its matrix must scale it back for our residuals, and must not be given the user's own A.
 */
static PetscErrorCode KeepMatrixUnscaled(ST st, KSP ksp)
{
  PetscBool scales;

  PetscFunctionBegin;
  PetscCall(CompatKSPGetDiagonalScale(ksp, &scales));
  if (scales) PetscCall(CompatKSPSetDiagonalScaleFix(ksp, PETSC_TRUE));
  if (!scales || st->P != st->A[0] || st->matmode != ST_MATMODE_COPY) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatDestroy(&st->P));
  PetscCall(MatDuplicate(st->A[0], MAT_COPY_VALUES, &st->P));
  PetscCall(KSPSetOperators(ksp, st->P, st->Pmat ? st->Pmat : st->P));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The ST is set up as if it had no matrix to factorize. */
static PetscErrorCode SetUpWithoutFactor(ST st)
{
  Mat P = st->P;

  PetscFunctionBegin;
  st->P = NULL;
  const PetscErrorCode code = STSetUp(st);

  st->P = P;
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ShiftSetUpLazily(ST st)
{
  PetscFunctionBegin;
  if (st->state == ST_STATE_SETUP) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FormMatrices(st));
  PetscCall(SetUpWithoutFactor(st));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ShiftSetUp(Problem *problem, PetscBool may_pick)
{
  ST st = problem->eps->st;
  PetscBool refused;
  KSP ksp;

  PetscFunctionBegin;
  problem->picked = PETSC_FALSE;
  if (st->state == ST_STATE_SETUP && !may_pick && !problem->unfactored) {
    PetscCall(CompleteDiagonal(st));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(FormMatrices(st));
  PetscCall(STGetKSP(st, &ksp));
  PetscCall(KeepMatrixUnscaled(st, ksp));
  if (may_pick) PetscCall(PickFactorization(problem));
  PetscCall(CompleteDiagonal(st));
  PetscCall(Factorize(ksp, &refused));
  problem->unfactored = PETSC_FALSE;
  TOLERATING_FAILURE(ksp, refused ? SetUpWithoutFactor(st) : STSetUp(st));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolverFollowsShift(KSP ksp, PetscBool *follows)
{
  PetscBool reuse, opaque;
  Mat P, Pmat;
  PC pc;

  PetscFunctionBegin;
  PetscCall(KSPGetReusePreconditioner(ksp, &reuse));
  PetscCall(KSPGetOperators(ksp, &P, &Pmat));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)pc, &opaque, PCSHELL, PCMAT, "python", ""));
  *follows = (PetscBool)(!reuse && !opaque && P == Pmat);
  PetscFunctionReturn(PETSC_SUCCESS);
}
