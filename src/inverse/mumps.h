/* A factorization by MUMPS through its own C interface. Unlike PETSc's, that interface offers every precision
 * in every build: single precision, and real arithmetic for real entries among complex scalars. The makefile
 * defines KSTEPEX_HAVE_MUMPS where all four of its libraries link. */
#ifndef KSTEPEX_MUMPS_H
#define KSTEPEX_MUMPS_H

#include "inverse/structure.h"

/* The result of a symbolic analysis. */
typedef struct {
  Structure structure;        /* that it was made for */
  double operations, entries; /* of the factorization and of its factor; 0 if there was no analysis */
  PetscBool dissected;        /* the matrix was heavy enough to try nested dissection */
  void *ordering;             /* on the first rank */
} Analysis;

typedef struct Mumps Mumps;

/* Some of its results: the error INFOG(1), which is negative, and the inertia. */
typedef struct {
  int error;
  PetscBool singular;
  PetscInt negative;
  double entries, bytes;
} MumpsReport;

PetscErrorCode MumpsAnalyze(Mat host, const Structure *structure, Analysis *analysis);
/* Factorizes the equilibrated matrix. A `compression` above 0 is the tolerance of a block low-rank factor. */
PetscErrorCode MumpsFactorize(Mat host, const Structure *structure, const Analysis *analysis,
                              PetscBool single, PetscReal compression, Mumps **mumps, MumpsReport *report);
/* The factors by which the equilibration has multiplied this rank's columns. */
const PetscReal *MumpsUnits(const Mumps *mumps);
/* Solves for `count` packed columns of this rank's rows. */
PetscErrorCode MumpsSolve(Mumps *mumps, PetscBool transposed, PetscInt count, const PetscScalar b[],
                          PetscScalar x[]);
PetscErrorCode MumpsDestroy(Mumps **mumps);

#endif
