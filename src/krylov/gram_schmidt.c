/* This file orthogonalizes the products of Arnoldi steps. gram_schmidt.h describes the method and the
   notation. */
#include "krylov/gram_schmidt.h"
#include "linalg/dense.h"
#include "basis/orthonormalize.h"
#include "basis/start.h"

/* The difference |w|^2 - |h|^2 is trusted above this share of |w|^2, where it still has six digits. */
#define TRUSTED_REMAINDER (1e6 * PETSC_MACHINE_EPSILON)

/* A relative overlap this small is the rounding error of its dot product, and removing it would gain nothing.
   Combine() does not read a column whose weight is zero, so dropping such overlaps shortens a Hermitian step
   towards the three-term recurrence. */
#define NEGLIGIBLE_OVERLAP (8 * PETSC_MACHINE_EPSILON)

/* The second pass can be delayed for single vectors, with no deflation space, unless SLEPc's Gram-Schmidt is
   to do all the work (by_bv). That is so if the user has configured it or turned off the fused kernels, and
   in Pollock and Scott's method. */
static PetscBool DelaysSecondPass(const Space *space)
{
  return (PetscBool)(space->block == 1 && !space->by_bv && !space->problem->eps->nds);
}

/* Zeroes those overlaps of a vector of this norm that are only rounding error. */
static void DropNegligible(PetscScalar overlaps[], PetscInt length, PetscReal norm)
{
  for (PetscInt i = 0; i < length; i++)
    if (PetscAbsScalar(overlaps[i]) <= NEGLIGIBLE_OVERLAP * norm) overlaps[i] = 0.0;
}

/* Computes the coefficients of the second pass on the pending column u = V a + alpha q, from its dots in
   DOT(:, u). No vector is changed yet. Afterwards DOT(:, u) is (a, alpha), MIX(:, u) holds the weights that
   form q = (u - V a)/alpha, and H refers to q. *differs is false if q equals u, so that the column need not
   be rewritten. */
static PetscErrorCode PlanSecondPass(Space *space, PetscBool *differs)
{
  Basis *basis = space->basis;
  const PetscInt u = space->count - 1;
  const PetscInt source = space->pending_source; /* u was made from the product of this column */
  const PetscScalar weight = H(u, source);

  PetscFunctionBegin;
  DropNegligible(&DOT(0, u), u, /*norm=*/1.0);
  const PetscReal overlap = Norm(&DOT(0, u), u, /*stride=*/1);
  PetscReal alpha = PetscSqrtReal(PetscRealPart(DOT(u, u)) - PetscSqr(overlap));

  PetscCall(CheckInnerProduct(space, alpha));
  if (PetscAbsReal(alpha - 1) <= NEGLIGIBLE_OVERLAP) alpha = 1.0;
  for (PetscInt i = 0; i < u; i++) {
    H(i, source) += weight * DOT(i, u);
    MIX(i, u) = -DOT(i, u) / alpha;
  }
  H(u, source) = weight * alpha;
  MIX(u, u) = 1 / alpha;
  DOT(u, u) = alpha;
  SpaceClearPending(space);
  *differs = (PetscBool)(overlap != 0.0 || alpha != 1.0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FinishPendingColumn(Space *space)
{
  PetscBool differs;

  PetscFunctionBegin;
  if (space->pending_source == NO_COLUMN) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Dots(space->basis, space->count - 1, /*targets=*/1));
  PetscCall(PlanSecondPass(space, &differs));
  if (differs) PetscCall(Combine(space->basis, /*first=*/0, space->count, space->count - 1, /*outputs=*/1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* OrthogonalizeProduct() with one reduction and one update of the vectors, which serve both the second pass
   on the pending column u and the first pass on the product w. */
static PetscErrorCode OrthogonalizeFused(Space *space, PetscInt first, PetscScalar coefficients[],
                                         PetscReal *norm)
{
  Basis *basis = space->basis;
  const PetscInt w = space->count;
  const PetscInt u = w - 1;
  const PetscBool pending = (PetscBool)(space->pending_source != NO_COLUMN);
  PetscBool rewrite_u = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(DotsFrom(basis, first, pending ? u : w, pending ? 2 : 1));
  PetscCall(ClearMix(basis, u, /*outputs=*/2));
  PetscCall(PetscArraycpy(coefficients, &DOT(0, w), w));
  MIX(u, u) = 1.0;
  if (pending) {
    PetscCall(PlanSecondPass(space, &rewrite_u));
    /* The coefficient along the finished vector is q^H w = (u^H w - a^H V^H w)/alpha. */
    for (PetscInt i = 0; i < u; i++) coefficients[u] -= PetscConj(DOT(i, u)) * coefficients[i];
    coefficients[u] /= DOT(u, u);
  }

  /* Form (w - V coefficients)/norm. Column u is not finished yet, so MIX(:, u) stands for q. */
  const PetscReal square = PetscRealPart(DOT(w, w));
  const PetscReal remainder = square - PetscSqr(Norm(coefficients, w, /*stride=*/1));
  const PetscBool trusted = (PetscBool)(remainder > TRUSTED_REMAINDER * square);

  if (square > 0.0) *norm = PetscSqrtReal(trusted ? remainder : square);
  else *norm = 1.0;
  if (trusted) DropNegligible(coefficients, w, *norm);
  for (PetscInt i = 0; i < w; i++)
    MIX(i, w) = -((i < u ? coefficients[i] : 0.0) + coefficients[u] * MIX(i, u)) / *norm;
  MIX(w, w) = 1 / *norm;
  PetscCall(Combine(basis, /*first=*/0, w + 1, rewrite_u ? u : w, rewrite_u ? 2 : 1));

  /* Make the second pass now if it cannot wait. With n columns before it, w can only be rounding error. */
  if (!trusted || !DelaysSecondPass(space) || w >= space->problem->eps->n) {
    PetscReal remaining_share;

    PetscCall(OrthonormalizeColumn(space->basis, w, space->coefficients, &remaining_share));
    for (PetscInt i = 0; i < w; i++) coefficients[i] += *norm * space->coefficients[i];
    *norm = remaining_share > NEGLIGIBLE_OVERLAP ? *norm * remaining_share : 0.0;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* OrthogonalizeProduct() by SLEPc's Gram-Schmidt. The product is tested for a NaN first, because BV would
   report a NaN as a fault of the inner product. */
static PetscErrorCode OrthogonalizeByBV(Space *space, PetscScalar coefficients[], PetscReal *norm)
{
  BV V = space->basis->V;
  Vec w;

  PetscFunctionBegin;
  PetscCall(BVGetColumn(V, space->count, &w));
  PetscCall(VecNorm(w, NORM_1, norm));
  PetscCall(BVRestoreColumn(V, space->count, &w));
  PetscCall(CheckFinite(PetscObjectComm((PetscObject)V), *norm, "A product"));
  PetscCall(OrthonormalizeColumn(space->basis, space->count, coefficients, norm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OrthogonalizeProduct(Space *space, PetscInt first, PetscScalar coefficients[], PetscReal *norm)
{
  return space->by_bv ? OrthogonalizeByBV(space, coefficients, norm)
                      : OrthogonalizeFused(space, first, coefficients, norm);
}

PetscErrorCode AppendProduct(Space *space, PetscInt source, PetscReal norm)
{
  PetscFunctionBegin;
  if (norm == 0.0) {
    PetscCall(AppendRandomColumn(space));
  } else {
    H(space->count, source) = norm;
    SpaceAppend(space, DelaysSecondPass(space) ? source : NO_COLUMN);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
