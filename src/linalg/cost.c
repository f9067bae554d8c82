/* This file holds the formulas of the model of cost. All costs are in passes over a vector, as cost.h
   explains. The constants are rough empirical ratios of running times. They steer the choice of method and
   the budgets, and have no bearing on the test of convergence. */
#include "linalg/cost.h"

/* Reading one entry of a sparse matrix with its column index. In a product with a block, each vector pays
   about half of this. */
#define SPARSE_ENTRY 1.5

/* In the product of a tall dense matrix with a block, each column of the tall matrix is read once, often from
   cache, and takes one multiply-add for each vector of the block. */
#define DENSE_READ 0.6
#define DENSE_UPDATE (PetscDefined(USE_COMPLEX) ? 0.15 : 0.08)

/* Solving and sorting a projected problem of order m takes as long as reading this many times m^3 scalars, in
   the general and in the Hermitian case. */
#define SCHUR_READS 16.0
#define HERMITIAN_READS 2.0

/* The ordering, the analysis and the assembly of the fronts, for each entry of a factor. */
#define SETUP_PER_ENTRY 30.0

/* What a solve by MUMPS spends on each row, beside reading the entries of that row. */
#define MUMPS_ROW_OVERHEAD 400.0

/* The vector operations in one iteration of a Krylov linear solver. */
#define KRYLOV_UPDATES 8.0

/* The vector operations that scale and copy one new vector in block Davidson. */
#define DAVIDSON_UPDATES 20.0

PetscReal CostOfProduct(double row_entries)
{
  const PetscReal row_overhead = 3; /* what does not grow with the entries, such as the two vectors */

  return row_overhead + SPARSE_ENTRY * (PetscReal)row_entries;
}

/* A solve reads each entry of the factor once. Eliminating a row of e entries takes about e^2 operations,
   which run some four times as fast as entries are read. The ordering and the analysis cost some tens of
   solves, and MUMPS's overhead counts ten times. */
Prices PricesOfFactor(double row_entries, FactorKind kind)
{
  /* The fraction of a solve that all columns of a block share. */
  static const PetscReal shared[] = {
      [FACTOR_BY_COLUMNS] = 0.0, [FACTOR_BY_CHOLMOD] = 0.65, [FACTOR_BY_MUMPS] = 0.85};
  const PetscReal entries = PetscMax((PetscReal)row_entries, 1);
  const PetscReal overhead = kind == FACTOR_BY_MUMPS ? MUMPS_ROW_OVERHEAD : 0.0;
  const PetscReal solve = entries + overhead;
  const PetscReal factorization = PetscSqr(entries) / 4 + SETUP_PER_ENTRY * entries + 10 * overhead;

  return (Prices){shared[kind] * solve, (1 - shared[kind]) * solve, factorization};
}

/* The dense fronts of a large factor do some twenty real operations in the time of reading one real number,
   and so forty for a complex one. A complex operation counts as four real ones. */
PetscReal CostOfElimination(double row_entries, double operations, PetscBool real)
{
  const PetscReal real_operations = (PetscReal)operations * (real ? 1 : 4);
  const PetscReal operations_per_pass = PetscDefined(USE_COMPLEX) ? 40 : 20;

  return SETUP_PER_ENTRY * (PetscReal)row_entries + real_operations / operations_per_pass;
}

/* PETSc logs two operations for each entry of a sparse matrix, and four times as many if the entry is
   complex. */
PetscReal CostOfOperations(const Costs *costs, double operations)
{
  return SPARSE_ENTRY * (PetscReal)(operations / (2 * PETSC_FLOPS_PER_OP)) / costs->rows;
}

PetscReal CostOfOrthogonalization(PetscReal size)
{
  return 2 * size;
}

PetscReal CostOfProjectedProblem(const Costs *costs, PetscReal order)
{
  return (costs->hermitian ? HERMITIAN_READS : SCHUR_READS) * PetscPowRealInt(order, 3) / costs->rows;
}

/* The cost of V^H X or of V C, where the tall matrix V has `columns` columns and X or C has `block`. */
static PetscReal CostOfDenseProduct(PetscReal columns, PetscReal block)
{
  return columns * (DENSE_READ + DENSE_UPDATE * block);
}

/* The cost, per vector, of a block step of shift-and-invert Arnoldi with a basis of `size` vectors: the
   linear solve, the product with B, and the orthogonalization. More than one iteration means a Krylov linear
   solver, each of whose iterations also multiplies by a matrix and updates its vectors. */
