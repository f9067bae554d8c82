/* This file is the Sturm sequence check of structural codes. By Sylvester's law of inertia, the number of
   negative pivots in an LDL^H factorization of A - s B is the number of eigenvalues below s. The counts at s
   = target + radius and s = target - radius so give the number within that radius of the target, which is
   compared with the number of locked values there. */
#include "check/inertia.h"

/* A factorization with no pivoting miscounts an eigenvalue that lies nearer to its shift than about this
   share of the radius. */
#define SMALLEST_CLEARANCE 1e-7

/* |lambda_j - target|. The sort key holds lambda, where the Schur form holds 1/(lambda - shift). */
static PetscReal DistanceToTarget(const Ritz *ritz, PetscInt j)
{
  return PetscAbsReal(PetscRealPart(ritz->form.keys[j].re - ritz->space->problem->eps->target));
}

/* The radius of an interval about the target that ends just short of the value in column `worst`, the last
   wanted one. The ends keep clear of all locked values, so that neither their errors nor those of the
   factorization can change a count. The result is not positive if there is no such interval. */
static PetscReal ChooseRadius(const Ritz *ritz, PetscInt worst)
{
  PetscReal radius = DistanceToTarget(ritz, worst);
  /* An error d in theta = 1/(lambda - shift) is an error d/theta^2 in lambda. */
  const PetscReal error = ErrorInterval(ritz, worst) / Modulus(ritz, worst) / Modulus(ritz, worst);
  const PetscReal shift = PetscAbsScalar(ritz->space->problem->eps->target);
  const PetscReal clearance = PetscMax(error, SMALLEST_CLEARANCE * radius + INERTIA_BLUR * shift);
  PetscBool moved = PETSC_TRUE;

  while (moved && radius > 0.0) {
    moved = PETSC_FALSE;
    for (PetscInt j = 0; j < ritz->space->locked; j++) {
      if (PetscAbsReal(DistanceToTarget(ritz, j) - radius) < clearance) {
        radius -= 2 * clearance;
        moved = PETSC_TRUE;
      }
    }
  }
  return radius;
}

PetscErrorCode CountMissing(const Ritz *ritz, PetscInt goal, PetscInt *missing)
{
  const Problem *problem = ritz->space->problem;
  const Transform *transform = ritz->space->op->transform;
  const PetscReal target = PetscRealPart(problem->eps->target);
  PetscInt worst, below_start = 0, below_end = NO_INERTIA;
  Inverse *inverse = problem->inverse;
  PetscBool can;

  PetscFunctionBegin;
  *missing = NO_COUNT;
  /* The count applies to the Hermitian values nearest to the target under shift-and-invert. A and B alone
     must define the problem, since the inertia knows nothing of a shell ST or a deflation space. The shift
     must be movable, since each count factorizes at another shift, and the shift in use is restored
     afterwards. */
  if (!problem->hermitian || !problem->inverted || problem->end != END_BOTH || !problem->determined ||
      !transform->movable)
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(InverseCanGiveInertia(inverse, &can));
  if (!can) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FindCutoff(ritz, goal, &worst));
  const PetscReal radius = ChooseRadius(ritz, worst);

  if (radius <= 0.0) {
    *missing = 0;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(InverseSetShift(inverse, target + radius));
  PetscCall(InverseInertia(inverse, &below_end));
  PetscInt inside = 0;

  for (PetscInt j = 0; j < ritz->space->locked; j++)
    if (DistanceToTarget(ritz, j) < radius) inside++;
  /* If the locked values account for all that lie below the upper end, the lower end needs no count. */
  if (below_end > inside) {
    PetscCall(InverseSetShift(inverse, target - radius));
    PetscCall(InverseInertia(inverse, &below_start));
  }
  PetscCall(InverseSetShift(inverse, transform->shift));
  if (below_start == NO_INERTIA || below_end == NO_INERTIA) PetscFunctionReturn(PETSC_SUCCESS);
  *missing = PetscMax(below_end - below_start - inside, NO_COUNT);
  PetscFunctionReturn(PETSC_SUCCESS);
}
