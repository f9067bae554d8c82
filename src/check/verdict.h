/* Measures the residual of an eigenpair in the user's problem A x = lambda B x, and grades the pair by it.

   A pair may be unable to meet the tolerance: a relative tolerance cannot be met for lambda = 0, or where
   rounding errors in A x exceed it. Such a pair is graded by its backward error,

     |R (A - lambda B) x| / |C^-1 x|,

   where the diagonal matrices R and C equilibrate the pencil. So no change of units alters the grade. */
#ifndef KSTEPEX_VERDICT_H
#define KSTEPEX_VERDICT_H

#include "operator/pencil.h"

/* Below this backward error, no further work is spent on a pair that misses the tolerance. */
#define BACKWARD_FLOOR (100 * PETSC_MACHINE_EPSILON)
/* Below this one, no further cycles are spent on a zero under shift-and-invert, because the errors of the
   solves leave it near this level. Refinement then takes a Hermitian zero on to BACKWARD_FLOOR, mostly by one
   product. A non-Hermitian zero would need a second round of solves for that, and is left as it is. */
#define BACKWARD_FLOOR_OF_ZERO (8 * BACKWARD_FLOOR)
/* Up to this backward error a pair counts as being at rounding level: it gets GRADE_AT_FLOOR. */
#define ROUNDING_LEVEL (1e4 * PETSC_MACHINE_EPSILON)
/* The backward error test: a pair that misses the tolerance with a larger backward error is not returned. */
#define LARGEST_BACKWARD_ERROR 1e-6
/* An inexact operator, such as a finite difference, adds noise to each product. A Ritz vector sums the noise
   of many products, up to this many times that of one. */
#define NOISE_IN_A_PAIR 20
/* A Ritz value is taken to be distinct from a number that lies more than this many residuals away. */
#define RESIDUALS_APART 4

/* The result of a pair's last true residual test. The grades from GRADE_MET on run from best to worst, and
   the last three are for a pair whose residual has stopped falling above the tolerance. */
typedef enum {
  GRADE_OPEN,     /* it is untested, or more cycles will lower its residual */
  GRADE_MET,      /* it meets the tolerance */
  GRADE_AT_FLOOR, /* its backward error is at rounding level, or its residual is the operator's noise */
  GRADE_LIMITED,  /* it is above that level, but passes the backward error test */
  GRADE_REFUSED   /* it fails the backward error test, or its eigenvalue is infinite or arbitrary */
} Grade;

/* What the true residual tests have shown of one pair. */
typedef struct {
  Grade grade;
  PetscBool zero;     /* its eigenvalue cannot be told from zero: see IsZero() */
  PetscBool settled;  /* refinement has done what it can, and is not tried again */
  PetscBool deferred; /* its next test waits until its estimated residual is at most `asked` */
  PetscReal asked;
  PetscReal measured; /* its true residual at the last test, if it failed that test; otherwise 0 */
  PetscReal backward; /* its backward error, once its residual has stopped falling */
  PetscReal excess;   /* the factor by which refinement could hope to lower its residual */
} Record;

/* One measurement of a pair's residual. */
typedef struct {
  PetscReal residual;   /* in the units of an eigenvalue of the problem that it was measured in */
  PetscReal modulus;    /* of that eigenvalue */
  PetscReal error;      /* what the user's convergence test makes of the residual */
  PetscReal backward;   /* the backward error, if the measurement was equilibrated */
  PetscReal mass_share; /* as in PairNorms (pencil.h), if it was measured with A and B */
  PetscBool in_pencil;  /* it was measured with A and B, and not with the ST's operator */
} Measurement;

/* BACKWARD_FLOOR, or n epsilon for a problem of a smaller order n. A stable dense solver would reach that, so
   a larger error shows unstable solves, which refinement mends. */
static inline PetscReal FloorOfProblem(const Problem *problem)
{
  return PetscMin(BACKWARD_FLOOR, (PetscReal)problem->eps->n * PETSC_MACHINE_EPSILON);
}

/* The backward error below which no further work is spent on a zero eigenvalue. */
static inline PetscReal FloorOfZero(const Problem *problem)
{
  return problem->inverted && !problem->hermitian ? BACKWARD_FLOOR_OF_ZERO : BACKWARD_FLOOR;
}

/* Whether an eigenvalue of this modulus is too small beside its residual to be told from zero. */
static inline PetscBool IsZero(PetscReal modulus, PetscReal residual)
{
  return (PetscBool)(modulus <= RESIDUALS_APART * residual);
}

/* Calls the user's convergence test for the eigenvalue re + i im and a residual in its units. The error is
   never NaN or Inf, and under the relative test it is 0 for an exact pair with the eigenvalue 0. */
PetscErrorCode ApplyTest(EPS eps, PetscScalar re, PetscScalar im, PetscReal residual, PetscReal *error);

/* Measures the pair (re + i im, x[0] + i x[1]) by products with A and B. The residual is |A x - lambda B x| /
   |B x|, which has the units of an eigenvalue. V holds the user's deflation space as its constraints. This
   overwrites `work` and, with a B, the vector that follows the last part in x[]. With `equilibrated` it also
   gives the backward error, for which ScalePencil() must have been called. */
PetscErrorCode MeasurePair(const Pencil *pencil, BV V, const Vec x[], Vec work, PetscScalar re,
                           PetscScalar im, PetscBool equilibrated, Measurement *m);

/* Sets the grade and the excess of a pair whose residual has stopped falling. The record must hold its
   backward error and `zero`. `over_noise` is its residual divided by the operator's noise, or PETSC_MAX_REAL
   if there is none. A zero eigenvalue has no relative error, so under the relative test m->error is then
   lowered to the backward error, unless -eps_true_residual is set. */
void GradePair(const Problem *problem, PetscReal over_noise, Measurement *m, Record *record);

/* Measures and grades a pair that no solver's basis holds. With real scalars and a complex value, its vector
   is x[0] + i x[1]. *error is what the user's convergence test gives. Only a pair that misses the tolerance
   gets a backward error and an excess. That calls ScalePencil(), whose scaling stays in the pencil for the
   caller to free. */
PetscErrorCode JudgeVector(Pencil *pencil, const Vec x[], PetscComplex value, PetscReal *error,
                           Record *record);

#endif
