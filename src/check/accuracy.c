/* This file turns the residual estimates of the Schur vectors into errors under the user's convergence test,
   and decides when a pair looks converged or has stagnated. T is the Schur form of the projected matrix, and
   theta_j is its j-th value. */
#include "check/accuracy.h"
#include "basis/ranking.h"
#include "linalg/dense.h"
#include "basis/eigenvector.h"

/* An overlap |V_i^H V_j| adds about itself times |Op| to a residual. It may use up OVERLAP_SHARE of the
   tolerance, and stays below LARGEST_OVERLAP so that the eigenvectors are orthogonal. Until there are Ritz
   values, the wanted one is taken to be FIRST_VALUE_SHARE of |Op|. */
#define OVERLAP_SHARE 0.03
#define LARGEST_OVERLAP (5e3 * PETSC_MACHINE_EPSILON)
#define FIRST_VALUE_SHARE 1e-3

/* A Schur vector must meet the tolerance as its eigenvector does, so that the invariant subspace is accurate
   too. But its residual counts for at most this many times the eigenvector's, which limits the extra work. */
#define SCHUR_OVER_EIGENVECTOR 4

/* A residual has gained if it is below this share of what it was at its last gain. */
#define GAIN 0.9

/* The slower a run, the longer its plateaus. So the wait for a gain is at least the products that led to the
   last gain, divided by this number. */
enum { RUN_PER_WAIT = 8 };

PetscErrorCode AccuracyResize(Accuracy *accuracy, PetscInt old_columns, PetscInt columns, PetscReal errors[])
{
  accuracy->errors = errors;
  return RESIZE(accuracy->records, old_columns, columns);
}

void AccuracyForget(Accuracy *accuracy)
{
  const Space *space = accuracy->ritz->space;

  for (PetscInt j = space->locked; j < space->basis->columns; j++)
    accuracy->records[j] = (Record){.grade = GRADE_OPEN};
  accuracy->least_residual = PETSC_MAX_REAL;
  accuracy->stagnant = PETSC_FALSE;
  accuracy->ready = 0;
}

void SetError(Accuracy *accuracy, PetscInt j, PetscReal error)
{
  accuracy->errors[j] = error;
  accuracy->errors[j + PairWidth(accuracy->ritz, j) - 1] = error;
}

PetscBool EstimateIsAtFloor(const Accuracy *accuracy, PetscInt j)
{
  const Space *space = accuracy->ritz->space;
  const Record *record = &accuracy->records[j];
  const PetscReal residual = PairResidual(accuracy->ritz, j);
  const PetscReal noise = ResidualNoise(accuracy->ritz, j);
  const PetscReal stagnation_level =
      space->problem->uses_davidson ? STAGNATION_FLOOR * noise : StagnationLevel(space);

  if (space->exhausted || residual == 0.0) return PETSC_TRUE;
  if (accuracy->stagnant && residual <= stagnation_level) return PETSC_TRUE;
  /* record->measured is set after a failed true residual test. The estimate must then also have fallen as far
     as that test has asked. Without such a test, a residual that a product has measured is not at its floor
     merely by being small. */
  if (record->measured > 0.0) return (PetscBool)(residual <= PetscMin(record->asked, ESTIMATE_FLOOR * noise));
  return (PetscBool)(!MeasuresResiduals(accuracy->restart) && residual <= ESTIMATE_FLOOR * noise);
}

/* For a Hermitian problem the eigenvector is Schur vector j, and its residual also includes its couplings
   T(i, j) to the earlier vectors. Otherwise the eigenvector is V z, for an eigenvector z of T with z_j = 1.
   With the residuals r_i of the Schur vectors, the estimate is then

     r_j + sum over i < j of min(|z_i|, 1) r_i.

   The result is r_j if that is larger, but at most SCHUR_OVER_EIGENVECTOR times the estimate.

   Unless Op is a mere shift, the locked vectors are left out. Under shift-and-invert their values can dwarf
   theta_j, and their residuals with them, while the residual in the user's problem is unharmed. */
