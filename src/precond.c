/* Preconditioned steps for Hermitian A x = lambda B x: V_next = K^-1 (A - theta B) V_j, where theta is the
   Ritz value that the cycle began with. V is B-orthonormal and H = V^H A V, so B is never factorized. */
#include "solver.h"

/* The residual of a problem with constraints C is orthogonal to them: r -= B C C^H r. */
static PetscErrorCode RemoveConstraints(Solver *s, Mat B, Vec r)
{
  PetscFunctionBegin;
  for (PetscInt i = -s->eps->nds; i < 0; i++) {
    PetscScalar overlap;
    Vec c;

    PetscCall(BVGetColumn(s->eps->V, i, &c));
    PetscCall(VecDot(r, c, &overlap));
    if (B) PetscCall(MatMult(B, c, s->work[1]));
    PetscCall(VecAXPY(r, -overlap, B ? s->work[1] : c));
    PetscCall(BVRestoreColumn(s->eps->V, i, &c));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Puts A V_j in column `count`, and its projection in row and column j of H. */
static PetscErrorCode MultiplyAndProject(Solver *s, PetscInt j)
{
  const PetscInt product = s->count;
  Vec v, w;
  Mat A;

  PetscFunctionBegin;
  PetscCall(STGetMatrix(s->eps->st, 0, &A));
  PetscCall(BVGetColumn(s->eps->V, j, &v));
  PetscCall(BVGetColumn(s->eps->V, product, &w));
  PetscCall(MatMult(A, v, w));
  PetscCall(BVRestoreColumn(s->eps->V, product, &w));
  PetscCall(BVRestoreColumn(s->eps->V, j, &v));
  s->products++;
  PetscCall(EuclideanDots(s, product));
  DOT(j, product) = PetscRealPart(DOT(j, product));
  for (PetscInt i = 0; i < product; i++) {
    H(i, j) = DOT(i, product);
    H(j, i) = PetscConj(DOT(i, product));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* work[0] = (A - theta B) V_j, after MultiplyAndProject(). Gives the norm of B V_j on request. */
static PetscErrorCode FormResidual(Solver *s, PetscInt j, PetscReal theta, PetscReal *norm_Bv)
{
  Vec v, w;
  Mat B;

  PetscFunctionBegin;
  PetscCall(BVGetMatrix(s->eps->V, &B, NULL));
  PetscCall(BVGetColumn(s->eps->V, j, &v));
  PetscCall(BVGetColumn(s->eps->V, s->count, &w));
  if (B) PetscCall(MatMult(B, v, s->work[1]));
  if (B && norm_Bv) PetscCall(VecNorm(s->work[1], NORM_2, norm_Bv));
  PetscCall(VecWAXPY(s->work[0], -theta, B ? s->work[1] : v, w));
  PetscCall(BVRestoreColumn(s->eps->V, s->count, &w));
  PetscCall(BVRestoreColumn(s->eps->V, j, &v));
  PetscCall(RemoveConstraints(s, B, s->work[0]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AppendPreconditioned(Solver *s)
{
  PetscReal norm;
  Vec z;

  PetscFunctionBegin;
  PetscCall(BVGetColumn(s->eps->V, s->count, &z));
  PetscCall(STApply(s->eps->st, s->work[0], z));
  PetscCall(VecNormalize(z, &norm));
  PetscCall(BVRestoreColumn(s->eps->V, s->count, &z));
  PetscCall(CheckFinite(s, norm, "The preconditioner"));
  PetscCall(AppendColumn(s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Advance(Solver *s)
{
  const PetscInt first = s->size, last = s->count;
  const PetscBool goes_on = (PetscBool)(last + (last - first) <= CycleEnd(s) || CycleEnd(s) >= s->eps->n);

  PetscFunctionBegin;
  for (PetscInt j = first; j < last; j++) {
    PetscCall(MultiplyAndProject(s, j));
    if (first == s->locked) s->lane_shift[j - first] = PetscRealPart(H(j, j));
    if (!goes_on) continue;
    PetscCall(FormResidual(s, j, s->lane_shift[j - first], NULL));
    PetscCall(AppendPreconditioned(s));
  }
  s->size = last;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The residual is divided by |B x|, so that scaling B does not change what a tolerance means. */
static PetscErrorCode Measure(Solver *s, PetscInt j)
{
  PetscReal norm_Bx = 1.0;

  PetscFunctionBegin;
  PetscCall(MultiplyAndProject(s, j));
  PetscCall(PetscArraycpy(&T(0, j), &H(0, j), j + 1));
  s->eps->eigr[j] = T(j, j);
  PetscCall(FormResidual(s, j, PetscRealPart(H(j, j)), &norm_Bx));
  PetscCall(VecNorm(s->work[0], NORM_2, &s->residual[j]));
  s->residual[j] /= norm_Bx;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AppendResidual(Solver *s, PetscInt j)
{
  PetscFunctionBegin;
  s->lane_shift[s->count - s->size] = PetscRealPart(H(j, j));
  PetscCall(AppendPreconditioned(s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const Steps PreconditionedSteps = {.advance = Advance, .measure = Measure, .append_residual = AppendResidual};
