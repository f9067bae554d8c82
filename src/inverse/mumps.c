/* This file calls MUMPS through its own C interface. The matrix M is first equilibrated by diagonal matrices
   R and C, and MUMPS factorizes R M C. A solve is then

     M^-1 b = C (R M C)^-1 R b,    or    M^-T b = R (R M C)^-T C b.

   Each rank gives MUMPS the entries of its own rows. The ordering and the right-hand sides are on the first
   rank.

   The real form of a complex matrix (see structure.h) is given to MUMPS as that complex matrix, which halves
   the memory and the operations. A vector of the real form has real and imaginary parts in turn, and so is a
   complex array as it stands. */
#include "inverse/mumps.h"
#include "inverse/mumps_controls.h"
#include "linalg/dense.h"

#if defined(KSTEPEX_HAVE_MUMPS)
#include <cmumps_c.h>
#include <dmumps_c.h>
#include <petsc/private/matimpl.h>
#include <smumps_c.h>
#include <zmumps_c.h>

/* Nested dissection takes about as long as this many real operations for each node, so it is tried only for a
   factorization that needs more. In three dimensions it usually saves over half of the operations that a
   minimum degree ordering leaves, and in two it saves little. */
#define OPERATIONS_TO_DISSECT 3e5

/* The real operations in a complex one. */
enum { COMPLEX_OPERATION = 4 };

/* Values of MUMPS's parameters JOB and SYM, and of ICNTL(7), (18), (28), (35) and (36). */
enum { JOB_BEGIN = -1, JOB_END = -2, JOB_ANALYZE = 1, JOB_FACTORIZE = 2, JOB_SOLVE = 3 };
enum { SYM_UNSYMMETRIC = 0, SYM_INDEFINITE = 2 };
enum { ORDERING_GIVEN = 1, ORDERING_METIS = 5, ORDERING_MINIMUM_DEGREE = 6 };
enum { ENTRIES_ON_EACH_RANK = 3 };
enum { ANALYSIS_ON_FIRST_RANK = 1 };
enum { LOW_RANK_OFF = 0, LOW_RANK_ALSO_IN_SOLVES = 2 };
enum { COMPRESS_PANELS_EARLY = 1 }; /* before their triangular solves within the factorization */

/* The index of METIS_OPTION_NITER, the number of passes that refine each separator. */
enum { METIS_REFINEMENTS = 6 };

/* The first and the largest value of ICNTL(14), which is tripled whenever MUMPS runs out of workspace. That
   extra workspace holds the pivots that MUMPS delays. */
enum { FIRST_WORKSPACE = 50, MOST_WORKSPACE = 12150 };

/* Each pass of the equilibration halves the binary exponents of the entries, which start below 2^11. */
enum { MOST_SCALING_PASSES = 12 };

/* The number of real numbers in a PetscScalar. */
enum { PARTS = PetscDefined(USE_COMPLEX) ? 2 : 1 };

struct Mumps {
  union {
    SMUMPS_STRUC_C s;
    DMUMPS_STRUC_C d;
    CMUMPS_STRUC_C c;
    ZMUMPS_STRUC_C z;
  } id;                         /* MUMPS's own instance */
  PetscBool single, is_complex; /* its arithmetic, which selects the member of the union */
  PetscBool is_real_form;       /* each two rows of M are one complex row to MUMPS */
  /* A duplicate of M's communicator, since MUMPS receives messages of any tag, and since a parameter study
     may outlive the program's communicator. */
  MPI_Comm comm;
  PetscLayout layout;                    /* of M's rows */
  PetscReal *row_scales, *column_scales; /* this rank's parts of R and C */
};

/* MEMBER() is the lvalue of a member of the instance that has the same type in all four arithmetics. */
#define REAL_MEMBER(m, name) ((m)->single ? &(m)->id.s.name : &(m)->id.d.name)
#define COMPLEX_MEMBER(m, name) ((m)->single ? &(m)->id.c.name : &(m)->id.z.name)
#define MEMBER(m, name) (*((m)->is_complex ? COMPLEX_MEMBER(m, name) : REAL_MEMBER(m, name)))
#define ICNTL(m, i) MEMBER(m, icntl)[(i)-1]
#define INFOG(m, i) MEMBER(m, infog)[(i)-1]

