/* A Basis wraps the BV that holds the solver's long vectors V_0, V_1, ... It offers the two operations that
   all methods are built from: inner products between columns, and linear combinations of columns in place.
   The inner product <x, y> is the BV's: x^H B y if the BV has a matrix B, and otherwise x^H y.

   Each operation has two implementations. If the BV is one array in host memory, the fused kernels of
   linalg/kernels.h work on that array. Every other type of BV or Vec goes through BV calls. */
#ifndef KSTEPEX_BASIS_H
#define KSTEPEX_BASIS_H

#include "linalg/panel.h"
#include "linalg/random.h"

/* Enough for the real and the imaginary part of an eigenvector, and for a product with B. */
enum { WORK_VECTORS = 3 };

typedef struct {
  BV V;
  PetscInt columns;      /* the number of columns of V, not counting its constraints */
  PetscInt most_columns; /* the most columns for which a PetscInt can still index V's array on every rank */
  Stream stream;         /* the generator of the solve's random vectors */
  /* In a badly scaled problem, the natural size of each unknown. The inner product then divides each unknown
     by its unit: see operator/pencil.h. Otherwise NULL. */
  Vec units;

  /* Two square matrices of order `columns`, which every rank holds. Callers may use both as scratch between
     the operations. */
  Panel dots;             /* DOT(i, j): the inner products that Dots() computes */
  Panel mix;              /* MIX(i, j): the weight of V_i in the new V_j, which Combine() reads */
  Vec work[WORK_VECTORS]; /* an inner product with a matrix B overwrites work[1] */

  PetscBool on_host;          /* the fused kernels are used */
  PetscBool has_empty_rank;   /* some rank owns no rows of V */
  PetscScalar *kernel_buffer; /* workspace of the kernels */
  PetscInt *kernel_inputs;    /* the list of the columns that a kernel is to read */
  Mat mix_matrix;             /* a view of `mix`, for BVMultInPlace() */
  BV block_work;              /* workspace for the products of one block; NULL if the block size is 1 */
} Basis;

/* These need a variable `basis` in scope. */
#define DOT(i, j) AT(basis->dots, i, j)
#define MIX(i, j) AT(basis->mix, i, j)

extern PetscLogEvent KStepEx_Dots, KStepEx_Combine;

/* Raises an error if `value` is NaN or Inf. `what` names its origin, and begins the message. */
PetscErrorCode CheckFinite(MPI_Comm comm, PetscScalar value, const char *what);

/* Sizes the small matrices and the workspace for a V that now has `columns` columns, and for blocks of
   `block` vectors. V itself is neither resized nor destroyed, and the small matrices keep their entries. With
   no columns, this frees them, the workspace and the work vectors. */
PetscErrorCode BasisResize(Basis *basis, BV V, PetscInt columns, PetscInt block);

/* Prepares the basis for a solve: seeds the random generator and chooses the implementation. `fused` allows
   the fused kernels. The first `given` columns hold the user's start vectors, and are left as they are. The
   others may be zeroed. */
PetscErrorCode BasisPrepare(Basis *basis, PetscBool fused, PetscInt given);

/* Gets V's array, and a view `panel` of the local rows that begins at column 0, after the constraints. The
   caller hands `array` back to BVRestoreArray(). */
PetscErrorCode GetPanel(Basis *basis, PetscScalar **array, Panel *panel);

/* Must be called after a write to `count` columns through that array. The Vec of a column caches its norm and
   its product with B, and would otherwise return stale ones. */
PetscErrorCode MarkChanged(Basis *basis, PetscInt first, PetscInt count);

/* Replaces each of the local `sums` by its sum over the ranks of V. */
PetscErrorCode SumOverRanks(const Basis *basis, PetscScalar sums[], PetscInt count);

/* Creates those of the first `count` work vectors that do not exist yet. They are made on demand so that a
   solve which needs none does not pay for their memory. */
PetscErrorCode EnsureWorkVectors(Basis *basis, PetscInt count);

/* In the functions below, the "targets" are the columns j in [target, target + targets). */

