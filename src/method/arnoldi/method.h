/* Arnoldi with a restart that keeps several vectors. */
#ifndef KSTEPEX_ARNOLDI_METHOD_H
#define KSTEPEX_ARNOLDI_METHOD_H

#include "method/method.h"

extern const Method ArnoldiMethod, OptimalMethod;

#endif
