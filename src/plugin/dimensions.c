/* The size of the basis, and the iteration limit. */
#include "plugin/plugin.h"

/* With the next vector that makes 12 columns, against Krylov-Schur's 17 and its work vectors. */
enum { SINGLE_PAIR_BASIS = 11 };

/* Complex values converge more surely in a wider basis. Below this order, it costs under 2 MB more. */
enum { SMALL_ORDER = 50000 };

/* The memory rule: beyond what Krylov-Schur would hold, the default basis may take this much on a rank, or
   this share of what the matrices and the factor hold. */
#define SPARE_BYTES (64.0 * 1024 * 1024)
#define SHARE_OF_MATRICES 0.25

/* On a smaller matrix a block has nothing to gain. */
enum { ORDER_FOR_A_BLOCK = 2000, PAIRS_FOR_SWEEPS = 3 };

/* A block is twice as wide from this many entries in a row of the factor, or this many Hermitian pairs. */
enum { HEAVY_ROW = 200, PAIRS_FOR_WIDEST = 16 };

static PetscBool WantsExtremeValues(EPS eps)
{
  return (PetscBool)(eps->which == EPS_LARGEST_MAGNITUDE || eps->which == EPS_LARGEST_REAL ||
                     eps->which == EPS_SMALLEST_REAL);
}

static PetscBool SuitsNarrowBasis(const Problem *problem)
{
  EPS eps = problem->eps;

  if (problem->inverted) return PETSC_FALSE;
  return (PetscBool)(problem->hermitian ? eps->n >= TINY_ORDER
                                        : WantsExtremeValues(eps) && eps->n >= SMALL_ORDER);
}

static PetscInt DefaultBasisSize(const Problem *problem, const Options *options, PetscInt nev, PetscInt b)
{
  const PetscInt keep = PetscMax(options->restart.keep, 0);
  PetscInt ncv = WideBasisSize(nev);

  if (IsAuto(options) && !problem->preconditioned && problem->eps->n <= ncv + 1) return problem->eps->n;
  if (problem->preconditioned) return PetscMax(PetscMax(nev + 2, 2 * b), keep + b);
  if (options->restart.extrapolation != EPS_KSTEPEX_AUTO)
    ncv = PetscMax(nev + 7, 8 * b); /* the paper's k = 8 */
  else if (problem->eps->nev == 1 && SuitsNarrowBasis(problem)) ncv = SINGLE_PAIR_BASIS;
  return PetscMax(PetscMax(ncv, nev + 6 * b), keep + 2 * b);
}

/* EPSSetDimensions() sets both ncv and mpd, so a change in either shows that the two are the user's. */
void ForgetDefaults(EPS eps, Defaults *defaults)
{
  const PetscBool same_ncv = (PetscBool)(eps->ncv == defaults->ncv),
                  same_mpd = (PetscBool)(eps->mpd == defaults->mpd);

  if (same_ncv && (same_mpd || !defaults->mpd)) eps->ncv = COMPAT_UNSET;
  if (same_mpd) eps->mpd = COMPAT_UNSET;
  if (eps->max_it == defaults->max_it) eps->max_it = COMPAT_UNSET;
  *defaults = (Defaults){0, 0, 0};
}

void AcceptDimensions(Defaults *defaults)
{
  defaults->ncv = 0;
}

void FitDefaultsToResults(EPS eps, Defaults *defaults)
{
  if (defaults->ncv) defaults->ncv = eps->ncv = PetscMax(eps->ncv, eps->nconv);
}

/* Cycles are short, and a stalled residual ends the solve by itself. But nothing tells that a region holds
   too few values, so there the limit is that of Krylov-Schur. */
static PetscInt DefaultLimit(const Problem *problem, const Options *options, PetscInt nev)
{
  EPS eps = problem->eps;

  if (problem->has_region && IsAuto(options)) return PetscMax(100, 2 * (eps->n / eps->ncv));
  return PetscMin(PetscMax(20000, eps->n / 2), 1000000) + 200 * PetscMin(nev, 1000000);
}

