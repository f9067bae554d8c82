/* From Schur vectors of Op to eigenvectors of the user's problem, and their true residuals. A vector under
   study is work[0] + i work[1]. */
#include "solver.h"
#include <slepcblaslapack.h>
#include <slepcvec.h>

/* The unit eigenvector of T for column j. For a conjugate pair, its imaginary part is a second column. */
PetscErrorCode SchurEigenvector(Solver *s, PetscInt j, PetscScalar z[])
{
  const PetscInt width = PairWidth(s, j);
  PetscBLASInt n, ld, room, used, info;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(z, (size_t)width * s->columns));
  z[j] = 1.0;
  if (s->eps->ishermitian) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscBLASIntCast(j + width, &n));
  PetscCall(PetscBLASIntCast(s->columns, &ld));
  PetscCall(PetscBLASIntCast(width, &room));
  PetscCall(PetscArrayzero(s->selection, n));
  s->selection[j] = 1;
#if defined(PETSC_USE_COMPLEX)
  LAPACKtrevc_("R", "S", s->selection, &n, &T(0, 0), &ld, NULL, &ld, z, &ld, &room, &used, s->dots,
               s->real_work, &info);
#else
  LAPACKtrevc_("R", "S", s->selection, &n, &T(0, 0), &ld, NULL, &ld, z, &ld, &room, &used, s->dots, &info);
