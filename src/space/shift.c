#include "space/shift.h"
#include "space/factor.h"
#include "space/inner.h"
#include <slepc/private/stimpl.h>

PetscErrorCode ShiftSetUp(ST st)
{
  KSP ksp;

  PetscFunctionBegin;
  if (st->state == ST_STATE_SETUP) PetscFunctionReturn(PETSC_SUCCESS);
  /* Forming the matrices makes the KSP strict, so it must come first, and only a new Op does it alone. */
  PetscCall(MatDestroy(&st->Op));
  PetscCall(STGetOperator(st, NULL));
  PetscCall(STGetKSP(st, &ksp));
  TOLERATING_FAILURE(ksp, STSetUp(st));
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
  PetscCall(KSPSetReusePreconditioner(ksp, PETSC_TRUE));
  TOLERATING_FAILURE(ksp, STSetShift(st, shift));
  PetscCall(KSPSetReusePreconditioner(ksp, reuse));
  PetscCall(KSPGetOperators(ksp, &P, &Pmat));
  PetscCall(KSPSetOperators(ksp, P, Pmat));
  PetscCall(KSPGetPC(ksp, &pc));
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
