/* The size of the basis, and the iteration limit. */
#include "plugin/plugin.h"

/* With the next vector that makes 12 columns, against Krylov-Schur's 17 and its work vectors. */
enum { SINGLE_PAIR_BASIS = 11 };

/* Complex values converge more surely in a wider basis, and an inversion in fewer solves. Below this order,
 * it costs under 2 MB more. */
enum { SMALL_ORDER = 50000 };

/* With fewer pairs a block gains nothing, and on a smaller matrix there is nothing to gain. */
enum { PAIRS_FOR_A_BLOCK = 10, ORDER_FOR_A_BLOCK = 2000 };

static PetscBool WantsExtremeValues(EPS eps)
{
  return (PetscBool)(eps->which == EPS_LARGEST_MAGNITUDE || eps->which == EPS_LARGEST_REAL ||
                     eps->which == EPS_SMALLEST_REAL);
}

static PetscBool SuitsNarrowBasis(const Problem *problem)
{
  EPS eps = problem->eps;

  if (problem->hermitian && !problem->inverted) return (PetscBool)(eps->n >= TINY_ORDER);
  return (PetscBool)((WantsExtremeValues(eps) || problem->inverted) && eps->n >= SMALL_ORDER);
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

/* A block needs more products, by less the more pairs are wanted. MUMPS solves for two vectors in little more
   than the time of one, which outweighs that. Sparse products gain too little, and so do wider blocks. */
static PetscErrorCode ChooseBlockSize(const Problem *problem, const Options *options, PetscInt nev,
                                      PetscInt *block)
{
  EPS eps = problem->eps;
  MatSolverType solver = NULL;
  PetscBool direct;
  KSP ksp;
  PC pc;

  PetscFunctionBegin;
  *block = PetscMax(1, PetscMin(options->block_size, eps->n));
  if (options->block_size != PETSC_DECIDE || !IsAuto(options) || !problem->inverted || !problem->hermitian ||
      !problem->determined || nev < PAIRS_FOR_A_BLOCK || eps->n < ORDER_FOR_A_BLOCK ||
      eps->ncv != COMPAT_UNSET || eps->mpd != COMPAT_UNSET)
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(STGetKSP(eps->st, &ksp));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPPREONLY, &direct));
  PetscCall(PCFactorGetMatSolverType(pc, &solver));
  if (direct && solver && strcmp(solver, MATSOLVERMUMPS) == 0) *block = 2;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ChooseDimensions(const Problem *problem, const Options *options, Defaults *defaults,
                                Dimensions *dimensions)
{
  EPS eps = problem->eps;
  PetscInt b = 1;

  PetscFunctionBegin;
  if (!eps->nev && !CompatStopsAtThreshold(eps)) eps->nev = 1;
  const PetscInt nev = PetscMax(eps->nev, 1);

  /* SLEPc has cut a default ncv down to the order, and counts initial vectors negative until it has them. */
  defaults->ncv = PetscMin(defaults->ncv, eps->n);
  ForgetDefaults(eps, defaults);
  PetscCall(ChooseBlockSize(problem, options, nev, &b));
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

  *dimensions = (Dimensions){.block = b,
                             .by_default = (PetscBool)(defaults->ncv && defaults->mpd),
                             .chosen_ncv = (PetscBool)!defaults->ncv};
  CountColumns(problem, options, nev, dimensions);
  if (eps->max_it == COMPAT_UNSET) defaults->max_it = eps->max_it = DefaultLimit(problem, options, nev);
  PetscFunctionReturn(PETSC_SUCCESS);
}
