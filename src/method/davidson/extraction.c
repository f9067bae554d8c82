#include "method/davidson/extraction.h"
#include "linalg/dense.h"
#include "operator/rough.h"
#include <petscblaslapack.h>

/* The rounding of H scales with its largest value. Where that is this many times a wanted one, the pole moves
   until the ratio is the second. Off a singular S it steps by the third, as a share of a typical value. */
#define HOPELESS_RATIO 1e4
#define SAFE_RATIO 20.0
#define BLIND_STEP 1e-7
enum { MOST_MOVES = 6 };

/* A value that is this near to the last wanted one, as a share of their reach, costs the witness more than it
   costs to converge. */
#define NEAR_TIE 1e-4

PetscErrorCode ExtractionBegin(Extraction *e, SearchSpace *space, DS model)
{
  const PetscInt capacity = space->capacity;
  DSParallelType mode;

  PetscFunctionBegin;
  *e = (Extraction){space, .harmonic = (PetscBool)!space->projects,
                    .form.diagonal = space->problem->hermitian};
  PetscCall(SchurCreate(&e->form, model, space->problem->hermitian, capacity));
  PetscCall(PetscCalloc1(capacity, &e->solved));
  PetscCall(NewPanel(capacity, capacity, &e->X));
  PetscCall(NewPanel(capacity, capacity, &e->Lambda));
  PetscCall(NewPanel(capacity, capacity, &e->inverse));
  for (int i = 0; i < 2; i++) PetscCall(NewPanel(capacity, capacity + 1, &e->work[i]));
  PetscCall(DSGetParallel(model, &mode));
  for (int hermitian = 0; hermitian <= (int)space->problem->hermitian; hermitian++) {
    PetscCall(DSCreate(PetscObjectComm((PetscObject)model), &e->ds[hermitian]));
    PetscCall(DSSetType(e->ds[hermitian], hermitian ? DSHEP : DSNHEP));
    PetscCall(DSSetParallel(e->ds[hermitian], mode));
    PetscCall(DSAllocate(e->ds[hermitian], capacity));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExtractionFree(Extraction *e)
{
  Panel *panels[] = {&e->X, &e->Lambda, &e->inverse, &e->work[0], &e->work[1]};

  PetscFunctionBegin;
  PetscCall(SchurDestroy(&e->form));
  PetscCall(PetscFree(e->solved));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(panels); i++) PetscCall(PetscFree(panels[i]->values));
  for (int i = 0; i < 2; i++) PetscCall(DSDestroy(&e->ds[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal ModulusOf(const Extraction *e, PetscInt j)
{
  return SlepcAbsEigenvalue(e->form.re[j], e->form.im[j]);
}

PetscComplex PoleOf(const Extraction *e, PetscInt j)
{
  const PetscBool finite = (PetscBool)(ModulusOf(e, j) > 1 / PetscSqrtReal(PETSC_MAX_REAL));

  return e->pole + (finite ? 1 / JoinParts(e->form.re[j], e->form.im[j]) : PetscSqrtReal(PETSC_MAX_REAL));
}

PetscComplex OffsetOf(const Extraction *e, PetscInt j)
{
  return e->space->problem->hermitian ? PetscRealPart(AT(e->Lambda, j, j)) : PoleOf(e, j);
}

static PetscErrorCode IsBetter(const Extraction *e, PetscInt a, PetscInt b, PetscBool *better)
{
  const PetscComplex x = e->space->centre + PoleOf(e, a), y = e->space->centre + PoleOf(e, b);
  PetscInt order;

  PetscFunctionBegin;
  PetscCall(SlepcSCCompare(e->space->problem->eps->sc, ScalarPart(x), SecondPart(x), ScalarPart(y),
                           SecondPart(y), &order));
  *better = (PetscBool)(order < 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SortValues(Extraction *e, PetscInt count)
{
  const PetscInt size = e->space->size;

  PetscFunctionBegin;
  for (; e->sorted < PetscMin(count, size); e->sorted += SchurWidth(&e->form, e->sorted)) {
    PetscInt best = e->sorted;
    PetscBool better = PETSC_FALSE;

    for (PetscInt i = best + SchurWidth(&e->form, best); i < size; i += SchurWidth(&e->form, i)) {
      PetscCall(IsBetter(e, i, best, &better));
      if (better) best = i;
    }
    PetscCall(SchurMove(&e->form, 0, size, best, e->sorted));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Test vector i times column j of W. */
static PetscScalar Tested(const Extraction *e, PetscInt i, PetscInt j)
{
  const SearchSpace *space = e->space;

  if (!e->harmonic) return AT(space->projection, i, j);
  return AT(space->gram, ImageOfP(i), j) - PetscConj(e->pole) * AT(space->gram, ImageOfB(i), j);
}

/* For a Hermitian problem M = L L^H, and L^H S^-1 L has the values of H and is Hermitian. Its vectors Q give
   Y = S^-1 L Q. */
static PetscErrorCode SolveProjection(Extraction *e, PetscBool *regular)
{
  const SearchSpace *space = e->space;
  const PetscInt size = space->size;
  const Panel S = e->work[0], quotient = e->work[1], L = e->X;
  Panel small = {NULL, size, space->capacity};
  DS ds = e->ds[e->form.diagonal];

  PetscFunctionBegin;
  for (PetscInt j = 0; j < size; j++) {
    for (PetscInt i = 0; i < size; i++) {
      AT(L, i, j) = Tested(e, i, ImageOfB(j));
      AT(S, i, j) = Tested(e, i, ImageOfP(j)) - e->pole * AT(L, i, j);
    }
    AT(quotient, j, size) = Tested(e, j, 0);
  }
  if (e->form.diagonal) FactorSemidefinite(L, size);
  CopyPanel(size, size, L, quotient);

  PetscCall(SolvePanels(NULL, S, size, quotient, size + 1, regular));
  if (!*regular) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscArraycpy(e->solved, ColumnOf(quotient, size), size));

  PetscCall(DSSetDimensions(ds, size, 0, 0));
  PetscCall(DSGetArray(ds, DS_MAT_A, &small.values));
  if (e->form.diagonal) MultiplyPanels(e->form.ds, "C", size, size, size, L, quotient, small);
  else CopyPanel(size, size, quotient, small);
  PetscCall(DSRestoreArray(ds, DS_MAT_A, &small.values));
  PetscCall(DSSetState(ds, DS_STATE_RAW));
  PetscCall(DSSolve(ds, e->form.re, e->form.im));
  PetscCall(DSSynchronize(ds, e->form.re, e->form.im));

  PetscCall(DSGetArray(ds, DS_MAT_A, &small.values));
  for (PetscInt j = 0; j < size; j++)
    for (PetscInt i = 0; i < size; i++)
      AT(e->form.triangle, i, j) = e->form.diagonal ? (i == j ? PetscRealPart(e->form.re[j]) : 0.0)
                                                    : (i <= j + 1 ? AT(small, i, j) : 0.0);
  PetscCall(DSRestoreArray(ds, DS_MAT_A, &small.values));
  PetscCall(DSGetArray(ds, DS_MAT_Q, &small.values));
  if (e->form.diagonal) MultiplyPanels(e->form.ds, "N", size, size, size, quotient, small, e->form.vectors);
  else CopyPanel(size, size, small, e->form.vectors);
  PetscCall(DSRestoreArray(ds, DS_MAT_Q, &small.values));
  SchurReadValues(&e->form, 0, size);
  e->sorted = 0;
  e->space->work +=
      SCHUR_PRICE(e->form.diagonal) * PetscPowRealInt((PetscReal)size, 3) / (PetscReal)space->problem->eps->n;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal TypicalValue(const SearchSpace *space)
{
  PetscReal stiffness = 0.0, mass = 0.0;

  for (PetscInt j = 0; j < space->size; j++)
    stiffness += PetscRealPart(AT(space->gram, ImageOfP(j), ImageOfP(j))),
        mass += PetscRealPart(AT(space->gram, ImageOfB(j), ImageOfB(j)));
  return stiffness > 0.0 && mass > 0.0 ? PetscSqrtReal(stiffness / mass) : 1.0;
}

/* How far the pole must move; or 0. */
static PetscReal NeededMove(const Extraction *e)
{
  PetscReal largest = 0.0, least = PETSC_MAX_REAL;

  for (PetscInt j = 0; j < e->space->size; j++) largest = PetscMax(largest, ModulusOf(e, j));
  for (PetscInt j = 0; j < e->sorted; j++) least = PetscMin(least, ModulusOf(e, j));
  return largest > HOPELESS_RATIO * least
             ? 1 / (SAFE_RATIO * PetscMax(least, PETSC_MACHINE_EPSILON * largest))
             : 0.0;
}

PetscErrorCode InvertTriangle(Panel T, PetscInt order, PetscScalar shift, Panel work, Panel inverse,
                              PetscBool *regular)
{
  PetscFunctionBegin;
  CopyPanel(order, order, T, work);
  for (PetscInt j = 0; j < order; j++) {
    AT(work, j, j) += shift;
    for (PetscInt i = 0; i < order; i++) AT(inverse, i, j) = (PetscScalar)(i == j);
  }
  PetscCall(SolvePanels(NULL, work, order, inverse, order, regular));
  /* LAPACK expects equal entries on the diagonal of a 2 x 2 block. */
  for (PetscInt j = 1; j < order; j++)
    if (AT(T, j, j - 1) != 0.0) AT(inverse, j, j) = AT(inverse, j - 1, j - 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool TiesWithGoal(const Extraction *e, PetscInt j)
{
  const PetscComplex last = PoleOf(e, e->goal - 1), value = PoleOf(e, j);

  if (WantsCentre(e->space->problem))
    return (PetscBool)(PetscAbsComplex(value) <= (1 + NEAR_TIE) * PetscAbsComplex(last));
  return (PetscBool)(PetscAbsComplex(value - last) <=
                     NEAR_TIE *
                         PetscMax(PetscAbsComplex(last - PoleOf(e, 0)), NEAR_TIE * PetscAbsComplex(last)));
}

/* G = X^H V^H W X, for the images from column `first` of W on */
static void ProjectOnWanted(const Extraction *e, PetscInt first, Panel G)
{
  const SearchSpace *space = e->space;
  const Panel images = {ColumnOf(space->projection, first), space->size, 2 * space->projection.stride};

  MultiplyPanels(e->form.ds, "N", space->size, e->wanted, space->size, images, e->X, e->work[1]);
  MultiplyPanels(e->form.ds, "C", e->wanted, e->wanted, space->size, e->X, e->work[1], G);
}

/* X = X R^-1, where R^H R = X^H V^H B V X. */
static PetscBool NormalizeInMass(Extraction *e)
{
  const PetscBLASInt rows = (PetscBLASInt)e->space->size, order = (PetscBLASInt)e->wanted,
                     stride = (PetscBLASInt)e->X.stride;
  const PetscScalar one = 1.0;
  PetscBLASInt info;

  ProjectOnWanted(e, ImageOfB(0), e->work[0]);
  LAPACKpotrf_("U", &order, e->work[0].values, &stride, &info);
  if (!info)
    BLAStrsm_("R", "U", "N", "N", &rows, &order, &one, e->work[0].values, &stride, e->X.values, &stride);
  return (PetscBool)!info;
}

/* Harmonic vectors of a Hermitian problem get Rayleigh-Ritz among themselves. */
static PetscErrorCode Diagonalize(Extraction *e)
{
  const PetscInt wanted = e->wanted, size = e->space->size;
  PetscScalar *values = e->work[0].values;
  Panel small = {NULL, wanted, e->space->capacity};
  DS ds = e->ds[1];
  PetscReal *distances;
  PetscInt *order;

  PetscFunctionBegin;
  PetscCall(DSSetDimensions(ds, wanted, 0, 0));
  PetscCall(DSGetArray(ds, DS_MAT_A, &small.values));
  ProjectOnWanted(e, ImageOfP(0), small);
  PetscCall(DSRestoreArray(ds, DS_MAT_A, &small.values));
  PetscCall(DSSetState(ds, DS_STATE_RAW));
  PetscCall(DSSolve(ds, values, NULL));
  PetscCall(DSSynchronize(ds, values, NULL));
  PetscCall(DSGetArray(ds, DS_MAT_Q, &small.values));
  MultiplyPanels(e->form.ds, "N", size, wanted, wanted, e->X, small, e->work[1]);
  PetscCall(DSRestoreArray(ds, DS_MAT_Q, &small.values));
  PetscCall(PetscMalloc2(wanted, &distances, wanted, &order));
  for (PetscInt j = 0; j < wanted; j++) distances[j] = PetscAbsScalar(values[j]), order[j] = j;
  PetscCall(PetscSortRealWithArrayInt(wanted, distances, order));
  for (PetscInt j = 0; j < wanted; j++) {
    CopyPanel(size, 1, ColumnsFrom(e->work[1], order[j]), ColumnsFrom(e->X, j));
    for (PetscInt i = 0; i < wanted; i++)
      AT(e->Lambda, i, j) = i == j ? PetscRealPart(values[order[j]]) : 0.0;
  }
  PetscCall(PetscFree2(distances, order));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A singular M leaves values of either sign at rounding level. */
static PetscBool IsIndefinite(const Extraction *e)
{
  for (PetscInt j = 1; j < e->space->size; j++)
    if (PetscRealPart(e->form.re[j] / e->form.re[0]) < -PETSC_SQRT_MACHINE_EPSILON) return PETSC_TRUE;
  return PETSC_FALSE;
}

PetscErrorCode Extract(Extraction *e, PetscInt goal, PetscInt most, PetscBool *extracted)
{
  const PetscInt size = e->space->size;
  PetscReal move = 0.0;

  PetscFunctionBegin;
  *extracted = PETSC_FALSE;
  for (int moves = 0; moves < MOST_MOVES && size >= goal && (!moves || move > 0.0); moves++) {
    e->pole -= move;
    PetscCall(SolveProjection(e, extracted));
    if (*extracted) PetscCall(SortValues(e, goal));
    move = *extracted ? NeededMove(e) : BLIND_STEP * TypicalValue(e->space);
  }
  if (*extracted && !e->harmonic && WantsCentre(e->space->problem) && IsIndefinite(e)) {
    e->harmonic = PETSC_TRUE, e->form.diagonal = PETSC_FALSE;
    PetscCall(SolveProjection(e, extracted));
    if (*extracted) PetscCall(SortValues(e, goal));
  }
  if (!*extracted) PetscFunctionReturn(PETSC_SUCCESS);
  e->crowded = PETSC_FALSE;
  for (e->wanted = e->goal = e->sorted; e->wanted < size; e->wanted = e->sorted) {
    PetscCall(SortValues(e, e->wanted + 1));
    const PetscBool ties = TiesWithGoal(e, e->wanted);

    e->crowded = (PetscBool)(ties && e->sorted > most);
    if (!ties || e->crowded) break;
  }
  CopyPanel(size, e->wanted, e->form.vectors, e->X);
  PetscCall(InvertTriangle(e->form.triangle, e->wanted, 0.0, e->work[0], e->inverse, extracted));
  CopyPanel(e->wanted, e->wanted, e->inverse, e->Lambda);
  for (PetscInt j = 0; j < e->wanted; j++) AT(e->Lambda, j, j) += e->pole;
  if (!e->space->problem->hermitian) PetscFunctionReturn(PETSC_SUCCESS);
  e->goal = goal;
  *extracted = (PetscBool)(*extracted && NormalizeInMass(e));
  if (*extracted && e->harmonic) PetscCall(Diagonalize(e));
  PetscFunctionReturn(PETSC_SUCCESS);
}