/* Long cycles need a Hermitian matrix, and an end of its spectrum. */
static PetscBool CanRecompute(const Problem *problem, const Options *options)
{
  EPS eps = problem->eps;

  return (PetscBool)(problem->hermitian && problem->plain && WantsExtremeValues(eps) &&
                     !problem->has_region && !eps->arbitrary && eps->stop == EPS_STOP_BASIC &&
                     options->restart.keep == PETSC_DECIDE);
}

/* A thick restart shares its ncv columns with the locked vectors, as Krylov-Schur does. The others have k =
   ncv to themselves. */
static void CountColumns(const Problem *problem, const Options *options, PetscInt nev, Dimensions *d)
{
  EPS eps = problem->eps;
  const PetscInt b = d->block, ncv = eps->ncv, steady = SmallestThickWindow(problem, b);
  const PetscBool thick = (PetscBool)(IsAuto(options) && !problem->preconditioned);

  d->window = PetscMax(PetscMin(ncv, eps->mpd), thick ? steady : 2 * b);
  if (thick && b > 1) d->window = PetscMax(d->window, nev + steady);
  d->columns = PetscMax(thick ? ncv + b : d->window + 2 * b + nev - 1, ncv + 1);
  if (problem->preconditioned) d->columns++;
  else if (!thick || b > 1 || !d->chosen_ncv) d->columns = PetscMax(d->columns, nev + 1 + steady + b);
  else if (ncv < PetscMax(nev + SPARE_FOR_THICK, steady) && ncv < eps->n && CanRecompute(problem, options))
    d->recomputes = PETSC_TRUE;
  else if (ncv > nev + steady && ncv < eps->n && !problem->plain) d->columns = ncv; /* one is a work vector */
  else d->columns = PetscMax(d->columns, nev + FEWEST_FREE_COLUMNS);

  /* The recurrence needs three columns beside the sum. A check may find one pair more than is wanted. */
  if (d->recomputes) d->columns = PetscMax(ncv, nev + 3 + (nev > 1 || eps->nini || options->verify));
  if (d->recomputes) d->window = 1;
}

