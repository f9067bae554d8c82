/* Products with the transformed operator: their count, their scale and the accuracy of inner solves. */
#include "solver.h"

PetscErrorCode CheckFinite(Solver *s, PetscScalar value, const char *what)
{
  PetscFunctionBegin;
  PetscCheck(!PetscIsInfOrNanScalar(value), PetscObjectComm((PetscObject)s->eps), PETSC_ERR_FP,
             "%s gave NaN or Inf: check the entries of the matrices and any shell operation", what);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PrepareOperator(Solver *s)
{
  PetscBool direct = PETSC_TRUE;
  Mat solved = NULL;
  KSP ksp = NULL;

  PetscFunctionBegin;
  s->products = 0;
  s->scale = 0.0;
  s->inner_rtol = 0.0;
  PetscCall(STGetShift(s->eps->st, &s->problem.shift));
  if (s->problem.preconditioned) {
    s->problem.shift = 0.0;
  } else if (!s->problem.shifted || s->eps->isgeneralized) {
    PetscBool has_matrix;

    PetscCall(STGetKSP(s->eps->st, &ksp));
    PetscCall(KSPGetOperatorsSet(ksp, &has_matrix, NULL));
    if (has_matrix) PetscCall(KSPGetOperators(ksp, &solved, NULL));
  }
  if (solved) PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPPREONLY, &direct));
  if (!direct) PetscCall(KSPGetTolerances(ksp, &s->inner_rtol, NULL, NULL, NULL));
  s->user_inner_rtol = s->inner_rtol;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetInnerTolerance(Solver *s, PetscReal rtol)
{
  PetscReal absolute, divergence;
  PetscInt iterations;
  KSP ksp;

  PetscFunctionBegin;
  if (rtol == s->inner_rtol) PetscFunctionReturn(PETSC_SUCCESS);
  s->inner_rtol = rtol;
  PetscCall(STGetKSP(s->eps->st, &ksp));
  PetscCall(KSPGetTolerances(ksp, NULL, &absolute, &divergence, &iterations));
  PetscCall(KSPSetTolerances(ksp, rtol, absolute, divergence, iterations));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An iterative solve inside Op limits the residual that can be reached, so a pair that fails its
   confirmation asks for more accurate solves, until the end of EPSSolve(). */
PetscErrorCode TightenInnerSolve(Solver *s)
{
  const PetscReal tighter = PetscMax(PetscMin(s->inner_rtol, s->eps->tol) / 30, 50 * PETSC_MACHINE_EPSILON);

  PetscFunctionBegin;
  if (tighter >= s->inner_rtol) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscInfo(s->eps, "Tightening the inner solves to %g\n", (double)tighter));
  PetscCall(SetInnerTolerance(s, tighter));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RestoreOperator(Solver *s)
{
  PetscFunctionBegin;
  PetscCall(SetInnerTolerance(s, s->user_inner_rtol));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From an eigenvalue theta of Op to lambda. SLEPc's Cayley transformation gets a conjugate pair wrong in real
   arithmetic (3.18 to 3.26), so lambda = sigma + (sigma + nu)/(theta - 1) is worked out here. */
PetscErrorCode BackTransform(const Solver *s, PetscScalar *re, PetscScalar *im)
{
  PetscScalar antishift;

  PetscFunctionBegin;
  if (s->problem.cayley && *im != 0.0) {
    const PetscReal distance = SlepcAbsEigenvalue(*re - 1, *im);

    PetscCall(STCayleyGetAntishift(s->eps->st, &antishift));
    const PetscScalar factor = (s->problem.shift + antishift) / distance / distance;

    *re = s->problem.shift + factor * (*re - 1);
    *im *= -factor;
  } else {
    PetscCall(STBackTransform(s->eps->st, 1, re, im));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* V_to = Op V_from */
PetscErrorCode ApplyTransform(Solver *s, PetscInt from, PetscInt to)
{
  Vec x, y;

  PetscFunctionBegin;
  PetscCall(BVGetColumn(s->eps->V, from, &x));
  PetscCall(BVGetColumn(s->eps->V, to, &y));
  PetscCall(STApply(s->eps->st, x, y));
  PetscCall(BVRestoreColumn(s->eps->V, to, &y));
  PetscCall(BVRestoreColumn(s->eps->V, from, &x));
  s->products++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Multiplies a new product by ProductScale(). The first nonzero product fixes the scale, which is 1 unless
   the squares in a dot product could leave the range of the floating-point type. */
PetscErrorCode ScaleProduct(Solver *s, PetscInt j)
{
  PetscFunctionBegin;
  if (s->scale == 0.0) {
    const PetscReal safe = PetscPowReal(PETSC_MAX_REAL, 0.125);
    PetscReal largest;
    Vec v;

    PetscCall(BVGetColumn(s->eps->V, j, &v));
    PetscCall(VecNorm(v, NORM_INFINITY, &largest));
    PetscCall(BVRestoreColumn(s->eps->V, j, &v));
    if (largest >= 1 / safe && largest <= safe) s->scale = 1.0;
    else if (PetscIsNormalReal(largest))
      s->scale = PetscPowReal(2.0, -PetscFloorReal(PetscLog2Real(largest)));
  }
  if (ProductScale(s) != 1.0) PetscCall(BVScaleColumn(s->eps->V, j, s->scale));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* V_to = ProductScale() Op V_from */
PetscErrorCode ApplyOperator(Solver *s, PetscInt from, PetscInt to)
{
  PetscFunctionBegin;
  PetscCall(ApplyTransform(s, from, to));
  PetscCall(ScaleProduct(s, to));
  PetscFunctionReturn(PETSC_SUCCESS);
}
