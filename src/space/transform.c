#include "space/transform.h"

/* Each tightening of the inner solves gains this factor, down to what a Krylov solver can still reach. */
#define TIGHTENING 30
#define TIGHTEST_INNER_RTOL (50 * PETSC_MACHINE_EPSILON)

PetscErrorCode TransformBegin(Transform *transform, const Problem *problem)
{
  PetscBool direct = PETSC_TRUE, has_matrix = PETSC_FALSE;
  KSP ksp = NULL;

  PetscFunctionBegin;
  *transform = (Transform){.problem = problem};
  if (!problem->preconditioned && (!problem->shifted || problem->eps->isgeneralized)) {
    PetscCall(STGetKSP(problem->eps->st, &ksp));
    PetscCall(KSPGetOperatorsSet(ksp, &has_matrix, NULL));
  }
  if (has_matrix) PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPPREONLY, &direct));
  if (!direct) PetscCall(KSPGetTolerances(ksp, &transform->inner_rtol, NULL, NULL, NULL));
  transform->user_inner_rtol = transform->inner_rtol;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetInnerTolerance(Transform *transform, PetscReal rtol)
{
  PetscReal absolute, divergence;
  PetscInt iterations;
  KSP ksp;

  PetscFunctionBegin;
  if (rtol == transform->inner_rtol) PetscFunctionReturn(PETSC_SUCCESS);
  transform->inner_rtol = rtol;
  PetscCall(STGetKSP(transform->problem->eps->st, &ksp));
  PetscCall(KSPGetTolerances(ksp, NULL, &absolute, &divergence, &iterations));
  PetscCall(KSPSetTolerances(ksp, rtol, absolute, divergence, iterations));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TightenInnerSolve(Transform *transform)
{
  EPS eps = transform->problem->eps;
  const PetscReal tighter =
      PetscMax(PetscMin(transform->inner_rtol, eps->tol) / TIGHTENING, TIGHTEST_INNER_RTOL);

  PetscFunctionBegin;
  if (tighter >= transform->inner_rtol) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscInfo(eps, "Tightening the inner solves to %g\n", (double)tighter));
  PetscCall(SetInnerTolerance(transform, tighter));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TransformEnd(Transform *transform)
{
  PetscFunctionBegin;
  PetscCall(SetInnerTolerance(transform, transform->user_inner_rtol));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* SLEPc's Cayley transformation gets a conjugate pair wrong in real arithmetic (3.18 to 3.26), so
   lambda = sigma + (sigma + nu)/(theta - 1) is worked out here. */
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
  PetscFunctionBegin;
  PetscCall(STApply(transform->problem->eps->st, x, y));
  transform->products++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TransformColumn(Transform *transform, Basis *basis, PetscInt from, PetscInt to)
{
  Vec x, y;

  PetscFunctionBegin;
  PetscCall(BVGetColumn(basis->V, from, &x));
  PetscCall(BVGetColumn(basis->V, to, &y));
  PetscCall(TransformVector(transform, x, y));
  PetscCall(BVRestoreColumn(basis->V, to, &y));
  PetscCall(BVRestoreColumn(basis->V, from, &x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TransformBlock(Transform *transform, Basis *basis, BV products, PetscInt from, PetscInt to,
                              PetscInt width)
{
  ST st = transform->problem->eps->st;
  Mat Op;

  PetscFunctionBegin;
  PetscCall(BVSetActiveColumns(basis->V, from, from + width));
  PetscCall(BVSetActiveColumns(products, 0, width));
  PetscCall(STGetOperator(st, &Op));
  PetscCall(BVMatMult(basis->V, Op, products));
  PetscCall(STRestoreOperator(st, &Op));
  PetscCall(BVSetActiveColumns(basis->V, to, to + width));
  PetscCall(BVCopy(products, basis->V));
  for (PetscInt j = to; j < to + width; j++) PetscCall(ScaleProduct(transform, basis, j));
  transform->products += width;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MultiplyByA(Transform *transform, Vec x, Vec y)
{
  Mat A;

  PetscFunctionBegin;
  PetscCall(STGetMatrix(transform->problem->eps->st, 0, &A));
  PetscCall(MatMult(A, x, y));
  transform->products++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ScaleProduct(Transform *transform, Basis *basis, PetscInt j)
{
  PetscFunctionBegin;
  if (transform->scale == 0.0) {
    const PetscReal safe = PetscPowReal(PETSC_MAX_REAL, 0.125);
    PetscReal largest;
    Vec v;

    PetscCall(BVGetColumn(basis->V, j, &v));
    PetscCall(VecNorm(v, NORM_INFINITY, &largest));
    PetscCall(BVRestoreColumn(basis->V, j, &v));
    if (largest >= 1 / safe && largest <= safe) transform->scale = 1.0;
    else if (PetscIsNormalReal(largest))
      transform->scale = PetscPowReal(2.0, -PetscFloorReal(PetscLog2Real(largest)));
  }
  if (ProductScale(transform) != 1.0) PetscCall(BVScaleColumn(basis->V, j, transform->scale));
  PetscFunctionReturn(PETSC_SUCCESS);
}
