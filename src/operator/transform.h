/* A Transform applies the ST's operator Op and counts the products. Where the ST is only a preconditioner, Op
   is A.

   Under shift-and-invert, Op = (A - shift B)^-1 B does not exist if the user's shift is an eigenvalue. So the
   Transform also owns the shift in use, and can move it for the time of the solve. The moved shift is always
   below the user's, which keeps a semidefinite A - shift B definite. */
#ifndef KSTEPEX_TRANSFORM_H
#define KSTEPEX_TRANSFORM_H

#include "operator/inner.h"
#include "progress/line.h"

typedef enum {
  SHIFT_WORKS,
  /* An iterative linear solve has failed after others succeeded. Until the shift moves, each product returns
     a copy of its input, and the caller must discard what it has built from those. */
  SHIFT_FAILED
} ShiftState;

typedef struct {
  const Problem *problem;
  InnerSolve inner;    /* the linear solve inside Op */
  PetscInt64 products; /* so far in this solve: see AddProducts() */
  PetscReal scale;     /* a power of two that keeps the squares of products in range; 0 until it is known */
  PetscScalar shift;   /* the one in use: the user's, unless that was too near an eigenvalue */

  /* Only under shift-and-invert */
  ShiftState state;
  PetscBool movable;        /* the linear solver follows a change of the shift */
  PetscReal typical;        /* the result of TypicalEigenvalue() */
  PetscInt moves;           /* how often the shift has moved */
  PetscInt failures;        /* how many shifts were given up as singular, or after a failed linear solve */
  PetscBool guessed_offset; /* the last move was a guess, made with no eigenvalue known */
  PetscReal failed_offset;  /* the distance from the user's shift to the last one that was given up */
  PetscBool doubtful;       /* the last search found no shift that works, so products cannot be trusted */
} Transform;

/* Tells whether InverseAnalyze() has seen from the entries that A - shift B is singular, because every row
   sums to zero. No factorization is then spent on that shift. The answer is false whenever the program's
   solver is in use. */
PetscBool IsKnownSingular(const Problem *problem);

/* Computes the exact factor that TransformBegin() will try first, or sets up the program's solver, so that
   the choice of a method can go by the factor's size. The set-up calls this, and so does the handover from
   Davidson's method. If IsKnownSingular(), the factor is for a shift slightly below the ST's, which itself
   stays. A failed factorization raises no error, and is left for TransformBegin() to find. */
PetscErrorCode FactorizeExactly(const Problem *problem);

/* Begins a solve. Under shift-and-invert, unless Davidson is running, this tests the linear solver on a
   random vector and moves the shift until the test succeeds. If it succeeds at no shift, the user's shift
   stays and `doubtful` is set, or InnerReportFailure() raises an error. The count of products starts again
   from 0. */
PetscErrorCode TransformBegin(Transform *transform, const Problem *problem);

/* Ends a solve, and gives the ST the user's shift back. */
PetscErrorCode TransformEnd(Transform *transform);

/* Puts the shift `distance` below the user's, and tests the linear solver there as TransformBegin() does,
   which may take a factorization. If the test fails, the shift moves further down. If it fails at every shift
   that is tried, the shift returns to the user's, with the outcome that TransformBegin() describes. The state
   becomes SHIFT_WORKS, and the scale is forgotten. Op has then changed, so the caller must discard or convert
   what it has built from earlier products. */
PetscErrorCode TransformMoveShift(Transform *transform, PetscReal distance);

/* Recovers from the state SHIFT_FAILED, in which an iterative linear solve has failed in mid-solve. The Ritz
   values then mean nothing, so the shift moves down from the present one by a guess: a small share of a
   typical eigenvalue, which grows with the failures so far. From there this goes on as TransformMoveShift()
   does. */
PetscErrorCode TransformSidestep(Transform *transform);

/* Replaces an eigenvalue theta = re + i im of Op by the eigenvalue lambda of the user's problem, for the
   shift that the ST has now. If theta was computed at a shift that has since been restored, the caller must
   add the difference of the two shifts. */
PetscErrorCode BackTransform(const Problem *problem, PetscScalar *re, PetscScalar *im);

/* Sets y = Op x. If an iterative linear solve of shift-and-invert fails and the shift can still move, it sets
   y = x and the state SHIFT_FAILED, and raises no error. Any other failure of the KSP raises one, unless its
   errors are off. */
PetscErrorCode TransformVector(Transform *transform, Vec x, Vec y);

/* Sets y = P^-1 x, where Op = P^-1 M, with no iterative refinement. It counts as a product. The check for
   missed eigenvalues makes its random start vector with this if there is a B. A failure is handled as in
   TransformVector(), but the solve is attempted even in the state SHIFT_FAILED. */
PetscErrorCode TransformSolve(Transform *transform, Vec x, Vec y);

/* Counts products, also on the progress line. Besides those with Op, the count takes in trial solves and the
   applications of Davidson's preconditioner. */
static inline void AddProducts(Transform *transform, PetscInt64 count)
{
  transform->products += count;
  ShowProducts(count);
}

/* The factor by which the Krylov methods multiply Op: see basis/product.h. */
static inline PetscReal ProductScale(const Transform *transform)
{
  return transform->scale != 0.0 ? transform->scale : 1.0;
}

#endif
