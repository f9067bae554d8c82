/* The program's ST, which we borrow for each set-up and each solve. Its shift and its PC change only here,
   and are given back, also after an error.

   A factorization of our choice is a PC of our own, which sits in the ST's KSP for the time of the loan. The
   program's PC follows a moved shift itself, so that there is one factor, unless the program may hold a
   handle to that factor: then a copy of the PC does, on a matrix of its own. */
#ifndef KSTEPEX_LOAN_H
#define KSTEPEX_LOAN_H

#include "compat/slepc.h"
#include "operator/direct.h"

typedef struct {
  PC own;                   /* kept from one loan to the next, with its factor; or NULL */
  PetscObjectId picked_for; /* the matrix that it was picked for, and its state; or 0 */
  PetscObjectState picked_at;

  /* The program's, for the time of the loan. */
  ST st;
  PC pc; /* while ours is in its place */
  Mat P; /* while ours is in its place */
  PetscScalar shift;
  PetscBool moved;
  PetscReal rtol;
} Loan;

/* Runs a set-up, which starts from the program's PC, or a solve, which `resumes` with the one that the set-up
   ended with. A child that shares the ST works under its parent's loan. */
PetscErrorCode WithLoan(Loan *loan, EPS eps, PetscBool resumes, PetscErrorCode (*work)(EPS));

/* NULL outside a loan. */
Loan *LoanOf(KSP ksp);

/* Forms the ST's matrices, and gives its KSP the defaults. Nothing is factorized. */
PetscErrorCode FormMatrices(ST st);

/* PETSc's own factorizations and CHOLMOD need every entry of the diagonal stored. */
PetscErrorCode HasZeroOnDiagonal(Mat M, PetscBool *has);
PetscErrorCode CompleteDiagonal(ST st);

/* Puts the PC that we have kept into the KSP; or a new one, which has the settings of the program's if that
   is of the same type. */
PetscErrorCode UseOwnSolver(KSP ksp);
PetscErrorCode UseNewSolver(KSP ksp, PCType type, MatSolverType package);

/* Comes before anything that would destroy the KSP's factor. */
PetscErrorCode SpareHeldFactor(KSP ksp);

/* Changes the shift, and the matrix of the KSP. The factorization waits for the next solve. */
PetscErrorCode ShiftSet(ST st, PetscScalar shift);

#endif
