/* The Ritz pairs of a Space (space.h), held as a Schur form H Q = Q T with the wanted values first. The
   columns of V Q are the Schur vectors, and the eigenvalues of T are Ritz values of Op, the ST's operator.

   A locked vector keeps its column of T: Op V_j = V T(:, j) + a residual of norm residual[j]. With real
   scalars, a conjugate pair takes two columns and a 2 x 2 block of T. "The pair at j" means one column or
   those two. */
#ifndef KSTEPEX_RITZ_H
#define KSTEPEX_RITZ_H

#include "linalg/schur.h"
#include "basis/space.h"

typedef struct {
  Space *space;

  SchurForm form;      /* T, Q and the Ritz values; the solver's own form keeps those in eps->eigr and eigi */
  PetscReal *residual; /* the norm of the residual of each Schur vector, estimated or measured */
  PetscReal *rounding; /* for Davidson, the rounding error of each residual */

  PetscInt locked_at_projection; /* space->locked when the projected problem was last solved */
  PetscInt projected;            /* space->size at that time, which is the number of Ritz values */
  PetscScalar *translation;      /* the vector g of harmonic extraction: see ritz.c */
  Panel eigenvector;             /* two columns: the result of RitzEigenvector() */
  Panel correction;              /* the matrix G of purify.h, with a row for each vector of the next block */
  PetscScalar *column;           /* workspace, with an entry for each column of the basis */

  /* Optional: returns the sort key of a Ritz value, for a form that is not sorted in the user's order. */
  PetscReal (*merit)(const void *context, PetscScalar re, PetscScalar im);
  const void *merit_context;
} Ritz;

/* These need a variable `ritz` in scope. */
#define T(i, j) AT(ritz->form.triangle, i, j)
#define Q(i, j) AT(ritz->form.vectors, i, j)

/* The number of columns of the pair at j: 1 or 2. */
static inline PetscInt PairWidth(const Ritz *ritz, PetscInt j)
{
  return SchurWidth(&ritz->form, j);
}

/* Tells whether a cut before column j would split a conjugate pair. */
static inline PetscBool SplitsPair(const Ritz *ritz, PetscInt j)
{
  return (PetscBool)(j > 0 && PetscRealPart(ritz->form.im[j - 1]) > 0.0);
}

/* These give |theta|, Re theta and |Im theta| for the Ritz value theta in column j, with either kind of
   scalar. */
static inline PetscReal Modulus(const Ritz *ritz, PetscInt j)
{
  return SlepcAbsEigenvalue(ritz->form.re[j], ritz->form.im[j]);
}

static inline PetscReal RealPart(const Ritz *ritz, PetscInt j)
{
  return PetscRealPart(ritz->form.re[j]);
}

static inline PetscReal ImaginaryModulus(const Ritz *ritz, PetscInt j)
{
  return PetscAbsReal(PetscImaginaryPart(ritz->form.re[j]) + PetscRealPart(ritz->form.im[j]));
}

/* The norm of the residual of the pair at j, over both of its columns if it has two. */
static inline PetscReal PairResidual(const Ritz *ritz, PetscInt j)
{
  return PairWidth(ritz, j) == 2 ? SlepcAbs(ritz->residual[j], ritz->residual[j + 1]) : ritz->residual[j];
}

/* The error with which the residual of column j is known. Davidson records one for each column, and for the
   other methods it is the error of a product. */
static inline PetscReal ResidualNoise(const Ritz *ritz, PetscInt j)
{
  return ritz->space->problem->uses_davidson ? ritz->rounding[j] : NoiseLevel(ritz->space);
}

/* A Ritz value counts as zero up to this share of the norm of Op. */
#define ZERO_RITZ_VALUE (8 * PETSC_MACHINE_EPSILON)

/* Tells whether column j holds an infinite eigenvalue. A singular B has such eigenvalues, and
   shift-and-invert maps them to zero. They cannot appear if the inner product is that of B
   (eps->ispositive). */
