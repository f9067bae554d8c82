/* The solver's state and the functions that its files share. docs/architecture.md is the map.

   The columns of the basis V = eps->V are orthonormal and laid out as

     [0, locked)       converged Schur vectors:  Op V_j = V T(:, j) + a residual of norm residual[j]
     [locked, size)    the projected space:      Op V_j = V H(:, j)
     [size, count)     the next block, which has not been multiplied yet
     the last columns  what a restart parks between cycles, or the polynomial's work vector

   Op is the ST's operator. All small matrices, and all arrays with an entry a column, use V's indices. */
#ifndef KSTEPEX_SOLVER_H
#define KSTEPEX_SOLVER_H

#include "compat.h"
#include <kstepex.h>

#define H(i, j) s->relation[(i) + (size_t)(j)*s->columns]
#define T(i, j) s->schur[(i) + (size_t)(j)*s->columns]
#define Q(i, j) s->ritz_vectors[(i) + (size_t)(j)*s->columns]
#define DOT(i, j) s->dots[(i) + (size_t)(j)*s->columns]
#define MIX(i, j) s->mix[(i) + (size_t)(j)*s->columns]

enum { NO_COLUMN = -1, WORK_VECTORS = 4, LARGEST_DEGREE = 99 };

typedef struct Solver Solver;

typedef struct {
  EPSKStepExExtrapolation extrapolation;
  PetscReal gamma;
  EPSKStepExGammaFn *gamma_function;
  void *gamma_context;
  PetscInt keep, block_size, degree;
  PetscBool align_phase, verify, fused;
} Options;

/* Where the wanted values lie in the spectrum of Op. */
typedef enum { END_UNKNOWN, END_LOWER, END_UPPER, END_BOTH } SpectrumEnd;

/* What set-up learns about the problem. */
typedef struct {
  PetscBool hermitian;        /* the projected matrix is Hermitian */
  PetscBool harmonic;         /* harmonic extraction */
  PetscBool shifted;          /* the eigenvalues of Op are lambda - shift */
  PetscBool inverted;         /* the eigenvalues of Op are 1/(lambda - shift) */
  PetscBool purifies;         /* ... and the eigenvectors may be improved by one more product */
  PetscBool preconditioned;   /* STPRECOND: there is no Op, and H projects A */
  PetscBool plain;            /* Op = A - shift I, so that its residuals are the true ones */
  PetscBool nearest_to_point; /* the values nearest to zero or the target are wanted, with no inversion */
  PetscBool in_place;         /* the ST shifts A itself, for the time of the solve */
  PetscBool cayley, has_region;
  PetscScalar shift;
  SpectrumEnd end;
} Problem;

/* How new vectors are made. */
typedef struct {
  /* Multiplies the next block and appends the one after it. */
  PetscErrorCode (*advance)(Solver *);
  /* Recomputes T(:, j), the eigenvalue and residual[j] of a Schur vector with one product. */
  PetscErrorCode (*measure)(Solver *, PetscInt j);
  /* Appends the residual that measure has just found to the next block. */
  PetscErrorCode (*append_residual)(Solver *, PetscInt j);
} Steps;

/* How one cycle leads to the next. */
typedef struct {
  const char *name;
  PetscBool parks_block; /* it stores a block in the last columns */
  /* Optional: finishes the space after the steps. */
  PetscErrorCode (*complete)(Solver *);
  /* Replaces the projected space by the Schur vectors that the test and the next cycle need. */
  PetscErrorCode (*compress)(Solver *);
  /* Optional: prepares the next cycle, once the test has locked `newly_locked` columns. */
  PetscErrorCode (*resume)(Solver *, PetscInt newly_locked);
} Restart;

/* What eigenvalues are ordered by: their value in the user's problem, or an arbitrary selection's. */
typedef struct {
  PetscScalar re, im;
  PetscBool outside_region;
} SortKey;

