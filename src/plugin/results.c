/* Hands the locked pairs to SLEPc. */
#include "linalg/dense.h"
#include "plugin/plugin.h"
#include "space/eigenvector.h"
#include <slepcvec.h>

/* Leaves the locked Schur form where SLEPc and EPSComputeVectors_KStepEx() look for it. */
PetscErrorCode PublishSchurForm(EPS eps, const Ritz *ritz)
{
  const PetscInt locked = ritz->space->locked;
  PetscScalar *A;
  PetscInt ld;

  PetscFunctionBegin;
  eps->nconv = locked;
  for (PetscInt j = 0; j < locked; j++) {
    eps->perm[j] = j;
    if (eps->ishermitian) eps->eigr[j] = PetscRealPart(eps->eigr[j]), eps->eigi[j] = 0.0;
  }
  PetscCall(DSGetLeadingDimension(eps->ds, &ld));
  PetscCall(DSSetDimensions(eps->ds, locked, 0, 0));
  PetscCall(DSGetArray(eps->ds, DS_MAT_A, &A));
  for (PetscInt j = 0; j < locked; j++)
    for (PetscInt i = 0; i < locked; i++) A[i + (size_t)j * ld] = i == j || !eps->ishermitian ? T(i, j) : 0.0;
  PetscCall(DSRestoreArray(eps->ds, DS_MAT_A, &A));
  PetscCall(DSSetState(eps->ds, DS_STATE_RAW));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Shift-and-invert judged the residual of Op x. Where x itself already passes, that solve is spared. */
static PetscErrorCode NeedsPurifying(const Ritz *ritz, PetscInt j, PetscBool *needs)
{
  const Problem *problem = ritz->space->problem;
  Basis *basis = ritz->space->basis;
  EPS eps = problem->eps;
  PetscReal residual, norm_Bx, error;

  PetscFunctionBegin;
  *needs = (PetscBool)(eps->purify && !problem->shifted);
  if (*needs || !problem->purifies) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(EnsureWorkVectors(basis, 2));
  for (PetscInt part = 0; part < PairWidth(ritz, j); part++) {
    PetscCall(BVCopyVec(eps->V, j + part, basis->work[part]));
    PetscCall(Unbalance(problem, basis->work[part]));
  }
  /* The vector belongs to the positive imaginary part of theta, and so to the negative one of lambda. */
  PetscCall(TrueResidual(problem, basis, eps->eigr[j], -PetscAbsScalar(eps->eigi[j]), &residual, &norm_Bx));
  PetscCall(eps->converged(eps, eps->eigr[j], eps->eigi[j], residual / norm_Bx, &error, eps->convergedctx));
  *needs = (PetscBool)(eps->trueres || !(error < eps->tol));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Purifying magnifies a vector's error along those with larger theta, which come before it. */
static PetscErrorCode Reorthonormalize(EPS eps)
{
  Mat inner = NULL, B;

  PetscFunctionBegin;
  PetscCall(EPSGetOperators(eps, NULL, &B));
  PetscCall(BVGetMatrix(eps->V, &inner, NULL));
  PetscCall(PetscObjectReference((PetscObject)inner));
  PetscCall(BVSetMatrix(eps->V, B, PETSC_FALSE));
  for (PetscInt j = 0; j < eps->nconv; j++)
    PetscCall(BVOrthonormalizeColumn(eps->V, j, PETSC_FALSE, NULL, NULL));
  PetscCall(BVSetMatrix(eps->V, inner, PETSC_FALSE));
  PetscCall(MatDestroy(&inner));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EPSComputeVectors_KStepEx(EPS eps)
{
  const Problem *problem = &PluginOf(eps)->problem;
  const Ritz *ritz = &PluginOf(eps)->solver.ritz;

  PetscFunctionBegin;
  if (!eps->nconv || (eps->ishermitian && problem->shifted)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(BVSetActiveColumns(eps->V, 0, eps->nconv));
  if (!eps->ishermitian) {
    Mat Z;

    PetscCall(DSVectors(eps->ds, DS_MAT_X, NULL, NULL));
    PetscCall(DSGetMat(eps->ds, DS_MAT_X, &Z));
    PetscCall(BVMultInPlace(eps->V, Z, 0, eps->nconv));
    PetscCall(DSRestoreMat(eps->ds, DS_MAT_X, &Z));
  }
  for (PetscInt j = 0; j < eps->nconv; j += PairWidth(ritz, j)) {
    const PetscInt width = PairWidth(ritz, j);
    PetscBool purify;
    Vec x[2] = {NULL, NULL};

    PetscCall(NeedsPurifying(ritz, j, &purify));
    for (PetscInt part = 0; part < width; part++) {
      PetscCall(BVGetColumn(eps->V, j + part, &x[part]));
      if (purify) PetscCall(Purify(ritz->space, x[part], Norm(&T(j, j), width, 1)));
      PetscCall(Unbalance(problem, x[part]));
    }
    /* BVNormalize() fails on a rank with no rows. */
    if (!eps->ishermitian) PetscCall(VecNormalizeComplex(x[0], x[1], (PetscBool)(width == 2), NULL));
    for (PetscInt part = 0; part < width; part++) PetscCall(BVRestoreColumn(eps->V, j + part, &x[part]));
  }
  if (eps->ishermitian) PetscCall(Reorthonormalize(eps));
  PetscFunctionReturn(PETSC_SUCCESS);
}
