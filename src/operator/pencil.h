/* The user's own problem A x = lambda B x, in which every pair is judged. */
#ifndef KSTEPEX_PENCIL_H
#define KSTEPEX_PENCIL_H

#include "operator/scaling.h"
#include "operator/transform.h"

typedef struct {
  const Transform *transform;
  PetscReal norm_A, norm_B; /* negative until they are first needed */
  Scaling scaling;
  PetscBool has_tried_balance;
} Pencil;

/* Euclidean norms of (A - lambda B) x, of x and of B x; and, for a true residual, the norm that will be 1
   when the user gets x. The backward error is the residual over the length after ScalePencil(). */
typedef struct {
  PetscReal residual, length, weight, size, backward;
} Misfit;

void PencilBegin(Pencil *pencil, const Transform *transform);
PetscErrorCode PencilEnd(Pencil *pencil, BV V, Vec *units);

/* Equilibrates A - lambda B, for |lambda| = modulus. */
PetscErrorCode ScalePencil(Pencil *pencil, PetscReal modulus);

/* Until PencilEnd(), gives the basis of a badly scaled non-Hermitian pencil an inner product in which the
   unknowns are of like size. */
PetscErrorCode WeighUnknowns(const Transform *transform, BV V, Vec *units);

/* The same for a plain problem, whose units come from balancing A. */
PetscErrorCode BalanceUnknowns(Pencil *pencil, BV V, Vec *units);
PetscErrorCode PencilNormOfA(Pencil *pencil, PetscReal *norm);
PetscErrorCode PencilNormOfB(Pencil *pencil, PetscReal *norm);

/* The residual of a problem with constraints C is orthogonal to them: r -= B C C^H r. */
PetscErrorCode RemoveConstraintForces(const Problem *problem, BV V, Vec r, Vec work);

/* For lambda = re + i im and the vector x[0] + i x[1]. V holds the constraints. It overwrites r, and with a B
 * the vector after the last part. */
PetscErrorCode MeasureMisfit(const Pencil *pencil, BV V, const Vec x[], Vec r, PetscScalar re, PetscScalar im,
                             PetscBool scaled, Misfit *misfit);

#endif
