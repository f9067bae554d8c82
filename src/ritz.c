/* The projected problem: H Q = Q T with the wanted values first, and the residual of each Schur vector. */
#include "solver.h"

/* The Hermitian solver reads the lower triangle alone. That is where the Arnoldi relation is exact. */
static PetscErrorCode LoadProjection(Solver *s, PetscInt ld)
{
  const PetscInt first = s->locked, n = s->size - first;
  DS ds = s->eps->ds;
  PetscScalar *A;

  PetscFunctionBegin;
  PetscCall(DSSetDimensions(ds, n, 0, 0));
  PetscCall(DSGetArray(ds, DS_MAT_A, &A));
  for (PetscInt j = 0; j < n; j++) PetscCall(PetscArraycpy(A + (size_t)j * ld, &H(first, first + j), n));
  PetscCall(DSRestoreArray(ds, DS_MAT_A, &A));
  PetscCall(DSSetState(ds, DS_STATE_RAW));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Harmonic Ritz values are those of H + g beta e^T, where (H - target)^H g = beta e. */
static PetscErrorCode TranslateToHarmonic(Solver *s)
{
  PetscFunctionBegin;
  PetscCall(PetscArrayzero(s->translation, s->columns));
  if (s->exhausted || H(s->size, s->size - 1) == 0.0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DSTranslateHarmonic(s->eps->ds, s->eps->target - s->problem.shift,
                                PetscRealPart(H(s->size, s->size - 1)), PETSC_FALSE,
                                s->translation + s->locked, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveProjection(Solver *s)
{
  const PetscInt first = s->locked, n = s->size - first;
  EPS eps = s->eps;
  PetscScalar *form, *vectors;
  PetscInt ld;

  PetscFunctionBegin;
  PetscCall(DSGetLeadingDimension(eps->ds, &ld));
  PetscCall(LoadProjection(s, ld));
  if (s->problem.harmonic) PetscCall(TranslateToHarmonic(s));
  PetscCall(DSSolve(eps->ds, eps->eigr + first, eps->eigi + first));
  PetscCall(DSSynchronize(eps->ds, eps->eigr + first, eps->eigi + first));

  PetscCall(PetscArrayzero(&T(0, first), (size_t)n * s->columns));
  PetscCall(DSGetArray(eps->ds, DS_MAT_A, &form));
  PetscCall(DSGetArray(eps->ds, DS_MAT_Q, &vectors));
  for (PetscInt j = 0; j < n; j++) {
    PetscCall(PetscArraycpy(&Q(first, first + j), vectors + (size_t)j * ld, n));
    if (s->problem.hermitian) T(first + j, first + j) = eps->eigr[first + j];
    else PetscCall(PetscArraycpy(&T(first, first + j), form + (size_t)j * ld, PetscMin(n, j + 2)));
  }
  PetscCall(DSRestoreArray(eps->ds, DS_MAT_Q, &vectors));
  PetscCall(DSRestoreArray(eps->ds, DS_MAT_A, &form));
  ReadSchurValues(s, first, s->size);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Row `row` of H Q, in column j: how Op couples Schur vector j to a column outside the projected space. */
PetscScalar ResidualCoefficient(const Solver *s, PetscInt row, PetscInt j)
{
  PetscScalar sum = 0.0;

  for (PetscInt i = s->locked; i < s->size; i++) sum += H(row, i) * Q(i, j);
  return sum;
}

/* Completes T above the projected block, and reads the residuals off the Arnoldi relation. */
void EstimateResiduals(Solver *s)
{
  PetscReal gain = s->filter.degree ? s->filter.residual_gain : 1.0;

  if (s->problem.harmonic) gain = SlepcAbs(1.0, Norm(s->translation, s->size, 1));
  for (PetscInt j = s->locked; j < s->size; j++) {
    for (PetscInt i = 0; i < s->locked; i++) T(i, j) = ResidualCoefficient(s, i, j);
    for (PetscInt i = s->size; i < s->count; i++) s->column[i] = ResidualCoefficient(s, i, j);
    s->residual[j] = gain * Norm(s->column + s->size, s->count - s->size, 1);
  }
}

static PetscErrorCode MakeSortKeys(Solver *s)
{
  EPS eps = s->eps;

  PetscFunctionBegin;
  for (PetscInt j = s->locked; j < s->size; j++) PetscCall(MakeSortKey(s, j));
  if (!eps->arbitrary) PetscFunctionReturn(PETSC_SUCCESS);
  EstimateResiduals(s);
  for (PetscInt j = s->locked; j < s->size; j += PairWidth(s, j)) {
    SortKey *key = &s->keys[j];

    PetscCall(FormEigenvector(s, j, PETSC_FALSE));
    PetscCall(
        eps->arbitrary(key->re, key->im, s->work[0], s->work[1], &key->re, &key->im, eps->arbitraryctx));
    s->keys[j + PairWidth(s, j) - 1] = *key;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Rounding and inexact solves add to the error of the relation in every cycle. So does any lack of
   symmetry in an operator that was declared Hermitian. */
static void TrackNormAndDrift(Solver *s)
{
  PetscReal norm = 0.0, asymmetry = 0.0;

  for (PetscInt j = s->locked; j < s->size; j++) {
    norm = PetscMax(norm, Norm(&H(s->locked, j), s->count - s->locked, 1));
    for (PetscInt i = j; i < s->size && s->problem.hermitian; i++)
      asymmetry = PetscMax(asymmetry, PetscAbsScalar(H(i, j) - PetscConj(H(j, i))));
  }
  s->spectrum.norm = PetscMax(s->spectrum.norm, norm);
  s->drift = SlepcAbs(s->drift, 16 * (PETSC_MACHINE_EPSILON + s->inner_rtol) * norm + asymmetry);
}

static void TrackSpectrum(Solver *s)
{
  Spectrum *seen = &s->spectrum;

  for (PetscInt j = s->locked; j < s->size; j++) {
    const PetscReal re = PetscRealPart(s->eps->eigr[j]);
    const PetscReal im = ImaginaryModulus(s, j);
    const PetscReal margin = s->filter.degree ? 0.01 * PetscAbsReal(s->filter.radius) : s->residual[j];

    if (re < seen->lowest) seen->lowest = re, seen->floor = re - margin;
    if (re > seen->highest) seen->highest = re, seen->ceiling = re + margin;
    if (s->filter.degree) continue;
    seen->height = PetscMax(seen->height, im);
    if (j <= PetscMax(s->search.goal - 1, s->locked) &&
        im > 0.1 * s->residual[j] + s->eps->tol * Modulus(s, j))
      seen->last_complex = s->products;
  }
}

/* An invariant subspace is no proof of having the wanted values: the start vector may have lacked them. */
static void NoteEarlyBreakdown(Solver *s)
{
  const PetscInt last = s->count > s->size ? s->size : s->size - s->block;

  for (PetscInt j = s->locked; j < last && s->search.cold_noise > 0.0 && !s->exhausted; j++) {
    const PetscReal scale = j < s->locked + s->block ? s->spectrum.norm : Norm(&H(0, j), s->count, 1);

    if (Norm(&H(j + 1, j), s->count - j - 1, 1) <= s->search.cold_noise * scale)
      s->search.doubtful = PETSC_TRUE;
  }
  s->search.cold_noise = 0.0;
}

static PetscErrorCode FindRitzPairs(Solver *s)
{
  PetscFunctionBegin;
  s->leading = s->locked;
  s->projected = s->size;
  PetscCall(SolveProjection(s));
  if (s->filter.degree) {
    PetscCall(SortSchurForm(s, s->locked, s->size, PETSC_TRUE));
    MapFilteredValues(s);
    PetscCall(MakeSortKeys(s));
  } else {
    PetscCall(MakeSortKeys(s));
    PetscCall(SortSchurForm(s, s->locked, s->size, PETSC_FALSE));
  }
  EstimateResiduals(s);
  PetscCall(CountReadyPairs(s));
  PetscCall(FindRival(s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Project(Solver *s)
{
  PetscFunctionBegin;
  if (!s->filter.degree) TrackNormAndDrift(s);
  NoteEarlyBreakdown(s);
  PetscCall(FindRitzPairs(s));
  TrackSpectrum(s);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the steps so far already give every wanted pair, so that the rest of the cycle can be spared. */
PetscErrorCode CycleCanEndEarly(Solver *s, PetscBool *can_end)
{
  const Search *search = &s->search;

  PetscFunctionBegin;
  *can_end = PETSC_FALSE;
  if (!search->nearly_done || s->size < search->goal + 2 || s->count > CycleEnd(s))
    PetscFunctionReturn(PETSC_SUCCESS);
  s->exhausted = (PetscBool)(s->size == s->count);
  if (!s->exhausted) PetscCall(FindRitzPairs(s));
  *can_end = (PetscBool)(s->locked + search->ready >= search->goal && search->rival_lost);
  PetscFunctionReturn(PETSC_SUCCESS);
}
