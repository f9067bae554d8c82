/* Davidson's search space: an orthonormal V, its images under P = A - centre B and under B, and their dots.
   All are extended as V grows, and rotated when it shrinks.

   The images are interleaved after the witness z, as W = [z, P v_0, B v_0, P v_1, B v_1, ...], so that every
   residual is W times some coefficients. They are plain arrays: a BV touches all its pages when it is made,
   and has no product of two ranges of its own columns. */
#ifndef KSTEPEX_SEARCH_SPACE_H
#define KSTEPEX_SEARCH_SPACE_H

#include "linalg/sparse.h"
#include "operator/random.h"
#include "subspace/space.h"

typedef struct {
  const Problem *problem;
  Space *host; /* the solver's own space, for its count of products */
  PetscScalar centre;
  PetscBool projects; /* V^H W is kept */
  PetscInt size, capacity;
  Panel V, W;       /* both have spare columns at the end */
  Panel projection; /* V^H W */
  Panel gram;       /* W^H W */
  Sparse sparse[2]; /* A and B, where the lane kernel multiplies by them */
  Panel lines;      /* its workspace */
  PetscReal row;    /* the mean entries in a row of both */
  Panel dots, mix;
  PetscScalar *buffer;
  PetscInt *indices;
  PetscReal work; /* dense and sparse, in the units of Prices */
} SearchSpace;

/* Whether the wanted values are those nearest to the centre. */
static inline PetscBool WantsCentre(const Problem *problem)
{
  return (PetscBool)(problem->inverted || (problem->nearest_to_point &&
                                           (problem->hermitian || problem->eps->which != EPS_TARGET_REAL)));
}

static inline PetscInt ImageOfP(PetscInt j)
{
  return 1 + 2 * j;
}

static inline PetscInt ImageOfB(PetscInt j)
{
  return 2 + 2 * j;
}

/* The columns of W in use. */
static inline PetscInt Images(const SearchSpace *space)
{
  return ImageOfP(space->size);
}

/* Beyond the capacity, there is room for `spare` residuals. */
PetscErrorCode SearchSpaceBegin(SearchSpace *space, Space *host, PetscScalar centre, PetscInt capacity,
                                PetscInt spare);
PetscErrorCode SearchSpaceFree(SearchSpace *space);

/* Takes in the `count` columns of V after the space, but for those that add no direction. It takes none if
   they are not `finite`. */
PetscErrorCode Extend(SearchSpace *space, PetscInt count, PetscBool *finite);

/* V becomes V C, for `count` orthonormal columns C. */
PetscErrorCode Shrink(SearchSpace *space, Panel C, PetscInt count);

/* Draws a new z. */
PetscErrorCode DrawWitness(SearchSpace *space, Stream stream);

/* Form V C, or W C, in the columns after those in use, and return where that is. */
Panel CombineVectors(SearchSpace *space, Panel C, PetscInt count);
Panel CombineImages(SearchSpace *space, Panel C, PetscInt count);

/* dots = X^H Y, summed over the ranks */
PetscErrorCode DotColumns(SearchSpace *space, Panel X, PetscInt rows, Panel Y, PetscInt columns, Panel dots);

/* C becomes the coefficients of P V Yp - B V Yb in W, for `count` columns. */
void Interleave(const SearchSpace *space, Panel Yp, Panel Yb, PetscInt count, Panel C);

#endif
