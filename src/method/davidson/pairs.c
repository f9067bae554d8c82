/* This file measures the residuals of Davidson's wanted pairs, and stores the pairs in the solver's Ritz
   structure, in the form that the loop expects from any method. The notation is that of search_space.h and
   extraction.h. The "missing gain" is the logarithm of the factor by which the residuals must still fall. */
#include "method/davidson/pairs.h"

/* The rounding error of a product with the equilibrated pencil, for a vector of length 1. */
#define PRODUCT_ROUNDING (PETSC_MACHINE_EPSILON / 2)

/* An eigenvalue of zero cannot meet a relative tolerance, so its pair iterates down to rounding level. That
   level is raised by this factor, which spares the last digit. It stays well below the level that the true
   residual test accepts as rounding. */
#define ROUNDING_OF_ZERO 10

/* Under shift-and-invert, a value at the centre would make 1/(lambda - centre) infinite. So if the smallest
   offset is below this share of the largest, all offsets are raised by twice as much. */
#define NEAREST_OFFSET (100 * PETSC_MACHINE_EPSILON)

/* An unconverged pair counts as if its residual had to fall by at least this factor. So the missing gain is 0
   only when all pairs have converged. */
#define LEAST_MISSING_FACTOR 2

PetscErrorCode PairsBegin(Pairs *pairs, PetscInt most)
{
  PetscFunctionBegin;
  PetscCall(PetscCalloc1(most, &pairs->unconverged));
  PetscCall(NewPanel(most, most, &pairs->weights));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PairsFree(Pairs *pairs)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(pairs->unconverged));
  PetscCall(PetscFree(pairs->weights.values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CoefficientsOfResiduals(const Extraction *e, Panel C)
{
  PetscFunctionBegin;
  PetscCall(
      MultiplyPanels(DSOf(e->space), "N", e->space->size, e->wanted, e->wanted, e->X, e->Lambda, e->work[0]));
  CoefficientsInImages(e->space, e->X, e->work[0], e->wanted, C);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Returns the Frobenius norm of Z Y, given the Gram matrix Z^H Z of some long vectors Z. That matrix has this
   `order`, and is every `step`-th row and column of G. */
static PetscReal NormFromGram(Panel G, PetscInt step, PetscInt order, Panel Y, PetscInt columns)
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

/* A residual norm and its rounding error, both divided by |B x|, so that they have the units of lambda. */
typedef struct {
  PetscReal residual, rounding;
} ResidualEstimate;

/* Estimates the residual of the vector x = V X y that belongs to the value lambda in column j. The weights y
   reach up to that value, and have two columns for a conjugate pair. With the residuals R of the Schur
   vectors, whose inner products the basis holds,

     residual = |R y|/|B x|,    rounding = PRODUCT_ROUNDING (|x|/|B x| + |lambda| + |centre|). */
static PetscErrorCode EstimateResidual(const Extraction *e, PetscInt j, Panel y, ResidualEstimate *estimate)
{
  const SearchSpace *space = e->space;
  const PetscInt width = WantedWidth(e, j);
  const PetscInt size = space->size;
  const Panel x = e->work[0]; /* with respect to V */
  const Panel residual_dots = CornerOf(space->basis.dots, FirstSpare(space), FirstSpare(space));
  const PetscReal modulus = PetscAbsComplex(space->centre + WantedOffset(e, j));

  PetscFunctionBegin;
  PetscCall(MultiplyPanels(DSOf(space), "N", size, width, j + width, e->X, y, x));
  const PetscReal norm_of_Bx =
      NormFromGram(CornerOf(space->gram, ImageOfB(0), ImageOfB(0)), /*step=*/2, size, x, width);
  const PetscReal imaginary_part = width == 2 ? Norm(ColumnOf(x, 1), size, /*stride=*/1) : 0.0;
  const PetscReal norm_of_x = SlepcAbs(Norm(x.values, size, /*stride=*/1), imaginary_part);

  estimate->residual = NormFromGram(residual_dots, /*step=*/1, j + width, y, width) / norm_of_Bx;
  estimate->rounding = PRODUCT_ROUNDING * (norm_of_x / norm_of_Bx + modulus + PetscAbsScalar(space->centre));
  if (IsZero(modulus, estimate->residual)) estimate->rounding *= ROUNDING_OF_ZERO;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Chooses which vector of the value in column j is judged and corrected: the Schur vector or the eigenvector,
   whichever has the larger residual. It stores that vector's weights in `pairs`, and returns its estimate.
   The Schur vector must converge too, or else two copies of a value could share one eigenvector. */
static PetscErrorCode ChooseResidual(Pairs *pairs, const Extraction *e, PetscInt j,
                                     ResidualEstimate *estimate)
{
  const PetscInt width = WantedWidth(e, j);
  const Panel y = CornerOf(pairs->weights, 0, j);
  const Panel eigenvector = e->work[1];
  ResidualEstimate of_eigenvector;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(y.values, width * y.stride));
  for (PetscInt t = 0; t < width; t++) AT(y, j + t, t) = 1.0;
  PetscCall(EstimateResidual(e, j, y, estimate));
  if (e->space->problem->hermitian) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SchurEigenvector(&e->form, j, eigenvector));
  PetscCall(EstimateResidual(e, j, eigenvector, &of_eigenvector));
  if (of_eigenvector.residual <= estimate->residual) PetscFunctionReturn(PETSC_SUCCESS);
  *estimate = of_eigenvector;
  CopyPanel(j + width, width, eigenvector, y);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Stores the wanted block of the Schur form, with its values, as the solver expects them from any method:
   T = Lambda^-1 under shift-and-invert, and T = Lambda + centre I under STPRECOND. */
static PetscErrorCode ReportSchurForm(const Extraction *e, Ritz *ritz)
{
  const Panel T = ritz->form.triangle;
  PetscReal nearest = PETSC_MAX_REAL;
  PetscReal farthest = PetscAbsScalar(e->pole);
  PetscBool regular;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(T.values, (size_t)e->wanted * T.stride));
  for (PetscInt j = 0; j < e->wanted; j++) {
    nearest = PetscMin(nearest, PetscAbsComplex(WantedOffset(e, j)));
    farthest = PetscMax(farthest, PetscAbsComplex(WantedOffset(e, j)));
  }
  if (e->space->problem->inverted) {
    const PetscReal least = NEAREST_OFFSET * farthest;
    const PetscReal shift = nearest < least ? 2 * least : 0.0;

    PetscCall(InvertTriangle(DSOf(e->space), e->Lambda, e->wanted, shift, e->work[0], T, &regular));
  } else {
    CopyPanel(e->wanted, e->wanted, e->Lambda, T);
    for (PetscInt j = 0; j < e->wanted; j++) AT(T, j, j) += e->space->centre;
  }
  SchurReadValues(&ritz->form, 0, e->wanted);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Stores the residual, its rounding error and the sort key of the value in column j. Under shift-and-invert
   the solver expects the units of theta = 1/(lambda - centre), which multiplies an error in lambda by
   |theta|^2. Each column of a conjugate pair gets half of the squared residual. The weights of the vector to
   correct go to `pairs`. */
static PetscErrorCode ReportResidual(Pairs *pairs, const Extraction *e, PetscInt j, Ritz *ritz)
{
  const PetscInt width = WantedWidth(e, j);
  const PetscReal theta = e->space->problem->inverted ? Modulus(ritz, j) : 1.0;
  ResidualEstimate estimate;

  PetscFunctionBegin;
  PetscCall(ChooseResidual(pairs, e, j, &estimate));
  for (PetscInt i = j; i < j + width; i++) {
    ritz->residual[i] = theta * estimate.residual * theta / PetscSqrtReal((PetscReal)width);
    ritz->rounding[i] = theta * estimate.rounding * theta;
    PetscCall(MakeSortKey(ritz, i));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Tells whether the pair in column j is still unconverged, and sets its error estimate.

   A pair beyond the goal, whose value ties with the last, is needed only so that the check for missed
   eigenvalues can deflate it. It gets no true residual test, which would notice a residual that has stopped
   falling. So it counts as converged once it is near rounding level, or at once if no check is due. */
static PetscErrorCode NeedsCorrection(const Extraction *e, const Task *task, PetscInt j,
                                      PetscBool *unconverged)
{
  PetscBool converged;

  PetscFunctionBegin;
  PetscCall(LooksConverged(task->accuracy, j, &converged));
  if (j >= e->goal && (task->aim == AIM_NOTHING ||
                       PairResidual(task->ritz, j) <= STAGNATION_FLOOR * ResidualNoise(task->ritz, j)))
    converged = PETSC_TRUE;
  *unconverged = (PetscBool)!converged;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Returns the factor by which the residual of the unconverged pair j must still fall, to reach the tolerance
   or rounding level, whichever comes first. */
static PetscReal MissingFactor(const Task *task, PetscInt j)
{
  const PetscReal above_rounding = PairResidual(task->ritz, j) / ResidualNoise(task->ritz, j);

  return PetscMax(PetscMin(Excess(task->accuracy, j), above_rounding), LEAST_MISSING_FACTOR);
}

PetscErrorCode ReportPairs(Pairs *pairs, const Extraction *e, const Task *task, PetscReal *missing_gain)
{
  SearchSpace *space = e->space;
  Ritz *ritz = task->ritz;

  PetscFunctionBegin;
  /* These inner products of the residuals are what EstimateResidual() reads. */
  PetscCall(DotsInRange(&space->basis, FirstSpare(space), FirstSpare(space) + e->wanted, FirstSpare(space),
                        e->wanted));
  SpaceSetExtent(task->space, e->wanted, /*next=*/0);
  ritz->locked_at_projection = 0;
  ritz->projected = e->wanted;
  PetscCall(ReportSchurForm(e, ritz));
  for (PetscInt j = 0; j < e->wanted; j += WantedWidth(e, j)) PetscCall(ReportResidual(pairs, e, j, ritz));

  *missing_gain = 0.0;
  for (PetscInt j = 0; j < e->wanted; j++) {
    if (SplitsPair(ritz, j)) pairs->unconverged[j] = pairs->unconverged[j - 1];
    else PetscCall(NeedsCorrection(e, task, j, &pairs->unconverged[j]));
    if (pairs->unconverged[j]) *missing_gain += PetscLogReal(MissingFactor(task, j));
  }
  PetscCall(CountReadyPairs(task->accuracy, task->goal));
  PetscFunctionReturn(PETSC_SUCCESS);
}
