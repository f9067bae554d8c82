#include "converge/judge.h"
#include "space/eigenvector.h"

PetscBool IsJudgedInPencil(const Problem *problem)
{
  return (PetscBool)(problem->visible && !problem->plain && !problem->preconditioned);
}

/* An iterative solver can return a multiple of a vector that is merely near an eigenvector, so a product says
   nothing below the noise. */
PetscErrorCode JudgeInOperator(Accuracy *accuracy, PetscInt j, PetscReal found)
{
  PetscReal error;

  PetscFunctionBegin;
  PetscCall(EstimateError(accuracy->ritz, j, PetscMax(found, accuracy->ritz->space->noise / 2), &error));
  SetError(accuracy, j, error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The residual is divided by |B x|, which gives it the units of an eigenvalue, unless the test has its own
   idea of scale. */
PetscErrorCode JudgeInPencil(Accuracy *accuracy, PetscInt j, PetscReal *backward_error)
{
  Ritz *ritz = accuracy->ritz;
  Space *space = ritz->space;
  const Problem *problem = space->problem;
  EPS eps = problem->eps;
  PetscScalar re = ritz->form.re[j], im = ritz->form.im[j];
  PetscReal scale, error;
  Misfit misfit;

  PetscFunctionBegin;
  PetscCall(FormEigenvector(ritz, j, PETSC_TRUE));
  PetscCall(BackTransform(problem, &re, &im));
  PetscCall(MeasureMisfit(space->pencil, space->basis, space->count, re, im, &misfit));
  PetscCall(PencilScale(space->pencil, SlepcAbsEigenvalue(re, im), &scale));
  scale *= misfit.length;
  *backward_error = misfit.residual > 0.0 ? misfit.residual / scale : 0.0;
  const PetscReal unit =
      eps->trueres ? misfit.size : (eps->conv == EPS_CONV_NORM ? misfit.length : misfit.weight);

  if (eps->conv == EPS_CONV_USER && !problem->shifted && !eps->trueres) {
    /* SLEPc gives the user's function the values of Op, so it gets the residual that Op would show. */
    const PetscReal distance = SlepcAbsEigenvalue(re - space->op->transform->shift, im);

    PetscCall(EstimateError(ritz, j, Modulus(ritz, j) * misfit.residual / unit / distance, &error));
  } else {
    const PetscReal zero = MEASURED_FLOOR * PETSC_MACHINE_EPSILON * scale / misfit.weight;
    const PetscBool vanishes =
        (PetscBool)(SlepcAbsEigenvalue(re, im) < zero && (j < space->locked || IsSpent(accuracy, j)));

    PetscCall(ApplyTest(eps, re, im, misfit.residual / unit, vanishes ? zero * misfit.weight / unit : 0.0,
                        scale / unit, &error));
  }
  SetError(accuracy, j, IsInfinite(ritz, j) || PetscIsInfOrNanReal(error) ? PETSC_MAX_REAL : error);
  PetscFunctionReturn(PETSC_SUCCESS);
}
