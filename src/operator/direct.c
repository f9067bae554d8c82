#include "operator/direct.h"
#include "operator/mumps.h"
#include <petsc/private/pcimpl.h>

PetscErrorCode FindDirectSolver(KSP ksp, KSP *direct, PC *pc)
{
  PetscBool redundant;

  PetscFunctionBegin;
  *direct = ksp;
  PetscCall(KSPGetPC(ksp, pc));
  PetscCall(PetscObjectTypeCompare((PetscObject)*pc, PCREDUNDANT, &redundant));
  if (redundant) PetscCall(PCRedundantGetKSP(*pc, direct));
  PetscCall(KSPGetPC(*direct, pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A redundant solver copies the flag only when it is made, and never forgets a failure by itself. */
PetscErrorCode SetStrictness(KSP ksp, PetscBool strict)
{
  PetscBool redundant = PETSC_TRUE;
  PC pc;

  PetscFunctionBegin;
  while (redundant) {
    PetscCall(KSPSetErrorIfNotConverged(ksp, strict));
    PetscCall(KSPGetPC(ksp, &pc));
    PetscCall(PCSetErrorIfFailure(pc, strict));
    PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCREDUNDANT, &redundant));
    if (redundant) PetscCall(PCSetFailedReason(pc, PC_NOERROR));
    if (redundant) PetscCall(PCRedundantGetKSP(pc, &ksp));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode UsesPackage(KSP ksp, MatSolverType package, PetscBool *uses)
{
  MatSolverType chosen = NULL;
  PC pc;

  PetscFunctionBegin;
  PetscCall(FindDirectSolver(ksp, &ksp, &pc));
  PetscCall(PCFactorGetMatSolverType(pc, &chosen));
  PetscCall(PetscStrcmp(chosen, package, uses));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SetDirectSolver(KSP ksp, PCType type, MatSolverType package)
{
  PetscMPIInt ranks;
  PC pc;

  PetscFunctionBegin;
  PetscCall(FindDirectSolver(ksp, &ksp, &pc));
  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)pc), &ranks));
  if (ranks > 1 && !package) PetscCall(PCSetType(pc, PCREDUNDANT));
  PetscCall(FindDirectSolver(ksp, &ksp, &pc));
  PetscCall(PCSetType(pc, PCNONE)); /* a PC of the same type would keep its factor */
  PetscCall(PCSetType(pc, type));
  if (package) PetscCall(PCFactorSetMatSolverType(pc, package));
  PetscFunctionReturn(PETSC_SUCCESS);
}

CompatFactorData *FactorDataOf(PC pc)
{
  const char *type = ((PetscObject)pc)->type_name;

  return type && (strcmp(type, PCLU) == 0 || strcmp(type, PCCHOLESKY) == 0) ? (CompatFactorData *)pc->data
                                                                            : NULL;
}

PetscErrorCode FindFactor(KSP ksp, Mat *factor)
{
  PC pc;

  PetscFunctionBegin;
  PetscCall(FindDirectSolver(ksp, &ksp, &pc));
  *factor = FactorDataOf(pc) && pc->setupcalled ? FactorDataOf(pc)->factor : NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DropFactor(KSP ksp)
{
  Mat P, Pmat;
  PC pc;

  PetscFunctionBegin;
  PetscCall(FindDirectSolver(ksp, &ksp, &pc));
  if (!FactorDataOf(pc) || !FactorDataOf(pc)->factor) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PCGetOperators(pc, &P, &Pmat));
  PetscCall(PetscObjectReference((PetscObject)P));
  PetscCall(PetscObjectReference((PetscObject)Pmat));
  PetscCall(PCReset(pc));
  PetscCall(PCSetFailedReason(pc, PC_NOERROR));
  PetscCall(KSPSetOperators(ksp, P, Pmat));
  PetscCall(MatDestroy(&P));
  PetscCall(MatDestroy(&Pmat));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RenewFactor(KSP ksp)
{
  PetscBool mumps;
  Mat old;
  PC pc;

  PetscFunctionBegin;
  PetscCall(UsesPackage(ksp, MATSOLVERMUMPS, &mumps));
  PetscCall(FindFactor(ksp, &old));
  if (!mumps || !old) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectReference((PetscObject)old));
  PetscCall(DropFactor(ksp));
  PetscCall(FindDirectSolver(ksp, &ksp, &pc));
  PetscCall(MumpsInherit(pc, old));
  PetscCall(MatDestroy(&old));
  PetscFunctionReturn(PETSC_SUCCESS);
}
