#include "method/davidson/search_space.h"
#include "linalg/dense.h"
#include "linalg/kernels.h"
#include "operator/rough.h"

/* Shares of a column's squared length. What is left below the first is not known from the dots, and waits for
   the next pass. From the second on, a pass leaves it orthogonal. */
#define UNKNOWN_REMAINDER (1e6 * PETSC_MACHINE_EPSILON)
#define CLEAN_REMAINDER 1e-3
/* What is left of a column below this share of its length is rounding. */
#define DEPENDENT (200 * PETSC_MACHINE_EPSILON)
enum { MOST_PASSES = 5 };

/* In a shorter row, turning the columns into lanes costs what the kernel saves. */
enum { ROW_FOR_LANES = 12 };

/* The audit multiplies by MatMult(), so a product that the program has replaced only costs this attempt.
   Under STPRECOND there may be no other. */
static PetscErrorCode OpenMatrix(SearchSpace *space, int i, Mat M)
{
  PetscBool suits = PETSC_FALSE, knows = PETSC_FALSE;
  MatInfo info = {0};

  PetscFunctionBegin;
  if (M && space->problem->inverted) PetscCall(SuitsLanes(M, &suits));
  if (M && space->problem->stored) PetscCall(MatHasOperation(M, MATOP_GETINFO, &knows));
  if (knows) PetscCall(MatGetInfo(M, MAT_GLOBAL_SUM, &info));
  const PetscReal row = (PetscReal)info.nz_used / (PetscReal)space->problem->eps->n;

  space->row += row;
  if (!suits || row < ROW_FOR_LANES || !space->host->basis->on_host) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SparseOpen(&space->sparse[i], M, 1.0, 0.0));
  if (!space->lines.values) PetscCall(ReservePanel(space->V.rows, MULTIPLY_COLUMNS, &space->lines));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SearchSpaceBegin(SearchSpace *space, Space *host, PetscScalar centre, PetscInt capacity,
                                PetscInt spare)
{
  const PetscInt rows = host->problem->eps->nloc, images = ImageOfP(capacity) + spare;

  PetscFunctionBegin;
  *space = (SearchSpace){host->problem, host, centre, .capacity = capacity};
  space->projects = (PetscBool)(host->problem->hermitian || !WantsCentre(host->problem));
  PetscCall(ReservePanel(rows, capacity + spare, &space->V));
  PetscCall(ReservePanel(rows, images, &space->W));
  PetscCall(PetscArrayzero(space->W.values, rows));
  PetscCall(NewPanel(capacity, images, &space->projection));
  PetscCall(NewPanel(images, images, &space->gram));
  PetscCall(NewPanel(images, images, &space->dots));
  PetscCall(NewPanel(images, images, &space->mix));
  PetscCall(
      PetscMalloc2((size_t)PetscMax(KERNEL_ROWS, images) * images, &space->buffer, images, &space->indices));
  for (PetscInt i = 0; i < images; i++) space->indices[i] = i;
  PetscCall(OpenMatrix(space, 0, host->problem->A));
  PetscCall(OpenMatrix(space, 1, host->problem->B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SearchSpaceFree(SearchSpace *space)
{
  Panel *panels[] = {&space->V,     &space->W,    &space->projection, &space->gram,
                     &space->lines, &space->dots, &space->mix};

  PetscFunctionBegin;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(panels); i++) PetscCall(PetscFree(panels[i]->values));
  PetscCall(PetscFree2(space->buffer, space->indices));
  for (int i = 0; i < 2; i++) PetscCall(SparseClose(&space->sparse[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DotColumns(SearchSpace *space, Panel X, PetscInt rows, Panel Y, PetscInt columns, Panel dots)
{
  const Panel sums = {space->buffer, rows, rows};

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(KStepEx_Dots, 0, 0, 0, 0));
  KernelDots(X, (Selection){space->indices, rows}, Y, columns, sums);
  PetscCall(SumOverRanks(space->host->basis, sums.values, rows * columns));
  CopyPanel(rows, columns, sums, dots);
  space->work += DENSE_PRICE * (PetscReal)(rows * columns);
  PetscCall(PetscLogFlops(2.0 * X.rows * rows * columns));
  PetscCall(PetscLogEventEnd(KStepEx_Dots, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static Panel CombineColumns(SearchSpace *space, Panel X, PetscInt inputs, Panel C, PetscInt output,
                            PetscInt outputs)
{
  if (outputs) KernelCombine(X, (Selection){space->indices, inputs}, C, output, outputs, space->buffer);
  space->work += DENSE_PRICE * (PetscReal)(inputs * outputs);
  return ColumnsFrom(X, output);
}

Panel CombineVectors(SearchSpace *space, Panel C, PetscInt count)
{
  return CombineColumns(space, space->V, space->size, C, space->size, count);
}

Panel CombineImages(SearchSpace *space, Panel C, PetscInt count)
{
  return CombineColumns(space, space->W, Images(space), C, Images(space), count);
}

void Interleave(const SearchSpace *space, Panel Yp, Panel Yb, PetscInt count, Panel C)
{
  for (PetscInt j = 0; j < count; j++) {
    AT(C, 0, j) = 0.0;
    for (PetscInt i = 0; i < space->size; i++)
      AT(C, ImageOfP(i), j) = AT(Yp, i, j), AT(C, ImageOfB(i), j) = -AT(Yb, i, j);
  }
}

/* One pass of Cholesky QR on the block after the space, given its dots, which leaves the new columns in
   `mix`. lengths[t] is what a unit of column t was worth when it came, or 0 before the first pass. Returns
   the number of columns that stay. */
static PetscInt PlanPass(SearchSpace *space, PetscInt count, PetscReal lengths[], PetscBool *clean)
{
  const PetscInt size = space->size;
  const Panel dots = space->dots, mix = space->mix, known = ColumnsFrom(dots, count);
  PetscInt kept = 0;

  *clean = PETSC_TRUE;
  for (PetscInt t = 0; t < count; t++) {
    const PetscReal square = PetscRealPart(AT(dots, size + t, t)),
                    length = lengths[t] > 0.0 ? lengths[t] : 1 / PetscSqrtReal(square);
    PetscReal remainder = square - PetscSqr(Norm(ColumnOf(dots, t), size, 1));

    if (!(length * PetscSqrtReal(square) > DEPENDENT) || square == 0.0) continue;
    for (PetscInt i = 0; i < size + count; i++)
      AT(mix, i, kept) = i < size ? -AT(dots, i, t) : (PetscScalar)(i == size + t);
    for (PetscInt q = 0; q < kept; q++) {
      PetscScalar overlap = 0.0;

      if (AT(known, q, 0) == 0.0) continue;
      for (PetscInt i = 0; i < size + t; i++) overlap += PetscConj(AT(mix, i, q)) * AT(dots, i, t);
      for (PetscInt i = 0; i < size + t; i++) AT(mix, i, kept) -= overlap * AT(mix, i, q);
      remainder -= PetscSqr(PetscAbsScalar(overlap));
    }
    const PetscBool is_known = (PetscBool)(remainder > UNKNOWN_REMAINDER * square);
    const PetscReal norm = PetscSqrtReal(is_known ? remainder : square);

    for (PetscInt i = 0; i <= size + t; i++) AT(mix, i, kept) /= norm;
    if (!(remainder > CLEAN_REMAINDER * square)) *clean = PETSC_FALSE;
    AT(known, kept, 0) = (PetscScalar)is_known;
    lengths[kept++] = length * norm;
  }
  return kept;
}

static PetscErrorCode Orthonormalize(SearchSpace *space, PetscInt *count, PetscBool *finite)
{
  const PetscInt size = space->size;
  PetscBool clean = PETSC_FALSE;
  PetscReal *lengths;

  PetscFunctionBegin;
  *finite = PETSC_TRUE;
  PetscCall(PetscCalloc1(*count, &lengths));
  for (int pass = 0; pass < MOST_PASSES && !clean && *finite && *count; pass++) {
    const PetscInt given = *count;

    PetscCall(DotColumns(space, space->V, size + given, ColumnsFrom(space->V, size), given, space->dots));
    for (PetscInt t = 0; t < given; t++)
      if (PetscIsInfOrNanScalar(AT(space->dots, size + t, t))) *finite = PETSC_FALSE;
    *count = *finite ? PlanPass(space, given, lengths, &clean) : 0;
    CombineColumns(space, space->V, size + given, space->mix, size, *count);
  }
  if (!clean) *count = 0;
  PetscCall(PetscFree(lengths));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MultiplyColumns(SearchSpace *space, int i, Panel X, PetscInt count, Panel Y)
{
  Mat M = i ? space->problem->B : space->problem->A;
  Basis *basis = space->host->basis;

  PetscFunctionBegin;
  if (!M) CopyPanel(X.rows, count, X, Y);
  else if (space->sparse[i].blocks[0])
    PetscCall(SparseMultiply(&space->sparse[i], X, count, Y, space->lines));
  if (!M || space->sparse[i].blocks[0]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(EnsureWorkVectors(basis, 2));
  for (PetscInt j = 0; j < count; j++) {
    PetscCall(CopyFromColumn(ColumnOf(X, j), basis->work[0]));
    if (!space->problem->stored) PetscCall(VecZeroEntries(basis->work[1]));
    PetscCall(MatMult(M, basis->work[0], basis->work[1]));
    PetscCall(CopyToColumn(basis->work[1], ColumnOf(Y, j)));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FormImages(SearchSpace *space, PetscInt count)
{
  const Panel block = ColumnsFrom(space->V, space->size);
  Panel images[] = {ColumnsFrom(space->W, ImageOfP(space->size)),
                    ColumnsFrom(space->W, ImageOfB(space->size))};

  PetscFunctionBegin;
  for (int i = 0; i < 2; i++) {
    images[i].stride *= 2;
    PetscCall(MultiplyColumns(space, i, block, count, images[i]));
  }
  for (PetscInt j = 0; j < count && space->centre != 0.0; j++)
    KernelScaleAndAdd(block.rows, ColumnOf(images[0], j), 1.0, -space->centre, ColumnOf(images[1], j));
  space->work += SPARSE_PRICE * space->row * (PetscReal)count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The dots of the images from `first` to `last` with V and with all images. */
static PetscErrorCode ProjectImages(SearchSpace *space, PetscInt first, PetscInt last)
{
  const Panel images = ColumnsFrom(space->W, first);

  PetscFunctionBegin;
  if (space->projects)
    PetscCall(DotColumns(space, space->V, space->size, images, last - first,
                         ColumnsFrom(space->projection, first)));
  PetscCall(
      DotColumns(space, space->W, Images(space), images, last - first, ColumnsFrom(space->gram, first)));
  for (PetscInt j = first; j < last; j++)
    for (PetscInt i = 0; i < Images(space); i++) AT(space->gram, j, i) = PetscConj(AT(space->gram, i, j));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Extend(SearchSpace *space, PetscInt count, PetscBool *finite)
{
  const PetscInt old = space->size;
  const PetscBool hermitian = space->problem->hermitian;
  const Panel G = space->projection;

  PetscFunctionBegin;
  PetscCall(Orthonormalize(space, &count, finite));
  if (!count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FormImages(space, count));
  space->size += count;
  PetscCall(ProjectImages(space, ImageOfP(old), Images(space)));
  for (PetscInt i = ImageOfP(old); i < Images(space); i++)
    PetscCall(
        CheckFinite(PetscObjectComm((PetscObject)space->problem->eps), AT(space->gram, i, i), "A product"));
  if (!space->projects) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DotColumns(space, space->W, hermitian ? 1 : ImageOfP(old), ColumnsFrom(space->V, old), count,
                       space->dots));
  for (PetscInt j = old; j < space->size; j++) {

    for (PetscInt i = 0; i < ImageOfP(old); i++)
      AT(G, j, i) = PetscConj(hermitian && i ? AT(G, (i - 1) / 2, ImageOfP(j) + (i - 1) % 2)
                                             : AT(space->dots, i, j - old));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DrawWitness(SearchSpace *space, Stream stream)
{
  Basis *basis = space->host->basis;

  PetscFunctionBegin;
  PetscCall(EnsureWorkVectors(basis, 1));
  PetscCall(DrawVector(&stream, basis->work[0]));
  PetscCall(CopyToColumn(basis->work[0], space->W.values));
  PetscCall(ProjectImages(space, 0, 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Shrink(SearchSpace *space, Panel C, PetscInt count)
{
  const PetscInt size = space->size, before = Images(space), after = ImageOfP(count);
  const Panel both = space->mix; /* C for the images */

  PetscFunctionBegin;
  CombineColumns(space, space->V, size, C, 0, count);
  for (int i = 0; i < 2; i++) {
    const Panel images = {ColumnOf(space->W, 1 + i), space->W.rows, 2 * space->W.stride};

    CombineColumns(space, images, size, C, 0, count);
  }
  PetscCall(PetscArrayzero(both.values, (size_t)both.stride * after));
  AT(both, 0, 0) = 1.0;
  for (PetscInt j = 0; j < count; j++)
    for (PetscInt i = 0; i < size; i++)
      AT(both, ImageOfP(i), ImageOfP(j)) = AT(both, ImageOfB(i), ImageOfB(j)) = AT(C, i, j);
  MultiplyPanels(space->problem->eps->ds, "N", size, after, before, space->projection, both, space->dots);
  MultiplyPanels(space->problem->eps->ds, "C", count, after, size, C, space->dots, space->projection);
  MultiplyPanels(space->problem->eps->ds, "N", before, after, before, space->gram, both, space->dots);
  MultiplyPanels(space->problem->eps->ds, "C", after, after, before, both, space->dots, space->gram);
  space->size = count;
  PetscFunctionReturn(PETSC_SUCCESS);
}
