/* A copy of the locked pairs, from which they are restored if an attempt to refine them makes them worse. */
#ifndef KSTEPEX_CHECKPOINT_H
#define KSTEPEX_CHECKPOINT_H

#include "check/accuracy.h"

/* All that is known of one locked column. */
typedef struct {
  Vec vector;         /* the Schur vector */
  PetscScalar re, im; /* its eigenvalue of the ST's operator */
  PetscReal residual, error;
  SortKey key;
  Record record;
} HeldPair;

typedef struct {
  PetscInt count;
  HeldPair *pairs;
  Panel triangle;     /* their Schur form */
  PetscScalar shift;  /* of the operator that they belong to */
  PetscReal accuracy; /* that was asked of its linear solves */
} Checkpoint;

/* Copies the locked pairs, in place of any earlier copy. A new checkpoint must be zeroed first. */
PetscErrorCode CheckpointTake(Checkpoint *checkpoint, const Accuracy *accuracy);

/* Makes the copies the locked pairs again, and drops the rest of the space. It also restores the shift and
   the accuracy of the solves, which may cost a factorization. */
PetscErrorCode CheckpointRestore(const Checkpoint *checkpoint, Accuracy *accuracy);

/* Frees the copy, and leaves an empty checkpoint that can be taken again. */
PetscErrorCode CheckpointFree(Checkpoint *checkpoint);

#endif
