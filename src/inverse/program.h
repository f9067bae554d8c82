/* "The program" is the code that calls SLEPc, and "the program's solver" is the KSP in its ST. These
   functions find out how the program has configured that solver, and set up the solver and the ST's matrices
   one step at a time. STSetUp() would factorize at once, before it is known whether our own factor is to be
   used. */
#ifndef KSTEPEX_PROGRAM_H
#define KSTEPEX_PROGRAM_H

#include "inverse/factor.h"
#include <slepc/private/stimpl.h>

typedef struct {
  PetscBool iterative;  /* the KSP's type is not KSPPREONLY */
  PetscBool factorizes; /* its PC is PCLU or PCCHOLESKY, possibly inside a PCREDUNDANT */
  Recipe recipe;        /* the package and the kind of that factorization */
  /* The PC is built from the ST's matrix, and so follows a change of it. That is not so for a shell, a reused
     preconditioner, or a separate preconditioning matrix. */
  PetscBool follows_matrix;
  PetscBool is_default;       /* the solver cannot be told from the one that SLEPc fills in by default */
  PetscBool hides_controls;   /* it has a MUMPS factor whose controls cannot be read until it is computed */
  const char *reason_to_keep; /* why our own factor must not replace it for speed, in words; or NULL */
} ProgramSolver;

/* program_settings.c */

/* Describes the ST's KSP, or another KSP as if it were the ST's. This marks the solver's routine options as
   used, has the PC inside a PCREDUNDANT read its options, and may call EndDeferral(). */
PetscErrorCode DescribeSolver(ST st, KSP ksp, ProgramSolver *solver);

/* program.c */

/* Runs a call during which a failure of the KSP is only recorded in its reason, and raises no error. */
#define TOLERATING_FAILURE(ksp, call)                                                                        \
  do {                                                                                                       \
    PetscBool strict;                                                                                        \
    PetscCall(KSPGetErrorIfNotConverged(ksp, &strict));                                                      \
    PetscCall(SetErrorOnFailure(ksp, /*strict=*/PETSC_FALSE));                                               \
    const PetscErrorCode raised_by_call = (call);                                                            \
    PetscCall(SetErrorOnFailure(ksp, strict));                                                               \
    PetscCall(raised_by_call);                                                                               \
  } while (0)

/* Sets whether a failure raises an error, in the KSP, its PC, and the solver inside a PCREDUNDANT. It also
   clears a failure that a PCREDUNDANT has recorded. */
PetscErrorCode SetErrorOnFailure(KSP ksp, PetscBool strict);

/* Gives the PC that does the work: the inner one of a PCREDUNDANT, and otherwise the KSP's own. */
PetscErrorCode FindWorkingPC(KSP ksp, PC *pc);

/* Gives the factor matrix of that PC, whether or not it has been computed; or NULL if there is none. This
   calls EndDeferral(). */
PetscErrorCode FindProgramsFactor(KSP ksp, Mat *factor);

/* Sets up the program's solver. A failed factorization raises no error, and sets *failed on all ranks. */
PetscErrorCode SetUpProgramsSolver(ST st, PetscBool *failed);

/* Resets a PC whose factorization has failed, so that it works for the program's next matrix. `held` is the
   factor that the PC had before the set-up, or NULL. The program may have a handle to it, so it stays alive
   as long as the PC, and its MUMPS controls are copied to the PC's new factor. */
PetscErrorCode ResetProgramsFactor(KSP ksp, Mat held);

/* st_matrices.c. None of these functions factorizes. */

/* Forms the ST's matrices, and gives its KSP the default settings. */
PetscErrorCode FormSTMatrices(ST st);

/* Does the same for a shift-and-invert ST, and completes its set-up. SLEPc's later call of STSetUp() then has
   nothing to do, and so does not factorize either. The ST may get a copy of its shifted matrix, if the PC
   needs diagonal entries that are not stored, or if the KSP would scale the program's A in place. */
PetscErrorCode PrepareTransformation(ST st);

/* Changes the ST's shift and its matrices, as STSetShift() does. The PC is set up at its next solve. */
PetscErrorCode ShiftMatrices(ST st, PetscScalar shift);

/* deferred.c */

/* Arranges that the KSP's factor is computed if and when the program asks for it. Call this once our own
   factor has done the solves in its place. It acts only if the KSP's own PC is a PCLU or PCCHOLESKY whose
   factor is missing or out of date. */
PetscErrorCode DeferFactorization(KSP ksp);

/* Removes the hook by which PCFactorGetMatrix() would compute the factor of this PC, if it has one. */
PetscErrorCode EndDeferral(PC pc);

/* Gives the factor matrix of a PCLU or PCCHOLESKY as it stands, without creating or computing it; or NULL.
   This calls EndDeferral(). */
PetscErrorCode FindFactorOfPC(PC pc, Mat *factor);

/* Tells whether this factor matrix was created by DeferFactorization(), and not by the program. */
PetscErrorCode IsPlaceholder(Mat factor, PetscBool *is);

#endif