static PetscReal CostOfArnoldiStep(const Costs *costs, PetscInt block, PetscReal size)
{
  const PetscReal b = (PetscReal)block;
  const PetscReal one_matrix = costs->product / 2;
  const PetscReal application = costs->inverse.call / b + costs->inverse.column;
  const PetscReal krylov_iteration = costs->iterations > 1 ? one_matrix + KRYLOV_UPDATES : 0.0;

  /* A pass of Gram-Schmidt is two dense products: the dots and the update. A single vector's second pass runs
     together with the next vector's first, as one pass on two vectors. A block takes two passes, but in a
     Hermitian problem the first reads too little of the basis to count. */
  const int block_products = costs->hermitian ? 2 : 4;
  const PetscReal gram_schmidt =
      block == 1 ? 2 * CostOfDenseProduct(size, 2) : block_products * CostOfDenseProduct(size, b) / b;

  return costs->iterations * (application + krylov_iteration) + one_matrix + gram_schmidt;
}

PetscInt UsualSteps(PetscInt nev, PetscInt block)
{
  return 5 * nev / 2 + 16 * block + 12;
}

/* The basis grows with the steps, so its mean size is half their number. All the projected problems on the
   way cost about twice the last one. A block is assumed where an exact factor shares work among its
   columns. */
PetscReal CostOfColdSolve(const Costs *costs, PetscInt nev)
{
  const PetscInt block = costs->inverse.call > 0.0 && costs->iterations == 1 ? USUAL_BLOCK : 1;
  const PetscReal steps = costs->cold_steps > 0.0 ? costs->cold_steps : (PetscReal)UsualSteps(nev, block);

  return costs->inverse.factorization + steps * CostOfArnoldiStep(costs, block, steps / 2) +
         2 * CostOfProjectedProblem(costs, steps);
}

PetscBool BlockPaysByDenseWork(const Costs *costs, PetscInt nev)
{
  const PetscReal margin = 0.8; /* the model is rough, so a block must save a fifth */
  const PetscReal single_steps = (PetscReal)UsualSteps(nev, 1);
  const PetscReal block_steps = (PetscReal)UsualSteps(nev, USUAL_BLOCK);

  return (PetscBool)(block_steps * CostOfArnoldiStep(costs, USUAL_BLOCK, block_steps / 2) <
                     margin * single_steps * CostOfArnoldiStep(costs, 1, single_steps / 2));
}

/* Finds, to within a tenth and from 64 upwards, the length at which the projected problem costs as much as
   half of the cycle's steps. A restart loses far less than that half, so it is then the cheaper choice. */
PetscInt LongestUsefulCycle(const Costs *costs, PetscInt block)
{
  PetscReal window = 64;

  while (CostOfProjectedProblem(costs, window) < window / 2 * CostOfArnoldiStep(costs, block, window / 2))
    window *= 1.1;
  return (PetscInt)PetscMin(window, PETSC_MAX_INT / 2);
}

PetscReal CostOfPlainStep(const Costs *costs, PetscInt nev)
{
  return CostOfArnoldiStep(costs, 1, (PetscReal)UsualSteps(nev, 1) / 2);
}

/* Each new vector is multiplied by both matrices of the pencil, which gives its two images. In that block
   product, each vector after the first pays half. The block is orthonormalized by two passes of Cholesky QR,
   of two dense products each. The projected matrices then need the dot products of the new images with the
   space and with its images. */
PetscReal CostOfExtension(const Costs *costs, PetscReal size, PetscReal vectors)
{
  const PetscReal images = costs->product * (vectors + 1) / 2 + DAVIDSON_UPDATES * vectors;
  const PetscReal orthonormalization = 4 * CostOfDenseProduct(size, vectors);
  const PetscReal projection = CostOfDenseProduct((costs->hermitian ? 3 : 2) * size, 2 * vectors);

  return images + orthonormalization + projection;
}

/* A restart rotates the space and its two images and forms their dot products anew. Spread over the cycles,
   that is about 14 multiply-adds with the space for each vector added. A residual combines both images. */
PetscReal CostOfDavidsonCycle(const Costs *costs, PetscReal size, PetscReal vectors, PetscReal residuals)
{
  const PetscReal corrections = costs->inverse.call + costs->inverse.column * vectors;
  const PetscReal restarts = 14 * DENSE_UPDATE * size * vectors;

  return corrections + CostOfExtension(costs, size, vectors) + restarts +
         CostOfDenseProduct(2 * size, residuals) + 2 * CostOfProjectedProblem(costs, size);
}
