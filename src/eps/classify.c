/* This file fills in the Problem (operator/problem.h) from the settings of the EPS, its ST and its BV. The
   layers below branch on those flags. */
#include "eps/plugin.h"
#include <slepc/private/stimpl.h>

/* Returns the end of the spectrum of Op at which the wanted values lie. END_BOTH stands for the largest
   magnitude, which is lambda's if Op is only shifted. Shift-and-invert maps the values nearest to the shift
   there. */
static SpectrumEnd LocateWantedValues(const Problem *problem)
{
  EPS eps = problem->eps;

  if (problem->inverted) {
    const PetscBool by_distance = (PetscBool)(eps->which == EPS_TARGET_MAGNITUDE ||
                                              (eps->which == EPS_TARGET_REAL && problem->hermitian));

    return by_distance && eps->target == problem->shift ? END_BOTH : END_UNKNOWN;
  }
  if (!problem->shifted) return END_UNKNOWN;
  if (eps->which == EPS_LARGEST_MAGNITUDE) return END_BOTH;
  if (eps->which == EPS_LARGEST_REAL) return END_UPPER;
  if (eps->which == EPS_SMALLEST_REAL) return END_LOWER;
  return END_UNKNOWN;
}

PetscErrorCode ClassifyMatrices(Problem *problem)
{
  EPS eps = problem->eps;
  PetscBool injective, shell;

  PetscFunctionBegin;
  /* STGetMatrix() refuses to hand out matrices that the ST has shifted in place. */
  problem->A = eps->st->A[0];
  problem->B = eps->isgeneralized ? eps->st->A[1] : NULL;
  PetscCall(STIsInjective(eps->st, &injective));
  PetscCall(PetscObjectTypeCompare((PetscObject)eps->st, STSHELL, &shell));
  problem->determined = (PetscBool)(!shell && !eps->nds);
  /* A residual in A and B needs the eigenvalue, which only an injective ST can give back. A deflation space
     adds a term to that residual, which can be projected out only if B is absent or positive definite. */
  problem->visible =
      (PetscBool)((injective || problem->preconditioned) && !(eps->nds && problem->B && !eps->ispositive));
  problem->stored = (PetscBool)!shell;
  for (PetscInt i = 0; i < (problem->B ? 2 : 1); i++) {
    PetscBool multiplies, has_entries;

    PetscCall(MatHasOperation(eps->st->A[i], MATOP_MULT, &multiplies));
    PetscCall(MatHasOperation(eps->st->A[i], MATOP_GET_ROW, &has_entries));
    if (!multiplies) problem->visible = PETSC_FALSE;
    if (!has_entries) problem->stored = PETSC_FALSE;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ClassifyProblem(EPS eps, const Options *options, Problem *problem)
{
  EPS parent = PluginOf(eps)->parent;
  PetscBool shift, whole_plane;
  STMatMode mode;

  PetscFunctionBegin;
  problem->eps = eps;
  problem->recycling = NULL;
  problem->allows_davidson = (PetscBool)(PluginOf(eps)->driver->allows_davidson &&
                                         (!parent || PluginOf(parent)->problem.allows_davidson));
  problem->uses_davidson = PETSC_FALSE;
  problem->reuses_factor = PETSC_FALSE;
  PetscCall(PetscObjectTypeCompare((PetscObject)eps->st, STSHIFT, &shift));
  PetscCall(PetscObjectTypeCompare((PetscObject)eps->st, STCAYLEY, &problem->cayley));
  PetscCall(PetscObjectTypeCompare((PetscObject)eps->st, STSINVERT, &problem->inverted));
  PetscCall(PetscObjectTypeCompare((PetscObject)eps->st, STPRECOND, &problem->preconditioned));
  PetscCall(RGIsTrivial(eps->rg, &whole_plane));
  problem->shifted = (PetscBool)(shift || problem->preconditioned);
  PetscCall(STGetMatMode(eps->st, &mode));
  problem->in_place = (PetscBool)(mode == ST_MATMODE_INPLACE);
  problem->balanced = (PetscBool)(eps->balance != EPS_BALANCE_NONE && !eps->ishermitian);
  problem->harmonic = (PetscBool)(eps->extraction == EPS_HARMONIC);
  problem->hermitian = (PetscBool)(eps->ishermitian && eps->extraction == EPS_RITZ);
  /* If the user turns off the alignment of Ritz vectors, their signs are to be those of LAPACK's
     non-Hermitian solver, since Pollock and Scott's iteration counts resemble those that these signs give. */
  if (UsesPaperRule(options) && !options->restart.align_phase && !problem->preconditioned)
    problem->hermitian = PETSC_FALSE;
  problem->plain = (PetscBool)(shift && !eps->isgeneralized && !problem->balanced);
  PetscCall(ClassifyMatrices(problem));
  problem->has_region = (PetscBool)!whole_plane;
  eps->categ = problem->preconditioned ? EPS_CATEGORY_PRECOND : EPS_CATEGORY_KRYLOV;

  if (!eps->which) {
    if (problem->inverted || problem->cayley) eps->which = EPS_TARGET_MAGNITUDE;
    else eps->which = problem->preconditioned ? EPS_SMALLEST_REAL : EPS_LARGEST_MAGNITUDE;
  }
  /* As in SLEPc's Davidson solvers, the largest values get an infinite shift, with which STPRECOND builds
     its preconditioner from B and not from A. */
  if (problem->preconditioned && (eps->which == EPS_LARGEST_REAL || eps->which == EPS_LARGEST_MAGNITUDE))
    PetscCall(STSetDefaultShift(eps->st, PETSC_MAX_REAL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the user has configured the orthogonalization of the BV: a setting differs from SLEPc's default,
   or an option names one, even with its default value. */
static PetscErrorCode HasChosenOrthogonalization(BV V, PetscBool *chosen)
{
  static const char *const names[] = {"-bv_orthog_type", "-bv_orthog_refine", "-bv_orthog_eta",
                                      "-bv_orthog_block"};
  const PetscReal default_eta = 0.7071; /* as BVCreate() sets it */
  BVOrthogRefineType refine;
  BVOrthogBlockType block;
  BVOrthogType type;
  PetscReal eta;

  PetscFunctionBegin;
  PetscCall(BVGetOrthogonalization(V, &type, &refine, &eta, &block));
  *chosen = (PetscBool)(type != BV_ORTHOG_CGS || refine != BV_ORTHOG_REFINE_IFNEEDED || eta != default_eta ||
                        block != BV_ORTHOG_BLOCK_GS);
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(names) && !*chosen; i++)
    PetscCall(PetscOptionsHasName(((PetscObject)V)->options, ((PetscObject)V)->prefix, names[i], chosen));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Loosens the test by which BV raises an error when x^H B x has an imaginary part. BV allows a hundred
   machine epsilons, but rounding gives up to cond(B) of them. If the matrices are declared Hermitian and
   are not, the test is turned off in effect, so that the solve can end with a notice that names this
   cause. */
static PetscErrorCode AllowForImaginaryNorms(const Problem *problem)
{
  PetscBool as_declared = PETSC_TRUE;
  PetscReal allowed;

  PetscFunctionBegin;
  if (problem->B) PetscCall(IsAsDeclared(problem, &as_declared));
  PetscCall(BVGetDefiniteTolerance(problem->eps->V, &allowed));
  PetscCall(BVSetDefiniteTolerance(problem->eps->V,
                                   PetscMax(allowed, as_declared ? PETSC_SQRT_MACHINE_EPSILON : 1.0)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FinishClassifying(Problem *problem)
{
  EPS eps = problem->eps;
  /* Whether the choice of eigenvalues depends on eps->which alone. */
  const PetscBool by_value = (PetscBool)(!eps->arbitrary && !problem->has_region && !problem->harmonic);
  Mat inner;

  PetscFunctionBegin;
  PetscCall(BVGetMatrix(eps->V, &inner, NULL));
  problem->own_inner_product = (PetscBool)(inner && !problem->B);
  PetscCall(HasChosenOrthogonalization(eps->V, &problem->chosen_orthogonalization));
  if (PetscDefined(USE_COMPLEX)) PetscCall(AllowForImaginaryNorms(problem));
  PetscCall(STGetShift(eps->st, &problem->shift));
  REFUSE_UNLESS(!problem->preconditioned || !problem->in_place || problem->shift == 0.0,
                "A preconditioner with a shift needs A as it is: use -st_matmode copy");
  if (problem->preconditioned) problem->shift = 0.0; /* only the preconditioner is shifted, and Op is A */
  problem->end = by_value ? LocateWantedValues(problem) : END_UNKNOWN;
  problem->nearest_to_point =
      (PetscBool)(by_value && problem->shifted &&
                  (eps->which == EPS_SMALLEST_MAGNITUDE || eps->which == EPS_TARGET_MAGNITUDE ||
                   eps->which == EPS_TARGET_REAL));
  PetscFunctionReturn(PETSC_SUCCESS);
}
