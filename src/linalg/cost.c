#include "linalg/cost.h"

/* An entry of a sparse matrix, with its index. In a product with a block it costs half of that for each
 * vector. */
#define SPARSE_ENTRY 1.5
/* A product of a tall matrix with a block: reading one of its columns, which is often in cache, and one
   multiply-add with that column. */
#define DENSE_READ 0.6
#define DENSE_UPDATE (PetscDefined(USE_COMPLEX) ? 0.15 : 0.08)
/* A projected problem with its sorting, in entries read for each unit of its order cubed. */
#define SCHUR_ENTRIES 16.0
#define HERMITIAN_ENTRIES 2.0
/* The ordering, the analysis and the assembly of the fronts, for each entry of a factor. */
#define SETTING_UP 30.0
/* What MUMPS spends on a row beside its entries. */
#define MUMPS_OVERHEAD 400.0
/* The vector operations in a step of a Krylov solver, and those that scale and copy a vector of Davidson's.
 */
#define KRYLOV_UPDATES 8.0
#define DAVIDSON_UPDATES 20.0

PetscReal CostOfProduct(double row)
{
  return 3 + SPARSE_ENTRY * (PetscReal)row;
}

/* A solve reads each entry once, and a block shares most of that. A row of e entries takes about e^2
   operations to eliminate, which run several times as fast. The ordering and the analysis cost some tens of
   solves. */
Prices PricesOfFactor(double row, FactorKind kind)
{
  static const PetscReal shared[] = {
      [FACTOR_BY_COLUMNS] = 0.0, [FACTOR_BY_CHOLMOD] = 0.65, [FACTOR_BY_MUMPS] = 0.85};
  const PetscReal entries = PetscMax((PetscReal)row, 1),
                  overhead = kind == FACTOR_BY_MUMPS ? MUMPS_OVERHEAD : 0.0;
  const PetscReal solve = entries + overhead;

  return (Prices){shared[kind] * solve, (1 - shared[kind]) * solve,
                  PetscSqr(entries) / 4 + SETTING_UP * entries + 10 * overhead};
}

/* The fronts of a large factor do some twenty real operations in the time of reading one real number. */
PetscReal CostOfElimination(double row, double operations, PetscBool real)
{
  return SETTING_UP * (PetscReal)row +
         (PetscReal)operations * (real ? 1 : 4) / (PetscDefined(USE_COMPLEX) ? 40 : 20);
}

/* PETSc counts two operations for an entry, and four times that if it is complex. */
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
  return (costs->hermitian ? HERMITIAN_ENTRIES : SCHUR_ENTRIES) * PetscPowRealInt(order, 3) / costs->rows;
}

/* The dots of so many columns with a block, or their sums for one. */
static PetscReal CostOfDenseProduct(PetscReal columns, PetscReal block)
{
  return columns * (DENSE_READ + DENSE_UPDATE * block);
}

/* One vector of a block step of shift-and-invert Arnoldi, in a basis of this size. */
static PetscReal CostOfArnoldiStep(const Costs *costs, PetscInt block, PetscReal size)
{
  const PetscReal b = (PetscReal)block, application = costs->inverse.call / b + costs->inverse.column;
  const PetscReal krylov = costs->iterations > 1 ? costs->product / 2 + KRYLOV_UPDATES : 0.0;

  /* One vector has two passes of Gram-Schmidt in one, and the first pass on a Hermitian block reads little.
   */
  const PetscReal dense = block == 1 ? 2 * CostOfDenseProduct(size, 2)
                                     : (costs->hermitian ? 2 : 4) * CostOfDenseProduct(size, b) / b;

  return costs->iterations * (application + krylov) + costs->product / 2 + dense;
}

PetscInt UsualSteps(PetscInt nev, PetscInt block)
{
  return 5 * nev / 2 + 16 * block + 12;
}

/* The basis grows with the steps, and the projected problems on the way cost about twice the last. */
PetscReal CostOfColdSolve(const Costs *costs, PetscInt nev)
{
  const PetscInt block = costs->inverse.call > 0.0 && costs->iterations == 1 ? USUAL_BLOCK : 1;
  const PetscReal steps = costs->cold_steps > 0.0 ? costs->cold_steps : (PetscReal)UsualSteps(nev, block);

  return costs->inverse.factorization + steps * CostOfArnoldiStep(costs, block, steps / 2) +
         2 * CostOfProjectedProblem(costs, steps);
}

PetscBool BlockPaysByDenseWork(const Costs *costs, PetscInt nev)
{
  const PetscReal margin = 0.8;
  const PetscReal alone = (PetscReal)UsualSteps(nev, 1), together = (PetscReal)UsualSteps(nev, USUAL_BLOCK);

  return (PetscBool)(together * CostOfArnoldiStep(costs, USUAL_BLOCK, together / 2) <
                     margin * alone * CostOfArnoldiStep(costs, 1, alone / 2));
}

/* A restart loses far less than half of a cycle's steps. */
PetscInt LongestWindow(const Costs *costs, PetscInt block)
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

/* Two passes of Cholesky QR, the two images of each vector, and their dots with the space and its images. */
PetscReal CostOfExtension(const Costs *costs, PetscReal size, PetscReal vectors)
{
  const PetscReal products = costs->product * (vectors + 1) / 2 + DAVIDSON_UPDATES * vectors;

  return products + 4 * CostOfDenseProduct(size, vectors) +
         CostOfDenseProduct((costs->hermitian ? 3 : 2) * size, 2 * vectors);
}

/* A restart rotates three bases and forms their dots anew, which is about 14 updates for each vector added.
 */
PetscReal CostOfDavidsonCycle(const Costs *costs, PetscReal size, PetscReal vectors, PetscReal residuals)
{
  const PetscReal corrections = costs->inverse.call + costs->inverse.column * vectors;
  const PetscReal restarts = 14 * DENSE_UPDATE * size * vectors;

  return corrections + CostOfExtension(costs, size, vectors) + restarts +
         CostOfDenseProduct(2 * size, residuals) + 2 * CostOfProjectedProblem(costs, size);
}
