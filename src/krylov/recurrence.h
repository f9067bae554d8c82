/* The three-term Lanczos recurrence for a Hermitian operator M. It works in three columns of a basis, stores
   no other vectors and does not reorthogonalize:

     beta_(j+1) q_(j+1) = (M - alpha_j) q_j - beta_j q_(j-1).

   M is the given operator, deflated: each new vector loses its part in the user's deflation space and in the
   first columns U of the basis. M may also include a term N rho N^H of low rank, where rho is a small
   Hermitian matrix. The columns of the basis are then U, N, N rho, and the three of the recurrence. */
#ifndef KSTEPEX_RECURRENCE_H
#define KSTEPEX_RECURRENCE_H

#include "basis/product.h"

enum { RECURRENCE_COLUMNS = 3 };

typedef struct {
  Operator *op;
  Basis *basis;
  PetscInt deflated;                /* the number of columns in U */
  PetscInt width;                   /* the number of columns in N, or 0 */
  PetscInt previous, current, next; /* the columns of q_(j-1), q_j and q_(j+1), which rotate in each step */

  PetscReal alpha, beta;             /* of the last step; both include the factor ProductScale() */
  PetscReal length, previous_length; /* the norms of the current and the previous column, which are not 1 */
} Recurrence;

/* Deflates the vector in the current column, and begins the recurrence from it. The vector is not normalized:
   `length` receives its norm, and no step may follow if that is 0. */
PetscErrorCode RecurrenceBegin(Recurrence *r);

/* Takes one step, which sets alpha and beta. After a breakdown beta is zero, and no step may follow. */
PetscErrorCode RecurrenceStep(Recurrence *r);

#endif
