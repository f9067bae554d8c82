/* An AIJ matrix as the lane kernel reads it: PETSc's own arrays, and one exchange for all lanes. */
#ifndef KSTEPEX_SPARSE_H
#define KSTEPEX_SPARSE_H

#include "linalg/lanes.h"
#include "linalg/panel.h"
#include <petscmat.h>
#include <petscsf.h>

typedef struct {
  LaneCode code;
  Mat blocks[2];      /* the columns of this rank, and those of the others or NULL */
  SparseRows rows[2]; /* of each */
  PetscSF exchange;
  MPI_Datatype row_types[2]; /* narrow and wide */
  void *ghosts;
  float *rounded;
  double entries;
} Sparse;

/* Whether the matrix is AIJ on the host, with no subtype. */
PetscErrorCode SuitsLanes(Mat A, PetscBool *suits);

/* It keeps a copy of the entries in single precision, if that fits in the bytes to spare. */
PetscErrorCode SparseOpen(Sparse *sparse, Mat A, double norm, double spare_bytes);
PetscErrorCode SparseClose(Sparse *sparse);

/* LaneKernel() with the whole matrix. The step needs a term. */
PetscErrorCode SparseStep(const Sparse *sparse, LaneFormat format, const LaneStep *step);

extern PetscLogEvent KStepEx_Lanes;

/* Y = M X for so many columns, in full precision. The workspace holds MULTIPLY_COLUMNS of them. */
enum { MULTIPLY_COLUMNS = 2 * WIDE_LINE / sizeof(double) + 1 };
PetscErrorCode SparseMultiply(const Sparse *sparse, Panel X, PetscInt columns, Panel Y, Panel workspace);

#endif
