/* The order of eigenvalues, and the reordering of a Schur form T with its vectors Q. DSSort() cannot move
   one chosen value, and sorts by an arbitrary selection only in part. */
#include "solver.h"
#include <slepcblaslapack.h>

PetscErrorCode MakeSortKey(Solver *s, PetscInt j)
{
  SortKey *key = &s->keys[j];
  PetscInt inside = 1;

  PetscFunctionBegin;
  key->re = s->eps->eigr[j];
  key->im = s->eps->eigi[j];
  PetscCall(BackTransform(s, &key->re, &key->im));
  if (s->problem.has_region) PetscCall(RGCheckInside(s->eps->rg, 1, &key->re, &key->im, &inside));
  key->outside_region = (PetscBool)(inside < 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the user wants the value in column a strictly more than that in column b. */
PetscErrorCode Precedes(Solver *s, PetscInt a, PetscInt b, PetscBool *precedes)
{
  const SortKey x = s->keys[a], y = s->keys[b];
  PetscInt order = x.outside_region ? 1 : -1;

  PetscFunctionBegin;
  if (x.outside_region == y.outside_region)
    PetscCall(SlepcSCCompare(s->eps->sc, x.re, x.im, y.re, y.im, &order));
  *precedes = (PetscBool)(order < 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

void ReadSchurValues(Solver *s, PetscInt first, PetscInt last)
{
  PetscScalar *re = s->eps->eigr, *im = s->eps->eigi;

  for (PetscInt j = first; j < last; j++) {
    re[j] = T(j, j);
    im[j] = 0.0;
    if (!PetscDefined(USE_COMPLEX) && j + 1 < last && T(j + 1, j) != 0.0) {
      im[j] = PetscSqrtReal(PetscAbsScalar(T(j + 1, j))) * PetscSqrtReal(PetscAbsScalar(T(j, j + 1)));
      re[j + 1] = re[j];
      im[j + 1] = -im[j];
      j++;
    }
  }
}

static void Swap(PetscScalar *x, PetscScalar *y)
{
  const PetscScalar saved = *x;

  *x = *y;
  *y = saved;
}

static void SwapKeys(Solver *s, PetscInt a, PetscInt b)
{
  const SortKey saved = s->keys[a];

  s->keys[a] = s->keys[b];
  s->keys[b] = saved;
}

/* Flips Schur vector j if it points against `before`. */
static void KeepSign(Solver *s, PetscInt first, PetscInt last, PetscInt j, const PetscScalar before[])
{
  PetscScalar overlap = 0.0;

  for (PetscInt i = first; i < last; i++) overlap += PetscConj(before[i]) * Q(i, j);
  for (PetscInt i = first; i < last && PetscRealPart(overlap) < 0.0; i++) {
    Q(i, j) = -Q(i, j);
    if (i != j) T(i, j) = -T(i, j), T(j, i) = -T(j, i);
  }
}

/* Moves the value or pair in column `from` forward to column `to`, within the block [first, last). A
   diagonal T needs only a swap; otherwise the values in between move back. */
PetscErrorCode MoveSchurValue(Solver *s, PetscInt first, PetscInt last, PetscInt from, PetscInt to)
{
  PetscBLASInt n, ld, source, destination, info;

  PetscFunctionBegin;
  if (from == to) PetscFunctionReturn(PETSC_SUCCESS);
  if (s->problem.hermitian) {
    for (PetscInt i = first; i < last; i++) Swap(&Q(i, from), &Q(i, to));
    Swap(&T(from, from), &T(to, to));
    Swap(&s->eps->eigr[from], &s->eps->eigr[to]);
    SwapKeys(s, from, to);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  const PetscInt width = PairWidth(s, from);

  for (PetscInt half = 0; half < width; half++)
    for (PetscInt j = from + half; j > to + half; j--) SwapKeys(s, j, j - 1);
  PetscCall(PetscBLASIntCast(last - first, &n));
  PetscCall(PetscBLASIntCast(s->columns, &ld));
  PetscCall(PetscBLASIntCast(from - first + 1, &source));
  PetscCall(PetscBLASIntCast(to - first + 1, &destination));
  PetscCall(PetscArraycpy(s->column, &Q(0, from), last));
  /* info = 1 means two values were too close to swap, and then their order does not matter. */
#if defined(PETSC_USE_COMPLEX)
  LAPACKtrexc_("V", &n, &T(first, first), &ld, &Q(first, first), &ld, &source, &destination, &info);
#else
  LAPACKtrexc_("V", &n, &T(first, first), &ld, &Q(first, first), &ld, &source, &destination, s->scratch,
               &info);
#endif
  PetscCheck(info >= 0, PETSC_COMM_SELF, PETSC_ERR_LIB, "LAPACK trexc refused argument %d", (int)-info);
  if (!s->options.align_phase) KeepSign(s, first, last, to, s->column);
  ReadSchurValues(s, first, last);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SortSchurForm(Solver *s, PetscInt first, PetscInt last, PetscBool by_magnitude)
{
  PetscFunctionBegin;
  for (PetscInt j = first; j < last; j += PairWidth(s, j)) {
    PetscInt best = j;

    for (PetscInt i = j + PairWidth(s, j); i < last; i += PairWidth(s, i)) {
      PetscBool better;

      if (by_magnitude) better = (PetscBool)(Modulus(s, i) > Modulus(s, best));
      else PetscCall(Precedes(s, i, best, &better));
      if (better) best = i;
    }
    PetscCall(MoveSchurValue(s, first, last, best, j));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
