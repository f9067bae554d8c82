/* This file calls the user's monitors during and after a solve of the real form (real_form.h).

   A monitor expects eigenvalues of the ST's operator, and transforms them back with the ST's real shift. So
   each eigenvalue lambda is passed as 1/(lambda - shift). */
#include "eps/drivers/child.h"
#include "eps/drivers/real_form.h"

/* Stores lambda as a monitor expects it. */
static void PutValue(EPS eps, PetscComplex lambda, PetscScalar *re, PetscScalar *im)
{
  const PetscComplex shifted = lambda - eps->target;
  const PetscComplex of_op = shifted != 0.0 ? 1.0 / shifted : PETSC_MAX_REAL;

  *re = ScalarPart(of_op);
  *im = SecondPart(of_op);
}

/* This monitor of the child shows its unconverged values and their errors to the monitors of the parent.

   A conjugate pair of the real form stands for one of two values, which are mirror images in the horizontal
   line through the target, and only its vector tells which. The one nearer to the real axis is shown. It may
   be the wrong one, so no pair is reported as converged. */
static PetscErrorCode RelayEstimates(EPS child, PetscInt its, PetscInt nconv, PetscScalar *child_re,
                                     PetscScalar *child_im, PetscReal *errors, PetscInt estimates,
                                     void *parent)
{
  EPS eps = (EPS)parent;
  const PetscInt count = PetscMin(estimates - nconv, eps->ncv);
  PetscScalar *re, *im;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(count, &re, count, &im));
  PetscCall(PetscArraycpy(re, child_re + nconv, count));
  PetscCall(PetscArraycpy(im, child_im + nconv, count));
  PetscCall(STBackTransform(child->st, count, re, im));
  for (PetscInt j = 0; j < count; j++) {
    const PetscComplex lambda = JoinParts(re[j], -PetscAbsScalar(im[j])) + OffsetOfRealForm(eps);

    PutValue(eps, PetscRealPart(im[j]) < 0.0 ? PetscConjComplex(lambda) : lambda, &re[j], &im[j]);
  }
  const PetscErrorCode code = EPSMonitor(eps, eps->its + its, 0, re, im, errors + nconv, count);

  PetscCall(PetscFree2(re, im));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MonitorRealForm(EPS eps, EPS child)
{
  return RelayMonitors(eps, child, RelayEstimates);
}

PetscErrorCode MonitorResults(EPS eps)
{
  PetscScalar *re, *im;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(eps->nconv, &re, eps->nconv, &im));
  for (PetscInt j = 0; j < eps->nconv; j++)
    PutValue(eps, JoinParts(eps->eigr[j], eps->eigi[j]), &re[j], &im[j]);
  const PetscErrorCode code = EPSMonitor(eps, eps->its, eps->nconv, re, im, eps->errest, eps->nconv);

  PetscCall(PetscFree2(re, im));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}
