/* A child is a temporary EPS of type kstepex, in which a driver runs its ordinary solves. The EPS of the
   driver is its parent. */
#ifndef KSTEPEX_CHILD_H
#define KSTEPEX_CHILD_H

#include "eps/plugin.h"

/* As a child's miss_probability, this turns off its routine check for missed eigenvalues. */
#define WITHOUT_CHECK 1.0

typedef enum {
  CHILD_SHARES_ST, /* the child uses the parent's ST, and so its matrices and its factor */
  CHILD_HAS_OWN_ST /* the child has no matrices until the driver gives it some */
} ChildKind;

/* Creates a child, calls `solve` with it, and destroys it, also after an error. The child has the parent's
   options, problem type, tolerance and convergence test. It prints no notices, since the driver may discard
   any of its solves, and it is no part of a parameter study unless the driver makes it one. */
PetscErrorCode WithChild(EPS eps, ChildKind kind, PetscErrorCode (*solve)(EPS eps, EPS child));

/* The signature of a monitor for EPSMonitorSet(). */
typedef PetscErrorCode Monitor(EPS eps, PetscInt its, PetscInt nconv, PetscScalar *re, PetscScalar *im,
                               PetscReal *errors, PetscInt estimates, void *context);

/* If the parent has monitors, this makes each iteration of the child call `relay`, with the parent as its
   context. The child then computes as many error estimates as those monitors want. */
PetscErrorCode RelayMonitors(EPS eps, EPS child, Monitor *relay);

/* Sets the child up anew and solves for nev pairs. Adds its iterations and products to the parent's. */
PetscErrorCode SolveChild(EPS eps, EPS child, PetscInt nev);

/* Warns the user if some of the parent's results miss the tolerance. If the parent has no certainty about
   missed eigenvalues, as after a failure, this also gives the notices of the child's last solve, which can
   say why. The child may be NULL. Missing a tolerance at the level of rounding gets no warning from the
   parent. */
PetscErrorCode NotifyOfChildsResults(EPS eps, EPS child);

/* Returns the lower limit for a driver that tightens the tolerance of its solves: ten rounding units, or the
   user's tolerance if that is smaller. */
static inline PetscReal TightestTolerance(EPS eps)
{
  return PetscMin(eps->tol, 10 * PETSC_MACHINE_EPSILON);
}

#endif
