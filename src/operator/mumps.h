/* The controls of a MUMPS factor. Without MUMPS, nothing calls these. */
#ifndef KSTEPEX_MUMPS_H
#define KSTEPEX_MUMPS_H

#include "compat/petsc.h"
#include <petscksp.h>

/* The PC's factor, which is made if need be, so that it can take controls before its analysis. */
PetscErrorCode PrepareFactor(PC pc, Mat *factor);

/* MUMPS never factorizes again once it has failed, and where the pattern changes, PETSc makes a new factor
   without the controls that a program has set. This gives the PC a new one with those of `old`. */
PetscErrorCode MumpsInherit(PC pc, Mat old);

/* Whether ICNTL(14) of a PC that has factorized differs from the default. */
PetscErrorCode MumpsHasChosenWorkspace(PC pc, PetscBool *chosen);

/* INFOG(1) and INFOG(2) */
PetscErrorCode MumpsStatus(Mat factor, PetscInt status[2]);

/* ICNTL(index). The second sets it, and gives the value before. */
PetscErrorCode MumpsGetControl(Mat factor, PetscInt index, PetscInt *value);
PetscErrorCode MumpsSwapControl(Mat factor, PetscInt index, PetscInt *value);

#endif
