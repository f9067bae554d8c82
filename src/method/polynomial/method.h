/* Arnoldi on a Chebyshev polynomial of a plain Op, for cheap products and slow convergence. */
#ifndef KSTEPEX_POLYNOMIAL_METHOD_H
#define KSTEPEX_POLYNOMIAL_METHOD_H

#include "method/method.h"

extern const Method PolynomialMethod;

/* Beside the wanted vectors: one more, the next, a few steps, and the polynomial's spare column. */
enum { FEWEST_POLYNOMIAL_COLUMNS = 6 };

#endif
