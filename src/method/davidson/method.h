/* Block Davidson on the pencil, with any rough inverse of A - sigma B. */
#ifndef KSTEPEX_DAVIDSON_METHOD_H
#define KSTEPEX_DAVIDSON_METHOD_H

#include "method/method.h"

extern const Method DavidsonMethod;

/* The most columns that the witness adds to a block, and that it keeps over a restart. */
enum { WITNESS_BLOCK = 4, WITNESS_KEEP = 12 };

#endif
