#include "method/davidson/pairs.h"
#include "linalg/dense.h"
#include "operator/rough.h"

/* The audit measures again, with other rounding. */
#define SHARE_OF_TOLERANCE 0.9

/* In rounding units of a product: a residual is spent below the first, and below the second if it has stopped
 * falling to the third share of its least. */
#define FLOOR 8.0
#define PLATEAU 500.0
#define PROGRESS 0.7

/* A value of Op cannot be infinite, so the nearest one stays this share of the farthest off the shift. */
#define NEAREST_OFFSET (100 * PETSC_MACHINE_EPSILON)

PetscErrorCode PairsBegin(Pairs *pairs, PetscInt most)
{
  PetscFunctionBegin;
  PetscCall(PetscCalloc1(most, &pairs->of));
  PetscCall(NewPanel(most, most, &pairs->gram));
  PetscCall(NewPanel(most, 2, &pairs->eigenvector));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PairsFree(Pairs *pairs)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(pairs->of));
  PetscCall(PetscFree(pairs->gram.values));
  PetscCall(PetscFree(pairs->eigenvector.values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A norm would count penalties, where the wanted vectors vanish. */
PetscErrorCode MeasureRounding(Pairs *pairs, const Extraction *e)
{
  SearchSpace *space = e->space;
  const Mat matrices[] = {space->problem->A, space->problem->B};
  const Vec *work = space->host->basis->work;
  const Panel sum = e->work[0];
  const PetscReal typical_weight = 0.25;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(sum.values, space->size));
  for (PetscInt j = 0; j < e->wanted; j++)
    for (PetscInt i = 0; i < space->size; i++) sum.values[i] += AT(e->X, i, j);
  PetscCall(EnsureWorkVectors(space->host->basis, 2));
  PetscCall(CopyFromColumn(CombineVectors(space, sum, 1).values, work[0]));
  for (int i = 0; i < 2; i++) {
    PetscReal norm = typical_weight * Norm(sum.values, space->size, 1);

    if (matrices[i]) PetscCall(MultiplyScrambled(matrices[i], work[0], work[1]));
    if (matrices[i]) PetscCall(VecNorm(work[1], NORM_2, &norm));
    pairs->rounding[i] = PETSC_MACHINE_EPSILON * norm / (typical_weight * Norm(sum.values, space->size, 1));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

void PlanResiduals(const Extraction *e, Panel C)
{
  MultiplyPanels(e->form.ds, "N", e->space->size, e->wanted, e->wanted, e->X, e->Lambda, e->work[0]);
  Interleave(e->space, e->X, e->work[0], e->wanted, C);
}

/* The root of the sum of y^H G y over the columns y, where G is every `step`-th row and column of a matrix.
 */
static PetscReal FormOf(Panel G, PetscInt step, PetscInt order, Panel Y, PetscInt columns)
{
  PetscReal sum = 0.0;

  for (PetscInt t = 0; t < columns; t++)
    for (PetscInt j = 0; j < order; j++) {
      PetscScalar image = 0.0;

      for (PetscInt i = 0; i < order; i++) image += PetscConj(AT(Y, i, t)) * AT(G, step * i, step * j);
      sum += PetscRealPart(image * AT(Y, j, t));
    }
  return PetscSqrtReal(PetscAbsReal(sum));
}

/* For the combination z of the Schur vectors up to the value in column j. */
static PetscErrorCode Judge(const Pairs *pairs, const Extraction *e, PetscInt j, Panel z, Pair *pair)
{
  const SearchSpace *space = e->space;
  EPS eps = space->problem->eps;
  const PetscInt width = WidthOf(e, j), size = space->size;
  const PetscComplex value = space->centre + OffsetOf(e, j);
  const Panel x = e->work[0];

  PetscFunctionBegin;
  MultiplyPanels(e->form.ds, "N", size, width, j + width, e->X, z, x);
  const PetscReal residual = FormOf(pairs->gram, 1, j + width, z, width),
                  weight = FormOf(CornerOf(space->gram, ImageOfB(0), ImageOfB(0)), 2, size, x, width);
  const PetscReal length = SlepcAbs(Norm(x.values, size, 1), Norm(ColumnOf(x, 1), (width - 1) * size, 1));
  const PetscReal unit = eps->trueres ? 1.0 : (eps->conv == EPS_CONV_NORM ? length : weight);
  const PetscReal rounding =
      length *
      (pairs->rounding[0] + (PetscAbsComplex(value) + PetscAbsScalar(space->centre)) * pairs->rounding[1]);
  const Pair before = pairs->of[j];
  const PetscBool falls = (PetscBool)(before.least == 0.0 || residual / weight < PROGRESS * before.least ||
                                      residual > PLATEAU * rounding);

  *pair = (Pair){residual / weight, .least = falls ? residual / weight : before.least,
                 .idle = falls ? 0 : before.idle + 1};
  const PetscBool stalled = (PetscBool)(pair->idle >= pairs->patience);

  PetscCall(ApplyTest(eps, ScalarPart(value), SecondPart(value), residual / unit, &pair->error));
  pair->excess = PetscMin(PetscMin(pair->error, 1 / PETSC_MACHINE_EPSILON) / (SHARE_OF_TOLERANCE * eps->tol),
                          residual / ((stalled ? PLATEAU : FLOOR) * rounding + 1 / PETSC_MAX_REAL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A Schur vector needs a correction if it fails the test itself, or spoils an eigenvector that does. */
PetscErrorCode JudgePairs(Pairs *pairs, const Extraction *e, Panel R)
{
  const Panel z = pairs->eigenvector;

  PetscFunctionBegin;
  PetscCall(DotColumns(e->space, R, e->wanted, R, e->wanted, pairs->gram));
  for (PetscInt j = 0, width; j < e->wanted; j += width) {
    Pair own, pair;

    width = WidthOf(e, j);
    PetscCall(PetscArrayzero(z.values, 2 * z.stride));
    for (PetscInt t = 0; t < width; t++) AT(z, j + t, t) = 1 / PetscSqrtReal((PetscReal)width);
    PetscCall(Judge(pairs, e, j, z, &own));
    pair = own;
    if (!e->space->problem->hermitian) {
      PetscCall(SchurEigenvector(&e->form, j, z));
      PetscCall(Judge(pairs, e, j, z, &pair));
    }
    const PetscReal share = FormOf(pairs->gram, 1, j + width, z, width) / (PetscReal)(j + width);

    pair.active = (PetscBool)(own.excess > 1);
    pairs->of[j] = pairs->of[j + width - 1] = pair;
    for (PetscInt i = 0; i < j + width && pair.excess > 1 && !pair.active; i++)
      if (Norm(z.values + i, width, z.stride) * PetscSqrtReal(PetscRealPart(AT(pairs->gram, i, i))) >= share)
        pairs->of[i].active = PETSC_TRUE;
    pairs->of[j].excess = pairs->of[j + width - 1].excess = PetscMax(pair.excess, own.excess);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Op has the values 1/(lambda - centre) under an inversion, and lambda under STPRECOND. */
static PetscErrorCode ShowTriangle(const Extraction *e, Ritz *ritz)
{
  const Panel T = ritz->form.triangle;
  PetscReal nearest = PETSC_MAX_REAL, farthest = PetscAbsScalar(e->pole);
  PetscBool regular;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(T.values, (size_t)e->goal * T.stride));
  for (PetscInt j = 0; j < e->goal; j++)
    nearest = PetscMin(nearest, PetscAbsComplex(OffsetOf(e, j))),
    farthest = PetscMax(farthest, PetscAbsComplex(OffsetOf(e, j)));
  if (e->space->problem->inverted) {
    PetscCall(InvertTriangle(e->Lambda, e->goal,
                             nearest < NEAREST_OFFSET * farthest ? 2 * NEAREST_OFFSET * farthest : 0.0,
                             e->work[0], T, &regular));
  } else {
    CopyPanel(e->goal, e->goal, e->Lambda, T);
    for (PetscInt j = 0; j < e->goal; j++) AT(T, j, j) += e->space->centre;
  }
  SchurReadValues(&ritz->form, 0, e->goal);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ShowPairs(const Pairs *pairs, const Extraction *e, const Task *task)
{
  Ritz *ritz = task->ritz;
  Accuracy *accuracy = task->accuracy;

  PetscFunctionBegin;
  SpaceSetExtent(task->space, e->goal, 0);
  ritz->leading = accuracy->ready = 0, ritz->projected = e->goal;
  PetscCall(ShowTriangle(e, ritz));
  for (PetscInt j = 0; j < e->goal; j++) {
    const PetscReal stretch = e->space->problem->inverted ? Modulus(ritz, j) : 1.0;

    ritz->residual[j] = stretch * pairs->of[j].residual * stretch;
    accuracy->errors[j] = pairs->of[j].error;
    if (accuracy->ready == j && pairs->of[j].excess <= 1) accuracy->ready++;
    PetscCall(MakeSortKey(ritz, j));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
