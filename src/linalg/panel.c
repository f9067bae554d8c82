#include "linalg/panel.h"
#if defined(__linux__)
#include <sys/mman.h>
#endif

PetscErrorCode ResizeBytes(void *pointer_to_array, size_t old_size, size_t size)
{
  char *old, *resized = NULL;

  PetscFunctionBegin;
  memcpy(&old, pointer_to_array, sizeof(old));
  if (size) PetscCall(PetscCalloc1(size, &resized));
  if (size && old) memcpy(resized, old, PetscMin(old_size, size));
  PetscCall(PetscFree(old));
  memcpy(pointer_to_array, &resized, sizeof(resized));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ResizeSquare(Panel *square, PetscInt order)
{
  const PetscInt kept = PetscMin(square->rows, order);
  Panel resized = {NULL, order, order};

  PetscFunctionBegin;
  if (order) PetscCall(PetscCalloc1((size_t)order * order, &resized.values));
  for (PetscInt j = 0; j < kept; j++)
    PetscCall(PetscArraycpy(ColumnOf(resized, j), ColumnOf(*square, j), kept));
  PetscCall(PetscFree(square->values));
  *square = resized;
  PetscFunctionReturn(PETSC_SUCCESS);
}

void CopyPanel(PetscInt rows, PetscInt columns, Panel from, Panel to)
{
  for (PetscInt j = 0; j < columns && rows; j++)
    memmove(ColumnOf(to, j), ColumnOf(from, j), rows * sizeof(PetscScalar));
}

PetscErrorCode NewPanel(PetscInt rows, PetscInt columns, Panel *panel)
{
  PetscFunctionBegin;
  *panel = (Panel){NULL, rows, PetscMax(rows, 1)};
  PetscCall(PetscCalloc1((size_t)panel->stride * PetscMax(columns, 1), &panel->values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A fault for every 4 KB costs as much as several passes over the page. Linux may refuse, with no harm. */
static void AskForLargePages(void *start, size_t bytes)
{
#if defined(MADV_HUGEPAGE)
  const size_t page = (size_t)2 << 20, skipped = -(uintptr_t)start % page;

  if (bytes >= skipped + page)
    (void)madvise((char *)start + skipped, (bytes - skipped) / page * page, MADV_HUGEPAGE);
#endif
}

PetscErrorCode ReservePanel(PetscInt rows, PetscInt columns, Panel *panel)
{
  PetscFunctionBegin;
  *panel = (Panel){NULL, rows, rows};
  PetscCall(PetscMalloc1((size_t)rows * columns + 1, &panel->values));
  AskForLargePages(panel->values, (size_t)rows * columns * sizeof(PetscScalar));
  PetscFunctionReturn(PETSC_SUCCESS);
}
