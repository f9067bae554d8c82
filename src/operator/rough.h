/* A rough inverse of A - sigma B: the factor of an earlier pencil, or the preconditioner in the ST. */
#ifndef KSTEPEX_ROUGH_H
#define KSTEPEX_ROUGH_H

#include "linalg/panel.h"
#include "operator/problem.h"
#include <slepc/private/stimpl.h>

/* A model of work for one row, in units of what one entry of a factor costs a solve. */
typedef struct {
  PetscReal call, column; /* a solve for b columns costs call + b column */
  PetscReal factorization;
} Prices;

/* In the same units: a multiply-add in a product of blocks, an entry of a sparse matrix, and a small
   eigenproblem for each unit of its order cubed. */
#define DENSE_PRICE (PetscDefined(USE_COMPLEX) ? 0.15 : 0.08)
#define SPARSE_PRICE 0.7
#define SCHUR_PRICE(hermitian) ((hermitian) ? 5.0 : 12.0)

/* A reference to a KSP's factor, which so outlives that KSP. */
typedef struct {
  Mat matrix; /* or NULL */
  Mat source; /* what was factorized, where the package may read that in a solve */
  PetscBool mumps;
  VecScatter gather; /* where each rank has a whole factor of its own ... */
  Vec whole[2];      /* ... and solves for the whole vector */
  Prices prices;
} KeptFactor;

/* It keeps nothing unless the KSP has a sound factor, on all of its ranks together or on each alone. */
PetscErrorCode KeepFactor(KSP ksp, KeptFactor *kept);
PetscErrorCode ReleaseFactor(KeptFactor *kept);

/* T = K^-1 R for so many columns, which follow each other with no gap. K is the kept factor if there is one.
   A solver that fails leaves NaN or Inf. */
PetscErrorCode ApplyRoughInverse(const Problem *problem, const KeptFactor *kept, Panel R, PetscInt columns,
                                 Panel T);

/* Between a vector and the rows that this rank has of it. */
PetscErrorCode CopyToColumn(Vec x, PetscScalar column[]);
PetscErrorCode CopyFromColumn(const PetscScalar column[], Vec x);

#endif
