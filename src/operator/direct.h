/* The direct solver behind a KSP, where it has one. */
#ifndef KSTEPEX_DIRECT_H
#define KSTEPEX_DIRECT_H

#include "compat/petsc.h"
#include <petscksp.h>

/* Runs a call during which a failure of the KSP is only recorded. */
#define TOLERATING_FAILURE(ksp, call)                                                                        \
  do {                                                                                                       \
    PetscBool strict;                                                                                        \
    PetscCall(KSPGetErrorIfNotConverged(ksp, &strict));                                                      \
    PetscCall(SetStrictness(ksp, PETSC_FALSE));                                                              \
    const PetscErrorCode raised_by_call = (call);                                                            \
    PetscCall(SetStrictness(ksp, strict));                                                                   \
    PetscCall(raised_by_call);                                                                               \
  } while (0)
PetscErrorCode SetStrictness(KSP ksp, PetscBool strict);

/* The KSP itself, or the one that PCREDUNDANT hands its work to. */
PetscErrorCode FindDirectSolver(KSP ksp, KSP *direct, PC *pc);
PetscErrorCode UsesPackage(KSP ksp, MatSolverType package, PetscBool *uses);

/* Makes it a new one of this type. With no package it is redundant on several ranks. */
PetscErrorCode SetDirectSolver(KSP ksp, PCType type, MatSolverType package);

/* NULL unless the PC is an LU or a Cholesky. */
CompatFactorData *FactorDataOf(PC pc);

/* NULL where the KSP has no complete factorization, or has not made it. */
PetscErrorCode FindFactor(KSP ksp, Mat *factor);
PetscErrorCode DropFactor(KSP ksp);

/* The KSP has a new matrix. Readies the factorization for it, with the settings that it had. */
PetscErrorCode RenewFactor(KSP ksp);

#endif
