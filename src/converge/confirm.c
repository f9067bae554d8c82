/* Holds the estimates to account, in the user's problem wherever that can be seen. */
#include "converge/accuracy.h"
#include "linalg/dense.h"
#include "space/decouple.h"
#include "space/eigenvector.h"
#include "space/noise.h"
#include "space/purify.h"

/* After this many products a pair, one more costs nothing, and guards against errors of every kind. */
#define LONG_RUN 30

#define DIGIT 0.1

/* A pair sums the errors of about this many solves. */
#define SOLVES_IN_A_PAIR 20

/* Whether the measured residual of column j is down to rounding, or to the noise of an inexact operator. */
static PetscErrorCode ReachesFloor(Accuracy *accuracy, PetscInt j, const Verdict *verdict, PetscBool *reaches)
{
  Space *space = accuracy->ritz->space;
  const PetscReal own = PairResidual(accuracy->ritz, j);
  const PetscBool unexplained =
      (PetscBool)(own > 2 * verdict->expected || verdict->expected <= MEASURED_FLOOR * NoiseLevel(space));

  PetscFunctionBegin;
  if (own > AcceptedFloor(accuracy) && unexplained) PetscCall(MeasureNoise(space, j));
  *reaches = (PetscBool)(own <= AcceptedFloor(accuracy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether a product must check the estimate. The paper's rules spend none where the relation is sound. */
static PetscErrorCode IsInDoubt(const Accuracy *accuracy, PetscInt j, PetscInt goal, PetscBool *needs_product,
                                PetscBool *deserves_one)
{
  Space *space = accuracy->ritz->space;
  const PetscBool long_run = (PetscBool)(Products(space) >= LONG_RUN * (PetscInt64)goal);
  const PetscBool thick = accuracy->restart->kind->keeps_relation;
  PetscBool meets = PETSC_FALSE;
  PetscReal residual;

  PetscFunctionBegin;
  if (thick) PetscCall(MeasureNoiseOfRelation(space, j));
  if (space->op->faithful) {
    PetscCall(EstimatedResidual(accuracy->ritz, j, &residual));
    PetscCall(MeetsTolerance(accuracy->ritz, j, residual + space->drift, &meets));
  }
  *needs_product = (PetscBool)(!meets || space->noise > 0.0 ||
                               (thick && MayBeInexact(space->op->transform) && !space->noise_is_known));
  *deserves_one = (PetscBool)(space->problem->eps->trueres || (thick && long_run));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An iterative solver can return a multiple of a vector that is merely near an eigenvector, so a product says
   nothing below the noise. */
static PetscErrorCode JudgeInOperator(Accuracy *accuracy, PetscInt j, PetscReal found)
{
  PetscReal error;

  PetscFunctionBegin;
  PetscCall(EstimateError(accuracy->ritz, j, PetscMax(found, accuracy->ritz->space->noise / 2), &error));
  SetError(accuracy, j, error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Recomputes the residual of the vector that the user would get, and sets its error. It is divided by
   |B x|, which gives it the units of an eigenvalue, unless the test has its own idea of scale. */
static PetscErrorCode JudgeInPencil(Accuracy *accuracy, PetscInt j, PetscReal *backward_error)
{
  Ritz *ritz = accuracy->ritz;
  Space *space = ritz->space;
  const Problem *problem = space->problem;
  EPS eps = problem->eps;
  PetscScalar re = ritz->form.re[j], im = ritz->form.im[j];
  PetscReal scale, error;
  Misfit misfit;

  PetscFunctionBegin;
  PetscCall(FormEigenvector(ritz, j, PETSC_TRUE));
  PetscCall(BackTransform(problem, &re, &im));
  PetscCall(MeasureMisfit(space->pencil, space->basis, space->count, re, im, &misfit));
  PetscCall(PencilScale(space->pencil, SlepcAbsEigenvalue(re, im), &scale));
  scale *= misfit.length;
  *backward_error = misfit.residual > 0.0 ? misfit.residual / scale : 0.0;
  const PetscReal unit =
      eps->trueres ? misfit.size : (eps->conv == EPS_CONV_NORM ? misfit.length : misfit.weight);

  if (eps->conv == EPS_CONV_USER && !problem->shifted && !eps->trueres) {
    /* SLEPc gives the user's function the values of Op, so it gets the residual that Op would show. */
    const PetscReal distance = SlepcAbsEigenvalue(re - space->op->transform->shift, im);

    PetscCall(EstimateError(ritz, j, Modulus(ritz, j) * misfit.residual / unit / distance, &error));
  } else {
    const PetscReal zero = MEASURED_FLOOR * PETSC_MACHINE_EPSILON * scale / misfit.weight;
    const PetscBool vanishes =
        (PetscBool)(SlepcAbsEigenvalue(re, im) < zero && (j < space->locked || IsSpent(accuracy, j)));

    PetscCall(ApplyTest(eps, re, im, misfit.residual / unit, vanishes ? zero * misfit.weight / unit : 0.0,
                        scale / unit, &error));
  }
  SetError(accuracy, j, IsInfinite(ritz, j) || PetscIsInfOrNanReal(error) ? PETSC_MAX_REAL : error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool IsJudgedInPencil(const Problem *problem)
{
  return (PetscBool)(problem->visible && !problem->plain && !problem->preconditioned);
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

static PetscErrorCode DecoupleFromLocked(Accuracy *accuracy, PetscInt j, PetscBool *rotated)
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

/* For a problem whose residuals are those of Op, or that can be seen only through Op. */
static PetscErrorCode ConfirmInOperator(Accuracy *accuracy, PetscInt j, PetscInt goal, PetscBool needed,
                                        Verdict *verdict)
{
  Ritz *ritz = accuracy->ritz;
  const Space *space = ritz->space;
  EPS eps = space->problem->eps;
  Steps *steps = accuracy->restart->steps;
  PetscBool needs_product = PETSC_FALSE, deserves_one = PETSC_FALSE, rotated = PETSC_FALSE, at_floor;

  PetscFunctionBegin;
  if (!MeasuresResiduals(accuracy->restart))
    PetscCall(IsInDoubt(accuracy, j, goal, &needs_product, &deserves_one));
  if (needs_product && !needed) PetscFunctionReturn(PETSC_SUCCESS);
  if (!space->op->faithful && PairWidth(ritz, j) == 2) RitzSplitPair(ritz, j);
  for (PetscInt i = j; i < j + PairWidth(ritz, j) && needed && (needs_product || deserves_one); i++)
    PetscCall(steps->kind->measure(steps, ritz, i));
  PlanPurification(ritz, j);
  PetscCall(EigenvectorResidual(ritz, j, &verdict->found));
  PetscCall(JudgeInOperator(accuracy, j, verdict->found));
  if (needed && !(accuracy->errors[j] < eps->tol)) PetscCall(DecoupleFromLocked(accuracy, j, &rotated));
  if (rotated) PetscCall(EigenvectorResidual(ritz, j, &verdict->found));
  if (rotated) PetscCall(JudgeInOperator(accuracy, j, verdict->found));
  if (accuracy->errors[j] < eps->tol) verdict->outcome = VERDICT_MET;
  if (verdict->outcome || !needed) PetscFunctionReturn(PETSC_SUCCESS);

  PetscCall(ReachesFloor(accuracy, j, verdict, &at_floor));
  PetscCall(JudgeInOperator(accuracy, j, verdict->found));
  /* Each earlier vector may add a floor of its own: at right angles if the problem is Hermitian. */
  const PetscReal floors = 1 + (space->problem->hermitian ? PetscSqrtReal((PetscReal)j) : (PetscReal)j);

  if (!at_floor || eps->trueres) verdict->outcome = VERDICT_FAILED;
  else if (verdict->found > floors * AcceptedFloor(accuracy)) verdict->outcome = VERDICT_INHERITED;
  else verdict->outcome = VERDICT_FLOOR;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the floor of Op is the last word on a pair that the pencil has rejected. It is where Op is not
   quite a function of A and B, or its solves cannot be mended. But solves far worse than their own tolerance
   have failed, and a value of Op with no digit above the noise says nothing of lambda. */
static PetscBool IsLimitedByOp(const Ritz *ritz, PetscInt j, PetscReal backward_error)
{
  const Space *space = ritz->space;
  const InnerSolve *inner = &space->op->transform->inner;

  if (!space->problem->shifted && space->noise > DIGIT * Modulus(ritz, j)) return PETSC_FALSE;
  if (!space->problem->determined) return PETSC_TRUE;
  if (space->noise == 0.0 || InnerCanTighten(inner)) return PETSC_FALSE;
  return (PetscBool)(!space->problem->stored || backward_error <= SOLVES_IN_A_PAIR * inner->rtol);
}

/* A residual of Op can be small while that of A x = lambda B x is not. */
static PetscErrorCode ConfirmInPencil(Accuracy *accuracy, PetscInt j, PetscBool needed, Verdict *verdict)
{
  Ritz *ritz = accuracy->ritz;
  const Space *space = ritz->space;
  EPS eps = space->problem->eps;
  const PetscBool spent = IsSpent(accuracy, j);
  PetscReal backward_error;
  PetscBool rotated = PETSC_FALSE, at_floor;

  PetscFunctionBegin;
  PlanPurification(ritz, j);
  PetscCall(JudgeInPencil(accuracy, j, &backward_error));
  if (needed && !(accuracy->errors[j] < eps->tol)) PetscCall(DecoupleFromLocked(accuracy, j, &rotated));
  if (rotated) PetscCall(JudgeInPencil(accuracy, j, &backward_error));
  if (accuracy->errors[j] < eps->tol) verdict->outcome = VERDICT_MET;
  if (!spent || !needed || (verdict->outcome && !accuracy->exacting)) PetscFunctionReturn(PETSC_SUCCESS);

  PetscCall(Polish(ritz, j));
  PetscCall(JudgeInPencil(accuracy, j, &backward_error));
  verdict->found = PairResidual(ritz, j);
  verdict->outcome = VERDICT_FLOOR;
  if (accuracy->errors[j] < eps->tol) PetscFunctionReturn(PETSC_SUCCESS);

  if (!eps->trueres && backward_error <= RoundingFloor(accuracy)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ReachesFloor(accuracy, j, verdict, &at_floor));
  if (!eps->trueres && at_floor && IsLimitedByOp(accuracy->ritz, j, backward_error))
    PetscFunctionReturn(PETSC_SUCCESS);
  verdict->outcome = at_floor && space->locked && space->noise == 0.0 ? VERDICT_INHERITED : VERDICT_FAILED;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Programs count on the runner-up: SLP takes its next guess from it. So it is confirmed as if it were needed,
   and may stop at the floor, unless its value is lost there. */
static PetscBool IsRunnerUp(const Accuracy *accuracy, PetscInt j, PetscInt goal)
{
  return (PetscBool)(j == goal && Modulus(accuracy->ritz, j) > AcceptedFloor(accuracy));
}

PetscErrorCode Confirm(Accuracy *accuracy, PetscInt j, PetscInt goal, PetscBool needed, Verdict *verdict)
{
  const Space *space = accuracy->ritz->space;
  const Problem *problem = space->problem;

  PetscFunctionBegin;
  *verdict = (Verdict){.outcome = VERDICT_PENDING, .expected = PairResidual(accuracy->ritz, j)};
  if (IsJudgedInPencil(problem)) PetscCall(ConfirmInPencil(accuracy, j, needed, verdict));
  else
    PetscCall(
        ConfirmInOperator(accuracy, j, goal, (PetscBool)(needed || IsRunnerUp(accuracy, j, goal)), verdict));
  if (needed && IsInfinite(accuracy->ritz, j)) verdict->outcome = VERDICT_INFINITE;
  verdict->excess = PetscMin(accuracy->errors[j], 1.0) / problem->eps->tol;
  if (verdict->outcome == VERDICT_FAILED && !space->op->faithful) accuracy->ready = 0; /* all were guesses */
  PetscFunctionReturn(PETSC_SUCCESS);
}