/* Sets DOT(i, j) = <V_i, V_j> for the targets j and all i in [first, last), and changes no other entry. */
PetscErrorCode DotsInRange(Basis *basis, PetscInt first, PetscInt last, PetscInt target, PetscInt targets);

/* Sets DOT(i, j) = <V_i, V_j> for the targets j and all i from `first` to the last target, in one reduction.
   For i < first it sets DOT(i, j) = 0 and does not read V_i. A target with NaN or Inf is an error, which all
   ranks raise together. So a new product with the operator needs no check of its own. */
PetscErrorCode DotsFrom(Basis *basis, PetscInt first, PetscInt target, PetscInt targets);

/* The same from column 0 on. */
static inline PetscErrorCode Dots(Basis *basis, PetscInt target, PetscInt targets)
{
  return DotsFrom(basis, /*first=*/0, target, targets);
}

/* Does what Dots() does for one target, but with x^H y even if the BV has a matrix B. */
PetscErrorCode EuclideanDots(Basis *basis, PetscInt target);

/* Sets dots[k] = <V_columns[k], V_target> for k < count, where count is at most 4. It is an error if dots[0]
   is NaN or Inf. It may overwrite DOT(:, target). */
PetscErrorCode DotsWith(Basis *basis, const PetscInt columns[], PetscInt count, PetscInt target,
                        PetscScalar dots[]);

/* Replaces the column w = V_inputs[0] by the sum of weights[k] V_inputs[k] over k < count, where count is 2
   to 4. Then it sets dots[k] = <V_partners[k], w> for k < partner_count. These are the vector operations of a
   short recurrence, and the fused kernel does both in one pass over memory unless there is a B. It is an
   error if dots[0] is NaN or Inf. With no partners, `partners` and `dots` may be NULL. */
PetscErrorCode CombineAndDot(Basis *basis, const PetscInt inputs[], const PetscScalar weights[],
                             PetscInt count, const PetscInt partners[], PetscInt partner_count,
                             PetscScalar dots[]);

/* Runs one pass of classical Gram-Schmidt on column j against the first `count` columns, where count <= j. It
   does not normalize the result. The coefficients are left in DOT(:, j), and MIX(:, j) is overwritten. */
PetscErrorCode RemoveOverlaps(Basis *basis, PetscInt count, PetscInt j);

/* Fills column j with a random vector, whose entries are scaled by the units of the unknowns if there are
   any. */
PetscErrorCode DrawColumn(Basis *basis, PetscInt j);

/* Makes column j orthogonal to the constraints of the BV, which are the user's deflation space. */
PetscErrorCode RemoveConstraints(Basis *basis, PetscInt j);

/* Zeroes the columns [output, output + outputs) of MIX. */
PetscErrorCode ClearMix(Basis *basis, PetscInt output, PetscInt outputs);

/* Replaces each V_j with j in [output, output + outputs) by the sum of V_i MIX(i, j) over i in [first, last).
   All sums use the old columns, and the outputs must lie within [first, last). The fused kernel does not read
   a column whose weights are all zero. */
PetscErrorCode Combine(Basis *basis, PetscInt first, PetscInt last, PetscInt output, PetscInt outputs);

/* Multiplies `count` columns by the factors, entry by entry. If `factors` is NULL, they stay as they are. */
PetscErrorCode ScaleColumns(BV V, PetscInt first, PetscInt count, Vec factors);

/* Multiplies the `inputs` columns first, first + step, ... by C, and stores the result in the first `outputs`
   of those columns. The columns between them stay as they are. This may overwrite MIX. */
PetscErrorCode RotateColumns(Basis *basis, PetscInt first, PetscInt step, PetscInt inputs, Panel C,
                             PetscInt outputs);

/* Sets x to the sum of weights[i] V_i over i < count. A column whose weight is zero is not read. */
PetscErrorCode CombineInto(Basis *basis, PetscScalar weights[], PetscInt count, Vec x);

/* V_j = scale V_j + weight V_other */
PetscErrorCode ScaleAndAdd(Basis *basis, PetscInt j, PetscScalar scale, PetscScalar weight, PetscInt other);

#endif
