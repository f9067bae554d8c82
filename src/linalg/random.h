/* Random vectors of our own. SLEPc's solvers all draw the same numbers, so a vector that one of them has
   found is not independent of a second draw from their generator. */
#ifndef KSTEPEX_RANDOM_H
#define KSTEPEX_RANDOM_H

#include "compat/petsc.h"
#include <slepcbv.h>

/* No central section of the unit cube has an area above sqrt(2) (Ball, 1986). So a drawn vector has a
   component under t along a given direction with probability at most this t. */
#define DENSITY_BOUND 2.8285

typedef struct {
  uint64_t state;
} Stream;

/* Seeds the stream from the user's seed for V, from V's constraints, and from its first `given` columns.
   Vectors that a program supplies are often earlier results, which depend on the random vectors of the solve
   that found them. A hash of their entries gives this solve other random vectors, and a run still repeats. */
PetscErrorCode StreamBegin(Stream *stream, BV V, PetscInt given);

/* Entries uniform in [-1/2, 1/2), in both parts if they are complex. */
PetscErrorCode DrawVector(Stream *stream, Vec x);

/* A stream that never meets this one, nor its forks of other numbers. */
static inline Stream Fork(Stream stream, uint64_t number)
{
  return (Stream){stream.state + number * 0xD1B54A32D192ED03ULL};
}

#endif
