/* What the paper compares its method with. Each function prints CSV. */
#ifndef KSTEPEX_BASELINES_H
#define KSTEPEX_BASELINES_H

#include "../matrices/matrices.h"
#include <kstepex.h>

/* One k-step cycle from all ones, for each k, with each of three bases. */
PetscErrorCode CompareBases(void);

/* The value and the residual after each product, from all ones. */
PetscErrorCode PowerMethod(Mat A, PetscBool augmented, PetscInt most_products, PetscReal tolerance);

#endif
