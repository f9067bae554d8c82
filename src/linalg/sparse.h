/* This file multiplies a distributed AIJ matrix by several vectors at once. The vectors are interleaved, as
   lanes.h describes, with one vector to a "lane". The kernel reads PETSc's own arrays of the matrix, and one
   exchange between the ranks serves all the vectors. */
#ifndef KSTEPEX_SPARSE_H
#define KSTEPEX_SPARSE_H

#include "linalg/lanes.h"
#include "linalg/panel.h"
#include <petscmat.h>
#include <petscsf.h>

/* This rank's rows of an AIJ matrix. The ghosts are the rows of the input vectors that other ranks own and
   that the off-diagonal block needs. */
typedef struct {
  LaneCode code;
  Mat blocks[2];             /* the diagonal block, and the off-diagonal one or NULL for a MATSEQAIJ */
  SparseRows rows[2];        /* the arrays of each block */
  PetscSF exchange;          /* fetches the ghosts */
  MPI_Datatype row_types[2]; /* one row of interleaved vectors, with narrow and with wide lines */
  void *ghosts;
  float *rounded; /* the entries of the diagonal block in single precision, or NULL */
  double entries; /* the nonzeros of both blocks */
} Sparse;

/* Tells whether the kernel can read A: the type must be exactly MATSEQAIJ or MATMPIAIJ, with no subtype such
   as a GPU's, and PETSc must be in double precision. */
PetscErrorCode SuitsLanes(Mat A, PetscBool *suits);

/* Borrows the arrays of A, which must not change until SparseClose(). `norm` is a positive estimate of the
   norm of A, which keeps the entries within the range of single precision; 1 will do if all products are in
   double precision. A copy of the diagonal block's entries in single precision is kept if it fits in
   `spare_bytes`, which saves rounding them in each product. Collective on A. */
PetscErrorCode SparseOpen(Sparse *sparse, Mat A, double norm, double spare_bytes);
PetscErrorCode SparseClose(Sparse *sparse);

/* Computes the step of LaneKernel() with the whole distributed matrix. The step's `term` must not be NULL.
   Collective on the matrix. */
PetscErrorCode SparseStep(const Sparse *sparse, LaneFormat format, const LaneStep *step);

/* The event under which -log_view shows SparseStep(). */
extern PetscLogEvent KStepEx_Lanes;

/* The columns of workspace that SparseMultiply() needs: a wide line of doubles for the input and another for
   the output, and one column to align them. */
enum { MULTIPLY_COLUMNS = 2 * WIDE_LINE / sizeof(double) + 1 };

/* Multiplies the first `columns` columns of X by the matrix, in double precision, and stores the result in Y.
   X and Y are ordinary column-major panels of this rank's rows, and `workspace` has as many rows and
   MULTIPLY_COLUMNS columns. Collective on the matrix. */
PetscErrorCode SparseMultiply(const Sparse *sparse, Panel X, PetscInt columns, Panel Y, Panel workspace);

#endif
