/* This file implements the fused vector kernels of kernels.h. Each kernel goes through the rows in strips of
   up to KERNEL_ROWS, and through a strip in tiles of four columns of the basis by one or two other vectors.
   Products with more than two vectors go to the wider tiles of tiles.c. */
#include "linalg/kernels.h"
#include "linalg/tiles.h"

/* A VECTORIZED function is also compiled for AVX2 and for AVX-512, and the dynamic linker picks the version
   that the processor runs. Distributions would otherwise compile it only for the oldest x86-64. */
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) && __GNUC__ >= 12
#define VECTORIZED __attribute__((target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")))
#else
#define VECTORIZED
#endif
#define INLINED static inline __attribute__((always_inline))

/* A tile is TILE columns of the basis by at most NARROW other vectors. A last tile that has too few columns
   repeats one. The argument `two` of a tile's function says whether there is a second vector. It is a
   constant at each call, so that the compiler makes a separate loop for each case. */
enum { TILE = 4, NARROW = 2 };

/* A strip of zeros, from which a sum starts. */
static PetscScalar zeros[KERNEL_ROWS];

/* Sets sums[0][k] = v[k] . x, and if `two` is set, sums[1][k] = v[k] . y, for real vectors. */
INLINED void DotTile(PetscInt length, const PetscReal *const v[TILE], const PetscReal *x, const PetscReal *y,
                     PetscBool two, PetscReal sums[2][TILE])
{
  const PetscReal *v0 = v[0], *v1 = v[1], *v2 = v[2], *v3 = v[3];
  PetscReal x0 = 0, x1 = 0, x2 = 0, x3 = 0, y0 = 0, y1 = 0, y2 = 0, y3 = 0;

#pragma omp simd reduction(+ : x0, x1, x2, x3, y0, y1, y2, y3)
  for (PetscInt r = 0; r < length; r++) {
    x0 += v0[r] * x[r];
    x1 += v1[r] * x[r];
    x2 += v2[r] * x[r];
    x3 += v3[r] * x[r];
    if (two) {
      y0 += v0[r] * y[r];
      y1 += v1[r] * y[r];
      y2 += v2[r] * y[r];
      y3 += v3[r] * y[r];
    }
  }
  sums[0][0] = x0;
  sums[0][1] = x1;
  sums[0][2] = x2;
  sums[0][3] = x3;
  sums[1][0] = y0;
  sums[1][1] = y1;
  sums[1][2] = y2;
  sums[1][3] = y3;
}

/* Adds one strip's part of V_i^H X_t to dots(k, t), where i is the k-th selected column. Compilers vectorize
   a complex sum badly, so complex columns are read as real vectors of twice the length:

     v^H x = v . x + i v . (-i x)

   The two real vectors of a tile then give the real and the imaginary part for one target. */
VECTORIZED static void DotRows(Panel V, Selection selected, Panel X, PetscInt targets, Panel dots)
{
  enum { TARGETS_IN_TILE = NARROW / PLANES };
  PetscReal minus_i_x[PLANES * KERNEL_ROWS];

  for (PetscInt t = 0; t < targets; t += TARGETS_IN_TILE) {
    const PetscInt width = PetscMin(NARROW, PLANES * (targets - t)); /* in real vectors */
    const PetscReal *x = (const PetscReal *)ColumnOf(X, t);
    const PetscReal *y = PLANES == 2 ? minus_i_x : (const PetscReal *)ColumnOf(X, t + width - 1);

    if (PLANES == 2) {
      for (PetscInt r = 0; r < 2 * V.rows; r += 2) {
        minus_i_x[r] = x[r + 1];
        minus_i_x[r + 1] = -x[r];
      }
    }
    for (PetscInt i = 0; i < selected.count; i += TILE) {
      const PetscReal *v[TILE];
      PetscReal sums[2][TILE];

      for (PetscInt k = 0; k < TILE; k++)
        v[k] = (const PetscReal *)ColumnOf(V, selected.columns[PetscMin(i + k, selected.count - 1)]);
      if (width == 2) DotTile(PLANES * V.rows, v, x, y, /*two=*/PETSC_TRUE, sums);
      else DotTile(V.rows, v, x, y, /*two=*/PETSC_FALSE, sums);
      for (PetscInt w = 0; w < width; w++)
        for (PetscInt k = 0; k < PetscMin(TILE, selected.count - i); k++)
          ((PetscReal *)&AT(dots, i + k, t + w / PLANES))[w % PLANES] += sums[w][k];
    }
  }
}

