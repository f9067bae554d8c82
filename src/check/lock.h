/* Locking: converged Schur vectors leave the projected space, and later vectors are kept orthogonal to
   them. */
#ifndef KSTEPEX_LOCK_H
#define KSTEPEX_LOCK_H

#include "check/accuracy.h"

/* Whether the iteration goes on after this call. */
typedef enum {
  CYCLES_GO_ON,     /* another cycle can improve the pairs that are not locked */
  CYCLES_END,       /* there is no further cycle, so every pair that is accepted must be locked now */
  VECTORS_ARE_FINAL /* in addition, no cycle could go on from these vectors, so each is graded as it is */
} Outlook;

typedef struct {
  PetscInt goal;       /* how many pairs are wanted */
  PetscBool replacing; /* the goal is reached, and only a value that is better than a locked one is wanted */
  PetscBool surplus;   /* pairs beyond the goal are locked too, if they have converged */
  Outlook outlook;
} LockRequest;

/* Gives the true residual test to the leading Ritz pairs that look converged, and locks those that it
   accepts, unless they are to wait for the other wanted pairs. Where residuals have to be measured by
   products, the columns before *measured have been measured in this cycle, and this advances *measured. The
   locked vectors are purified (basis/purify.h), accuracy->ready is updated, and a lock restarts the watch for
   stagnation. For a restart that follows residuals, this also appends those of the unfinished pairs to the
   next block, from which the next cycle steps. */
PetscErrorCode LockConverged(Accuracy *accuracy, LockRequest request, PetscInt *measured);

#endif
