/* This file applies Op, and finds a shift at which the linear solves inside it work.

   A "sidestep" moves the shift downwards, off a matrix A - shift B that is or seems singular. No Ritz value
   can be relied on at that time, so its length is a guess: a small share of a typical eigenvalue, and longer
   after each failure. */
#include "operator/transform.h"

/* The length of the first sidestep, as a share of a typical eigenvalue, and the factor from each to the next.
   The first is well above the rounding errors of the factorization, and below the lowest nonzero eigenvalue
   of most problems. */
#define FIRST_SIDESTEP 1e-7
#define SIDESTEP_GROWTH 1e3

/* The most sidesteps in a solve. A factorization of a matrix with tiny entries may need the third, since
   PETSc's limit on a pivot is absolute. An iterative solver that needs it is too weak, and the user should
   hear so. */
enum { ITERATIVE_SIDESTEPS = 2, DIRECT_SIDESTEPS = 3 };

static PetscInt MostSidesteps(const Transform *transform)
{
  if (!transform->movable) return 0;
  return transform->inner.iterative ? ITERATIVE_SIDESTEPS : DIRECT_SIDESTEPS;
}

/* Puts the shift `distance` below the user's, and forgets what was known of Op at the old one. */
static PetscErrorCode SetOffset(Transform *transform, PetscReal distance)
{
  EPS eps = transform->problem->eps;

  PetscFunctionBegin;
  PetscCall(PetscInfo(eps, "Moving the shift by %g, away from an eigenvalue\n", (double)-distance));
  transform->shift = transform->problem->shift - distance;
  transform->moves++;
  transform->state = SHIFT_WORKS;
  transform->guessed_offset = PETSC_FALSE;
  transform->scale = 0.0;
  InnerForget(&transform->inner);
  PetscCall(InverseSetShift(transform->problem->inverse, transform->shift));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives up the present shift, and takes one sidestep from it. transform->failures must include this failure
   already, since it sets the length. */
static PetscErrorCode StepAside(Transform *transform)
{
  const PetscReal growth = PetscPowRealInt(SIDESTEP_GROWTH, PetscMax(transform->failures - 1, 0));

  PetscFunctionBegin;
  transform->failed_offset = PetscAbsScalar(transform->shift - transform->problem->shift);
  PetscCall(SetOffset(transform, transform->failed_offset + growth * FIRST_SIDESTEP * transform->typical));
  transform->guessed_offset = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Tests the linear solver on a random vector, which counts as a product. */
static PetscErrorCode TrySolver(Transform *transform, Trial *trial)
{
  transform->products++;
  return InnerTrial(&transform->inner, transform->problem->eps->V, trial);
}

/* Repeats the trial solve until it succeeds or the failures reach MostSidesteps(). After a failure, a
   factorization without pivoting is replaced by the next one available, and otherwise the shift takes a
   sidestep. If no shift nearby works, the shift is not the cause, so it returns to the user's for a last
   trial. If that does not succeed either, this sets transform->doubtful; or, where the solver itself has
   failed and the KSP's errors are on, it raises an error. */
static PetscErrorCode FindWorkingShift(Transform *transform)
{
  Trial trial;

  PetscFunctionBegin;
  PetscCall(TrySolver(transform, &trial));
  while (trial != TRIAL_SOLVED && transform->failures < MostSidesteps(transform)) {
    PetscBool has_other_factorization;

    PetscCall(InverseTryNextRecipe(transform->problem->inverse, &has_other_factorization));
    if (!has_other_factorization) {
      transform->failures++;
      PetscCall(StepAside(transform));
    }
    PetscCall(TrySolver(transform, &trial));
  }
  if (trial != TRIAL_SOLVED && transform->shift != transform->problem->shift) {
    PetscCall(SetOffset(transform, /*distance=*/0.0));
    PetscCall(TrySolver(transform, &trial));
  }
  if (trial == TRIAL_FAILED) PetscCall(InnerReportFailure(&transform->inner));
  transform->doubtful = (PetscBool)(trial != TRIAL_SOLVED);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool IsKnownSingular(const Problem *problem)
{
  return (PetscBool)(problem->inverse->own && problem->inverse->structure.rows_sum_to_zero);
}

PetscErrorCode FactorizeExactly(const Problem *problem)
{
  Inverse *inverse = problem->inverse;
  const PetscScalar shift = inverse->st->sigma;
  PetscReal typical;
  PetscBool failed; /* not needed here: TransformBegin() deals with a failure */

  PetscFunctionBegin;
  if (inverse->own) PetscCall(InverseAnalyze(inverse));
  if (IsKnownSingular(problem)) {
    PetscCall(TypicalEigenvalue(problem, &typical));
    PetscCall(InverseSetShift(inverse, shift - FIRST_SIDESTEP * typical));
  }
  PetscCall(InverseFactorize(inverse, &failed));
  PetscCall(InverseSetShift(inverse, shift));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TransformBegin(Transform *transform, const Problem *problem)
{
  PetscFunctionBegin;
  PetscCall(InnerEnd(&transform->inner));
  *transform = (Transform){.problem = problem, .shift = problem->shift};
  PetscCall(InnerBegin(&transform->inner, problem));
  if (!problem->inverted || problem->uses_davidson) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(TypicalEigenvalue(problem, &transform->typical));
  transform->movable = CanMoveShift(problem->inverse);
  if (problem->inverse->own) PetscCall(InverseAnalyze(problem->inverse));
  if (IsKnownSingular(problem)) {
    transform->failures++;
    PetscCall(StepAside(transform));
  }
  PetscCall(FindWorkingShift(transform));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TransformEnd(Transform *transform)
{
  PetscFunctionBegin;
  if (transform->moves) PetscCall(InverseSetShift(transform->problem->inverse, transform->problem->shift));
  PetscCall(InnerEnd(&transform->inner));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TransformMoveShift(Transform *transform, PetscReal distance)
{
  PetscFunctionBegin;
  PetscCall(SetOffset(transform, distance));
  PetscCall(FindWorkingShift(transform));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TransformSidestep(Transform *transform)
{
  PetscFunctionBegin;
  PetscCall(StepAside(transform));
  PetscCall(FindWorkingShift(transform));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Tells whether a failed linear solve should lead to a sidestep and not to an error. Next to an eigenvalue,
   an iterative solver succeeds on some vectors and fails on others, so the trial solve may have missed the
   trouble. */
static PetscBool CanSidestepAfterFailure(const Transform *transform)
{
  return (PetscBool)(transform->problem->inverted && transform->inner.iterative &&
                     transform->failures < MostSidesteps(transform));
}

/* Marks the shift as failed, and sets y = x in place of the product. That keeps all numbers finite until the
   cycle ends and the shift can move. */
static PetscErrorCode GiveUpShift(Transform *transform, Vec x, Vec y)
{
  PetscFunctionBegin;
  if (transform->state != SHIFT_FAILED) transform->failures++;
  transform->state = SHIFT_FAILED;
  PetscCall(VecCopy(x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets y = Op x. If the linear solve fails, or has failed before at this shift, it sets y = x. */
static PetscErrorCode ApplyUnlessFailed(Transform *transform, Vec x, Vec y)
{
  PetscBool solved = (PetscBool)(transform->state == SHIFT_WORKS);
  PetscBool *outcome =
      CanSidestepAfterFailure(transform) ? &solved : NULL; /* NULL makes a failure an error */

  PetscFunctionBegin;
  if (solved) PetscCall(InnerApply(&transform->inner, x, y, outcome));
  if (!solved) PetscCall(GiveUpShift(transform, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* SLEPc's Cayley transformation gets a conjugate pair wrong in real arithmetic (3.18 to 3.26), so lambda =
   sigma + (sigma + nu)/(theta - 1) is worked out here, where nu is the antishift. */
PetscErrorCode BackTransform(const Problem *problem, PetscScalar *re, PetscScalar *im)
{
  PetscScalar antishift;

  PetscFunctionBegin;
  if (problem->cayley && *im != 0.0) {
    const PetscReal distance = SlepcAbsEigenvalue(*re - 1, *im);

    PetscCall(STCayleyGetAntishift(problem->eps->st, &antishift));
    const PetscScalar factor = (problem->shift + antishift) / distance / distance;

    *re = problem->shift + factor * (*re - 1);
    *im *= -factor;
  } else {
    PetscCall(STBackTransform(problem->eps->st, 1, re, im));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TransformVector(Transform *transform, Vec x, Vec y)
{
  const Problem *problem = transform->problem;

  PetscFunctionBegin;
  /* A shell may leave entries of y unwritten because it takes them to be zero, as that of NEPSLP does. */
  if (!problem->stored) PetscCall(VecZeroEntries(y));
  if (problem->preconditioned) PetscCall(MatMult(problem->A, x, y));
  else PetscCall(ApplyUnlessFailed(transform, x, y));
  AddProducts(transform, 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TransformSolve(Transform *transform, Vec x, Vec y)
{
  PetscBool solved = PETSC_TRUE;
  PetscBool *outcome =
      CanSidestepAfterFailure(transform) ? &solved : NULL; /* NULL makes a failure an error */

  PetscFunctionBegin;
  PetscCall(VecZeroEntries(y));
  PetscCall(InnerSolveOnly(&transform->inner, x, y, outcome));
  if (!solved) PetscCall(GiveUpShift(transform, x, y));
  AddProducts(transform, 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}
