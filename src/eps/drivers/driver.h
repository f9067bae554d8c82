/* A driver computes results that one run of the solver cannot give, by composing several ordinary solves.
   Most of those run in a child EPS (child.h). The solver itself knows nothing of the drivers. eps/route.c
   chooses the driver for a problem, and eps/plugin.h defines the functions that a Driver has. */
#ifndef KSTEPEX_DRIVER_H
#define KSTEPEX_DRIVER_H

#include "eps/plugin.h"

/* two_sided.c: finds left eigenvectors as well as right ones. */
extern const Driver TwoSidedDriver;

/* slicing.c: finds all eigenvalues in an interval, with the inertia of a factorization to count them. */
extern const Driver SlicingDriver;

/* covering.c: finds all eigenvalues in an interval where no inertia is available. */
extern const Driver CoveringDriver;

/* complex_target.c: finds the eigenvalues nearest to a complex target when the scalars are real. */
extern const Driver ComplexTargetDriver;

/* sequence.c: runs one solve of a parameter study, with the vectors and the factor of the earlier ones. */
extern const Driver SequenceDriver;

/* Gives the ascending points at which SlicingDriver has cut the interval, and the number of eigenvalues below
   each, as EPSKrylovSchurGetInertias() does. Any output may be NULL. The caller frees the arrays. */
PetscErrorCode GetCuts(EPS eps, PetscInt *count, PetscReal **points, PetscInt **below);

/* The error message for an interval of a pencil whose B is indefinite. */
#define INDEFINITE_B                                                                                         \
  "An interval needs a positive semidefinite B. If A is definite, as in buckling (K x = lambda G x), "       \
  "exchange the matrices: solve G x = mu K x with -eps_gen_hermitian for mu in [1/b, 1/a], and take lambda " \
  "= 1/mu. An interval around 0 becomes two, [-inf, 1/a] and [1/b, inf]"

/* Tells whether a pair that JudgeVector() has graded may go to the user. One that misses the tolerance may if
   its backward error is small, unless the user has asked for true residuals. The grades run from best to
   worst, and GRADE_LIMITED is the last with such an error. */
static inline PetscBool IsFitToReturn(EPS eps, const Record *record)
{
  return (PetscBool)(record->grade <= (eps->trueres ? GRADE_MET : GRADE_LIMITED));
}

/* Computes y = B x, where a standard problem has B = I. */
static inline PetscErrorCode MultiplyByB(const Problem *problem, Vec x, Vec y)
{
  return problem->B ? MatMult(problem->B, x, y) : VecCopy(x, y);
}

#endif
