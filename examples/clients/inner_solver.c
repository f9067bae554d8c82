/* SLEPc's SVD and PEP around an inner EPS, which -svd_cross_eps_type and -pep_linear_eps_type choose.
   D is the difference matrix of a chain of unit masses and springs, and K = D^T D its stiffness. */
#include <slepcpep.h>
#include <slepcsvd.h>

enum { MASSES = 100 };

static PetscErrorCode LargestSingularValue(Mat D)
{
  PetscReal sigma;
  SVD svd;

  PetscFunctionBeginUser;
  PetscCall(SVDCreate(PETSC_COMM_WORLD, &svd));
  PetscCall(SVDSetOperators(svd, D, NULL));
  PetscCall(SVDSetType(svd, SVDCROSS));
  PetscCall(SVDSetFromOptions(svd));
  PetscCall(SVDSolve(svd));
  PetscCall(SVDGetSingularTriplet(svd, 0, &sigma, NULL, NULL));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "singular value %.12g\n", (double)sigma));
  PetscCall(SVDDestroy(&svd));
  PetscFunctionReturn(0);
}

/* (K + lambda K/10 + lambda^2 I) x = 0 */
static PetscErrorCode FastestDampedMode(Mat D)
{
  PetscScalar re, im;
  Mat terms[3];
  PEP pep;

  PetscFunctionBeginUser;
  PetscCall(MatTransposeMatMult(D, D, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &terms[0]));
  PetscCall(MatDuplicate(terms[0], MAT_COPY_VALUES, &terms[1]));
  PetscCall(MatScale(terms[1], 0.1));
  PetscCall(MatDuplicate(terms[0], MAT_DO_NOT_COPY_VALUES, &terms[2]));
  PetscCall(MatShift(terms[2], 1.0));
  PetscCall(PEPCreate(PETSC_COMM_WORLD, &pep));
  PetscCall(PEPSetOperators(pep, 3, terms));
  PetscCall(PEPSetType(pep, PEPLINEAR));
  /* SLEPc allows the implicit form to Krylov-Schur alone. */
  PetscCall(PEPLinearSetExplicitMatrix(pep, PETSC_TRUE));
  PetscCall(PEPSetFromOptions(pep));
  PetscCall(PEPSolve(pep));
  PetscCall(PEPGetEigenpair(pep, 0, &re, &im, NULL, NULL));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "decay rate %.12g, frequency %.12g\n", (double)-PetscRealPart(re),
                        (double)PetscAbsReal(PetscImaginaryPart(re) + PetscRealPart(im))));
  PetscCall(PEPDestroy(&pep));
  for (int i = 0; i < 3; i++) PetscCall(MatDestroy(&terms[i]));
  PetscFunctionReturn(0);
}

int main(int argc, char **argv)
{
  PetscInt first, last;
  Mat D;

  PetscCall(SlepcInitialize(&argc, &argv, NULL, NULL));
  PetscCall(
      MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, MASSES + 1, MASSES, 2, NULL, 2, NULL, &D));
  PetscCall(MatGetOwnershipRange(D, &first, &last));
  for (PetscInt spring = first; spring < last; spring++) {
    if (spring > 0) PetscCall(MatSetValue(D, spring, spring - 1, -1.0, INSERT_VALUES));
    if (spring < MASSES) PetscCall(MatSetValue(D, spring, spring, 1.0, INSERT_VALUES));
  }
  PetscCall(MatAssemblyBegin(D, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(D, MAT_FINAL_ASSEMBLY));
  PetscCall(LargestSingularValue(D));
  PetscCall(FastestDampedMode(D));
  PetscCall(MatDestroy(&D));
  PetscCall(SlepcFinalize());
  return 0;
}
