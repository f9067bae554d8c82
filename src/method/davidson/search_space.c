/* This file builds Davidson's search space from long vectors: it scales them, multiplies them by A and B,
   applies the preconditioner K, and keeps their inner products. search_space.h defines V, W, P and z. */
#include "method/davidson/search_space.h"
#include "basis/orthonormalize.h"

/* The orthonormalization may leave an error of about the machine epsilon divided by this share. Nothing here
   needs a V that is more accurate. */
#define CLEAN_SHARE 1e-3

/* Finds the factors that equilibrate the pencil near the centre.

   The Schur vectors of a non-Hermitian problem must be orthonormal in the solver's own inner product. So the
   columns then get the solver's units, and only the rows are equilibrated. Finding the factors takes about as
   many products as a warm solve, so a study reuses them. */
static PetscErrorCode FindScaling(SearchSpace *space, const Basis *host)
{
  const Problem *problem = space->problem;
  Recycling *recycling = problem->recycling;
  const PetscReal modulus = PetscAbsScalar(space->centre);

  PetscFunctionBegin;
  if (recycling && recycling->scaling.rows &&
      (problem->hermitian || recycling->scaling.columns == host->units)) {
    PetscCall(ScalingShare(&recycling->scaling, &space->scaling));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (problem->hermitian) PetscCall(Equilibrate(&space->scaling, problem, modulus, /*thorough=*/PETSC_TRUE));
  else PetscCall(EquilibrateRows(&space->scaling, problem, modulus, host->units));
  if (recycling) PetscCall(ScalingShare(&space->scaling, &recycling->scaling));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Creates a BV like the host's, with the given number of columns. A BVSVEC in host memory is replaced by a
   BVMAT. The first is one Vec, whose length over all ranks must fit a PetscInt, while in the second only each
   rank's own part must. */
static PetscErrorCode NewWideBV(const Basis *host, PetscInt columns, BV *V)
{
  PetscBool is_svec;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)host->V, BVSVEC, &is_svec));
  if (is_svec && host->on_host) {
    PetscCall(BVDuplicateResize(host->V, 1, V));
    PetscCall(BVSetType(*V, BVMAT));
    PetscCall(BVResize(*V, columns, /*copy=*/PETSC_FALSE));
  } else {
    PetscCall(BVDuplicateResize(host->V, columns, V));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SearchSpaceBegin(SearchSpace *space, const Problem *problem, const Basis *host,
                                PetscInt capacity, PetscInt spare)
{
  EPS eps = problem->eps;
  BV V;

  PetscFunctionBegin;
  *space = (SearchSpace){problem, .capacity = capacity, .spare = spare};
  space->centre = WantsNearestToCentre(problem) && eps->which != EPS_SMALLEST_MAGNITUDE ? eps->target : 0.0;
  space->has_projection = (PetscBool)(problem->hermitian || !WantsNearestToCentre(problem));
  PetscCall(FindScaling(space, host));
  PetscCall(ScalingInvert(&space->scaling, &space->unscaling));

  PetscCall(NewWideBV(host, FirstSpare(space) + spare, &V));
  PetscCall(BasisResize(&space->basis, V, FirstSpare(space) + spare, /*block=*/1));
  PetscCall(BVSetMatrix(V, NULL, /*indef=*/PETSC_FALSE));
  PetscCall(BasisPrepare(&space->basis, /*fused=*/host->on_host, /*given=*/0));
  space->projection = CornerOf(space->basis.dots, 0, capacity);
  space->gram = CornerOf(space->basis.dots, capacity, capacity);
  PetscCall(NewPanel(capacity, spare, &space->qr_factor));
  PetscCall(PetscCalloc1(ImageOfP(capacity), &space->error_scales));

  /* The block kernel bypasses a MatMult() that the program has replaced. Under shift-and-invert the pairs
     would then fail the true residual test, and Arnoldi would take over. Under STPRECOND there may be no
     other method, so the kernel is not allowed. */
  PetscCall(
      BlockProductBegin(&space->times_A, problem->A, &space->basis, /*allows_lanes=*/problem->inverted));
  PetscCall(
      BlockProductBegin(&space->times_B, problem->B, &space->basis, /*allows_lanes=*/problem->inverted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SearchSpaceFree(SearchSpace *space)
{
  PetscFunctionBegin;
  PetscCall(BVDestroy(&space->basis.V));
  PetscCall(BasisResize(&space->basis, NULL, /*columns=*/0, /*block=*/1));
  PetscCall(ScalingFree(&space->scaling));
  PetscCall(ScalingFree(&space->unscaling));
  PetscCall(PetscFree(space->qr_factor.values));
  PetscCall(PetscFree(space->error_scales));
  PetscCall(BlockProductFree(&space->times_A));
  PetscCall(BlockProductFree(&space->times_B));
  PetscCall(CorrectionSolverFree(&space->solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Multiplies the `inputs` columns of the basis from `first` on by C, and stores the result in the `outputs`
   columns from `output` on. The two ranges may overlap, but `output` must not lie before `first`. */
static PetscErrorCode CombineColumns(SearchSpace *space, PetscInt first, PetscInt inputs, Panel C,
                                     PetscInt output, PetscInt outputs)
{
  Basis *basis = &space->basis;

  PetscFunctionBegin;
  if (!outputs) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ClearMix(basis, output, outputs));
  CopyPanel(inputs, outputs, C, CornerOf(basis->mix, first, output));
  PetscCall(Combine(basis, first, PetscMax(first + inputs, output + outputs), output, outputs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FormResiduals(SearchSpace *space, Panel C, PetscInt count)
{
  return CombineColumns(space, FirstImage(space), ImageCount(space), C, FirstSpare(space), count);
}

PetscErrorCode ExportVectors(SearchSpace *space, Panel C, PetscInt count, BV target)
{
  PetscFunctionBegin;
  PetscCall(CombineColumns(space, 0, space->size, C, FirstSpare(space), count));
  for (PetscInt j = 0; j < count; j++) {
    Vec x;

    PetscCall(BVGetColumn(target, j, &x));
    PetscCall(BVCopyVec(space->basis.V, FirstSpare(space) + j, x));
    PetscCall(BVRestoreColumn(target, j, &x));
  }
  PetscCall(ScaleColumns(target, 0, count, space->scaling.columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void CoefficientsInImages(const SearchSpace *space, Panel Yp, Panel Yb, PetscInt count, Panel C)
{
  for (PetscInt j = 0; j < count; j++) {
    AT(C, TEST_VECTOR_COLUMN, j) = 0.0;
    for (PetscInt i = 0; i < space->size; i++) {
      AT(C, ImageOfP(i), j) = AT(Yp, i, j);
      AT(C, ImageOfB(i), j) = -AT(Yb, i, j);
    }
  }
}

/* Appends P v and B v to W for the `count` vectors v in the first unused columns of V. */
static PetscErrorCode FormImages(SearchSpace *space, PetscInt count)
{
  Basis *basis = &space->basis;
  const PetscInt first = FirstImage(space) + ImageCount(space);
  /* If the columns are scaled, A and B multiply copies of the vectors, in the spare columns. */
  const PetscInt source = space->scaling.columns ? FirstSpare(space) : space->size;

  PetscFunctionBegin;
  for (PetscInt t = 0; t < count; t++) PetscCall(BVCopyColumn(basis->V, space->size + t, source + t));
  PetscCall(ScaleColumns(basis->V, source, count, space->scaling.columns));
  PetscCall(MultiplyColumns(&space->times_A, basis, source, first, /*step=*/2, count));
  PetscCall(MultiplyColumns(&space->times_B, basis, source, first + 1, /*step=*/2, count));
  if (space->centre != 0.0)
    for (PetscInt j = first; j < first + 2 * count; j += 2)
      PetscCall(ScaleAndAdd(basis, j, /*scale=*/1.0, -space->centre, j + 1));
  PetscCall(ScaleColumns(basis->V, first, 2 * count, space->scaling.rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProjectImages(SearchSpace *space, PetscInt first, PetscInt last, PetscInt end)
{
  Basis *basis = &space->basis;
  const PetscInt W = FirstImage(space);

  PetscFunctionBegin;
  if (space->has_projection && space->size)
    PetscCall(DotsInRange(basis, 0, space->size, W + first, last - first));
  PetscCall(DotsInRange(basis, W, W + end, W + first, last - first));
  for (PetscInt j = first; j < last; j++) {
    PetscCall(CheckFinite(PetscObjectComm((PetscObject)basis->V), AT(space->gram, j, j), "A product"));
    space->error_scales[j] = PetscRealPart(AT(space->gram, j, j));
    for (PetscInt i = 0; i < end; i++) AT(space->gram, j, i) = PetscConj(AT(space->gram, i, j));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Completes V^H W with the inner products of the new vectors, from column `first` of V on, with z and with
   the images of the older vectors. For a Hermitian pencil, all but those with z follow by symmetry. */
static PetscErrorCode ProjectOlderImages(SearchSpace *space, PetscInt first)
{
  const Panel G = space->projection;
  const PetscBool hermitian = space->problem->hermitian;
  const PetscInt computed = hermitian ? 1 : ImageOfP(first); /* leading columns of W; the first is z */

  PetscFunctionBegin;
  PetscCall(DotsInRange(&space->basis, first, space->size, FirstImage(space), computed));
  if (!hermitian) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt j = first; j < space->size; j++) {
    for (PetscInt i = 0; i < first; i++) {
      AT(G, j, ImageOfP(i)) = PetscConj(AT(G, i, ImageOfP(j)));
      AT(G, j, ImageOfB(i)) = PetscConj(AT(G, i, ImageOfB(j)));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExtendSearchSpace(SearchSpace *space, PetscInt count)
{
  const PetscInt old = space->size;

  PetscFunctionBegin;
  PetscCall(ScaleColumns(space->basis.V, old, count, space->unscaling.columns));
  PetscCall(OrthonormalizeBlock(&space->basis, (NewBlock){old, count, .clean_share = CLEAN_SHARE},
                                space->qr_factor, &count));
  if (!count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FormImages(space, count));
  space->size += count;
  PetscCall(ProjectImages(space, ImageOfP(old), ImageCount(space), ImageCount(space)));
  if (space->has_projection) PetscCall(ProjectOlderImages(space, old));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ImportVectors(SearchSpace *space, BV source, PetscInt count)
{
  PetscFunctionBegin;
  /* The vectors enter in groups, since FormImages() may need a spare column for each. */
  for (PetscInt first = 0; first < count; first += space->spare) {
    const PetscInt width = PetscMin(space->spare, count - first);

    for (PetscInt t = 0; t < width; t++) {
      Vec v;

      PetscCall(BVGetColumn(space->basis.V, space->size + t, &v));
      PetscCall(BVCopyVec(source, first + t, v));
      PetscCall(BVRestoreColumn(space->basis.V, space->size + t, &v));
    }
    PetscCall(ExtendSearchSpace(space, width));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Normalizes column j, so that its inner products can neither overflow nor underflow. If its norm is not a
   normal floating-point number, the column becomes zero. NaN or Inf also clears *finite. */
static PetscErrorCode NormalizeCorrection(BV V, PetscInt j, PetscBool *finite)
{
  PetscReal norm;
  Vec v;

  PetscFunctionBegin;
  PetscCall(BVGetColumn(V, j, &v));
  PetscCall(VecNorm(v, NORM_2, &norm));
  if (PetscIsInfOrNanReal(norm)) *finite = PETSC_FALSE;
  if (PetscIsNormalReal(norm)) PetscCall(VecScale(v, 1 / norm));
  else PetscCall(VecZeroEntries(v));
  PetscCall(BVRestoreColumn(V, j, &v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FormCorrections(SearchSpace *space, PetscInt count, PetscLogDouble *operations,
                               PetscBool *finite)
{
  BV V = space->basis.V;
  PetscLogDouble before;

  PetscFunctionBegin;
  /* K belongs to the pencil as the user gave it, so the scaling of the rows is undone. */
  PetscCall(ScaleColumns(V, FirstSpare(space), count, space->unscaling.rows));
  PetscCall(PetscGetFlops(&before));
  if (space->solver.ksp)
    PetscCall(CorrectionSolverApply(&space->solver, V, FirstSpare(space), space->size, count));
  else PetscCall(InversePrecondition(space->problem->inverse, V, FirstSpare(space), space->size, count));
  PetscCall(PetscGetFlops(operations));
  *operations -= before;
  *finite = PETSC_TRUE;
  for (PetscInt t = 0; t < count; t++) PetscCall(NormalizeCorrection(V, space->size + t, finite));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SetTestVector(SearchSpace *space, Stream *stream)
{
  const PetscInt column = FirstImage(space) + TEST_VECTOR_COLUMN;
  Vec z;

  PetscFunctionBegin;
  PetscCall(BVGetColumn(space->basis.V, column, &z));
  PetscCall(DrawVector(stream, z));
  PetscCall(BVRestoreColumn(space->basis.V, column, &z));
  PetscCall(ProjectImages(space, TEST_VECTOR_COLUMN, TEST_VECTOR_COLUMN + 1, ImageCount(space)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DrawResiduals(SearchSpace *space, Stream *stream, PetscInt count)
{
  BV V = space->basis.V;

  PetscFunctionBegin;
  /* The unused columns of V hold the random vectors for the moment. */
  for (PetscInt j = space->size; j < space->size + count; j++) {
    Vec v;

    PetscCall(BVGetColumn(V, j, &v));
    PetscCall(DrawVector(stream, v));
    PetscCall(BVRestoreColumn(V, j, &v));
  }
  PetscCall(ScaleColumns(V, space->size, count, space->scaling.columns));
  PetscCall(
      MultiplyColumns(&space->times_B, &space->basis, space->size, FirstSpare(space), /*step=*/1, count));
  PetscCall(ScaleColumns(V, FirstSpare(space), count, space->scaling.rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}