static inline PetscBool IsInfinite(const Ritz *ritz, PetscInt j)
{
  const Problem *problem = ritz->space->problem;
  const PetscReal rounding = ZERO_RITZ_VALUE * PetscMax(Modulus(ritz, 0), ritz->space->norm);

  return (PetscBool)(problem->inverted && problem->B && !problem->eps->ispositive &&
                     Modulus(ritz, j) <= rounding);
}

/* Entry (row, j) of H Q, for a row outside the projected space. It is the component of Op times Schur vector
   j along V_row, which is a locked vector or one of the next block. */
static inline PetscScalar ResidualCoefficient(const Ritz *ritz, PetscInt row, PetscInt j)
{
  const Space *space = ritz->space;
  PetscScalar sum = 0.0;

  for (PetscInt i = space->locked; i < space->size; i++) sum += H(row, i) * Q(i, j);
  return sum;
}

/* ritz.c */

/* Sizes the arrays for a basis of `columns` columns, and keeps the residuals. Zero frees them. The caller
   resizes ritz->form. */
PetscErrorCode RitzResize(Ritz *ritz, PetscInt columns);

/* Solves the projected problem of the unlocked columns, sorts the wanted values to the front, and estimates
   the residuals. The basis is not changed, but an arbitrary selection overwrites its work vectors. NaN or Inf
   in the projected matrix is an error. */
PetscErrorCode FindRitzPairs(Ritz *ritz);

/* Reads the residuals of the unlocked Schur vectors off the Arnoldi relation. It also fills in the rows of T
   that couple them to the locked vectors. */
void EstimateResiduals(Ritz *ritz);

/* Updates column j of T, its Ritz value and its residual from a product, which has shown that Op V_j is the
   combination h of the first `rows` columns plus an orthogonal vector of norm `outside`. Whatever does not
   fit the triangular form of T counts as residual. A 2 x 2 block and its values stay as they are. */
void RitzRecordProduct(Ritz *ritz, PetscInt j, const PetscScalar h[], PetscInt rows, PetscReal outside);

/* Sets the key by which column j is sorted: its eigenvalue in the user's problem, or its ritz->merit. The key
   also records whether the value lies outside the user's region. */
PetscErrorCode MakeSortKey(Ritz *ritz, PetscInt j);

/* Sets *worst to the first column of the least wanted pair among the columns [0, last), by their keys. It is
   0 if there are none. */
PetscErrorCode FindWorst(const Ritz *ritz, PetscInt last, PetscInt *worst);

/* compress.c */

/* Returns how many unlocked Schur vectors a restart can keep: the number nearest to `wish` that is at most
   `most`, leaves columns for a next block of `next` vectors and for one product, and splits no conjugate
   pair. The first pair is always kept. An exhausted space keeps all that fit. */
PetscInt KeepCount(const Ritz *ritz, PetscInt wish, PetscInt most, PetscInt next);

/* Replaces the projected space by its first `keep` Schur vectors, and H by their part of T. The first `next`
   vectors of the next block move up behind them, so that the Arnoldi relation goes on (a Krylov-Schur
   restart). If `next` is 0, the caller may ask for `directions` further columns of V Q, which are formed
   behind the kept ones and do not belong to the space. This overwrites DOT and MIX. */
PetscErrorCode Compress(Ritz *ritz, PetscInt keep, PetscInt next, PetscInt directions);

/* Sorts the locked pairs, keeps the best `keep` columns of them, and drops the rest of the space. It keeps
   one more column if a conjugate pair would be split. The `origin` in the key of each column records where
   that came from. The residuals of the reordered vectors are only estimates. This overwrites Q and MIX. */
PetscErrorCode UnlockSurplus(Ritz *ritz, PetscInt keep);

/* In a Hermitian problem, vectors that were locked at different times hold parts of each other's errors,
   which show as entries of T above the diagonal. This removes each entry for which a small rotation of the
   locked vectors suffices, and says whether it has made any. It overwrites MIX, and leaves it to the caller
   to measure the residuals again. */
PetscErrorCode DecoupleLocked(Ritz *ritz, PetscBool *rotated);

#endif
