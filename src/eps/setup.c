/* The set-up of an ordinary solve. */
#include "eps/plugin.h"

/* Raises an error for a combination of extraction and options that no method supports. */
static PetscErrorCode RefuseUnsupported(const Problem *problem, const Options *options)
{
  EPS eps = problem->eps;

  PetscFunctionBegin;
  REFUSE_UNLESS(
      eps->extraction == EPS_RITZ || problem->harmonic,
      "kstepex does not support extractions other than Ritz and harmonic: use -eps_type arnoldi or gd");
  REFUSE_UNLESS(!problem->harmonic || options->block_size <= 1,
                "kstepex does not support harmonic extraction with a block: use -eps_type gd");
  REFUSE_UNLESS(!problem->preconditioned || !problem->harmonic,
                "kstepex does not support -st_type precond with harmonic extraction: use -eps_type gd");
  REFUSE_UNLESS(
      options->restart.extrapolation != EPS_KSTEPEX_OPTIMAL || problem->hermitian,
      "The optimal blend needs a Hermitian problem and Ritz extraction: use -eps_kstepex_extrapolation auto");
  INPUT_MUST(options->restart.extrapolation != EPS_KSTEPEX_USER || options->restart.gamma_function,
             "The extrapolation 'user' needs a function from EPSKStepExSetGammaFunction()");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Raises an error if a stored matrix has an Inf or a NaN, which shows as a NaN in its product with a zero
   vector. Otherwise a factorization would report the entry as a zero pivot, and an inner product as an
   indefinite matrix. A plain problem, with Op = A - shift I, has neither, and needs no such test. */
static PetscErrorCode CheckEntriesAreFinite(const Problem *problem)
{
  EPS eps = problem->eps;
  const Mat matrices[] = {problem->A, problem->B};

  PetscFunctionBegin;
  if (problem->plain) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt i = 0; i < 2 && matrices[i]; i++) {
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
    PetscCall(CheckFinite(PetscObjectComm((PetscObject)eps), sum, i ? "The matrix B" : "The matrix A"));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PlanAndAllocate(EPS eps)
{
  Plugin *plugin = PluginOf(eps);
  Plan plan;

  PetscFunctionBegin;
  PetscCall(ChooseDimensions(&plugin->problem, &plugin->options, &plugin->defaults, &plan));
  /* `capacity` is the size of block Davidson's search space, and is 0 unless the plan starts with that
     method. */
  plugin->problem.uses_davidson = (PetscBool)(plan.dimensions.capacity > 0);
  PetscCall(SolverAllocate(&plugin->solver, &plugin->problem, &plugin->options, &plan));
  PetscCall(EPS_SetInnerProduct(eps));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SetUpSolver(EPS eps)
{
  Plugin *plugin = PluginOf(eps);
  Problem *problem = &plugin->problem;

  PetscFunctionBegin;
  PetscCall(RefuseUnsupported(problem, &plugin->options));
  PetscCall(NotifyOfRegion(eps));
  PetscCall(CheckEntriesAreFinite(problem));

  if (problem->inverted) PetscCall(SetUpInverse(eps));
  /* The ST needs a temporary vector to form Op. Doing that before the basis exists lowers the peak memory. */
  if (problem->plain) PetscCall(FormSTMatrices(eps->st));
  PetscCall(PlanAndAllocate(eps));
  PetscFunctionReturn(PETSC_SUCCESS);
}
