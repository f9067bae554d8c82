/* Sets of vectors in terms of the search space. */
#include "method/davidson/state.h"

void OrthonormalizeSet(Coefficients *set, PetscInt first, PetscInt size)
{
  const PetscInt given = set->count;

  set->count = first;
  for (PetscInt j = first; j < given; j++) {
    CopyPanel(size, 1, ColumnsFrom(set->C, j), ColumnsFrom(set->C, set->count));
    set->count += OrthonormalizeCoefficients(ColumnOf(set->C, set->count), set->C.values, set->count, size,
                                             set->C.stride) > 1e4 * PETSC_MACHINE_EPSILON;
  }
}

void AppendToSet(Coefficients *set, Panel C, PetscInt size, PetscInt count)
{
  for (PetscInt j = 0; j < count; j++, set->count++)
    for (PetscInt i = 0; i < set->C.rows; i++) AT(set->C, i, set->count) = i < size ? AT(C, i, j) : 0.0;
}
