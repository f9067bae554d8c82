#include "operator/scaling.h"

/* A pass halves the exponent of what is left to scale, so these do for a range of 1e60. A shell's product
   may be dear, and gets one pass, which does for penalties. With two probes a row seldom looks short. */
enum { PASSES = 8, PROBES = 2 };

typedef struct {
  const Problem *problem;
  Stream stream;
  Vec probe, product;
} Pass;

/* Adds to `lengths` those of the rows of weight diag(left) M diag(right), or of its transpose. NULL is I. */
static PetscErrorCode AddLengths(Pass *pass, Mat M, PetscReal weight, PetscBool transposed, Vec left,
                                 Vec right, Vec lengths)
{
  const PetscReal typical_entry = 0.25;

  PetscFunctionBegin;
  for (int probe = 0; probe < PROBES; probe++) {
    PetscCall(DrawVector(&pass->stream, pass->probe));
    if (right) PetscCall(VecPointwiseMult(pass->probe, pass->probe, right));
    if (M) PetscCall((transposed ? MatMultTranspose : MatMult)(M, pass->probe, pass->product));
    PetscCall(VecPointwiseMult(pass->product, M ? pass->product : pass->probe, left));
    PetscCall(VecAbs(pass->product));
    PetscCall(VecAXPY(lengths, weight / (PROBES * typical_entry), pass->product));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Turns lengths into the next factors. A row that is empty is taken to be as short as the shortest other. */
static PetscErrorCode NextFactors(Vec factors, Vec lengths)
{
  const PetscScalar *old;
  PetscReal largest = 0.0;
  PetscScalar *next;
  PetscInt rows;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(lengths, &rows));
  PetscCall(VecGetArrayRead(factors, &old));
  PetscCall(VecGetArray(lengths, &next));
  for (PetscInt i = 0; i < rows; i++) {
    if (next[i] != 0.0) next[i] = old[i] / PetscSqrtReal(PetscRealPart(next[i]));
    largest = PetscMax(largest, PetscRealPart(next[i]));
  }
  PetscCallMPI(
      MPI_Allreduce(MPI_IN_PLACE, &largest, 1, MPIU_REAL, MPIU_MAX, PetscObjectComm((PetscObject)lengths)));
  for (PetscInt i = 0; i < rows; i++)
    if (next[i] == 0.0) next[i] = largest > 0.0 ? largest : 1.0;
  PetscCall(VecRestoreArray(lengths, &next));
  PetscCall(VecRestoreArrayRead(factors, &old));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ScaleSide(Pass *pass, PetscReal modulus, PetscBool transposed, Vec own, Vec other,
                                Vec next)
{
  PetscFunctionBegin;
  PetscCall(VecZeroEntries(next));
  PetscCall(AddLengths(pass, pass->problem->A, 1.0, transposed, own, other, next));
  if (modulus > 0.0) PetscCall(AddLengths(pass, pass->problem->B, modulus, transposed, own, other, next));
  PetscCall(NextFactors(own, next));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Columns are scaled as the rows are where the pencil is Hermitian, or has no transpose. */
static PetscErrorCode HasOwnColumns(const Problem *problem, PetscBool *own)
{
  PetscFunctionBegin;
  *own = (PetscBool)(problem->stored && !problem->eps->ishermitian);
  if (*own) PetscCall(MatHasOperation(problem->A, MATOP_MULT_TRANSPOSE, own));
  if (*own && problem->B) PetscCall(MatHasOperation(problem->B, MATOP_MULT_TRANSPOSE, own));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RunPasses(Scaling *scaling, Pass *pass, PetscBool own_columns, int passes)
{
  Vec next_rows, next_columns = NULL;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(scaling->rows, &next_rows));
  if (own_columns) PetscCall(VecDuplicate(scaling->rows, &next_columns));
  PetscCall(VecSet(scaling->rows, 1.0));
  PetscCall(VecSet(scaling->columns, 1.0));
  for (int i = 0; i < passes; i++) {
    PetscCall(ScaleSide(pass, scaling->modulus, PETSC_FALSE, scaling->rows, scaling->columns, next_rows));
    if (own_columns) {
      PetscCall(ScaleSide(pass, scaling->modulus, PETSC_TRUE, scaling->columns, scaling->rows, next_columns));
      PetscCall(VecCopy(next_columns, scaling->columns));
    }
    PetscCall(VecCopy(next_rows, scaling->rows));
  }
  PetscCall(VecZeroEntries(next_rows));
  PetscCall(AddLengths(pass, pass->problem->B, 1.0, PETSC_FALSE, scaling->rows, scaling->columns, next_rows));
  PetscCall(VecNorm(next_rows, NORM_INFINITY, &scaling->mass));
  PetscCall(VecDestroy(&next_rows));
  PetscCall(VecDestroy(&next_columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Equilibrate(Scaling *scaling, const Problem *problem, PetscReal modulus, PetscBool thorough)
{
  Pass pass = {.problem = problem};
  PetscBool own_columns;

  PetscFunctionBegin;
  if (scaling->rows && (modulus > 0.0 || scaling->modulus == 0.0) &&
      PetscAbsReal(modulus - scaling->modulus) <=
          PetscMax(1 / scaling->mass, PetscMin(modulus, scaling->modulus)))
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ScalingFree(scaling));
  PetscCall(HasOwnColumns(problem, &own_columns));
  PetscCall(MatCreateVecs(problem->A, &pass.probe, &pass.product));
  PetscCall(VecDuplicate(pass.probe, &scaling->rows));
  if (own_columns) PetscCall(VecDuplicate(pass.probe, &scaling->columns));
  else PetscCall(PetscObjectReference((PetscObject)(scaling->columns = scaling->rows)));
  scaling->modulus = modulus;
  PetscCall(RunPasses(scaling, &pass, own_columns, thorough && problem->stored ? PASSES : 1));
  PetscCall(VecDestroy(&pass.probe));
  PetscCall(VecDestroy(&pass.product));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EquilibrateRows(Scaling *scaling, const Problem *problem, PetscReal modulus, Vec columns)
{
  Pass pass = {.problem = problem};
  Vec next;

  PetscFunctionBegin;
  PetscCall(ScalingFree(scaling));
  PetscCall(MatCreateVecs(problem->A, &pass.probe, &pass.product));
  PetscCall(VecDuplicate(pass.probe, &next));
  PetscCall(VecDuplicate(pass.probe, &scaling->rows));
  PetscCall(VecSet(scaling->rows, 1.0));
  PetscCall(PetscObjectReference((PetscObject)columns));
  scaling->columns = columns;
  /* With the columns fixed, the first pass can go the whole way. The second evens out its noise. */
  PetscCall(ScaleSide(&pass, modulus, PETSC_FALSE, scaling->rows, columns, next));
  PetscCall(VecPointwiseMult(scaling->rows, next, next));
  PetscCall(ScaleSide(&pass, modulus, PETSC_FALSE, scaling->rows, columns, next));
  PetscCall(VecCopy(next, scaling->rows));
  PetscCall(VecDestroy(&next));
  PetscCall(VecDestroy(&pass.probe));
  PetscCall(VecDestroy(&pass.product));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Osborne's iteration makes each row of U^-1 A U as long as its column. All unknowns move at once here, so
   each goes half of the way. One with an empty row or column stays. */
static PetscErrorCode BalanceOnce(Pass *pass, Vec units, Vec inverse, Vec lengths[2])
{
  const PetscScalar *rows, *columns;
  PetscScalar *unit;
  PetscInt count;

  PetscFunctionBegin;
  PetscCall(VecCopy(units, inverse));
  PetscCall(VecReciprocal(inverse));
  for (int i = 0; i < 2; i++) PetscCall(VecZeroEntries(lengths[i]));
  PetscCall(AddLengths(pass, pass->problem->A, 1.0, PETSC_FALSE, inverse, units, lengths[0]));
  PetscCall(AddLengths(pass, pass->problem->A, 1.0, PETSC_TRUE, units, inverse, lengths[1]));
  PetscCall(VecGetLocalSize(units, &count));
  PetscCall(VecGetArrayRead(lengths[0], &rows));
  PetscCall(VecGetArrayRead(lengths[1], &columns));
  PetscCall(VecGetArray(units, &unit));
  for (PetscInt i = 0; i < count; i++)
    if (rows[i] != 0.0 && columns[i] != 0.0)
      unit[i] *= PetscPowReal(PetscRealPart(rows[i]) / PetscRealPart(columns[i]), 0.25);
  PetscCall(VecRestoreArray(units, &unit));
  PetscCall(VecRestoreArrayRead(lengths[1], &columns));
  PetscCall(VecRestoreArrayRead(lengths[0], &rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Balance(const Problem *problem, Vec *units)
{
  Pass pass = {.problem = problem};
  Vec *work;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(problem->A, units, NULL));
  PetscCall(VecSet(*units, 1.0));
  PetscCall(VecDuplicateVecs(*units, 5, &work));
  pass.probe = work[0];
  pass.product = work[1];
  for (int i = 0; i < 2 * PASSES; i++) PetscCall(BalanceOnce(&pass, *units, work[2], work + 3));
  PetscCall(VecDestroyVecs(5, &work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ScalingShare(const Scaling *scaling, Scaling *copy)
{
  PetscFunctionBegin;
  PetscCall(ScalingFree(copy));
  PetscCall(PetscObjectReference((PetscObject)scaling->rows));
  PetscCall(PetscObjectReference((PetscObject)scaling->columns));
  *copy = *scaling;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ScalingFree(Scaling *scaling)
{
  PetscFunctionBegin;
  PetscCall(VecDestroy(&scaling->rows));
  PetscCall(VecDestroy(&scaling->columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}
