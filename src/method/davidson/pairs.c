#include "method/davidson/pairs.h"

/* The rounding error of a product with the equilibrated pencil, for a vector of length 1. */
#define PRODUCT_ROUNDING (PETSC_MACHINE_EPSILON / 2)
/* A zero cannot meet a relative tolerance, and need not go to the last bit. So its rounding counts as this
   many times as large, which is still well below the audit's floor. */
#define ROUNDING_OF_ZERO 10
/* A value of Op cannot be infinite, so the nearest one stays this share of the farthest off the shift. */
#define NEAREST_OFFSET (100 * PETSC_MACHINE_EPSILON)

PetscErrorCode PairsBegin(Pairs *pairs, PetscInt most)
{
  PetscFunctionBegin;
  PetscCall(PetscCalloc1(most, &pairs->open));
  PetscCall(NewPanel(most, most, &pairs->weights));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PairsFree(Pairs *pairs)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(pairs->open));
  PetscCall(PetscFree(pairs->weights.values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PlanResiduals(const Extraction *e, Panel C)
{
  PetscFunctionBegin;
  PetscCall(
      MultiplyPanels(DSOf(e->space), "N", e->space->size, e->wanted, e->wanted, e->X, e->Lambda, e->work[0]));
  Interleave(e->space, e->X, e->work[0], e->wanted, C);
  PetscFunctionReturn(PETSC_SUCCESS);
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

/* A residual and its rounding error, in the units of an eigenvalue. */
typedef struct {
  PetscReal residual, rounding;
} Estimate;

/* For the combination z of the Schur vectors up to the value in column j. */
static PetscErrorCode EstimateResidual(const Extraction *e, PetscInt j, Panel z, Estimate *estimate)
{
  const SearchSpace *space = e->space;
  const PetscInt width = WidthOf(e, j), size = space->size;
  const Panel x = e->work[0],
              residual_dots = CornerOf(space->basis.dots, FirstSpare(space), FirstSpare(space));
  const PetscReal modulus = PetscAbsComplex(space->centre + OffsetOf(e, j));

  PetscFunctionBegin;
  PetscCall(MultiplyPanels(DSOf(space), "N", size, width, j + width, e->X, z, x));
  const PetscReal weight = FormOf(CornerOf(space->gram, ImageOfB(0), ImageOfB(0)), 2, size, x, width);
  const PetscReal length = SlepcAbs(Norm(x.values, size, 1), Norm(ColumnOf(x, 1), (width - 1) * size, 1));

  estimate->residual = FormOf(residual_dots, 1, j + width, z, width) / weight;
  estimate->rounding = PRODUCT_ROUNDING * (length / weight + modulus + PetscAbsScalar(space->centre));
  if (IsZero(modulus, estimate->residual)) estimate->rounding *= ROUNDING_OF_ZERO;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The eigenvector must converge, and so must the Schur vector, or two copies of a value could share one
   vector. The one that is further behind sets the residual and gets the correction. */
static PetscErrorCode ChooseResidual(Pairs *pairs, const Extraction *e, PetscInt j, Estimate *estimate)
{
  const PetscInt width = WidthOf(e, j);
  const Panel z = CornerOf(pairs->weights, 0, j), eigenvector = e->work[1];
  Estimate of_eigenvector;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(z.values, width * z.stride));
  for (PetscInt t = 0; t < width; t++) AT(z, j + t, t) = 1.0;
  PetscCall(EstimateResidual(e, j, z, estimate));
  if (e->space->problem->hermitian) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SchurEigenvector(&e->form, j, eigenvector));
  PetscCall(EstimateResidual(e, j, eigenvector, &of_eigenvector));
  if (of_eigenvector.residual <= estimate->residual) PetscFunctionReturn(PETSC_SUCCESS);
  *estimate = of_eigenvector;
  CopyPanel(j + width, width, eigenvector, z);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Op has the values 1/(lambda - centre) under an inversion, and lambda under STPRECOND. */
static PetscErrorCode ShowTriangle(const Extraction *e, Ritz *ritz)
{
  const Panel T = ritz->form.triangle;
  PetscReal nearest = PETSC_MAX_REAL, farthest = PetscAbsScalar(e->pole);
  PetscBool regular;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(T.values, (size_t)e->wanted * T.stride));
  for (PetscInt j = 0; j < e->wanted; j++) {
    nearest = PetscMin(nearest, PetscAbsComplex(OffsetOf(e, j)));
    farthest = PetscMax(farthest, PetscAbsComplex(OffsetOf(e, j)));
  }
  if (e->space->problem->inverted) {
    const PetscReal least = NEAREST_OFFSET * farthest;

    PetscCall(InvertTriangle(DSOf(e->space), e->Lambda, e->wanted, nearest < least ? 2 * least : 0.0,
                             e->work[0], T, &regular));
  } else {
    CopyPanel(e->wanted, e->wanted, e->Lambda, T);
    for (PetscInt j = 0; j < e->wanted; j++) AT(T, j, j) += e->space->centre;
  }
  SchurReadValues(&ritz->form, 0, e->wanted);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The solver's residuals are in the units of Op, and each half of a conjugate pair has its share. */
static PetscErrorCode ShowResidual(Pairs *pairs, const Extraction *e, PetscInt j, Ritz *ritz)
{
  const PetscInt width = WidthOf(e, j);
  const PetscReal stretch = e->space->problem->inverted ? Modulus(ritz, j) : 1.0;
  Estimate estimate;

  PetscFunctionBegin;
  PetscCall(ChooseResidual(pairs, e, j, &estimate));
  for (PetscInt i = j; i < j + width; i++) {
    ritz->residual[i] = stretch * estimate.residual * stretch / PetscSqrtReal((PetscReal)width);
    ritz->rounding[i] = stretch * estimate.rounding * stretch;
    PetscCall(MakeSortKey(ritz, i));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Values that tie with the last wanted one converge only for the witness, which deflates them. No audit sees
   them, so they are also done at a level at which the others could come to rest. */
static PetscErrorCode IsOpen(const Extraction *e, const Task *task, PetscInt j, PetscBool *open)
{
  PetscBool converged;

  PetscFunctionBegin;
  PetscCall(LooksConverged(task->accuracy, j, &converged));
  if (j >= e->goal &&
      (task->aim == AIM_NOTHING || PairResidual(task->ritz, j) <= RESTING * ResidualNoise(task->ritz, j)))
    converged = PETSC_TRUE;
  *open = (PetscBool)!converged;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ShowPairs(Pairs *pairs, const Extraction *e, const Task *task, PetscReal *lacking)
{
  SearchSpace *space = e->space;
  Ritz *ritz = task->ritz;

  PetscFunctionBegin;
  PetscCall(DotsInRange(&space->basis, FirstSpare(space), FirstSpare(space) + e->wanted, FirstSpare(space),
                        e->wanted));
  SpaceSetExtent(task->space, e->wanted, 0);
  ritz->leading = 0;
  ritz->projected = e->wanted;
  PetscCall(ShowTriangle(e, ritz));
  for (PetscInt j = 0; j < e->wanted; j += WidthOf(e, j)) PetscCall(ShowResidual(pairs, e, j, ritz));

  *lacking = 0.0;
  for (PetscInt j = 0; j < e->wanted; j++) {
    const PetscReal above_rounding = PairResidual(ritz, j) / ResidualNoise(ritz, j);

    if (SplitsPair(ritz, j)) pairs->open[j] = pairs->open[j - 1];
    else PetscCall(IsOpen(e, task, j, &pairs->open[j]));
    if (pairs->open[j])
      *lacking += PetscLogReal(PetscMax(PetscMin(Excess(task->accuracy, j), above_rounding), 2));
  }
  PetscCall(CountReadyPairs(task->accuracy, task->goal));
  PetscFunctionReturn(PETSC_SUCCESS);
}
