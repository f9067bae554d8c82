/* Controls the accuracy of the linear solve inside the ST's operator Op = P^-1 M. Under shift-and-invert, P
   is A - shift B and M is B. Under STCAYLEY, P is the same and M is A + antishift B. Under STSHIFT with a B,
   P is B and M is A - shift B.

   The eigenpairs can be no more accurate than these solves, and a KSP's own test may be of a preconditioned
   residual. So the true residual M x - P y of an iterative solve is measured, and iterative refinement brings
   it down to what the eigenvalue tolerance needs. Each correction is a new solve whose tolerance is no
   tighter than the user's, so the user's iteration limit suffices for it. A direct solve is refined only
   after InnerTighten(). */
#ifndef KSTEPEX_INNER_H
#define KSTEPEX_INNER_H

#include "operator/problem.h"

typedef struct {
  Inverse *inverse;
  ST st;
  PetscBool solves;    /* the products of this solve involve a linear solve at all */
  PetscBool iterative; /* that solve is by a Krylov method */
  Vec balance;         /* the ST's diagonal balancing matrix D, where Op = D P^-1 M D^-1; or NULL */
  PetscReal rtol;      /* the user's tolerance for the KSP, or 0 for a direct solver */
  PetscReal accuracy;  /* the true relative residual that refinement aims at, or 0 for no refinement */
  PetscReal loosened;  /* a larger residual that will do for now, or 0: see InnerLoosen() */

  /* What the solves with the present P have shown */
  PetscReal overshoot;      /* the true residual over the KSP's tolerance, in recent solves; 0 if unknown */
  PetscBool sticks_to_rtol; /* a solve with an adapted tolerance has failed, so all now use the user's */
  PetscBool at_limit;       /* refinement has stopped short of the accuracy */

  Vec residual, correction; /* workspace, created when first needed */
} InnerSolve;

/* Starts afresh for one eigenvalue solve, and frees any earlier workspace, so `inner` must be zeroed before
   the first call. inner->solves stays false if Op has no linear solve, and also under STPRECOND or while
   Davidson's method runs, since Op is then never applied with one. */
PetscErrorCode InnerBegin(InnerSolve *inner, const Problem *problem);

/* Frees the workspace. The settings stay, and further solves may follow. */
PetscErrorCode InnerEnd(InnerSolve *inner);

/* Sets y = Op x, with refinement. If `solved` is not NULL, it tells whether the linear solve has succeeded,
   and a failure raises no error. Refinement that falls short of the accuracy is no failure: it sets
   inner->at_limit. */
PetscErrorCode InnerApply(InnerSolve *inner, Vec x, Vec y, PetscBool *solved);

/* Sets y = P^-1 x, with no refinement. `solved` is as above. */
PetscErrorCode InnerSolveOnly(InnerSolve *inner, Vec x, Vec y, PetscBool *solved);

typedef enum {
  TRIAL_SOLVED,
  TRIAL_WRONG, /* the solver reports success, but leaves a residual that refinement does not remove */
  TRIAL_FAILED /* the factorization or the first solve reports a failure, or its result is not finite */
} Trial;

/* Tests the linear solver: factorizes P if that is due, and solves P y = M z for a random z that is
   orthogonal to the constraints of V. The residual is checked, since some solvers report success on a
   singular P. The factorization is by InverseFactorize(), so our own factor may take over from the program's
   solver. This may leave V with no active columns. */
PetscErrorCode InnerTrial(InnerSolve *inner, BV V, Trial *trial);

/* Raises an error on all ranks that says why the trial solve has failed at every shift that was tried, unless
   the user has turned off the KSP's errors. */
PetscErrorCode InnerReportFailure(const InnerSolve *inner);

/* Forgets what the solves have shown. It must be called when P changes. */
void InnerForget(InnerSolve *inner);

/* Lets iterative solves stop at this relative residual, where their errors matter less. An accuracy of 0 ends
   that. It has no effect on a direct solver, or if it is below inner->accuracy. */
void InnerLoosen(InnerSolve *inner, PetscReal accuracy);

/* Tells whether InnerTighten() can still make the solves more accurate. */
PetscBool InnerCanTighten(const InnerSolve *inner);

/* Makes the solves more accurate, when the residuals of the pairs should still fall by the factor `excess`:
   it lowers inner->accuracy by more than that factor, but not below the machine epsilon. A direct solve is
   from then on refined to the level of rounding errors. */
void InnerTighten(InnerSolve *inner, PetscReal excess);

#endif
