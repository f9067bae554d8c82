#include "steps/recurrence.h"

static PetscErrorCode Deflate(Recurrence *r, PetscInt j)
{
  PetscFunctionBegin;
  if (r->op->transform->problem->eps->nds) PetscCall(RemoveConstraints(r->basis, j));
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
  const PetscInt q = r->current, w = r->next;
  const PetscBool deflates = (PetscBool)(r->deflated || r->op->transform->problem->eps->nds);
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
  if (r->width == 1) inputs[count] = r->coupled + 1, weights[count++] = r->overlap / length;
  /* The norm is explicit: taking it from Pythagoras makes the recurrence diverge. */
  PetscCall(CombineAndDot(r->basis, inputs, weights, count, &w, !deflates, dots));
  if (deflates) PetscCall(Deflate(r, w));
  r->next = r->previous, r->previous = q, r->current = w;
  r->previous_length = length;
  if (deflates) PetscCall(MeasureCurrent(r));
  else TakeLength(r, dots);
  r->beta = r->length;
  if (r->beta <= 4 * PETSC_MACHINE_EPSILON * SlepcAbs(r->alpha, last_beta)) r->beta = 0.0;
  PetscFunctionReturn(PETSC_SUCCESS);
}
