/* Arnoldi steps with one reduction each.

   Gram-Schmidt needs two passes to keep a basis orthonormal. The second pass on a vector is delayed, and
   shares its reduction and its sweep over the basis with the first pass on that vector's product. Until
   then the vector is "pending". The norm comes from Pythagoras. Where cancellation spoils that, or there
   are constraints, SLEPc's Gram-Schmidt finishes the vector at once. */
#include "solver.h"

/* The smallest share of a squared norm that Pythagoras is trusted with. */
#define TRUSTED_REMAINDER (1e6 * PETSC_MACHINE_EPSILON)

/* An overlap this small is rounding error in the dot product, and removing it would gain nothing. Leaving
   those out shortens a Hermitian step towards the three-term recurrence. */
#define NEGLIGIBLE_OVERLAP (8 * PETSC_MACHINE_EPSILON)

static PetscBool DelaysSecondPass(const Solver *s)
{
  return (PetscBool)(s->block == 1 && !s->eps->nds);
}

static void DropNegligible(PetscScalar overlaps[], PetscInt length, PetscReal norm)
{
  for (PetscInt i = 0; i < length; i++)
    if (PetscAbsScalar(overlaps[i]) <= NEGLIGIBLE_OVERLAP * norm) overlaps[i] = 0.0;
}

/* Plans the second pass on the pending column u, given its dots: u = V a + alpha q. Afterwards DOT(:, u)
   is (a, alpha), MIX(:, u) gives q, and H refers to q. Returns whether q differs from u. */
static PetscBool PlanSecondPass(Solver *s)
{
  const PetscInt u = s->count - 1, source = s->pending_source;
  const PetscScalar weight = H(u, source);

  DropNegligible(&DOT(0, u), u, 1.0);
  const PetscReal overlap = Norm(&DOT(0, u), u, 1);
  PetscReal alpha = PetscSqrtReal(PetscRealPart(DOT(u, u)) - PetscSqr(overlap));

  if (PetscAbsReal(alpha - 1) <= NEGLIGIBLE_OVERLAP) alpha = 1.0;
  for (PetscInt i = 0; i < u; i++) {
    H(i, source) += weight * DOT(i, u);
    MIX(i, u) = -DOT(i, u) / alpha;
  }
  H(u, source) = weight * alpha;
  MIX(u, u) = 1 / alpha;
  DOT(u, u) = alpha;
  s->pending_source = NO_COLUMN;
  return (PetscBool)(overlap != 0.0 || alpha != 1.0);
}

