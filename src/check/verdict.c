/* This file computes the true residual of an eigenpair and turns it into a grade. verdict.h defines the
   backward error and the grades. */
#include "check/verdict.h"
#include "linalg/dense.h"

/* Noise excuses a residual of NOISE_IN_A_PAIR times its size. But one more accurate product may well do
   better, so refinement aims this many times lower. */
#define REFINEMENT_BELOW_NOISE 4

/* An eigenvalue is determined by the part of its vector that has a mass. That part must be this many times
   the backward error, which leaves the eigenvalue a few digits. */
#define LEAST_MASS_OVER_ERROR 1e3

PetscErrorCode ApplyTest(EPS eps, PetscScalar re, PetscScalar im, PetscReal residual, PetscReal *error)
{
  PetscFunctionBegin;
  if (residual == 0.0 && eps->conv == EPS_CONV_REL) *error = 0.0;
  else PetscCall(eps->converged(eps, re, im, residual, error, eps->convergedctx));
  if (PetscIsInfOrNanReal(*error)) *error = PETSC_MAX_REAL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeasurePair(const Pencil *pencil, BV V, const Vec x[], Vec work, PetscScalar re,
                           PetscScalar im, PetscBool equilibrated, Measurement *m)
{
  EPS eps = pencil->transform->problem->eps;
  PairNorms misfit;

  PetscFunctionBegin;
  PetscCall(MeasurePairNorms(pencil, V, x, work, re, im, equilibrated, &misfit));
  /* The user's test gets the residual over |B x| too, with two exceptions. The test that weighs by the matrix
     norms expects |x| = 1, and -eps_true_residual means x as the user will get it. */
  PetscReal unit = misfit.weight;

  if (eps->conv == EPS_CONV_NORM) unit = misfit.length;
  if (eps->trueres) unit = misfit.size;
  *m = (Measurement){.residual = misfit.residual / misfit.weight,
                     .modulus = SlepcAbsEigenvalue(re, im),
                     .backward = misfit.backward,
                     .mass_share = misfit.mass_share,
                     .in_pencil = PETSC_TRUE};
  PetscCall(ApplyTest(eps, re, im, misfit.residual / unit, &m->error));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Tells whether the vector is a null vector of both A and B, as a pressure that is not pinned is. Such a
   vector has a small backward error with any lambda, so rounding errors have chosen its eigenvalue. Its part
   with a mass is then hardly larger than its residual. */
static PetscBool HasArbitraryValue(const Measurement *m)
{
  return (PetscBool)(m->in_pencil &&
                     m->mass_share <= LEAST_MASS_OVER_ERROR * PetscMin(m->backward, LARGEST_BACKWARD_ERROR));
}

void GradePair(const Problem *problem, PetscReal over_noise, Measurement *m, Record *record)
{
  EPS eps = problem->eps;
  const PetscBool has_value = (PetscBool)!HasArbitraryValue(m);

  /* GRADE_LIMITED is not given under balancing. Orthonormal vectors may then be nearly parallel in the user's
     coordinates, so several inaccurate pairs could all be copies of one. */
  if (m->error < eps->tol) record->grade = GRADE_MET;
  else if (has_value && (record->backward <= ROUNDING_LEVEL || over_noise <= NOISE_IN_A_PAIR))
    record->grade = GRADE_AT_FLOOR;
  else if (has_value && record->backward <= LARGEST_BACKWARD_ERROR && !problem->balanced)
    record->grade = GRADE_LIMITED;
  else record->grade = GRADE_REFUSED;

  /* The excess is the factor down to the tolerance, or to a floor that comes before it: FloorOfProblem(), or
     the noise if the products are not with stored matrices. With -eps_true_residual only the tolerance
     counts. */
  record->excess = m->error / eps->tol;
  if (eps->trueres) return;
  record->excess = PetscMin(record->excess, record->backward / FloorOfProblem(problem));
  if (!problem->stored)
    record->excess = PetscMin(record->excess, REFINEMENT_BELOW_NOISE * over_noise / NOISE_IN_A_PAIR);
  if (!record->zero || eps->conv != EPS_CONV_REL) return;
  m->error = PetscMin(m->error, record->backward);
  record->excess = PetscMin(record->excess, record->backward / FloorOfZero(problem));
}

PetscErrorCode JudgeVector(Pencil *pencil, const Vec x[], PetscComplex value, PetscReal *error,
                           Record *record)
{
  const Problem *problem = pencil->transform->problem;
  const PetscScalar re = ScalarPart(value), im = SecondPart(value);
  const int width = im != 0.0 ? 2 : 1;
  Vec parts[3] = {x[0], x[width - 1]}; /* the parts of x, and then a vector for B x */
  Vec work;
  Measurement m;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(x[0], &parts[width]));
  PetscCall(VecDuplicate(x[0], &work));
  PetscCall(MeasurePair(pencil, problem->eps->V, parts, work, re, im, /*equilibrated=*/PETSC_FALSE, &m));
  *record = (Record){GRADE_MET, .zero = IsZero(m.modulus, m.residual)};
  if (!(m.error < problem->eps->tol)) {
    PetscCall(ScalePencil(pencil, record->zero ? 0.0 : m.modulus));
    PetscCall(MeasurePair(pencil, problem->eps->V, parts, work, re, im, /*equilibrated=*/PETSC_TRUE, &m));
    record->backward = m.backward;
    GradePair(problem, /*over_noise=*/PETSC_MAX_REAL, &m, record);
  }
  *error = m.error;
  PetscCall(VecDestroy(&parts[width]));
  PetscCall(VecDestroy(&work));
  PetscFunctionReturn(PETSC_SUCCESS);
}
