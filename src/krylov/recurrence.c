/* This file runs the three-term Lanczos recurrence. recurrence.h gives the formula and the notation. */
#include "krylov/recurrence.h"

/* A beta below this share of the step's other coefficients is rounding error, and counts as a breakdown. */
#define BREAKDOWN_SHARE (4 * PETSC_MACHINE_EPSILON)

/* Removes from column j its parts in the user's deflation space and in U, by one Gram-Schmidt pass. */
static PetscErrorCode Deflate(Recurrence *r, PetscInt j)
{
  PetscFunctionBegin;
  if (r->op->transform->problem->eps->nds) PetscCall(RemoveConstraints(r->basis, j));
  if (r->deflated) PetscCall(RemoveOverlaps(r->basis, r->deflated, j));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RecurrenceBegin(Recurrence *r)
{
  PetscScalar square;

  PetscFunctionBegin;
  /* The start may lie mostly in U, so it gets two passes. */
  for (int pass = 0; pass < 2; pass++) PetscCall(Deflate(r, r->current));
  PetscCall(DotsWith(r->basis, &r->current, /*count=*/1, r->current, &square));
  r->length = PetscSqrtReal(PetscMax(PetscRealPart(square), 0.0));
  r->beta = r->previous_length = 0.0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds (N rho) N^H V_q to the product in column w. */
static PetscErrorCode AddLowRankTerm(const Recurrence *r, PetscInt q, PetscInt w)
{
  Basis *basis = r->basis;

  PetscFunctionBegin;
  PetscCall(DotsInRange(basis, r->deflated, r->deflated + r->width, q, /*targets=*/1));
  PetscCall(ClearMix(basis, w, /*outputs=*/1));
  PetscCall(PetscArraycpy(&MIX(r->deflated + r->width, w), &DOT(r->deflated, q), r->width));
  MIX(w, w) = 1.0;
  PetscCall(Combine(basis, r->deflated + r->width, w + 1, w, /*outputs=*/1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RecurrenceStep(Recurrence *r)
{
  const PetscReal last_beta = r->beta;
  const PetscReal length = r->length;
  const PetscInt q = r->current;
  const PetscInt w = r->next;
  const PetscBool deflates = (PetscBool)(r->deflated || r->op->transform->problem->eps->nds);
  PetscScalar dot;

  PetscFunctionBegin;
  PetscCall(r->op->apply(r->op, r->basis, q, w));
  if (r->width) PetscCall(AddLowRankTerm(r, q, w));
  PetscCall(DotsWith(r->basis, &w, /*count=*/1, q, &dot));
  r->alpha = PetscRealPart(dot) / length / length;

  /* Form beta q_(j+1) in column w. The weights normalize the stored columns. The first step has no
     q_(j-1). */
  const PetscInt terms = last_beta > 0.0 ? 3 : 2;
  const PetscInt columns[] = {w, q, r->previous};
  const PetscScalar weights[] = {1 / length, -r->alpha / length,
                                 last_beta > 0.0 ? -last_beta / r->previous_length : 0.0};

  /* `dot` becomes the squared norm of the result. Deriving that from |M q|^2 - alpha^2 - beta^2 instead would
     make the recurrence diverge. */
  if (deflates) {
    PetscCall(CombineAndDot(r->basis, columns, weights, terms, &w, /*partner_count=*/0, &dot));
    PetscCall(Deflate(r, w));
    PetscCall(DotsWith(r->basis, &w, /*count=*/1, w, &dot));
  } else {
    PetscCall(CombineAndDot(r->basis, columns, weights, terms, &w, /*partner_count=*/1, &dot));
  }

  r->next = r->previous;
  r->previous = q;
  r->current = w;
  r->previous_length = length;
  r->beta = r->length = PetscSqrtReal(PetscMax(PetscRealPart(dot), 0.0));
  if (r->beta <= BREAKDOWN_SHARE * SlepcAbs(r->alpha, last_beta)) r->beta = 0.0;
  PetscFunctionReturn(PETSC_SUCCESS);
}
