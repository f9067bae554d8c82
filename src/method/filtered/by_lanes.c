/* This file makes the products of subspace iteration for an AIJ matrix, several vectors at a time. engine.h
   describes the three operations. Op is the ST's operator.

   A group of columns is interleaved (stored by rows), so that each nonzero of the matrix is read once for all
   of them. The entries of one row form a "line", and each vector is a "lane" in it. With complex scalars a
   row has two lines ("planes"): the real parts, then the imaginary parts.

   The filter works on residuals. With r = Op x - theta x and the quotient q(s) = (p(s) - p(theta))/(s -
   theta),

     p(Op) x = p(theta) x + q(Op) r.

   The second term is as small as the residual, and so is its rounding error. It can therefore be summed in
   single precision, which doubles the lanes in a line, with no loss of accuracy.

   SparseStep() makes every product with the matrix A, where Op = A - shift I. In lane l, a LaneStep computes

     out = scale A in + diagonal in + previous out + weights[l] term. */
#include "linalg/kernels.h"
#include "method/filtered/engine.h"

/* Residuals are stored in units of this share of the norm of Op, so that neither a small residual nor its
   growth under the filter leaves the range of a float. */
#define RESIDUAL_UNIT 1e-10

/* Two products agree if their entries differ by less than this share of the norm of Op, in the root mean
   square. */
#define AGREEMENT (100 * PETSC_MACHINE_EPSILON)

/* A float that may be stored in the basis's array of scalars. */
typedef float __attribute__((may_alias)) Single;

/* The workspace has three interleaved arrays. The first two hold the input and the output of a product, or
   the terms of a recurrence. The third holds residuals. */
enum { RESIDUALS = 2, WORK_ARRAYS = 3 };

typedef struct {
  PetscScalar *array;       /* the basis's array, while it is open */
  Panel V;                  /* this rank's rows of the basis */
  void *lines[WORK_ARRAYS]; /* the interleaved arrays */
} Workspace;

/* Opens the basis's array, and lays out the interleaved arrays in the columns after the block. They are
   aligned to a cache line if one column is long enough to make up for the offset. */
