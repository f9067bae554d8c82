/* This is the solver's model of what work costs. It serves the choice of a method, the decision to switch to
   another, the budget of the check for missed eigenvalues, and the reuse of a factor in a parameter study.

   The model uses counts and never the clock, so that a run repeats and all ranks decide alike. Every cost is
   in passes: one pass is the time in which a rank reads its part of one vector from memory. Reading e scalars
   for each row of the matrix therefore costs e.

   Op is the operator that the ST applies, and "the inverse" is the factor or the preconditioner with which it
   solves. */
#ifndef KSTEPEX_COST_H
#define KSTEPEX_COST_H

#include "compat/petsc.h"

/* The costs of a factor or a preconditioner. Applying it to b columns costs `call` + b `column`. */
typedef struct {
  PetscReal call, column;
  PetscReal factorization; /* the cost of computing it; a plan sets this to 0 if an exact one is at hand */
} Prices;

/* How a factor solves for a block of right-hand sides: one column at a time, or all together in CHOLMOD or in
   MUMPS. */
typedef enum { FACTOR_BY_COLUMNS, FACTOR_BY_CHOLMOD, FACTOR_BY_MUMPS } FactorKind;

/* What the model knows of one eigenproblem. */
typedef struct {
  PetscReal rows; /* the largest number of rows on any rank */
  PetscBool hermitian;
  PetscReal product; /* the cost of multiplying one vector by both A and B, or by A if there is no B */
  Prices inverse;
  PetscReal iterations; /* applications of the inverse in one product with Op: 1 for an exact factor */
  PetscReal cold_steps; /* the products with Op in a parameter study's last cold solve, or 0 if unknown */
} Costs;

/* Until an iterative linear solver has been measured, the model takes its preconditioner for a multigrid
   cycle that costs four sparse products, and assumes that a solve applies it a dozen times. */
#define PRODUCTS_IN_A_PRECONDITIONER 4.0
#define USUAL_ITERATIONS 12.0

/* Two empirical ratios for filtered subspace iteration. In a product with an interleaved block (lanes.h),
   each vector costs LANE_SHARE of a MatMult(). In the Rayleigh-Ritz projection, each column costs
   PROJECTION_SHARE of an Arnoldi step. */
#define LANE_SHARE 0.1
#define PROJECTION_SHARE 0.3

/* The cost of a product with a sparse matrix that has a mean of `row_entries` entries in a row. */
PetscReal CostOfProduct(double row_entries);

/* Estimates the costs of a factor from its mean number of entries in a row alone. */
Prices PricesOfFactor(double row_entries, FactorKind kind);

/* The cost of a factorization in dense kernels, for when an analysis has counted its entries and its
   operations, both per row. `real` says that the factor has real entries, which it may in a complex build
   too. */
PetscReal CostOfElimination(double row_entries, double operations, PetscBool real);

/* The cost of sparse work for which PETSc has logged this many floating-point operations on the busiest
   rank. */
PetscReal CostOfOperations(const Costs *costs, double operations);

/* The cost of Gram-Schmidt on one vector against `size` basis vectors, which are read once for the dot
   products and once for the update. */
PetscReal CostOfOrthogonalization(PetscReal size);

/* The cost of solving and sorting a dense projected eigenproblem. Every rank repeats this work, so its time
   does not shrink with the number of ranks, and its cost in passes grows. */
PetscReal CostOfProjectedProblem(const Costs *costs, PetscReal order);

/* The block size of shift-and-invert Arnoldi where the factor gains from blocks. The dense work grows as the
   square of the block size and costs four times as much with complex entries, so complex blocks are half as
   wide. */
enum { COMPLEX_BLOCK = 2, USUAL_BLOCK = PetscDefined(USE_COMPLEX) ? COMPLEX_BLOCK : 4 };

/* An empirical estimate of the number of vectors that shift-and-invert Arnoldi generates to find nev
   pairs. */
PetscInt UsualSteps(PetscInt nev, PetscInt block);

/* The cost of a cold solve: shift-and-invert Arnoldi from a random start. It includes
   costs->inverse.factorization, and takes costs->cold_steps steps if that is known, or else UsualSteps(). */
PetscReal CostOfColdSolve(const Costs *costs, PetscInt nev);

/* The mean cost of one Arnoldi step on a single vector, as Krylov-Schur takes it in a solve for nev pairs.
   The iteration limit counts work in this unit. */
PetscReal CostOfPlainStep(const Costs *costs, PetscInt nev);

/* Tells whether Arnoldi on blocks of USUAL_BLOCK vectors is clearly cheaper than Arnoldi on single vectors. A
   block reads the basis less often, so it can pay even if the factor solves its columns one by one. */
PetscBool BlockPaysByDenseWork(const Costs *costs, PetscInt nev);

/* Returns the number of basis vectors, at least 64, at which an Arnoldi cycle should restart: beyond it, the
   larger projected problem costs more than a restart would. */
PetscInt LongestUsefulCycle(const Costs *costs, PetscInt block);

/* The cost, in block Davidson, of adding `vectors` given vectors to a search space of dimension `size`. */
PetscReal CostOfExtension(const Costs *costs, PetscReal size, PetscReal vectors);

/* The cost of a whole cycle of block Davidson, which computes `vectors` corrections with the inverse, adds
   them to the space, solves the projected problem and forms `residuals` residual vectors. It includes the
   cycle's share of the restarts, and no factorization. `size` is the dimension of the search space. */
PetscReal CostOfDavidsonCycle(const Costs *costs, PetscReal size, PetscReal vectors, PetscReal residuals);

#endif
