/* The body of LaneKernel(). lanes.c includes it once for each NAME, with its TARGET, its REAL type, the BYTES
   of a register, and the PARTS that a line is split into. */

TARGET static void NAME(const SparseRows *M, const LaneStep *step)
{
  typedef REAL Register __attribute__((vector_size(BYTES), aligned(sizeof(REAL)), may_alias));
  /* Separate sums hide the latency of a multiply-add. */
  enum { ROW = PLANES * PARTS, SUMS = ROW < 4 ? 4 / ROW : 1, LANES = PARTS * BYTES / sizeof(REAL) };
  const Register *in = (const Register *)step->in, *term = (const Register *)step->term;
  const REAL diagonal = (REAL)step->diagonal, previous = (REAL)step->previous;
  const PetscInt rows = M->rows, *starts = M->starts, *columns = M->columns;
  const PetscBool overwrites = (PetscBool)(step->previous == 0.0);
  const REAL scale = (REAL)(step->scale * M->unit),
             *rounded = _Generic((REAL)0, float : 1, default : 0) ? (const REAL *)M->rounded : NULL;
  const double shrink = 1 / M->unit;
  Register *out = (Register *)step->out, weights[PARTS];
  REAL entries[PLANES * CHUNK], given[LANES];
  PetscInt chunk = 0, chunk_end = rounded && rows ? starts[rows] : 0;
  const REAL *const source = rounded ? rounded : entries;

  for (int lane = 0; lane < LANES; lane++) given[lane] = (REAL)step->weights[lane];
  memcpy(weights, given, sizeof(weights));
  for (PetscInt i = 0; i < rows; i++) {
    const PetscInt end = starts[i + 1];
    Register sums[SUMS][ROW];
    PetscInt k = starts[i];

    if (!term && k == end) continue;
    EACH(s, SUMS) EACH(p, ROW) sums[s][p] = (Register){0};
    while (k < end) {
      if (k >= chunk_end) {
        const PetscReal *values = (const PetscReal *)(M->values + k);

        chunk = k, chunk_end = k + PetscMin(CHUNK, starts[rows] - k);
#pragma omp simd
        for (PetscInt e = 0; e < PLANES * (chunk_end - chunk); e++) entries[e] = (REAL)(shrink * values[e]);
      }
      const PetscInt last = PetscMin(end, chunk_end);
      const REAL *a = source + PLANES * (size_t)(k - chunk);
      const PetscInt *j = columns + k, *stop = columns + last;

      for (; stop - j >= SUMS; j += SUMS, a += PLANES * SUMS)
        EACH(s, SUMS) ADD_ENTRY(sums[s], a + PLANES * s, j + s);
      for (; j < stop; j++, a += PLANES) ADD_ENTRY(sums[0], a, j);
      k = last;
    }
    EACH(p, ROW)
    {
      const size_t at = (size_t)i * ROW + p;
      Register sum = sums[0][p];

      EACH(s, SUMS - 1) sum += sums[s + 1][p];
      sum *= scale;
      if (term) sum += diagonal * in[at] + weights[p % PARTS] * term[at];
      if (!overwrites) sum += previous * out[at];
      out[at] = sum;
    }
  }
}

#undef NAME
#undef PARTS
