#include "steps/recurrence.h"

/* Parts along U grow as a converging Ritz vector does. Up to this size they change alpha and beta by no more
   than its square, so they are removed only when they may have reached it. */
#define LARGEST_DRIFT 1e-5

static PetscBool IsConstrained(const Recurrence *r)
{
  return (PetscBool)(r->op->transform->problem->eps->nds > 0);
}

static PetscErrorCode Deflate(Recurrence *r, PetscInt j)
{
  PetscFunctionBegin;
  if (IsConstrained(r)) PetscCall(RemoveConstraints(r->basis, j));
  if (r->deflated) PetscCall(RemoveOverlaps(r->basis, r->deflated, j));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void TakeLength(Recurrence *r, const PetscScalar dots[2])
{
  r->length = PetscSqrtReal(PetscMax(PetscRealPart(dots[0]), 0.0));
  r->overlap = r->width == 1 ? dots[1] : 0.0;
}

static PetscErrorCode MeasureCurrent(Recurrence *r)
{
  PetscScalar dots[2];

  PetscFunctionBegin;
  PetscCall(
      DotsWith(r->basis, (PetscInt[]){r->current, r->coupled}, r->width == 1 ? 2 : 1, r->current, dots));
  TakeLength(r, dots);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RecurrenceBegin(Recurrence *r)
{
  PetscFunctionBegin;
  for (int pass = 0; pass < 2; pass++) PetscCall(Deflate(r, r->current));
  PetscCall(MeasureCurrent(r));
  r->beta = r->previous_length = 0.0;
  memset(r->drift, 0, sizeof(r->drift));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A part along an eigenvector obeys the recurrence itself, and the leak adds to it. */
static PetscReal UpdateDrift(Recurrence *r, PetscReal last_beta)
{
  PetscReal largest = 0.0;

  for (int i = 0; i < 2; i++) {
    const PetscReal sum = (r->extremes[i] - r->alpha) * r->drift[i][0] - last_beta * r->drift[i][1];

    r->drift[i][1] = r->drift[i][0];
    r->drift[i][0] = (sum + PetscCopysignReal(r->leak, sum)) / r->beta;
    largest = PetscMax(largest, PetscAbsReal(r->drift[i][0]));
  }
  return largest;
}

/* Where the drift was due in a single step, the previous column is still clean. */
static PetscErrorCode RemoveDrift(Recurrence *r)
{
  PetscFunctionBegin;
  if (r->drift[0][1] != 0.0) PetscCall(Deflate(r, r->previous));
  PetscCall(Deflate(r, r->current));
  PetscCall(MeasureCurrent(r));
  r->beta = r->length;
  memset(r->drift, 0, sizeof(r->drift));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* V_w += N rho N^H V_q */
static PetscErrorCode AddBlockTerm(const Recurrence *r, PetscInt q, PetscInt w)
{
  Basis *basis = r->basis;

  PetscFunctionBegin;
  PetscCall(DotsInRange(basis, r->coupled, r->coupled + r->width, q, 1));
  PetscCall(ClearMix(basis, w, 1));
  PetscCall(PetscArraycpy(&MIX(r->coupled + r->width, w), &DOT(r->coupled, q), r->width));
  MIX(w, w) = 1.0;
  PetscCall(Combine(basis, r->coupled + r->width, w + 1, w, 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RecurrenceStep(Recurrence *r)
{
  const PetscReal last_beta = r->beta, length = r->length;
  const PetscInt q = r->current, w = r->next, coupled = r->width == 1;
  PetscInt inputs[4] = {w, q}, count = 2;
  PetscScalar weights[4], dots[2];

  PetscFunctionBegin;
  PetscCall(r->op->apply(r->op, r->basis, q, w));
  if (r->width > 1) PetscCall(AddBlockTerm(r, q, w));
  PetscCall(DotsWith(r->basis, &w, 1, q, dots));
  r->alpha =
      PetscRealPart(dots[0]) / length / length + r->rho * PetscSqr(PetscAbsScalar(r->overlap) / length);
  weights[0] = 1 / length;
  weights[1] = -r->alpha / length;
  if (last_beta > 0.0) inputs[count] = r->previous, weights[count++] = -last_beta / r->previous_length;
  if (coupled) inputs[count] = r->coupled + 1, weights[count++] = r->overlap / length;
  /* The norm is explicit: taking it from Pythagoras makes the recurrence diverge. */
  PetscCall(CombineAndDot(r->basis, inputs, weights, count, (PetscInt[]){w, r->coupled}, 1 + coupled, dots));
  TakeLength(r, dots);
  r->next = r->previous, r->previous = q, r->current = w;
  r->previous_length = length;
  r->beta = r->length;
  if (r->beta > 0.0 && (IsConstrained(r) || (r->deflated && !(UpdateDrift(r, last_beta) < LARGEST_DRIFT))))
    PetscCall(RemoveDrift(r));
  if (r->beta <= 4 * PETSC_MACHINE_EPSILON * SlepcAbs(r->alpha, last_beta)) r->beta = 0.0;
  PetscFunctionReturn(PETSC_SUCCESS);
}
