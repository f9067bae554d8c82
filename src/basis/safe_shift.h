/* Keeps the shift of shift-and-invert at a safe distance from the eigenvalues. The values of Op are 1/(lambda
   - shift), and rounding errors are in proportion to the largest. So a shift that nearly touches one
   eigenvalue costs all the others their accuracy. */
#ifndef KSTEPEX_SAFE_SHIFT_H
#define KSTEPEX_SAFE_SHIFT_H

#include "basis/ritz.h"

/* Returns how far the shift must move, or 0 if it can stay. The form holds `order` values 1/(lambda - shift),
   of which the first `wanted` are wanted. The shift must move if, in order of modulus from the smallest
   wanted value upwards, one value is more than `widest_jump` times the one before. Davidson applies this rule
   to the pole of its projection too. */
PetscReal DistanceToSafeShift(const SchurForm *form, PetscInt order, PetscInt wanted, PetscReal widest_jump);

/* Moves the shift if the first `goal` Ritz values call for it, or if a linear solve has failed. If *moved is
   set, the caller must start the space anew. If a pair has `failed` its true residual test, a much smaller
   jump between the values is reason enough. The Ritz values move nothing if the linear solver cannot follow a
   change of the shift, or once the shift has moved MOST_MOVES times (safe_shift.c). */
PetscErrorCode MoveShiftIfTooClose(const Ritz *ritz, PetscInt goal, PetscBool failed, PetscBool *moved);

/* Tells, within a cycle, whether the Ritz values already show that MoveShiftIfTooClose() will move the shift.
   It is false until the space has several more Ritz values than are wanted. */
PetscBool ShiftMustMove(const Ritz *ritz, PetscInt goal);

#endif
