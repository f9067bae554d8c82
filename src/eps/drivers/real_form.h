/* The real form of a complex pencil lets a build with real scalars reach a complex target sigma. The
   driver that uses it is in complex_target.c.

   The real form of a matrix has each entry a + ib as the block [a, -b; b, a]. The real form of a vector has
   the real and the imaginary part of each entry in turn. The driver solves the real form of

     (A - offset B) x = theta B x,   where offset = sigma - |sigma|,

   at the real target |sigma|. For each eigenvalue lambda of the user's pencil, the real form has two:
   theta = lambda - offset and its conjugate. Both are as far from |sigma| as lambda is from sigma. The term
   |sigma| makes theta about as large as lambda, so that a relative tolerance means the same in both problems.

   To "fold" a real vector is to read each two of its entries as one complex number, which undoes the real
   form. A complex eigenvector u + iv of the real form, for theta, gives x = fold(u) + i fold(v). This x
   solves the equation above, so either it is an eigenvector of the user's pencil for lambda = theta + offset,
   or it is zero. The pair (lambda, x) is called a candidate. */
#ifndef KSTEPEX_REAL_FORM_H
#define KSTEPEX_REAL_FORM_H

#include "eps/drivers/mode.h"

/* Returns sigma: the user's target or its conjugate, whichever lies in the upper half-plane. The pencil is
   real, so the same conjugate pairs are nearest to both. */
static inline PetscComplex UpperTarget(EPS eps)
{
  return PetscCMPLX(PetscRealPart(eps->target), PetscAbsReal(PluginOf(eps)->options.target_imaginary));
}

static inline PetscComplex OffsetOfRealForm(EPS eps)
{
  return UpperTarget(eps) - PetscAbsComplex(UpperTarget(eps));
}

/* Gives the child the real form of the pencil, shift-and-invert at the target |sigma|, and the user's start
   vectors. The child is marked as a real form, and its own target has no imaginary part. */
PetscErrorCode PoseRealForm(EPS eps, EPS child);

/* Computes the candidate that the child's pair i gives. */
PetscErrorCode FoldRightResult(EPS eps, EPS child, PetscInt i, Mode *candidate);

/* Does the same with the child's left eigenvector. The result w solves A^H w = conj(lambda) B^H w. */
PetscErrorCode FoldLeftResult(EPS eps, EPS child, PetscInt i, Mode *candidate);

/* Makes the results of the EPS from the child's pairs, the nearest first, until there are nev results or the
   pairs run out. A conjugate pair takes two columns and is never split, so there may be nev + 1. A real value
   gets a real vector. The error estimates are left to the caller. `used` is the number of the child's leading
   pairs that this took. */
PetscErrorCode UnfoldResults(EPS eps, EPS child, PetscInt *used);

/* Makes each iteration of the child call the monitors of the EPS, with estimates of the user's eigenvalues.
 */
PetscErrorCode MonitorRealForm(EPS eps, EPS child);

/* Calls the monitors of the EPS with its results, as converged pairs. */
PetscErrorCode MonitorResults(EPS eps);

#endif
