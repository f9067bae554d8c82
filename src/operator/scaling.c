/* This file implements the scalings of scaling.h.

   A pass of Ruiz's iteration divides each row and each column by the square root of its length. A pass of
   Osborne's iteration multiplies column i by (length of row i/length of column i)^(1/2), and divides row i by
   the same. Neither reads an entry here: for a random vector z, |(M z)_i| estimates the length of row i. */
#include "operator/scaling.h"

/* Each pass of Ruiz's iteration halves the exponent of what is left to scale, so these do for entries that
   range over 1e60. A shell's product may be expensive, so a shell gets one pass, which does for penalty
   entries. */
enum { EQUILIBRATION_PASSES = 8 };

/* Balancing takes half steps, and so gets twice the passes. */
enum { BALANCING_PASSES = 2 * EQUILIBRATION_PASSES };

/* The random vectors in one estimate of the lengths. With two, a row seldom looks short by chance. */
enum { SAMPLES = 2 };

/* The mean modulus of a random number that is uniform in [-1/2, 1/2). */
#define MEAN_RANDOM_ENTRY ((PetscReal)0.25)

/* What is needed to estimate the lengths of rows. */
typedef struct {
  const Problem *problem;
  Stream stream;
  Vec random, product; /* workspace */
} Sampler;

/* Adds to `lengths` the estimated lengths of the rows of weight diag(left) M diag(right), with M^T in place
   of M if `transposed` is set. A NULL for M or for `right` stands for the identity. */
