/* This file builds the solver of correction_solver.h from a KSP with a shell matrix and a shell PC. */
#include "method/davidson/correction_solver.h"

/* The limits of one solve. Davidson's projection makes up for what a solve leaves, so more than FIRST_STEPS
   usually give only fewer and longer cycles. MOST_STEPS is for a target so deep inside the spectrum that the
   first steps gain nothing. */
enum { FIRST_STEPS = 50, MOST_STEPS = 500 };
#define TOLERANCE_OF_SOLVE 1e-3

static PetscErrorCode MultiplyByShiftedMatrix(Mat shell, Vec x, Vec y)
{
  CorrectionSolver *solver;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(shell, &solver));
  PetscCall(VecZeroEntries(y)); /* a shell matrix may not write the entries that it takes to be zero */
  PetscCall(MatMult(solver->problem->A, x, y));
  if (solver->problem->B) PetscCall(MatMult(solver->problem->B, x, solver->Bx));
  PetscCall(VecAXPY(y, -solver->target, solver->problem->B ? solver->Bx : x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplyPreconditioner(PC shell, Vec x, Vec y)
{
  CorrectionSolver *solver;

  PetscFunctionBegin;
  PetscCall(PCShellGetContext(shell, &solver));
  solver->applications++;
  PetscCall(STApply(solver->problem->eps->st, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* BiCGStab(2) takes about a third fewer steps than BiCGStab. It is KSPBCGSL with PETSc's default degree.
   But each rank calls LAPACK for its coefficients, and ranks that round differently would get different ones.
   So it is not used if the user has asked for synchronized dense work. Its default pseudo-inverse is turned
   off, since that depends on the units of the matrix and is wrong for complex entries. */
static PetscErrorCode ChooseKrylovMethod(EPS eps, KSP ksp)
{
  DSParallelType mode;

  PetscFunctionBegin;
  PetscCall(DSGetParallel(eps->ds, &mode));
  PetscCall(KSPSetType(ksp, mode == DS_PARALLEL_SYNCHRONIZED ? KSPBCGS : KSPBCGSL));
  if (mode != DS_PARALLEL_SYNCHRONIZED) PetscCall(KSPBCGSLSetUsePseudoinverse(ksp, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CorrectionSolverBegin(CorrectionSolver *solver, const Problem *problem, PetscScalar target,
                                     BV V)
{
  EPS eps = problem->eps;
  const MPI_Comm comm = PetscObjectComm((PetscObject)eps);
  VecType type;
  Mat shell;
  PC pc;

  PetscFunctionBegin;
  *solver = (CorrectionSolver){.problem = problem, .target = target};
  PetscCall(BVCreateVec(V, &solver->Bx));
  PetscCall(VecZeroEntries(solver->Bx));
  PetscCall(VecGetType(solver->Bx, &type));
  PetscCall(MatCreateShell(comm, eps->nloc, eps->nloc, eps->n, eps->n, solver, &shell));
  PetscCall(MatShellSetVecType(shell, type));
  PetscCall(MatShellSetOperation(shell, MATOP_MULT, (void (*)(void))MultiplyByShiftedMatrix));
  PetscCall(KSPCreate(comm, &solver->ksp));
  /* Without a prefix, each solve would obey the program's -ksp_view and similar options. */
  PetscCall(KSPSetOptionsPrefix(solver->ksp, "kstepex_correction_"));
  PetscCall(KSPSetOperators(solver->ksp, shell, shell));
  PetscCall(MatDestroy(&shell));
  PetscCall(ChooseKrylovMethod(eps, solver->ksp));
  PetscCall(KSPSetTolerances(solver->ksp, TOLERANCE_OF_SOLVE, 0.0, PETSC_DEFAULT, FIRST_STEPS));
  PetscCall(KSPGetPC(solver->ksp, &pc));
  PetscCall(PCSetType(pc, PCSHELL));
  PetscCall(PCShellSetContext(pc, solver));
  PetscCall(PCShellSetApply(pc, ApplyPreconditioner));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CorrectionSolverLengthen(CorrectionSolver *solver)
{
  solver->is_long = PETSC_TRUE;
  return KSPSetTolerances(solver->ksp, TOLERANCE_OF_SOLVE, 0.0, PETSC_DEFAULT, MOST_STEPS);
}

PetscErrorCode CorrectionSolverFree(CorrectionSolver *solver)
{
  PetscFunctionBegin;
  PetscCall(KSPDestroy(&solver->ksp));
  PetscCall(VecDestroy(&solver->Bx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CorrectionSolverApply(CorrectionSolver *solver, BV V, PetscInt from, PetscInt to,
                                     PetscInt count)
{
  PetscFunctionBegin;
  solver->applications = 0;
  for (PetscInt j = 0; j < count; j++) {
    PetscReal norm;
    Vec r, t;

    PetscCall(BVGetColumn(V, from + j, &r));
    PetscCall(BVGetColumn(V, to + j, &t));
    PetscCall(KSPSolve(solver->ksp, r, t));
    /* A solve that has broken down gives way to K alone. */
    PetscCall(VecNorm(t, NORM_2, &norm));
    if (!PetscIsNormalReal(norm)) PetscCall(STApply(solver->problem->eps->st, r, t));
    PetscCall(BVRestoreColumn(V, to + j, &t));
    PetscCall(BVRestoreColumn(V, from + j, &r));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
