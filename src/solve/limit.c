/* This file converts max_it into an allowance of work. limit.h says why. */
#include "solve/limit.h"

/* This solver's smaller basis can take this many times Krylov-Schur's products. */
#define PRODUCT_RATIO 1.5

/* A short solve can take a cycle or two beyond that. */
enum { SPARE_PRODUCTS = 30 };

/* With its checks, a solve may take CHECK_RATIO times its work before them, plus CHECK_MINIMUM. Each missed
   eigenvalue costs about as much as a wanted one, and a solve from a good start may have cost almost
   nothing. */
#define CHECK_RATIO 10
#define CHECK_MINIMUM 1000

/* Krylov-Schur's first iteration takes `steps` products and each later one half as many, which makes steps
   (max_it + 1)/2 in all. */
void LimitWiden(Limit *limit, PetscInt max_it, PetscInt steps)
{
  const PetscReal allowance = PRODUCT_RATIO * (PetscReal)steps * ((PetscReal)max_it + 1) / 2 + SPARE_PRODUCTS;

  if (steps) limit->allowance = PetscMax(limit->allowance, allowance);
}

void LimitBegin(Limit *limit, PetscInt max_it, PetscInt steps)
{
  *limit = (Limit){0};
  LimitWiden(limit, max_it, steps);
}

void LimitAllowChecks(Limit *limit, PetscReal work)
{
  if (limit->allows_checks) return;
  limit->allows_checks = PETSC_TRUE;
  limit->allowance = PetscMax(limit->allowance, CHECK_RATIO * work + CHECK_MINIMUM);
}

PetscBool LimitStretch(Limit *limit, PetscReal work)
{
  limit->stretching = (PetscBool)(work < limit->allowance);
  return limit->stretching;
}
