/* PageRank: the dominant eigenvector of G = d P + (1 - d)/n 1 1^T, where P follows a link at random.
   Page i links to pages i/2, 3i + 1 and i^2, modulo n. */
#include <slepceps.h>

#define DAMPING 0.85
enum { PAGES = 1000, LINKS = 3 };

static PetscErrorCode ApplyGoogleMatrix(Mat G, Vec x, Vec y)
{
  PetscScalar total;
  Mat damped;

  PetscFunctionBeginUser;
  PetscCall(MatShellGetContext(G, &damped));
  PetscCall(MatMultTranspose(damped, x, y));
  PetscCall(VecSum(x, &total));
  PetscCall(VecShift(y, (1 - DAMPING) / PAGES * total));
  PetscFunctionReturn(0);
}

int main(int argc, char **argv)
{
  PetscInt first, last, best;
  PetscScalar total;
  PetscReal score;
  Mat damped, G;
  EPS eps;
  Vec x;

  PetscCall(SlepcInitialize(&argc, &argv, NULL, NULL));
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, PAGES, PAGES, LINKS, NULL, LINKS, NULL,
                         &damped));
  PetscCall(MatGetOwnershipRange(damped, &first, &last));
  for (PetscInt i = first; i < last; i++) {
    const PetscInt links[LINKS] = {i / 2, (3 * i + 1) % PAGES, i * i % PAGES};

    for (int k = 0; k < LINKS; k++) PetscCall(MatSetValue(damped, i, links[k], DAMPING / LINKS, ADD_VALUES));
  }
  PetscCall(MatAssemblyBegin(damped, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(damped, MAT_FINAL_ASSEMBLY));
  PetscCall(MatCreateShell(PETSC_COMM_WORLD, last - first, last - first, PAGES, PAGES, damped, &G));
  PetscCall(MatShellSetOperation(G, MATOP_MULT, (void (*)(void))ApplyGoogleMatrix));

  PetscCall(EPSCreate(PETSC_COMM_WORLD, &eps));
  PetscCall(EPSSetOperators(eps, G, NULL));
  PetscCall(EPSSetProblemType(eps, EPS_NHEP));
  PetscCall(EPSSetFromOptions(eps));
  PetscCall(EPSSolve(eps));

  PetscCall(MatCreateVecs(damped, &x, NULL));
  PetscCall(EPSGetEigenvector(eps, 0, x, NULL));
  PetscCall(VecSum(x, &total));
  PetscCall(VecScale(x, 1 / total));
  PetscCall(VecMax(x, &best, &score));
  PetscCall(
      PetscPrintf(PETSC_COMM_WORLD, "page %" PetscInt_FMT " leads, with rank %.12g\n", best, (double)score));
  PetscCall(VecDestroy(&x));
  PetscCall(EPSDestroy(&eps));
  PetscCall(MatDestroy(&G));
  PetscCall(MatDestroy(&damped));
  PetscCall(SlepcFinalize());
  return 0;
}
