/* The C interface: the paper's method, with a rule of one's own for gamma, on the paper's matrix A1. */
#include <kstepex.h>

/* The first cycles say little about the second eigenvalue, so begin gently. */
static PetscErrorCode RampedGamma(EPS eps, PetscInt j, const PetscScalar real[], const PetscScalar imag[],
                                  PetscReal *gamma, void *ctx)
{
  *gamma = -0.75 * (PetscReal)j / (PetscReal)(j + 2);
  return 0;
}

int main(int argc, char **argv)
{
  const PetscInt n = 1000;
  PetscInt first, last, cycles;
  PetscScalar value;
  EPS eps;
  Mat A;

  PetscCall(SlepcInitialize(&argc, &argv, NULL, NULL));
  PetscCall(EPSKStepExInitializePackage());
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, n, n, 1, NULL, 0, NULL, &A));
  PetscCall(MatGetOwnershipRange(A, &first, &last));
  for (PetscInt i = first; i < last; i++)
    PetscCall(MatSetValue(A, i, i, i % 2 ? i - n : n - i, INSERT_VALUES));
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));

  PetscCall(EPSCreate(PETSC_COMM_WORLD, &eps));
  PetscCall(EPSSetOperators(eps, A, NULL));
  PetscCall(EPSSetProblemType(eps, EPS_HEP));
  PetscCall(EPSSetType(eps, EPSKSTEPEX));
  PetscCall(EPSKStepExSetGammaFunction(eps, RampedGamma, NULL));
  PetscCall(EPSKStepExSetVerify(eps, PETSC_TRUE)); /* the paper's rules can lose an end of the spectrum */
  PetscCall(EPSSetFromOptions(eps));
  PetscCall(EPSSolve(eps));

  PetscCall(EPSGetEigenvalue(eps, 0, &value, NULL));
  PetscCall(EPSGetIterationNumber(eps, &cycles));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%.12g in %" PetscInt_FMT " cycles\n", (double)PetscRealPart(value),
                        cycles));
  PetscCall(EPSDestroy(&eps));
  PetscCall(MatDestroy(&A));
  PetscCall(SlepcFinalize());
  return 0;
}
