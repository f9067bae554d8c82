#include "space/eigenvector.h"
#include <slepcvec.h>

PetscErrorCode RitzEigenvector(Ritz *ritz, PetscInt j)
{
  const Panel z = ritz->eigenvector;

  PetscFunctionBegin;
  if (ritz->space->problem->eps->ishermitian) {
    PetscCall(PetscArrayzero(z.values, 2 * z.stride));
    z.values[j] = 1.0;
  } else {
    PetscCall(SchurEigenvector(&ritz->form, j, z));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Unbalance(const Problem *problem, Vec x)
{
  EPS eps = problem->eps;

  PetscFunctionBegin;
  if (eps->balance != EPS_BALANCE_NONE && eps->D && !eps->ishermitian)
    PetscCall(VecPointwiseDivide(x, x, eps->D));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Purify(Space *space, Vec x, PetscReal modulus)
{
  PetscFunctionBegin;
  if (modulus == 0.0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(EnsureWorkVectors(space->basis, 3));
  PetscCall(VecCopy(x, space->basis->work[2]));
  PetscCall(TransformVector(space->op->transform, space->basis->work[2], x));
  PetscCall(VecScale(x, 1 / modulus));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FormEigenvector(Ritz *ritz, PetscInt j, PetscBool compressed)
{
  Space *space = ritz->space;
  const Problem *problem = space->problem;
  const PetscInt width = PairWidth(ritz, j), locked = space->locked;
  const Vec *x = space->basis->work;

  PetscFunctionBegin;
  PetscCall(EnsureWorkVectors(space->basis, 2));
  PetscCall(RitzEigenvector(ritz, j));
  PetscCall(BVSetActiveColumns(space->basis->V, 0, space->size));
  if (width == 1) PetscCall(VecZeroEntries(x[1]));
  for (PetscInt part = 0; part < width; part++) {
    const PetscScalar *z = ColumnOf(ritz->eigenvector, part);

    for (PetscInt i = 0; i < space->size; i++) {
      ritz->column[i] = compressed || i < locked ? z[i] : 0.0;
      for (PetscInt k = locked; k < j + width && !compressed && i >= locked; k++)
        ritz->column[i] += Q(i, k) * z[k];
    }
    PetscCall(BVMultVec(space->basis->V, 1.0, 0.0, x[part], ritz->column));
    if (!problem->shifted && (problem->eps->purify || (problem->purifies && compressed)))
      PetscCall(Purify(space, x[part], Modulus(ritz, j)));
    PetscCall(Unbalance(problem, x[part]));
  }
  if (!problem->eps->ishermitian) PetscCall(VecNormalizeComplex(x[0], x[1], (PetscBool)(width == 2), NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TrueResidual(const Problem *problem, Basis *basis, PetscScalar re, PetscScalar im,
                            PetscReal *residual, PetscReal *norm_Bx)
{
  const PetscInt parts = im != 0.0 ? 2 : 1;
  Mat A, B;

  PetscFunctionBegin;
  PetscCall(EnsureWorkVectors(basis, 4));
  PetscCall(EPSGetOperators(problem->eps, &A, &B));
  if (problem->in_place) re -= problem->shift;
  *residual = *norm_Bx = 0.0;
  for (PetscInt part = 0; part < parts; part++) {
    Vec r = basis->work[2], Bx = basis->work[3];
    PetscReal norm;

    PetscCall(MatMult(A, basis->work[part], r));
    for (PetscInt other = 0; other < parts; other++) {
      if (B) PetscCall(MatMult(B, basis->work[other], Bx));
      else PetscCall(VecCopy(basis->work[other], Bx));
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
