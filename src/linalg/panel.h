/* Small column-major matrices in plain arrays, views of a BV for the kernels, and arrays that grow with the
 * basis. */
#ifndef KSTEPEX_PANEL_H
#define KSTEPEX_PANEL_H

#include "compat/petsc.h"

enum { NO_COLUMN = -1 };

typedef struct {
  PetscScalar *values;
  PetscInt rows, stride;
} Panel;

#define AT(panel, i, j) (panel).values[(i) + (size_t)(j) * (panel).stride]

static inline PetscScalar *ColumnOf(Panel panel, PetscInt j)
{
  return panel.values + (size_t)j * panel.stride;
}

static inline Panel ColumnsFrom(Panel panel, PetscInt j)
{
  return (Panel){panel.values ? ColumnOf(panel, j) : NULL, panel.rows, panel.stride};
}

/* Both keep what was there and fill the rest with zeros. They start from NULL, and size 0 frees. */
PetscErrorCode ResizeSquare(Panel *square, PetscInt order);
PetscErrorCode ResizeBytes(void *pointer_to_array, size_t old_size, size_t size);
#define RESIZE(array, old_length, length)                                                                    \
  ResizeBytes(&(array), sizeof(*(array)) * (size_t)(old_length), sizeof(*(array)) * (size_t)(length))

/* The part from entry (i, j) on. */
static inline Panel CornerOf(Panel panel, PetscInt i, PetscInt j)
{
  return (Panel){&AT(panel, i, j), panel.rows - i, panel.stride};
}

void CopyPanel(PetscInt rows, PetscInt columns, Panel from, Panel to);

/* With entries of zero. PetscFree() takes its values. */
PetscErrorCode NewPanel(PetscInt rows, PetscInt columns, Panel *panel);

#endif
