/* The bodies of TileDots() and TileCombine(). tiles.c includes it once for each NAME, with its TARGET, the
   BYTES of a register, and the number of REGISTERS.

   A complex column is read as a real one. With its parts swapped it is a second, and the two give a complex
   product. A tile that overhangs repeats a column, or gives it the weight 0. */
typedef PetscReal NAME(Register) __attribute__((vector_size(BYTES), aligned(sizeof(PetscReal)), may_alias));
#define Register NAME(Register)
#define LANES (int)(BYTES / sizeof(PetscReal))

TARGET static inline Register NAME(Swap)(Register x)
{
  Register swapped = x;

  EACH(lane, LANES) swapped[lane] = x[lane ^ 1];
  return swapped;
}

TARGET static void NAME(Dots)(Panel V, Selection selected, Panel X, PetscInt targets, Panel dots)
{
  enum { TALL = REGISTERS == 32 ? 6 : 3, WIDE = 4, TOGETHER = WIDE / PLANES };
  const PetscInt whole = V.rows * PLANES / LANES;

  for (PetscInt i = 0; i < selected.count; i += TALL) {
    const Register *v[TALL], *x[TOGETHER];

    EACH(k, TALL) v[k] = (const Register *)ColumnOf(V, selected.columns[PetscMin(i + k, selected.count - 1)]);
    for (PetscInt t = 0; t < targets; t += TOGETHER) {
      Register sums[TALL][WIDE];

      EACH(w, TOGETHER) x[w] = (const Register *)ColumnOf(X, PetscMin(t + w, targets - 1));
      EACH(k, TALL) EACH(w, WIDE) sums[k][w] = (Register){0};
      for (PetscInt r = 0; r < whole; r++) {
        Register entries[TALL], factor = {0};

        EACH(k, TALL) entries[k] = v[k][r];
        EACH(w, WIDE)
        {
          factor = w % PLANES ? NAME(Swap)(factor) : x[w / PLANES][r];
          EACH(k, TALL) sums[k][w] += entries[k] * factor;
        }
      }
      EACH(k, TALL) EACH(w, WIDE)
      {
        PetscReal halves[2] = {0.0, 0.0};

        if (i + k >= selected.count || t + w / PLANES >= targets) continue;
        EACH(lane, LANES) halves[lane % 2] += sums[k][w][lane];
        ((PetscReal *)&AT(dots, i + k, t + w / PLANES))[w % PLANES] +=
            w % PLANES ? halves[0] - halves[1] : halves[0] + halves[1];
      }
    }
  }
  for (PetscInt row = whole * LANES / PLANES; row < V.rows; row++)
    for (PetscInt t = 0; t < targets; t++)
      for (PetscInt k = 0; k < selected.count; k++)
        AT(dots, k, t) += PetscConj(AT(V, row, selected.columns[k])) * AT(X, row, t);
}

TARGET static void NAME(Combine)(Panel V, Selection inputs, Panel mix, PetscInt outputs, Panel sums)
{
  enum { DEEP = 6, TOGETHER = DEEP / PLANES, TALL = REGISTERS == 32 ? 4 : 2, GROUP = 16 };
  const PetscInt whole = V.rows * PLANES / (LANES * TALL) * TALL;
  PetscReal weights[GROUP][DEEP];
  Register signs;

  EACH(lane, LANES) signs[lane] = lane % 2 ? 1.0 : -1.0;
  for (PetscInt t = 0; t < outputs; t++) memset(ColumnOf(sums, t), 0, V.rows * sizeof(PetscScalar));
  for (PetscInt first = 0; first < outputs; first += GROUP) {
    const PetscInt width = PetscMin(GROUP, outputs - first);

    for (PetscInt i = 0; i < inputs.count; i += TOGETHER) {
      const Register *v[TOGETHER];

      EACH(k, TOGETHER)
      v[k] = (const Register *)ColumnOf(V, inputs.columns[PetscMin(i + k, inputs.count - 1)]);
      memset(weights, 0, sizeof(weights));
      for (PetscInt t = 0; t < width; t++)
        for (PetscInt k = 0; k < PetscMin(TOGETHER, inputs.count - i); k++)
          memcpy(&weights[t][PLANES * k], &AT(mix, inputs.columns[i + k], first + t), sizeof(PetscScalar));
      for (PetscInt r = 0; r < whole; r += TALL) {
        Register entries[DEEP][TALL];

        EACH(k, DEEP) EACH(p, TALL)
        {
          entries[k][p] = v[k / PLANES][r + p];
          if (k % PLANES) entries[k][p] = signs * NAME(Swap)(entries[k][p]);
        }
        for (PetscInt t = 0; t < width; t++) {
          Register *out = (Register *)ColumnOf(sums, first + t) + r, sum[TALL];

          EACH(p, TALL) sum[p] = out[p];
          EACH(k, DEEP) EACH(p, TALL) sum[p] += weights[t][k] * entries[k][p];
          EACH(p, TALL) out[p] = sum[p];
        }
      }
    }
  }
  for (PetscInt row = whole * LANES / PLANES; row < V.rows; row++)
    for (PetscInt t = 0; t < outputs; t++)
      for (PetscInt k = 0; k < inputs.count; k++)
        AT(sums, row, t) += AT(V, row, inputs.columns[k]) * AT(mix, inputs.columns[k], t);
}

#undef LANES
#undef Register
#undef NAME
#undef TARGET
#undef BYTES
#undef REGISTERS
