/* This file follows the branches of eigenvalues through a parameter study (mode tracking). The predecessor of
   an eigenpair is the eigenpair of the previous solve whose vector overlaps most with its own, unless a
   larger overlap has claimed it. The overlap of two unit vectors is |x^H y|, or |x^H B y| for a Hermitian
   pencil. */
#include "eps/drivers/mode.h"
#include "eps/drivers/study.h"

/* An eigenvector with no overlap of this size has no predecessor. The limit is low because an eigenvector of
   a d-fold eigenvalue overlaps each of the d previous ones by only about 1/sqrt(d). */
#define LEAST_OVERLAP 0.3

/* Sets order[i] to the column of the result that the user will get as pair i. EPSSolve() sorts the results
   only after the driver has returned. */
static PetscErrorCode FindFinalOrder(EPS eps, PetscInt order[])
{
  PetscScalar *re, *im;
  PetscComplex value;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(eps->nconv, &re, eps->nconv, &im));
  for (PetscInt j = 0; j < eps->nconv; j++) {
    PetscCall(PeekAtValue(eps, j, &value));
    re[j] = ScalarPart(value);
    im[j] = SecondPart(value);
    order[j] = j;
  }
  PetscCall(SlepcSortEigenvalues(eps->sc, eps->nconv, re, im, order));
  PetscCall(PetscFree2(re, im));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Stores the eigenvectors of the `wanted` best results, in the user's order, as the study's latest solution.
   A conjugate pair is never split, and is stored as the real and the imaginary part of its upper member.
   Allocates `signs`, which marks those columns as study.h describes. */
static PetscErrorCode KeepEigenvectors(EPS eps, PetscInt wanted, Recycling *recycling, PetscInt **signs)
{
  PetscInt count = PetscMin(wanted, eps->nconv), *order;
  Mode *mode;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(eps->nconv, &order));
  PetscCall(FindFinalOrder(eps, order));
  if (count < eps->nconv && IsSecondOfPair(eps, order[count])) count++;
  PetscCall(PushVectors(recycling->solutions, KEPT_SOLUTIONS, eps->V, count));
  PetscCall(PetscCalloc1(count, signs));
  PetscCall(CreateModes(eps, 1, &mode));
  for (PetscInt i = 0; i < count;) {
    const PetscInt j = FirstColumnOfResult(eps, order[i]);
    const PetscInt width = PetscMin(ColumnsOfResult(eps, j), count - i);

    PetscCall(PeekAtMode(eps, j, mode));
    for (PetscInt part = 0; part < width; part++)
      PetscCall(BVInsertVec(recycling->solutions[0].V, i + part, mode->parts[part]));
    if (width == 2) {
      (*signs)[i] = 1;
      (*signs)[i + 1] = -1;
    }
    i += width;
  }
  PetscCall(DestroyModes(1, &mode));
  PetscCall(PetscFree(order));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Computes dots = latest^H old. For a Hermitian pencil it computes latest^H B old, and scales each old vector
   to length 1 in the present B, which may differ from the B of its own solve. */