/* p(Op) = T_degree((Op - centre)/radius). The radius is signed, and points to the wanted end. */
typedef struct {
  PetscInt degree; /* 0 when the steps use Op itself */
  PetscInt max_degree, drops;
  PetscInt64 earliest; /* the product count before which it does not start */
  PetscReal centre, radius;
  PetscBool two_sided;     /* both ends are wanted, and the centre is the origin */
  PetscReal residual_gain; /* from a residual of p(Op) to one of Op */
  PetscInt vouched;        /* Ritz values before this column are sure to be the extreme ones of Op */
  PetscReal leading_modulus, leading_angle; /* of the Ritz value of p(Op) in that column */
  PetscReal roots[LARGEST_DEGREE];
} Filter;

/* What the Ritz values so far say about the spectrum of Op. */
typedef struct {
  PetscReal lowest, highest; /* real parts, which lie inside the spectrum's range */
  PetscReal floor, ceiling;  /* the same, moved outwards by their residuals */
  PetscReal height;          /* imaginary parts */
  PetscReal norm;
  PetscInt64 last_complex; /* the product count when a wanted value last lay off the real axis */
} Spectrum;

typedef enum { START_NONE, START_RANDOM, START_WANTED, START_LEADING } NewStart;

typedef struct {
  PetscInt goal;          /* how many pairs must be locked */
  PetscInt ready;         /* leading Ritz pairs whose estimates meet the tolerance */
  PetscInt measured;      /* the columns before this one have had their residual measured in this cycle */
  PetscInt rival;         /* the best Ritz value at the other end of the spectrum, or NO_COLUMN */
  PetscBool rival_lost;   /* it can no longer overtake the wanted values */
  PetscBool doubtful;     /* an eigenvalue may have been missed, so verification is due */
  PetscBool checking;     /* the goal is reached, but another eigenvalue may displace a locked one */
  PetscBool verifying;    /* this search began from a random vector, after the goal was reached */
  PetscInt verifications; /* how many such searches there have been */
  NewStart new_start;     /* a request to drop the basis before the next cycle */
  PetscReal cold_noise;   /* in the first cycle from a new vector: a step this small is a breakdown */
  PetscReal seed;         /* the relative size of the error that a product is to get (copies.c), or 0 */
  PetscBool seeded;       /* this Krylov space has had it */
  PetscBool narrowed;     /* the basis was dropped for one vector, so it says nothing of the others */
  PetscInt stalls;        /* failed confirmations since the last that showed progress */
  PetscReal best_failure; /* the smallest residual that failed its confirmation */
  PetscInt64 phase_start; /* the product count when the basis was last dropped */
  PetscInt64 rate_start;  /* ... and when rate_error was recorded */
  PetscReal rate_error;
  PetscReal last_error;  /* of the slowest wanted pair, a cycle ago */
  PetscBool nearly_done; /* the next cycle may be the last, so it is tested after every step */
  PetscBool varied;      /* convergence is slow enough for a varied keep ... */
  PetscBool slow;        /* ... and for a change of method */
} Search;

struct Solver {
  EPS eps;
  Options options;
  Problem problem;
  const Steps *steps;
  const Restart *restart;
  Search search;
  Filter filter;
  Spectrum spectrum;

  PetscInt columns, window, block; /* allocated columns; most projected at once; block size */
  PetscInt locked, size, count;
  PetscInt leading, projected; /* `locked` and `size` when the last projected problem was solved */
  PetscInt pending_source; /* the column whose product, V_(count-1), awaits its second Gram-Schmidt pass */
  PetscInt parked;         /* how many of the last `block` columns hold something */
  PetscBool exhausted;     /* [0, size) spans the whole space */

  PetscScalar *relation, *schur, *ritz_vectors, *dots, *mix; /* columns x columns each */
  PetscScalar *scratch;                                      /* two columns, for use inside one function */
  PetscScalar *column;                                       /* one column of coefficients */
  PetscScalar *measured_column;    /* the coefficients of the product that Steps.measure made */
  PetscScalar *translation;        /* harmonic extraction's vector g */
  PetscScalar *parked_projection;  /* P^H Op P for the parked directions P */
  PetscScalar *block_coefficients; /* columns x block, for a block that lost rank */
  PetscReal *residual, *real_work, *lane_shift;
  SortKey *keys;
  PetscBLASInt *selection;
  PetscReal measured_norm; /* of the vector that Steps.measure left in column `count` */

