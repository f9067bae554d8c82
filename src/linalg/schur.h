/* A Schur form H Q = Q T: its values, their order and its eigenvectors. DSSort() cannot move one chosen
   value, and DSVectors() cannot reach the locked part, which is not in the DS. */
#ifndef KSTEPEX_SCHUR_H
#define KSTEPEX_SCHUR_H

#include "linalg/panel.h"

typedef struct {
  Panel triangle, vectors; /* T and Q */
  PetscScalar *re, *im;    /* the caller's arrays. With complex scalars, im is zero. */
  PetscBool diagonal;      /* the blocks that are reordered are diagonal */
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

PetscErrorCode SchurResize(SchurForm *form, PetscInt order);

/* Sets re and im from the diagonal of T. The positive half of a conjugate pair comes first. */
void SchurReadValues(SchurForm *form, PetscInt first, PetscInt last);

/* Moves the value or pair in column `from` forward to column `to`, within the block [first, last). A
   diagonal T needs only a swap; otherwise the values in between move back. */
PetscErrorCode SchurMove(SchurForm *form, PetscInt first, PetscInt last, PetscInt from, PetscInt to);

/* The unit eigenvector of T for column j. For a conjugate pair, its imaginary part is a second column. */
PetscErrorCode SchurEigenvector(const SchurForm *form, PetscInt j, Panel z);

#endif
