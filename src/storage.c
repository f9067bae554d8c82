/* All of the solver's memory. The cycle loop allocates only through GrowStorage(). */
#include "kernels.h"
#include "solver.h"

static PetscErrorCode AllocateSmallArrays(Solver *s, PetscInt columns)
{
  const size_t square = (size_t)columns * columns, block = (size_t)s->block;

  PetscFunctionBegin;
  s->columns = columns;
  PetscCall(PetscCalloc6(square, &s->relation, square, &s->schur, square, &s->ritz_vectors, square, &s->dots,
                         square, &s->mix, 2 * (size_t)columns, &s->scratch));
  PetscCall(PetscCalloc6(columns, &s->column, columns, &s->measured_column, columns, &s->translation,
                         block * block, &s->parked_projection, block * columns, &s->block_coefficients,
                         PetscMax(KERNEL_ROWS, block + 1) * (columns + 1), &s->kernel_buffer));
  PetscCall(PetscCalloc6(columns, &s->residual, columns, &s->real_work, block, &s->lane_shift, columns,
                         &s->keys, columns, &s->selection, columns, &s->kernel_inputs));
  PetscCall(MatCreateSeqDense(PETSC_COMM_SELF, columns, columns, s->mix, &s->mix_matrix));

  /* The DS may hold another solver's matrices of the same size. */
  PetscCall(DSReset(s->eps->ds));
  PetscCall(EPSSetDSType_KStepEx(s->eps));
  PetscCall(DSSetCompact(s->eps->ds, PETSC_FALSE));
  PetscCall(DSSetExtraRow(s->eps->ds, PETSC_FALSE));
  PetscCall(DSAllocate(s->eps->ds, columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FreeSmallArrays(Solver *s)
{
  PetscFunctionBegin;
  PetscCall(MatDestroy(&s->mix_matrix));
  PetscCall(PetscFree6(s->relation, s->schur, s->ritz_vectors, s->dots, s->mix, s->scratch));
  PetscCall(PetscFree6(s->column, s->measured_column, s->translation, s->parked_projection,
                       s->block_coefficients, s->kernel_buffer));
  PetscCall(PetscFree6(s->residual, s->real_work, s->lane_shift, s->keys, s->selection, s->kernel_inputs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FreeStorage(Solver *s)
{
  PetscFunctionBegin;
  PetscCall(FreeSmallArrays(s));
  PetscCall(BVDestroy(&s->block_products));
  for (PetscInt i = 0; i < WORK_VECTORS; i++) PetscCall(VecDestroy(&s->work[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AllocateStorage(Solver *s, PetscInt columns)
{
  EPS eps = s->eps;

  PetscFunctionBegin;
  PetscCall(FreeStorage(s));
  /* SLEPc infers the length of these from V, which a deflation space has widened. */
  PetscCall(PetscFree4(eps->eigr, eps->eigi, eps->errest, eps->perm));
  PetscCall(EPSAllocateSolution(eps, columns - eps->ncv));
  PetscCall(PetscArrayzero(eps->eigi, columns));
  PetscCall(PetscArrayzero(eps->errest, columns));
  PetscCall(AllocateSmallArrays(s, columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Widens the basis in mid-solve, and keeps the vectors, the values and the relation. */
PetscErrorCode GrowStorage(Solver *s, PetscInt columns)
{
  EPS eps = s->eps;
  Solver old = *s;
  PetscScalar *re = eps->eigr, *im = eps->eigi;
  PetscReal *errest = eps->errest;
  PetscInt *perm = eps->perm;

  PetscFunctionBegin;
  PetscCall(BVResize(eps->V, columns, PETSC_TRUE));
  PetscCall(
      PetscCalloc4(columns, &eps->eigr, columns, &eps->eigi, columns, &eps->errest, columns, &eps->perm));
  PetscCall(AllocateSmallArrays(s, columns));
  for (PetscInt j = 0; j < old.columns; j++) {
    eps->eigr[j] = re[j], eps->eigi[j] = im[j], eps->errest[j] = errest[j];
    s->residual[j] = old.residual[j], s->keys[j] = old.keys[j];
    PetscCall(PetscArraycpy(&H(0, j), old.relation + (size_t)j * old.columns, old.columns));
    PetscCall(PetscArraycpy(&T(0, j), old.schur + (size_t)j * old.columns, old.columns));
  }
  PetscCall(PetscFree4(re, im, errest, perm));
  PetscCall(FreeSmallArrays(&old));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Work vectors appear when first needed: a standard problem never holds any. */
PetscErrorCode EnsureWorkVectors(Solver *s, PetscInt count)
{
  PetscFunctionBegin;
  for (PetscInt i = 0; i < count; i++)
    if (!s->work[i]) PetscCall(BVCreateVec(s->eps->V, &s->work[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