  PetscBool on_host; /* the fused kernels can read V */
  PetscBool has_empty_rank;
  PetscScalar *kernel_buffer;
  PetscInt *kernel_inputs;
  Mat mix_matrix;
  BV block_products;
  Vec work[WORK_VECTORS];

  PetscReal scale;      /* a power of two that keeps squares of products in range; 0 until known */
  PetscReal drift;      /* estimated error of the relation Op V = V H */
  PetscReal inner_rtol; /* of an iterative solve inside Op, or 0 */
  PetscReal user_inner_rtol;
  PetscInt64 products;
  PetscInt blends; /* the paper's j */
  PetscReal gamma;
  uint64_t random_state;
  struct {
    PetscInt ncv, mpd, n, nev, block;
  } defaults; /* the ncv and mpd that set-up chose, and for what problem */
  struct {
    PetscInt paper, thick, varied, optimal, filtered, degree;
  } history; /* cycles of each kind, for -eps_view */
};

extern PetscLogEvent KStepEx_Expand, KStepEx_Project, KStepEx_Restart, KStepEx_Test, KStepEx_Dots,
    KStepEx_Combine;
extern const Steps ArnoldiSteps, PreconditionedSteps;
extern const Restart PaperRestart, ThickRestart, OptimalRestart;

static inline PetscBool UsesPaperRule(const Solver *s)
{
  return (PetscBool)(s->options.extrapolation != EPS_KSTEPEX_AUTO &&
                     s->options.extrapolation != EPS_KSTEPEX_OPTIMAL);
}

/* Whether residuals must be measured by a product, because no Arnoldi relation gives them. */
static inline PetscBool MeasuresResiduals(const Solver *s)
{
  return (PetscBool)(s->problem.preconditioned || s->restart == &OptimalRestart);
}

/* The value of `size` at which a cycle ends. */
static inline PetscInt CycleEnd(const Solver *s)
{
  const PetscInt reserved = s->restart->parks_block ? s->block : (s->filter.degree ? 1 : 0);

  return PetscMin(s->locked + s->window, s->columns - s->block - reserved);
}

static inline PetscInt FirstParkedColumn(const Solver *s)
{
  return s->columns - s->block;
}

/* One less than Krylov-Schur's default ncv. */
static inline PetscInt WideBasisSize(PetscInt nev)
{
  return PetscMin(PetscMax(2 * nev, nev + 15), nev + 500) - 1;
}

/* The fewest columns in which a thick restart makes steady progress. */
static inline PetscInt SmallestThickWindow(const Solver *s)
{
  return PetscMax(6, (s->problem.hermitian ? 4 : 6) * s->block);
}

/* 2 where a conjugate pair begins at column j of the Schur form, else 1. */
static inline PetscInt PairWidth(const Solver *s, PetscInt j)
{
  return s->eps->eigi[j] != 0.0 ? 2 : 1;
}

/* Whether a cut before column j would split a conjugate pair, whose positive half comes first. */
static inline PetscBool SplitsPair(const Solver *s, PetscInt j)
{
  return (PetscBool)(j > 0 && PetscRealPart(s->eps->eigi[j - 1]) > 0.0);
}

static inline PetscReal Modulus(const Solver *s, PetscInt j)
{
  return SlepcAbsEigenvalue(s->eps->eigr[j], s->eps->eigi[j]);
}

static inline PetscReal ImaginaryModulus(const Solver *s, PetscInt j)
{
  return PetscAbsReal(PetscImaginaryPart(s->eps->eigr[j]) + PetscRealPart(s->eps->eigi[j]));
}

