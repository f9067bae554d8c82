/* Keeps the small dense results of all ranks identical, where the user has asked for that.

   Every rank repeats the small dense work. Our own loops give the same bits everywhere, but BLAS and LAPACK
   choose their kernels by the processor, and ranks whose results differ would take different branches and
   hang. Under -ds_parallel synchronized, each call of BLAS or LAPACK on such data therefore ends here. */
#ifndef KSTEPEX_SYNCHRONIZE_H
#define KSTEPEX_SYNCHRONIZE_H

#include "linalg/panel.h"
#include <slepcds.h>

/* If the DS is synchronized, all of its ranks take these bytes from the first. A DS of NULL is not. */
PetscErrorCode Synchronize(DS ds, void *start, size_t bytes);
PetscErrorCode SynchronizePanel(DS ds, PetscInt rows, PetscInt columns, Panel panel);
/* Gives a DS the parallel mode of another. */
PetscErrorCode SynchronizeLike(DS model, DS ds);

#endif
