/* The lowest angular frequencies of a string of unit length and wave speed, from K x = omega^2 M x with
   linear elements, by shift-and-invert. Like the other clients, it knows nothing of kstepex. */
#include <slepceps.h>

static PetscErrorCode Tridiagonal(PetscInt n, PetscReal middle, PetscReal beside, Mat *A)
{
  PetscInt first, last;

  PetscFunctionBeginUser;
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, n, n, 3, NULL, 2, NULL, A));
  PetscCall(MatGetOwnershipRange(*A, &first, &last));
  for (PetscInt i = first; i < last; i++)
    for (PetscInt j = PetscMax(i - 1, 0); j < PetscMin(i + 2, n); j++)
      PetscCall(MatSetValue(*A, i, j, i == j ? middle : beside, INSERT_VALUES));
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(0);
}

int main(int argc, char **argv)
{
  const PetscInt elements = 500, modes = 4;
  const PetscReal h = 1 / (PetscReal)elements;
  Mat K, M;
  EPS eps;
  ST st;

  PetscCall(SlepcInitialize(&argc, &argv, NULL, NULL));
  PetscCall(Tridiagonal(elements - 1, 2 / h, -1 / h, &K));
  PetscCall(Tridiagonal(elements - 1, 4 * h / 6, h / 6, &M));
  PetscCall(EPSCreate(PETSC_COMM_WORLD, &eps));
  PetscCall(EPSSetOperators(eps, K, M));
  PetscCall(EPSSetProblemType(eps, EPS_GHEP));
  PetscCall(EPSSetDimensions(eps, modes, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(EPSSetTarget(eps, 0.0));
  PetscCall(EPSGetST(eps, &st));
  PetscCall(STSetType(st, STSINVERT));
  PetscCall(EPSSetFromOptions(eps));
  PetscCall(EPSSolve(eps));

  for (PetscInt i = 0; i < modes; i++) {
    PetscScalar square;

    PetscCall(EPSGetEigenvalue(eps, i, &square, NULL));
    PetscCall(
        PetscPrintf(PETSC_COMM_WORLD, "frequency %.12g\n", (double)PetscSqrtReal(PetscRealPart(square))));
  }
  PetscCall(EPSDestroy(&eps));
  PetscCall(MatDestroy(&K));
  PetscCall(MatDestroy(&M));
  PetscCall(SlepcFinalize());
  return 0;
}
