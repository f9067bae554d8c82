/* The linear solve inside Op = P^-1 M. It is held to a true residual that suits the eigenvalues' tolerance.
   Where it falls short it is refined: the KSP solves again for its own residual, which the user's iteration
   limit always suffices for. */
#ifndef KSTEPEX_INNER_H
#define KSTEPEX_INNER_H

#include "operator/problem.h"

typedef struct {
  Inverse *inverse;
  PetscBool solves; /* Op has a solve at all */
  ST st;
  PetscBool iterative;
  Vec balance;         /* the ST's diagonal D, where Op = D P^-1 M D^-1; or NULL */
  PetscReal rtol;      /* the user's, or 0 for a direct solver */
  PetscReal accuracy;  /* the relative residual to refine to, or 0 for none */
  PetscReal loosened;  /* a larger one that will do for now, or 0 */
  PetscReal overshoot; /* of the true residual over the KSP's tolerance, in recent solves */
  PetscBool sticks_to_rtol;
  PetscBool at_limit; /* refinement has stopped short of the accuracy */
  Vec residual, correction;
} InnerSolve;

PetscErrorCode InnerBegin(InnerSolve *inner, const Problem *problem);
PetscErrorCode InnerEnd(InnerSolve *inner);

/* y = Op x. With `solved`, a failure of the solver is an answer and no error. */
PetscErrorCode InnerApply(InnerSolve *inner, Vec x, Vec y, PetscBool *solved);

/* y = P^-1 x, unrefined */
PetscErrorCode InnerSolveOnly(InnerSolve *inner, Vec x, Vec y, PetscBool *solved);

typedef enum { TRIAL_SOLVED, TRIAL_WRONG, TRIAL_FAILED } Trial;

/* Solves for a random vector, outside the constraints of V. A solver that hides a singular matrix reports
   success, and leaves a residual that no refinement removes: that is TRIAL_WRONG. */
PetscErrorCode InnerTrial(InnerSolve *inner, BV V, Trial *trial);

/* Makes the last failure an error on all ranks, unless the user has turned such errors off. */
PetscErrorCode InnerReportFailure(const InnerSolve *inner);

/* P has changed, and with it what the solver can do. */
void InnerForget(InnerSolve *inner);

/* For products that no pair is built from. 0 ends it. */
void InnerLoosen(InnerSolve *inner, PetscReal accuracy);

PetscBool InnerCanTighten(const InnerSolve *inner);

/* A pair has missed its tolerance by this factor. */
void InnerTighten(InnerSolve *inner, PetscReal excess);

#endif
