#include "subspace/ritz.h"
#include "linalg/dense.h"
#include "subspace/eigenvector.h"

PetscErrorCode RitzResize(Ritz *ritz, PetscInt columns, PetscScalar re[], PetscScalar im[])
{
  const PetscInt old = ritz->form.triangle.rows;

  PetscFunctionBegin;
  PetscCall(SchurResize(&ritz->form, columns));
  ritz->form.re = re;
  ritz->form.im = im;
  PetscCall(RESIZE(ritz->residual, old, columns));
  PetscCall(RESIZE(ritz->keys, old, columns));
  PetscCall(RESIZE(ritz->translation, 0, columns));
  PetscCall(RESIZE(ritz->column, 0, columns));
  PetscCall(RESIZE(ritz->eigenvector.values, 0, 2 * columns));
  PetscCall(RESIZE(ritz->correction.values, 0, (size_t)ritz->space->block * columns));
  ritz->correction.rows = ritz->correction.stride = ritz->space->block;
  ritz->eigenvector.rows = ritz->eigenvector.stride = columns;
  if (!columns) PetscFunctionReturn(PETSC_SUCCESS);

  /* The DS may hold another solver's matrices of the same size. */
  PetscCall(DSReset(ritz->ds));
  PetscCall(CompatDSSetType(ritz->ds, ritz->form.diagonal ? DSHEP : DSNHEP));
  PetscCall(DSSetCompact(ritz->ds, PETSC_FALSE));
  PetscCall(DSSetExtraRow(ritz->ds, PETSC_FALSE));
  PetscCall(DSAllocate(ritz->ds, columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The Hermitian solver reads the lower triangle alone. That is where the Arnoldi relation is exact. */
static PetscErrorCode LoadProjection(const Space *space, DS ds, PetscInt ld)
{
  const PetscInt first = space->locked, n = space->size - first;
  PetscScalar *A, sum = 0.0;

  PetscFunctionBegin;
  for (PetscInt j = first; j < space->size; j++)
    for (PetscInt i = first; i < space->size; i++) sum += 0 * H(i, j);
  PetscCall(CheckInnerProduct(space, sum));
  PetscCall(DSSetDimensions(ds, n, 0, 0));
  PetscCall(DSGetArray(ds, DS_MAT_A, &A));
  for (PetscInt j = 0; j < n; j++) PetscCall(PetscArraycpy(A + (size_t)j * ld, &H(first, first + j), n));
  PetscCall(DSRestoreArray(ds, DS_MAT_A, &A));
  PetscCall(DSSetState(ds, DS_STATE_RAW));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Harmonic Ritz values are those of H + g beta e^T, where (H - target)^H g = beta e. */
static PetscErrorCode TranslateToHarmonic(Ritz *ritz)
{
  const Space *space = ritz->space;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(ritz->translation, space->basis->columns));
  if (space->exhausted || H(space->size, space->size - 1) == 0.0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DSTranslateHarmonic(ritz->ds, space->problem->eps->target - space->problem->shift,
                                PetscRealPart(H(space->size, space->size - 1)), PETSC_FALSE,
                                ritz->translation + space->locked, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveProjection(Ritz *ritz)
{
  const Space *space = ritz->space;
  const PetscInt first = space->locked, n = space->size - first;
  PetscScalar *re = ritz->form.re + first, *im = ritz->form.im + first, *form, *vectors;
  DS ds = ritz->ds;
  PetscInt ld;

  PetscFunctionBegin;
  PetscCall(DSGetLeadingDimension(ds, &ld));
  PetscCall(LoadProjection(space, ds, ld));
  if (space->problem->harmonic) PetscCall(TranslateToHarmonic(ritz));
  PetscCall(DSSolve(ds, re, im));
  PetscCall(DSSynchronize(ds, re, im));

  PetscCall(PetscArrayzero(&T(0, first), (size_t)n * space->basis->columns));
  PetscCall(DSGetArray(ds, DS_MAT_A, &form));
  PetscCall(DSGetArray(ds, DS_MAT_Q, &vectors));
  for (PetscInt j = 0; j < n; j++) {
    PetscCall(PetscArraycpy(&Q(first, first + j), vectors + (size_t)j * ld, n));
    if (space->problem->hermitian) T(first + j, first + j) = re[j];
    else PetscCall(PetscArraycpy(&T(first, first + j), form + (size_t)j * ld, PetscMin(n, j + 2)));
  }
  PetscCall(DSRestoreArray(ds, DS_MAT_Q, &vectors));
  PetscCall(DSRestoreArray(ds, DS_MAT_A, &form));
  SchurReadValues(&ritz->form, first, space->size);
  PetscFunctionReturn(PETSC_SUCCESS);
}

void EstimateResiduals(Ritz *ritz)
{
  const Space *space = ritz->space;
  const PetscReal gain =
      space->problem->harmonic ? SlepcAbs(1.0, Norm(ritz->translation, space->size, 1)) : 1.0;

  for (PetscInt j = space->locked; j < space->size; j++) {
    for (PetscInt i = 0; i < space->locked; i++) T(i, j) = ResidualCoefficient(ritz, i, j);
    for (PetscInt i = space->size; i < space->count; i++) ritz->column[i] = ResidualCoefficient(ritz, i, j);
    ritz->residual[j] = gain * Norm(ritz->column + space->size, space->count - space->size, 1);
  }
}

static PetscErrorCode MakeSortKeys(Ritz *ritz)
{
  const Space *space = ritz->space;
  EPS eps = space->problem->eps;

  PetscFunctionBegin;
  for (PetscInt j = space->locked; j < space->size; j++) PetscCall(MakeSortKey(ritz, j));
  if (!eps->arbitrary) PetscFunctionReturn(PETSC_SUCCESS);
  EstimateResiduals(ritz);
  for (PetscInt j = space->locked; j < space->size; j += PairWidth(ritz, j)) {
    SortKey *key = &ritz->keys[j];
    const Vec *x = space->basis->work;

    PetscCall(FormEigenvector(ritz, j, PETSC_FALSE));
    PetscCall(eps->arbitrary(key->re, key->im, x[0], x[1], &key->re, &key->im, eps->arbitraryctx));
    ritz->keys[j + PairWidth(ritz, j) - 1] = *key;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With -ds_parallel synchronized the ranks do not trust their arithmetic to agree, and all take the first's.
 */
static PetscErrorCode ShareResult(Ritz *ritz)
{
  const Space *space = ritz->space;
  const size_t first = space->locked, count = space->size - first, matrix = count * space->basis->columns;
  const struct {
    void *start;
    size_t bytes;
  } parts[] = {{&T(0, first), matrix * sizeof(PetscScalar)},
               {&Q(0, first), matrix * sizeof(PetscScalar)},
               {ritz->form.re + first, count * sizeof(PetscScalar)},
               {ritz->form.im + first, count * sizeof(PetscScalar)},
               {ritz->keys + first, count * sizeof(SortKey)}};
  DSParallelType mode;

  PetscFunctionBegin;
  PetscCall(DSGetParallel(ritz->ds, &mode));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(parts) && mode == DS_PARALLEL_SYNCHRONIZED; i++)
    PetscCallMPI(
        MPI_Bcast(parts[i].start, (int)parts[i].bytes, MPI_BYTE, 0, PetscObjectComm((PetscObject)ritz->ds)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FindRitzPairs(Ritz *ritz)
{
  const Space *space = ritz->space;

  PetscFunctionBegin;
  ritz->leading = space->locked;
  ritz->projected = space->size;
  PetscCall(SolveProjection(ritz));
  PetscCall(MakeSortKeys(ritz));
  PetscCall(SortRitzValues(ritz, space->locked, space->size));
  PetscCall(ShareResult(ritz));
  EstimateResiduals(ritz);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A 2 x 2 block of T keeps its standard form, and its error counts as residual. */
void RitzRecordProduct(Ritz *ritz, PetscInt j, const PetscScalar h[], PetscInt rows, PetscReal outside)
{
  const PetscInt pair = SplitsPair(ritz, j) ? j - 1 : j;
  const PetscBool paired = (PetscBool)(PairWidth(ritz, j) == 2);

  for (PetscInt i = 0; i < rows; i++) {
    if (i < pair || (i == j && !paired)) T(i, j) = h[i];
    else if (paired && i <= pair + 1) outside = SlepcAbs(outside, PetscAbsScalar(h[i] - T(i, j)));
    else outside = SlepcAbs(outside, PetscAbsScalar(h[i]));
  }
  if (!paired) ritz->form.re[j] = h[j];
  ritz->residual[j] = outside;
}