/* The strip of at most KERNEL_ROWS rows of V that begins at `row`. */
static inline Panel StripFrom(Panel V, PetscInt row)
{
  return (Panel){V.values + row, PetscMin(KERNEL_ROWS, V.rows - row), V.stride};
}

void KernelDots(Panel V, Selection selected, Panel X, PetscInt targets, Panel dots)
{
  for (PetscInt t = 0; t < targets; t++)
    for (PetscInt i = 0; i < selected.count; i++) AT(dots, i, t) = 0.0;
  for (PetscInt row = 0; row < V.rows; row += KERNEL_ROWS) {
    if (targets * PLANES > NARROW)
      TileDots(BestLaneCode(), StripFrom(V, row), selected, StripFrom(X, row), targets, dots);
    else DotRows(StripFrom(V, row), selected, StripFrom(X, row), targets, dots);
  }
}

/* Sets column t of `to` to column t of `from` plus the sum over k of weights[t][k] v[k], for t = 0, and if
   `two` is set, for t = 1. Each row is read in full before it is written, so `to` may be among the inputs. */
INLINED void CombineTile(const PetscScalar *const v[TILE], PetscScalar weights[2][TILE], Panel from, Panel to,
                         PetscBool two)
{
  const PetscScalar *v0 = v[0], *v1 = v[1], *v2 = v[2], *v3 = v[3];
  const PetscScalar a0 = weights[0][0], a1 = weights[0][1], a2 = weights[0][2], a3 = weights[0][3];
  const PetscScalar b0 = weights[1][0], b1 = weights[1][1], b2 = weights[1][2], b3 = weights[1][3];
  const PetscScalar *old_x = from.values, *old_y = ColumnOf(from, two ? 1 : 0);
  PetscScalar *x = to.values, *y = ColumnOf(to, two ? 1 : 0);

#pragma omp simd
  for (PetscInt r = 0; r < to.rows; r++) {
    const PetscScalar first = old_x[r] + a0 * v0[r] + a1 * v1[r] + a2 * v2[r] + a3 * v3[r];

    if (two) y[r] = old_y[r] + b0 * v0[r] + b1 * v1[r] + b2 * v2[r] + b3 * v3[r];
    x[r] = first;
  }
}

/* Sets results_t to the sum over the inputs i of V_i mix(i, t), on one strip. The partial sums go to the
   scratch columns `sums`, and only the last tile of inputs writes to `results`, which may therefore be inputs
   too. */
VECTORIZED static void CombineRows(Panel V, Selection inputs, Panel mix, PetscInt outputs, Panel sums,
                                   Panel results)
{
  for (PetscInt t = 0; t < outputs; t += 2) {
    const PetscInt width = PetscMin(2, outputs - t);
    Panel from = {zeros, V.rows, 0};

    for (PetscInt i = 0; i < inputs.count; i += TILE) {
      const Panel to = ColumnsFrom(i + TILE < inputs.count ? sums : results, t);
      const PetscScalar *v[TILE];
      PetscScalar weights[2][TILE] = {{0}};

      for (PetscInt k = 0; k < TILE; k++)
        v[k] = ColumnOf(V, inputs.columns[PetscMin(i + k, inputs.count - 1)]);
      for (PetscInt w = 0; w < width; w++)
        for (PetscInt k = 0; k < PetscMin(TILE, inputs.count - i); k++)
          weights[w][k] = ColumnOf(mix, t + w)[inputs.columns[i + k]];
      if (width == 2) CombineTile(v, weights, from, to, /*two=*/PETSC_TRUE);
      else CombineTile(v, weights, from, to, /*two=*/PETSC_FALSE);
      from = to;
    }
  }
}

