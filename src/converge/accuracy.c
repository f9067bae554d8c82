#include "converge/accuracy.h"
#include "linalg/dense.h"
#include "space/eigenvector.h"

/* Shift-and-invert returns Op x, whose residual in a pencil differs from the formula's by a factor that
   depends on B. This allows for it, and confirmation tells the truth. */
#define PENCIL_ALLOWANCE 2

/* What a fresh start has not removed is rounding error too, up to this many times the usual floor. */
#define RETRY_ALLOWANCE 8

/* A solve with an ill-conditioned matrix rounds more than a product does. So in a pencil, what this many
   fresh starts have not removed may be this many times the usual floor. */
enum { STUBBORN_RETRIES = 2, STUBBORN_ALLOWANCE = 24 };

/* A measured residual at the floor may still creep down, until it has idled this many times. */
enum { RETRIES_TO_REST = 8 };

/* A Ritz vector sums the noise of many products. */
#define NOISE_FLOOR 5

/* An overlap adds about itself times the norm to a residual, so it gets this share of the tolerance, and
   stays small enough for the eigenvectors to be orthogonal. Until there are Ritz values, the wanted one is
   taken to be this share of the norm. */
#define OVERLAP_SHARE 0.03
#define LARGEST_OVERLAP (5e3 * PETSC_MACHINE_EPSILON)
#define FIRST_VALUE_SHARE 1e-3

void AccuracyBegin(Accuracy *accuracy)
{
  accuracy->retries = 0;
  accuracy->exacting = PETSC_FALSE;
}

void AccuracyAttach(Accuracy *accuracy, PetscReal errors[])
{
  accuracy->errors = errors;
}

void AccuracyNoteRetry(Accuracy *accuracy)
{
  accuracy->retries++;
}

void AccuracyBeExacting(Accuracy *accuracy)
{
  accuracy->exacting = PETSC_TRUE;
}

void SetError(Accuracy *accuracy, PetscInt j, PetscReal error)
{
  accuracy->errors[j] = accuracy->errors[j + PairWidth(accuracy->ritz, j) - 1] = error;
}

static PetscReal ProductFloor(const Accuracy *accuracy)
{
  return MEASURED_FLOOR * PETSC_MACHINE_EPSILON * (accuracy->retries ? RETRY_ALLOWANCE : 1);
}

PetscReal RoundingFloor(const Accuracy *accuracy)
{
  if (accuracy->retries < STUBBORN_RETRIES) return ProductFloor(accuracy);
  return MEASURED_FLOOR * PETSC_MACHINE_EPSILON * STUBBORN_ALLOWANCE;
}

PetscReal AcceptedFloor(const Accuracy *accuracy)
{
  const Space *space = accuracy->ritz->space;
  const PetscReal allowance = (PetscReal)PetscMin(1 + accuracy->retries, RETRY_ALLOWANCE);

  return ProductFloor(accuracy) * space->norm + NOISE_FLOOR * allowance * space->noise;
}

PetscBool IsSpent(const Accuracy *accuracy, PetscInt j)
{
  const Ritz *ritz = accuracy->ritz;
  const PetscReal floor = MeasuresResiduals(accuracy->restart) ? AcceptedFloor(accuracy)
                                                               : ESTIMATE_FLOOR * NoiseLevel(ritz->space);

  return (PetscBool)(PairResidual(ritz, j) <= floor + ESTIMATE_FLOOR * PencilFloor(ritz, j));
}

/* For a Hermitian problem the earlier vectors add their coupling to it. Otherwise the eigenvector is V z, and
   each adds its share, with z scaled to length 1 in the value's own columns. Under an inversion, locked
   vectors are left out: their values can dwarf theta_j, and their errors with them, while the user's problem
   is unharmed. */
