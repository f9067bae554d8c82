/* The interface of the steps, which grow the basis V within a Krylov cycle and measure residuals in it.

   There are two kinds: Arnoldi steps with the ST's operator Op (arnoldi.c), and preconditioned steps
   (precond.c). The columns [0, locked) of V have converged, [locked, size) span the projected space, whose
   matrix is H, and [size, count) are the next block to be multiplied. */
#ifndef KSTEPEX_STEPS_H
#define KSTEPEX_STEPS_H

#include "linalg/overlap.h"
#include "basis/ritz.h"

/* A full step orthogonalizes against the whole basis, and a short step against the last two vectors. It takes
   this many full steps in a row to restore orthogonality: the first still subtracts a neighbour that has lost
   it. */
enum { FULL_STEPS = 2 };

typedef struct Steps Steps;

typedef struct {
  /* The steps leave the Arnoldi relation Op V = V H, from which residuals can be read. */
  PetscBool leaves_relation;
  /* Multiplies the next block, which so joins the projected space, and appends a new next block. */
  PetscErrorCode (*advance)(Steps *, const Ritz *);
  /* Completes the orthogonalization of the next block, so that the thick restart can keep it. It is NULL for
     preconditioned steps. */
  PetscErrorCode (*finish)(Steps *);
  /* Recomputes the value, the residual and the column of the Schur form of Schur vector j, by one product. It
     overwrites column `count`. */
  PetscErrorCode (*measure)(Steps *, Ritz *, PetscInt j);
  /* Appends to the next block the residual of column j, which `measure` has just computed. */
  PetscErrorCode (*append_residual)(Steps *, PetscInt j);
} StepsKind;

struct Steps {
  const StepsKind *kind;
  Space *space;

  /* Arnoldi steps */
  PetscScalar *column;          /* the Gram-Schmidt coefficients of a step's product */
  PetscScalar *measured_column; /* those of the product that `measure` made */
  PetscReal measured_norm;      /* the norm of the rest of that product, outside the basis */
  Overlaps overlaps;            /* the estimated loss of orthogonality */
  PetscReal allowed_overlap;    /* the largest |V_i^H V_j| that short steps may leave */
  PetscInt full_steps_due;      /* how many full steps must precede the next short one */

  /* Preconditioned steps */
  PetscReal *thetas; /* for each column of a block, the Ritz value theta in its residual (A - theta B) v */
};

extern const StepsKind ArnoldiSteps, PreconditionedSteps;

/* Sizes the arrays for a basis of `columns` columns. Zero frees them. */
PetscErrorCode StepsResize(Steps *steps, PetscInt columns);

/* Prepares the steps of a cycle. If allowed_overlap is positive, Op must be Hermitian and the columns so far
   must be the Ritz vectors that a thick restart has kept. The steps are then short until the estimated loss
   of orthogonality reaches allowed_overlap, apart from the first FULL_STEPS. With 0, all steps are full.
   Block steps ignore allowed_overlap. */
void StepsBeginCycle(Steps *steps, const Ritz *ritz, PetscReal allowed_overlap);

#endif
