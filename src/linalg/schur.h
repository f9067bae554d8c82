/* The projected problem of every method: a small matrix H, which a DS reduces to the Schur form H Q = Q T.
   The form is then sorted and asked for eigenvectors here, since DSSort() cannot move one chosen value, and
   DSVectors() cannot reach the locked part, which is not in the DS. */
#ifndef KSTEPEX_SCHUR_H
#define KSTEPEX_SCHUR_H

#include "linalg/synchronize.h"

/* What a value is ordered by: the eigenvalue of the user's problem, or the result of an arbitrary selection.
 */
typedef struct {
  PetscScalar re, im;
  PetscBool outside_region;
  PetscInt origin; /* its column before the last sort, if the caller has noted that */
} SortKey;

typedef struct {
  DS ds;
  Panel triangle, vectors; /* T and Q */
  PetscScalar *re, *im;    /* the values. With complex scalars, im is zero. */
  SortKey *keys;           /* of each column; the caller sets them, and they move with the values */
  SlepcSC order;           /* compares two keys; with NULL, the largest real part comes first */
  PetscBool diagonal;      /* H is Hermitian, so the blocks that are reordered are diagonal */
  PetscBool keeps_signs;   /* a moved vector keeps the sign that LAPACK first gave it */
  PetscScalar *work;
  PetscReal *real_work;
  PetscBLASInt *selection;
} SchurForm;

/* 2 where a conjugate pair begins at column j, else 1. */
static inline PetscInt SchurWidth(const SchurForm *form, PetscInt j)
{
  return form->im[j] != 0.0 ? 2 : 1;
}

/* Sizes the form and its DS, keeping T, Q and the keys. The caller owns the DS, re and im. Order 0 frees. */
PetscErrorCode SchurResize(SchurForm *form, PetscInt order);
/* The same for a form that owns those too. Its DS has the parallel mode of the model. */
PetscErrorCode SchurCreate(SchurForm *form, DS model, PetscBool hermitian, PetscInt order);
PetscErrorCode SchurDestroy(SchurForm *form);

/* Puts the block [first, last) of H into the DS. Of a Hermitian block, only the lower triangle counts. */
PetscErrorCode SchurLoad(SchurForm *form, Panel H, PetscInt first, PetscInt last);
/* Reduces that block, and fills in its part of T, Q and the values. Hermitian values ascend. */
PetscErrorCode SchurSolve(SchurForm *form, PetscInt first, PetscInt last);
/* Sets re and im from the diagonal of T. The positive half of a conjugate pair comes first. */
void SchurReadValues(SchurForm *form, PetscInt first, PetscInt last);

/* Whether the key of column a is wanted strictly more than that of column b. */
PetscErrorCode SchurPrecedes(const SchurForm *form, PetscInt a, PetscInt b, PetscBool *precedes);
/* Moves the value or pair in column `from` forward to column `to`, within the block [first, last). A
   diagonal T needs only a swap; otherwise the values in between move back. */
PetscErrorCode SchurMove(SchurForm *form, PetscInt first, PetscInt last, PetscInt from, PetscInt to);
/* Sorts the block [first, last), whose columns before *sorted are in order, until that reaches `end`. */
PetscErrorCode SchurSort(SchurForm *form, PetscInt first, PetscInt last, PetscInt end, PetscInt *sorted);
/* The unit eigenvector of T for column j. For a conjugate pair, its imaginary part is a second column. */
PetscErrorCode SchurEigenvector(const SchurForm *form, PetscInt j, Panel z);

/* inverse = (T + shift)^-1 for a leading part of a Schur form, in the same form. `work` is overwritten. */
PetscErrorCode InvertTriangle(DS ds, Panel triangle, PetscInt order, PetscScalar shift, Panel work,
                              Panel inverse, PetscBool *regular);

#endif