static PetscErrorCode OpenWorkspace(const Engine *engine, Workspace *w)
{
  PetscFunctionBegin;
  PetscCall(GetPanel(engine->basis, &w->array, &w->V));
  const size_t bytes = (size_t)w->V.rows * PLANES * engine->line;
  /* A rank with no rows has no array, and any address will do. */
  char *start = w->V.values ? (char *)ColumnOf(w->V, engine->width) : (char *)w;

  if (w->V.rows * sizeof(PetscScalar) >= WIDE_LINE) start += -(uintptr_t)start % WIDE_LINE;
  for (int i = 0; i < WORK_ARRAYS; i++) w->lines[i] = start + i * bytes;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CloseWorkspace(const Engine *engine, Workspace *w)
{
  return BVRestoreArray(engine->basis->V, &w->array);
}

/* Chooses the precision and the length of a line for this many vectors: the narrow line if it holds them all,
   and otherwise the widest that the workspace allows. */
static LaneFormat FormatFor(const Engine *engine, PetscBool single, PetscInt vectors)
{
  const LaneFormat narrow = {single, NARROW_LINE};

  return vectors <= LaneCount(narrow) ? narrow : (LaneFormat){single, engine->line};
}

/* The address of V(row, j) as an array of reals: the real part, and with complex scalars then the imaginary
   part. */
static PetscReal *RealsAt(Panel V, PetscInt row, PetscInt j)
{
  return (PetscReal *)&AT(V, row, j);
}

/* Interleaves `count` columns from `first` on into lines[0], and puts (Op - values[j]) V_j for each of them
   in lines[1]. The format must be one of doubles. `values` may be NULL, for zeros. Unused lanes are zero. */
static PetscErrorCode MultiplyGroup(Engine *engine, const Workspace *w, LaneFormat format, PetscInt first,
                                    PetscInt count, const PetscReal values[])
{
  const int lanes = LaneCount(format);
  LaneStep step = {.scale = 1.0,
                   .diagonal = -PetscRealPart(engine->transform->shift),
                   .in = w->lines[0],
                   .term = w->lines[0],
                   .out = w->lines[1]};
  double *line = (double *)w->lines[0];

  PetscFunctionBegin;
  for (PetscInt lane = 0; lane < count && values; lane++) step.weights[lane] = -values[first + lane];
  for (PetscInt i = 0; i < w->V.rows; i++)
    for (int plane = 0; plane < PLANES; plane++, line += lanes)
      for (int lane = 0; lane < lanes; lane++)
        line[lane] = lane < count ? RealsAt(w->V, i, first + lane)[plane] : 0.0;
  PetscCall(SparseStep(&engine->sparse, format, &step));
  AddProducts(engine->transform, count);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds this rank's part of V_j^H Op V_k to `projection`, for the `count` products Op V_k in lines[1], which
   begin at k = first, and all j < first + count. The products are turned back into columns a few rows at a
   time, so that they stay in cache for the dot products. */
static void AddProjections(const Engine *engine, const Workspace *w, int lanes, PetscInt first,
                           PetscInt count, Panel projection)
{
  Basis *basis = engine->basis;
  const double *line = (const double *)w->lines[1];

  for (PetscInt j = 0; j < first + count; j++) basis->kernel_inputs[j] = j;
  for (PetscInt row = 0; row < w->V.rows; row += KERNEL_ROWS) {
    /* The stride is padded, so that it is no power of two. */
    const Panel part = {basis->kernel_buffer, PetscMin(KERNEL_ROWS, w->V.rows - row), KERNEL_ROWS + 8};

    for (PetscInt i = 0; i < part.rows; i++)
      for (int plane = 0; plane < PLANES; plane++, line += lanes)
        for (int lane = 0; lane < count; lane++) RealsAt(part, i, lane)[plane] = line[lane];
    KernelDots((Panel){w->V.values + row, part.rows, w->V.stride},
               (Selection){basis->kernel_inputs, first + count}, part, count, basis->mix);
    for (PetscInt t = 0; t < count; t++)
      for (PetscInt j = 0; j < first + count; j++) AT(projection, j, first + t) += MIX(j, t);
  }
}

/* Fills the upper triangle of `projection` with V^H Op V, in full precision and with one reduction. */
static PetscErrorCode ProjectByLanes(Engine *engine, Panel projection)
{
  const PetscInt width = engine->width;
  Workspace w;

  PetscFunctionBegin;
  PetscCall(OpenWorkspace(engine, &w));
  PetscCall(PetscArrayzero(projection.values, (size_t)width * projection.stride));
  for (PetscInt first = 0, count; first < width; first += count) {
    const LaneFormat format = FormatFor(engine, /*single=*/PETSC_FALSE, width - first);

    count = PetscMin(LaneCount(format), width - first);
    PetscCall(MultiplyGroup(engine, &w, format, first, count, /*values=*/NULL));
    AddProjections(engine, &w, LaneCount(format), first, count, projection);
  }
  PetscCall(CloseWorkspace(engine, &w));
  PetscCall(SumOverRanks(engine->basis, projection.values, width * projection.stride));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Puts the residuals (Op - values[j]) V_j of `count` columns from `first` on in lines[RESIDUALS], in the
   given format and in units of RESIDUAL_UNIT times the norm. They are computed in doubles, so a line of
   floats takes two products. Unless `squares` is NULL, squares[j] is set to this rank's part of the squared
   norm of residual j. */
static PetscErrorCode LoadResiduals(Engine *engine, const Workspace *w, LaneFormat format, PetscInt first,
                                    PetscInt count, const PetscReal values[], PetscReal squares[])
{
  const LaneFormat doubles = {/*single=*/PETSC_FALSE, format.line};
  const int lanes = LaneCount(format);
  const int lanes_of_doubles = LaneCount(doubles);
  const double scale = 1 / (RESIDUAL_UNIT * engine->norm);

  PetscFunctionBegin;
  for (int offset = 0; offset < lanes; offset += lanes_of_doubles) {
    const PetscInt present = PetscClipInterval(count - offset, 0, lanes_of_doubles);
    double sums[MOST_LANES] = {0};

    PetscCall(MultiplyGroup(engine, w, doubles, first + offset, present, values));
    for (size_t i = 0; i < (size_t)w->V.rows * PLANES; i++) {
      const double *line = (const double *)w->lines[1] + i * lanes_of_doubles;

#pragma omp simd
      for (int lane = 0; lane < lanes_of_doubles; lane++) {
        sums[lane] += line[lane] * line[lane];
        if (format.single)
          ((Single *)w->lines[RESIDUALS])[i * lanes + offset + lane] = (float)(scale * line[lane]);
        else ((double *)w->lines[RESIDUALS])[i * lanes + lane] = scale * line[lane];
      }
    }
    for (int lane = 0; lane < present && squares; lane++) squares[first + offset + lane] = sums[lane];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Returns the number of columns in the group that ends before column `end`, and chooses its format for the
   columns [first, end). Groups are counted from the last column of the block. A group fills its lanes, so it
   may include columns before `first`. */
static PetscInt GroupWidth(const Engine *engine, PetscInt first, PetscInt end, LaneFormat *format)
{
  *format = FormatFor(engine, engine->single, end - first);
  return PetscMin(LaneCount(*format), end);
}

/* Sets norms[j] = |Op V_j - values[j] V_j| for each column of the block. Only the first group may be short.
   The last group is done last, so that its residuals are still in the workspace when FilterByLanes() begins
   with it. */
static PetscErrorCode ResidualNormsByLanes(Engine *engine, const PetscReal values[], PetscReal norms[])
{
  LaneFormat format;
  const PetscInt most = GroupWidth(engine, /*first=*/0, engine->width, &format);
  Workspace w;

  PetscFunctionBegin;
  PetscCall(OpenWorkspace(engine, &w));
  for (PetscInt end = (engine->width - 1) % most + 1; end <= engine->width; end += most) {
    const PetscInt count = GroupWidth(engine, /*first=*/0, end, &format);

    PetscCall(LoadResiduals(engine, &w, format, end - count, count, values, norms));
  }
  PetscCall(CloseWorkspace(engine, &w));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, norms, (PetscMPIInt)engine->width, MPIU_REAL, MPIU_SUM,
                             PetscObjectComm((PetscObject)engine->basis->V)));
  for (PetscInt j = 0; j < engine->width; j++) norms[j] = PetscSqrtReal(norms[j]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Puts radius q(Op) r in lines[0], for the `count` residuals r in lines[RESIDUALS]. The caller divides by the
   radius. Here p is the sum of c_k T_k(t) over k <= m, with t = (Op - centre)/radius and a degree m of at
   least 2. For each lane, radius q(Op) is the sum of q_k U_k(t) over k < m, where U_k is the Chebyshev
   polynomial of the second kind and q_k is quotients[lane m + k]. Clenshaw's recurrence sums it:

     b_k = q_k r + 2 t b_(k+1) - b_(k+2),    radius q(Op) r = b_0.

   b_k overwrites b_(k+2) in lines[k % 2]. Since q_(m-1) = c_m in all lanes, the first term b_(m-1) = c_m r is
   never stored, and the first two steps use r in its place. */
static PetscErrorCode SumQuotient(Engine *engine, const Workspace *w, LaneFormat format, PetscInt count,
                                  const Series *p, const PetscReal quotients[])
{
  const PetscInt m = p->degree;
  const double centre = p->centre + PetscRealPart(engine->transform->shift); /* for the matrix, not for Op */
  const double leading = p->c[m];

  PetscFunctionBegin;
  for (PetscInt k = m - 2; k >= 0; k--) {
    const PetscBool is_first = (PetscBool)(k == m - 2);
    const PetscBool is_second = (PetscBool)(k == m - 3);
    const double scale = (is_first ? leading : 1.0) * 2 / p->radius;
    LaneStep step = {.scale = scale,
                     .diagonal = -scale * centre,
                     .previous = is_first || is_second ? 0.0 : -1.0,
                     .in = w->lines[is_first ? RESIDUALS : 1 - k % 2],
                     .term = w->lines[RESIDUALS],
                     .out = w->lines[k % 2]};

    for (PetscInt lane = 0; lane < count; lane++)
      step.weights[lane] = quotients[lane * m + k] - (is_second ? leading : 0.0);
    PetscCall(SparseStep(&engine->sparse, format, &step));
    AddProducts(engine->transform, count);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets x = p(theta) x + unit b for `count` columns x from `first` on. SumQuotient() has left b in lines[0],
   and `unit` is the factor that turns it into q(Op) r. p_at_values holds p(theta) for each lane. It works on
   a few rows at a time, so that their lines stay in cache for all lanes. */
static void AddCorrections(const Workspace *w, LaneFormat format, PetscInt first, PetscInt count,
                           const PetscReal p_at_values[], PetscReal unit)
{
  enum { ROWS = 64 };
  const size_t lanes = LaneCount(format);

  for (PetscInt row = 0; row < w->V.rows; row += ROWS) {
    for (PetscInt lane = 0; lane < count; lane++) {
      PetscReal *x = RealsAt(w->V, 0, first + lane);

      for (size_t i = (size_t)row * PLANES; i < (size_t)PetscMin(row + ROWS, w->V.rows) * PLANES; i++)
        x[i] = p_at_values[lane] * x[i] + unit * (format.single
                                                      ? ((const Single *)w->lines[0])[i * lanes + lane]
                                                      : ((const double *)w->lines[0])[i * lanes + lane]);
    }
  }
}

/* Replaces each column x from `first` on by p(Op) x, by the formula at the top of this file with theta =
   values[j]. It goes from the last group of columns to the first, and a group may take in columns before
   `first`. */
static PetscErrorCode FilterByLanes(Engine *engine, const Series *p, const PetscReal values[], PetscInt first)
{
  PetscReal *quotients, p_at_values[MOST_LANES];
  LaneFormat format;
  Workspace w;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1((size_t)MOST_LANES * p->degree, &quotients));
  PetscCall(OpenWorkspace(engine, &w));
  for (PetscInt end = engine->width, count; end > first; end -= count) {
    /* The residuals of the last group are already loaded, in the format that was chosen for the whole
       block. */
    const PetscBool is_loaded = (PetscBool)(end == engine->width);

    count = GroupWidth(engine, is_loaded ? 0 : first, end, &format);
    if (!is_loaded)
      PetscCall(LoadResiduals(engine, &w, format, end - count, count, values, /*squares=*/NULL));
    for (PetscInt lane = 0; lane < count; lane++)
      p_at_values[lane] = SeriesValue(p, values[end - count + lane], quotients + lane * p->degree);
    PetscCall(SumQuotient(engine, &w, format, count, p, quotients));
    /* The unit undoes the scaling of the residuals, and converts the quotient from the variable t to Op. */
    AddCorrections(&w, format, end - count, count, p_at_values, RESIDUAL_UNIT * engine->norm / p->radius);
  }
  PetscCall(CloseWorkspace(engine, &w));
  PetscCall(PetscFree(quotients));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* MatMult() writes to the last column of the basis, which lies beyond the two arrays that MultiplyGroup()
   uses. */
PetscErrorCode LanesAgreeWithMatMult(Engine *engine, PetscInt j, PetscBool *agree)
{
  const LaneFormat format = {/*single=*/PETSC_FALSE, NARROW_LINE};
  const PetscInt product = engine->basis->columns - 1;
  PetscScalar square = 0.0;
  Workspace w;

  PetscFunctionBegin;
  PetscCall(TransformColumn(engine->transform, engine->basis, j, product));
  PetscCall(OpenWorkspace(engine, &w));
  PetscCall(MultiplyGroup(engine, &w, format, j, /*count=*/1, /*values=*/NULL));
  for (size_t i = 0; i < (size_t)w.V.rows * PLANES; i++)
    square += PetscSqr((((const double *)w.lines[1])[i * LaneCount(format)] - RealsAt(w.V, 0, product)[i]) /
                       engine->norm);
  PetscCall(CloseWorkspace(engine, &w));
  PetscCall(SumOverRanks(engine->basis, &square, 1));
  *agree = (PetscBool)(PetscRealPart(square) <
                       PetscSqr(AGREEMENT) * (PetscReal)engine->transform->problem->eps->n);
  PetscFunctionReturn(PETSC_SUCCESS);
}

const EngineKind LaneEngine = {
    .project = ProjectByLanes, .residual_norms = ResidualNormsByLanes, .filter = FilterByLanes};
