/* This file decides which factorizations our own factor tries, and in which order. A Recipe (factor.h) names
   a package and how to use it. The choice goes by the matrix's Structure and by the operations and entries
   that MUMPS's symbolic analysis predicts. "The factor" in docs/method.md has it as a table. */
#include "inverse/inverse.h"

/* PETSc's own LU has the fastest solves, but no dense kernels. Up to so many operations for each row, its
   solves make up for its factorization. */
#define OPERATIONS_FOR_PETSC 2e4
/* MUMPS spends as much on each row of a solve as on hundreds of entries, so UMFPACK is faster for a factor
   with fewer than this. */
#define ROW_FOR_MUMPS 50.0

/* From so many operations for each row, the fronts are large enough to gain by compression. A looser
   tolerance saves little more, and spoils the lowest modes of a slender body. */
#define OPERATIONS_TO_COMPRESS 3e5
#define COMPRESSION 1e-4

static double PerRow(const Inverse *inverse, double total)
{
  return total / (double)inverse->structure.order;
}

/* Appends the recipe to the list if it `suits` the matrix and its package is installed. */
static PetscErrorCode Offer(Recipe recipe, PetscBool suits, Recipe recipes[], PetscInt *count)
{
  PetscFunctionBegin;
  if (suits && !recipe.bypasses_petsc) PetscCall(IsInstalled(&recipe, &suits));
  if (suits) recipes[(*count)++] = recipe;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the factor should count the negative eigenvalues, which needs a real symmetric matrix: the
   packages that count them take no complex Hermitian one. */
static PetscBool WantsInertia(const Inverse *inverse)
{
  const InverseRequest *request = &inverse->request;

  return (PetscBool)((request->for_interval || request->wants_proof) && inverse->structure.real &&
                     inverse->structure.symmetric);
}

/* Whether the package is the program's to choose: by -eps_kstepex_factor program, or by its settings. */
static PetscBool ProgramHasSay(const Inverse *inverse)
{
  const EPSKStepExFactor choice = inverse->request.choice;

  return (PetscBool)(choice == EPS_KSTEPEX_FACTOR_PROGRAM ||
                     (choice == EPS_KSTEPEX_FACTOR_AUTO && inverse->program.reason_to_keep));
}

/* Offers the program's package first, if the program has the choice. An interval needs the inertia, so it
   gets a Cholesky factorization in place of an LU, and only from a package that gives the inertia. */
static PetscErrorCode OfferProgramsPackage(const Inverse *inverse, Recipe recipes[], PetscInt *count)
{
  Recipe recipe = inverse->program.recipe;
  const PetscBool can_count = (PetscBool)(IsPackage(&recipe, MATSOLVERPETSC) ||
                                          (IsPackage(&recipe, MATSOLVERMUMPS) && !PetscDefined(USE_COMPLEX)));

  if (inverse->request.for_interval) recipe.symmetric = PETSC_TRUE;
  return Offer(recipe,
               (PetscBool)(ProgramHasSay(inverse) && inverse->program.factorizes &&
                           (can_count || !inverse->request.for_interval)),
               recipes, count);
}

PetscErrorCode ListRecipes(const Inverse *inverse, Recipe recipes[MOST_RECIPES], PetscInt *count)
{
  const Structure *s = &inverse->structure;
  const Analysis *analysis = &inverse->analysis;
  const PetscBool analyzed = (PetscBool)(analysis->operations > 0.0);
  const PetscBool needs_inertia = WantsInertia(inverse);
  /* PETSc's interface to SuperLU_DIST would solve the untransposed system. */
  const PetscBool needs_transposes = (PetscBool)(inverse->request.needs_transpose && !s->symmetric);
  PetscMPIInt ranks;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)inverse->st), &ranks));
  /* CHOLMOD, UMFPACK and PETSc's LU run on one rank, and give no inertia. */
  const PetscBool serial = (PetscBool)(ranks == 1 && !needs_inertia);
  const PetscBool light = (PetscBool)(serial && !analysis->is_heavy);
  /* CHOLMOD needs a definite matrix, so it is tried if P is Hermitian with a positive diagonal and the shift
     is not above zero. It fails quickly on any other, and the next recipe follows. A complex matrix is not
     given to it if transposed solves may follow, since FactorSolve() takes a Cholesky factor to be its own
     transpose. */
  const PetscBool may_be_definite =
      (PetscBool)(s->hermitian && s->positive_diagonal && PetscRealPart(inverse->st->sigma) <= 0.0 &&
                  (s->real || !inverse->request.needs_transpose));
  /* PETSc's LU does not pivot, and does twice the operations that the analysis of a symmetric matrix counts.
   */
  const PetscBool suits_petsc =
      (PetscBool)(light && analyzed && !s->zero_on_diagonal &&
                  PerRow(inverse, analysis->operations) * (s->symmetric ? 2 : 1) < OPERATIONS_FOR_PETSC);
  const PetscBool suits_umfpack =
      (PetscBool)(light && analyzed && PerRow(inverse, analysis->entries) < ROW_FOR_MUMPS);

  *count = 0;
  PetscCall(OfferProgramsPackage(inverse, recipes, count));
  /* The packages that beat MUMPS on a light factor come first, then MUMPS, then any that remain. */
  PetscCall(Offer((Recipe){MATSOLVERCHOLMOD, .symmetric = PETSC_TRUE}, (PetscBool)(light && may_be_definite),
                  recipes, count));
  PetscCall(Offer((Recipe){MATSOLVERPETSC, .symmetric = PETSC_FALSE}, suits_petsc, recipes, count));
  PetscCall(Offer((Recipe){MATSOLVERUMFPACK, .symmetric = PETSC_FALSE}, suits_umfpack, recipes, count));
  /* With no analysis, MUMPS is called through PETSc, where it gives no inertia with complex scalars. */
  PetscCall(Offer((Recipe){MATSOLVERMUMPS, .symmetric = s->symmetric, .bypasses_petsc = analyzed},
                  (PetscBool)(analyzed || !needs_inertia || !PetscDefined(USE_COMPLEX)), recipes, count));
  PetscCall(Offer((Recipe){MATSOLVERPETSC, .symmetric = PETSC_TRUE}, needs_inertia, recipes, count));
  PetscCall(Offer((Recipe){MATSOLVERUMFPACK, .symmetric = PETSC_FALSE}, (PetscBool)(serial && !suits_umfpack),
                  recipes, count));
  PetscCall(Offer((Recipe){MATSOLVERSUPERLU_DIST, .symmetric = PETSC_FALSE}, (PetscBool)!needs_transposes,
                  recipes, count));
  PetscCall(
      Offer((Recipe){MATSOLVERPETSC, .symmetric = PETSC_FALSE}, (PetscBool)!suits_petsc, recipes, count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool CanApproximate(const Inverse *inverse)
{
  return (PetscBool)(inverse->own && !ProgramHasSay(inverse) && inverse->analysis.operations > 0.0);
}

Recipe ApproximateRecipe(const Inverse *inverse)
{
  /* A complex operation costs four real ones. */
  const PetscBool compresses =
      (PetscBool)(PerRow(inverse, inverse->analysis.operations) * (inverse->structure.real ? 1 : 4) >
                  OPERATIONS_TO_COMPRESS);

  return (Recipe){MATSOLVERMUMPS, .symmetric = inverse->structure.symmetric, .bypasses_petsc = PETSC_TRUE,
                  .single = PETSC_TRUE, .compression = compresses ? COMPRESSION : 0.0};
}
