/* This kernel multiplies a sparse matrix by several vectors at once, and adds the other terms of a three-term
   recurrence in the same pass.

   The vectors are interleaved (stored row-major). Their entries for one row lie side by side and fill a
   "line", which is a cache line or half of one. The place of one vector within each line is its "lane". Each
   nonzero of the matrix then costs one broadcast and one SIMD multiply-add for all the vectors. */
#ifndef KSTEPEX_LANES_H
#define KSTEPEX_LANES_H

#include "compat/petsc.h"

/* The two lengths of a line in bytes, and the largest number of vectors in a line. */
enum { WIDE_LINE = 64, NARROW_LINE = 32, MOST_LANES = WIDE_LINE / sizeof(float) };

/* The real numbers in one scalar: 1 or 2. With complex scalars, a row of interleaved vectors is a line of
   real parts followed by a line of imaginary parts. */
enum { PLANES = sizeof(PetscScalar) / sizeof(PetscReal) };

/* How interleaved vectors are stored. */
typedef struct {
  PetscBool single; /* the entries are floats, and otherwise doubles */
  int line;         /* WIDE_LINE or NARROW_LINE */
} LaneFormat;

/* The number of vectors that this format interleaves. */
static inline int LaneCount(LaneFormat format)
{
  return format.line / (int)(format.single ? sizeof(float) : sizeof(double));
}

/* The distance from an address to the first multiple of WIDE_LINE at or after it. */
static inline size_t BytesToCacheLine(const void *address)
{
  return -(uintptr_t)address % WIDE_LINE;
}

/* A sparse matrix in compressed sparse row form. Its entries are divided by `unit` before they are rounded to
   single precision, so that they stay within its range. */
typedef struct {
  PetscInt rows;
  const PetscInt *starts, *columns;
  const PetscScalar *values;
  double unit;          /* a power of two near the norm of the matrix */
  const float *rounded; /* values/unit in single precision, or NULL if the kernel is to round as it goes */
} SparseRows;

/* The operands of one step on interleaved vectors. In each lane l, the step computes

     out = scale M in + diagonal in + previous out + weights[l] term.

   If `previous` is 0, `out` is not read. If `term` is NULL, `previous` must be 1, and the step computes only
   out += scale M in, so M need not be square. */
typedef struct {
  double scale, diagonal;
  double previous;            /* multiplies what `out` held before the step */
  double weights[MOST_LANES]; /* one for each lane */
  const void *in, *term;      /* these two and `out` are interleaved vectors, all of one LaneFormat */
  void *out;
} LaneStep;

/* A loop of `index` over [0, count) that the compiler unrolls, so that small arrays which it indexes can stay
   in registers. */
#define EACH(index, count) _Pragma("GCC unroll 16") for (int index = 0; index < (count); index++)

/* Lets one function use these extensions of the instruction set, whatever the flags of the build. */
#if defined(__x86_64__)
#define FOR_PROCESSOR(features) __attribute__((target(features)))
#else
#define FOR_PROCESSOR(features)
#endif

/* The instruction sets for which the kernels are compiled, from the oldest to the newest. */
typedef enum { PORTABLE_CODE, AVX2_CODE, AVX512_CODE } LaneCode;

/* Returns the newest instruction set that this processor runs. The processor runs the older ones too. */
LaneCode BestLaneCode(void);

/* Computes the step with the matrix M, on vectors of the given format. */
void LaneKernel(LaneCode code, LaneFormat format, const SparseRows *M, const LaneStep *step);

#endif
