#include "linalg/schur.h"
#include "linalg/dense.h"
#include <slepcblaslapack.h>

#define T(i, j) AT(form->triangle, i, j)
#define Q(i, j) AT(form->vectors, i, j)

PetscErrorCode SchurResize(SchurForm *form, PetscInt order)
{
  PetscFunctionBegin;
  PetscCall(ResizeSquare(&form->triangle, order));
  PetscCall(ResizeSquare(&form->vectors, order));
  PetscCall(RESIZE(form->work, 0, 3 * order));
  PetscCall(RESIZE(form->real_work, 0, order));
  PetscCall(RESIZE(form->selection, 0, order));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void SchurReadValues(SchurForm *form, PetscInt first, PetscInt last)
{
  PetscScalar *re = form->re, *im = form->im;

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

/* Flips Schur vector j if it points against `before`. */
static void KeepSign(SchurForm *form, PetscInt first, PetscInt last, PetscInt j, const PetscScalar before[])
{
  PetscScalar overlap = 0.0;

  for (PetscInt i = first; i < last; i++) overlap += PetscConj(before[i]) * Q(i, j);
  for (PetscInt i = first; i < last && PetscRealPart(overlap) < 0.0; i++) {
    Q(i, j) = -Q(i, j);
    if (i != j) T(i, j) = -T(i, j), T(j, i) = -T(j, i);
  }
}

PetscErrorCode SchurMove(SchurForm *form, PetscInt first, PetscInt last, PetscInt from, PetscInt to)
{
  PetscScalar *before = form->work + form->triangle.rows;
  PetscBLASInt n, ld, source, destination, info;

  PetscFunctionBegin;
  if (from == to) PetscFunctionReturn(PETSC_SUCCESS);
  if (form->diagonal) {
    for (PetscInt i = first; i < last; i++) Swap(&Q(i, from), &Q(i, to));
    Swap(&T(from, from), &T(to, to));
    Swap(&form->re[from], &form->re[to]);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscBLASIntCast(last - first, &n));
  PetscCall(PetscBLASIntCast(form->triangle.stride, &ld));
  PetscCall(PetscBLASIntCast(from - first + 1, &source));
  PetscCall(PetscBLASIntCast(to - first + 1, &destination));
  PetscCall(PetscArraycpy(before, &Q(0, from), last));
  /* info = 1 means two values were too close to swap, and then their order does not matter. */
#if defined(PETSC_USE_COMPLEX)
  LAPACKtrexc_("V", &n, &T(first, first), &ld, &Q(first, first), &ld, &source, &destination, &info);
#else
  LAPACKtrexc_("V", &n, &T(first, first), &ld, &Q(first, first), &ld, &source, &destination, form->work,
               &info);
#endif
  PetscCheck(info >= 0, PETSC_COMM_SELF, PETSC_ERR_LIB, "LAPACK trexc refused argument %d", (int)-info);
  if (form->keeps_signs) KeepSign(form, first, last, to, before);
  SchurReadValues(form, first, last);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SchurEigenvector(const SchurForm *form, PetscInt j, Panel z)
{
  const PetscInt width = SchurWidth(form, j), length = width * z.stride;
  PetscBLASInt n, ld, ldz, room, used, info;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(z.values, length));
  PetscCall(PetscBLASIntCast(j + width, &n));
  PetscCall(PetscBLASIntCast(form->triangle.stride, &ld));
  PetscCall(PetscBLASIntCast(z.stride, &ldz));
  PetscCall(PetscBLASIntCast(width, &room));
  PetscCall(PetscArrayzero(form->selection, n));
  form->selection[j] = 1;
#if defined(PETSC_USE_COMPLEX)
  LAPACKtrevc_("R", "S", form->selection, &n, &T(0, 0), &ld, NULL, &ld, z.values, &ldz, &room, &used,
               form->work, form->real_work, &info);
#else
  LAPACKtrevc_("R", "S", form->selection, &n, &T(0, 0), &ld, NULL, &ld, z.values, &ldz, &room, &used,
               form->work, &info);
#endif
  PetscCheck(!info, PETSC_COMM_SELF, PETSC_ERR_LIB, "LAPACK trevc refused argument %d", (int)-info);
  const PetscReal norm = Norm(z.values, length, 1);

  for (PetscInt i = 0; i < length; i++) z.values[i] /= norm;
  PetscFunctionReturn(PETSC_SUCCESS);
}