/* KernelCombine() for more than two outputs. These take several passes over the inputs, which must stay
   unchanged until the last pass. So each strip is summed in the buffer, and then copied into V. */
static void CombineWide(Panel V, Selection inputs, Panel mix, PetscInt output, PetscInt outputs,
                        PetscScalar buffer[])
{
  /* The columns of sums begin on cache lines. They are a little shorter than a strip, which leaves space for
     that alignment, and they lie no power of two apart, which would crowd them into one set of the cache. */
  enum { ROWS = KERNEL_ROWS - 32 };
  const Panel sums = {(PetscScalar *)((char *)buffer + BytesToCacheLine(buffer)), ROWS, ROWS};

  for (PetscInt row = 0; row < V.rows; row += ROWS) {
    const Panel strip = {V.values + row, PetscMin(ROWS, V.rows - row), V.stride};

    TileCombine(BestLaneCode(), strip, inputs, mix, outputs, sums);
    CopyPanel(strip.rows, outputs, sums, ColumnsFrom(strip, output));
  }
}

void KernelCombine(Panel V, Selection inputs, Panel mix, PetscInt output, PetscInt outputs,
                   PetscScalar buffer[])
{
  if (outputs > NARROW) {
    CombineWide(V, inputs, mix, output, outputs, buffer);
    return;
  }
  for (PetscInt row = 0; row < V.rows; row += KERNEL_ROWS) {
    const Panel strip = StripFrom(V, row);

    CombineRows(strip, inputs, mix, outputs, (Panel){buffer, strip.rows, KERNEL_ROWS},
                ColumnsFrom(strip, output));
  }
}

/* Overwrites the first input with the sum over k of given[k] times input k, on one strip. The inputs fit in
   one tile. */
VECTORIZED static void CombineIntoFirst(Panel V, Selection inputs, const PetscScalar given[])
{
  const PetscScalar *v[TILE];
  PetscScalar weights[2][TILE] = {{0}};

  for (PetscInt k = 0; k < TILE; k++) v[k] = ColumnOf(V, inputs.columns[PetscMin(k, inputs.count - 1)]);
  for (PetscInt k = 0; k < inputs.count; k++) weights[0][k] = given[k];
  CombineTile(v, weights, (Panel){zeros, V.rows, 0}, ColumnsFrom(V, inputs.columns[0]), /*two=*/PETSC_FALSE);
}

void KernelCombineAndDot(Panel V, Selection inputs, const PetscScalar weights[], Selection partners,
                         PetscScalar dots[])
{
  for (PetscInt k = 0; k < partners.count; k++) dots[k] = 0.0;
  for (PetscInt row = 0; row < V.rows; row += KERNEL_ROWS) {
    const Panel strip = StripFrom(V, row);

    CombineIntoFirst(strip, inputs, weights);
    DotRows(strip, partners, ColumnsFrom(strip, inputs.columns[0]), /*targets=*/1,
            (Panel){dots, partners.count, partners.count});
  }
}

/* The loop of KernelScaleAndAdd(). Like all VECTORIZED functions, it is private to this file. */
VECTORIZED static void ScaleAndAddRows(PetscInt rows, PetscScalar *restrict y, PetscScalar scale,
                                       PetscScalar weight, const PetscScalar *restrict x)
{
#pragma omp simd
  for (PetscInt r = 0; r < rows; r++) y[r] = scale * y[r] + weight * x[r];
}

void KernelScaleAndAdd(PetscInt rows, PetscScalar y[], PetscScalar scale, PetscScalar weight,
                       const PetscScalar x[])
{
  ScaleAndAddRows(rows, y, scale, weight, x);
}
