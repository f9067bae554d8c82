/* The few operations on long vectors that the solver is built from. Each has a fused form for host
   vectors, and a form in BV calls for every other type. */
#include "kernels.h"
#include "solver.h"

PetscErrorCode PrepareBasis(Solver *s)
{
  BV V = s->eps->V;
  const PetscInt *ranges;
  PetscBool one_array, host;
  PetscMPIInt ranks;
  Vec v;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)V, &one_array, BVSVEC, BVMAT, BVCONTIGUOUS, ""));
  PetscCall(BVGetColumn(V, 0, &v));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)v, &host, VECSEQ, VECMPI, ""));
  PetscCall(VecGetOwnershipRanges(v, &ranges));
  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)v), &ranks));
  s->has_empty_rank = PETSC_FALSE;
  for (PetscMPIInt rank = 0; rank < ranks; rank++)
    if (ranges[rank] == ranges[rank + 1]) s->has_empty_rank = PETSC_TRUE;
  PetscCall(BVRestoreColumn(V, 0, &v));
  s->on_host = (PetscBool)(s->options.fused && one_array && host);

  /* BV multiplies unused columns by zero, which would spread any NaN that an earlier solve left there. */
  for (PetscInt j = s->eps->nini; j < s->columns && !s->on_host; j++) {
    PetscCall(BVGetColumn(V, j, &v));
    PetscCall(VecZeroEntries(v));
    PetscCall(BVRestoreColumn(V, j, &v));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Opens V's array. The panel begins at column 0, after the constraints. */
static PetscErrorCode GetPanel(Solver *s, PetscScalar **array, Panel *panel)
{
  PetscInt constraints;

  PetscFunctionBegin;
  PetscCall(BVGetNumConstraints(s->eps->V, &constraints));
  PetscCall(CompatBVGetLeadingDimension(s->eps->V, &panel->stride));
  PetscCall(BVGetArray(s->eps->V, array));
  panel->rows = s->eps->nloc;
  panel->values = panel->rows ? *array + (size_t)constraints * panel->stride : NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A column's Vec caches its norm and its product with B, and does not see writes to the whole array. */
static PetscErrorCode MarkChanged(Solver *s, PetscInt first, PetscInt count)
{
  PetscBool columns_persist;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)s->eps->V, BVCONTIGUOUS, &columns_persist));
  for (PetscInt j = first; j < first + count && columns_persist; j++) {
    Vec v;

    PetscCall(BVGetColumn(s->eps->V, j, &v));
    PetscCall(PetscObjectStateIncrease((PetscObject)v));
    PetscCall(BVRestoreColumn(s->eps->V, j, &v));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DotsOnHost(Solver *s, PetscInt target, PetscInt targets)
{
  const PetscInt rows = target + targets;
  PetscScalar *array, *sums = s->kernel_buffer;
  MPI_Comm comm = PetscObjectComm((PetscObject)s->eps);
  PetscMPIInt ranks, length;
  Panel V;

  PetscFunctionBegin;
  PetscCall(GetPanel(s, &array, &V));
  KernelDots(V, target, targets, (Panel){sums, rows, rows});
  PetscCall(BVRestoreArray(s->eps->V, &array));
  PetscCall(PetscLogFlops(2.0 * V.rows * rows * targets));
  PetscCall(PetscMPIIntCast(rows * targets, &length));
  PetscCallMPI(MPI_Comm_size(comm, &ranks));
  if (ranks > 1) PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sums, length, MPIU_SCALAR, MPIU_SUM, comm));
  for (PetscInt t = 0; t < targets; t++)
    PetscCall(PetscArraycpy(&DOT(0, target + t), sums + (size_t)t * rows, rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DotsByBV(Solver *s, Mat B, PetscInt target, PetscInt targets)
{
  PetscErrorCode (*const phases[])(BV, Vec, PetscScalar *) = {BVDotVecBegin, BVDotVecEnd};
  BV V = s->eps->V;
  PetscBool one_by_one;

  PetscFunctionBegin;
  /* SLEPc cannot split a reduction of separate vectors in a B inner product, nor on a rank with no rows. */
  PetscCall(PetscObjectTypeCompare((PetscObject)V, BVVECS, &one_by_one));
  one_by_one = (PetscBool)((one_by_one && B) || s->has_empty_rank);
  PetscCall(BVSetActiveColumns(V, 0, target + targets));
  for (int phase = 0; phase < (one_by_one ? 1 : 2); phase++) {
    for (PetscInt j = target; j < target + targets; j++) {
      Vec v;

      PetscCall(BVGetColumn(V, j, &v));
      PetscCall((one_by_one ? BVDotVec : phases[phase])(V, v, &DOT(0, j)));
      PetscCall(BVRestoreColumn(V, j, &v));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* DOT(i, j) = <V_i, V_j> for the targets j and every i up to the last target, in one reduction. Every
   product passes through here, so this is where all ranks learn of a NaN together. */
PetscErrorCode Dots(Solver *s, PetscInt target, PetscInt targets)
{
  Mat B;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(KStepEx_Dots, s->eps, 0, 0, 0));
  PetscCall(BVGetMatrix(s->eps->V, &B, NULL));
  if (s->on_host && !B) PetscCall(DotsOnHost(s, target, targets));
  else PetscCall(DotsByBV(s, B, target, targets));
  PetscCall(PetscLogEventEnd(KStepEx_Dots, s->eps, 0, 0, 0));
  for (PetscInt j = target; j < target + targets; j++) PetscCall(CheckFinite(s, DOT(j, j), "A product"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Dots for one target, without the matrix B of the inner product. */
PetscErrorCode EuclideanDots(Solver *s, PetscInt target)
{
  Mat B;

  PetscFunctionBegin;
  PetscCall(BVGetMatrix(s->eps->V, &B, NULL));
  PetscCall(PetscObjectReference((PetscObject)B));
  PetscCall(BVSetMatrix(s->eps->V, NULL, PETSC_FALSE));
  PetscCall(Dots(s, target, 1));
  PetscCall(BVSetMatrix(s->eps->V, B, PETSC_FALSE));
  PetscCall(MatDestroy(&B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ClearMix(Solver *s, PetscInt output, PetscInt outputs)
{
  PetscFunctionBegin;
  PetscCall(PetscArrayzero(&MIX(0, output), (size_t)outputs * s->columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CombineOnHost(Solver *s, PetscInt first, PetscInt last, PetscInt output,
                                    PetscInt outputs)
{
  PetscInt inputs = 0;
  PetscScalar *array;
  Panel V;

  PetscFunctionBegin;
  for (PetscInt i = first; i < last; i++)
    if (Norm(&MIX(i, output), outputs, s->columns) != 0.0) s->kernel_inputs[inputs++] = i;
  if (!inputs) s->kernel_inputs[inputs++] = first;
  PetscCall(GetPanel(s, &array, &V));
  KernelCombine(V, s->kernel_inputs, inputs, (Panel){&MIX(0, output), last, s->columns}, output, outputs,
                s->kernel_buffer);
  PetscCall(BVRestoreArray(s->eps->V, &array));
  PetscCall(PetscLogFlops(2.0 * V.rows * inputs * outputs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* V_j = sum over i in [first, last) of V_i MIX(i, j) for all outputs j at once, which lie in that range.
   On the host, a column whose weights are all zero is not read. */
PetscErrorCode Combine(Solver *s, PetscInt first, PetscInt last, PetscInt output, PetscInt outputs)
{
  PetscFunctionBegin;
  if (!outputs) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscLogEventBegin(KStepEx_Combine, s->eps, 0, 0, 0));
  if (s->on_host) {
    PetscCall(CombineOnHost(s, first, last, output, outputs));
  } else {
    PetscCall(BVSetActiveColumns(s->eps->V, first, last));
    PetscCall(BVMultInPlace(s->eps->V, s->mix_matrix, output, output + outputs));
  }
  PetscCall(MarkChanged(s, output, outputs));
  PetscCall(PetscLogEventEnd(KStepEx_Combine, s->eps, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* V_j = scale V_j + weight V_other */
PetscErrorCode ScaleAndAdd(Solver *s, PetscInt j, PetscScalar scale, PetscScalar weight, PetscInt other)
{
  BV V = s->eps->V;

  PetscFunctionBegin;
  if (s->on_host) {
    PetscScalar *array;
    Panel panel;

    PetscCall(GetPanel(s, &array, &panel));
    if (panel.rows)
      KernelScaleAndAdd(panel.rows, panel.values + (size_t)j * panel.stride, scale, weight,
                        panel.values + (size_t)other * panel.stride);
    PetscCall(BVRestoreArray(V, &array));
    PetscCall(PetscLogFlops(3.0 * panel.rows));
    PetscCall(MarkChanged(s, j, 1));
  } else {
    Vec x, y;

    PetscCall(BVGetColumn(V, other, &x));
    PetscCall(BVGetColumn(V, j, &y));
    PetscCall(VecAXPBY(y, weight, scale, x));
    PetscCall(BVRestoreColumn(V, j, &y));
    PetscCall(BVRestoreColumn(V, other, &x));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
