/* This file draws the solver's random vectors, from a generator of its own. The check for missed eigenvalues
   needs vectors that are independent of the user's start vectors. SLEPc's solvers all draw the same numbers,
   so an eigenvector that one of them has found is not independent of a second draw from their generator. */
#ifndef KSTEPEX_RANDOM_H
#define KSTEPEX_RANDOM_H

#include "compat/petsc.h"
#include <slepcbv.h>

/* For a drawn vector z and any fixed unit vector u, the probability of |u^H z| <= t is at most t times this
   constant. By Ball's theorem no central section of the unit cube has an area above sqrt(2), and the slab has
   the width 2t, so the constant is 2 sqrt(2), rounded up. */
#define DENSITY_BOUND 2.8285

/* A sequence of random vectors. Its state is the same on every rank. Any constant will do as a seed:
   (Stream){0} gives the same vectors each time, whatever seed the user has set. */
typedef struct {
  uint64_t state;
} Stream;

/* Seeds the stream from the user's seed for V, and from a hash of V's constraints and of its first `given`
   columns. Vectors that a program supplies are often earlier results, which depend on the random vectors of
   the solve that found them. The hash gives this solve other random vectors, and a run still repeats.
   Collective on V. */
PetscErrorCode StreamBegin(Stream *stream, BV V, PetscInt given);

/* Fills x with the next vector of the stream. The entries are uniform in [-1/2, 1/2), in both the real and
   the imaginary part if they are complex. They do not depend on how the rows are divided among the ranks. */
PetscErrorCode DrawVector(Stream *stream, Vec x);

/* Derives another stream, which does not meet this one or its forks with other numbers. The large odd
   multiplier puts their states far apart. */
static inline Stream Fork(Stream stream, uint64_t number)
{
  return (Stream){stream.state + number * 0xD1B54A32D192ED03ULL};
}

#endif
