/* A sentinel follows a Lanczos recurrence and decides whether the operator has an eigenvalue beyond a point
   mu. It evaluates the orthonormal Lanczos polynomials at mu:

     beta_(j+1) p_(j+1)(mu) = (mu - alpha_j) p_j(mu) - beta_j p_(j-1)(mu),   p_0 = 1

   These form a Sturm sequence: their pattern of signs breaks when a Ritz value passes mu, and then an
   eigenvalue lies beyond mu. Until that happens, Bessel's inequality bounds the component of the unit start
   vector along any eigenvector beyond mu by (sum of p_j(mu)^2)^(-1/2). A random start is unlikely to have a
   tiny component, so a small bound makes such an eigenvalue unlikely. */
#ifndef KSTEPEX_SENTINEL_H
#define KSTEPEX_SENTINEL_H

#include "compat/petsc.h"

/* The states are ordered so that the largest among several sentinels is their joint state. */
typedef enum {
  SENTINEL_CLEAR,    /* the bound has fallen to the requested component */
  SENTINEL_WATCHING, /* more Lanczos steps are needed */
  SENTINEL_ALARM     /* a Ritz value has passed mu */
} SentinelState;

typedef struct {
  SentinelState state;
  PetscReal mu, side;    /* side is 1 to look for eigenvalues above mu, and -1 for those below */
  PetscReal component;   /* the bound that is small enough */
  PetscReal p, last_p;   /* side^j p_j(mu) for the last two j: positive until a Ritz value passes mu */
  PetscReal last_beta;   /* beta_j */
  PetscReal root_of_sum; /* (sum of p_j(mu)^2)^(1/2), the reciprocal of the bound */
} Sentinel;

/* Returns a sentinel for a recurrence that has taken no step yet. The caller derives `component` from
   the allowed probability of a miss. */
Sentinel NewSentinel(PetscReal mu, PetscReal side, PetscReal component);

/* Advances by one Lanczos step, given alpha_j and beta_(j+1). A sentinel that has decided does not change.
   With a beta of zero the Krylov space is invariant, and the sentinel always decides. */
void SentinelStep(Sentinel *sentinel, PetscReal alpha, PetscReal beta);

#endif
