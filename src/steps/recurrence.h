/* The bare Lanczos recurrence, in three columns, for a Hermitian operator outside the first columns of a
   basis. It stores no vectors: beta_(j+1) q_(j+1) = (Op - alpha_j) q_j - beta_j q_(j-1).

   If those columns U are not invariant, but Op U = U Theta + v b^T, the operator is Op - U b v^H, which
   leaves the complement of U invariant. A term rho v v^H may be added to it. */
#ifndef KSTEPEX_RECURRENCE_H
#define KSTEPEX_RECURRENCE_H

#include "subspace/product.h"

enum { RECURRENCE_COLUMNS = 3 };

typedef struct {
  Operator *op;
  Basis *basis;
  PetscInt deflated;                /* the number of columns in U */
  PetscInt coupled;                 /* the column of v, followed by that of rho v - U b; or NO_COLUMN */
  PetscInt width;                   /* of v. A block N is followed by N rho. */
  PetscReal rho;                    /* like all numbers here, in units of the scaled operator */
  PetscInt previous, current, next; /* columns */

  PetscReal alpha, beta;             /* of the last step: alpha_j and beta_(j+1) */
  PetscReal length, previous_length; /* the vectors are not normalized */
  PetscScalar overlap;               /* of v with the current column */
} Recurrence;

/* Begins from the vector in the current column, less its part in U. */
PetscErrorCode RecurrenceBegin(Recurrence *r);

/* After a breakdown, beta is zero and there is no next step. */
PetscErrorCode RecurrenceStep(Recurrence *r);

#endif
