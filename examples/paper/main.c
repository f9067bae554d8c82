/* paper-baselines bases | power MATRIX | augmented MATRIX [-products N] [-tolerance T] */
#include "baselines.h"

int main(int argc, char **argv)
{
  PetscReal tolerance = 1e-7;
  PetscInt products = 1000;
  Mat A;

  PetscCall(SlepcInitialize(&argc, &argv, NULL, NULL));
  PetscCall(EPSKStepExInitializePackage());
  const char *experiment = argc > 1 ? argv[1] : "";
  const PetscBool augmented = (PetscBool)(strcmp(experiment, "augmented") == 0);

  if (strcmp(experiment, "bases") == 0) {
    PetscCall(CompareBases());
  } else {
    PetscCheck(argc > 2 && (augmented || strcmp(experiment, "power") == 0), PETSC_COMM_WORLD,
               PETSC_ERR_ARG_WRONG, "Expected 'bases', 'power MATRIX' or 'augmented MATRIX'");
    PetscCall(PetscOptionsGetInt(NULL, NULL, "-products", &products, NULL));
    PetscCall(PetscOptionsGetReal(NULL, NULL, "-tolerance", &tolerance, NULL));
    PetscCall(LoadMatrix(PETSC_COMM_WORLD, argv[2], &A));
    PetscCall(PowerMethod(A, augmented, products, tolerance));
    PetscCall(MatDestroy(&A));
  }
  PetscCall(SlepcFinalize());
  return 0;
}
