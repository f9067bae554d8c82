/* The probe: a Lanczos run from a random vector, which bounds the probability that a Hermitian problem has a
   better eigenvalue than the locked ones. */
#ifndef KSTEPEX_PROBE_H
#define KSTEPEX_PROBE_H

#include "krylov/recurrence.h"
#include "basis/ranking.h"

typedef enum {
  PROBE_CLEAR,    /* a better eigenvalue would have been seen, except with the given probability */
  PROBE_MISS,     /* a better eigenvalue exists */
  PROBE_UNDECIDED /* the budget ran out first */
} ProbeResult;

/* Looks for an eigenvalue beyond the frontier that is not locked, with at most `budget` products.
   `probability` is the chance of overlooking one that PROBE_CLEAR may leave. `has_relation` says that the
   space holds Ritz vectors with their Arnoldi relation, which then shorten the run. Everything in the basis
   but the locked vectors is lost. */
PetscErrorCode Probe(Ritz *ritz, PetscBool has_relation, Frontier frontier, PetscReal probability,
                     PetscInt64 budget, ProbeResult *result);

#endif
