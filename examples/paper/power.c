/* The power method, and Nigam and Pollock's augmented power method. The latter's formulas are as recalled,
   and have not been checked against their paper. With gamma = 0 they are the power method:

     x_k = u_k/|u_k|,  v_(k+1) = A x_k,  p_k = (v_(k+1) - u_k, x_k)
     gamma_k = -sqrt(|d_k|^2 + p_k^2) / sqrt(|d_(k-1)|^2 + (eta p_(k-1))^2)
     u_(k+1) = (1 - gamma_k) v_(k+1) + gamma_k v_k,  z = (1 - gamma_k) x_k + gamma_k x_(k-1)
     lambda_k = (u_(k+1), z)/(z, z),  d_(k+1) = u_(k+1) - lambda_k z

   Since u_(k+1) = A z, the residual of the unit vector is |d_(k+1)|/|z|. */
#include "baselines.h"

#define ETA 40.0
enum { PLAIN_STEPS = 2 };

typedef struct {
  Vec x, v;    /* x_k and v_(k+1) */
  PetscReal p; /* |p_k| */
  PetscReal d; /* |d_(k+1)| */
} Step;

static PetscErrorCode Multiply(Mat A, Vec u, Step *step)
{
  PetscScalar quotient;
  PetscReal length;

  PetscFunctionBeginUser;
  PetscCall(VecCopy(u, step->x));
  PetscCall(VecNormalize(step->x, &length));
  PetscCall(MatMult(A, step->x, step->v));
  PetscCall(VecDot(step->v, step->x, &quotient));
  step->p = PetscAbsScalar(quotient - length);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PowerMethod(Mat A, PetscBool augmented, PetscInt most_products, PetscReal tolerance)
{
  PetscReal residual = PETSC_MAX_REAL;
  Step steps[2] = {0};
  Vec u, z;

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(A, &u, &z));
  for (int i = 0; i < 2; i++) PetscCall(MatCreateVecs(A, &steps[i].x, &steps[i].v));
  PetscCall(VecSet(u, 1.0));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "products,value,residual\n"));
  for (PetscInt k = 0; k < most_products && residual >= tolerance; k++) {
    Step *now = &steps[k % 2]; /* its d is still |d_(k-1)| */
    const Step *last = &steps[1 - k % 2];
    PetscReal gamma = 0.0, square;
    PetscScalar lambda;

    PetscCall(Multiply(A, u, now));
    if (augmented && k >= PLAIN_STEPS) gamma = -SlepcAbs(last->d, now->p) / SlepcAbs(now->d, ETA * last->p);
    PetscCall(VecAXPBYPCZ(u, 1 - gamma, gamma, 0.0, now->v, last->v));
    PetscCall(VecAXPBYPCZ(z, 1 - gamma, gamma, 0.0, now->x, last->x));
    PetscCall(VecDotNorm2(u, z, &lambda, &square));
    lambda /= square;
    PetscCall(VecAYPX(z, -lambda, u));
    PetscCall(VecNorm(z, NORM_2, &now->d));
    residual = now->d / PetscSqrtReal(square);
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%" PetscInt_FMT ",%.15e,%.6e\n", k + 1,
                          (double)PetscRealPart(lambda), (double)residual));
  }
  for (int i = 0; i < 2; i++) {
    PetscCall(VecDestroy(&steps[i].x));
    PetscCall(VecDestroy(&steps[i].v));
  }
  PetscCall(VecDestroy(&u));
  PetscCall(VecDestroy(&z));
  PetscFunctionReturn(PETSC_SUCCESS);
}
