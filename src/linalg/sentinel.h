/* Watches a Lanczos recurrence for eigenvalues beyond a point mu, by its orthonormal polynomials p_j.

   While no Ritz value has passed mu, the p_j(mu) keep their pattern of signs, and the unit start vector has
   a component of at most (sum of p_j(mu)^2)^(-1/2) along any eigenvector beyond mu. */
#ifndef KSTEPEX_SENTINEL_H
#define KSTEPEX_SENTINEL_H

#include "compat/petsc.h"

typedef enum { SENTINEL_CLEAR, SENTINEL_WATCHING, SENTINEL_ALARM } SentinelState;

typedef struct {
  SentinelState state;
  PetscReal mu, side;  /* side is 1 for the values above mu, and -1 for those below */
  PetscReal component; /* it is clear once the bound is below this */
  PetscReal p, last_p, last_beta, root_of_sum;
} Sentinel;

Sentinel SentinelPost(PetscReal mu, PetscReal side, PetscReal component);

/* Takes in alpha_j and beta_(j+1). A beta of zero decides. */
void SentinelStep(Sentinel *sentinel, PetscReal alpha, PetscReal beta);

#endif