/* Assigns to a member whose type depends on the arithmetic. */
#define SET_TYPED(m, name, value)                                                                            \
  do {                                                                                                       \
    if ((m)->is_complex && (m)->single) (m)->id.c.name = (value);                                            \
    else if ((m)->is_complex) (m)->id.z.name = (value);                                                      \
    else if ((m)->single) (m)->id.s.name = (value);                                                          \
    else (m)->id.d.name = (value);                                                                           \
  } while (0)

/* This rank's entries in coordinate format, with indices that count from 1. */
typedef struct {
  size_t count;
  MUMPS_INT *rows, *columns;
  PetscComplex *values;
} Triplets;

/* Runs one phase of MUMPS, whose outcome is then in INFOG(1). */
static PetscErrorCode RunJob(Mumps *m, int job)
{
  PetscFunctionBegin;
  MEMBER(m, job) = job;
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
  if (m->is_complex && m->single) cmumps_c(&m->id.c);
  else if (m->is_complex) zmumps_c(&m->id.z);
  else if (m->single) smumps_c(&m->id.s);
  else dmumps_c(&m->id.d);
  PetscCall(PetscFPTrapPop());
  PetscFunctionReturn(PETSC_SUCCESS);
}

static size_t BytesOfReal(const Mumps *m)
{
  return m->single ? sizeof(float) : sizeof(double);
}

/* Stores element i of an array of real numbers in the instance's precision. GetReal() reads one. */
static void PutReal(const Mumps *m, void *array, size_t i, double value)
{
  if (m->single) ((float *)array)[i] = (float)value;
  else ((double *)array)[i] = value;
}

static double GetReal(const Mumps *m, const void *array, size_t i)
{
  return m->single ? ((const float *)array)[i] : ((const double *)array)[i];
}

static void AppendZero(Triplets *t, MUMPS_INT row, MUMPS_INT column)
{
  t->rows[t->count] = row;
  t->columns[t->count] = column;
  t->values[t->count] = 0.0;
  t->count++;
}

/* Lists this rank's entries, and for a symmetric matrix only those of the upper triangle. Each row begins
   with its diagonal entry, even if that is zero. Other stored zeros, which assembly leaves at boundary
   conditions, are dropped.

   A real form has the complex entry a + ib as the block [a, -b; b, a]. So only its even rows are read, in
   which an even column gives a, and the next column gives -b. */
