/* A sparse product on several vectors at once. They are interleaved, so that the entries of one row fill a
   cache line and each nonzero costs one broadcast and one multiply-add. */
#ifndef KSTEPEX_LANES_H
#define KSTEPEX_LANES_H

#include "compat/petsc.h"

enum { WIDE_LINE = 64, NARROW_LINE = 32, MOST_LANES = WIDE_LINE / sizeof(float) };

/* A complex row is a line of real parts, and then one of imaginary parts. */
enum { PLANES = sizeof(PetscScalar) / sizeof(PetscReal) };

typedef struct {
  PetscBool single; /* floats, or else doubles */
  int line;         /* bytes */
} LaneFormat;

static inline int LaneCount(LaneFormat format)
{
  return format.line / (int)(format.single ? sizeof(float) : sizeof(double));
}

typedef struct {
  PetscInt rows;
  const PetscInt *starts, *columns;
  const PetscScalar *values;
  double unit; /* a power of two near the norm. Entries are divided by it before they are rounded ... */
  const float *rounded; /* ... and this may hold the results */
} SparseRows;

/* out = scale M in + diagonal in + previous out + weights term, with a weight for each lane. `out` is not
   read if previous is 0. With no `term`, previous must be 1 and the diagonal is left out, so M need not be
   square. */
typedef struct {
  double scale, diagonal, previous, weights[MOST_LANES];
  const void *in, *term;
  void *out;
} LaneStep;

/* Unrolled, so that arrays of registers stay in registers. */
#define EACH(index, count) _Pragma("GCC unroll 16") for (int index = 0; index < (count); index++)

#if defined(__x86_64__)
#define FOR_PROCESSOR(features) __attribute__((target(features)))
#else
#define FOR_PROCESSOR(features)
#endif

typedef enum { PORTABLE_CODE, AVX2_CODE, AVX512_CODE } LaneCode;

/* The best that this processor runs. It runs those before it too. */
LaneCode BestLaneCode(void);

void LaneKernel(LaneCode code, LaneFormat format, const SparseRows *M, const LaneStep *step);

#endif
