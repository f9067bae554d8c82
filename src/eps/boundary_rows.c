/* This file warns of eigenvalues that come from fixed boundary rows. Finite element frameworks keep such a
   row i in the matrices with only its diagonal entry. That adds the eigenvalue a_ii / b_ii, which is no
   mode of the model. The test compares the returned eigenvalues with that ratio for every decoupled row,
   which is a row with no entry off the diagonal in A or in B. */
#include "linalg/dense.h"
#include "eps/plugin.h"

/* The diagonal entry that frameworks put on a boundary row. In a problem with no B, only rows with this
   entry count. A pure state of a spin chain or an isolated node of a graph is a decoupled row too, and its
   eigenvalue is wanted. */
#define BOUNDARY_DIAGONAL 1.0

/* Whether MatGetRow() gives whole rows of M, which holds for the AIJ and BAIJ formats. NULL stands for the
   identity. */
static PetscErrorCode GivesWholeRows(Mat M, PetscBool *has)
{
  PetscFunctionBegin;
  *has = PETSC_TRUE;
  if (M)
    PetscCall(
        PetscObjectBaseTypeCompareAny((PetscObject)M, has, MATSEQAIJ, MATMPIAIJ, MATSEQBAIJ, MATMPIBAIJ, ""));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Finds whether a row is coupled, that is, has a nonzero entry off the diagonal. If it is not, *diagonal
   is its diagonal entry. */
static PetscErrorCode ReadRow(Mat M, PetscInt row, PetscBool *coupled, PetscScalar *diagonal)
{
  const PetscScalar *entries;
  const PetscInt *columns;
  PetscInt count;

  PetscFunctionBegin;
  *coupled = PETSC_FALSE;
  *diagonal = 0.0;
  PetscCall(MatGetRow(M, row, &count, &columns, &entries));
  for (PetscInt k = 0; k < count && !*coupled; k++) {
    if (columns[k] == row) *diagonal = entries[k];
    else *coupled = (PetscBool)(entries[k] != 0.0);
  }
  PetscCall(MatRestoreRow(M, row, &count, &columns, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether eigenvalue j equals `value`, to the solve's relative tolerance or to half of the digits. */
static PetscBool EigenvalueEquals(EPS eps, PetscInt j, PetscScalar value)
{
  const PetscReal tolerance = PetscMax(eps->tol, PETSC_SQRT_MACHINE_EPSILON);

  return (PetscBool)(PetscAbsComplex(JoinParts(eps->eigr[j], eps->eigi[j]) - value) <=
                     tolerance * PetscAbsScalar(value));
}

/* Sets matches[j] if eigenvalue j is that of a decoupled row on this rank, and *has_coupled_row if any row on
   this rank is coupled. With no B, only rows with BOUNDARY_DIAGONAL can match. The flags must be zero on
   entry, and are ints so that MPI can reduce them. */
static PetscErrorCode MatchLocalRows(const Problem *problem, int matches[], int *has_coupled_row)
{
  EPS eps = problem->eps;
  PetscScalar last_value = PETSC_MAX_REAL; /* boundary rows mostly repeat one value */
  PetscInt first, end;

  PetscFunctionBegin;
  PetscCall(MatGetOwnershipRange(problem->A, &first, &end));
  for (PetscInt row = first; row < end; row++) {
    PetscScalar a, b = 1.0;
    PetscBool coupled;

    PetscCall(ReadRow(problem->A, row, &coupled, &a));
    if (!coupled && problem->B) PetscCall(ReadRow(problem->B, row, &coupled, &b));
    if (coupled) {
      *has_coupled_row = 1;
      continue;
    }
    if (!problem->B && a != BOUNDARY_DIAGONAL) continue;
    if (b == 0.0 || a / b == last_value) continue;
    last_value = a / b;
    for (PetscInt j = 0; j < eps->nconv; j++)
      if (EigenvalueEquals(eps, j, last_value)) matches[j] = 1;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Counts the returned eigenvalues that belong to decoupled rows on any rank, and gives one of them as an
   example. The count is 0 if all rows are decoupled, since a diagonal problem has no boundary. */
static PetscErrorCode CountBoundaryValues(const Problem *problem, PetscInt *count, PetscScalar *example)
{
  EPS eps = problem->eps;
  PetscMPIInt length;
  int *flags; /* one for each eigenvalue, and then has_coupled_row */

  PetscFunctionBegin;
  PetscCall(PetscMPIIntCast(eps->nconv + 1, &length));
  PetscCall(PetscCalloc1(length, &flags));
  int *has_coupled_row = &flags[eps->nconv];

  PetscCall(MatchLocalRows(problem, flags, has_coupled_row));
  PetscCallMPI(
      MPI_Allreduce(MPI_IN_PLACE, flags, length, MPI_INT, MPI_MAX, PetscObjectComm((PetscObject)eps)));
  *count = 0;
  for (PetscInt j = 0; j < eps->nconv && *has_coupled_row; j++) {
    if (!flags[j]) continue;
    (*count)++;
    *example = eps->eigr[j];
  }
  PetscCall(PetscFree(flags));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NotifyOfBoundaryRows(EPS eps)
{
  const Plugin *plugin = PluginOf(eps);
  const Problem *problem = &plugin->problem;
  PetscBool is_possible = PETSC_FALSE, A_has_rows, B_has_rows;
  PetscScalar example = 0.0;
  PetscInt count = 0;
  char text[400];

  PetscFunctionBegin;
  if (plugin->options.quiet || plugin->has_printed[NOTICE_BOUNDARY_ROWS]) PetscFunctionReturn(PETSC_SUCCESS);
  /* With no B, the pass over the rows is needed only if a returned value equals BOUNDARY_DIAGONAL. */
  for (PetscInt j = 0; j < eps->nconv; j++)
    if (problem->B || EigenvalueEquals(eps, j, BOUNDARY_DIAGONAL)) is_possible = PETSC_TRUE;
  PetscCall(GivesWholeRows(problem->A, &A_has_rows));
  PetscCall(GivesWholeRows(problem->B, &B_has_rows));
  if (is_possible && A_has_rows && B_has_rows) PetscCall(CountBoundaryValues(problem, &count, &example));
  if (!count) PetscFunctionReturn(PETSC_SUCCESS);
  snprintf(text, sizeof(text),
           "rows with only a diagonal entry, such as fixed boundary rows, account for %" PetscInt_FMT
           " of the %" PetscInt_FMT " returned values, among them %g: %s",
           count, eps->nconv, (double)PetscRealPart(example),
           problem->B ? "give those rows 0 on the diagonal of B and 1 on that of A, or remove them"
                      : "remove those rows, or give them a diagonal entry far from the wanted values");
  PetscCall(Notify(eps, NOTICE_BOUNDARY_ROWS, text));
  PetscFunctionReturn(PETSC_SUCCESS);
}