PetscErrorCode EigenvectorResidual(Ritz *ritz, PetscInt j, PetscReal *residual)
{
  const Problem *problem = ritz->space->problem;
  const PetscInt first = problem->shifted ? 0 : PetscMin(j, ritz->space->locked);
  const PetscInt width = PairWidth(ritz, j);
  const Panel z = ritz->eigenvector;
  PetscReal own = 0.0;        /* the residual that the pair's own columns contribute */
  PetscReal own_length = 0.0; /* the length of z in those columns */

  PetscFunctionBegin;
  *residual = PairResidual(ritz, j);
  /* Davidson reports the residuals of eigenvectors already. */
  if (problem->uses_davidson) PetscFunctionReturn(PETSC_SUCCESS);
  if (problem->eps->ishermitian) *residual = SlepcAbs(*residual, Norm(&T(first, j), j - first, /*stride=*/1));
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
  *residual = PetscClipInterval(PairResidual(ritz, j), *residual, SCHUR_OVER_EIGENVECTOR * *residual);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As in SLEPc's solvers, the test applies to the transformed problem unless the transformation is a shift.
   There are two exceptions, which get the eigenvalue and the residual of the pencil: the test that weighs by
   the matrix norms, and any test under Davidson, which has no Op. Under shift-and-invert, an error d in theta
   is an error d/theta^2 in lambda. */
PetscErrorCode EstimateError(const Ritz *ritz, PetscInt j, PetscReal residual, PetscReal *error)
{
  const Problem *problem = ritz->space->problem;
  EPS eps = problem->eps;
  const PetscBool in_pencil = (PetscBool)(eps->conv == EPS_CONV_NORM || problem->uses_davidson);
  PetscScalar re = ritz->form.re[j], im = ritz->form.im[j];

  PetscFunctionBegin;
  if (problem->shifted || in_pencil) PetscCall(BackTransform(problem, &re, &im));
  if (eps->conv == EPS_CONV_NORM && problem->B && (problem->shifted || problem->inverted))
    residual *= eps->nrmb;
  if (in_pencil && problem->inverted) residual = residual / Modulus(ritz, j) / Modulus(ritz, j);
  PetscCall(ApplyTest(eps, re, im, residual, error));
  if (IsInfinite(ritz, j)) *error = PETSC_MAX_REAL;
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

/* Whether the Hermitian Ritz vector j seems to be a mixture of eigenvectors whose values lie on both sides of
   the next Ritz value. The sign is that the next value is distinct from theta_j by its own residual, but not
   by the residual of j. Such a pair must converge further, even if it meets a loose tolerance. */
static PetscBool HidesNeighbour(const Accuracy *accuracy, PetscInt j)
{
  const Ritz *ritz = accuracy->ritz;

  if (!ritz->space->problem->hermitian || MeasuresResiduals(accuracy->restart) || j + 1 >= ritz->space->size)
    return PETSC_FALSE;
  const PetscReal gap = PetscAbsReal(RealPart(ritz, j + 1) - RealPart(ritz, j));

  return (PetscBool)(gap > LOOSEST_TIE * Modulus(ritz, j) && RESIDUALS_APART * ritz->residual[j + 1] < gap &&
                     gap < RESIDUALS_APART * ritz->residual[j]);
}

PetscErrorCode LooksConverged(Accuracy *accuracy, PetscInt j, PetscBool *converged)
{
  Ritz *ritz = accuracy->ritz;
  const Space *space = ritz->space;
  const Record *record = &accuracy->records[j];
  PetscReal residual = PairResidual(ritz, j), error;

  PetscFunctionBegin;
  if (!space->problem->hermitian) PetscCall(EigenvectorResidual(ritz, j, &residual));
  PetscCall(EstimateError(ritz, j, residual, &error));
  SetError(accuracy, j, error);
  const PetscBool meets_demand = (PetscBool)(!record->deferred || PairResidual(ritz, j) <= record->asked);

  *converged = (PetscBool)(error < space->problem->eps->tol && meets_demand && !HidesNeighbour(accuracy, j));
  if (!*converged) *converged = EstimateIsAtFloor(accuracy, j);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CountReadyPairs(Accuracy *accuracy, PetscInt goal)
{
  const Ritz *ritz = accuracy->ritz;
  const Space *space = ritz->space;
  PetscInt ready_end = space->locked;

  PetscFunctionBegin;
  /* Where each residual takes a product, none is known yet, and so no pair is ready. LooksConverged() also
     sets the error estimates, so the loop goes on to the goal after the first unconverged pair. */
  for (PetscInt j = space->locked; j < space->size && !MeasuresResiduals(accuracy->restart);
       j += PairWidth(ritz, j)) {
    PetscBool converged;

    if (j > ready_end && j >= goal && !space->problem->eps->trackall) break;
    PetscCall(LooksConverged(accuracy, j, &converged));
    if (converged && j == ready_end && !ritz->form.keys[j].outside_region) ready_end += PairWidth(ritz, j);
  }
  accuracy->ready = ready_end - space->locked;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WatchForStagnation(Accuracy *accuracy, PetscInt last, PetscInt64 least_wait)
{
  const Ritz *ritz = accuracy->ritz;
  Space *space = ritz->space;
  const PetscInt64 patience = PetscMax(accuracy->restart->kind->patience * space->block,
                                       (accuracy->last_gain - space->started) / RUN_PER_WAIT);
  PetscReal slowest = 0.0;

  PetscFunctionBegin;
  for (PetscInt j = space->locked + accuracy->ready; j < last; j++)
    slowest = PetscMax(slowest, ritz->residual[j]);
  accuracy->stagnant = PETSC_FALSE;
  if (slowest == 0.0) PetscFunctionReturn(PETSC_SUCCESS);
  if (slowest < GAIN * accuracy->least_residual) {
    accuracy->least_residual = slowest;
    accuracy->last_gain = Products(space);
  }
  if (Products(space) - accuracy->last_gain <= PetscMax(patience, least_wait))
    PetscFunctionReturn(PETSC_SUCCESS);
  /* Noise in Op may be the cause, and StagnationLevel() must then know it. */
  PetscCall(MeasureNoise(space, space->locked));
  accuracy->stagnant = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscReal LargestError(const Accuracy *accuracy, PetscInt last)
{
  PetscReal error = 0.0;

  for (PetscInt j = accuracy->ritz->space->locked; j < last; j++)
    error = PetscMax(error, accuracy->errors[j]);
  return error;
}

/* UnlockSurplus() sorts the locked vectors and drops the rest of the space. The errors and records follow
   their pairs, by the former column that it leaves in each key. */
PetscErrorCode KeepBest(Accuracy *accuracy, PetscInt keep)
{
  Ritz *ritz = accuracy->ritz;
  const PetscInt locked = ritz->space->locked;
  PetscReal *errors;
  Record *records;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(locked, &errors, locked, &records));
  PetscCall(PetscArraycpy(errors, accuracy->errors, locked));
  PetscCall(PetscArraycpy(records, accuracy->records, locked));
  PetscCall(UnlockSurplus(ritz, PetscMin(keep, locked)));
  for (PetscInt j = 0; j < ritz->space->locked; j++) {
    accuracy->errors[j] = errors[ritz->form.keys[j].origin];
    accuracy->records[j] = records[ritz->form.keys[j].origin];
  }
  PetscCall(PetscFree2(errors, records));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscReal AllowedOverlap(const Accuracy *accuracy, PetscInt goal)
{
  const Ritz *ritz = accuracy->ritz;
  const Space *space = ritz->space;
  const PetscInt j = PetscMin(PetscMax(goal - 1, space->locked), space->size - 1);
  /* The residual that gives an error of 1, over |Op|. Under the relative test that is |lambda_j|/|Op|. */
  PetscReal relative = FIRST_VALUE_SHARE;

  /* An overlap of 0 makes every step orthogonalize against the whole basis. More is allowed only for Lanczos
     with a thick restart on A - shift I, and with no noise in the products. */
  if (!space->problem->hermitian || !space->problem->plain || !accuracy->restart->kind->keeps_relation ||
      space->noise > 0.0)
    return 0.0;
  if (j >= space->locked && accuracy->errors[j] > 0.0 && ritz->residual[j] > 0.0)
    relative = ritz->residual[j] / accuracy->errors[j] / space->norm;
  return PetscMin(LARGEST_OVERLAP, OVERLAP_SHARE * relative * space->problem->eps->tol);
}