PetscErrorCode EigenvectorResidual(Ritz *ritz, PetscInt j, PetscReal *residual)
{
  const Problem *problem = ritz->space->problem;
  const PetscInt first = problem->shifted ? 0 : ritz->space->locked, width = PairWidth(ritz, j);
  const Panel z = ritz->eigenvector;
  PetscReal own = 0.0, own_length = 0.0;

  PetscFunctionBegin;
  *residual = PairResidual(ritz, j);
  if (problem->preconditioned) PetscFunctionReturn(PETSC_SUCCESS);
  if (problem->eps->ishermitian) *residual += Norm(&T(first, j), j - first, 1);
  if (problem->eps->ishermitian || (j == first && width == 1)) PetscFunctionReturn(PETSC_SUCCESS);

  /* In the standard form of a 2 x 2 block, one entry of its eigenvector is real and the other imaginary. */
  PetscCall(RitzEigenvector(ritz, j));
  for (PetscInt i = j; i < j + width; i++) {
    own = SlepcAbs(own, Norm(z.values + i, width, z.stride) * ritz->residual[i]);
    own_length = SlepcAbs(own_length, Norm(z.values + i, width, z.stride));
  }
  if (own_length > 0.0) *residual = own / own_length;
  for (PetscInt i = first; i < j; i++) {
    const PetscReal weight = Norm(z.values + i, width, z.stride);

    *residual += ritz->residual[i] * (weight < own_length ? weight / own_length : 1.0);
  }
  /* The invariant subspace meets the tolerance too, unless that takes much more than the eigenvector does. */
  *residual = PetscClipInterval(PairResidual(ritz, j), *residual, 4 * *residual);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EstimatedResidual(Ritz *ritz, PetscInt j, PetscReal *residual)
{
  PetscFunctionBegin;
  *residual = PairResidual(ritz, j);
  if (ritz->space->op->faithful && !ritz->space->problem->hermitian)
    PetscCall(EigenvectorResidual(ritz, j, residual));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ApplyTest(EPS eps, PetscScalar re, PetscScalar im, PetscReal residual, PetscReal zero,
                         PetscReal scale, PetscReal *error)
{
  const PetscReal modulus = SlepcAbsEigenvalue(re, im);

  PetscFunctionBegin;
  if (eps->conv == EPS_CONV_REL && modulus < zero && residual < zero) *error = residual / scale;
  else if (eps->conv == EPS_CONV_REL && modulus == 0.0) *error = residual == 0.0 ? 0.0 : PETSC_MAX_REAL / 2;
  else PetscCall(eps->converged(eps, re, im, residual, error, eps->convergedctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As in SLEPc's solvers, the test applies to the transformed problem unless the transformation is a shift.
   Under an inversion it also applies to the purified vector, whose residual is that of x over theta^2. */
PetscErrorCode EstimateError(const Ritz *ritz, PetscInt j, PetscReal residual, PetscReal *error)
{
  const Space *space = ritz->space;
  const Problem *problem = space->problem;
  EPS eps = problem->eps;
  const PetscScalar theta_re = ritz->form.re[j], theta_im = ritz->form.im[j];
  const PetscBool of_lambda = (PetscBool)(problem->shifted || eps->conv == EPS_CONV_NORM);
  const PetscReal zero = problem->shifted ? 2 * MEASURED_FLOOR * NoiseLevel(space) : 0.0;
  const PetscReal units = eps->conv == EPS_CONV_NORM && problem->B ? eps->nrmb : 1.0;
  PetscScalar re = theta_re, im = theta_im;
  PetscReal own = 0.0, purified = 0.0;

  PetscFunctionBegin;
  PetscCall(BackTransform(problem, &re, &im));
  if (!problem->inverted || eps->conv != EPS_CONV_NORM)
    PetscCall(ApplyTest(eps, of_lambda ? re : theta_re, of_lambda ? im : theta_im,
                        problem->shifted ? units * residual : residual, zero, space->norm, &own));
  if (problem->inverted && eps->conv != EPS_CONV_USER) {
    residual *= (problem->B ? PENCIL_ALLOWANCE * units : 1) / Modulus(ritz, j);
    PetscCall(ApplyTest(eps, re, im, residual / Modulus(ritz, j), 0.0, 1.0, &purified));
  }
  *error =
      IsInfinite(ritz, j) || PetscIsInfOrNanReal(own + purified) ? PETSC_MAX_REAL : PetscMax(own, purified);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeetsTolerance(const Ritz *ritz, PetscInt j, PetscReal residual, PetscBool *meets)
{
  PetscReal error;

  PetscFunctionBegin;
  PetscCall(EstimateError(ritz, j, residual, &error));
  *meets = (PetscBool)(error < ritz->space->problem->eps->tol);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LooksConverged(Accuracy *accuracy, PetscInt j, PetscBool *converged)
{
  Ritz *ritz = accuracy->ritz;
  const Space *space = ritz->space;
  PetscReal residual, error;

  PetscFunctionBegin;
  PetscCall(EstimatedResidual(ritz, j, &residual));
  PetscCall(EstimateError(ritz, j, residual, &error));
  SetError(accuracy, j, error);
  *converged = (PetscBool)((error < space->problem->eps->tol && !accuracy->exacting) || IsSpent(accuracy, j));
  if (!space->op->faithful && j >= ritz->vouched) *converged = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CountReadyPairs(Accuracy *accuracy, PetscInt goal)
{
  const Ritz *ritz = accuracy->ritz;
  const Space *space = ritz->space;
  PetscInt ready_end = space->locked;

  PetscFunctionBegin;
  for (PetscInt j = space->locked; j < space->size && !MeasuresResiduals(accuracy->restart);
       j += PairWidth(ritz, j)) {
    PetscBool converged;

    if (j > ready_end && j >= goal && !space->problem->eps->trackall) break;
    PetscCall(LooksConverged(accuracy, j, &converged));
    if (converged && j == ready_end && !ritz->keys[j].outside_region) ready_end += PairWidth(ritz, j);
  }
  accuracy->ready = ready_end - space->locked;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool HasComeToRest(const Accuracy *accuracy, PetscInt j)
{
  return (PetscBool)(MeasuresResiduals(accuracy->restart) && accuracy->retries >= RETRIES_TO_REST &&
                     IsSpent(accuracy, j));
}

/* For most transformations, no formula says what an inherited residual does to the user's problem. So there a
   vector stays in the space, and goes on converging for free, unless its column is needed. */
PetscErrorCode HarmlessToLock(const Accuracy *accuracy, PetscInt j, PetscInt goal, PetscBool *harmless)
{
  const Ritz *ritz = accuracy->ritz;
  const Space *space = ritz->space;
  const PetscInt last = PetscMax(j + 1, PetscMin(goal, ritz->projected));
  const PetscReal residual = PairResidual(ritz, j);
  const PetscReal margin = space->problem->hermitian ? 2 : 2 * (PetscReal)goal;
  const PetscBool can_wait = (PetscBool)(accuracy->restart->kind->keeps_relation && !WindowIsTheLimit(space));

  PetscFunctionBegin;
  *harmless = PETSC_TRUE;
  if (residual <= MEASURED_FLOOR * NoiseLevel(space) || HasComeToRest(accuracy, j))
    PetscFunctionReturn(PETSC_SUCCESS);
  if (can_wait && AllowsShortSteps(accuracy)) { /* its dropped residual would make every step a full one */
    *harmless = PETSC_FALSE;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  *harmless = (PetscBool)(space->problem->plain || (space->problem->inverted && space->problem->hermitian) ||
                          !can_wait);
  for (PetscInt i = j; i < last && *harmless; i++)
    if (residual > ESTIMATE_FLOOR * PencilFloor(ritz, i))
      PetscCall(MeetsTolerance(ritz, i, margin * residual, harmless));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscReal LargestError(const Accuracy *accuracy, PetscInt last)
{
  PetscReal error = 0.0;

  for (PetscInt j = accuracy->ritz->space->locked; j < last; j++)
    error = PetscMax(error, accuracy->errors[j]);
  return error;
}

PetscErrorCode KeepBest(Accuracy *accuracy, PetscInt keep)
{
  Ritz *ritz = accuracy->ritz;
  PetscReal *before;

  PetscFunctionBegin;
  if (ritz->space->locked <= keep) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(ritz->space->locked, &before));
  PetscCall(PetscArraycpy(before, accuracy->errors, ritz->space->locked));
  PetscCall(UnlockSurplus(ritz, keep));
  for (PetscInt j = 0; j < ritz->space->locked; j++) accuracy->errors[j] = before[ritz->keys[j].origin];
  PetscCall(PetscFree(before));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool AllowsShortSteps(const Accuracy *accuracy)
{
  const Space *space = accuracy->ritz->space;

  return (PetscBool)(space->problem->hermitian && space->problem->plain && space->op->faithful &&
                     accuracy->restart->kind->keeps_relation && !accuracy->retries && space->noise == 0.0);
}

PetscReal AllowedOverlap(const Accuracy *accuracy, PetscInt goal)
{
  const Ritz *ritz = accuracy->ritz;
  const Space *space = ritz->space;
  const PetscInt j = PetscMin(PetscMax(goal - 1, space->locked), space->size - 1);
  PetscReal relative = FIRST_VALUE_SHARE;

  if (!AllowsShortSteps(accuracy)) return 0.0;
  if (j >= space->locked && accuracy->errors[j] > 0.0 && ritz->residual[j] > 0.0)
    relative = ritz->residual[j] / accuracy->errors[j] / space->norm;
  return PetscMin(LARGEST_OVERLAP, OVERLAP_SHARE * relative * space->problem->eps->tol);
}

PetscErrorCode ValueSuffices(const void *accuracy, PetscReal value, PetscReal residual, PetscBool *suffices)
{
  const Space *space = ((const Accuracy *)accuracy)->ritz->space;
  EPS eps = space->problem->eps;
  PetscReal error;

  PetscFunctionBegin;
  PetscCall(ApplyTest(eps, value + space->problem->shift, 0.0, residual, 0.0, 1.0, &error));
  /* All but a lone pair must be harmless to lock. */
  *suffices =
      (PetscBool)((eps->nev > 1 ? 2.5 : 1.1) * error < eps->tol && !((const Accuracy *)accuracy)->exacting);
  PetscFunctionReturn(PETSC_SUCCESS);
}
