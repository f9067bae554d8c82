/* A block Arnoldi step: one block product, then two passes of Gram-Schmidt with Cholesky QR. */
#ifndef KSTEPEX_BLOCK_H
#define KSTEPEX_BLOCK_H

#include "steps/steps.h"

PetscErrorCode AdvanceBlock(Steps *steps);

#endif
