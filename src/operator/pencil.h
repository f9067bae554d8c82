/* The user's own problem A x = lambda B x, with no spectral transformation. pencil.c computes the residual
   and the backward error of a pair in it. weights.c gives a badly scaled problem a weighted inner product.

   The "unit" of an unknown is its natural size. If the units u differ widely, the basis gets the inner
   product x^H diag(u)^-2 y, in which all unknowns count alike. The matrices are not changed. */
#ifndef KSTEPEX_PENCIL_H
#define KSTEPEX_PENCIL_H

#include "operator/scaling.h"
#include "operator/transform.h"

typedef struct {
  const Transform *transform;
  PetscReal norm_A, norm_B;    /* negative until they are first needed */
  Scaling scaling;             /* the equilibration from the last ScalePencil() */
  PetscBool has_tried_balance; /* BalanceUnknowns() has run in this solve */
} Pencil;

/* The norms from which the error of a pair (lambda, x) is computed. They are Euclidean unless stated. */
typedef struct {
  PetscReal residual; /* |(A - lambda B) x|, after RemoveConstraintForces() */
  PetscReal length;   /* |x| */
  PetscReal weight;   /* |B x| */
  /* The norm by which x will be divided before the user gets it. It is the B-norm of x for a Hermitian pencil
     under STCAYLEY with -eps_true_residual, and is taken as 1 in all other cases. */
  PetscReal size;
  /* The backward error |R (A - lambda B) x| / |C^-1 x|, where R and C scale the rows and the columns. It is 0
     if it was not asked for. */
  PetscReal backward;
  /* The share of |C^-1 x| that lies in the unknowns with a mass. It is taken as 1 unless the backward error
     is asked for, and also in the inner product of B, which keeps that part of x from being small. */
  PetscReal mass_share;
} PairNorms;

/* pencil.c */

/* Starts with no norms and no equilibration. It frees nothing: that is left to PencilEnd(). */
void PencilBegin(Pencil *pencil, const Transform *transform);

/* Frees the equilibration. If there are units, it frees them too and gives V the Euclidean inner product
   back. */
PetscErrorCode PencilEnd(Pencil *pencil, BV V, Vec *units);

/* These give the infinity norm, or a low estimate of the 2-norm for a matrix without MatNorm(), and 1 for no
   B. Each is computed once in a solve. They serve rough bounds on the size of a product, and have no part in
   the backward error. */
PetscErrorCode PencilNormOfA(Pencil *pencil, PetscReal *norm);
PetscErrorCode PencilNormOfB(Pencil *pencil, PetscReal *norm);

/* Equilibrates A - lambda B for |lambda| = modulus, which the backward error needs. The result goes to
   pencil->scaling, which stays as it is if it was made for a modulus near enough. */
PetscErrorCode ScalePencil(Pencil *pencil, PetscReal modulus);

/* Sets r -= B W W^H r, where W holds the constraints of V, which are the user's deflation space. Even an
   exact eigenvector of the constrained problem leaves a residual in the span of B W, which is no error.
   `work` is overwritten if there is a B. */
PetscErrorCode RemoveConstraintForces(const Problem *problem, BV V, Vec r, Vec work);

/* Creates a vector with 0 for each massless unknown, whose column of B is zero, and 1 for the others. */
PetscErrorCode NewMassMask(Mat B, Vec *mask);

/* Measures the pair with lambda = re + i im. Its vector is x[0] if im is zero, and otherwise x[0] + i x[1].
   If there is a B, the next element of x is overwritten as workspace. So is r. V holds the constraints. The
   backward error is computed only if `scaled` is set, and ScalePencil() must then have run. */
PetscErrorCode MeasurePairNorms(const Pencil *pencil, BV V, const Vec x[], Vec r, PetscScalar re,
                                PetscScalar im, PetscBool scaled, PairNorms *norms);

/* weights.c. Both functions act only on a stored non-Hermitian problem whose units differ widely, and which
   has no other inner product, no balancing by SLEPc and no deflation space. *units must be NULL on entry.
   They then create *units, and give V the weighted inner product until PencilEnd(). Otherwise *units stays
   NULL. */

/* Does nothing if Op is simply A - shift I. Otherwise the units come from equilibrating the pencil. A
   parameter study keeps them, and a solve that reuses the study's factor takes the kept ones. */
PetscErrorCode WeighUnknowns(const Transform *transform, BV V, Vec *units);

/* For Op = A - shift I. The units come from balancing A. That needs MatMultTranspose(), and nothing is done
   without it. This sets pencil->has_tried_balance in any case, so that a solve tries it at most once, when
   the norm of Op turns out far larger than its Ritz values. */
PetscErrorCode BalanceUnknowns(Pencil *pencil, BV V, Vec *units);

#endif
