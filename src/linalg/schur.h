/* This file solves the projected eigenproblem of every method. A DS reduces a block of the small matrix H to
   Schur form, H Q = Q T. With real scalars, T has a 2 x 2 block on its diagonal for each conjugate pair.

   The form is kept outside the DS, and is sorted and asked for eigenvectors here. DSSort() cannot move one
   chosen value, and DSVectors() cannot reach the locked columns, which are not in the DS. A block [first,
   last) means those rows and columns, and T and Q use the same indices as H. */
#ifndef KSTEPEX_SCHUR_H
#define KSTEPEX_SCHUR_H

#include "linalg/synchronize.h"

/* What a Ritz value is sorted by. A form with no `order` may hold any number in `re` that ranks its
   values. */
typedef struct {
  PetscScalar re, im; /* the eigenvalue of the user's problem, or the result of an arbitrary selection */
  PetscBool outside_region; /* values outside the user's region come last */
  PetscInt origin;          /* the value's column before the last sort, if the caller has recorded it */
} SortKey;

typedef struct {
  DS ds;
  Panel triangle, vectors; /* T and Q */
  PetscScalar *re, *im;    /* the eigenvalues of T. With complex scalars, im is zero. */
  SortKey *keys;           /* one for each column; the caller sets them, and they move with the values */
  SlepcSC order;           /* compares two keys; with NULL, the largest real part comes first */
  PetscBool diagonal;      /* H is solved as Hermitian, so the reordered blocks of T are diagonal */
  PetscBool keeps_signs;   /* a moved Schur vector keeps the sign that LAPACK first gave it */
  PetscScalar *work;       /* this and the next two are LAPACK's workspace */
  PetscReal *real_work;
  PetscBLASInt *selection;
} SchurForm;

/* Returns the order of the diagonal block of T that holds column j: 2 for a conjugate pair, and otherwise
   1. */
static inline PetscInt SchurWidth(const SchurForm *form, PetscInt j)
{
  return form->im[j] != 0.0 ? 2 : 1;
}

/* Resizes the form and its DS for matrices of up to this order, and keeps T, Q and the keys. The caller
   provides the DS and the arrays re and im. The DS is reset, and gets the type that form->diagonal calls for,
   so a change of that field needs this call too. An order of 0 frees what this function has allocated. */
PetscErrorCode SchurResize(SchurForm *form, PetscInt order);

/* Creates a form that has a DS and arrays re and im of its own, which SchurDestroy() frees. The DS gets the
   communicator and the parallel mode of `model`. */
PetscErrorCode SchurCreate(SchurForm *form, DS model, PetscBool hermitian, PetscInt order);
PetscErrorCode SchurDestroy(SchurForm *form);

/* Copies the block [first, last) of H into the DS. Of a Hermitian block, only the lower triangle counts. */
PetscErrorCode SchurLoad(SchurForm *form, Panel H, PetscInt first, PetscInt last);

/* Reduces the loaded block to Schur form, and stores that block of T and Q and its eigenvalues. The rest of
   those columns of T becomes zero. The eigenvalues of a Hermitian block are in ascending order. `first` and
   `last` must be those of SchurLoad(). The keys are left for the caller to set. */
PetscErrorCode SchurSolve(SchurForm *form, PetscInt first, PetscInt last);

/* Sets re and im for the columns [first, last) from the diagonal blocks of T. In a conjugate pair, the value
   with the positive imaginary part comes first. */
void SchurReadValues(SchurForm *form, PetscInt first, PetscInt last);

/* Tells whether the key of column a sorts strictly before the key of column b. */
PetscErrorCode SchurPrecedes(const SchurForm *form, PetscInt a, PetscInt b, PetscBool *precedes);

/* Reorders the block [first, last) so that the value or pair in column `from` comes to the earlier column
   `to`. In a diagonal T the two columns change places. Otherwise the values in between each move back. The
   keys and the columns of Q move with the values. Entries of T and Q outside the block are not updated. */
PetscErrorCode SchurMove(SchurForm *form, PetscInt first, PetscInt last, PetscInt from, PetscInt to);

/* Continues a selection sort of the block [first, last) by its keys. The columns before *sorted are in order
   already. The sort advances *sorted until it reaches `end` or `last`, or one more to keep a conjugate pair
   whole. */
PetscErrorCode SchurSort(SchurForm *form, PetscInt first, PetscInt last, PetscInt end, PetscInt *sorted);

/* Computes in z the unit eigenvector of T for the value in column j. For a conjugate pair, z receives two
   columns, which are the real and the imaginary part, and j must be the first column of the pair. The entries
   are coefficients of the Schur vectors, and all z.stride rows are written, with zeros below the diagonal
   block of column j. */
PetscErrorCode SchurEigenvector(const SchurForm *form, PetscInt j, Panel z);

/* Sets inverse = (T + shift I)^-1, where T is the leading block of this order of a Schur form. The result is
   again a Schur form, so this carries Ritz values from one spectral transformation to another. `work` is
   overwritten, and `regular` tells whether the inverse exists and is finite. */
PetscErrorCode InvertTriangle(DS ds, Panel triangle, PetscInt order, PetscScalar shift, Panel work,
                              Panel inverse, PetscBool *regular);

#endif
