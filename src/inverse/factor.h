/* A Factor is a sparse factorization that this library computes and holds: by MUMPS through its own interface
   (mumps.h), or by any package that MatGetFactor() offers. It refers to no object of the calling program, so
   it can outlive the program's EPS and matrices. */
#ifndef KSTEPEX_FACTOR_H
#define KSTEPEX_FACTOR_H

#include "inverse/aij.h"
#include "inverse/mumps.h"
#include "linalg/cost.h"

/* A Recipe says how to factorize. */
typedef struct {
  char package[32];    /* a MatSolverType */
  PetscBool symmetric; /* Cholesky or LDL^T, and not LU */
  PetscBool
      copies_program; /* the package is the one that the program chose, and gets the program's settings */
  PetscBool bypasses_petsc; /* MUMPS is called through its own interface, which the next two fields need */
  PetscBool single;         /* the factor is in single precision, and so only approximate */
  PetscReal compression;    /* the tolerance of a block low-rank factor, or 0 for full rank */
} Recipe;

/* Stands for an unknown number of negative eigenvalues. */
enum { NO_INERTIA = -1 };

/* The outcomes of a factorization are in order from best to worst. */
typedef enum {
  FACTOR_ABSENT,   /* none has been tried, or the factor has been freed */
  FACTOR_SOUND,    /* the factor can be solved with */
  FACTOR_SINGULAR, /* the package met a zero pivot */
  FACTOR_FAILED    /* it failed otherwise, as for lack of memory */
} FactorState;

typedef struct {
  Recipe recipe;
  FactorState state;
  int error;         /* MUMPS's error code INFOG(1) after a failure; or 0 */
  double row;        /* the mean number of entries in a row of the factor */
  double bytes;      /* its memory, summed over the ranks */
  PetscInt negative; /* the number of negative eigenvalues of the matrix; or NO_INERTIA */

  /* The factor is in one of these two, and the other is NULL. */
  Mumps *mumps;
  Mat matrix; /* from MatGetFactor() */

  Mat source; /* the copy of the matrix that `matrix` was computed from, if its package may still read it */

  /* A serial package that was given a parallel matrix has the whole factor on each rank. Each rank then
     gathers the whole right-hand side and computes the whole solution. Otherwise these are NULL. */
  VecScatter gather;
  Vec whole_b, whole_x;
} Factor;

/* What FactorMake() needs besides the recipe. */
typedef struct {
  Mat host; /* the matrix, as a MATAIJ on the host */
  const Structure *structure;
  const Analysis *analysis;
  const char *prefix;  /* the options prefix of the program's PC */
  Mat programs_factor; /* the factor of that PC, from which MUMPS's controls may be copied; or NULL */
} FactorInput;

/* Tells whether this PETSc offers the recipe's package, with its kind of factorization. */
PetscErrorCode IsInstalled(const Recipe *recipe, PetscBool *installed);

PetscBool IsPackage(const Recipe *recipe, MatSolverType package);

/* Tells whether the package pivots. Only then does a zero pivot show that the matrix is singular, and not
   merely that the order of elimination was unlucky. */
PetscBool PackagePivots(const Recipe *recipe);

/* Classifies the package for the model of cost. */
FactorKind FactorKindOf(const Recipe *recipe);

/* Frees the old factor and computes a new one. A failure raises no error, and shows in factor->state. */
PetscErrorCode FactorMake(Factor *factor, const Recipe *recipe, const FactorInput *input);

/* Frees the factor's memory and sets the state FACTOR_ABSENT. The recipe and the counts stay as they were. */
PetscErrorCode FactorFree(Factor *factor);

/* Solves with the factorized matrix, or with its transpose. If the state is not FACTOR_SOUND, this fills x
   with Inf, as a failed PC does. */
PetscErrorCode FactorSolve(const Factor *factor, PetscBool transposed, Vec b, Vec x);

/* Tells whether the factor solves for a block of right-hand sides faster than for its columns one by one. */
PetscBool SolvesBlocks(const Factor *factor);

/* Solves for all columns of B at once, which needs SolvesBlocks() to be true. B and X are dense, with no gaps
   between their columns. */
PetscErrorCode FactorSolveBlock(const Factor *factor, PetscBool transposed, Mat B, Mat X);

/* Gives the mean number of entries in a row of `factor`, a PETSc factor of the matrix `factorized`. For a
   package that does not report it, this is an estimate, from `analysis` unless that is all zeros. */
PetscErrorCode CountFactorRow(Mat factor, Mat factorized, const Analysis *analysis, double *row);

/* Tells whether a PETSc factor has failed on this rank. `package` is the one that made it, or NULL if
   unknown. */
PetscErrorCode HasFactorFailed(Mat factor, MatSolverType package, PetscBool *failed);

/* PCLU's default guess at the ratio between the entries of a factor and those of its matrix. */
#define EXPECTED_FILL 5.0

#endif
