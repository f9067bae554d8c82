#include "operator/shift.h"
#include "operator/factor.h"
#include "operator/package.h"
#include <petsc/private/pcimpl.h>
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
  PetscCall(MatDestroy(&st->Op));
  PetscCall(STGetOperator(st, NULL));
  PetscCall(SetUpWithoutFactor(st));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ShiftSetUp(Problem *problem, PetscBool may_pick)
{
  ST st = problem->eps->st;
  PetscBool refused;
  KSP ksp;

  PetscFunctionBegin;
  if (st->state == ST_STATE_SETUP) PetscFunctionReturn(PETSC_SUCCESS);
  /* Forming the matrices makes the KSP strict, so it must come first, and only a new Op does it alone. */
  PetscCall(MatDestroy(&st->Op));
  PetscCall(STGetOperator(st, NULL));
  PetscCall(STGetKSP(st, &ksp));
  PetscCall(KeepMatrixUnscaled(st, ksp));
  if (may_pick) PetscCall(PickFactorization(problem));
  PetscCall(Factorize(ksp, &refused));
  TOLERATING_FAILURE(ksp, refused ? SetUpWithoutFactor(st) : STSetUp(st));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ShiftSet(ST st, PetscScalar shift)
{
  const PetscBool chosen_by_user = st->sigma_set;
  PetscBool reuse;
  Mat P, Pmat;
  KSP ksp;
  PC pc;

  PetscFunctionBegin;
  PetscCall(STGetKSP(st, &ksp));
  PetscCall(KSPGetReusePreconditioner(ksp, &reuse));
  PetscCall(KSPGetPC(ksp, &pc));
  /* The ST would factorize at once, unless the PC seems to have a factor that it is to reuse. */
  const __typeof__(pc->setupcalled) has_factor = pc->setupcalled;

  pc->setupcalled = PETSC_TRUE;
  PetscCall(KSPSetReusePreconditioner(ksp, PETSC_TRUE));
  TOLERATING_FAILURE(ksp, STSetShift(st, shift));
  PetscCall(KSPSetReusePreconditioner(ksp, reuse));
  pc->setupcalled = has_factor;
  PetscCall(KSPGetOperators(ksp, &P, &Pmat));
  PetscCall(KSPSetOperators(ksp, P, Pmat));
  PetscCall(PCSetFailedReason(pc, PC_NOERROR)); /* one with blocks or levels never forgets a failure */
  PetscCall(RenewFactor(ksp));
  st->sigma_set = chosen_by_user; /* or it would no longer follow the target */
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
