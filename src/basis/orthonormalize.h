/* Makes new columns of a basis orthonormal, among themselves and against the columns before them. One column
   is done by Gram-Schmidt, and a block by Cholesky QR. */
#ifndef KSTEPEX_ORTHONORMALIZE_H
#define KSTEPEX_ORTHONORMALIZE_H

#include "basis/basis.h"

/* Orthonormalizes column j against the earlier columns and the BV's constraints, by SLEPc's iterated
   Gram-Schmidt. It returns the j Gram-Schmidt `coefficients`, and the `norm` of what was left. If only
   rounding error was left, the norm is 0 and the column is not normalized. A column with NaN or Inf is an
   error. */
PetscErrorCode OrthonormalizeColumn(Basis *basis, PetscInt j, PetscScalar coefficients[], PetscReal *norm);

/* The block of columns [first, first + width), and how to orthonormalize it. */
typedef struct {
  PetscInt first, width;
  /* The first pass skips the columns before this index, to which the block is nearly orthogonal already. */
  PetscInt first_neighbour;
  /* The passes end when each column keeps more than this share of its squared norm in a pass. The loss of
     orthogonality that remains is about the machine epsilon divided by this share. */
  PetscReal clean_share;
  PetscBool by_columns; /* use only SLEPc's Gram-Schmidt, as the user has configured it */
} NewBlock;

/* The clean_share that leaves a block orthonormal to a few machine epsilons. */
#define CLEAN_TO_ROUNDING 0.25

/* Orthonormalizes the block W against the columns V before it, and within itself. Columns that are linearly
   dependent are dropped, and the later ones move up to close the gap. Afterwards W = [V W_new] R, where W_new
   has *kept columns and R has first + width rows. This overwrites DOT and MIX. NaN or Inf in the block is an
   error.

   BVOrthogonalize() does this job for a block of full rank, but it cannot drop a column. */
PetscErrorCode OrthonormalizeBlock(Basis *basis, NewBlock block, Panel R, PetscInt *kept);

#endif
