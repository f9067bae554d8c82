/* The program's own ST and linear solver: what the program has asked of them, and the few ways in which we
 * use them. */
#ifndef KSTEPEX_PROGRAM_H
#define KSTEPEX_PROGRAM_H

#include "inverse/factor.h"
#include <slepc/private/stimpl.h>

/* Runs a call during which a failure of the KSP is only recorded. */
#define TOLERATING_FAILURE(ksp, call)                                                                        \
  do {                                                                                                       \
    PetscBool strict;                                                                                        \
    PetscCall(KSPGetErrorIfNotConverged(ksp, &strict));                                                      \
    PetscCall(SetStrictness(ksp, PETSC_FALSE));                                                              \
    const PetscErrorCode raised_by_call = (call);                                                            \
    PetscCall(SetStrictness(ksp, strict));                                                                   \
    PetscCall(raised_by_call);                                                                               \
  } while (0)
PetscErrorCode SetStrictness(KSP ksp, PetscBool strict);

typedef struct {
  PetscBool iterative;      /* the KSP is a Krylov method */
  PetscBool factorizes;     /* its PC is a complete factorization ... */
  Recipe recipe;            /* ... by this recipe */
  PetscBool follows;        /* it would solve with a new matrix, which a shell or a reused factor would not */
  PetscBool is_default;     /* nothing tells it from the solver that SLEPc fills in */
  PetscBool hides_controls; /* it has a factor whose controls cannot be read yet */
  const char *binding;      /* why no other solver may take its place; or NULL */
} ProgramSolver;

/* For the KSP of this ST, or for another that would serve it. */
PetscErrorCode DescribeSolver(ST st, KSP ksp, ProgramSolver *solver);
/* The PC that does the work, which for PCREDUNDANT is its inner one. */
PetscErrorCode FindWorkingPC(KSP ksp, PC *pc);
/* The factor of that PC, whether or not it has been computed; or NULL. */
PetscErrorCode FindProgramsFactor(KSP ksp, Mat *factor);

/* Forms the ST's matrices, and gives its KSP the defaults. Nothing is factorized. */
PetscErrorCode FormMatrices(ST st);
/* The same for shift-and-invert, and completes the set-up, so that SLEPc's own call of STSetUp() factorizes
 * nothing. */
PetscErrorCode PrepareTransformation(ST st);
/* Changes the ST's shift and its matrices. The PC waits for its next solve. */
PetscErrorCode ShiftMatrices(ST st, PetscScalar shift);
/* Sets up the program's solver. A singular matrix is no error. */
PetscErrorCode SetUpProgramsSolver(ST st, PetscBool *failed);
/* Takes a failed factor from it. One that the program may hold stays alive, and hands its MUMPS controls on.
 */
PetscErrorCode ResetProgramsFactor(KSP ksp, Mat held);

/* deferred.c: another factor has served, so the program's is computed only if the program turns to it. The
 * second function undoes that. */
PetscErrorCode DeferFactorization(KSP ksp);
PetscErrorCode EndDeferral(PC pc);
/* The factor as it is, which this does not compute; or NULL. */
PetscErrorCode FindFactorOfPC(PC pc, Mat *factor);
/* Whether this factor exists only because of a deferral. */
PetscErrorCode IsPlaceholder(Mat factor, PetscBool *is);

#endif
