/* Fused loops over the local rows of a basis on the host. Each reads a column from memory once. */
#ifndef KSTEPEX_KERNELS_H
#define KSTEPEX_KERNELS_H

#include "linalg/panel.h"

/* Rows handled at a time: few enough for a small basis to stay in cache between its uses. */
enum { KERNEL_ROWS = 512 };

/* Where a kernel reads a set of columns. */
typedef struct {
  const PetscInt *columns;
  PetscInt count;
} Selection;

/* dots(k, t) = V_i^H X_t for the k-th selected column i and t < targets. */
void KernelDots(Panel V, Selection selected, Panel X, PetscInt targets, Panel dots);

/* V_(output+t) = sum over the inputs i of V_i mix(i, t), in place, for t < outputs. There is at least
   one input, and the buffer holds KERNEL_ROWS outputs scalars. */
void KernelCombine(Panel V, Selection inputs, Panel mix, PetscInt output, PetscInt outputs,
                   PetscScalar buffer[]);

/* The first input becomes the sum of at most four with these weights. Then dots[k] = V_partners[k]^H V_first.
 */
void KernelCombineAndDot(Panel V, Selection inputs, const PetscScalar weights[], Selection partners,
                         PetscScalar dots[]);

/* y = scale y + weight x */
void KernelScaleAndAdd(PetscInt rows, PetscScalar y[], PetscScalar scale, PetscScalar weight,
                       const PetscScalar x[]);

#endif
