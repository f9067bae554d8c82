/* A correction solver strengthens a weak preconditioner K of A - target B. It computes each correction t by a
   few steps of BiCGStab(2) on

     K^-1 (A - target B) t = K^-1 r,

   as Jacobi-Davidson does. Such a step costs far less than a cycle with its dense work, and its polynomial
   brings out the eigenvalues near an interior target, which K alone does not. The solver is private, so the
   program's KSP and its settings stay as they are. */
#ifndef KSTEPEX_DAVIDSON_CORRECTION_SOLVER_H
#define KSTEPEX_DAVIDSON_CORRECTION_SOLVER_H

#include "operator/problem.h"

typedef struct {
  KSP ksp; /* NULL until CorrectionSolverBegin() */
  const Problem *problem;
  PetscScalar target;
  Vec Bx;                /* workspace */
  PetscInt applications; /* of K, in the last call of CorrectionSolverApply() */
  PetscBool is_long;     /* CorrectionSolverLengthen() has been called */
} CorrectionSolver;

/* Creates the solver for vectors like the columns of V. K is the problem's ST, which must be STPRECOND. The
   solver keeps a pointer to *solver. */
PetscErrorCode CorrectionSolverBegin(CorrectionSolver *solver, const Problem *problem, PetscScalar target,
                                     BV V);

/* Allows ten times as many steps from now on. */
PetscErrorCode CorrectionSolverLengthen(CorrectionSolver *solver);
PetscErrorCode CorrectionSolverFree(CorrectionSolver *solver);

/* Computes the corrections for `count` residuals in V from column `from` on, and puts them in the columns
   from `to` on. */
PetscErrorCode CorrectionSolverApply(CorrectionSolver *solver, BV V, PetscInt from, PetscInt to,
                                     PetscInt count);

#endif