#endif
  PetscCheck(!info, PETSC_COMM_SELF, PETSC_ERR_LIB, "LAPACK trevc refused argument %d", (int)-info);
  const PetscReal norm = Norm(z, width * s->columns, 1);

  for (PetscInt i = 0; i < width * s->columns; i++) z[i] /= norm;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Unbalance(EPS eps, Vec x)
{
  PetscFunctionBegin;
  if (eps->balance != EPS_BALANCE_NONE && eps->D && !eps->ishermitian)
    PetscCall(VecPointwiseDivide(x, x, eps->D));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* x = Op x/|theta| removes any part in the null space of B, and damps the error that A would magnify. */
static PetscErrorCode Purify(Solver *s, Vec x, PetscReal modulus)
{
  PetscFunctionBegin;
  if (modulus == 0.0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(EnsureWorkVectors(s, 3));
  PetscCall(VecCopy(x, s->work[2]));
  PetscCall(STApply(s->eps->st, s->work[2], x));
  PetscCall(VecScale(x, 1 / modulus));
  s->products++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The eigenvector of column j, before or after the space was compressed to Schur vectors. */
PetscErrorCode FormEigenvector(Solver *s, PetscInt j, PetscBool compressed)
{
  EPS eps = s->eps;
  const PetscInt width = PairWidth(s, j);

  PetscFunctionBegin;
  PetscCall(EnsureWorkVectors(s, 2));
  PetscCall(SchurEigenvector(s, j, s->scratch));
  PetscCall(BVSetActiveColumns(eps->V, 0, s->size));
  if (width == 1) PetscCall(VecZeroEntries(s->work[1]));
  for (PetscInt part = 0; part < width; part++) {
    PetscScalar *z = s->scratch + (size_t)part * s->columns;

    for (PetscInt i = 0; i < s->size; i++) {
      s->column[i] = compressed || i < s->locked ? z[i] : 0.0;
      for (PetscInt k = s->locked; k < j + width && !compressed && i >= s->locked; k++)
        s->column[i] += Q(i, k) * z[k];
    }
    PetscCall(BVMultVec(eps->V, 1.0, 0.0, s->work[part], s->column));
    if (!s->problem.shifted && (eps->purify || (s->problem.purifies && compressed)))
      PetscCall(Purify(s, s->work[part], Modulus(s, j)));
    PetscCall(Unbalance(eps, s->work[part]));
  }
  if (!eps->ishermitian)
    PetscCall(VecNormalizeComplex(s->work[0], s->work[1], (PetscBool)(width == 2), NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The norms of (A - lambda B) x and B x, for lambda = re + i im. */
PetscErrorCode TrueResidual(Solver *s, PetscScalar re, PetscScalar im, PetscReal *residual,
                            PetscReal *norm_Bx)
{
  EPS eps = s->eps;
  const PetscInt parts = im != 0.0 ? 2 : 1;
  Mat A, B;

  PetscFunctionBegin;
  PetscCall(EnsureWorkVectors(s, 4));
  PetscCall(EPSGetOperators(eps, &A, &B));
  if (s->problem.in_place) re -= s->problem.shift;
  *residual = *norm_Bx = 0.0;
  for (PetscInt part = 0; part < parts; part++) {
    Vec r = s->work[2], Bx = s->work[3];
    PetscReal norm;

    PetscCall(MatMult(A, s->work[part], r));
    for (PetscInt other = 0; other < parts; other++) {
      if (B) PetscCall(MatMult(B, s->work[other], Bx));
      else PetscCall(VecCopy(s->work[other], Bx));
      PetscCall(VecAXPY(r, other == part ? -re : (part ? -im : im), Bx));
      if (other != part) continue;
      PetscCall(VecNorm(Bx, NORM_2, &norm));
      *norm_Bx = SlepcAbs(*norm_Bx, norm);
    }
    PetscCall(VecNorm(r, NORM_2, &norm));
    *residual = SlepcAbs(*residual, norm);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves the locked Schur form where SLEPc and EPSComputeVectors_KStepEx() look for it. */
PetscErrorCode PublishSchurForm(Solver *s)
{
  EPS eps = s->eps;
  PetscScalar *A;
  PetscInt ld;

  PetscFunctionBegin;
  eps->nconv = s->locked;
  for (PetscInt j = 0; j < s->locked; j++) {
    eps->perm[j] = j;
    if (eps->ishermitian) eps->eigr[j] = PetscRealPart(eps->eigr[j]), eps->eigi[j] = 0.0;
  }
  PetscCall(DSGetLeadingDimension(eps->ds, &ld));
  PetscCall(DSSetDimensions(eps->ds, s->locked, 0, 0));
  PetscCall(DSGetArray(eps->ds, DS_MAT_A, &A));
  for (PetscInt j = 0; j < s->locked; j++)
    for (PetscInt i = 0; i < s->locked; i++)
      A[i + (size_t)j * ld] = i == j || !eps->ishermitian ? T(i, j) : 0.0;
  PetscCall(DSRestoreArray(eps->ds, DS_MAT_A, &A));
  PetscCall(DSSetState(eps->ds, DS_STATE_RAW));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Shift-and-invert judged the residual of Op x. Where x itself already passes, that solve is spared. */
static PetscErrorCode NeedsPurifying(Solver *s, PetscInt j, PetscBool *needs)
{
  EPS eps = s->eps;
  PetscReal residual, norm_Bx, error;

  PetscFunctionBegin;
  *needs = (PetscBool)(eps->purify && !s->problem.shifted);
  if (*needs || !s->problem.purifies) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(EnsureWorkVectors(s, 2));
  for (PetscInt part = 0; part < PairWidth(s, j); part++) {
    PetscCall(BVCopyVec(eps->V, j + part, s->work[part]));
    PetscCall(Unbalance(eps, s->work[part]));
  }
  /* The vector belongs to the positive imaginary part of theta, and so to the negative one of lambda. */
  PetscCall(TrueResidual(s, eps->eigr[j], -PetscAbsScalar(eps->eigi[j]), &residual, &norm_Bx));
  PetscCall(eps->converged(eps, eps->eigr[j], eps->eigi[j], residual / norm_Bx, &error, eps->convergedctx));
  *needs = (PetscBool)(eps->trueres || !(error < eps->tol));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Purifying magnifies a vector's error along those with larger theta, which come before it. */
static PetscErrorCode Reorthonormalize(Solver *s)
{
  EPS eps = s->eps;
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
  Solver *s = (Solver *)eps->data;

  PetscFunctionBegin;
  if (!eps->nconv || (eps->ishermitian && s->problem.shifted)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(BVSetActiveColumns(eps->V, 0, eps->nconv));
  if (!eps->ishermitian) {
    Mat Z;

    PetscCall(DSVectors(eps->ds, DS_MAT_X, NULL, NULL));
    PetscCall(DSGetMat(eps->ds, DS_MAT_X, &Z));
    PetscCall(BVMultInPlace(eps->V, Z, 0, eps->nconv));
    PetscCall(DSRestoreMat(eps->ds, DS_MAT_X, &Z));
  }
  for (PetscInt j = 0; j < eps->nconv; j += PairWidth(s, j)) {
    const PetscInt width = PairWidth(s, j);
    PetscBool purify;
    Vec x[2] = {NULL, NULL};

    PetscCall(NeedsPurifying(s, j, &purify));
    for (PetscInt part = 0; part < width; part++) {
      PetscCall(BVGetColumn(eps->V, j + part, &x[part]));
      if (purify) PetscCall(Purify(s, x[part], Norm(&T(j, j), width, 1)));
      PetscCall(Unbalance(eps, x[part]));
    }
    /* BVNormalize() fails on a rank with no rows. */
    if (!eps->ishermitian) PetscCall(VecNormalizeComplex(x[0], x[1], (PetscBool)(width == 2), NULL));
    for (PetscInt part = 0; part < width; part++) PetscCall(BVRestoreColumn(eps->V, j + part, &x[part]));
  }
  if (eps->ishermitian) PetscCall(Reorthonormalize(s));
  PetscFunctionReturn(PETSC_SUCCESS);
}
