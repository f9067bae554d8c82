/* This file collects the results of an interval. It decides whether an eigenvalue next to an end is inside,
   and makes eigenvectors from different solves orthogonal to each other. */
#include "eps/drivers/interval.h"

/* Rounding is taken to move an eigenvalue by up to this share of |x|^T |A| |x| + |lambda|, where a product
   with random weights estimates the first term. */
#define VALUE_ROUNDING (32 * PETSC_MACHINE_EPSILON)

/* An overlap of two eigenvectors is removed if it reaches this many times the tolerance. Only the vectors of
   close eigenvalues overlap so much, and mixing those does little harm to their residuals. */
#define LARGEST_OVERLAP 10

/* Computes |x|^T |y|, the sum of the moduli of the products of their entries, and overwrites y. For an
   eigenvector x and its residual y, this does not depend on the units of the unknowns. */
static PetscErrorCode AbsoluteDot(Vec x, Vec y, PetscReal *dot)
{
  PetscFunctionBegin;
  PetscCall(VecPointwiseMult(y, y, x));
  PetscCall(VecNorm(y, NORM_1, dot));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Estimates the error of an eigenvalue from its B-normalized vector x and the residual r. The Rayleigh
   quotient of x differs from the value by at most |x|^T |r|, which is doubled for safety, and rounding adds
   to that. Both terms are weighted by x, so a stiff part of a model blurs only its own eigenvalues. */
static PetscErrorCode ErrorOfValue(const Problem *problem, PetscReal value, Vec x, PetscReal *error)
{
  PetscReal residual, stiffness;
  Vec y, Bx;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(problem->A, &Bx, &y));
  PetscCall(MatMult(problem->A, x, y));
  PetscCall(MultiplyByB(problem, x, Bx));
  PetscCall(VecAXPY(y, -value, Bx));
  PetscCall(AbsoluteDot(x, y, &residual));
  PetscCall(MultiplyWithRandomWeights(problem->A, x, y));
  PetscCall(AbsoluteDot(x, y, &stiffness));
  *error = 2 * residual + VALUE_ROUNDING * (stiffness + PetscAbsReal(value));
  PetscCall(VecDestroy(&y));
  PetscCall(VecDestroy(&Bx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LocateValue(EPS eps, PetscScalar value, Vec x, Location *location)
{
  const Problem *problem = &PluginOf(eps)->problem;
  const PetscReal at = PetscRealPart(value);
  PetscReal error = eps->tol * PetscAbsReal(at);

  PetscFunctionBegin;
  /* Where products with A and B can measure the error, that replaces the estimate from the tolerance. */
  if ((at < eps->inta || at > eps->intb) && problem->visible) PetscCall(ErrorOfValue(problem, at, x, &error));
  if (at + error < eps->inta) *location = BELOW_INTERVAL;
  else if (at - error > eps->intb) *location = ABOVE_INTERVAL;
  else *location = IN_INTERVAL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces the eigenvector in column j by x, unless x fails the true residual test, which also gives the new
   error estimate. The replacement is not tested if the residual cannot be computed from A and B, or if the
   convergence test is the user's own function, which expects eigenvalues of the ST's operator. */
static PetscErrorCode ReplaceVectorIfAccurate(EPS eps, PetscInt j, Vec x)
{
  const Transform transform = {.problem = &PluginOf(eps)->problem};
  Record record = {.grade = GRADE_MET};
  PetscReal error = eps->errest[j];
  Pencil pencil;

  PetscFunctionBegin;
  PencilBegin(&pencil, &transform);
  if (transform.problem->visible && eps->conv != EPS_CONV_USER)
    PetscCall(JudgeVector(&pencil, &x, PetscRealPart(eps->eigr[j]), &error, &record));
  PetscCall(ScalingFree(&pencil.scaling));
  if (!IsFitToReturn(eps, &record)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(BVInsertVec(eps->V, j, x));
  eps->errest[j] = error;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Orthogonalizes column j, in the inner product of B, against those of the first `earlier` columns that it
   clearly overlaps. BVOrthogonalize() would also remove the slight overlaps with the vectors of distant
   eigenvalues, which adds more to the residual than it takes away. The column stays as it was if the new
   vector fails the true residual test. */
static PetscErrorCode OrthogonalizeToEarlier(EPS eps, PetscInt j, PetscInt earlier)
{
  PetscBool overlapping = PETSC_FALSE;
  PetscScalar *overlaps;
  PetscReal length;
  Vec x;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(earlier, &overlaps));
  PetscCall(BVCreateVec(eps->V, &x));
  PetscCall(BVCopyVec(eps->V, j, x));
  PetscCall(BVSetActiveColumns(eps->V, 0, earlier));
  PetscCall(BVDotVec(eps->V, x, overlaps));
  for (PetscInt i = 0; i < earlier; i++) {
    if (PetscAbsScalar(overlaps[i]) < LARGEST_OVERLAP * eps->tol) overlaps[i] = 0.0;
    else overlapping = PETSC_TRUE;
  }
  if (overlapping) {
    PetscCall(BVMultVec(eps->V, -1.0, 1.0, x, overlaps));
    PetscCall(BVNormVec(eps->V, x, NORM_2, &length));
    PetscCall(VecScale(x, 1 / length));
    PetscCall(ReplaceVectorIfAccurate(eps, j, x));
  }
  PetscCall(BVSetActiveColumns(eps->V, 0, j + 1));
  PetscCall(VecDestroy(&x));
  PetscCall(PetscFree(overlaps));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FetchPair(EPS eps, EPS child, PetscInt i, PetscInt j)
{
  Vec x;

  PetscFunctionBegin;
  PetscCall(BVGetColumn(eps->V, j, &x));
  PetscCall(EPSGetEigenpair(child, i, &eps->eigr[j], &eps->eigi[j], x, NULL));
  PetscCall(BVRestoreColumn(eps->V, j, &x));
  PetscCall(EPSGetErrorEstimate(child, i, &eps->errest[j]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AdmitPairs(EPS eps, PetscInt count, Outside *outside)
{
  const PetscInt earlier = eps->nconv;

  PetscFunctionBegin;
  for (PetscInt i = earlier; i < earlier + count; i++) {
    const PetscInt j = eps->nconv;
    Location location;
    Vec x;

    PetscCall(BVGetColumn(eps->V, i, &x));
    PetscCall(LocateValue(eps, eps->eigr[i], x, &location));
    PetscCall(BVRestoreColumn(eps->V, i, &x));
    if (location == BELOW_INTERVAL) outside->below++;
    if (location == ABOVE_INTERVAL) outside->above++;
    if (location != IN_INTERVAL) continue;
    PetscCall(BVCopyColumn(eps->V, i, j));
    eps->eigr[j] = eps->eigr[i];
    eps->eigi[j] = 0.0;
    eps->errest[j] = eps->errest[i];
    eps->perm[j] = j;
    if (earlier) PetscCall(OrthogonalizeToEarlier(eps, j, earlier));
    eps->nconv++;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