/* Ritz values leave the real axis and return, so this goes by the later half of the run. */
static inline PetscBool WantsComplexValues(const Solver *s)
{
  return (PetscBool)(2 * s->spectrum.last_complex > s->products);
}

/* Where problem.nearest_to_point holds: that point, as a value of Op. */
static inline PetscScalar WantedPoint(const Solver *s)
{
  return (s->eps->which == EPS_SMALLEST_MAGNITUDE ? 0.0 : s->eps->target) - s->problem.shift;
}

static inline PetscReal RoundingLevel(const Solver *s)
{
  return PETSC_MACHINE_EPSILON * s->spectrum.norm;
}

/* options.c, view.c, setup.c, solve.c, eigenvectors.c: the operations of the EPS type */
PetscErrorCode EPSSetFromOptions_KStepEx(EPS eps, CompatOptionItems PetscOptionsObject);
PetscErrorCode EPSView_KStepEx(EPS eps, PetscViewer viewer);
PetscErrorCode RegisterCycleMonitor(void);
PetscErrorCode EPSSetUp_KStepEx(EPS eps);
PetscErrorCode EPSSetUpSort_KStepEx(EPS eps);
void LocateWantedEnd(Solver *s);
void ForgetDefaults(Solver *s);
PetscErrorCode EPSSetDefaultST_KStepEx(EPS eps);
PetscErrorCode EPSSetDSType_KStepEx(EPS eps);
PetscErrorCode EPSSolve_KStepEx(EPS eps);
PetscErrorCode EPSComputeVectors_KStepEx(EPS eps);

/* storage.c */
PetscErrorCode AllocateStorage(Solver *s, PetscInt columns);
PetscErrorCode GrowStorage(Solver *s, PetscInt columns);
PetscErrorCode FreeStorage(Solver *s);
PetscErrorCode EnsureWorkVectors(Solver *s, PetscInt count);

/* basis.c */
PetscErrorCode PrepareBasis(Solver *s);
PetscErrorCode Dots(Solver *s, PetscInt target, PetscInt targets);
PetscErrorCode EuclideanDots(Solver *s, PetscInt target);
PetscErrorCode ClearMix(Solver *s, PetscInt output, PetscInt outputs);
PetscErrorCode Combine(Solver *s, PetscInt first, PetscInt last, PetscInt output, PetscInt outputs);
PetscErrorCode ScaleAndAdd(Solver *s, PetscInt j, PetscScalar scale, PetscScalar weight, PetscInt other);

/* dense.c */
PetscReal Norm(const PetscScalar x[], PetscInt length, PetscInt stride);
PetscReal OrthonormalizeCoefficients(PetscScalar x[], const PetscScalar basis[], PetscInt vectors,
                                     PetscInt length, PetscInt stride);
PetscBool CholeskyMix(Solver *s, PetscInt first, PetscInt width, PetscReal smallest_pivot);

/* operator.c */
PetscErrorCode PrepareOperator(Solver *s);
PetscErrorCode RestoreOperator(Solver *s);
PetscErrorCode TightenInnerSolve(Solver *s);
PetscErrorCode BackTransform(const Solver *s, PetscScalar *re, PetscScalar *im);
PetscErrorCode ApplyTransform(Solver *s, PetscInt from, PetscInt to);
PetscErrorCode ApplyOperator(Solver *s, PetscInt from, PetscInt to);
PetscErrorCode ScaleProduct(Solver *s, PetscInt j);
PetscErrorCode CheckFinite(Solver *s, PetscScalar value, const char *what);

static inline PetscReal ProductScale(const Solver *s)
{
  return s->scale != 0.0 ? s->scale : 1.0;
}

/* start.c */
PetscErrorCode OrthonormalizeColumn(Solver *s, PetscInt j, PetscScalar coefficients[], PetscReal *norm);
PetscErrorCode AppendRandomColumn(Solver *s);
PetscErrorCode AppendColumn(Solver *s);
PetscErrorCode Perturb(Solver *s, PetscInt j, PetscReal noise);
PetscErrorCode StartFromColumns(Solver *s, PetscInt given, PetscReal noise);
PetscErrorCode StartFromInitialSpace(Solver *s);
PetscErrorCode StartAnew(Solver *s, NewStart from);

