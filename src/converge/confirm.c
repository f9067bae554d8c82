/* Holds the estimates to account, in the user's problem wherever that can be seen. */
#include "converge/decouple.h"
#include "converge/judge.h"
#include "space/noise.h"
#include "space/purify.h"

/* After this many products a pair, one more costs nothing, and guards against errors of every kind. */
#define LONG_RUN 30

/* A value has a correct digit where its error is below this share of it. */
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

/* A preconditioned pencil has no Op of its own, and takes its floor from the largest eigenvalue in sight.
   That is too high where B is ill-conditioned. */
static PetscErrorCode PencilAgrees(Accuracy *accuracy, PetscInt j, PetscBool *at_floor)
{
  const Space *space = accuracy->ritz->space;
  PetscReal backward_error;

  PetscFunctionBegin;
  if (!space->problem->preconditioned || !space->problem->B || space->noise > 0.0)
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(JudgeInPencil(accuracy, j, &backward_error));
  *at_floor = (PetscBool)(backward_error <= RoundingFloor(accuracy));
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
  if (at_floor) PetscCall(PencilAgrees(accuracy, j, &at_floor));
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
