/* Generated matrices, all with eigenvalues in closed form:

     A1[:N]                          diag(N, -(N-1), N-2, ...), the paper's for N = 1000
     laplacian:NX[xNY[xNZ]]          the Kronecker sum of tridiag(-1, 2, -1)
     convection:NX[xNY[xNZ]][:P]     the same of tridiag(-1 - p, 2, -1 + p), with p = P, P/2 and P/4

   Each direction adds 2 - 2 sqrt(1 - p^2) cos(i pi/(N + 1)) to an eigenvalue. P defaults to 1/NX, which
   refines one continuous problem and keeps its eigenvalues well conditioned. */
#include "matrices.h"

enum { DIMENSIONS = 3 };

typedef struct {
  int dimensions;
  PetscInt points[DIMENSIONS], rows;
  PetscReal peclet;
} Grid;

static PetscErrorCode ParseGrid(MPI_Comm comm, const char *name, PetscBool convection, Grid *grid)
{
  char *rest = strchr(name, ':'), reason[256];
  double points[DIMENSIONS], rows = 1, memory;

  PetscFunctionBeginUser;
  do {
    points[grid->dimensions] = (double)strtoll(rest + 1, &rest, 10);
    rows *= PetscMax(points[grid->dimensions], 0);
  } while (++grid->dimensions < DIMENSIONS && *rest == 'x');
  if (convection)
    grid->peclet =
        (PetscReal)(*rest == ':' && rest[1] ? strtod(rest + 1, &rest) : 1 / PetscMax(points[0], 2));
  PetscCheck(!*rest && rows >= 1, comm, PETSC_ERR_ARG_WRONG,
             "%s: expected positive sizes, as in laplacian:100x107 or convection:70x77:0.02", name);
  PetscCall(AvailableMemory(comm, &memory));
  PetscCheck(SizeIsFeasible(rows, rows * (2 * grid->dimensions + 1), memory, reason, sizeof(reason)), comm,
             PETSC_ERR_ARG_SIZ, "%s: %s", name, reason);
  for (int d = 0; d < grid->dimensions; d++) grid->points[d] = (PetscInt)points[d];
  grid->rows = (PetscInt)rows;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetStencilRow(Mat A, const Grid *grid, PetscInt row)
{
  PetscReal p = grid->peclet;
  PetscInt stride = 1;

  PetscFunctionBeginUser;
  PetscCall(MatSetValue(A, row, row, 2.0 * grid->dimensions, INSERT_VALUES));
  for (int d = 0; d < grid->dimensions; stride *= grid->points[d++], p /= 2) {
    const PetscInt position = row / stride % grid->points[d];

    if (position > 0) PetscCall(MatSetValue(A, row, row - stride, -1 - p, INSERT_VALUES));
    if (position < grid->points[d] - 1) PetscCall(MatSetValue(A, row, row + stride, -1 + p, INSERT_VALUES));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool Names(const char *name, const char *generator)
{
  return (PetscBool)(strncmp(name, generator, strlen(generator)) == 0);
}

PetscErrorCode GenerateMatrix(MPI_Comm comm, const char *name, Mat *A)
{
  Grid grid = {0};
  PetscInt first, last;

  PetscFunctionBeginUser;
  *A = NULL;
  if (strcmp(name, "A1") == 0) name = "A1:1000";
  const PetscBool diagonal = Names(name, "A1:"), convection = Names(name, "convection:");

  if (!diagonal && !convection && !Names(name, "laplacian:")) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ParseGrid(comm, name, convection, &grid));
  const PetscInt neighbours = diagonal ? 0 : 2 * grid.dimensions;

  PetscCall(MatCreateAIJ(comm, PETSC_DECIDE, PETSC_DECIDE, grid.rows, grid.rows, neighbours + 1, NULL,
                         neighbours, NULL, A));
  PetscCall(MatGetOwnershipRange(*A, &first, &last));
  for (PetscInt row = first; row < last; row++) {
    if (diagonal)
      PetscCall(
          MatSetValue(*A, row, row, (PetscReal)((row % 2 ? -1 : 1) * (grid.rows - row)), INSERT_VALUES));
    else PetscCall(SetStencilRow(*A, &grid, row));
  }
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
  if (!convection) PetscCall(MatSetOption(*A, MAT_HERMITIAN, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}
