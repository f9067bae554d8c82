/* These functions analyze, factorize and solve with MUMPS through its own C interface. Unlike PETSc's
   interface, that one offers all four arithmetics in every build of PETSc. So a factor can be in single
   precision, real in a complex build, or complex in a real build.

   The makefile defines KSTEPEX_HAVE_MUMPS where MUMPS's four libraries link. Elsewhere MumpsAnalyze() reports
   no analysis, and then nothing asks for such a factor. */
#ifndef KSTEPEX_MUMPS_H
#define KSTEPEX_MUMPS_H

#include "inverse/structure.h"

/* The result of a symbolic analysis. For a real form (see structure.h), the counts are those of the complex
   factorization, in real numbers and real operations. */
typedef struct {
  Structure structure; /* of the matrix that was analyzed */
  double operations;   /* that the factorization is predicted to take; 0 if there was no analysis */
  double entries;      /* that the factor is predicted to have */
  PetscBool is_heavy;  /* the matrix is heavy: it needs so many operations that nested dissection was tried */
  void *ordering;      /* the best fill-reducing permutation, as MUMPS_INTs on the first rank */
} Analysis;

/* An instance of MUMPS with its factor. */
typedef struct Mumps Mumps;

/* The outcome of a factorization. */
typedef struct {
  int error;          /* MUMPS's negative error code INFOG(1); or 0 */
  PetscBool singular; /* that code says that the matrix is numerically singular */
  PetscInt negative;  /* the number of negative pivots, for a real symmetric matrix */
  double entries;     /* of the factor; a complex entry counts twice for a real form */
  double bytes;       /* that those entries take */
} MumpsReport;

/* Orders `host`, a MATAIJ in CPU memory that may be distributed, and predicts the size of its factor. It
   tries minimum degree, and for a heavy matrix also nested dissection. An earlier ordering in `analysis` is
   freed. If MUMPS fails, or the order is too large for MPI's counts, analysis->operations is 0 and no error
   is raised. */
PetscErrorCode MumpsAnalyze(Mat host, const Structure *structure, Analysis *analysis);

/* Equilibrates a copy of the matrix, and factorizes it in the order that the analysis found. A `compression`
   above 0 is the tolerance of a block low-rank factor. A failure raises no error, and shows in the report. If
   MUMPS runs out of workspace, it first tries again with more, up to five times. The caller destroys *mumps
   in either case. */
PetscErrorCode MumpsFactorize(Mat host, const Structure *structure, const Analysis *analysis,
                              PetscBool single, PetscReal compression, Mumps **mumps, MumpsReport *report);

/* Returns the numbers by which the equilibration has multiplied this rank's columns. EstimateFactorError()
   divides by them, so that its norms do not depend on the units of the unknowns. */
const PetscReal *MumpsColumnScales(const Mumps *mumps);

/* Solves with the original matrix, or its transpose, for `count` right-hand sides. The arrays b and x hold
   this rank's rows, one column straight after the other. Unlike a failed factorization, a failed solve raises
   an error. */
PetscErrorCode MumpsSolve(Mumps *mumps, PetscBool transposed, PetscInt count, const PetscScalar b[],
                          PetscScalar x[]);

/* Frees the instance and its factor, if there is one, and sets *mumps to NULL. It is collective. */
PetscErrorCode MumpsDestroy(Mumps **mumps);

#endif
