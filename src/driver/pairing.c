/* Gives each right eigenvector x its left one, from the solutions y of the transposed problem. Between
   different values y^T B x = 0 by itself. Among copies, Gauss-Jordan elimination makes it so. */
#include "driver/driver.h"
#include "linalg/dense.h"
#include "subspace/eigenvector.h"
#include <slepcvec.h>

/* Values within the first share of their size are copies, and agree. Beyond the second they are different
 * ones. */
#define SAME_VALUE 1e-6
#define OTHER_VALUE 1e-3

/* A larger multiplier means that the two solves found different copies of a value, or that it is defective.
 */
#define LARGEST_MULTIPLIER 1e3

/* A complex vector, in either kind of scalars. With complex ones, the second part stays zero. */
typedef struct {
  Vec parts[2];
  PetscComplex value;
  PetscReal error;
  PetscBool taken;
} Mode;

typedef struct {
  EPS eps, child;
  Mode *left, Bx, work; /* the child's, and scratch */
  PetscInt *partner;    /* of each right pair */
  PetscBool crossed;    /* a copy could not be eliminated */
} Table;

static void Part(PetscComplex z, PetscScalar *re, PetscScalar *im)
{
  *re = (PetscScalar)z;
  *im = PetscDefined(USE_COMPLEX) ? 0.0 : PetscImaginaryPartComplex(z);
}

