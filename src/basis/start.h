/* Brings vectors into a Space that are not products of its own columns: the user's start vectors, random
   vectors, and the Ritz vectors of a space that was dropped. Each is orthonormalized and joins the next
   block. */
#ifndef KSTEPEX_START_H
#define KSTEPEX_START_H

#include "basis/space.h"

/* Appends a random vector. If no direction is left, space->count stays as it is. Where B may be singular, the
   vector is first multiplied by the ST's operator. */
PetscErrorCode AppendRandomColumn(Space *space);

/* Appends the vector in column `count`, or a random one if that adds no direction. If no direction is left,
   space->count stays as it is. */
PetscErrorCode AppendColumn(Space *space);

/* How given start vectors are prepared. */
typedef enum {
  TAKE_AS_IS,
  TAKE_INTO_RANGE, /* if B may be singular, a product with Op removes their parts in its null space */
  TAKE_PERTURBED   /* the same, after each has had a random vector of about its own length added */
} StartPreparation;

/* Drops the projected space, and makes a new first block from the `given` columns that follow the locked
   ones. If there are more than a block holds, column i is added to column i modulo the block size. If there
   are too few, or some are dependent, random vectors make up for them. */
PetscErrorCode StartFromColumns(Space *space, PetscInt given, StartPreparation intake);

#endif