static PetscErrorCode AddEntries(Mat M, double *entries)
{
  PetscBool knows = PETSC_FALSE;
  MatInfo info = {0};

  PetscFunctionBegin;
  if (M) PetscCall(MatHasOperation(M, MATOP_GETINFO, &knows));
  if (knows) PetscCall(MatGetInfo(M, MAT_GLOBAL_SUM, &info));
  *entries += info.nz_used;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets `affordable`. */
static PetscErrorCode Appraise(const Problem *problem, PetscInt nev, Dimensions *d)
{
  EPS eps = problem->eps;
  double entries = 0.0, factor = 0.0;
  PetscInt longest = PetscMax(eps->nloc, 1);
  PetscMPIInt ranks;
  KSP ksp;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)eps), &ranks));
  PetscCallMPI(
      MPI_Allreduce(MPI_IN_PLACE, &longest, 1, MPIU_INT, MPI_MAX, PetscObjectComm((PetscObject)eps)));
  if (problem->stored) PetscCall(AddEntries(problem->A, &entries));
  if (problem->stored) PetscCall(AddEntries(problem->B, &entries));
  if (problem->inverted) {
    PetscCall(STGetKSP(eps->st, &ksp));
    PetscCall(FactorEntries(ksp, &factor));
  }
  const double held =
      (entries * (sizeof(PetscScalar) + sizeof(PetscInt)) + factor * sizeof(PetscScalar)) / ranks;
  const double spare =
      PetscMax(SPARE_BYTES, SHARE_OF_MATRICES * held) / ((double)longest * sizeof(PetscScalar));

  d->affordable =
      (PetscInt)PetscMin(WideBasisSize(nev) + 2 + spare, (double)(PETSC_MAX_INT / (longest + 16)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The length of one cycle that usually brings nev pairs near a target to convergence. */
static PetscInt LongCycle(PetscInt nev, PetscInt block)
{
  return 5 * nev / 2 + 16 * block + 12;
}

/* MUMPS and CHOLMOD solve for a block in far less time than for its vectors one by one. But a block needs
   more vectors, whose dense work grows as their square, and is four times as dear if they are complex. */
static PetscErrorCode ChooseBlockSize(const Problem *problem, const Options *options, PetscInt nev,
                                      Dimensions *d)
{
  EPS eps = problem->eps;
  PetscBool direct, mumps, cholmod;
  double entries;
  KSP ksp;

  PetscFunctionBegin;
  d->block = PetscMax(1, PetscMin(options->block_size, eps->n));
  if (options->block_size != PETSC_DECIDE || !IsAuto(options) || !problem->inverted || problem->harmonic ||
      problem->balanced || !problem->determined || eps->n < ORDER_FOR_A_BLOCK ||
      eps->stop != EPS_STOP_BASIC || eps->ncv != COMPAT_UNSET || eps->mpd != COMPAT_UNSET)
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(STGetKSP(eps->st, &ksp));
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPPREONLY, &direct));
  PetscCall(UsesPackage(ksp, MATSOLVERMUMPS, &mumps));
  PetscCall(UsesPackage(ksp, MATSOLVERCHOLMOD, &cholmod));
  if (!direct || !(mumps || cholmod)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FactorEntries(ksp, &entries));
  d->block = PetscDefined(USE_COMPLEX) ? 2 : 4;
  if (entries > HEAVY_ROW * (double)eps->n || (mumps && problem->hermitian && nev >= PAIRS_FOR_WIDEST))
    d->block *= nev >= d->block * 2 ? 2 : 1;
  while (d->block > 1 && 2 * nev + 14 * d->block > d->affordable) d->block /= 2;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Beside a factor the basis is small, and a restart only costs solves. The pages of a basis are touched when
   it is made, so it starts at the usual length, unless it could not afford to grow. */
static void AllowLongCycle(const Problem *problem, PetscInt nev, Dimensions *d)
{
  const PetscInt most = PetscMin(d->affordable - 2 * d->block - WORK_VECTORS, problem->eps->n + d->block);
  const PetscInt usual = LongCycle(nev, d->block);

  d->columns = PetscMax(d->columns, 5 * usual / 2 > most ? PetscMin(most, 3 * usual / 2) : usual);
  d->window = PetscMax(d->window, d->columns - d->block);
}

/* Every option that shapes the Arnoldi steps asks for those steps. */
static PetscBool AllowsSweeps(const Problem *problem, const Options *options)
{
  EPS eps = problem->eps;

  return (PetscBool)(IsAuto(options) && options->degree == PETSC_DECIDE &&
                     options->block_size == PETSC_DECIDE && options->restart.keep == PETSC_DECIDE &&
                     problem->hermitian && problem->plain && !problem->in_place && !problem->has_region &&
                     !eps->arbitrary && !eps->nds && eps->stop == EPS_STOP_BASIC &&
                     eps->which != EPS_WHICH_USER);
}

/* At an end of the spectrum a block takes several times the products, and pays only in the lane kernel.
   Inside it, the steps of a polynomial are far cheaper than Arnoldi's on any matrix, and cost no more for a
   wider block. */
static PetscErrorCode PlanSweeps(const Problem *problem, const Options *options, PetscInt nev, Dimensions *d)
{
  EPS eps = problem->eps;
  const PetscBool inside = (PetscBool)!WantsExtremeValues(eps);
  const PetscInt most = d->by_default ? d->affordable : d->columns;
  const PetscInt fewest = PetscMax(nev + nev / (inside ? 2 : 8) + 3, 1 - eps->nini);
  const PetscInt wished = PetscMax(inside ? 2 * nev + 4 : nev + nev / 4 + 3, fewest);
  PetscBool lanes;

  PetscFunctionBegin;
  if (!AllowsSweeps(problem, options) || nev < (inside ? 2 : PAIRS_FOR_SWEEPS) ||
      eps->n < PetscMax(inside ? TINY_ORDER : ORDER_FOR_A_BLOCK, 3 * wished))
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SuitsLanes(problem->A, &lanes));
  for (int line = lanes && options->fused ? WIDE_LINE : 0; !d->sweeps.width && (line || inside);
       line -= NARROW_LINE) {
    const PetscInt unit = line ? line / (int)sizeof(float) : 1;
    const PetscInt width = PetscMin(wished + unit - 1, most - EngineColumns(line)) / unit * unit;

    if (width >= fewest) d->sweeps = (SweepPlan){width, line, 0.0};
    if (!line) break;
  }
  if (!d->sweeps.width) PetscFunctionReturn(PETSC_SUCCESS);
  d->columns = PetscMax(d->columns, d->sweeps.width + EngineColumns(d->sweeps.line));
  if (d->by_default) d->window = PetscMax(d->window, d->columns - 1);
  d->sweeps.spare_bytes = (double)(most - d->columns) * (double)eps->nloc * sizeof(PetscScalar);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ChooseDimensions(const Problem *problem, const Options *options, Defaults *defaults,
                                Dimensions *dimensions)
{
  EPS eps = problem->eps;

  PetscFunctionBegin;
  if (!eps->nev && !CompatStopsAtThreshold(eps)) eps->nev = 1;
  const PetscInt nev = PetscMax(eps->nev, 1);

  /* SLEPc has cut a default ncv down to the order, and counts initial vectors negative until it has them. */
  defaults->ncv = PetscMin(defaults->ncv, eps->n);
  ForgetDefaults(eps, defaults);
  *dimensions = (Dimensions){0};
  PetscCall(Appraise(problem, nev, dimensions));
  PetscCall(ChooseBlockSize(problem, options, nev, dimensions));
  const PetscInt b = dimensions->block;

  if (eps->ncv == COMPAT_UNSET) {
    const PetscInt ncv =
        eps->mpd == COMPAT_UNSET ? DefaultBasisSize(problem, options, nev, b) : nev + eps->mpd;

    defaults->ncv = eps->ncv = PetscMin(eps->n, PetscMax(ncv, -eps->nini));
  }
  if (eps->mpd == COMPAT_UNSET) defaults->mpd = eps->mpd = nev < 500 ? eps->ncv : 500;
  INPUT_MUST(eps->ncv > nev || eps->ncv == eps->n,
             "The basis is too small: ncv = %" PetscInt_FMT " must be at least nev + 1 = %" PetscInt_FMT,
             eps->ncv, nev + 1);
  INPUT_MUST(eps->ncv >= 2 * b || eps->ncv == eps->n,
             "The basis is too small: ncv = %" PetscInt_FMT
             " must be at least twice the block size %" PetscInt_FMT,
             eps->ncv, b);
  INPUT_MUST(options->restart.keep + b <= eps->ncv || eps->ncv == eps->n,
             "The basis is too small: ncv = %" PetscInt_FMT
             " must be at least keep + block size = %" PetscInt_FMT,
             eps->ncv, options->restart.keep + b);

  dimensions->by_default = (PetscBool)(defaults->ncv && defaults->mpd && IsAuto(options));
  dimensions->chosen_ncv = (PetscBool)!defaults->ncv;
  CountColumns(problem, options, nev, dimensions);
  if (problem->inverted && dimensions->by_default && eps->stop == EPS_STOP_BASIC && !eps->arbitrary &&
      nev < 500)
    AllowLongCycle(problem, nev, dimensions);
  PetscCall(PlanSweeps(problem, options, nev, dimensions));
  if (eps->max_it == COMPAT_UNSET) defaults->max_it = eps->max_it = DefaultLimit(problem, options, nev);
  PetscFunctionReturn(PETSC_SUCCESS);
}