static PetscErrorCode ListEntries(Mat M, const Structure *structure, Triplets *t)
{
  const PetscInt halving = structure->is_real_form ? 1 : 0; /* the bit shift from M's indices to MUMPS's */
  PetscInt first, end;
  MatInfo info;

  PetscFunctionBegin;
  PetscCall(MatGetOwnershipRange(M, &first, &end));
  PetscCall(MatGetInfo(M, MAT_LOCAL, &info));
  const size_t most = (size_t)info.nz_used + (size_t)(end - first) + 1;

  t->count = 0;
  PetscCall(PetscMalloc2(most, &t->rows, most, &t->columns));
  PetscCall(PetscMalloc1(most, &t->values));
  for (PetscInt i = first; i < end; i += 1 + halving) {
    const MUMPS_INT row = (MUMPS_INT)(i >> halving) + 1;
    const size_t diagonal = t->count;
    const PetscScalar *values;
    const PetscInt *columns;
    PetscInt length;

    AppendZero(t, row, row);
    PetscCall(MatGetRow(M, i, &length, &columns, &values));
    for (PetscInt k = 0; k < length; k++) {
      const MUMPS_INT column = (MUMPS_INT)(columns[k] >> halving) + 1;

      if (values[k] == 0.0 || (structure->symmetric && column < row)) continue;
      if (column != row && column != t->columns[t->count - 1]) AppendZero(t, row, column);
      PetscComplex *entry = &t->values[column == row ? diagonal : t->count - 1];

      if (structure->is_real_form && columns[k] % 2) *entry += PetscCMPLX(0.0, -PetscRealPart(values[k]));
      else *entry += values[k];
    }
    PetscCall(MatRestoreRow(M, i, &length, &columns, &values));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FreeEntries(Triplets *t)
{
  PetscFunctionBegin;
  PetscCall(PetscFree2(t->rows, t->columns));
  PetscCall(PetscFree(t->values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces the entries by those of R M C, and stores this rank's parts of R and C. This is Ruiz's
   equilibration in the maximum norm: each pass divides every row and column by about the square root of its
   largest entry. The scales are powers of two, which cause no rounding, and R = C for a symmetric matrix.

   MUMPS's own scaling would come too late, since entries in SI units or with penalties can exceed the range
   of single precision. */
static PetscErrorCode EquilibrateEntries(Mumps *m, Triplets *t, PetscBool symmetric)
{
  /* Every rank holds all scales in one array: R, and then C unless that is the same. */
  const PetscInt n = MEMBER(m, n);
  const PetscInt to_columns = symmetric ? 0 : n;
  const PetscInt length = n + to_columns;
  PetscBool changed = PETSC_TRUE;
  PetscReal *scale, *largest;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(length, &scale, length, &largest));
  for (PetscInt i = 0; i < length; i++) scale[i] = 1.0;
  for (int pass = 0; pass < MOST_SCALING_PASSES && changed; pass++) {
    PetscCall(PetscArrayzero(largest, length));
    for (size_t k = 0; k < t->count; k++) {
      const PetscInt i = t->rows[k] - 1;
      const PetscInt j = to_columns + t->columns[k] - 1;
      const PetscReal size = scale[i] * SumOfParts(t->values[k]) * scale[j];

      largest[i] = PetscMax(largest[i], size);
      largest[j] = PetscMax(largest[j], size);
    }
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, largest, (PetscMPIInt)length, MPIU_REAL, MPI_MAX, m->comm));
    changed = PETSC_FALSE;
    for (PetscInt i = 0; i < length; i++) {
      const int exponent = PetscIsNormalReal(largest[i]) ? ilogb((double)largest[i]) / 2 : 0;

      scale[i] *= ldexp(1.0, -exponent);
      if (exponent) changed = PETSC_TRUE;
    }
  }
  for (size_t k = 0; k < t->count; k++)
    t->values[k] = scale[t->rows[k] - 1] * t->values[k] * scale[to_columns + t->columns[k] - 1];
  PetscCall(PetscMalloc2(m->layout->n, &m->row_scales, m->layout->n, &m->column_scales));
  for (PetscInt i = 0; i < m->layout->n; i++) {
    const PetscInt row = (m->layout->rstart + i) / (m->is_real_form ? 2 : 1);

    m->row_scales[i] = scale[row];
    m->column_scales[i] = scale[to_columns + row];
  }
  PetscCall(PetscFree2(scale, largest));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Starts an instance of MUMPS in the given arithmetic, and gives it the positions of the entries. It points
   to the index arrays of t, and does not copy them. */
static PetscErrorCode CreateInstance(Mat M, const Structure *structure, PetscBool single,
                                     PetscBool is_complex, const Triplets *t, Mumps **made)
{
  Mumps *m;

  PetscFunctionBegin;
  PetscCall(PetscNew(made));
  m = *made;
  m->single = single;
  m->is_complex = is_complex;
  m->is_real_form = structure->is_real_form;
  PetscCall(PetscLayoutReference(M->rmap, &m->layout));
  MEMBER(m, par) = 1; /* the first rank shares in the work */
  MEMBER(m, sym) = structure->symmetric ? SYM_INDEFINITE : SYM_UNSYMMETRIC; /* LDL^T with pivoting, or LU */
  PetscCallMPI(MPI_Comm_dup(PetscObjectComm((PetscObject)M), &m->comm));
  MEMBER(m, comm_fortran) = MPI_Comm_c2f(m->comm);
  PetscCall(RunJob(m, JOB_BEGIN));
  for (int i = 1; i <= ICNTL_PRINT_LEVEL; i++) ICNTL(m, i) = 0; /* MUMPS prints nothing */
  ICNTL(m, ICNTL_SCALING) = 0;                                  /* EquilibrateEntries() does that */
  /* ScaLAPACK would factorize the last front with no symmetry, compression or inertia. */
  ICNTL(m, ICNTL_SERIAL_ROOT) = 1;
  ICNTL(m, ICNTL_WORKSPACE) = FIRST_WORKSPACE;
  ICNTL(m, ICNTL_DISTRIBUTION) = ENTRIES_ON_EACH_RANK;
  ICNTL(m, ICNTL_ANALYSIS_MODE) = ANALYSIS_ON_FIRST_RANK;
  MEMBER(m, n) = (MUMPS_INT)m->layout->N / (m->is_real_form ? 2 : 1);
  MEMBER(m, nnz_loc) = (MUMPS_INT8)t->count;
  MEMBER(m, irn_loc) = t->rows;
  MEMBER(m, jcn_loc) = t->columns;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MumpsDestroy(Mumps **mumps)
{
  Mumps *m = *mumps;

  PetscFunctionBegin;
  if (!m) PetscFunctionReturn(PETSC_SUCCESS);

  PetscCall(RunJob(m, JOB_END));
  PetscCallMPI(MPI_Comm_free(&m->comm));
  PetscCall(PetscLayoutDestroy(&m->layout));
  PetscCall(PetscFree2(m->row_scales, m->column_scales));
  PetscCall(PetscFree(*mumps));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Runs MUMPS's analysis with one ordering, and records the result if it is the first or needs fewer
   operations than the one before. Only the pattern is analyzed, so a real instance in double precision does
   for every matrix. A MUMPS without METIS uses the best ordering that it has. */
static PetscErrorCode TryOrdering(Mat M, const Structure *structure, const Triplets *t, int ordering,
                                  Analysis *analysis)
{
  const int parts = structure->is_real_form ? 2 : 1; /* the rows of M in one of MUMPS's */
  PetscMPIInt rank;
  Mumps *m;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(PetscObjectComm((PetscObject)M), &rank));
  PetscCall(CreateInstance(M, structure, /*single=*/PETSC_FALSE, /*is_complex=*/PETSC_FALSE, t, &m));
  ICNTL(m, ICNTL_ORDERING) = ordering;
  m->id.d.metis_options[METIS_REFINEMENTS] = 1; /* more passes over each separator cost more than they save */
  if (structure->node_size > parts) ICNTL(m, ICNTL_NODE_SIZE) = -(MUMPS_INT)structure->node_size / parts;
  PetscCall(RunJob(m, JOB_ANALYZE));
  /* For a real form, each of MUMPS's entries is two real ones, and each operation four. The count is kept
     above 0, which would mean that there is no analysis. */
  const double operations = parts * parts * PetscMax(m->id.d.rinfog[0], 1.0);

  if (INFOG(m, INFOG_STATUS) >= 0 && (analysis->operations == 0.0 || operations < analysis->operations)) {
    const size_t bytes = rank ? 0 : (size_t)m->id.d.n * sizeof(MUMPS_INT);

    analysis->operations = operations;
    analysis->entries = parts * DecodeMumpsCount(INFOG(m, INFOG_PREDICTED_ENTRIES));
    if (!analysis->ordering) PetscCall(PetscMalloc(bytes, &analysis->ordering));
    if (analysis->ordering) PetscCall(PetscMemcpy(analysis->ordering, m->id.d.sym_perm, bytes));
  }
  PetscCall(MumpsDestroy(&m));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MumpsAnalyze(Mat host, const Structure *structure, Analysis *analysis)
{
  const PetscLogEvent event = structure->symmetric ? MAT_CholeskyFactorSymbolic : MAT_LUFactorSymbolic;
  Triplets t;

  PetscFunctionBegin;
  PetscCall(PetscFree(analysis->ordering));
  *analysis = (Analysis){.structure = *structure};
  /* A solve sends the real and imaginary parts of a whole vector, which MPI counts in an int. */
  if (structure->order > INT_MAX / 2) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscLogEventBegin(event, host, 0, 0, 0));
  PetscCall(ListEntries(host, structure, &t));
  PetscCall(TryOrdering(host, structure, &t, ORDERING_MINIMUM_DEGREE, analysis));
  analysis->is_heavy =
      (PetscBool)(analysis->operations * (structure->real ? 1 : COMPLEX_OPERATION) >
                  OPERATIONS_TO_DISSECT * (double)structure->order / (double)structure->node_size);
  if (analysis->is_heavy) PetscCall(TryOrdering(host, structure, &t, ORDERING_METIS, analysis));
  PetscCall(FreeEntries(&t));
  PetscCall(PetscLogEventEnd(event, host, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool LacksWorkspace(MUMPS_INT error)
{
  return (PetscBool)(error == ERROR_INTEGER_WORKSPACE || error == ERROR_REAL_WORKSPACE ||
                     error == ERROR_SEND_BUFFER || error == ERROR_RECEIVE_BUFFER);
}

/* Creates an array of the values of t in the instance's arithmetic. The caller frees it. */
static PetscErrorCode ConvertValues(const Mumps *m, const Triplets *t, void **values)
{
  const size_t parts = m->is_complex ? 2 : 1;

  PetscFunctionBegin;
  PetscCall(PetscMalloc((t->count + 1) * parts * BytesOfReal(m), values));
  for (size_t k = 0; k < t->count; k++) {
    PutReal(m, *values, parts * k, (double)PetscRealPartComplex(t->values[k]));
    if (m->is_complex) PutReal(m, *values, parts * k + 1, (double)PetscImaginaryPartComplex(t->values[k]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Asks for a block low-rank factor with this tolerance, or for one of full rank if the tolerance is 0. */
static void SetCompression(Mumps *m, PetscReal tolerance)
{
  SET_TYPED(m, cntl[CNTL_LOW_RANK_TOLERANCE - 1], tolerance);
  ICNTL(m, ICNTL_LOW_RANK) = tolerance > 0.0 ? LOW_RANK_ALSO_IN_SOLVES : LOW_RANK_OFF;
  ICNTL(m, ICNTL_LOW_RANK_VARIANT) = COMPRESS_PANELS_EARLY;
  /* From MUMPS 5.6 on, this frees the workspace after the factorization, at the price of a copy of the part
     that is not compressed. */
  ICNTL(m, ICNTL_COMPACT_WORKSPACE) = tolerance > 0.0 ? 1 : 0;
}

static MumpsReport ReportOfFactorization(const Mumps *m, PetscBool compressed)
{
  const MUMPS_INT status = INFOG(m, INFOG_STATUS);
  const double entries = DecodeMumpsCount(INFOG(m, compressed ? INFOG_COMPRESSED_ENTRIES : INFOG_ENTRIES));
  const size_t entry_bytes = (m->is_complex ? 2 : 1) * BytesOfReal(m);

  return (MumpsReport){.error = (int)PetscMin(status, 0),
                       .singular = (PetscBool)(status == ERROR_SINGULAR),
                       .negative = INFOG(m, INFOG_NEGATIVE_PIVOTS),
                       .entries = m->is_real_form ? 2 * entries : entries,
                       .bytes = entries * (double)entry_bytes};
}

PetscErrorCode MumpsFactorize(Mat host, const Structure *structure, const Analysis *analysis,
                              PetscBool single, PetscReal compression, Mumps **mumps, MumpsReport *report)
{
  const PetscLogEvent event = structure->symmetric ? MAT_CholeskyFactorNumeric : MAT_LUFactorNumeric;
  const PetscBool is_complex = (PetscBool)(!structure->real || structure->is_real_form);
  void *values;
  Triplets t;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(event, host, 0, 0, 0));
  PetscCall(ListEntries(host, structure, &t));
  PetscCall(CreateInstance(host, structure, single, is_complex, &t, mumps));
  Mumps *m = *mumps;

  PetscCall(EquilibrateEntries(m, &t, structure->symmetric));
  PetscCall(ConvertValues(m, &t, &values));
  PetscCall(PetscFree(t.values)); /* before the factorization takes its memory */
  SET_TYPED(m, a_loc, values);
  SetCompression(m, compression);

  /* A new instance needs an analysis of its own, which is cheap with the ordering given. */
  ICNTL(m, ICNTL_ORDERING) = ORDERING_GIVEN;
  MEMBER(m, perm_in) = (MUMPS_INT *)analysis->ordering;
  PetscCall(RunJob(m, JOB_ANALYZE));
  if (INFOG(m, INFOG_STATUS) >= 0) PetscCall(RunJob(m, JOB_FACTORIZE));
  while (LacksWorkspace(INFOG(m, INFOG_STATUS)) && ICNTL(m, ICNTL_WORKSPACE) < MOST_WORKSPACE) {
    ICNTL(m, ICNTL_WORKSPACE) *= WORKSPACE_GROWTH;
    PetscCall(RunJob(m, JOB_FACTORIZE));
  }
  *report = ReportOfFactorization(m, (PetscBool)(compression > 0.0));

  /* The solves need neither the matrix nor the ordering. */
  MEMBER(m, irn_loc) = NULL;
  MEMBER(m, jcn_loc) = NULL;
  MEMBER(m, perm_in) = NULL;
  SET_TYPED(m, a_loc, NULL);
  PetscCall(PetscFree(values));
  PetscCall(FreeEntries(&t));
  PetscCall(PetscLogEventEnd(event, host, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const PetscReal *MumpsColumnScales(const Mumps *mumps)
{
  return mumps->column_scales;
}

/* Returns how many real numbers one row of M takes in one of MUMPS's right-hand sides. */
static int PartsOfRow(const Mumps *m)
{
  return m->is_complex && !m->is_real_form ? 2 : 1;
}

/* The right-hand sides of one solve as MUMPS needs them: scaled, and in its arithmetic. The solutions
   overwrite them. A real instance takes a complex column as two right-hand sides, the real part first. */
typedef struct {
  PetscInt count; /* the number of the caller's columns */
  PetscBool transposed;
  size_t held_rows;   /* the rows that fit in a column: all on the first rank, and elsewhere the rank's own */
  char *buffer;       /* PARTS held_rows real numbers for each column, beginning with this rank's rows */
  PetscReal *largest; /* the size of each column's largest scaled entry, by which the column is divided */
} RightSides;

/* Returns scales[i], with the sign that a transposed solve with a real form needs. The transpose of a real
   form is the real form of the conjugate transpose. MUMPS solves with the plain transpose, so the vector is
   conjugated before and after, which negates its odd rows. */
static PetscReal SignedScale(const Mumps *m, PetscBool transposed, const PetscReal scales[], size_t i)
{
  return m->is_real_form && transposed && i % 2 ? -scales[i] : scales[i];
}

/* Returns the index in the buffer of the real part of this rank's row i in column j. */
static size_t IndexOfRealPart(const Mumps *m, const RightSides *sides, size_t i, PetscInt j)
{
  return (size_t)j * PARTS * sides->held_rows + i * (size_t)PartsOfRow(m);
}

#if defined(PETSC_USE_COMPLEX)
static size_t IndexOfImaginaryPart(const Mumps *m, const RightSides *sides, size_t i, PetscInt j)
{
  return IndexOfRealPart(m, sides, i, j) + (m->is_complex ? 1 : sides->held_rows);
}
#endif

/* Puts R b into the buffer, or C b for a transposed solve. Each column is also divided by its largest entry,
   which keeps it within the range of single precision. */
static PetscErrorCode PackRightSides(const Mumps *m, const PetscScalar b[], RightSides *sides)
{
  const PetscReal *scales = sides->transposed ? m->column_scales : m->row_scales;
  const size_t rows = (size_t)m->layout->n;
  PetscReal *largest = sides->largest;

  PetscFunctionBegin;
  for (PetscInt j = 0; j < sides->count; j++) {
    largest[j] = DBL_MIN;
    for (size_t i = 0; i < rows; i++)
      largest[j] = PetscMax(largest[j], SumOfParts(scales[i] * b[j * rows + i]));
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, largest, (PetscMPIInt)sides->count, MPIU_REAL, MPI_MAX, m->comm));
  for (PetscInt j = 0; j < sides->count; j++) {
    for (size_t i = 0; i < rows; i++) {
      const PetscScalar value = b[j * rows + i] * SignedScale(m, sides->transposed, scales, i) / largest[j];

      PutReal(m, sides->buffer, IndexOfRealPart(m, sides, i, j), (double)PetscRealPart(value));
#if defined(PETSC_USE_COMPLEX)
      PutReal(m, sides->buffer, IndexOfImaginaryPart(m, sides, i, j), (double)PetscImaginaryPart(value));
#endif
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Reads the solutions from the buffer into x. It multiplies them by C, or by R for a transposed solve, and
   undoes the division by the largest entry. */
static void UnpackSolutions(const Mumps *m, const RightSides *sides, PetscScalar x[])
{
  const PetscReal *scales = sides->transposed ? m->row_scales : m->column_scales;
  const size_t rows = (size_t)m->layout->n;

  for (PetscInt j = 0; j < sides->count; j++) {
    for (size_t i = 0; i < rows; i++) {
      PetscScalar value = GetReal(m, sides->buffer, IndexOfRealPart(m, sides, i, j));

#if defined(PETSC_USE_COMPLEX)
      value =
          PetscCMPLX(PetscRealPart(value), GetReal(m, sides->buffer, IndexOfImaginaryPart(m, sides, i, j)));
#endif
      x[j * rows + i] = value * SignedScale(m, sides->transposed, scales, i) * sides->largest[j];
    }
  }
}

/* Gathers the right-hand sides on the first rank, has MUMPS overwrite them with the solutions, and sends each
   rank its rows of those. */
static PetscErrorCode SolveGathered(Mumps *m, const RightSides *sides)
{
  const MPI_Datatype real = m->single ? MPI_FLOAT : MPI_DOUBLE;
  const MPI_Comm comm = m->comm;
  const int parts = PartsOfRow(m);
  const PetscInt count = m->is_complex ? sides->count : PARTS * sides->count; /* as MUMPS counts them */
  const size_t side_bytes = (size_t)parts * sides->held_rows * BytesOfReal(m);
  PetscMPIInt rank, *counts, *starts;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCall(PetscMalloc2(m->layout->size, &counts, m->layout->size, &starts));
  for (PetscMPIInt r = 0; r < m->layout->size; r++) {
    starts[r] = parts * (PetscMPIInt)m->layout->range[r];
    counts[r] = parts * (PetscMPIInt)m->layout->range[r + 1] - starts[r];
  }
  for (PetscInt j = 0; j < count; j++) {
    char *side = sides->buffer + (size_t)j * side_bytes;

    PetscCallMPI(
        MPI_Gatherv(rank ? side : MPI_IN_PLACE, counts[rank], real, side, counts, starts, real, 0, comm));
  }
  SET_TYPED(m, rhs, (void *)sides->buffer);
  MEMBER(m, nrhs) = (MUMPS_INT)count;
  MEMBER(m, lrhs) = MEMBER(m, n);
  ICNTL(m, ICNTL_UNTRANSPOSED) = sides->transposed ? 0 : 1;
  PetscCall(RunJob(m, JOB_SOLVE));
  for (PetscInt j = 0; j < count; j++) {
    char *side = sides->buffer + (size_t)j * side_bytes;

    PetscCallMPI(
        MPI_Scatterv(side, counts, starts, real, rank ? side : MPI_IN_PLACE, counts[rank], real, 0, comm));
  }
  PetscCall(PetscFree2(counts, starts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MumpsSolve(Mumps *m, PetscBool transposed, PetscInt count, const PetscScalar b[],
                          PetscScalar x[])
{
  const PetscLogEvent event = count > 1 ? MAT_MatSolve : MAT_Solve;
  RightSides sides = {.count = count, .transposed = transposed};
  PetscMPIInt rank;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(event, 0, 0, 0, 0));
  PetscCallMPI(MPI_Comm_rank(m->comm, &rank));
  sides.held_rows = (size_t)(rank == 0 ? m->layout->N : m->layout->n);
  PetscCall(PetscCalloc1(count, &sides.largest));
  PetscCall(PetscMalloc(((size_t)count * PARTS * sides.held_rows + 1) * BytesOfReal(m), &sides.buffer));
  PetscCall(PackRightSides(m, b, &sides));
  PetscCall(SolveGathered(m, &sides));
  UnpackSolutions(m, &sides, x);
  PetscCall(PetscFree(sides.buffer));
  PetscCall(PetscFree(sides.largest));
  PetscCall(PetscLogEventEnd(event, 0, 0, 0, 0));
  PetscCheck(INFOG(m, INFOG_STATUS) >= 0, m->comm, PETSC_ERR_LIB,
             "A solve by MUMPS has failed with INFOG(1)=%d, INFOG(2)=%d", (int)INFOG(m, INFOG_STATUS),
             (int)INFOG(m, INFOG_ERROR_DETAIL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#else

/* Without MUMPS's own interface the analysis is empty, so no recipe asks for a factor from this file. */
PetscErrorCode MumpsAnalyze(Mat host, const Structure *structure, Analysis *analysis)
{
  *analysis = (Analysis){.structure = *structure};
  return PETSC_SUCCESS;
}

PetscErrorCode MumpsFactorize(Mat host, const Structure *structure, const Analysis *analysis,
                              PetscBool single, PetscReal compression, Mumps **mumps, MumpsReport *report)
{
  return PETSC_ERR_SUP;
}

const PetscReal *MumpsColumnScales(const Mumps *mumps)
{
  return NULL;
}

PetscErrorCode MumpsSolve(Mumps *mumps, PetscBool transposed, PetscInt count, const PetscScalar b[],
                          PetscScalar x[])
{
  return PETSC_ERR_SUP;
}

PetscErrorCode MumpsDestroy(Mumps **mumps)
{
  return PETSC_SUCCESS;
}

#endif
