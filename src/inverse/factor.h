/* A sparse factorization of our own: by MUMPS directly, or by a package that MatGetFactor() offers. It refers
 * to none of the program's objects, so it can outlive them. */
#ifndef KSTEPEX_FACTOR_H
#define KSTEPEX_FACTOR_H

#include "inverse/mumps.h"
#include "linalg/cost.h"

/* How to factorize. */
typedef struct {
  char package[32]; /* a MatSolverType */
  PetscBool symmetric;
  PetscBool copies_program; /* the package is the program's, and reads the program's options */
  PetscBool bypasses_petsc; /* MUMPS is called through its own interface. Only then can it be ... */
  PetscBool single;         /* ... in single precision ... */
  PetscReal compression;    /* ... and block low-rank, with this tolerance */
} Recipe;

enum { NO_INERTIA = -1 };

typedef enum { FACTOR_ABSENT, FACTOR_SOUND, FACTOR_SINGULAR, FACTOR_FAILED } FactorState;

typedef struct {
  Recipe recipe;
  FactorState state;
  int error;          /* MUMPS's INFOG(1) after a failure; or 0 */
  double row, bytes;  /* the mean entries in a row, and the memory on all ranks */
  PetscInt negative;  /* eigenvalues of the matrix; or NO_INERTIA */
  Mumps *mumps;       /* either this ... */
  Mat matrix, source; /* ... or PETSc's factor, and the copy that its package may read in a solve */
  VecScatter gather;  /* where a serial package has the whole factor on each rank ... */
  Vec whole[2];       /* ... and solves for whole vectors */
} Factor;

/* All that a factorization needs. */
typedef struct {
  Mat host;
  const Structure *structure;
  const Analysis *analysis;
  const char *prefix; /* of the program's options */
  Mat programs;       /* the program's factor, whose MUMPS controls a copy takes over; or NULL */
} Ingredients;

PetscErrorCode IsInstalled(const Recipe *recipe, PetscBool *installed);
PetscBool IsPackage(const Recipe *recipe, MatSolverType package);
/* Whether a small pivot means a singular matrix, and not only an unlucky order of elimination. */
PetscBool Pivots(const Recipe *recipe);
FactorKind KindOf(const Recipe *recipe);

/* Frees the old factor first. A failure is no error: the state tells of it. */
PetscErrorCode FactorMake(Factor *factor, const Recipe *recipe, const Ingredients *ingredients);
PetscErrorCode FactorFree(Factor *factor);
PetscErrorCode FactorSolve(const Factor *factor, PetscBool transposed, Vec b, Vec x);
/* Whether the factor gains by a block of right sides. Only then does FactorSolveBlock() serve, for dense
 * matrices that have no gaps between their columns. */
PetscBool SolvesBlocks(const Factor *factor);
PetscErrorCode FactorSolveBlock(const Factor *factor, PetscBool transposed, Mat B, Mat X);

/* The mean entries in a row of one of PETSc's factors. Several packages do not tell, and get an estimate. */
PetscErrorCode CountFactorRow(Mat factor, Mat factorized, const Analysis *analysis, double *row);

/* Whether a MUMPS factor has controls for its workspace or its null pivots, and whether it has others. */
PetscErrorCode FindMumpsControls(Mat factor, PetscBool *routine, PetscBool *special);

PetscErrorCode CopyMumpsControls(Mat from, Mat to);

/* Whether one of PETSc's factors has failed on this rank. */
PetscErrorCode HasFailed(Mat factor, const char *package, PetscBool *failed);

#endif
