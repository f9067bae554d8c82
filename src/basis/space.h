/* A Space is the basis V together with the projected matrix H, and with estimates of their errors. Op is the
   ST's operator. The columns of V are laid out as

     [0, locked)       converged Schur vectors
     [locked, size)    the projected space, whose matrix is H
     [size, count)     the next block, which has not been multiplied by Op yet
     the last columns  vectors that a restart sets aside ("parks") between cycles, or the operator's workspace

   Arnoldi steps and the thick restart also keep the Arnoldi relation Op V_j = V H(:, j) for each column j of
   the projected space. That fails for most vectors that the locally optimal restart keeps, and for the
   columns of preconditioned steps and of the methods, such as Davidson, that compute their Ritz pairs
   elsewhere.

   The first `count` columns are orthonormal, except that a pending one has had only its first pass. All small
   matrices, and all arrays with an entry for each column, use the column indices of V. A Krylov method fills
   in the entries of H for each vector that it makes. Davidson and filtered subspace iteration use no H here.
   They set the extent to the number of pairs that they report, and form those vectors only when the loop asks
   for them. */
#ifndef KSTEPEX_SPACE_H
#define KSTEPEX_SPACE_H

#include "basis/product.h"
#include "operator/pencil.h"

typedef struct {
  const Problem *problem;
  Basis *basis;
  Operator *op; /* the operator that the space is built with: Op, or a polynomial in it */
  Pencil *pencil;
  Panel relation;  /* H */
  PetscBool by_bv; /* every vector gets SLEPc's Gram-Schmidt, as the user has configured it */

  /* The layout */
  PetscInt window;  /* the most unlocked columns that are projected at once */
  PetscInt block;   /* the vectors in one Krylov step */
  PetscInt parking; /* how many of the last columns the restart has reserved */
  PetscInt locked, size, count;
  /* If the last column still awaits its second Gram-Schmidt pass, this is the column whose product it came
     from. Otherwise it is NO_COLUMN. */
  PetscInt pending_source;
  PetscBool exhausted; /* no direction is left outside [0, size), so the Ritz pairs are exact */

  /* What is known of the operator and of the errors */
  PetscReal norm;           /* an estimate of the norm of the operator, mostly from the columns of H */
  PetscReal noise;          /* the error of products that noise.h measures, or 0 if it is only rounding */
  PetscBool noise_is_known; /* that measurement has been made */
  PetscReal asymmetry;      /* in a Hermitian problem, the largest entry of H - H^H so far */
  PetscReal drift;          /* an estimate of the error in the Arnoldi relation since the space began */

  PetscInt64 started;        /* the count of products when the space last started anew */
  PetscScalar *coefficients; /* workspace for Gram-Schmidt, with an entry for each column */
} Space;

/* This needs a variable `space` in scope. */
#define H(i, j) AT(space->relation, i, j)

/* The number of products with Op so far in this solve. */
static inline PetscInt64 Products(const Space *space)
{
  return space->op->transform->products;
}

/* The value of `size` at which a cycle ends: either the window is full, or the basis has just enough columns
   left for the next block and the reserved ones. */
static inline PetscInt CycleEnd(const Space *space)
{
  const PetscInt reserved = PetscMax(space->parking, space->op->spare_columns);

  return PetscMin(space->locked + space->window, space->basis->columns - space->block - reserved);
}

/* Tells whether the window and not the basis ends a cycle. Locking a vector then lets the next cycle use
   another column. */
static inline PetscBool WindowIsTheLimit(const Space *space)
{
  return (PetscBool)(space->locked + space->window + space->block + space->parking < space->basis->columns);
}

/* A parked block lies in the last columns of the basis. */
static inline PetscInt FirstParkedColumn(const Space *space)
{
  return space->basis->columns - space->block;
}

/* An estimate of the error of one product with a unit vector. Only a quarter of the measured noise counts,
   since that is the sum of the errors of three products, and varies less than rounding errors do. */
static inline PetscReal NoiseLevel(const Space *space)
{
  return PETSC_MACHINE_EPSILON * space->norm + space->noise / 4;
}

/* Sizes H and the workspace for a basis of `columns` columns, and keeps the entries of H. Zero frees them. */
PetscErrorCode SpaceResize(Space *space, PetscInt columns);

/* Makes the space empty, with nothing locked and nothing known of the operator `op`. H and the drift are
   cleared only by SpaceDrop(), which must follow before the first step. */
void SpaceBegin(Space *space, Operator *op, PetscBool by_bv);

/* Drops the projected space and the next block, and zeroes H and the drift. The locked vectors stay. Unless
   the ST is STSHIFT or STPRECOND, this also calls SpaceForgetNorm(). */
PetscErrorCode SpaceDrop(Space *space);

/* These set the fields that their arguments name. After SpaceSetShape(), the caller must resize all arrays
   that depend on the block size. */
void SpaceSetWindow(Space *space, PetscInt window);
void SpaceSetShape(Space *space, PetscInt window, PetscInt block);
void SpaceReserve(Space *space, PetscInt parking);
void SpaceLock(Space *space, PetscInt locked);

/* Ends the projected space before column `size`, and makes the `next` columns after it the next block. */
void SpaceSetExtent(Space *space, PetscInt size, PetscInt next);

/* Adds column `count` to the next block. Its second Gram-Schmidt pass is pending unless pending_source is
   NO_COLUMN. */
void SpaceAppend(Space *space, PetscInt pending_source);

/* Records that no column awaits its second Gram-Schmidt pass. It does not make that pass. */
void SpaceClearPending(Space *space);

/* Records that the space starts anew at the present count of products. The tests for stagnation and for a
   value at the other end of the spectrum count the age of the space from there. */
void SpaceRecordStart(Space *space);

/* Sets space->exhausted after some steps. `has_relation` says whether those keep an Arnoldi relation. */
void SpaceCheckExhaustion(Space *space, PetscBool has_relation);

/* Raises the estimate of the norm to the length of the longest unlocked column of H. It does nothing for
   preconditioned steps, which estimate the norm themselves. */
void SpaceTrackNorm(Space *space);

/* Updates the norm, the asymmetry and the drift after a cycle. Rounding and inexact linear solves add to the
   drift in every cycle, and so does any asymmetry of an operator that was declared Hermitian. The drift is
   read only under Pollock and Scott's extrapolated Arnoldi (method/paper), whose space begins anew in each
   cycle. It tells the true residual test whether it may pass a pair on the relation. */
void SpaceTrackErrors(Space *space);

/* These raise the estimate to the given value, if that is larger. The second also marks the noise as
   measured. */
void SpaceRaiseNorm(Space *space, PetscReal norm);
void SpaceRaiseNoise(Space *space, PetscReal noise);

/* Forgets the norm, the noise and the asymmetry, for when Op or the inner product has changed. */
void SpaceForgetNorm(Space *space);

/* Raises an error if `entry`, which comes from H, is NaN or Inf. The products are known to be finite, so the
   message blames the inner product: B is not definite, or a matrix is not Hermitian as declared. */
PetscErrorCode CheckInnerProduct(const Space *space, PetscScalar entry);

#endif
