/* This file chooses between the program's linear solver and our own factor. Each of its rules returns the
   reason for our own factor, in words that -eps_view prints, or NULL if it sees none. The page
   docs/factor.md states the rules for users. */
#include "inverse/inverse.h"

/* Below this order any package takes milliseconds, so a solver that the program has named is not replaced for
   the sake of speed. */
enum { SMALLEST_ORDER_TO_REPLACE = 5000 };

/* Tells whether neither -eps_kstepex_factor nor the settings of the program's solver decide the choice. */
static PetscBool IsChoiceFree(const InverseRequest *request, const ProgramSolver *program)
{
  return (PetscBool)(request->choice == EPS_KSTEPEX_FACTOR_AUTO && !program->reason_to_keep);
}

/* Applies the rules that need no look at the matrix. The program's KSP holds only one factor, of the current
   matrix at the program's shift, so it cannot keep one for a parameter study or count at other shifts. A
   symmetric recipe in `program` means that its PC is PCCHOLESKY. */
static const char *ReasonByRequest(const InverseRequest *request, const ProgramSolver *program)
{
  if (request->is_real_form) return "the target is complex";
  if (request->choice == EPS_KSTEPEX_FACTOR_OWN) return "it was asked for";
  if (request->for_study && program->factorizes && program->follows_matrix && !program->iterative)
    return "a study keeps its factor for later matrices";
  if (!IsChoiceFree(request, program)) return NULL;
  if (request->unnamed && program->is_default) return "no linear solver was named";
  if (request->wants_proof && program->recipe.symmetric) return "the proof needs the inertia at other shifts";
  return NULL;
}

/* Tells whether our first recipe, `best`, should be clearly faster than the package that the program has
   named. A package that is not listed here is never replaced.

   On a heavy matrix, which is one that needs enough operations for nested dissection to pay, ours is taken to
   beat all listed packages. On a light one it beats MUMPS and the SuperLUs, because of their orderings and
   their slow solves, and it beats PETSc's own factorization unless it is by PETSc too. */
static const char *ReasonByAnalysis(const Inverse *inverse, const Recipe *best)
{
  const Recipe *named = &inverse->program.recipe;
  const PetscBool is_slow =
      (PetscBool)(IsPackage(named, MATSOLVERMUMPS) || IsPackage(named, MATSOLVERSUPERLU) ||
                  IsPackage(named, MATSOLVERSUPERLU_DIST));
  const PetscBool is_known =
      (PetscBool)(is_slow || IsPackage(named, MATSOLVERPETSC) || IsPackage(named, MATSOLVERUMFPACK) ||
                  IsPackage(named, MATSOLVERKLU) || IsPackage(named, MATSOLVERCHOLMOD));

  if (inverse->analysis.operations == 0.0) return NULL; /* there is no analysis */
  if (is_known && inverse->analysis.is_heavy) return "the factorization is most of the work";
  if (is_slow || (IsPackage(named, MATSOLVERPETSC) && !IsPackage(best, MATSOLVERPETSC)))
    return "it is faster for a light factor than the program's";
  return NULL;
}

/* Applies all rules, and leaves *reason NULL if the program's solver is to stay. The rules that need the
   symbolic analysis come last, since that takes time. */
static PetscErrorCode FindReasonForOwnFactor(Inverse *inverse, const char **reason)
{
  const InverseRequest *request = &inverse->request;
  const ProgramSolver *program = &inverse->program;
  Recipe recipes[MOST_RECIPES];
  PetscInt order, count;
  PetscMPIInt ranks;
  PetscBool sparse;

  PetscFunctionBegin;
  *reason = NULL;
  if (request->for_interval) {
    *reason = "an interval needs the inertia at many shifts";
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(IsSparse(inverse->st->P, &sparse));
  /* Our own factor needs the entries of a sparse matrix, and SLEPc balances with the program's solver. */
  if (!sparse || request->will_balance) PetscFunctionReturn(PETSC_SUCCESS);
  *reason = ReasonByRequest(request, program);
  if (*reason || !IsChoiceFree(request, program)) PetscFunctionReturn(PETSC_SUCCESS);

  PetscCall(MatGetSize(inverse->st->P, &order, NULL));
  if (order < SMALLEST_ORDER_TO_REPLACE) PetscFunctionReturn(PETSC_SUCCESS);
  /* A program that names a Cholesky factorization may read the inertia from MUMPS's statistics afterwards.
     Those calls are not collective, so on several ranks they could not compute the factor on demand. */
  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)inverse->st), &ranks));
  if (ranks > 1 && program->recipe.symmetric) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(InverseAnalyze(inverse));
  PetscCall(ListRecipes(inverse, recipes, &count));
  *reason = ReasonByAnalysis(inverse, &recipes[0]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Words for -eps_view, once no rule has given a reason for our own factor. */
static const char *ReasonForProgramsSolver(const Inverse *inverse)
{
  if (inverse->request.choice == EPS_KSTEPEX_FACTOR_PROGRAM) return "it was asked for";
  if (inverse->program.reason_to_keep) return inverse->program.reason_to_keep;
  return "no other is clearly faster";
}

PetscErrorCode InverseChoose(Inverse *inverse, InverseRequest request)
{
  ST st = inverse->st;
  const char *reason = NULL;
  PetscBool failed;

  PetscFunctionBegin;
  PetscCall(PrepareTransformation(st));
  PetscCall(DescribeSolver(st, st->ksp, &inverse->program));
  /* These two decide whether the analysis takes the matrix as symmetric, so a change makes it stale. */
  if (request.for_interval != inverse->request.for_interval ||
      request.wants_proof != inverse->request.wants_proof)
    inverse->analyzed = (MatrixVersion){0};
  inverse->request = request;
  inverse->is_factorized = PETSC_FALSE;
  PetscCall(FindReasonForOwnFactor(inverse, &reason));
  inverse->own = (PetscBool)(reason != NULL);
  inverse->reason = reason ? reason : ReasonForProgramsSolver(inverse);
  if (!inverse->own) PetscCall(FactorFree(&inverse->factor));
  /* Our factors for an interval copy the MUMPS controls of the program's factor. Older releases of PETSc show
     those only once that factor has been computed. Only its controls are wanted, and the interval never
     solves with it, so `failed` is ignored. */
  if (request.for_interval && inverse->program.hides_controls) PetscCall(SetUpProgramsSolver(st, &failed));
  PetscFunctionReturn(PETSC_SUCCESS);
}
