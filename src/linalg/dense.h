/* This file does arithmetic on small dense matrices and on short vectors of coefficients. Every rank holds
   the same data and repeats the same work. Where a function takes a DS, the DS only says whether the ranks
   synchronize the result (see synchronize.h). */
#ifndef KSTEPEX_DENSE_H
#define KSTEPEX_DENSE_H

#include "linalg/synchronize.h"

/* Joins the two scalars in which SLEPc holds an eigenvalue, eigr and eigi, into one complex number. With
   complex scalars, `re` is the whole value and `im` is zero. */
static inline PetscComplex JoinParts(PetscScalar re, PetscScalar im)
{
  return PetscCMPLX(PetscRealPart(re), PetscImaginaryPart(re) + PetscRealPart(im));
}

/* Returns |Re z| + |Im z|, which is within a factor of 1.5 of the modulus and needs no square root. */
static inline PetscReal SumOfParts(PetscComplex z)
{
  return PetscAbsReal(PetscRealPartComplex(z)) + PetscAbsReal(PetscImaginaryPartComplex(z));
}

/* These undo JoinParts(): they give SLEPc's eigr and eigi for a complex number. */
#if defined(PETSC_USE_COMPLEX)
#define ScalarPart(value) (value)
#define SecondPart(value) 0.0
#else
#define ScalarPart(value) PetscRealPartComplex(value)
#define SecondPart(value) PetscImaginaryPartComplex(value)
#endif

/* Returns the Euclidean norm of `length` entries that lie `stride` apart. It scales them first, so that their
   squares neither overflow nor underflow. */
PetscReal Norm(const PetscScalar x[], PetscInt length, PetscInt stride);

/* Orthonormalizes x, which has `length` entries, by two passes of modified Gram-Schmidt against `vectors`
   orthonormal columns, which begin `stride` apart in `basis`. Returns the fraction of the norm of x that the
   projection left. If that fraction is below the square root of the unit roundoff, the new x is not to be
   trusted. If nothing is left, x is zero and the result is 0. */
PetscReal OrthonormalizeCoefficients(PetscScalar x[], const PetscScalar basis[], PetscInt vectors,
                                     PetscInt length, PetscInt stride);

/* Computes the coefficients for one pass of Cholesky QR, which orthonormalizes the block W of the columns
   [first, first + width) of a basis against the orthonormal columns V before it. The caller applies them.

     dots  on entry, its columns for W hold [V W]^H W; on return, the R of W = [V W_new] R
     mix   on return, its columns for W hold the C of W_new = [V W] C

   Returns the smallest share of a column's squared norm that the projection left. The dot products cannot
   resolve a share below `smallest_share`. Such a column is projected but not normalized, later columns ignore
   it, its diagonal entry of R is negative, and the function returns 0. If there is no such column and `first`
   is 0, this is the Cholesky factorization R^H R of a Gram matrix, with C = R^-1. */
PetscReal CholeskyMix(Panel dots, Panel mix, PetscInt first, PetscInt width, PetscReal smallest_share);

/* Computes C = A B for the operation "N", or C = A^H B for "C". C has `rows` by `columns` entries, each of
   which is a sum of `inner` terms. */
PetscErrorCode MultiplyPanels(DS ds, const char *operation, PetscInt rows, PetscInt columns, PetscInt inner,
                              Panel A, Panel B, Panel C);

/* Overwrites the first `columns` columns of X with A^-1 X, and A with its LU factors. `solved` tells whether
   A was nonsingular and the result is finite. */
PetscErrorCode SolvePanels(DS ds, Panel A, PetscInt order, Panel X, PetscInt columns, PetscBool *solved);

/* Overwrites the Hermitian semidefinite A with its lower triangular Cholesky factor L, so that L L^H = A. A
   column whose pivot is at rounding level depends on the earlier ones, and becomes a zero column of L. */
void FactorSemidefinite(Panel A, PetscInt order);

#endif