PetscErrorCode FinishPendingColumn(Solver *s)
{
  PetscFunctionBegin;
  if (s->pending_source == NO_COLUMN) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Dots(s, s->count - 1, 1));
  if (PlanSecondPass(s)) PetscCall(Combine(s, 0, s->count, s->count - 1, 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Splits the vector w in column `count` as w = V coefficients + norm w_new, and leaves w_new there. The
   norm is zero at a breakdown. A pending column u gets its second pass on the way. */
PetscErrorCode OrthogonalizeProduct(Solver *s, PetscScalar coefficients[], PetscReal *norm)
{
  const PetscInt w = s->count, u = w - 1;
  const PetscBool pending = (PetscBool)(s->pending_source != NO_COLUMN);
  PetscBool rewrite_u = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(Dots(s, pending ? u : w, pending ? 2 : 1));
  PetscCall(ClearMix(s, u, 2));
  PetscCall(PetscArraycpy(coefficients, &DOT(0, w), w));
  MIX(u, u) = 1.0;
  if (pending) {
    rewrite_u = PlanSecondPass(s);
    for (PetscInt i = 0; i < u; i++) coefficients[u] -= PetscConj(DOT(i, u)) * coefficients[i];
    coefficients[u] /= DOT(u, u);
  }

  const PetscReal square = PetscRealPart(DOT(w, w)), remainder = square - PetscSqr(Norm(coefficients, w, 1));
  const PetscBool trusted = (PetscBool)(remainder > TRUSTED_REMAINDER * square);

  *norm = square > 0.0 ? PetscSqrtReal(trusted ? remainder : square) : 1.0;
  if (trusted) DropNegligible(coefficients, w, *norm);
  for (PetscInt i = 0; i < w; i++)
    MIX(i, w) = -((i < u ? coefficients[i] : 0.0) + coefficients[u] * MIX(i, u)) / *norm;
  MIX(w, w) = 1 / *norm;
  PetscCall(Combine(s, 0, w + 1, rewrite_u ? u : w, rewrite_u ? 2 : 1));

  if (!trusted || !DelaysSecondPass(s) || w >= s->eps->n) {
    PetscReal left;

    PetscCall(OrthonormalizeColumn(s, w, s->scratch, &left));
    for (PetscInt i = 0; i < w; i++) coefficients[i] += *norm * s->scratch[i];
    *norm = left > NEGLIGIBLE_OVERLAP ? *norm * left : 0.0;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes the vector that OrthogonalizeProduct() left into the basis. After a breakdown the space goes on
   from a random vector, which nothing before it is coupled to. */
PetscErrorCode AppendProduct(Solver *s, PetscInt source, PetscReal norm)
{
  PetscFunctionBegin;
  if (norm == 0.0) {
    PetscCall(AppendRandomColumn(s));
  } else {
    H(s->count++, source) = norm;
    if (DelaysSecondPass(s)) s->pending_source = source;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Advance(Solver *s)
{
  const PetscInt j = s->size;
  const PetscBool was_pending = (PetscBool)(s->pending_source != NO_COLUMN);
  PetscScalar *h = s->column;
  PetscReal norm;

  PetscFunctionBegin;
  if (s->block > 1) {
    PetscCall(AdvanceBlock(s));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (s->filter.degree) PetscCall(ApplyFilter(s, j, j + 1));
  else PetscCall(ApplyOperator(s, j, j + 1));
  PetscCall(SowSeed(s, j + 1));
  PetscCall(OrthogonalizeProduct(s, h, &norm));

  /* The product was of u = V a + alpha q, and Op q = (Op u - V H a)/alpha. */
  const PetscReal alpha = was_pending ? PetscRealPart(DOT(j, j)) : 1.0;

  for (PetscInt i = 0; i <= j; i++) H(i, j) = h[i] / (ProductScale(s) * alpha);
  for (PetscInt k = s->filter.degree ? s->locked : 0; k < j && was_pending; k++) {
    const PetscScalar *image = k < s->locked ? &T(0, k) : &H(0, k);
    const PetscInt rows = k < s->locked ? s->locked : j + 1;

    for (PetscInt i = 0; i < rows && DOT(k, j) != 0.0; i++) H(i, j) -= image[i] * DOT(k, j) / alpha;
  }
  s->size++;
  PetscCall(AppendProduct(s, j, norm / (ProductScale(s) * alpha)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A 2 x 2 block of T keeps its standard form, and its error counts as residual. */
static PetscErrorCode Measure(Solver *s, PetscInt j)
{
  const PetscInt pair = SplitsPair(s, j) ? j - 1 : j;
  const PetscBool paired = (PetscBool)(PairWidth(s, j) == 2);
  const PetscScalar value = s->eps->eigr[j];
  PetscScalar *h = s->measured_column;
  PetscReal residual;

  PetscFunctionBegin;
  PetscCall(ApplyOperator(s, j, s->count));
  /* Taking out the Ritz value first spares Pythagoras the cancellation. */
  PetscCall(ScaleAndAdd(s, s->count, 1.0, -value * ProductScale(s), j));
  PetscCall(OrthogonalizeProduct(s, h, &residual));
  for (PetscInt i = 0; i < s->count; i++) h[i] /= ProductScale(s);
  h[j] += value;
  if (s->problem.hermitian) h[j] = PetscRealPart(h[j]);
  s->measured_norm = residual /= ProductScale(s);

  for (PetscInt i = 0; i < s->count; i++) {
    if (i < pair || (i == j && !paired)) T(i, j) = h[i];
    else if (paired && i <= pair + 1) residual = SlepcAbs(residual, PetscAbsScalar(h[i] - T(i, j)));
    else residual = SlepcAbs(residual, PetscAbsScalar(h[i]));
  }
  if (!paired) s->eps->eigr[j] = h[j];
  s->residual[j] = residual;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AppendResidual(Solver *s, PetscInt j)
{
  PetscFunctionBegin;
  PetscCall(PetscArraycpy(&H(0, j), s->measured_column, s->count));
  PetscCall(AppendProduct(s, j, s->measured_norm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const Steps ArnoldiSteps = {.advance = Advance, .measure = Measure, .append_residual = AppendResidual};
