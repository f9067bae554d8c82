#include "linalg/tridiagonal.h"
#include <slepcblaslapack.h>

static PetscErrorCode Reserve(Tridiagonal *T, PetscInt capacity)
{
  PetscFunctionBegin;
  PetscCall(RESIZE(T->alpha, T->capacity, capacity));
  PetscCall(RESIZE(T->beta, T->capacity, capacity));
  PetscCall(RESIZE(T->vector, 0, capacity));
  T->capacity = capacity;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TridiagonalAppend(Tridiagonal *T, PetscReal alpha, PetscReal beta)
{
  PetscFunctionBegin;
  if (T->order == T->capacity) PetscCall(Reserve(T, 2 * T->capacity + 64));
  T->alpha[T->order] = alpha;
  T->beta[T->order++] = beta;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TridiagonalFree(Tridiagonal *T)
{
  T->order = 0;
  return Reserve(T, 0);
}

PetscErrorCode TridiagonalExtreme(Tridiagonal *T, PetscInt order, PetscBool highest, PetscInt rank,
                                  PetscReal *value, PetscReal *residual)
{
  PetscBLASInt n, index, found, support[2], real_length, integer_length, *integers, info;
  PetscReal unused = 0.0, tolerance = 0.0, *diagonal, *off_diagonal, *values, *reals;

  PetscFunctionBegin;
  PetscCall(PetscBLASIntCast(order, &n));
  PetscCall(PetscBLASIntCast(20 * order, &real_length));
  integer_length = 10 * n;
  index = highest ? n - (PetscBLASInt)rank : 1 + (PetscBLASInt)rank;
  PetscCall(PetscMalloc5(n, &diagonal, n, &off_diagonal, n, &values, real_length, &reals, integer_length,
                         &integers));
  PetscCall(PetscArraycpy(diagonal, T->alpha, order));
  PetscCall(PetscArraycpy(off_diagonal, T->beta, order));
  LAPACKstevr_("V", "I", &n, diagonal, off_diagonal, &unused, &unused, &index, &index, &tolerance, &found,
               values, T->vector, &n, support, reals, &real_length, integers, &integer_length, &info);
  PetscCall(Synchronize(T->ds, values, sizeof(*values)));
  PetscCall(Synchronize(T->ds, T->vector, order * sizeof(*T->vector)));
  *value = values[0], *residual = T->beta[order - 1] * PetscAbsReal(T->vector[order - 1]);
  PetscCall(PetscFree5(diagonal, off_diagonal, values, reals, integers));
  PetscCheck(!info, PETSC_COMM_SELF, PETSC_ERR_LIB, "LAPACK stevr failed with info %d", (int)info);
  PetscFunctionReturn(PETSC_SUCCESS);
}
