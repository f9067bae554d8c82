/* Classical Gram-Schmidt with delayed reorthogonalization, which takes one global reduction for each vector.

   Two passes are needed to keep a basis orthonormal. The second pass on a vector u is delayed until u has
   been multiplied by the operator. It then shares its reduction, and its reading of the basis, with the first
   pass on that product w. Until then u is "pending". The norm of the remainder needs no reduction either:

     |w - V h|^2 = |w|^2 - |h|^2,  where h = V^H w.

   SLEPc's Gram-Schmidt finishes the vector at once if that difference cancels, or if there are constraints.
   With space->by_bv, SLEPc's Gram-Schmidt does all the work. H is the matrix of the Arnoldi relation, DOT(i,
   j) receives <V_i, V_j>, and Combine() forms column j as V MIX(:, j). */
#ifndef KSTEPEX_GRAM_SCHMIDT_H
#define KSTEPEX_GRAM_SCHMIDT_H

#include "basis/space.h"

/* Splits the vector w in column `count` as w = V coefficients + norm w_new, and leaves w_new there. Where the
   second pass is delayed, w_new has had only its first. The norm is zero at a breakdown. If the column before
   it is pending, u = V a + alpha q is replaced by the finished vector q, and DOT(:, u) is then (a, alpha).
   Both u and w are taken to be orthogonal to the columns before `first` already, except by SLEPc's
   Gram-Schmidt. This overwrites DOT and MIX. */
PetscErrorCode OrthogonalizeProduct(Space *space, PetscInt first, PetscScalar coefficients[],
                                    PetscReal *norm);

/* Appends to the basis the vector that OrthogonalizeProduct() has made from the product of column `source`,
   and enters its `norm` in H. The caller must first divide that norm by any factor that scaled the product.
   The vector is pending if its second pass can be delayed. After a breakdown this appends a random vector, to
   which H couples no earlier column. If no direction is left, it appends nothing. */
PetscErrorCode AppendProduct(Space *space, PetscInt source, PetscReal norm);

/* Gives the pending column, if there is one, its second pass in a reduction of its own. It corrects the
   column of H that produced that vector, and overwrites DOT and MIX. */
PetscErrorCode FinishPendingColumn(Space *space);

#endif
