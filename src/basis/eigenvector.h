/* Forms eigenvectors of the user's problem from the Schur vectors of Op, the ST's operator. With real
   scalars, the eigenvector of a conjugate pair has two "parts", the real and the imaginary one. */
#ifndef KSTEPEX_EIGENVECTOR_H
#define KSTEPEX_EIGENVECTOR_H

#include "basis/ritz.h"

/* Computes in ritz->eigenvector the coefficients of eigenvector j in terms of the Schur vectors. In a
   Hermitian problem the eigenvector is Schur vector j itself. */
PetscErrorCode RitzEigenvector(Ritz *ritz, PetscInt j);

/* Undoes SLEPc's balancing on the eigenvector, whose parts are in x. In a non-Hermitian problem it also
   scales the vector to a Euclidean norm of 1. */
PetscErrorCode FinishEigenvector(const Problem *problem, const Vec x[], PetscInt parts);

/* Forms the eigenvector of the pair that begins at column j in the basis's vectors work[0] + i work[1].

   If the basis is `compressed`, its columns are the Schur vectors already. The result is then the vector that
   the user would get, including the purification that PlanPurification() has planned. Otherwise the Schur
   vectors are V Q, and work[1] is zeroed if the vector has one part. */
PetscErrorCode FormEigenvector(Ritz *ritz, PetscInt j, PetscBool compressed);

#endif