static PetscErrorCode AddLengths(Sampler *sampler, Mat M, PetscReal weight, PetscBool transposed, Vec left,
                                 Vec right, Vec lengths)
{
  PetscFunctionBegin;
  for (int sample = 0; sample < SAMPLES; sample++) {
    PetscCall(DrawVector(&sampler->stream, sampler->random));
    if (right) PetscCall(VecPointwiseMult(sampler->random, sampler->random, right));
    if (M && transposed) PetscCall(MatMultTranspose(M, sampler->random, sampler->product));
    else if (M) PetscCall(MatMult(M, sampler->random, sampler->product));
    PetscCall(VecPointwiseMult(sampler->product, M ? sampler->product : sampler->random, left));
    PetscCall(VecAbs(sampler->product));
    PetscCall(VecAXPY(lengths, weight / (SAMPLES * MEAN_RANDOM_ENTRY), sampler->product));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Overwrites `lengths` with the factors of the next pass, factors/sqrt(lengths). An empty row gets the
   largest factor of any other row. */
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

/* Computes in `next` the next factors of the rows of |A| + modulus |B|, or those of the columns if
   `transposed` is set. `own` holds the present factors of that side, and `other` those of the other side. */
static PetscErrorCode ScaleSide(Sampler *sampler, PetscReal modulus, PetscBool transposed, Vec own, Vec other,
                                Vec next)
{
  PetscFunctionBegin;
  PetscCall(VecZeroEntries(next));
  PetscCall(AddLengths(sampler, sampler->problem->A, /*weight=*/1.0, transposed, own, other, next));
  if (modulus > 0.0)
    PetscCall(AddLengths(sampler, sampler->problem->B, modulus, transposed, own, other, next));
  PetscCall(NextFactors(own, next));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Tells whether the columns get factors of their own. They share those of the rows if the problem is
   Hermitian, or if a matrix is a shell or has no transposed product. */
static PetscErrorCode HasOwnColumns(const Problem *problem, PetscBool *own)
{
  PetscFunctionBegin;
  *own = (PetscBool)(problem->stored && !problem->eps->ishermitian);
  if (*own) PetscCall(MatHasOperation(problem->A, MATOP_MULT_TRANSPOSE, own));
  if (*own && problem->B) PetscCall(MatHasOperation(problem->B, MATOP_MULT_TRANSPOSE, own));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Runs Ruiz's iteration from factors of 1, and then sets scaling->mass to the length of the longest row of
   the scaled B. Without `own_columns`, scaling->columns is the same Vec as scaling->rows, and so changes with
   it. */
static PetscErrorCode RunPasses(Scaling *scaling, Sampler *sampler, PetscBool own_columns, int passes)
{
  Vec next_rows, next_columns = NULL;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(scaling->rows, &next_rows));
  if (own_columns) PetscCall(VecDuplicate(scaling->rows, &next_columns));
  PetscCall(VecSet(scaling->rows, 1.0));
  PetscCall(VecSet(scaling->columns, 1.0));
  for (int i = 0; i < passes; i++) {
    PetscCall(ScaleSide(sampler, scaling->modulus, /*transposed=*/PETSC_FALSE, scaling->rows,
                        scaling->columns, next_rows));
    if (own_columns) {
      PetscCall(ScaleSide(sampler, scaling->modulus, /*transposed=*/PETSC_TRUE, scaling->columns,
                          scaling->rows, next_columns));
      PetscCall(VecCopy(next_columns, scaling->columns));
    }
    PetscCall(VecCopy(next_rows, scaling->rows));
  }
  PetscCall(VecZeroEntries(next_rows));
  PetscCall(AddLengths(sampler, sampler->problem->B, /*weight=*/1.0, /*transposed=*/PETSC_FALSE,
                       scaling->rows, scaling->columns, next_rows));
  PetscCall(VecNorm(next_rows, NORM_INFINITY, &scaling->mass));
  PetscCall(VecDestroy(&next_rows));
  PetscCall(VecDestroy(&next_columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Tells whether the present factors will do for |lambda| = modulus. They do if the modulus is within a factor
   of 2 of theirs, or if the change of lambda B adds at most 1 to the length of any scaled row. A modulus of
   zero needs factors for A alone. */
static PetscBool SuitsModulus(const Scaling *scaling, PetscReal modulus)
{
  if (!scaling->rows) return PETSC_FALSE;
  if (!(modulus > 0.0 || scaling->modulus == 0.0)) return PETSC_FALSE;
  const PetscReal allowed_change = PetscMax(1 / scaling->mass, PetscMin(modulus, scaling->modulus));

  return (PetscBool)(PetscAbsReal(modulus - scaling->modulus) <= allowed_change);
}

PetscErrorCode Equilibrate(Scaling *scaling, const Problem *problem, PetscReal modulus, PetscBool thorough)
{
  Sampler sampler = {.problem = problem};
  PetscBool own_columns;

  PetscFunctionBegin;
  if (SuitsModulus(scaling, modulus)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ScalingFree(scaling));
  PetscCall(HasOwnColumns(problem, &own_columns));
  PetscCall(MatCreateVecs(problem->A, &sampler.random, &sampler.product));
  PetscCall(VecDuplicate(sampler.random, &scaling->rows));
  if (own_columns) {
    PetscCall(VecDuplicate(sampler.random, &scaling->columns));
  } else {
    scaling->columns = scaling->rows;
    PetscCall(PetscObjectReference((PetscObject)scaling->columns));
  }
  scaling->modulus = modulus;
  PetscCall(
      RunPasses(scaling, &sampler, own_columns, thorough && problem->stored ? EQUILIBRATION_PASSES : 1));
  PetscCall(VecDestroy(&sampler.random));
  PetscCall(VecDestroy(&sampler.product));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EquilibrateRows(Scaling *scaling, const Problem *problem, PetscReal modulus, Vec columns)
{
  Sampler sampler = {.problem = problem};
  Vec next;

  PetscFunctionBegin;
  PetscCall(ScalingFree(scaling));
  PetscCall(MatCreateVecs(problem->A, &sampler.random, &sampler.product));
  PetscCall(VecDuplicate(sampler.random, &next));
  PetscCall(VecDuplicate(sampler.random, &scaling->rows));
  PetscCall(VecSet(scaling->rows, 1.0));
  PetscCall(PetscObjectReference((PetscObject)columns));
  scaling->columns = columns;
  /* With the columns fixed, the first pass can divide by the whole length, so its factors are squared. The
     second pass evens out the noise of the first estimate. */
  PetscCall(ScaleSide(&sampler, modulus, /*transposed=*/PETSC_FALSE, scaling->rows, columns, next));
  PetscCall(VecPointwiseMult(scaling->rows, next, next));
  PetscCall(ScaleSide(&sampler, modulus, /*transposed=*/PETSC_FALSE, scaling->rows, columns, next));
  PetscCall(VecCopy(next, scaling->rows));
  PetscCall(VecDestroy(&next));
  PetscCall(VecDestroy(&sampler.random));
  PetscCall(VecDestroy(&sampler.product));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Runs one pass of Osborne's iteration on U^-1 A U, where U = diag(units). All unknowns move at once here, so
   each takes half of Osborne's step: the fourth root of the ratio of its row to its column. An unknown with
   an empty row or column stays. The last three vectors are workspace. */
static PetscErrorCode BalanceOnce(Sampler *sampler, Vec units, Vec inverse, Vec row_lengths,
                                  Vec column_lengths)
{
  const PetscScalar *rows, *columns;
  PetscScalar *unit;
  PetscInt count;

  PetscFunctionBegin;
  PetscCall(VecCopy(units, inverse));
  PetscCall(VecReciprocal(inverse));
  PetscCall(VecZeroEntries(row_lengths));
  PetscCall(VecZeroEntries(column_lengths));
  PetscCall(AddLengths(sampler, sampler->problem->A, /*weight=*/1.0, /*transposed=*/PETSC_FALSE, inverse,
                       units, row_lengths));
  PetscCall(AddLengths(sampler, sampler->problem->A, /*weight=*/1.0, /*transposed=*/PETSC_TRUE, units,
                       inverse, column_lengths));
  PetscCall(VecGetLocalSize(units, &count));
  PetscCall(VecGetArrayRead(row_lengths, &rows));
  PetscCall(VecGetArrayRead(column_lengths, &columns));
  PetscCall(VecGetArray(units, &unit));
  for (PetscInt i = 0; i < count; i++)
    if (rows[i] != 0.0 && columns[i] != 0.0)
      unit[i] *= PetscPowReal(PetscRealPart(rows[i]) / PetscRealPart(columns[i]), 0.25);
  PetscCall(VecRestoreArray(units, &unit));
  PetscCall(VecRestoreArrayRead(column_lengths, &columns));
  PetscCall(VecRestoreArrayRead(row_lengths, &rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Balance(const Problem *problem, Vec *units)
{
  Sampler sampler = {.problem = problem};
  enum { RANDOM, PRODUCT, INVERSE, ROW_LENGTHS, COLUMN_LENGTHS, VECTORS };
  Vec *work;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(problem->A, units, NULL));
  PetscCall(VecSet(*units, 1.0));
  PetscCall(VecDuplicateVecs(*units, VECTORS, &work));
  sampler.random = work[RANDOM];
  sampler.product = work[PRODUCT];
  for (int i = 0; i < BALANCING_PASSES; i++)
    PetscCall(BalanceOnce(&sampler, *units, work[INVERSE], work[ROW_LENGTHS], work[COLUMN_LENGTHS]));
  PetscCall(VecDestroyVecs(VECTORS, &work));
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

static PetscErrorCode NewReciprocal(Vec factors, Vec *reciprocal)
{
  PetscFunctionBegin;
  PetscCall(VecDuplicate(factors, reciprocal));
  PetscCall(VecCopy(factors, *reciprocal));
  PetscCall(VecReciprocal(*reciprocal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ScalingInvert(const Scaling *scaling, Scaling *inverse)
{
  PetscFunctionBegin;
  PetscCall(NewReciprocal(scaling->rows, &inverse->rows));
  if (scaling->columns == scaling->rows) {
    inverse->columns = inverse->rows;
    PetscCall(PetscObjectReference((PetscObject)inverse->columns));
  } else if (scaling->columns) {
    PetscCall(NewReciprocal(scaling->columns, &inverse->columns));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ScalingFree(Scaling *scaling)
{
  PetscFunctionBegin;
  PetscCall(VecDestroy(&scaling->rows));
  PetscCall(VecDestroy(&scaling->columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}
