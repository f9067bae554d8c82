/* Computes inner products and linear combinations of the columns of a basis. The functions named OnHost
   call the fused kernels on the BV's array, and the other branches do the same by BV calls. */
#include "basis/basis.h"
#include "compat/slepc.h"
#include "linalg/dense.h"
#include "linalg/kernels.h"

/* A BV may pad its columns for alignment. This many extra rows are allowed for. */
enum { COLUMN_PADDING = 16 };

PetscLogEvent KStepEx_Dots, KStepEx_Combine;

PetscErrorCode CheckFinite(MPI_Comm comm, PetscScalar value, const char *what)
{
  PetscFunctionBegin;
  PetscCheck(!PetscIsInfOrNanScalar(value), comm, PETSC_ERR_FP,
             "%s gave NaN or Inf: check the entries of the matrices and any shell operation", what);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BasisResize(Basis *basis, BV V, PetscInt columns, PetscInt block)
{
  PetscFunctionBegin;
  basis->V = V;
  basis->columns = columns;
  PetscCall(MatDestroy(&basis->mix_matrix));
  PetscCall(ResizeSquare(&basis->dots, columns));
  PetscCall(ResizeSquare(&basis->mix, columns));
  PetscCall(RESIZE(basis->kernel_buffer, 0, (size_t)PetscMax(KERNEL_ROWS, block + 1) * columns));
  PetscCall(RESIZE(basis->kernel_inputs, 0, columns));
  if (!columns) {
    PetscCall(BVDestroy(&basis->block_work));
    for (PetscInt i = 0; i < WORK_VECTORS; i++) PetscCall(VecDestroy(&basis->work[i]));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(MatCreateSeqDense(PETSC_COMM_SELF, columns, columns, basis->mix.values, &basis->mix_matrix));
  if (block > 1 && !basis->block_work) {
    PetscCall(BVDuplicateResize(V, block, &basis->block_work));
    PetscCall(BVSetMatrix(basis->block_work, NULL, /*indef=*/PETSC_FALSE));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EnsureWorkVectors(Basis *basis, PetscInt count)
{
  PetscFunctionBegin;
  for (PetscInt i = 0; i < count; i++)
    if (!basis->work[i]) PetscCall(BVCreateVec(basis->V, &basis->work[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BasisPrepare(Basis *basis, PetscBool fused, PetscInt given)
{
  BV V = basis->V;
  const PetscInt *ranges;
  PetscBool one_array, host;
  PetscInt constraints;
  PetscInt most_rows = 1; /* on any rank */
  PetscMPIInt ranks;
  Vec v;

  PetscFunctionBegin;
  PetscCall(StreamBegin(&basis->stream, V, given));
  PetscCall(BVGetNumConstraints(V, &constraints));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)V, &one_array, BVSVEC, BVMAT, BVCONTIGUOUS, ""));
  PetscCall(BVGetColumn(V, 0, &v));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)v, &host, VECSEQ, VECMPI, ""));
  PetscCall(VecGetOwnershipRanges(v, &ranges));
  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)v), &ranks));
  basis->has_empty_rank = PETSC_FALSE;
  for (PetscMPIInt rank = 0; rank < ranks; rank++) {
    if (ranges[rank] == ranges[rank + 1]) basis->has_empty_rank = PETSC_TRUE;
    most_rows = PetscMax(most_rows, ranges[rank + 1] - ranges[rank]);
  }
  basis->most_columns = PETSC_MAX_INT / (most_rows + COLUMN_PADDING) - constraints;
  PetscCall(BVRestoreColumn(V, 0, &v));
  basis->on_host = (PetscBool)(fused && one_array && host);
  if (basis->on_host) PetscFunctionReturn(PETSC_SUCCESS);

  /* Zero the unused columns. BV calls read a column even if its weight is zero, and so would spread a NaN
     that an earlier solve has left there. */
  for (PetscInt j = given; j < basis->columns; j++) {
    PetscCall(BVGetColumn(V, j, &v));
    PetscCall(VecZeroEntries(v));
    PetscCall(BVRestoreColumn(V, j, &v));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GetPanel(Basis *basis, PetscScalar **array, Panel *panel)
{
  PetscInt constraints;

  PetscFunctionBegin;
  PetscCall(BVGetNumConstraints(basis->V, &constraints));
  PetscCall(CompatBVGetLeadingDimension(basis->V, &panel->stride));
  PetscCall(BVGetArray(basis->V, array));
  PetscCall(BVGetSizes(basis->V, &panel->rows, NULL, NULL));
  panel->values = panel->rows ? *array + (size_t)constraints * panel->stride : NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MarkChanged(Basis *basis, PetscInt first, PetscInt count)
{
  PetscBool columns_persist;

  PetscFunctionBegin;
  /* Of the BV types that the kernels work on, only this one keeps a Vec for each column. */
  PetscCall(PetscObjectTypeCompare((PetscObject)basis->V, BVCONTIGUOUS, &columns_persist));
  if (!columns_persist) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt j = first; j < first + count; j++) {
    Vec v;

    PetscCall(BVGetColumn(basis->V, j, &v));
    PetscCall(PetscObjectStateIncrease((PetscObject)v));
    PetscCall(BVRestoreColumn(basis->V, j, &v));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumOverRanks(const Basis *basis, PetscScalar sums[], PetscInt count)
{
  MPI_Comm comm = PetscObjectComm((PetscObject)basis->V);
  PetscMPIInt ranks, length;

  PetscFunctionBegin;
  PetscCall(PetscMPIIntCast(count, &length));
  PetscCallMPI(MPI_Comm_size(comm, &ranks));
  if (ranks > 1) PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sums, length, MPIU_SCALAR, MPIU_SUM, comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Computes this rank's part of V_i^H B V_j, for the selected columns i and the targets j. `sums` is
   column-major, with one column for each target. Several targets need basis->block_work to hold B V_j. */
static PetscErrorCode LocalDotsWithB(Basis *basis, Mat B, Selection selected, PetscInt target,
                                     PetscInt targets, PetscScalar sums[])
{
  PetscScalar *array;
  Panel V, Bx;
  Vec x;

  PetscFunctionBegin;
  PetscCall(EnsureWorkVectors(basis, 2));
  if (targets > 1) {
    PetscCall(BVSetActiveColumns(basis->V, target, target + targets));
    PetscCall(BVSetActiveColumns(basis->block_work, 0, targets));
    PetscCall(BVMatMult(basis->V, B, basis->block_work));
  } else {
    PetscCall(BVGetColumn(basis->V, target, &x));
    PetscCall(MatMult(B, x, basis->work[1]));
    PetscCall(BVRestoreColumn(basis->V, target, &x));
  }
  PetscCall(GetPanel(basis, &array, &V));
  Bx = V; /* for the number of rows and the stride */
  if (targets > 1) PetscCall(BVGetArray(basis->block_work, &Bx.values));
  else PetscCall(VecGetArray(basis->work[1], &Bx.values));
  KernelDots(V, selected, Bx, targets, (Panel){sums, selected.count, selected.count});
  if (targets > 1) PetscCall(BVRestoreArray(basis->block_work, &Bx.values));
  else PetscCall(VecRestoreArray(basis->work[1], &Bx.values));
  PetscCall(BVRestoreArray(basis->V, &array));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets sums[k + t selected.count] = <V_i, V_(target+t)>, where i is the k-th selected column and t < targets.
   It takes one reduction. */
static PetscErrorCode DotsOnHost(Basis *basis, Selection selected, PetscInt target, PetscInt targets,
                                 PetscScalar sums[])
{
  PetscScalar *array;
  PetscInt rows;
  Panel V;
  Mat B;

  PetscFunctionBegin;
  PetscCall(BVGetMatrix(basis->V, &B, NULL));
  if (B) {
    const PetscInt at_once = basis->block_work ? targets : 1;

    for (PetscInt t = 0; t < targets; t += at_once)
      PetscCall(LocalDotsWithB(basis, B, selected, target + t, at_once, sums + t * selected.count));
  } else {
    PetscCall(GetPanel(basis, &array, &V));
    KernelDots(V, selected, ColumnsFrom(V, target), targets, (Panel){sums, selected.count, selected.count});
    PetscCall(BVRestoreArray(basis->V, &array));
  }
  PetscCall(BVGetSizes(basis->V, &rows, NULL, NULL));
  PetscCall(PetscLogFlops(2.0 * rows * selected.count * targets));
  PetscCall(SumOverRanks(basis, sums, selected.count * targets));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Calls `dot`, which is BVDotVec() or one of its two halves, on each target j. The results go to column j of
   DOT, from row `first` on. */
static PetscErrorCode DotEachTarget(Basis *basis, PetscErrorCode (*dot)(BV, Vec, PetscScalar *),
                                    PetscInt first, PetscInt target, PetscInt targets)
{
  PetscFunctionBegin;
  for (PetscInt j = target; j < target + targets; j++) {
    Vec v;

    PetscCall(BVGetColumn(basis->V, j, &v));
    PetscCall(dot(basis->V, v, &DOT(first, j)));
    PetscCall(BVRestoreColumn(basis->V, j, &v));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Does the work of DotsInRange() by BV calls. Split reductions let all targets share one message. */
static PetscErrorCode DotsByBV(Basis *basis, PetscInt first, PetscInt last, PetscInt target, PetscInt targets)
{
  PetscBool separate_vectors;
  Mat B;

  PetscFunctionBegin;
  PetscCall(BVGetMatrix(basis->V, &B, NULL));
  PetscCall(PetscObjectTypeCompare((PetscObject)basis->V, BVVECS, &separate_vectors));
  PetscCall(BVSetActiveColumns(basis->V, first, last));
  if ((separate_vectors && B) || basis->has_empty_rank) {
    /* SLEPc's split reductions do not work in these two cases, so each target gets a reduction of its own. */
    PetscCall(DotEachTarget(basis, BVDotVec, first, target, targets));
  } else {
    PetscCall(DotEachTarget(basis, BVDotVecBegin, first, target, targets));
    PetscCall(DotEachTarget(basis, BVDotVecEnd, first, target, targets));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DotsInRange(Basis *basis, PetscInt first, PetscInt last, PetscInt target, PetscInt targets)
{
  const PetscInt rows = last - first;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(KStepEx_Dots, basis->V, 0, 0, 0));
  if (basis->on_host) {
    for (PetscInt i = 0; i < rows; i++) basis->kernel_inputs[i] = first + i;
    /* The buffer holds the results of KERNEL_ROWS targets at a time. */
    for (PetscInt start = target; start < target + targets; start += KERNEL_ROWS) {
      const PetscInt count = PetscMin(KERNEL_ROWS, target + targets - start);

      PetscCall(
          DotsOnHost(basis, (Selection){basis->kernel_inputs, rows}, start, count, basis->kernel_buffer));
      CopyPanel(rows, count, (Panel){basis->kernel_buffer, rows, rows}, CornerOf(basis->dots, first, start));
    }
  } else {
    PetscCall(DotsByBV(basis, first, last, target, targets));
  }
  PetscCall(PetscLogEventEnd(KStepEx_Dots, basis->V, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DotsFrom(Basis *basis, PetscInt first, PetscInt target, PetscInt targets)
{
  PetscFunctionBegin;
  PetscCall(DotsInRange(basis, first, target + targets, target, targets));
  for (PetscInt j = target; j < target + targets; j++) {
    PetscCall(PetscArrayzero(&DOT(0, j), first));
    PetscCall(CheckFinite(PetscObjectComm((PetscObject)basis->V), DOT(j, j), "A product"));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DotsWith(Basis *basis, const PetscInt columns[], PetscInt count, PetscInt target,
                        PetscScalar dots[])
{
  PetscFunctionBegin;
  if (basis->on_host) {
    PetscCall(DotsOnHost(basis, (Selection){columns, count}, target, /*targets=*/1, dots));
  } else {
    for (PetscInt k = 0; k < count; k++) {
      PetscCall(DotsByBV(basis, columns[k], columns[k] + 1, target, /*targets=*/1));
      dots[k] = DOT(columns[k], target);
    }
  }
  PetscCall(CheckFinite(PetscObjectComm((PetscObject)basis->V), dots[0], "A product"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EuclideanDots(Basis *basis, PetscInt target)
{
  Mat B;

  PetscFunctionBegin;
  PetscCall(BVGetMatrix(basis->V, &B, NULL));
  PetscCall(PetscObjectReference((PetscObject)B)); /* keeps B alive while the BV does not hold it */
  PetscCall(BVSetMatrix(basis->V, NULL, /*indef=*/PETSC_FALSE));
  PetscCall(Dots(basis, target, /*targets=*/1));
  PetscCall(BVSetMatrix(basis->V, B, /*indef=*/PETSC_FALSE));
  PetscCall(MatDestroy(&B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ClearMix(Basis *basis, PetscInt output, PetscInt outputs)
{
  PetscFunctionBegin;
  PetscCall(PetscArrayzero(&MIX(0, output), (size_t)outputs * basis->columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Does the work of Combine() by the fused kernel, which is given only the columns that have a nonzero weight.
 */
static PetscErrorCode CombineOnHost(Basis *basis, PetscInt first, PetscInt last, PetscInt output,
                                    PetscInt outputs)
{
  PetscInt inputs = 0;
  PetscScalar *array;
  Panel V;

  PetscFunctionBegin;
  for (PetscInt i = first; i < last; i++)
    if (Norm(&MIX(i, output), outputs, basis->columns) != 0.0) basis->kernel_inputs[inputs++] = i;
  if (!inputs) basis->kernel_inputs[inputs++] = first; /* the kernel needs at least one input */
  PetscCall(GetPanel(basis, &array, &V));
  KernelCombine(V, (Selection){basis->kernel_inputs, inputs}, (Panel){&MIX(0, output), last, basis->columns},
                output, outputs, basis->kernel_buffer);
  PetscCall(BVRestoreArray(basis->V, &array));
  PetscCall(PetscLogFlops(2.0 * V.rows * inputs * outputs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Combine(Basis *basis, PetscInt first, PetscInt last, PetscInt output, PetscInt outputs)
{
  PetscFunctionBegin;
  if (!outputs) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscLogEventBegin(KStepEx_Combine, basis->V, 0, 0, 0));
  if (basis->on_host) {
    PetscCall(CombineOnHost(basis, first, last, output, outputs));
  } else {
    PetscCall(BVSetActiveColumns(basis->V, first, last));
    PetscCall(BVMultInPlace(basis->V, basis->mix_matrix, output, output + outputs));
  }
  PetscCall(MarkChanged(basis, output, outputs));
  PetscCall(PetscLogEventEnd(KStepEx_Combine, basis->V, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Does the work of RotateColumns() by the fused kernel, on a view that leaves out the columns in between. */
static PetscErrorCode RotateOnHost(Basis *basis, PetscInt first, PetscInt step, PetscInt inputs, Panel C,
                                   PetscInt outputs)
{
  PetscScalar *array;
  Panel V;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(KStepEx_Combine, basis->V, 0, 0, 0));
  for (PetscInt i = 0; i < inputs; i++) basis->kernel_inputs[i] = i;
  PetscCall(GetPanel(basis, &array, &V));
  if (V.rows) {
    V = ColumnsFrom(V, first);
    V.stride *= step;
    KernelCombine(V, (Selection){basis->kernel_inputs, inputs}, C, /*output=*/0, outputs,
                  basis->kernel_buffer);
  }
  PetscCall(BVRestoreArray(basis->V, &array));
  PetscCall(PetscLogFlops(2.0 * V.rows * inputs * outputs));
  PetscCall(MarkChanged(basis, first, step * (outputs - 1) + 1));
  PetscCall(PetscLogEventEnd(KStepEx_Combine, basis->V, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RotateColumns(Basis *basis, PetscInt first, PetscInt step, PetscInt inputs, Panel C,
                             PetscInt outputs)
{
  const PetscInt span = step * (outputs - 1) + 1;

  PetscFunctionBegin;
  if (!outputs) PetscFunctionReturn(PETSC_SUCCESS);
  if (basis->on_host) {
    PetscCall(RotateOnHost(basis, first, step, inputs, C, outputs));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(ClearMix(basis, first, span));
  for (PetscInt j = first; j < first + span; j++) MIX(j, j) = 1.0;
  for (PetscInt j = 0; j < outputs; j++)
    for (PetscInt i = 0; i < inputs; i++) MIX(first + step * i, first + step * j) = AT(C, i, j);
  PetscCall(Combine(basis, first, first + step * (inputs - 1) + 1, first, span));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ScaleAndAdd(Basis *basis, PetscInt j, PetscScalar scale, PetscScalar weight, PetscInt other)
{
  BV V = basis->V;

  PetscFunctionBegin;
  if (basis->on_host) {
    PetscScalar *array;
    Panel panel;

    PetscCall(GetPanel(basis, &array, &panel));
    if (panel.rows)
      KernelScaleAndAdd(panel.rows, panel.values + (size_t)j * panel.stride, scale, weight,
                        panel.values + (size_t)other * panel.stride);
    PetscCall(BVRestoreArray(V, &array));
    PetscCall(PetscLogFlops(3.0 * panel.rows));
    PetscCall(MarkChanged(basis, j, /*count=*/1));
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

PetscErrorCode CombineInto(Basis *basis, PetscScalar weights[], PetscInt count, Vec x)
{
  PetscInt first = 0;

  PetscFunctionBegin;
  PetscCall(VecZeroEntries(x));
  /* Add each run [first, last) of nonzero weights by one call. */
  while (first < count) {
    PetscInt last = first;

    while (last < count && weights[last] != 0.0) last++;
    if (last > first) {
      PetscCall(BVSetActiveColumns(basis->V, first, last));
      PetscCall(BVMultVec(basis->V, 1.0, 1.0, x, weights + first));
    }
    first = last + 1;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RemoveConstraints(Basis *basis, PetscInt j)
{
  Vec v;

  PetscFunctionBegin;
  PetscCall(BVSetActiveColumns(basis->V, 0, 0)); /* with no active column, only the constraints count */
  PetscCall(BVGetColumn(basis->V, j, &v));
  PetscCall(BVOrthogonalizeVec(basis->V, v, NULL, NULL, NULL));
  PetscCall(BVRestoreColumn(basis->V, j, &v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CombineAndDot(Basis *basis, const PetscInt inputs[], const PetscScalar weights[],
                             PetscInt count, const PetscInt partners[], PetscInt partner_count,
                             PetscScalar dots[])
{
  PetscScalar *array;
  Panel V;
  Mat B;

  PetscFunctionBegin;
  PetscCall(BVGetMatrix(basis->V, &B, NULL));
  if (basis->on_host && !B) {
    PetscCall(GetPanel(basis, &array, &V));
    KernelCombineAndDot(V, (Selection){inputs, count}, weights, (Selection){partners, partner_count}, dots);
    PetscCall(BVRestoreArray(basis->V, &array));
    PetscCall(MarkChanged(basis, inputs[0], /*count=*/1));
    PetscCall(PetscLogFlops(2.0 * V.rows * (count + partner_count)));
    if (partner_count) {
      PetscCall(SumOverRanks(basis, dots, partner_count));
      PetscCall(CheckFinite(PetscObjectComm((PetscObject)basis->V), dots[0], "A product"));
    }
  } else {
    /* Add one input at a time. The first addition also applies the weight of the result's own column. */
    for (PetscInt k = 1; k < count; k++)
      PetscCall(ScaleAndAdd(basis, inputs[0], k == 1 ? weights[0] : 1.0, weights[k], inputs[k]));
    if (partner_count) PetscCall(DotsWith(basis, partners, partner_count, inputs[0], dots));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RemoveOverlaps(Basis *basis, PetscInt count, PetscInt j)
{
  PetscFunctionBegin;
  PetscCall(DotsInRange(basis, /*first=*/0, count, j, /*targets=*/1));
  PetscCall(ClearMix(basis, j, /*outputs=*/1));
  for (PetscInt i = 0; i < count; i++) MIX(i, j) = -DOT(i, j);
  MIX(j, j) = 1.0;
  PetscCall(Combine(basis, /*first=*/0, j + 1, j, /*outputs=*/1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DrawColumn(Basis *basis, PetscInt j)
{
  Vec v;

  PetscFunctionBegin;
  PetscCall(BVGetColumn(basis->V, j, &v));
  PetscCall(DrawVector(&basis->stream, v));
  if (basis->units) PetscCall(VecPointwiseMult(v, v, basis->units));
  PetscCall(BVRestoreColumn(basis->V, j, &v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ScaleColumns(BV V, PetscInt first, PetscInt count, Vec factors)
{
  PetscFunctionBegin;
  if (!factors) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt j = first; j < first + count; j++) {
    Vec v;

    PetscCall(BVGetColumn(V, j, &v));
    PetscCall(VecPointwiseMult(v, v, factors));
    PetscCall(BVRestoreColumn(V, j, &v));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
