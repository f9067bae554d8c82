/* This file projects the pencil on the search space V, and extracts the wanted Ritz pairs.

   With P = A - centre B and a test space U, the projected pencil is

     S = U^H (P - pole B) V,    M = U^H B V.

   The eigenvalues of H = S^-1 M are theta = 1/(lambda - centre - pole). So the small problem is a standard
   one, even if M is singular. The pole starts at 0, and moves only to keep S away from singularity. The
   difference lambda - centre is called the "offset" of a value.

   U = V gives Rayleigh-Ritz, and U = (P - pole B) V gives harmonic extraction. The values nearest to the
   centre are extracted harmonically, unless S is Hermitian and definite. Inside the spectrum the S of
   Rayleigh-Ritz is often nearly singular, and each time a spurious value would pass for a wanted one.

   All vectors here are short: they hold coefficients with respect to V. */
#ifndef KSTEPEX_EXTRACTION_H
#define KSTEPEX_EXTRACTION_H

#include "linalg/schur.h"
#include "method/davidson/search_space.h"

typedef struct {
  SearchSpace *space;
  PetscBool harmonic;
  PetscScalar pole;

  /* The Schur form H Y = Y T. Under Hermitian Rayleigh-Ritz, form.diagonal is set, T is diagonal and
     Y^H M Y = T^2. Otherwise Y is orthonormal. */
  SchurForm form;
  PetscInt sorted;        /* the leading values of the form that are in the user's order */
  SchurForm among_wanted; /* for Rayleigh-Ritz on the wanted harmonic vectors of a Hermitian pencil */

  PetscInt goal;           /* the number of pairs asked for, plus one if that would split a conjugate pair */
  PetscInt wanted;         /* the goal, plus the number of further values that tie with its last */
  PetscBool ties_left_out; /* more values tie with the last than `wanted` may include */

  /* The wanted Schur vectors and their offsets: P V X = B V X Lambda + residuals. In a Hermitian problem
     Lambda is diagonal, and V X is B-orthonormal. */
  Panel X, Lambda;
  Panel inverse_T;         /* the inverse of the wanted block of T */
  PetscScalar *z_solution; /* S^-1 U^H z for the test vector z, from which samples.c starts */
  Panel work[2];           /* workspace, also for the other files of the method */
} Extraction;

PetscErrorCode ExtractionBegin(Extraction *e, SearchSpace *space);
PetscErrorCode ExtractionFree(Extraction *e);

/* Solves the projected problem, and extracts the best `goal` pairs. Those that tie with the last are added,
   up to `most` in all. It clears *extracted if the projected pencil is singular or has too few finite values,
   or if B is not definite on the wanted vectors of a Hermitian problem. It may move the pole, or change to
   harmonic extraction, and either change lasts for the rest of the solve. */
PetscErrorCode ExtractPairs(Extraction *e, PetscInt goal, PetscInt most, PetscBool *extracted);

/* Reorders the Schur form so that its first `count` values are in the user's order. It goes on from e->sorted
   and advances it, one beyond `count` if that keeps a conjugate pair whole. */
PetscErrorCode SortValues(Extraction *e, PetscInt count);

/* Returns the offset of value j of the Schur form, wanted or not. An infinite value gets an offset that is
   huge but finite. */
PetscComplex OffsetInForm(const Extraction *e, PetscInt j);

/* Returns the offset that belongs to column j of X. This differs from OffsetInForm() for the harmonic vectors
   of a Hermitian problem, which have had Rayleigh-Ritz among themselves. */
PetscComplex WantedOffset(const Extraction *e, PetscInt j);

/* Returns 2 if column j of X belongs to a conjugate pair, and otherwise 1. */
static inline PetscInt WantedWidth(const Extraction *e, PetscInt j)
{
  return e->space->problem->hermitian ? 1 : SchurWidth(&e->form, j);
}

/* Returns the offset of the last value of the goal. Of a conjugate pair, it takes the first. */
static inline PetscComplex LastOffsetOfGoal(const Extraction *e)
{
  return WantedOffset(e, e->goal - WantedWidth(e, e->goal - 1));
}

#endif
