#include "converge/accuracy.h"
#include "linalg/dense.h"
#include "space/eigenvector.h"

/* In rounding levels: the least that a residual from the relation means, and the least that a product
   measures. */
#define ESTIMATE_FLOOR 2
#define MEASURED_FLOOR 32

/* After this many products a pair, one more costs nothing, and guards against errors of every kind. */
#define LONG_RUN 30

static PetscReal UsefulResidual(const Accuracy *accuracy)
{
  return (MeasuresResiduals(accuracy->restart) ? MEASURED_FLOOR : ESTIMATE_FLOOR) *
         RoundingLevel(accuracy->ritz->space);
}

static void SetError(Accuracy *accuracy, PetscInt j, PetscReal error)
{
  accuracy->errors[j] = accuracy->errors[j + PairWidth(accuracy->ritz, j) - 1] = error;
}

/* A bound on the residual of eigenvector j, from those of the Schur vectors. For a Hermitian problem the
   earlier ones add their coupling to it. Otherwise the eigenvector is V z, and each adds its share, with z
   scaled to length 1 in the value's own columns. Under an inversion, locked vectors are left out: their
   values can dwarf theta_j, and their errors with them, while the user's problem is unharmed. */
static PetscErrorCode EigenvectorResidual(Ritz *ritz, PetscInt j, PetscReal *residual)
{
  const Problem *problem = ritz->space->problem;
  const PetscInt first = problem->shifted ? 0 : ritz->space->locked, width = PairWidth(ritz, j);
  const Panel z = ritz->eigenvector;
  PetscReal own = 0.0, own_length = 0.0;

  PetscFunctionBegin;
  *residual = PairResidual(ritz, j);
  if (problem->preconditioned) PetscFunctionReturn(PETSC_SUCCESS);
  if (problem->hermitian) *residual += Norm(&T(first, j), j - first, 1);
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

static PetscErrorCode ApplyTest(EPS eps, PetscScalar re, PetscScalar im, PetscReal residual, PetscReal *error)
{
  PetscFunctionBegin;
  if (eps->conv == EPS_CONV_REL && SlepcAbsEigenvalue(re, im) == 0.0)
    *error = residual == 0.0 ? 0.0 : PETSC_MAX_REAL;
  else PetscCall(eps->converged(eps, re, im, residual, error, eps->convergedctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A singular B gives infinite eigenvalues, which inversion maps to zero. A B inner product excludes them. */
static PetscBool IsInfinite(const Ritz *ritz, PetscInt j)
{
  const Problem *problem = ritz->space->problem;

  if (!problem->inverted || !problem->eps->isgeneralized || problem->eps->ispositive) return PETSC_FALSE;
  return (PetscBool)(Modulus(ritz, j) <=
                     8 * PETSC_MACHINE_EPSILON * PetscMax(Modulus(ritz, 0), ritz->space->norm));
}

/* As in SLEPc's solvers, the test applies to the transformed problem unless the transformation is a shift. */
PetscErrorCode MeetsTolerance(const Ritz *ritz, PetscInt j, PetscReal residual, PetscReal *error,
                              PetscBool *meets)
{
  const Problem *problem = ritz->space->problem;
  EPS eps = problem->eps;
  const PetscReal zero = 2 * MEASURED_FLOOR * RoundingLevel(ritz->space);
  PetscScalar re = ritz->form.re[j], im = ritz->form.im[j];
  PetscReal estimate;

  PetscFunctionBegin;
  if (problem->shifted || eps->conv == EPS_CONV_NORM) PetscCall(BackTransform(problem, &re, &im));
  PetscCall(ApplyTest(eps, re, im, residual, &estimate));
  /* No residual is small relative to an eigenvalue that is zero to rounding: relate it to the operator. */
  if (eps->conv == EPS_CONV_REL && problem->shifted && SlepcAbsEigenvalue(re, im) < zero && residual < zero)
    estimate = residual / ritz->space->norm;
  if (IsInfinite(ritz, j)) estimate = PETSC_MAX_REAL;
  if (error) *error = estimate;
  *meets = (PetscBool)(estimate < eps->tol);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Shift-and-invert returns Op x, whose residual in the user's problem is that of x over theta^2. The
   norms differ by a factor that depends on B, for which 4 allows. */
static PetscErrorCode InvertedResidualMeetsTolerance(const Ritz *ritz, PetscInt j, PetscReal residual,
                                                     PetscBool *meets)
{
  const Problem *problem = ritz->space->problem;
  PetscScalar re = ritz->form.re[j], im = ritz->form.im[j];
  PetscReal error;

  PetscFunctionBegin;
  residual *= (problem->eps->isgeneralized ? 4 : 1) / Modulus(ritz, j);
  PetscCall(BackTransform(problem, &re, &im));
  PetscCall(ApplyTest(problem->eps, re, im, residual / Modulus(ritz, j), &error));
  *meets = (PetscBool)(error < problem->eps->tol);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LooksConverged(Accuracy *accuracy, PetscInt j, PetscBool *converged)
{
  Ritz *ritz = accuracy->ritz;
  const Problem *problem = ritz->space->problem;
  PetscReal residual = PairResidual(ritz, j), error;

  PetscFunctionBegin;
  if (ritz->space->op->faithful) PetscCall(EigenvectorResidual(ritz, j, &residual));
  PetscCall(MeetsTolerance(ritz, j, residual, &error, converged));
  SetError(accuracy, j, error);
  if (*converged && problem->purifies && problem->eps->conv != EPS_CONV_USER)
    PetscCall(InvertedResidualMeetsTolerance(ritz, j, residual, converged));
  if (PairResidual(ritz, j) <= UsefulResidual(accuracy)) *converged = PETSC_TRUE;
  if (!ritz->space->op->faithful && j >= ritz->vouched) *converged = PETSC_FALSE;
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

/* A residual of Op can be small while that of A x = lambda B x is not. Where the transformation gives no
   formula between them, this recomputes it from the matrices and asks for more cycles, as long as they can
   lower it. With EPSSetTrueResidual() it insists. */
static PetscErrorCode OriginalProblemConverged(Accuracy *accuracy, PetscInt j, PetscBool needed,
                                               PetscBool *converged)
{
  Ritz *ritz = accuracy->ritz;
  const Problem *problem = ritz->space->problem;
  EPS eps = problem->eps;
  PetscScalar re = ritz->form.re[j], im = ritz->form.im[j];
  PetscReal residual, norm_Bx, error;
  PetscBool injective;

  PetscFunctionBegin;
  *converged = PETSC_TRUE;
  if (problem->plain || problem->preconditioned) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(STIsInjective(eps->st, &injective));
  if (!injective) PetscFunctionReturn(PETSC_SUCCESS);
  if (!eps->trueres && ((problem->purifies && eps->balance == EPS_BALANCE_NONE) || eps->nds ||
                        (needed && PairResidual(ritz, j) <= UsefulResidual(accuracy))))
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FormEigenvector(ritz, j, PETSC_TRUE));
  PetscCall(BackTransform(problem, &re, &im));
  PetscCall(TrueResidual(problem, ritz->space->basis, re, im, &residual, &norm_Bx));
  PetscCall(ApplyTest(eps, re, im, eps->trueres ? residual : residual / norm_Bx, &error));
  if (eps->trueres) SetError(accuracy, j, error);
  *converged = (PetscBool)(error < eps->tol);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the relation is too uncertain to vouch for the estimate. */
static PetscErrorCode EstimateIsDoubtful(Ritz *ritz, PetscInt j, PetscBool *doubtful)
{
  PetscBool meets = PETSC_FALSE;
  PetscReal residual;

  PetscFunctionBegin;
  if (ritz->space->op->faithful) {
    PetscCall(EigenvectorResidual(ritz, j, &residual));
    PetscCall(MeetsTolerance(ritz, j, residual + ritz->space->drift, NULL, &meets));
  }
  *doubtful = (PetscBool)!meets;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool ConfirmsAnyway(const Accuracy *accuracy, PetscInt goal)
{
  const Space *space = accuracy->ritz->space;
  const PetscBool long_run =
      (PetscBool)(accuracy->restart->kind->keeps_relation && Products(space) >= LONG_RUN * (PetscInt64)goal);

  return (PetscBool)(space->problem->plain && (space->problem->eps->trueres || long_run));
}

PetscErrorCode Confirm(Accuracy *accuracy, PetscInt j, PetscInt goal, PetscBool needed, Verdict *verdict)
{
  Ritz *ritz = accuracy->ritz;
  const Space *space = ritz->space;
  Steps *steps = accuracy->restart->steps;
  PetscBool doubtful = PETSC_FALSE;
  PetscReal error;

  PetscFunctionBegin;
  *verdict = (Verdict){.expected = PairResidual(ritz, j)};
  if (!MeasuresResiduals(accuracy->restart)) {
    PetscCall(EstimateIsDoubtful(ritz, j, &doubtful));
    if (doubtful && !needed && !space->exhausted) PetscFunctionReturn(PETSC_SUCCESS);
    if (!space->op->faithful && PairWidth(ritz, j) == 2) RitzSplitPair(ritz, j);
    if (doubtful || (needed && ConfirmsAnyway(accuracy, goal)))
      for (PetscInt i = j; i < j + PairWidth(ritz, j); i++) PetscCall(steps->kind->measure(steps, ritz, i));
  }
  PetscCall(EigenvectorResidual(ritz, j, &verdict->found));
  PetscCall(MeetsTolerance(ritz, j, verdict->found, &error, &verdict->converged));
  SetError(accuracy, j, error);
  if (verdict->converged) {
    PetscCall(OriginalProblemConverged(accuracy, j, needed, &verdict->converged));
    if (verdict->converged || verdict->expected > MEASURED_FLOOR * RoundingLevel(space) ||
        !space->problem->eps->trueres)
      PetscFunctionReturn(PETSC_SUCCESS);
  }
  verdict->failed = needed;
  if (needed && !space->op->faithful) accuracy->ready = 0; /* they were all guessed in the same way */
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HarmlessToLock(const Ritz *ritz, PetscInt j, PetscInt goal, PetscBool *harmless)
{
  const PetscInt last = PetscMax(j + 1, PetscMin(goal, ritz->projected));
  const PetscReal residual = PairResidual(ritz, j);
  const PetscReal margin = ritz->space->problem->hermitian ? 2 : 2 * (PetscReal)goal;

  PetscFunctionBegin;
  *harmless = PETSC_TRUE;
  if (residual <= MEASURED_FLOOR * RoundingLevel(ritz->space)) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt i = j; i < last && *harmless; i++)
    PetscCall(MeetsTolerance(ritz, i, margin * residual, NULL, harmless));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscReal LargestError(const Accuracy *accuracy, PetscInt last)
{
  PetscReal error = 0.0;

  for (PetscInt j = accuracy->ritz->space->locked; j < last; j++)
    error = PetscMax(error, accuracy->errors[j]);
  return error;
}
