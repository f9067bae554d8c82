/* Fused loops over the local rows of a basis on the host. Each reads a column from memory once. */
#ifndef KSTEPEX_KERNELS_H
#define KSTEPEX_KERNELS_H

#include "linalg/panel.h"

/* Rows handled at a time: few enough for a small basis to stay in cache between its uses. */
enum { KERNEL_ROWS = 512 };

/* dots(i, t) = V_i^H V_(target+t) for i < dots.rows and t < targets. */
void KernelDots(Panel V, PetscInt target, PetscInt targets, Panel dots);

/* V_(output+t) = sum over i in inputs[] of V_i mix(i, t), in place, for t < outputs. There is at least
   one input, and the buffer holds KERNEL_ROWS outputs scalars. */
void KernelCombine(Panel V, const PetscInt inputs[], PetscInt input_count, Panel mix, PetscInt output,
                   PetscInt outputs, PetscScalar buffer[]);

/* y = scale y + weight x */
void KernelScaleAndAdd(PetscInt rows, PetscScalar y[], PetscScalar scale, PetscScalar weight,
                       const PetscScalar x[]);

#endif
