/* The order in which the user wants the Ritz values. DSSort() would follow an arbitrary selection only in
   part. */
#include "subspace/ritz.h"

PetscErrorCode MakeSortKey(Ritz *ritz, PetscInt j)
{
  const Problem *problem = ritz->space->problem;
  SortKey *key = &ritz->keys[j];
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

PetscErrorCode Precedes(const Ritz *ritz, PetscInt a, PetscInt b, PetscBool *precedes)
{
  const SortKey x = ritz->keys[a], y = ritz->keys[b];
  PetscInt order = x.outside_region ? 1 : -1;

  PetscFunctionBegin;
  if (ritz->merit) order = PetscRealPart(x.re) > PetscRealPart(y.re) ? -1 : 1;
  else if (x.outside_region == y.outside_region)
    PetscCall(SlepcSCCompare(ritz->space->problem->eps->sc, x.re, x.im, y.re, y.im, &order));
  *precedes = (PetscBool)(order < 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FindWorst(const Ritz *ritz, PetscInt last, PetscInt *worst)
{
  PetscFunctionBegin;
  *worst = 0;
  for (PetscInt j = 0; j < last; j += PairWidth(ritz, j)) {
    PetscBool precedes;

    PetscCall(Precedes(ritz, *worst, j, &precedes));
    if (precedes) *worst = j;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void SwapKeys(Ritz *ritz, PetscInt a, PetscInt b)
{
  const SortKey saved = ritz->keys[a];

  ritz->keys[a] = ritz->keys[b];
  ritz->keys[b] = saved;
}

PetscErrorCode MoveRitzValue(Ritz *ritz, PetscInt first, PetscInt last, PetscInt from, PetscInt to)
{
  PetscFunctionBegin;
  if (ritz->form.diagonal) SwapKeys(ritz, from, to);
  for (PetscInt half = 0; half < PairWidth(ritz, from) && !ritz->form.diagonal; half++)
    for (PetscInt j = from + half; j > to + half; j--) SwapKeys(ritz, j, j - 1);
  PetscCall(SchurMove(&ritz->form, first, last, from, to));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SortRitzValues(Ritz *ritz, PetscInt first, PetscInt last)
{
  PetscFunctionBegin;
  for (PetscInt j = first; j < last; j += PairWidth(ritz, j)) {
    PetscInt best = j;

    for (PetscInt i = j + PairWidth(ritz, j); i < last; i += PairWidth(ritz, i)) {
      PetscBool better;

      PetscCall(Precedes(ritz, i, best, &better));
      if (better) best = i;
    }
    PetscCall(MoveRitzValue(ritz, first, last, best, j));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
