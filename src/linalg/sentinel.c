#include "linalg/sentinel.h"

Sentinel SentinelPost(PetscReal mu, PetscReal side, PetscReal component)
{
  return (Sentinel){SENTINEL_WATCHING, mu, side, component, .p = 1.0, .root_of_sum = 1.0};
}

/* p holds side^j p_j(mu), which is positive until a Ritz value passes. */
void SentinelStep(Sentinel *s, PetscReal alpha, PetscReal beta)
{
  if (s->state != SENTINEL_WATCHING) return;
  const PetscReal numerator = s->side * (s->mu - alpha) * s->p - s->last_beta * s->last_p;

  if (!(numerator > 0.0)) {
    s->state = SENTINEL_ALARM;
  } else if (numerator * s->component >= beta) {
    s->state = SENTINEL_CLEAR;
  } else {
    s->last_p = s->p;
    s->last_beta = beta;
    s->p = numerator / beta;
    s->root_of_sum = PetscHypotReal(s->root_of_sum, s->p);
    if (s->root_of_sum * s->component >= 1) s->state = SENTINEL_CLEAR;
  }
}
