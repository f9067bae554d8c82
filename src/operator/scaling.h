/* Diagonal scalings of the user's matrices: Ruiz's equilibration and Osborne's balancing.

   Equilibration finds diagonal matrices R and C for which each row and each column of R (|A| + |lambda| |B|)
   C has a length of about 1. A backward error that is measured in the scaled pencil does not depend on the
   units of the equations and the unknowns. The lengths are estimated from products with random vectors, so
   every type of Mat will do. */
#ifndef KSTEPEX_SCALING_H
#define KSTEPEX_SCALING_H

#include "operator/problem.h"
#include "linalg/random.h"

typedef struct {
  Vec rows, columns; /* the diagonals of R and C, which may be one Vec; NULL until they are computed */
  PetscReal modulus; /* the |lambda| for which Equilibrate() computed them */
  PetscReal mass;    /* the length of the longest row of R B C, as Equilibrate() estimated it */
} Scaling;

/* Computes R and C for |lambda| = modulus, unless the present ones are near enough, however they were made.
   It makes a single pass if it is not to be `thorough`, or if a matrix or the ST is a shell. R and C are one
   Vec if the problem is Hermitian, or has a shell or a matrix with no transposed product. */
PetscErrorCode Equilibrate(Scaling *scaling, const Problem *problem, PetscReal modulus, PetscBool thorough);

/* Computes R alone, for the given diagonal of C. If `columns` is NULL, C is the identity. Davidson's method
   uses this for a non-Hermitian problem, with the units of the unknowns (pencil.h) as C. Unlike
   Equilibrate(), it always computes anew, and sets neither scaling->modulus nor scaling->mass. */
PetscErrorCode EquilibrateRows(Scaling *scaling, const Problem *problem, PetscReal modulus, Vec columns);

/* Creates the diagonal of a matrix U for which each row of U^-1 A U is about as long as the column of the
   same index. A must have MatMultTranspose(). */
PetscErrorCode Balance(const Problem *problem, Vec *units);

/* Frees what `copy` held, and makes it another reference to the vectors of `scaling`. */
PetscErrorCode ScalingShare(const Scaling *scaling, Scaling *copy);

/* Creates the reciprocals of the factors. `inverse` must be empty. */
PetscErrorCode ScalingInvert(const Scaling *scaling, Scaling *inverse);
PetscErrorCode ScalingFree(Scaling *scaling);

#endif
