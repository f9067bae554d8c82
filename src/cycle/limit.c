#include "cycle/limit.h"

/* Our small basis and our cheap polynomial steps can take this many times Krylov-Schur's products. */
#define PRODUCT_RATIO 1.5

/* A search may take this many times the products of the solve, and this many more. Each copy that it finds
   costs about one pair, and a solve from a good start may have cost almost nothing. */
#define SEARCH_RATIO 10
#define SEARCH_MINIMUM 1000

/* Krylov-Schur's first iteration takes ncv products, and the others half as many. */
void LimitBegin(Limit *limit, PetscInt max_it, PetscInt ncv)
{
  *limit = (Limit){
      .allowance = (PetscInt64)(PRODUCT_RATIO * (double)ncv * ((double)PetscMin(max_it, 1 << 30) + 1) / 2)};
}

void LimitAllowSearch(Limit *limit, PetscInt64 products)
{
  limit->allowance = PetscMax(limit->allowance, SEARCH_RATIO * products + SEARCH_MINIMUM);
}

PetscBool LimitStretch(Limit *limit, PetscInt64 products)
{
  limit->stretching = (PetscBool)(products < limit->allowance);
  return limit->stretching;
}
