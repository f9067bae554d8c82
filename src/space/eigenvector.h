/* From Schur vectors of Op to eigenvectors of the user's problem, and their true residuals. A vector under
   study is work[0] + i work[1]. */
#ifndef KSTEPEX_EIGENVECTOR_H
#define KSTEPEX_EIGENVECTOR_H

#include "space/ritz.h"

/* Leaves the coefficients of eigenvector j, in terms of the Schur vectors, in ritz->eigenvector. */
PetscErrorCode RitzEigenvector(Ritz *ritz, PetscInt j);

PetscErrorCode Unbalance(const Problem *problem, Vec x);

/* x = Op x/|theta| removes any part in the null space of B, and damps the error that A would magnify. */
PetscErrorCode Purify(Space *space, Vec x, PetscReal modulus);

/* The eigenvector of column j, before or after the space was compressed to Schur vectors. */
PetscErrorCode FormEigenvector(Ritz *ritz, PetscInt j, PetscBool compressed);

/* The norms of (A - lambda B) x and B x, for lambda = re + i im. */
PetscErrorCode TrueResidual(const Problem *problem, Basis *basis, PetscScalar re, PetscScalar im,
                            PetscReal *residual, PetscReal *norm_Bx);

#endif
