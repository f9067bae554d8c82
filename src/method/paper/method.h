/* Algorithm 3.1 of Pollock and Scott, to the letter. */
#ifndef KSTEPEX_PAPER_METHOD_H
#define KSTEPEX_PAPER_METHOD_H

#include "method/method.h"

extern const Method PaperMethod;

#endif
