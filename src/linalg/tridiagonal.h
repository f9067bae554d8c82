/* A real symmetric tridiagonal matrix that grows by a row at a time, and its extreme eigenpairs. */
#ifndef KSTEPEX_TRIDIAGONAL_H
#define KSTEPEX_TRIDIAGONAL_H

#include "linalg/synchronize.h"

typedef struct {
  DS ds; /* only says whether to synchronize the results */
  PetscInt order, capacity;
  PetscReal *alpha, *beta; /* beta[j] couples row j to the next, which the last row lacks */
  PetscReal *vector;       /* the result of TridiagonalExtreme() */
} Tridiagonal;

PetscErrorCode TridiagonalAppend(Tridiagonal *T, PetscReal alpha, PetscReal beta);
PetscErrorCode TridiagonalFree(Tridiagonal *T);

/* The eigenpair of this rank, counted from 0 at one end, of the leading block of this order. A DS would find
 * them all. */
PetscErrorCode TridiagonalExtreme(Tridiagonal *T, PetscInt order, PetscBool highest, PetscInt rank,
                                  PetscReal *value, PetscReal *residual);

#endif
