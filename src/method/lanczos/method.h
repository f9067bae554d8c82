/* Two-pass Lanczos, in four columns, for an extreme pair of a Hermitian matrix. */
#ifndef KSTEPEX_LANCZOS_METHOD_H
#define KSTEPEX_LANCZOS_METHOD_H

#include "method/method.h"

extern const Method LanczosMethod;

#endif
