/* This file solves Davidson's projected eigenproblem, by Rayleigh-Ritz or by harmonic extraction, and selects
   the wanted pairs. extraction.h gives the formulas and defines S, M, H, U, the pole and the offsets. */
#include "method/davidson/extraction.h"
#include "basis/safe_shift.h"

/* The pole moves away if any |theta|, wanted or not, is more than this many times the next smaller one.
   Values below the smallest wanted one do not count. The rounding errors of H grow with its largest value,
   and those of the test vector's solutions with the square of that. A move costs no factorization, so it is
   made at once, while the ST's shift moves at such a jump only after a pair has failed. */
#define WIDEST_JUMP 100.0

/* If S is singular, no Ritz values say how far the pole should move. It then moves by this share of a typical
   offset. */
#define STEP_OFF_SINGULARITY 1e-7

/* The most poles that one extraction tries. */
enum { MOST_POLES = 6 };

/* A value this near to the last of the goal, as a share of the distance that the goal spans, counts as
   wanted. To converge and deflate it costs less than to solve the test vector's linear systems next to it. */
#define NEAR_TIE 1e-4

PetscErrorCode ExtractionBegin(Extraction *e, SearchSpace *space)
{
  const PetscInt capacity = space->capacity;
  const PetscBool hermitian = space->problem->hermitian;

  PetscFunctionBegin;
  *e = (Extraction){space, .harmonic = (PetscBool)!space->has_projection};
  PetscCall(SchurCreate(&e->form, DSOf(space), hermitian, capacity));
  if (hermitian) PetscCall(SchurCreate(&e->among_wanted, DSOf(space), /*hermitian=*/PETSC_TRUE, capacity));
  e->form.order = space->problem->eps->sc;
  PetscCall(PetscCalloc1(capacity, &e->z_solution));
  PetscCall(NewPanel(capacity, capacity, &e->X));
  PetscCall(NewPanel(capacity, capacity, &e->Lambda));
  PetscCall(NewPanel(capacity, capacity, &e->inverse_T));
  for (int i = 0; i < 2; i++) PetscCall(NewPanel(capacity, capacity + 1, &e->work[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExtractionFree(Extraction *e)
{
  Panel *panels[] = {&e->X, &e->Lambda, &e->inverse_T, &e->work[0], &e->work[1]};

  PetscFunctionBegin;
  PetscCall(SchurDestroy(&e->form));
  PetscCall(PetscFree(e->z_solution));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(panels); i++) PetscCall(PetscFree(panels[i]->values));
  PetscCall(SchurDestroy(&e->among_wanted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscComplex OffsetInForm(const Extraction *e, PetscInt j)
{
  const PetscReal huge = PetscSqrtReal(PETSC_MAX_REAL); /* its square can still be formed */
  const PetscBool finite = (PetscBool)(SlepcAbsEigenvalue(e->form.re[j], e->form.im[j]) > 1 / huge);

  return e->pole + (finite ? 1 / JoinParts(e->form.re[j], e->form.im[j]) : huge);
}

PetscComplex WantedOffset(const Extraction *e, PetscInt j)
{
  return e->space->problem->hermitian ? PetscRealPart(AT(e->Lambda, j, j)) : OffsetInForm(e, j);
}

PetscErrorCode SortValues(Extraction *e, PetscInt count)
{
  return SchurSort(&e->form, 0, e->space->size, count, &e->sorted);
}

/* Returns entry (i, j) of U^H W, from the inner products that the search space keeps. */
static PetscScalar TestSpaceDot(const Extraction *e, PetscInt i, PetscInt j)
{
  const SearchSpace *space = e->space;

  if (!e->harmonic) return AT(space->projection, i, j);
  return AT(space->gram, ImageOfP(i), j) - PetscConj(e->pole) * AT(space->gram, ImageOfB(i), j);
}

/* Computes the unsorted Schur form H Y = Y T for the present pole, with its sort keys, and also S^-1 U^H z.
   It clears *regular if S is singular. It overwrites X and the workspace.

   Under Hermitian Rayleigh-Ritz it factorizes M = L L^H. The Hermitian matrix L^H S^-1 L has the same
   eigenvalues as H, and its eigenvectors Q give Y = S^-1 L Q. */
static PetscErrorCode SolveProjection(Extraction *e, PetscBool *regular)
{
  const SearchSpace *space = e->space;
  const PetscInt size = space->size;
  const Panel S = e->work[0];
  const Panel M = e->X;              /* or L */
  const Panel quotient = e->work[1]; /* S^-1 [M, U^H z], or S^-1 [L, U^H z] */
  DS ds = DSOf(space);

  PetscFunctionBegin;
  for (PetscInt j = 0; j < size; j++) {
    for (PetscInt i = 0; i < size; i++) {
      AT(M, i, j) = TestSpaceDot(e, i, ImageOfB(j));
      AT(S, i, j) = TestSpaceDot(e, i, ImageOfP(j)) - e->pole * AT(M, i, j);
    }
    AT(quotient, j, size) = TestSpaceDot(e, j, TEST_VECTOR_COLUMN);
  }
  if (e->form.diagonal) FactorSemidefinite(M, size);
  CopyPanel(size, size, M, quotient);
  PetscCall(SolvePanels(ds, S, size, quotient, size + 1, regular));
  if (!*regular) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscArraycpy(e->z_solution, ColumnOf(quotient, size), size));

  if (e->form.diagonal) {
    const Panel L = M;
    const Panel product = S; /* S is no longer needed */

    PetscCall(MultiplyPanels(ds, "C", size, size, size, L, quotient, product));
    PetscCall(SchurLoad(&e->form, product, 0, size));
    PetscCall(SchurSolve(&e->form, 0, size));
    PetscCall(MultiplyPanels(ds, "N", size, size, size, quotient, e->form.vectors, product));
    CopyPanel(size, size, product, e->form.vectors);
  } else {
    PetscCall(SchurLoad(&e->form, quotient, 0, size));
    PetscCall(SchurSolve(&e->form, 0, size));
  }
  for (PetscInt j = 0; j < size; j++) {
    const PetscComplex lambda = space->centre + OffsetInForm(e, j);

    e->form.keys[j] = (SortKey){.re = ScalarPart(lambda), .im = SecondPart(lambda)};
  }
  e->sorted = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Returns |P V|/|B V| in the Frobenius norm, as the size of a typical offset; or 1 if either norm is 0. */
static PetscReal TypicalOffset(const SearchSpace *space)
{
  PetscReal squares_of_P = 0.0, squares_of_B = 0.0;

  for (PetscInt j = 0; j < space->size; j++) {
    squares_of_P += PetscRealPart(AT(space->gram, ImageOfP(j), ImageOfP(j)));
    squares_of_B += PetscRealPart(AT(space->gram, ImageOfB(j), ImageOfB(j)));
  }
  return squares_of_P > 0.0 && squares_of_B > 0.0 ? PetscSqrtReal(squares_of_P / squares_of_B) : 1.0;
}

/* Solves the projected problem and sorts its first `goal` values. While S is singular or the pole nearly
   touches a value, it lowers the pole and solves again, for at most MOST_POLES poles in all. It goes down
   because that keeps S definite when the lowest values are wanted. *solved is false if the last S was
   singular. */
static PetscErrorCode SolveWithSafePole(Extraction *e, PetscInt goal, PetscBool *solved)
{
  PetscReal move = 0.0;

  PetscFunctionBegin;
  for (int attempt = 0; attempt < MOST_POLES; attempt++) {
    e->pole -= move;
    PetscCall(SolveProjection(e, solved));
    if (*solved) {
      PetscCall(SortValues(e, goal));
      move = DistanceToSafeShift(&e->form, e->space->size, e->sorted, WIDEST_JUMP);
    } else {
      move = STEP_OFF_SINGULARITY * TypicalOffset(e->space);
    }
    if (!(move > 0.0)) break;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Tells whether a Hermitian S is indefinite, which it is if the values theta have both signs. Those that are
   tiny beside the first do not count, since a singular M leaves rounding errors of either sign. */
static PetscBool IsIndefinite(const Extraction *e)
{
  for (PetscInt j = 1; j < e->space->size; j++)
    if (PetscRealPart(e->form.re[j] / e->form.re[0]) < -PETSC_SQRT_MACHINE_EPSILON) return PETSC_TRUE;
  return PETSC_FALSE;
}

/* Changes a Hermitian problem from Rayleigh-Ritz to harmonic extraction for the rest of the solve, and solves
   the projected problem again. That problem is then no longer Hermitian. */
static PetscErrorCode SwitchToHarmonic(Extraction *e, PetscInt goal, PetscBool *solved)
{
  PetscFunctionBegin;
  e->harmonic = PETSC_TRUE;
  e->form.diagonal = PETSC_FALSE;
  PetscCall(SchurResize(&e->form, e->space->capacity)); /* this changes the type of the DS */
  PetscCall(SolveProjection(e, solved));
  if (*solved) PetscCall(SortValues(e, goal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Tells whether value j of the form is nearly as good as the last of the goal: nearly as close to the centre
   if that is the criterion, and otherwise nearly equal to it. */
static PetscBool TiesWithLastOfGoal(const Extraction *e, PetscInt j)
{
  const PetscComplex last = OffsetInForm(e, e->goal - 1);
  const PetscComplex value = OffsetInForm(e, j);

  if (WantsNearestToCentre(e->space->problem))
    return (PetscBool)(PetscAbsComplex(value) <= (1 + NEAR_TIE) * PetscAbsComplex(last));

  /* The second term gives a width to a goal whose values are all equal. */
  const PetscReal span =
      PetscMax(PetscAbsComplex(last - OffsetInForm(e, 0)), NEAR_TIE * PetscAbsComplex(last));

  return (PetscBool)(PetscAbsComplex(value - last) <= NEAR_TIE * span);
}

/* Makes the values that are sorted so far the goal. Then it sorts on, and counts as wanted each value that
   ties with the last of the goal, up to `most` in all. */
static PetscErrorCode CountWanted(Extraction *e, PetscInt most)
{
  PetscFunctionBegin;
  e->goal = e->sorted;
  e->wanted = e->sorted;
  e->ties_left_out = PETSC_FALSE;
  while (e->wanted < e->space->size) {
    PetscCall(SortValues(e, e->wanted + 1));
    if (!TiesWithLastOfGoal(e, e->wanted)) break;
    if (e->sorted > most) {
      e->ties_left_out = PETSC_TRUE;
      break;
    }
    e->wanted = e->sorted;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Computes G = X^H V^H P V X if `first` is ImageOfP(0), or G = X^H V^H B V X if it is ImageOfB(0). It
   overwrites work[1]. */
static PetscErrorCode ProjectOnWanted(const Extraction *e, PetscInt first, Panel G)
{
  const SearchSpace *space = e->space;
  /* The images of one matrix are every second column of W. */
  const Panel images = {ColumnOf(space->projection, first), space->size, 2 * space->projection.stride};

  PetscFunctionBegin;
  PetscCall(MultiplyPanels(DSOf(space), "N", space->size, e->wanted, space->size, images, e->X, e->work[1]));
  PetscCall(MultiplyPanels(DSOf(space), "C", e->wanted, e->wanted, space->size, e->X, e->work[1], G));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces X by X C. It overwrites work[0]. */
static PetscErrorCode RotateWanted(Extraction *e, Panel C)
{
  PetscFunctionBegin;
  PetscCall(MultiplyPanels(DSOf(e->space), "N", e->space->size, e->wanted, e->wanted, e->X, C, e->work[0]));
  CopyPanel(e->space->size, e->wanted, e->work[0], e->X);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes V X B-orthonormal by Cholesky QR. It clears *definite if B is not definite on those vectors. */
static PetscErrorCode OrthonormalizeInB(Extraction *e, PetscBool *definite)
{
  PetscFunctionBegin;
  PetscCall(ProjectOnWanted(e, ImageOfB(0), e->work[0]));
  *definite =
      (PetscBool)(CholeskyMix(e->work[0], e->work[1], /*first=*/0, e->wanted, /*smallest_share=*/0.0) > 0.0);
  if (*definite) PetscCall(RotateWanted(e, e->work[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Does Rayleigh-Ritz on the B-orthonormal harmonic vectors X of a Hermitian problem, so that they stay
   B-orthonormal and Lambda becomes diagonal. The values nearest to the centre come first. */
static PetscErrorCode RayleighRitzOnWanted(Extraction *e)
{
  SchurForm *form = &e->among_wanted;
  PetscInt sorted = 0;

  PetscFunctionBegin;
  PetscCall(ProjectOnWanted(e, ImageOfP(0), e->work[0]));
  PetscCall(SchurLoad(form, e->work[0], 0, e->wanted));
  PetscCall(SchurSolve(form, 0, e->wanted));
  for (PetscInt j = 0; j < e->wanted; j++) form->keys[j] = (SortKey){.re = -PetscAbsScalar(form->re[j])};
  PetscCall(SchurSort(form, 0, e->wanted, e->wanted, &sorted));
  PetscCall(RotateWanted(e, form->vectors));
  CopyPanel(e->wanted, e->wanted, form->triangle, e->Lambda);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExtractPairs(Extraction *e, PetscInt goal, PetscInt most, PetscBool *extracted)
{
  const Problem *problem = e->space->problem;
  const PetscInt size = e->space->size;

  PetscFunctionBegin;
  *extracted = PETSC_FALSE;
  if (size >= goal) PetscCall(SolveWithSafePole(e, goal, extracted));
  if (*extracted && !e->harmonic && WantsNearestToCentre(problem) && IsIndefinite(e))
    PetscCall(SwitchToHarmonic(e, goal, extracted));
  if (!*extracted) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CountWanted(e, most));

  /* X is the wanted part of Y, and Lambda = T^-1 + pole I on that part. */
  CopyPanel(size, e->wanted, e->form.vectors, e->X);
  PetscCall(InvertTriangle(DSOf(e->space), e->form.triangle, e->wanted, /*shift=*/0.0, e->work[0],
                           e->inverse_T, extracted));
  CopyPanel(e->wanted, e->wanted, e->inverse_T, e->Lambda);
  for (PetscInt j = 0; j < e->wanted; j++) AT(e->Lambda, j, j) += e->pole;
  if (!problem->hermitian) PetscFunctionReturn(PETSC_SUCCESS);

  /* The final values of a Hermitian problem are real, even if harmonic ones came as a conjugate pair. */
  e->goal = goal;
  if (*extracted) PetscCall(OrthonormalizeInB(e, extracted));
  if (*extracted && e->harmonic) PetscCall(RayleighRitzOnWanted(e));
  PetscFunctionReturn(PETSC_SUCCESS);
}
