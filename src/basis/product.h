/* Applies Op, the ST's operator, to columns of a basis V.

   The Krylov methods work with the scaled operator s Op, where s = ProductScale() is a power of two. It is 1
   unless Op is so large or so small that the squares in an inner product could overflow or underflow. */
#ifndef KSTEPEX_PRODUCT_H
#define KSTEPEX_PRODUCT_H

#include "operator/transform.h"
#include "basis/basis.h"

typedef struct Operator Operator;

/* The operator that a Krylov space is built with. It is Op itself unless a method substitutes its own, such
   as a polynomial in Op. */
struct Operator {
  /* Sets V_to to s times the operator times V_from. */
  PetscErrorCode (*apply)(Operator *, Basis *, PetscInt from, PetscInt to);
  PetscInt spare_columns; /* apply() may overwrite this many columns at the end of the basis */
  Transform *transform;
};

/* Returns the Operator that applies Op itself. */
Operator DirectOperator(Transform *transform);

/* Sets V_to = Op V_from, with no scaling. */
PetscErrorCode TransformColumn(Transform *transform, Basis *basis, PetscInt from, PetscInt to);

/* Sets V_(to+t) = s Op V_(from+t) for t < width. It is for block sizes above 1, and `width` is at most the
   block size. With a direct solver, that takes one solve with several right-hand sides. The columns go one by
   one if Op has no linear solve, the solves are refined, the ST balances, or a solve has failed at the
   present shift. */
PetscErrorCode TransformBlock(Transform *transform, Basis *basis, PetscInt from, PetscInt to, PetscInt width);

/* Multiplies column j, which holds a new product with Op, by s. The first nonzero product at each shift
   determines s. */
PetscErrorCode ScaleProduct(Transform *transform, Basis *basis, PetscInt j);

#endif
