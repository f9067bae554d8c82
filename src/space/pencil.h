/* The user's own problem A x = lambda B x, in which every pair is judged. */
#ifndef KSTEPEX_PENCIL_H
#define KSTEPEX_PENCIL_H

#include "space/scaling.h"
#include "space/transform.h"

typedef struct {
  const Transform *transform;
  PetscReal norm_A, norm_B; /* negative until they are first needed */
  Scaling scaling;
} Pencil;

/* Euclidean norms of (A - lambda B) x, of x and of B x; and, for a true residual, the norm that will be 1
   when the user gets x. The backward error is the residual over the length after ScalePencil(). */
typedef struct {
  PetscReal residual, length, weight, size, backward;
} Misfit;

void PencilBegin(Pencil *pencil, const Transform *transform);
PetscErrorCode PencilEnd(Pencil *pencil, Basis *basis);

/* Equilibrates A - lambda B, for |lambda| = modulus. */
PetscErrorCode ScalePencil(Pencil *pencil, PetscReal modulus);

/* Until PencilEnd(), gives the basis of a badly scaled non-Hermitian pencil an inner product in which the
   unknowns are of like size. */
PetscErrorCode WeighUnknowns(const Transform *transform, Basis *basis);

PetscErrorCode PencilNormOfA(Pencil *pencil, PetscReal *norm);
PetscErrorCode PencilNormOfB(Pencil *pencil, PetscReal *norm);

/* The residual of a problem with constraints C is orthogonal to them: r -= B C C^H r. */
PetscErrorCode RemoveConstraintForces(const Problem *problem, BV V, Vec r, Vec work);

/* For lambda = re + i im and x = work[0] + i work[1]. It overwrites column `spare` of the basis. */
PetscErrorCode MeasureMisfit(const Pencil *pencil, Basis *basis, PetscInt spare, PetscScalar re,
                             PetscScalar im, PetscBool scaled, Misfit *misfit);

#endif