static PetscErrorCode FindDots(EPS eps, Vectors old, Vectors latest, Panel dots)
{
  Mat B = eps->ishermitian ? PluginOf(eps)->problem.B : NULL;
  PetscScalar square = 1.0;
  Vec x, Bx;

  PetscFunctionBegin;
  PetscCall(BVCreateVec(eps->V, &x));
  PetscCall(VecDuplicate(x, &Bx));
  for (PetscInt i = 0; i < old.count; i++) {
    PetscCall(BVCopyVec(old.V, i, x));
    if (B) {
      PetscCall(MatMult(B, x, Bx));
      PetscCall(VecDot(Bx, x, &square));
    }
    PetscCall(BVDotVec(latest.V, B ? Bx : x, ColumnOf(dots, i)));
    for (PetscInt j = 0; j < latest.count && square != 0.0; j++)
      AT(dots, j, i) /= PetscSqrtReal(PetscAbsScalar(square));
  }
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&Bx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Returns the overlap of the latest eigenvector j with the old eigenvector i, from the dot products of their
   columns. With a sign of 0, an eigenvector is one column. Otherwise it is x + sign sqrt(-1) y, where x and y
   are the two columns of its conjugate pair. */
static PetscReal OverlapOfVectors(Panel dots, PetscInt j, PetscInt sign, PetscInt i, PetscInt old_sign)
{
  const PetscComplex weights[] = {1.0, PetscCMPLX(0.0, -(PetscReal)sign)}; /* conjugated */
  const PetscComplex old_weights[] = {1.0, PetscCMPLX(0.0, (PetscReal)old_sign)};
  const PetscInt first = sign < 0 ? j - 1 : j;
  const PetscInt old_first = old_sign < 0 ? i - 1 : i;
  const int parts = sign ? 2 : 1;
  const int old_parts = old_sign ? 2 : 1;
  PetscComplex sum = 0.0;

  for (int part = 0; part < parts; part++)
    for (int old_part = 0; old_part < old_parts; old_part++)
      sum += weights[part] * old_weights[old_part] * AT(dots, first + part, old_first + old_part);
  return PetscMin(PetscAbsComplex(sum), 1.0);
}

/* Matches the latest eigenvectors with the old ones greedily, in the order of falling overlap, so that no two
   share a predecessor. The combination of latest vector j with old vector i has the number j + i count. */
static PetscErrorCode MatchByOverlap(Panel dots, PetscInt count, const PetscInt signs[], PetscInt old_count,
                                     const PetscInt old_signs[], Branch branches[])
{
  const PetscInt combinations = count * old_count;
  PetscReal *keys; /* the overlaps, negated because PETSc sorts in ascending order */
  PetscInt *numbers;
  PetscBool *taken; /* for each old vector */

  PetscFunctionBegin;
  if (!old_count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscCalloc3(combinations, &keys, combinations, &numbers, old_count, &taken));
  for (PetscInt k = 0; k < combinations; k++) {
    const PetscInt j = k % count, i = k / count;

    numbers[k] = k;
    keys[k] = -OverlapOfVectors(dots, j, signs[j], i, old_signs[i]);
  }
  PetscCall(PetscSortRealWithArrayInt(combinations, keys, numbers));
  for (PetscInt k = 0; k < combinations && -keys[k] >= LEAST_OVERLAP; k++) {
    const PetscInt j = numbers[k] % count, i = numbers[k] / count;

    if (branches[j].predecessor >= 0 || taken[i]) continue;
    branches[j] = (Branch){.predecessor = i, .overlap = -keys[k]};
    taken[i] = PETSC_TRUE;
  }
  PetscCall(PetscFree3(keys, numbers, taken));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FollowBranches(EPS eps, PetscInt wanted, Study *study)
{
  Plugin *plugin = PluginOf(eps);
  const Vectors *solutions = study->recycling.solutions;
  PetscInt *signs;
  Panel dots;

  PetscFunctionBegin;
  PetscCall(PetscFree(plugin->branches));
  PetscCall(PetscMalloc1(eps->nconv, &plugin->branches));
  for (PetscInt j = 0; j < eps->nconv; j++) plugin->branches[j] = (Branch){.predecessor = -1};
  if (!eps->nconv) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KeepEigenvectors(eps, wanted, &study->recycling, &signs));
  /* Now solutions[0] holds the vectors of this solve, and solutions[1] those of the previous one. */
  PetscCall(NewPanel(solutions[0].count, solutions[1].count, &dots));
  PetscCall(FindDots(eps, solutions[1], solutions[0], dots));
  PetscCall(
      MatchByOverlap(dots, solutions[0].count, signs, solutions[1].count, study->signs, plugin->branches));
  PetscCall(PetscFree(dots.values));
  PetscCall(PetscFree(study->signs));
  study->signs = signs;
  PetscFunctionReturn(PETSC_SUCCESS);
}
