/* Preconditioned steps for a Hermitian pencil A x = lambda B x. The step from column j appends

     K^-1 (A - theta B) V_j,

   where K is the ST's preconditioner and theta is the Ritz value that the cycle began with. V is
   B-orthonormal and H = V^H A V, so B is never factorized. These steps leave no Arnoldi relation, so each
   residual takes a product. */
#include "basis/start.h"
#include "krylov/steps.h"

/* Puts A V_j in column `count`, and V^H A V_j in column j of H and, conjugated, in row j. Under STPRECOND,
   TransformVector() multiplies by A. The dots are Euclidean, although the inner product of the basis is that
   of B. */
static PetscErrorCode MultiplyAndProject(Space *space, PetscInt j)
{
  Basis *basis = space->basis;
  const PetscInt product = space->count;
  Vec v, w;

  PetscFunctionBegin;
  PetscCall(BVGetColumn(basis->V, j, &v));
  PetscCall(BVGetColumn(basis->V, product, &w));
  PetscCall(TransformVector(space->op->transform, v, w));
  PetscCall(BVRestoreColumn(basis->V, product, &w));
  PetscCall(BVRestoreColumn(basis->V, j, &v));
  PetscCall(EuclideanDots(basis, product));
  DOT(j, product) = PetscRealPart(DOT(j, product));
  for (PetscInt i = 0; i < product; i++) {
    H(i, j) = DOT(i, product);
    H(j, i) = PetscConj(DOT(i, product));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets work[0] = (A - theta B) V_j, where MultiplyAndProject() has left A V_j in column `count`. With a
   deflation space, the part of the residual that its constraints account for is removed. If there is a B and
   norm_Bv is not NULL, *norm_Bv is set to |B V_j|. This may overwrite work[1]. */
static PetscErrorCode FormResidual(Space *space, PetscInt j, PetscReal theta, PetscReal *norm_Bv)
{
  Vec v, w;
  Mat B;

  PetscFunctionBegin;
  PetscCall(BVGetMatrix(space->basis->V, &B, NULL));
  PetscCall(EnsureWorkVectors(space->basis, B ? 2 : 1));
  PetscCall(BVGetColumn(space->basis->V, j, &v));
  PetscCall(BVGetColumn(space->basis->V, space->count, &w));
  if (B) PetscCall(MatMult(B, v, space->basis->work[1]));
  if (B && norm_Bv) PetscCall(VecNorm(space->basis->work[1], NORM_2, norm_Bv));
  PetscCall(VecWAXPY(space->basis->work[0], -theta, B ? space->basis->work[1] : v, w));
  PetscCall(BVRestoreColumn(space->basis->V, space->count, &w));
  PetscCall(BVRestoreColumn(space->basis->V, j, &v));
  PetscCall(
      RemoveConstraintForces(space->problem, space->basis->V, space->basis->work[0], space->basis->work[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Applies K^-1 to the residual in work[0], and appends the orthonormalized result to the next block. A random
   vector stands in for a result that adds no direction. Under STPRECOND, STApply() is K^-1. */
static PetscErrorCode AppendPreconditioned(Space *space)
{
  PetscReal norm;
  Vec z;

  PetscFunctionBegin;
  PetscCall(BVGetColumn(space->basis->V, space->count, &z));
  PetscCall(STApply(space->problem->eps->st, space->basis->work[0], z));
  PetscCall(VecNormalize(z, &norm));
  PetscCall(BVRestoreColumn(space->basis->V, space->count, &z));
  PetscCall(CheckFinite(PetscObjectComm((PetscObject)space->basis->V), norm, "The preconditioner"));
  PetscCall(AppendColumn(space));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Projects A on the next block, and appends the preconditioned residuals of that block as the new next block.
   The last step of a cycle only projects. The first step of a new space takes each theta from a Rayleigh
   quotient. */
static PetscErrorCode PreconditionedStep(Steps *steps, const Ritz *ritz)
{
  Space *space = steps->space;
  const PetscInt first = space->size;
  const PetscInt last = space->count;
  /* Another block fits in the cycle, or the cycle may run until it spans the whole space. */
  const PetscBool appends =
      (PetscBool)(last + (last - first) <= CycleEnd(space) || CycleEnd(space) >= space->problem->eps->n);

  PetscFunctionBegin;
  for (PetscInt j = first; j < last; j++) {
    PetscCall(MultiplyAndProject(space, j));
    if (first == space->locked) steps->thetas[j - first] = PetscRealPart(H(j, j));
    if (!appends) continue;
    PetscCall(FormResidual(space, j, steps->thetas[j - first], /*norm_Bv=*/NULL));
    PetscCall(AppendPreconditioned(space));
  }
  SpaceSetExtent(space, last, space->count - last);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Subtracts B X X^H A V_j from the residual in work[0], where X holds the locked vectors. No step can reduce
   that part of the residual, since all steps are B-orthogonal to X. This overwrites column `count`, and does
   nothing if column j is itself locked. */
static PetscErrorCode RemoveLockedPart(Space *space, PetscInt j)
{
  Basis *basis = space->basis;
  Mat B = space->problem->B;
  Vec part;

  PetscFunctionBegin;
  if (!space->locked || j < space->locked) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ClearMix(basis, space->count, /*outputs=*/1));
  PetscCall(PetscArraycpy(&MIX(0, space->count), &H(0, j), space->locked));
  PetscCall(Combine(basis, /*first=*/0, space->count + 1, space->count, /*outputs=*/1));
  PetscCall(BVGetColumn(basis->V, space->count, &part));
  if (B) PetscCall(MatMult(B, part, basis->work[1]));
  PetscCall(VecAXPY(basis->work[0], -1.0, B ? basis->work[1] : part));
  PetscCall(BVRestoreColumn(basis->V, space->count, &part));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Records the Rayleigh quotient theta and the residual norm |A x - theta B x|/|B x| of x = V_j, and leaves
   the residual vector in work[0]. The division by |B x| makes the meaning of a tolerance independent of the
   scale of B. The residual of an unlocked x omits its part along the locked vectors. This also raises
   space->norm. */
static PetscErrorCode MeasureRitzVector(Steps *steps, Ritz *ritz, PetscInt j)
{
  Space *space = steps->space;
  PetscReal residual, norm_A;
  PetscReal norm_x = 1.0, norm_Bx = 1.0; /* their values if there is no B */
  Vec x;

  PetscFunctionBegin;
  PetscCall(MultiplyAndProject(space, j));
  PetscCall(FormResidual(space, j, PetscRealPart(H(j, j)), &norm_Bx));
  PetscCall(RemoveLockedPart(space, j));
  PetscCall(VecNorm(space->basis->work[0], NORM_2, &residual));
  RitzRecordProduct(ritz, j, &H(0, j), j + 1, residual / norm_Bx);

  /* The rounding error of that residual scales with |A| |x|/|B x|. H cannot show this norm, because
     preconditioned vectors are smooth. */
  PetscCall(BVGetColumn(space->basis->V, j, &x));
  if (space->problem->B) PetscCall(VecNorm(x, NORM_2, &norm_x));
  PetscCall(BVRestoreColumn(space->basis->V, j, &x));
  PetscCall(PencilNormOfA(space->pencil, &norm_A));
  SpaceRaiseNorm(space, norm_A * norm_x / norm_Bx);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Appends the preconditioned residual that MeasureRitzVector() has left for column j. The steps that follow
   from the new column use the Ritz value of column j as their theta. */
static PetscErrorCode AppendResidual(Steps *steps, PetscInt j)
{
  Space *space = steps->space;

  PetscFunctionBegin;
  steps->thetas[space->count - space->size] = PetscRealPart(H(j, j));
  PetscCall(AppendPreconditioned(space));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const StepsKind PreconditionedSteps = {
    .advance = PreconditionedStep, .measure = MeasureRitzVector, .append_residual = AppendResidual};
