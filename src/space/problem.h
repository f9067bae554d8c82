/* What the plugin has learnt about the user's problem. Everything below it only reads this.
   Op is the ST's operator. */
#ifndef KSTEPEX_PROBLEM_H
#define KSTEPEX_PROBLEM_H

#include "compat/slepc.h"

/* Where the wanted values lie in the spectrum of Op. */
typedef enum { END_UNKNOWN, END_LOWER, END_UPPER, END_BOTH } SpectrumEnd;

typedef struct {
  EPS eps;                    /* for the user's settings and callbacks */
  PetscBool hermitian;        /* the projected matrix is Hermitian */
  PetscBool harmonic;         /* harmonic extraction */
  PetscBool shifted;          /* the eigenvalues of Op are lambda - shift */
  PetscBool inverted;         /* the eigenvalues of Op are 1/(lambda - shift) */
  PetscBool purifies;         /* ... and the eigenvectors may be improved by one more product */
  PetscBool preconditioned;   /* STPRECOND: there is no Op, and H projects A */
  PetscBool plain;            /* Op = A - shift I, so that its residuals are the true ones */
  PetscBool nearest_to_point; /* the values nearest to zero or the target are wanted, with no inversion */
  PetscBool in_place;         /* the ST shifts A itself, for the time of the solve */
  PetscBool cayley, has_region;
  PetscScalar shift;
  SpectrumEnd end;
} Problem;

/* The dimension that the user's constraints leave. */
static inline PetscInt FreeDimension(const Problem *problem)
{
  return problem->eps->n - problem->eps->nds;
}

/* Where nearest_to_point holds: that point, as a value of Op. */
static inline PetscScalar WantedPoint(const Problem *problem)
{
  return (problem->eps->which == EPS_SMALLEST_MAGNITUDE ? 0.0 : problem->eps->target) - problem->shift;
}

#endif
