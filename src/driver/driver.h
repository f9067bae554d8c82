/* Drivers compose ordinary solves, mostly those of a child EPS. The solver does not know of them. */
#ifndef KSTEPEX_DRIVER_H
#define KSTEPEX_DRIVER_H

#include "plugin/plugin.h"

/* Left eigenvectors too; every value in an interval, by inertia; and the same with no inertia. */
extern const Driver TwoSidedDriver, SlicingDriver, CoveringDriver;

/* child.c: runs `solve` with a child that has the parent's settings, and whose notices are the parent's. It
   shares the parent's ST, or has no operators yet. */
PetscErrorCode WithChild(EPS eps, PetscBool shares_st, PetscErrorCode (*solve)(EPS eps, EPS child));

/* Solves for nev pairs, and adds the cost to the parent's. */
PetscErrorCode SolveChild(EPS eps, EPS child, PetscInt nev);

/* interval.c: refuses about `count` values if their vectors, and so many more, cannot fit in memory */
PetscErrorCode RefuseIfTooMany(EPS eps, PetscReal count, PetscReal more);

/* Sets the dimensions and the storage of an EPS that is to hold `count` pairs. */
PetscErrorCode HoldPairs(EPS eps, PetscInt count);

/* How many of the child's values lie in [lower, upper]. With `takes`, their pairs join the parent's. */
PetscErrorCode PairsBetween(EPS eps, EPS child, PetscReal lower, PetscReal upper, PetscBool takes,
                            PetscInt *count);

/* slicing.c: the points of the last slicing, with the count of eigenvalues below each. The caller frees the
 * arrays. */
PetscErrorCode GetCuts(EPS eps, PetscInt *count, PetscReal **points, PetscInt **below);

/* pairing.c: fills eps->W from a child that has solved the transposed problem */
typedef struct {
  PetscReal excess;  /* over the tolerance, of what the disagreement of two values adds to a left residual */
  PetscInt matched;  /* the leading pairs whose two values agree well enough to be returned */
  PetscBool lacking; /* the child has no value at all for one of them */
} Pairing;

PetscErrorCode PairLeftVectors(EPS eps, EPS child, Pairing *pairing);

#endif
