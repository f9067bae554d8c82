/* Davidson's search space. It holds orthonormal vectors V, their "images" P V and B V, where
   P = A - centre B, and the inner products of these. All are extended when V grows, and rotated at a restart.

   The method works on the equilibrated pencil diag(rows) (A, B) diag(columns), so that Euclidean norms give
   each unknown and each equation a like weight. Vectors are scaled as they enter the space and as they leave.

   One Basis holds all the long vectors, in this order:
     V, with `capacity` columns, of which `size` are in use;
     W = [z, P v_0, B v_0, P v_1, B v_1, ...], where z is the random test vector of samples.h;
     `spare` columns, for residuals and as workspace.

   Every residual is W times a short vector of coefficients, so it takes no further product with A or B. */
#ifndef KSTEPEX_DAVIDSON_SEARCH_SPACE_H
#define KSTEPEX_DAVIDSON_SEARCH_SPACE_H

#include "linalg/dense.h"
#include "method/davidson/correction_solver.h"
#include "operator/recycling.h"
#include "basis/block_product.h"

typedef struct {
  const Problem *problem;
  Basis basis;
  Scaling scaling;   /* of the rows and the columns; the factors of the columns may be NULL */
  Scaling unscaling; /* its inverse, since PETSc divides vectors far more slowly than it multiplies them */
  BlockProduct times_A, times_B;
  CorrectionSolver solver; /* if it has begun, it takes the place of the preconditioner */
  PetscScalar centre;      /* the user's target if the values nearest to it are wanted, and otherwise 0 */
  PetscInt size, capacity, spare;
  Panel gram;               /* W^H W, as a view of the basis's inner products */
  Panel projection;         /* V^H W, likewise */
  PetscBool has_projection; /* V^H W is kept up to date; harmonic extraction alone does not need it */
  PetscReal *error_scales; /* for each image, the size of the terms that its squared length was summed from */
  Panel qr_factor;         /* workspace for the orthonormalization */
} SearchSpace;

/* Tells whether the wanted values are those nearest to the centre. Otherwise they lie at an end of the
   spectrum, or along a line in the complex plane. */
static inline PetscBool WantsNearestToCentre(const Problem *problem)
{
  const PetscBool along_line = (PetscBool)(!problem->hermitian && problem->eps->which == EPS_TARGET_REAL);

  return (PetscBool)(problem->inverted || (problem->nearest_to_point && !along_line));
}

/* The column of W that holds z. */
enum { TEST_VECTOR_COLUMN = 0 };

/* The column of W that holds P v_j. This is also the number of columns of W for a space of j vectors. */
static inline PetscInt ImageOfP(PetscInt j)
{
  return 1 + 2 * j;
}

/* The column of W that holds B v_j. */
static inline PetscInt ImageOfB(PetscInt j)
{
  return 2 + 2 * j;
}

/* The number of columns of W in use, including z. */
static inline PetscInt ImageCount(const SearchSpace *space)
{
  return ImageOfP(space->size);
}

/* The column of the basis at which W begins. */
static inline PetscInt FirstImage(const SearchSpace *space)
{
  return space->capacity;
}

/* The column of the basis at which the spare columns begin. */
static inline PetscInt FirstSpare(const SearchSpace *space)
{
  return FirstImage(space) + ImageOfP(space->capacity);
}

/* The user's DS, which tells the dense routines whether the ranks synchronize their results. */
static inline DS DSOf(const SearchSpace *space)
{
  return space->problem->eps->ds;
}

/* Creates an empty space. `host` is the solver's own basis, which gives the layout of the vectors and the
   units of the unknowns. This also finds the scaling of the pencil, and in a study it leaves that for the
   next solve. */
PetscErrorCode SearchSpaceBegin(SearchSpace *space, const Problem *problem, const Basis *host,
                                PetscInt capacity, PetscInt spare);
PetscErrorCode SearchSpaceFree(SearchSpace *space);

/* Computes the corrections K^-1 r for the residuals r in the first `count` spare columns, where K is the
   preconditioner. It leaves them normalized in the first unused columns of V, for ExtendSearchSpace(). One
   with NaN or Inf becomes zero. It returns the floating-point `operations` that K has logged on this rank,
   and whether all corrections are `finite`. */
PetscErrorCode FormCorrections(SearchSpace *space, PetscInt count, PetscLogDouble *operations,
                               PetscBool *finite);

/* Adds to the space the `count` vectors that stand in the first unused columns of V, not yet scaled. It
   orthonormalizes them, drops those that are linearly dependent, and forms the images and inner products of
   the others. It may overwrite the spare columns. */
PetscErrorCode ExtendSearchSpace(SearchSpace *space, PetscInt count);

/* Does the same for the first `count` columns of another BV. */
PetscErrorCode ImportVectors(SearchSpace *space, BV source, PetscInt count);

/* Undoes the scaling of the `count` vectors V C, and puts them in the first columns of another BV. It
   overwrites the spare columns. */
PetscErrorCode ExportVectors(SearchSpace *space, Panel C, PetscInt count, BV target);

/* Computes the columns [first, last) of V^H W, if that is kept. It computes the same columns of W^H W in the
   rows before `end`, and mirrors them in the diagonal. It resets their error_scales. An image with NaN or Inf
   is an error. */
PetscErrorCode ProjectImages(SearchSpace *space, PetscInt first, PetscInt last, PetscInt end);

/* Restarts the space (shrink.c): V becomes V C, where C has `count` orthonormal columns. */
PetscErrorCode ShrinkSearchSpace(SearchSpace *space, Panel C, PetscInt count);

/* Sets z to the next random vector of the stream, and takes its inner products. */
PetscErrorCode SetTestVector(SearchSpace *space, Stream *stream);

/* Puts B times random vectors in the first `count` spare columns, to take the place of residuals. It
   overwrites as many unused columns of V. */
PetscErrorCode DrawResiduals(SearchSpace *space, Stream *stream, PetscInt count);

/* Sets `count` columns of C so that W C = P V Yp - B V Yb. */
void CoefficientsInImages(const SearchSpace *space, Panel Yp, Panel Yb, PetscInt count, Panel C);

/* Puts W C in the first `count` spare columns. The caller chooses C so that these are residuals: those of
   the wanted pairs, P V X - B V X Lambda (pairs.h), and those of the linear systems with z (samples.h). Both
   kinds are combinations of the columns of W. */
PetscErrorCode FormResiduals(SearchSpace *space, Panel C, PetscInt count);

#endif
