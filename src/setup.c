/* EPSSetUp(): classifies the problem, refuses what is unsupported, and fills in the defaults. */
#include "solver.h"

/* With the next vector that makes 12 columns, against Krylov-Schur's 17 and its work vectors. */
enum { SINGLE_PAIR_BASIS = 11 };

/* Complex values converge more surely in a wider basis. Below this order, it costs under 2 MB more. */
enum { SMALL_ORDER = 50000 };

#define REFUSE_UNLESS(condition, ...)                                                                        \
  PetscCheck(condition, PetscObjectComm((PetscObject)eps), PETSC_ERR_SUP, __VA_ARGS__)
#define INPUT_MUST(condition, ...)                                                                           \
  PetscCheck(condition, PetscObjectComm((PetscObject)eps), PETSC_ERR_USER_INPUT, __VA_ARGS__)

/* SLEPc calls this before the ST reads its options, which is the last moment to say that a preconditioner
   is to be applied alone and not through GMRES. */
PetscErrorCode EPSSetDefaultST_KStepEx(EPS eps)
{
  PetscObject st = (PetscObject)eps->st;
  char type[64] = "";
  PetscBool given, preconditioned;
  KSP ksp;

  PetscFunctionBegin;
  PetscCall(PetscOptionsGetString(st->options, st->prefix, "-st_type", type, sizeof(type), &given));
  PetscCall(PetscStrcmp(given ? type : st->type_name, STPRECOND, &preconditioned));
  if (!preconditioned) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(STPrecondSetKSPHasMat(eps->st, PETSC_TRUE));
  PetscCall(STGetKSP(eps->st, &ksp));
  if (!((PetscObject)ksp)->type_name) PetscCall(KSPSetType(ksp, KSPPREONLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Unaligned signs are meant to be those of LAPACK's general eigensolver, which the paper's counts resemble.
 */
static PetscBool ProjectsAsHermitian(EPS eps)
{
  const Solver *s = (const Solver *)eps->data;

  if (UsesPaperRule(s) && !s->options.align_phase && !s->problem.preconditioned) return PETSC_FALSE;
  return (PetscBool)(eps->ishermitian && eps->extraction == EPS_RITZ);
}

PetscErrorCode EPSSetDSType_KStepEx(EPS eps)
{
  PetscFunctionBegin;
  PetscCall(DSSetType(eps->ds, ProjectsAsHermitian(eps) ? DSHEP : DSNHEP));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static SpectrumEnd LocateWantedValues(const Solver *s)
{
  EPS eps = s->eps;

  if (s->problem.inverted)
    return eps->which == EPS_TARGET_MAGNITUDE && eps->target == s->problem.shift ? END_BOTH : END_UNKNOWN;
  if (!s->problem.shifted) return END_UNKNOWN;
  if (eps->which == EPS_LARGEST_MAGNITUDE) return END_BOTH;
  if (eps->which == EPS_LARGEST_REAL) return END_UPPER;
  return eps->which == EPS_SMALLEST_REAL ? END_LOWER : END_UNKNOWN;
}

static PetscErrorCode ClassifyProblem(Solver *s)
{
  EPS eps = s->eps;
  Problem *problem = &s->problem;
  PetscBool shift, whole_plane;
  STMatMode mode;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)eps->st, STSHIFT, &shift));
  PetscCall(PetscObjectTypeCompare((PetscObject)eps->st, STCAYLEY, &problem->cayley));
  PetscCall(PetscObjectTypeCompare((PetscObject)eps->st, STSINVERT, &problem->inverted));
  PetscCall(PetscObjectTypeCompare((PetscObject)eps->st, STPRECOND, &problem->preconditioned));
  PetscCall(RGIsTrivial(eps->rg, &whole_plane));
  problem->shifted = (PetscBool)(shift || problem->preconditioned);
  PetscCall(STGetMatMode(eps->st, &mode));
  problem->in_place = (PetscBool)(mode == ST_MATMODE_INPLACE);
  problem->purifies =
      (PetscBool)(problem->inverted && (!problem->in_place || (eps->ispositive && eps->purify)));
  problem->harmonic = (PetscBool)(eps->extraction == EPS_HARMONIC);
  problem->hermitian = ProjectsAsHermitian(eps);
  problem->plain =
      (PetscBool)(shift && !eps->isgeneralized && (eps->ishermitian || eps->balance == EPS_BALANCE_NONE));
  problem->has_region = (PetscBool)!whole_plane;
  eps->categ = problem->preconditioned ? EPS_CATEGORY_PRECOND : EPS_CATEGORY_KRYLOV;

  if (!eps->which) {
    if (problem->inverted || problem->cayley) eps->which = EPS_TARGET_MAGNITUDE;
    else eps->which = problem->preconditioned ? EPS_SMALLEST_REAL : EPS_LARGEST_MAGNITUDE;
  }
  /* As in SLEPc's Davidson solvers, the largest values are preconditioned by B and not by A. */
  if (problem->preconditioned && (eps->which == EPS_LARGEST_REAL || eps->which == EPS_LARGEST_MAGNITUDE))
    PetscCall(STSetDefaultShift(eps->st, PETSC_MAX_REAL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RefuseUnsupported(Solver *s)
{
  EPS eps = s->eps;
  const Problem *problem = &s->problem;
  PetscBool filter;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)eps->st, STFILTER, &filter));
  REFUSE_UNLESS(!CompatIsStructured(eps),
                "kstepex does not support structured problems: use -eps_type krylovschur");
  REFUSE_UNLESS(!eps->twosided,
                "kstepex does not support two-sided solves for left eigenvectors: use -eps_type krylovschur");
  REFUSE_UNLESS(!eps->isgeneralized || !eps->ishermitian || eps->ispositive,
                "kstepex does not support indefinite problems (GHIEP): use -eps_type krylovschur, or "
                "-eps_gen_non_hermitian");
  REFUSE_UNLESS(eps->which != EPS_ALL && !filter, "kstepex does not support computing all eigenvalues in an "
                                                  "interval or region: use -eps_type krylovschur or ciss");
  REFUSE_UNLESS(
      eps->extraction == EPS_RITZ || problem->harmonic,
      "kstepex does not support extractions other than Ritz and harmonic: use -eps_type arnoldi or gd");
  REFUSE_UNLESS(!problem->harmonic || s->options.block_size == 1,
                "kstepex does not support harmonic extraction with a block: use -eps_type gd");
  REFUSE_UNLESS(!problem->preconditioned || problem->hermitian,
                "kstepex does not support -st_type precond on non-Hermitian problems or with harmonic "
                "extraction: use -eps_type gd");
  REFUSE_UNLESS(
      s->options.extrapolation != EPS_KSTEPEX_OPTIMAL || problem->hermitian,
      "The optimal blend needs a Hermitian problem and Ritz extraction: use -eps_kstepex_extrapolation auto");
  INPUT_MUST(s->options.extrapolation != EPS_KSTEPEX_USER || s->options.gamma_function,
             "The extrapolation 'user' needs a function from EPSKStepExSetGammaFunction()");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscInt DefaultBasisSize(const Solver *s, PetscInt nev)
{
  const EPSWhich which = s->eps->which;
  const PetscBool extreme =
      (PetscBool)(which == EPS_LARGEST_MAGNITUDE || which == EPS_LARGEST_REAL || which == EPS_SMALLEST_REAL);
  const PetscBool saves_memory = (PetscBool)((extreme || s->problem.inverted) && s->eps->n >= SMALL_ORDER);
  const PetscInt b = s->block, keep = PetscMax(s->options.keep, 0);
  PetscInt ncv = WideBasisSize(nev);

  if (s->problem.preconditioned) return PetscMax(PetscMax(nev + 2, 2 * b), keep + b);
  if (s->options.extrapolation != EPS_KSTEPEX_AUTO) ncv = PetscMax(nev + 7, 8 * b); /* the paper's k = 8 */
  else if (s->eps->nev == 1 && (s->problem.hermitian || saves_memory)) ncv = SINGLE_PAIR_BASIS;
  return PetscMax(PetscMax(ncv, nev + 6 * b), keep + 2 * b);
}

/* SLEPc cannot tell a default from the user's choice, and ours would be too small for a larger nev or for
   another solver. */
void ForgetDefaults(Solver *s)
{
  if (s->eps->ncv == s->defaults.ncv) s->eps->ncv = COMPAT_UNSET;
  if (s->eps->mpd == s->defaults.mpd) s->eps->mpd = COMPAT_UNSET;
  s->defaults.ncv = s->defaults.mpd = 0;
}

static PetscErrorCode SetDimensions(Solver *s, PetscInt *columns)
{
  EPS eps = s->eps;
  const PetscBool thick =
      (PetscBool)(s->options.extrapolation == EPS_KSTEPEX_AUTO && !s->problem.preconditioned);

  PetscFunctionBegin;
  if (!eps->nev && !CompatStopsAtThreshold(eps)) eps->nev = 1;
  const PetscInt nev = PetscMax(eps->nev, 1),
                 b = s->block = PetscMax(1, PetscMin(s->options.block_size, eps->n));

  if (s->defaults.n != eps->n || s->defaults.nev != nev || s->defaults.block != b) ForgetDefaults(s);
  s->defaults.n = eps->n, s->defaults.nev = nev, s->defaults.block = b;
  if (eps->ncv == COMPAT_UNSET)
    s->defaults.ncv = eps->ncv =
        PetscMin(eps->n, eps->mpd == COMPAT_UNSET ? DefaultBasisSize(s, nev) : nev + eps->mpd);
  if (eps->mpd == COMPAT_UNSET) s->defaults.mpd = eps->mpd = nev < 500 ? eps->ncv : 500;
  INPUT_MUST(eps->ncv > nev || eps->ncv == eps->n,
             "The basis is too small: ncv = %" PetscInt_FMT " must be at least nev + 1 = %" PetscInt_FMT,
             eps->ncv, nev + 1);
  INPUT_MUST(eps->ncv >= 2 * b || eps->ncv == eps->n,
             "The basis is too small: ncv = %" PetscInt_FMT
             " must be at least twice the block size %" PetscInt_FMT,
             eps->ncv, b);
  INPUT_MUST(s->options.keep + b <= eps->ncv || eps->ncv == eps->n,
             "The basis is too small: ncv = %" PetscInt_FMT
             " must be at least keep + block size = %" PetscInt_FMT,
             eps->ncv, s->options.keep + b);

  /* A thick restart shares its ncv columns with the locked vectors. The others have k = ncv to themselves. */
  s->window = PetscMax(PetscMin(eps->ncv, eps->mpd), thick ? SmallestThickWindow(s) : 2 * b);
  if (thick && b > 1) s->window = PetscMax(s->window, nev + SmallestThickWindow(s));
  *columns = thick ? eps->ncv + b : s->window + 2 * b + nev - 1;
  if (!s->problem.preconditioned) *columns = PetscMax(*columns, nev + 1 + SmallestThickWindow(s) + b);
  else *columns += 1;
  *columns = PetscMax(*columns, eps->ncv + 1);
  /* Cycles are short, and a stalled residual ends the solve by itself. */
  if (eps->max_it == COMPAT_UNSET)
    eps->max_it = PetscMin(PetscMax(20000, eps->n / 2), 1000000) + 200 * PetscMin(nev, 1000000);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A factorization would report a NaN as a zero pivot, and an inner product as an indefinite matrix. */
static PetscErrorCode CheckEntriesAreFinite(Solver *s)
{
  EPS eps = s->eps;
  Mat matrices[2];

  PetscFunctionBegin;
  PetscCall(EPSGetOperators(eps, &matrices[0], &matrices[1]));
  for (PetscInt i = 0; i < 2 && matrices[i] && !s->problem.plain; i++) {
    PetscBool stores_entries;
    PetscScalar sum;
    Vec zero, product;

    PetscCall(MatHasOperation(matrices[i], MATOP_GET_ROW, &stores_entries));
    if (!stores_entries) continue;
    PetscCall(MatCreateVecs(matrices[i], &zero, &product));
    PetscCall(VecZeroEntries(zero));
    PetscCall(MatMult(matrices[i], zero, product));
    PetscCall(VecSum(product, &sum));
    PetscCall(VecDestroy(&zero));
    PetscCall(VecDestroy(&product));
    PetscCall(CheckFinite(s, sum, i ? "The matrix B" : "The matrix A"));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EPSSetUp_KStepEx(EPS eps)
{
  Solver *s = (Solver *)eps->data;
  PetscInt columns = 0;

  PetscFunctionBegin;
  PetscCall(ClassifyProblem(s));
  PetscCall(RefuseUnsupported(s));
  PetscCall(SetDimensions(s, &columns));
  PetscCall(CheckEntriesAreFinite(s));
  s->steps = s->problem.preconditioned ? &PreconditionedSteps : &ArnoldiSteps;
  PetscCall(AllocateStorage(s, columns));
  if (s->block > 1 && !s->problem.preconditioned) {
    PetscCall(BVSetMatrix(eps->V, NULL, PETSC_FALSE));
    PetscCall(BVDuplicateResize(eps->V, s->block, &s->block_products));
  }
  if (s->problem.preconditioned) PetscCall(EnsureWorkVectors(s, eps->isgeneralized ? 2 : 1));
  PetscCall(EPS_SetInnerProduct(eps));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EPSSetUpSort_KStepEx(EPS eps)
{
  SlepcSC order = eps->sc, dense_order;

  PetscFunctionBegin;
  if (eps->which != EPS_WHICH_USER) order->comparisonctx = &eps->target;
  switch (eps->which) {
  case EPS_LARGEST_MAGNITUDE:
    order->comparison = SlepcCompareLargestMagnitude;
    break;
  case EPS_SMALLEST_MAGNITUDE:
    order->comparison = SlepcCompareSmallestMagnitude;
    break;
  case EPS_LARGEST_REAL:
    order->comparison = SlepcCompareLargestReal;
    break;
  case EPS_SMALLEST_REAL:
    order->comparison = SlepcCompareSmallestReal;
    break;
  case EPS_LARGEST_IMAGINARY:
    order->comparison = SlepcCompareLargestImaginary;
    break;
  case EPS_SMALLEST_IMAGINARY:
    order->comparison = SlepcCompareSmallestImaginary;
    break;
  case EPS_TARGET_MAGNITUDE:
    order->comparison = SlepcCompareTargetMagnitude;
    break;
  case EPS_TARGET_REAL:
    order->comparison = SlepcCompareTargetReal;
    break;
#if defined(PETSC_USE_COMPLEX)
  case EPS_TARGET_IMAGINARY:
    order->comparison = SlepcCompareTargetImaginary;
    break;
#endif
  default:
    INPUT_MUST(eps->which == EPS_WHICH_USER && order->comparison,
               "No comparison function is set for this choice of eigenvalues");
  }
  order->map = NULL;
  order->mapobj = NULL;

  /* SLEPc sorts in the DS when it recovers eigenvalues from a transformation that has no inverse. */
  PetscCall(DSGetSlepcSC(eps->ds, &dense_order));
  *dense_order = *order;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The ST knows its shift only after EPSSetUp_KStepEx(), so this part waits for the solve. */
void LocateWantedEnd(Solver *s)
{
  EPS eps = s->eps;
  const PetscBool by_value = (PetscBool)(!eps->arbitrary && !s->problem.has_region && !s->problem.harmonic);

  s->problem.end = by_value ? LocateWantedValues(s) : END_UNKNOWN;
  s->problem.nearest_to_point =
      (PetscBool)(by_value && s->problem.shifted &&
                  (eps->which == EPS_SMALLEST_MAGNITUDE || eps->which == EPS_TARGET_MAGNITUDE ||
                   eps->which == EPS_TARGET_REAL));
}
