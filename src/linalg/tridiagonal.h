/* This file holds the real symmetric tridiagonal matrix of a Lanczos recurrence, which grows by a row at each
   step, and computes single eigenpairs of it. */
#ifndef KSTEPEX_TRIDIAGONAL_H
#define KSTEPEX_TRIDIAGONAL_H

#include "linalg/synchronize.h"

/* A struct of zeros is an empty matrix. */
typedef struct {
  DS ds; /* only says whether the ranks synchronize the results: see synchronize.h */
  PetscInt order, capacity;
  PetscReal *alpha;  /* the diagonal */
  PetscReal *beta;   /* beta[j] couples row j to row j + 1; the last couples to a row that is yet to come */
  PetscReal *vector; /* the eigenvector from the last call of TridiagonalExtreme() */
} Tridiagonal;

/* Adds a row with the diagonal entry alpha. beta couples it to the next row, which is yet to come. */
PetscErrorCode TridiagonalAppend(Tridiagonal *T, PetscReal alpha, PetscReal beta);

/* Frees the arrays, and leaves an empty matrix that can be used again. */
PetscErrorCode TridiagonalFree(Tridiagonal *T);

/* Computes one eigenpair of the leading block of T of this order, where a DS would compute them all.
   It is collective if T->ds is synchronized.
   `position` counts from 0 at the highest eigenvalue if `highest` is set, and otherwise at the lowest. The
   unit eigenvector y goes to T->vector. `residual` receives the norm of the Lanczos residual of the Ritz
   pair, beta[order - 1] |y[order - 1]|. */
PetscErrorCode TridiagonalExtreme(Tridiagonal *T, PetscInt order, PetscBool highest, PetscInt position,
                                  PetscReal *value, PetscReal *residual);

#endif
