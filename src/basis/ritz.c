/* This file extracts Ritz pairs from the Arnoldi relation Op V = V H + N C, where N is the next block and C
   is the rows of H below the projected space. With the Schur form H Q = Q T, the residual of Schur vector j
   has the norm |C Q(:, j)|.

   Harmonic extraction needs a block size of 1, so that N C = beta v e^T for the last unit vector e. The
   harmonic Ritz values for the target tau are the eigenvalues of the matrix in the first brackets of

     Op V = V (H + g beta e^T) + (v - V g) beta e^T,    where (H - tau I)^H g = beta e.

   Each residual is then longer by the factor |v - V g| = (1 + |g|^2)^(1/2). */
#include "basis/ritz.h"
#include "linalg/dense.h"
#include "basis/eigenvector.h"

PetscErrorCode RitzResize(Ritz *ritz, PetscInt columns)
{
  PetscFunctionBegin;
  PetscCall(RESIZE(ritz->residual, ritz->eigenvector.rows, columns));
  PetscCall(RESIZE(ritz->rounding, 0, columns));
  PetscCall(RESIZE(ritz->translation, 0, columns));
  PetscCall(RESIZE(ritz->column, 0, columns));
  PetscCall(RESIZE(ritz->eigenvector.values, 0, 2 * columns));
  PetscCall(RESIZE(ritz->correction.values, 0, (size_t)ritz->space->block * columns));
  ritz->correction.rows = ritz->correction.stride = ritz->space->block;
  ritz->eigenvector.rows = ritz->eigenvector.stride = columns;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Computes g, and adds g beta e^T to the matrix in the DS. g goes to ritz->translation, and tau is the target
   less the shift. An invariant space needs no translation. */
static PetscErrorCode TranslateToHarmonic(Ritz *ritz)
{
  const Space *space = ritz->space;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(ritz->translation, space->basis->columns));
  if (space->exhausted || H(space->size, space->size - 1) == 0.0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DSTranslateHarmonic(ritz->form.ds, space->problem->eps->target - space->problem->shift,
                                PetscRealPart(H(space->size, space->size - 1)), /*recover=*/PETSC_FALSE,
                                ritz->translation + space->locked, NULL));
  PetscCall(Synchronize(ritz->form.ds, ritz->translation, space->size * sizeof(PetscScalar)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Computes the Schur form of the unlocked block of H. Of a Hermitian block only the lower triangle is read,
   which is where the Arnoldi relation is exact. */
static PetscErrorCode SolveProjection(Ritz *ritz)
{
  const Space *space = ritz->space;
  PetscScalar nan_or_zero = 0.0; /* 0 times an entry is NaN if the entry is NaN or Inf */

  PetscFunctionBegin;
  for (PetscInt j = space->locked; j < space->size; j++)
    for (PetscInt i = space->locked; i < space->size; i++) nan_or_zero += 0 * H(i, j);
  PetscCall(CheckInnerProduct(space, nan_or_zero));
  PetscCall(SchurLoad(&ritz->form, space->relation, space->locked, space->size));
  if (space->problem->harmonic) PetscCall(TranslateToHarmonic(ritz));
  PetscCall(SchurSolve(&ritz->form, space->locked, space->size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void EstimateResiduals(Ritz *ritz)
{
  const Space *space = ritz->space;
  const PetscReal harmonic_factor =
      space->problem->harmonic ? SlepcAbs(1.0, Norm(ritz->translation, space->size, /*stride=*/1)) : 1.0;

  for (PetscInt j = space->locked; j < space->size; j++) {
    for (PetscInt i = 0; i < space->locked; i++) T(i, j) = ResidualCoefficient(ritz, i, j);
    for (PetscInt i = space->size; i < space->count; i++) ritz->column[i] = ResidualCoefficient(ritz, i, j);
    ritz->residual[j] =
        harmonic_factor * Norm(ritz->column + space->size, space->count - space->size, /*stride=*/1);
  }
}

PetscErrorCode MakeSortKey(Ritz *ritz, PetscInt j)
{
  const Problem *problem = ritz->space->problem;
  SortKey *key = &ritz->form.keys[j];
  PetscInt inside = 1;

  PetscFunctionBegin;
  key->re = ritz->form.re[j];
  key->im = ritz->form.im[j];
  if (ritz->merit) key->re = ritz->merit(ritz->merit_context, key->re, key->im);
  else PetscCall(BackTransform(problem, &key->re, &key->im));
  if (problem->has_region) PetscCall(RGCheckInside(problem->eps->rg, 1, &key->re, &key->im, &inside));
  key->outside_region = (PetscBool)(inside < 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FindWorst(const Ritz *ritz, PetscInt last, PetscInt *worst)
{
  PetscFunctionBegin;
  *worst = 0;
  for (PetscInt j = 0; j < last; j += PairWidth(ritz, j)) {
    PetscBool precedes;

    PetscCall(SchurPrecedes(&ritz->form, *worst, j, &precedes));
    if (precedes) *worst = j;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets the keys of all unlocked columns. If the user has set an arbitrary selection, its function gets each
   Ritz value with its Ritz vector, and its result is the key. */
static PetscErrorCode MakeSortKeys(Ritz *ritz)
{
  const Space *space = ritz->space;
  EPS eps = space->problem->eps;

  PetscFunctionBegin;
  for (PetscInt j = space->locked; j < space->size; j++) PetscCall(MakeSortKey(ritz, j));
  if (!eps->arbitrary) PetscFunctionReturn(PETSC_SUCCESS);
  EstimateResiduals(ritz);
  for (PetscInt j = space->locked; j < space->size; j += PairWidth(ritz, j)) {
    SortKey *key = &ritz->form.keys[j];
    const Vec *x = space->basis->work;

    PetscCall(FormEigenvector(ritz, j, /*compressed=*/PETSC_FALSE));
    PetscCall(eps->arbitrary(key->re, key->im, x[0], x[1], &key->re, &key->im, eps->arbitraryctx));
    ritz->form.keys[j + PairWidth(ritz, j) - 1] = *key;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FindRitzPairs(Ritz *ritz)
{
  const Space *space = ritz->space;
  PetscInt sorted = space->locked;

  PetscFunctionBegin;
  ritz->locked_at_projection = space->locked;
  ritz->projected = space->size;
  PetscCall(SolveProjection(ritz));
  PetscCall(MakeSortKeys(ritz));
  PetscCall(SchurSort(&ritz->form, space->locked, space->size, space->size, &sorted));
  EstimateResiduals(ritz);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A 2 x 2 block must keep LAPACK's standard form, so its difference from h counts as residual. */
void RitzRecordProduct(Ritz *ritz, PetscInt j, const PetscScalar h[], PetscInt rows, PetscReal outside)
{
  const PetscInt block_start = SplitsPair(ritz, j) ? j - 1 : j;
  const PetscBool paired = (PetscBool)(PairWidth(ritz, j) == 2);

  for (PetscInt i = 0; i < rows; i++) {
    if (i < block_start || (i == j && !paired)) T(i, j) = h[i];
    else if (paired && i <= block_start + 1) outside = SlepcAbs(outside, PetscAbsScalar(h[i] - T(i, j)));
    else outside = SlepcAbs(outside, PetscAbsScalar(h[i]));
  }
  if (!paired) ritz->form.re[j] = h[j];
  ritz->residual[j] = outside;
}
