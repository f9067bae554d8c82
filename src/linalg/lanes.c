#include "linalg/lanes.h"

/* Entries that are scaled and rounded at a time, by vector instructions, into the nearest cache. */
enum { CHUNK = 256 };

#define ADD_ENTRY(sum, a, j)                                                                                 \
  EACH(p, PARTS)                                                                                             \
  {                                                                                                          \
    const Register *x = in + (size_t) * (j)*ROW + p;                                                         \
    (sum)[p] += (a)[0] * x[0];                                                                               \
    if (PLANES == 2) {                                                                                       \
      (sum)[p] -= (a)[PLANES - 1] * x[ROW - PARTS];                                                          \
      (sum)[ROW - PARTS + p] += (a)[0] * x[ROW - PARTS];                                                     \
      (sum)[ROW - PARTS + p] += (a)[PLANES - 1] * x[0];                                                      \
    }                                                                                                        \
  }

#define TARGET
#define BYTES 16
#define REAL double
#define NAME PortableNarrowDoubles
#define PARTS 2
#include "linalg/lanes_rows.h"
#define NAME PortableWideDoubles
#define PARTS 4
#include "linalg/lanes_rows.h"
#undef REAL
#define REAL float
#define NAME PortableNarrowFloats
#define PARTS 2
#include "linalg/lanes_rows.h"
#define NAME PortableWideFloats
#define PARTS 4
#include "linalg/lanes_rows.h"
#undef REAL
#undef BYTES
#undef TARGET

#define TARGET FOR_PROCESSOR("avx2,fma")
#define BYTES 32
#define REAL double
#define NAME Avx2NarrowDoubles
#define PARTS 1
#include "linalg/lanes_rows.h"
#define NAME Avx2WideDoubles
#define PARTS 2
#include "linalg/lanes_rows.h"
#undef REAL
#define REAL float
#define NAME Avx2NarrowFloats
#define PARTS 1
#include "linalg/lanes_rows.h"
#define NAME Avx2WideFloats
#define PARTS 2
#include "linalg/lanes_rows.h"
#undef REAL
#undef BYTES
#undef TARGET

#define TARGET FOR_PROCESSOR("avx512f,fma")
#define BYTES 64
#define REAL double
#define NAME Avx512WideDoubles
#define PARTS 1
#include "linalg/lanes_rows.h"
#undef REAL
#define REAL float
#define NAME Avx512WideFloats
#define PARTS 1
#include "linalg/lanes_rows.h"
#undef REAL
#undef BYTES
#undef TARGET

LaneCode BestLaneCode(void)
{
#if defined(__x86_64__)
  if (__builtin_cpu_supports("avx512f")) return AVX512_CODE;
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) return AVX2_CODE;
#endif
  return PORTABLE_CODE;
}

void LaneKernel(LaneCode code, LaneFormat format, const SparseRows *M, const LaneStep *step)
{
  static void (*const kernels[][2][2])(const SparseRows *, const LaneStep *) = {
      {{PortableNarrowDoubles, PortableWideDoubles}, {PortableNarrowFloats, PortableWideFloats}},
      {{Avx2NarrowDoubles, Avx2WideDoubles}, {Avx2NarrowFloats, Avx2WideFloats}},
      {{Avx2NarrowDoubles, Avx512WideDoubles}, {Avx2NarrowFloats, Avx512WideFloats}}};

  kernels[code][format.single][format.line == WIDE_LINE](M, step);
}
