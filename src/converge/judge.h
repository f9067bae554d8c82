/* Sets the error of a pair from what has been measured of it. */
#ifndef KSTEPEX_JUDGE_H
#define KSTEPEX_JUDGE_H

#include "converge/accuracy.h"

/* Whether the residuals of Op differ from the user's, and the user's can be recomputed. */
PetscBool IsJudgedInPencil(const Problem *problem);

/* From the residual in Op that was found. */
PetscErrorCode JudgeInOperator(Accuracy *accuracy, PetscInt j, PetscReal found);

/* Recomputes the residual of the vector that the user would get. It overwrites column `count`. */
PetscErrorCode JudgeInPencil(Accuracy *accuracy, PetscInt j, PetscReal *backward_error);

#endif
