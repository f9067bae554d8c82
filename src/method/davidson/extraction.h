/* The projection of the pencil. With S = U^H (P - pole B) V and M = U^H B V, the values of H = S^-1 M are
   theta = 1/(lambda - centre - pole). So M may be singular, and the small problem is a standard one.

   The test space U is V. Near a target it is (P - pole B) V, which is harmonic extraction, unless S is
   Hermitian and definite. Otherwise S is often nearly singular, and each time a spurious value would pass for
   a wanted one. */
#ifndef KSTEPEX_EXTRACTION_H
#define KSTEPEX_EXTRACTION_H

#include "linalg/schur.h"
#include "method/davidson/search_space.h"

typedef struct {
  SearchSpace *space;

  PetscBool harmonic;
  PetscScalar pole;
  SchurForm form;         /* H Y = Y T. Y is orthonormal, or where T is diagonal, Y^H M Y = T^2. */
  SchurForm among_wanted; /* of a Hermitian pencil on its harmonic vectors */
  PetscInt sorted;
  PetscInt goal;       /* the user's, with a conjugate pair completed ... */
  PetscInt wanted;     /* ... and with the values that tie with its last */
  PetscBool crowded;   /* more tie with it than there is room for */
  Panel X;             /* the wanted Schur vectors, with P V X = B V X Lambda + residuals ... */
  Panel Lambda;        /* ... which for a Hermitian problem are B-orthonormal eigenvectors */
  Panel inverse;       /* of the wanted part of T */
  PetscScalar *solved; /* S^-1 U^H z */
  Panel work[2];
} Extraction;

PetscErrorCode ExtractionBegin(Extraction *e, SearchSpace *space);
PetscErrorCode ExtractionFree(Extraction *e);

/* It takes up to `most` wanted vectors, and fails where the projected pencil has too few finite values. */
PetscErrorCode Extract(Extraction *e, PetscInt goal, PetscInt most, PetscBool *extracted);

/* Puts the first `count` values in the user's order. */
PetscErrorCode SortValues(Extraction *e, PetscInt count);

/* lambda - centre for column j of Y, and for a wanted vector */
PetscComplex PoleOf(const Extraction *e, PetscInt j);
PetscComplex OffsetOf(const Extraction *e, PetscInt j);

/* 2 where a wanted vector is part of a conjugate pair */
static inline PetscInt WidthOf(const Extraction *e, PetscInt j)
{
  return e->space->problem->hermitian ? 1 : SchurWidth(&e->form, j);
}

#endif
