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
  *e = (Extraction){space, .form.diagonal = space->problem->hermitian};
  PetscCall(SchurResize(&e->form, capacity));
  PetscCall(PetscCalloc3(capacity, &e->form.re, capacity, &e->form.im, capacity, &e->solved));
  PetscCall(NewPanel(capacity, capacity, &e->X));
  PetscCall(NewPanel(capacity, capacity, &e->Lambda));
  for (int i = 0; i < 2; i++) PetscCall(NewPanel(capacity, capacity + 1, &e->work[i]));
  PetscCall(DSCreate(PetscObjectComm((PetscObject)model), &e->ds));
  PetscCall(DSSetType(e->ds, e->form.diagonal ? DSHEP : DSNHEP));
  PetscCall(DSGetParallel(model, &mode));
  PetscCall(DSSetParallel(e->ds, mode));
  PetscCall(DSAllocate(e->ds, capacity));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExtractionFree(Extraction *e)
{
  Panel *panels[] = {&e->X, &e->Lambda, &e->work[0], &e->work[1]};

  PetscFunctionBegin;
  PetscCall(SchurResize(&e->form, 0));
  PetscCall(PetscFree3(e->form.re, e->form.im, e->solved));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(panels); i++) PetscCall(PetscFree(panels[i]->values));
  PetscCall(DSDestroy(&e->ds));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal ModulusOf(const Extraction *e, PetscInt j)
{
  return SlepcAbsEigenvalue(e->form.re[j], e->form.im[j]);
}

PetscComplex OffsetOf(const Extraction *e, PetscInt j)
{
  const PetscBool finite = (PetscBool)(ModulusOf(e, j) > 1 / PetscSqrtReal(PETSC_MAX_REAL));

  return e->pole + (finite ? 1 / JoinParts(e->form.re[j], e->form.im[j]) : PetscSqrtReal(PETSC_MAX_REAL));
}

static PetscErrorCode IsBetter(const Extraction *e, PetscInt a, PetscInt b, PetscBool *better)
{
  const PetscComplex x = e->space->centre + OffsetOf(e, a), y = e->space->centre + OffsetOf(e, b);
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

static void ReadMass(const SearchSpace *space, Panel M)
{
  for (PetscInt j = 0; j < space->size; j++)
    memcpy(ColumnOf(M, j), ColumnOf(space->projection, ImageOfB(j)), space->size * sizeof(PetscScalar));
}

/* Test vector i times column j of W. */
static PetscScalar Tested(const Extraction *e, PetscInt i, PetscInt j)
{
  const SearchSpace *space = e->space;

  if (!space->harmonic) return AT(space->projection, i, j);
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

  PetscCall(SolvePanels(S, size, quotient, size + 1, regular));
  if (!*regular) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscArraycpy(e->solved, ColumnOf(quotient, size), size));

  PetscCall(DSSetDimensions(e->ds, size, 0, 0));
  PetscCall(DSGetArray(e->ds, DS_MAT_A, &small.values));
  if (e->form.diagonal) MultiplyPanels("C", size, size, size, L, quotient, small);
  else CopyPanel(size, size, quotient, small);
  PetscCall(DSRestoreArray(e->ds, DS_MAT_A, &small.values));
  PetscCall(DSSetState(e->ds, DS_STATE_RAW));
  PetscCall(DSSolve(e->ds, e->form.re, e->form.im));
  PetscCall(DSSynchronize(e->ds, e->form.re, e->form.im));

  PetscCall(DSGetArray(e->ds, DS_MAT_A, &small.values));
  for (PetscInt j = 0; j < size; j++)
    for (PetscInt i = 0; i < size; i++)
      AT(e->form.triangle, i, j) = e->form.diagonal ? (i == j ? PetscRealPart(e->form.re[j]) : 0.0)
                                                    : (i <= j + 1 ? AT(small, i, j) : 0.0);
  PetscCall(DSRestoreArray(e->ds, DS_MAT_A, &small.values));
  PetscCall(DSGetArray(e->ds, DS_MAT_Q, &small.values));
  if (e->form.diagonal) MultiplyPanels("N", size, size, size, quotient, small, e->form.vectors);
  else CopyPanel(size, size, small, e->form.vectors);
  PetscCall(DSRestoreArray(e->ds, DS_MAT_Q, &small.values));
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
  PetscCall(SolvePanels(work, order, inverse, order, regular));
  /* LAPACK expects equal entries on the diagonal of a 2 x 2 block. */
  for (PetscInt j = 1; j < order; j++)
    if (AT(T, j, j - 1) != 0.0) AT(inverse, j, j) = AT(inverse, j - 1, j - 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool TiesWithGoal(const Extraction *e, PetscInt j)
{
  const PetscComplex last = OffsetOf(e, e->goal - 1), value = OffsetOf(e, j);

  if (WantsCentre(e->space->problem))
    return (PetscBool)(PetscAbsComplex(value) <= (1 + NEAR_TIE) * PetscAbsComplex(last));
  return (PetscBool)(PetscAbsComplex(value - last) <=
                     NEAR_TIE *
                         PetscMax(PetscAbsComplex(last - OffsetOf(e, 0)), NEAR_TIE * PetscAbsComplex(last)));
}

/* X = Y R^-1, where R^H R = Y^H M Y. R is T but for rounding. */
static void NormalizeInMass(Extraction *e, PetscBool *regular)
{
  const PetscInt size = e->space->size;
  const PetscBLASInt rows = (PetscBLASInt)size, order = (PetscBLASInt)e->wanted,
                     stride = (PetscBLASInt)e->X.stride;
  const PetscScalar one = 1.0;
  PetscBLASInt info;

  ReadMass(e->space, e->work[0]);
  MultiplyPanels("N", size, e->wanted, size, e->work[0], e->X, e->work[1]);
  MultiplyPanels("C", e->wanted, e->wanted, size, e->X, e->work[1], e->work[0]);
  LAPACKpotrf_("U", &order, e->work[0].values, &stride, &info);
  if (info) *regular = PETSC_FALSE;
  else BLAStrsm_("R", "U", "N", "N", &rows, &order, &one, e->work[0].values, &stride, e->X.values, &stride);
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
  if (!*extracted) PetscFunctionReturn(PETSC_SUCCESS);
  for (e->wanted = e->goal = e->sorted; e->wanted < size; e->wanted = e->sorted) {
    PetscCall(SortValues(e, e->wanted + 1));
    if (e->sorted > most || !TiesWithGoal(e, e->wanted)) break;
  }
  CopyPanel(size, e->wanted, e->form.vectors, e->X);
  PetscCall(InvertTriangle(e->form.triangle, e->wanted, 0.0, e->work[0], e->Lambda, extracted));
  for (PetscInt j = 0; j < e->wanted; j++) AT(e->Lambda, j, j) += e->pole;
  if (e->form.diagonal) NormalizeInMass(e, extracted);
  PetscFunctionReturn(PETSC_SUCCESS);
}