/* y^T x, with no conjugate */
static PetscErrorCode Bilinear(const Mode *y, const Mode *x, PetscComplex *product)
{
  PetscScalar of_re[2], of_im[2];

  PetscFunctionBegin;
  PetscCall(VecMTDot(y->parts[0], 2, x->parts, of_re));
  PetscCall(VecMTDot(y->parts[1], 2, x->parts, of_im));
  *product = JoinParts(of_re[0] - of_im[1], of_re[1] + of_im[0]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddMultiple(Mode *y, PetscComplex weight, Mode *x)
{
  PetscScalar re, im;

  PetscFunctionBegin;
  Part(weight, &re, &im);
  PetscCall(VecMAXPY(y->parts[0], 2, (PetscScalar[]){re, -im}, x->parts));
  PetscCall(VecMAXPY(y->parts[1], 2, (PetscScalar[]){im, re}, x->parts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Multiply(Mat M, const Vec x[2], Mode *y)
{
  PetscFunctionBegin;
  for (int part = 0; part < 2; part++)
    PetscCall(M ? MatMult(M, x[part], y->parts[part]) : VecCopy(x[part], y->parts[part]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Length(const Mode *y, PetscReal *length)
{
  PetscReal norms[2];

  PetscFunctionBegin;
  for (int part = 0; part < 2; part++) PetscCall(VecNorm(y->parts[part], NORM_2, &norms[part]));
  *length = SlepcAbs(norms[0], norms[1]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets Bx and its value for column j, as the user will get them: of a conjugate pair, the upper value first.
 */
static PetscErrorCode FormRight(Table *table, PetscInt j)
{
  Solver *s = &PluginOf(table->eps)->solver;
  const PetscInt first = SplitsPair(&s->ritz, j) ? j - 1 : j;
  PetscScalar re = s->ritz.form.re[first], im = s->ritz.form.im[first];

  PetscFunctionBegin;
  PetscCall(BackTransform(s->problem, &re, &im));
  PetscCall(EnsureWorkVectors(&s->basis, 2));
  PetscCall(VecZeroEntries(s->basis.work[1]));
  PetscCall(FormEigenvector(&s->ritz, first, PETSC_TRUE));
  if ((PetscRealPart(im) < 0.0) == (j == first) && im != 0.0) PetscCall(VecScale(s->basis.work[1], -1.0));
  im = j == first ? PetscAbsScalar(im) : -PetscAbsScalar(im);
  table->Bx.value = JoinParts(re + s->transform.shift - s->problem->shift, im);
  PetscCall(Multiply(s->problem->B, s->basis.work, &table->Bx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What differences of value are measured against. A zero has no size of its own. */
static PetscReal SizeOf(const Table *table, PetscInt j)
{
  const Solver *s = &PluginOf(table->eps)->solver;

  if (s->accuracy.records[j].zero)
    return (s->problem->inverted ? s->transform.typical : s->space.norm) * SAME_VALUE;
  return PetscAbsComplex(table->Bx.value);
}

/* Of the free vectors with the nearest values, takes the one that overlaps most, and eliminates it from its
 * copies. */
static PetscErrorCode FindPartner(Table *table, PetscInt j)
{
  const PetscInt count = table->child->nconv;
  PetscReal nearest = PETSC_MAX_REAL;
  PetscComplex pivot = 0.0, overlap;
  Mode *left = table->left;
  PetscInt best = NO_COLUMN;

  PetscFunctionBegin;
  PetscCall(FormRight(table, j));
  const PetscReal size = SizeOf(table, j);

  for (PetscInt i = 0; i < count; i++)
    if (!left[i].taken) nearest = PetscMin(nearest, PetscAbsComplex(left[i].value - table->Bx.value));
  for (PetscInt i = 0; i < count && nearest <= OTHER_VALUE * size; i++) {
    if (left[i].taken || PetscAbsComplex(left[i].value - table->Bx.value) > nearest + SAME_VALUE * size)
      continue;
    PetscCall(Bilinear(&left[i], &table->Bx, &overlap));
    if (best == NO_COLUMN || PetscAbsComplex(overlap) > PetscAbsComplex(pivot)) best = i, pivot = overlap;
  }
  if ((table->partner[j] = best) == NO_COLUMN) PetscFunctionReturn(PETSC_SUCCESS);
  left[best].taken = PETSC_TRUE;
  for (PetscInt i = 0; i < count; i++) {
    if (i == best || PetscAbsComplex(left[i].value - left[best].value) > SAME_VALUE * size) continue;
    PetscCall(Bilinear(&left[i], &table->Bx, &overlap));
    if (PetscAbsComplex(overlap) < LARGEST_MULTIPLIER * PetscAbsComplex(pivot))
      PetscCall(AddMultiple(&left[i], -overlap / pivot, &left[best]));
    else table->crossed = PETSC_TRUE;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Turns y so that y^T B x is positive, which makes it real if x is, and gives it length 1. */
static PetscErrorCode Normalize(Table *table, Mode *y, PetscBool real)
{
  PetscComplex overlap;

  PetscFunctionBegin;
  PetscCall(Bilinear(y, &table->Bx, &overlap));
  PetscCall(Multiply(NULL, y->parts, &table->work));
  if (overlap != 0.0) PetscCall(AddMultiple(y, PetscAbsComplex(overlap) / overlap - 1, &table->work));
  if (real) PetscCall(VecZeroEntries(y->parts[1]));
  PetscCall(VecNormalizeComplex(y->parts[0], y->parts[1], (PetscBool)!real, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The left residual for the right pair's value, under the user's test. It overwrites Bx. */
static PetscErrorCode MeasureLeft(Table *table, Mode *y, PetscReal *error)
{
  const Problem *transposed = &PluginOf(table->child)->problem;
  EPS eps = table->eps;
  PetscReal residual, weight = 1.0;
  PetscScalar re, im;

  PetscFunctionBegin;
  PetscCall(Multiply(transposed->A, y->parts, &table->work));
  PetscCall(Multiply(transposed->B, y->parts, &table->Bx));
  PetscCall(AddMultiple(&table->work, -table->Bx.value, &table->Bx));
  PetscCall(Length(&table->work, &residual));
  if (!eps->trueres && eps->conv != EPS_CONV_NORM) PetscCall(Length(&table->Bx, &weight));
  Part(table->Bx.value, &re, &im);
  PetscCall(ApplyTest(eps, re, im, residual / weight, error));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The child has audited its own pair, so what is left to judge is how far the two values are apart. */
static PetscErrorCode StoreLeft(Table *table, PetscInt j, Pairing *pairing)
{
  EPS eps = table->eps;
  Solver *s = &PluginOf(eps)->solver;
  const PetscInt width = PairWidth(&s->ritz, j);
  Mode *y = &table->left[table->partner[j]];
  PetscReal error = y->error;

  PetscFunctionBegin;
  PetscCall(FormRight(table, j));
  PetscCall(Normalize(table, y, (PetscBool)(width == 1)));
  if (!s->accuracy.records[j].zero || eps->trueres) PetscCall(MeasureLeft(table, y, &error));
  if (error > 2 * PetscMax(y->error, eps->errest[j]) ||
      PetscMax(y->error, eps->errest[j]) < table->child->tol)
    pairing->excess = PetscMax(pairing->excess, error / eps->tol);
  SetError(&s->accuracy, j, PetscMax(eps->errest[j], error));
  if (j == pairing->matched &&
      (error < eps->tol ||
       (!eps->trueres && PetscAbsComplex(y->value - table->Bx.value) <= SAME_VALUE * SizeOf(table, j))))
    pairing->matched += width;
  PetscCall(VecConjugate(y->parts[0]));
  PetscCall(VecScale(y->parts[1], -1.0));
  for (PetscInt part = 0; part < width; part++) PetscCall(BVInsertVec(eps->W, j + part, y->parts[part]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PairLeftVectors(EPS eps, EPS child, Pairing *pairing)
{
  const Ritz *ritz = &PluginOf(eps)->solver.ritz;
  const PetscInt locked = ritz->space->locked, count = child->nconv;
  Table table = {.eps = eps, .child = child};
  Vec model, *vectors;

  PetscFunctionBegin;
  *pairing = (Pairing){0};
  PetscCall(BVResize(eps->W, locked, PETSC_FALSE));
  PetscCall(BVCreateVec(eps->V, &model));
  PetscCall(VecDuplicateVecs(model, 2 * count + 4, &vectors));
  PetscCall(PetscCalloc2(count, &table.left, locked, &table.partner));
  table.Bx = (Mode){.parts = {vectors[0], vectors[1]}},
  table.work = (Mode){.parts = {vectors[2], vectors[3]}};
  for (PetscInt i = 0; i < count; i++) {
    Mode *y = &table.left[i];
    PetscScalar re, im;

    *y = (Mode){.parts = {vectors[2 * i + 4], vectors[2 * i + 5]}};
    PetscCall(EPSGetEigenpair(child, i, &re, &im, y->parts[0], y->parts[1]));
    PetscCall(EPSGetErrorEstimate(child, i, &y->error));
    y->value = JoinParts(re, im);
  }
  for (PetscInt j = 0; j < locked; j++) PetscCall(FindPartner(&table, j));
  for (PetscInt j = 0; j < locked; j += PairWidth(ritz, j)) {
    if (table.partner[j] == NO_COLUMN) pairing->lacking = PETSC_TRUE;
    else PetscCall(StoreLeft(&table, j, pairing));
  }
  if (table.crossed && pairing->excess < 1) pairing->lacking = PETSC_TRUE;
  PetscCall(PetscFree2(table.left, table.partner));
  PetscCall(VecDestroyVecs(2 * count + 4, &vectors));
  PetscCall(VecDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}
