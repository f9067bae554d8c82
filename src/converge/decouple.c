#include "converge/decouple.h"
#include "converge/judge.h"
#include "linalg/dense.h"

/* A larger tangent would mix the errors of the two vectors. It also means that their values are so close that
   the coupling passes the same test as the locked residual did. */
#define LARGEST_TANGENT 1e-3

/* Of the rotation that frees column j from the locked column i, or 0 where none should be made. */
static PetscScalar DecouplingTangent(const Ritz *ritz, PetscInt i, PetscInt j)
{
  const PetscReal coupling = PetscAbsScalar(T(i, j));

  if (!ritz->space->problem->hermitian || coupling <= NoiseLevel(ritz->space) ||
      coupling >= LARGEST_TANGENT * PetscAbsScalar(T(j, j) - T(i, i)))
    return 0.0;
  return T(i, j) / (T(j, j) - T(i, i));
}

/* The opposite tangent undoes it. */
static PetscErrorCode RotateColumns(Basis *basis, PetscInt i, PetscInt j, PetscScalar tangent)
{
  const PetscReal secant = SlepcAbs(1.0, PetscAbsScalar(tangent));

  PetscFunctionBegin;
  /* (x_j + t x_i)/secant, and then (x_i - conj(t) x_j)/secant in terms of that */
  PetscCall(ScaleAndAdd(basis, j, 1 / secant, tangent / secant, i));
  PetscCall(ScaleAndAdd(basis, i, secant, -PetscConj(tangent), j));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A coupling that is only the error of a solve would spoil the locked pair, which Op cannot show. */
static PetscErrorCode SurvivesRotation(Accuracy *accuracy, PetscInt i, PetscBool *survives)
{
  const Problem *problem = accuracy->ritz->space->problem;
  const PetscReal before = accuracy->errors[i];
  PetscReal backward_error;

  PetscFunctionBegin;
  *survives = PETSC_TRUE;
  if (!IsJudgedInPencil(problem)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(JudgeInPencil(accuracy, i, &backward_error));
  *survives = (PetscBool)(accuracy->errors[i] < PetscMax(before, problem->eps->tol) ||
                          (before >= problem->eps->tol && backward_error <= RoundingFloor(accuracy)));
  if (!*survives) SetError(accuracy, i, before);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DecoupleFromLocked(Accuracy *accuracy, PetscInt j, PetscBool *rotated)
{
  Ritz *ritz = accuracy->ritz;

  PetscFunctionBegin;
  *rotated = PETSC_FALSE;
  for (PetscInt i = 0; i < ritz->space->locked; i++) {
    const PetscScalar tangent = DecouplingTangent(ritz, i, j);
    PetscBool survives;

    if (tangent == 0.0) continue;
    PetscCall(RotateColumns(ritz->space->basis, i, j, tangent));
    PetscCall(SurvivesRotation(accuracy, i, &survives));
    if (survives) RitzRemoveCoupling(ritz, i, j, tangent), *rotated = PETSC_TRUE;
    else PetscCall(RotateColumns(ritz->space->basis, i, j, -tangent));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Preconditioned steps measure the whole residual. They cannot lower the part along the locked vectors. */
PetscErrorCode MeasurePair(Accuracy *accuracy, PetscInt j)
{
  Ritz *ritz = accuracy->ritz;
  Steps *steps = accuracy->restart->steps;
  PetscBool rotated = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(steps->kind->measure(steps, ritz, j));
  if (ritz->space->problem->preconditioned && 2 * Norm(&T(0, j), ritz->space->locked, 1) > ritz->residual[j])
    PetscCall(DecoupleFromLocked(accuracy, j, &rotated));
  if (rotated) PetscCall(steps->kind->measure(steps, ritz, j));
  PetscFunctionReturn(PETSC_SUCCESS);
}