/* arnoldi.c, block.c */
PetscErrorCode OrthogonalizeProduct(Solver *s, PetscScalar coefficients[], PetscReal *norm);
PetscErrorCode AppendProduct(Solver *s, PetscInt source, PetscReal norm);
PetscErrorCode FinishPendingColumn(Solver *s);
PetscErrorCode AdvanceBlock(Solver *s);

/* order.c */
PetscErrorCode MakeSortKey(Solver *s, PetscInt j);
PetscErrorCode Precedes(Solver *s, PetscInt a, PetscInt b, PetscBool *precedes);
void ReadSchurValues(Solver *s, PetscInt first, PetscInt last);
PetscErrorCode MoveSchurValue(Solver *s, PetscInt first, PetscInt last, PetscInt from, PetscInt to);
PetscErrorCode SortSchurForm(Solver *s, PetscInt first, PetscInt last, PetscBool by_magnitude);

/* ritz.c, compress.c */
PetscErrorCode Project(Solver *s);
PetscErrorCode CycleCanEndEarly(Solver *s, PetscBool *can_end);
void EstimateResiduals(Solver *s);
PetscScalar ResidualCoefficient(const Solver *s, PetscInt row, PetscInt j);
PetscInt KeepCount(const Solver *s, PetscInt wish, PetscInt most);
PetscErrorCode Compress(Solver *s, PetscInt keep, PetscInt directions);

/* tolerance.c, lock.c, search.c */
PetscReal PairResidual(const Solver *s, PetscInt j);
PetscErrorCode EigenvectorResidual(Solver *s, PetscInt j, PetscReal *residual);
PetscErrorCode MeetsTolerance(Solver *s, PetscInt j, PetscReal residual, PetscReal *error, PetscBool *meets);
PetscErrorCode LooksConverged(Solver *s, PetscInt j, PetscBool *converged);
PetscErrorCode CountReadyPairs(Solver *s);
PetscErrorCode OriginalProblemConverged(Solver *s, PetscInt j, PetscBool needed, PetscBool *converged);
PetscErrorCode LockConverged(Solver *s, PetscBool last_chance);
PetscErrorCode FindRival(Solver *s);
PetscErrorCode Displaces(Solver *s, PetscInt j, PetscBool *displaces);
PetscErrorCode TestConvergence(Solver *s);

/* copies.c */
void PlanFirstSeed(Solver *s);
void PlanSeed(Solver *s);
PetscErrorCode SowSeed(Solver *s, PetscInt j);
PetscErrorCode HasCopies(Solver *s, PetscBool *has_copies);

/* eigenvectors.c */
PetscErrorCode SchurEigenvector(Solver *s, PetscInt j, PetscScalar z[]);
PetscErrorCode FormEigenvector(Solver *s, PetscInt j, PetscBool compressed);
PetscErrorCode TrueResidual(Solver *s, PetscScalar re, PetscScalar im, PetscReal *residual,
                            PetscReal *norm_Bx);
PetscErrorCode PublishSchurForm(Solver *s);

/* strategy.c, filter.c */
void ChooseFirstRestart(Solver *s);
PetscReal SlowestError(const Solver *s);
PetscErrorCode PrepareNextCycle(Solver *s, PetscInt newly_locked);
PetscErrorCode ChooseLargestDegree(Solver *s);
void TuneFilter(Solver *s, SpectrumEnd end);
void ReviewFilter(Solver *s, SpectrumEnd end);
void DropFilter(Solver *s, NewStart from);
PetscErrorCode ApplyFilter(Solver *s, PetscInt from, PetscInt to);
PetscReal FilterValue(const Filter *filter, PetscReal x);
void MapFilteredValues(Solver *s);

#endif
