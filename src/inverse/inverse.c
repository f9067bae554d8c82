/* This file keeps the inverse of P = A - shift B up to date. It moves the shift, repeats the analysis and the
   factorization when P has changed, and turns to another factorization when one fails. */
#include "inverse/inverse.h"
#include "inverse/factor_error.h"
#include "progress/line.h"
#include <petsc/private/matimpl.h>

/* A fill-reducing ordering is computed from the entries that are not zero. It is reused until their number
   has grown by this factor, which trades the cost of a new analysis against that of more fill. */
#define MOST_ENTRY_GROWTH 1.1

static MatrixVersion CurrentVersion(ST st)
{
  MatrixVersion version = {.shift = st->sigma};

  for (PetscInt i = 0; i < st->nmat; i++) {
    version.ids[i] = ((PetscObject)st->A[i])->id;
    version.states[i] = ((PetscObject)st->A[i])->state;
  }
  return version;
}

/* Tells whether P is still the matrix that `version` recorded. Each rank counts the state of a matrix for
   itself, so the ranks must agree on the answer. */
static PetscErrorCode IsCurrent(const Inverse *inverse, const MatrixVersion *version, PetscBool *current)
{
  const MatrixVersion now = CurrentVersion(inverse->st);
  int same = version->shift == now.shift; /* an int for MPI */

  PetscFunctionBegin;
  for (int i = 0; i < 2; i++)
    same = same && version->ids[i] == now.ids[i] && version->states[i] == now.states[i];
  PetscCallMPI(
      MPI_Allreduce(MPI_IN_PLACE, &same, 1, MPI_INT, MPI_LAND, PetscObjectComm((PetscObject)inverse->st)));
  *current = (PetscBool)same;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InverseBegin(Inverse *inverse, ST st)
{
  KSP ksp;

  PetscFunctionBegin;
  inverse->st = st;
  inverse->shift_has_moved = PETSC_FALSE;
  inverse->is_factorized = PETSC_FALSE;
  PetscCall(STGetKSP(st, &ksp));
  PetscCall(KSPGetTolerances(ksp, &inverse->original_rtol, NULL, NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InverseEnd(Inverse *inverse)
{
  PetscReal absolute, divergence;
  ST st = inverse->st;
  PetscInt iterations;

  PetscFunctionBegin;
  if (inverse->shift_has_moved) PetscCall(InverseSetShift(inverse, inverse->original_shift));
  PetscCall(KSPGetTolerances(st->ksp, NULL, &absolute, &divergence, &iterations));
  PetscCall(KSPSetTolerances(st->ksp, inverse->original_rtol, absolute, divergence, iterations));
  if (inverse->own && st->P) PetscCall(DeferFactorization(st->ksp));
  inverse->st = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InverseFree(Inverse *inverse)
{
  PetscFunctionBegin;
  PetscCall(FactorFree(&inverse->factor));
  PetscCall(PetscFree(inverse->analysis.ordering));
  inverse->analysis = (Analysis){0};
  inverse->analyzed = (MatrixVersion){0};
  inverse->structure = (Structure){0};
  inverse->program = (ProgramSolver){0};
  inverse->own = PETSC_FALSE;
  inverse->is_factorized = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Tells whether P is to be taken as symmetric whatever the test of its entries says. Only a symmetric
   factorization gives the inertia. So a matrix that misses the test by a few digits still counts as symmetric
   for an interval, which only a problem declared Hermitian can ask for; and for a proof, if the program's own
   solver is a Cholesky factorization. */
static PetscBool TrustsDeclaredSymmetry(const Inverse *inverse)
{
  if (!inverse->structure.real) return PETSC_FALSE;
  if (inverse->request.for_interval) return PETSC_TRUE;
  return (PetscBool)(inverse->request.wants_proof && inverse->program.recipe.symmetric);
}

/* Tells whether the analysis of an earlier matrix does not fit this structure. The pattern usually stays the
   same along a parameter study and over the shifts of an interval, which then need only one analysis. */
static PetscBool NeedsNewAnalysis(const Analysis *analysis, const Structure *now)
{
  const Structure *before = &analysis->structure;

  return (PetscBool)(now->pattern != before->pattern || now->symmetric != before->symmetric ||
                     now->entries > MOST_ENTRY_GROWTH * before->entries);
}

PetscErrorCode InverseAnalyze(Inverse *inverse)
{
  PetscBool current;
  Mat host;

  PetscFunctionBegin;
  PetscCall(IsCurrent(inverse, &inverse->analyzed, &current));
  if (current) PetscFunctionReturn(PETSC_SUCCESS);
  ShowPhase(PHASE_ANALYSIS);
  PetscCall(AsHostAIJ(InverseMatrix(inverse), &host));
  PetscCall(FindStructure(host, inverse->request.is_real_form, &inverse->structure));
  if (TrustsDeclaredSymmetry(inverse)) inverse->structure.symmetric = PETSC_TRUE;
  if (NeedsNewAnalysis(&inverse->analysis, &inverse->structure))
    PetscCall(MumpsAnalyze(host, &inverse->structure, &inverse->analysis));
  PetscCall(MatDestroy(&host));
  inverse->analyzed = CurrentVersion(inverse->st);
  inverse->failed_recipes = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Tells whether our own factor could replace the program's solver in the middle of a solve. P must be sparse
   or nested, so that it converts to MATAIJ, and the program's PC must be a complete factorization of P
   itself. */
static PetscErrorCode CanReplaceProgramsSolver(const Inverse *inverse, PetscBool *can)
{
  PetscFunctionBegin;
  PetscCall(IsSparse(inverse->st->P, can));
  if (!*can) PetscCall(PetscObjectTypeCompare((PetscObject)inverse->st->P, MATNEST, can));
  if (!inverse->program.factorizes || !inverse->program.follows_matrix) *can = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Creates P = A - shift B as a MATAIJ on the host, with all of its diagonal stored. The ST is not changed. */
static PetscErrorCode FormShiftedMatrix(ST st, PetscScalar shift, Mat *P)
{
  /* The copy of A may gain diagonal entries, and then has more entries than B. */
  MatStructure pattern = st->str == SAME_NONZERO_PATTERN ? SUBSET_NONZERO_PATTERN : st->str;
  Mat A, B;

  PetscFunctionBegin;
  PetscCall(AsHostAIJ(st->A[0], &A));
  PetscCall(CopyWithDiagonal(A, P));
  if (A != st->A[0]) pattern = DIFFERENT_NONZERO_PATTERN;
  PetscCall(MatDestroy(&A));
  PetscCall(MatSetOption(*P, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
  if (st->nmat > 1) {
    PetscCall(AsHostAIJ(st->A[1], &B));
    PetscCall(MatAXPY(*P, -shift, B, pattern));
    PetscCall(MatDestroy(&B));
  } else {
    PetscCall(MatShift(*P, -shift));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A new matrix in the ST would make the program's PC discard its factor, to which the program may hold a
   handle. So where possible our own factor takes over, with a separate matrix. The ST is then told only the
   value of the shift, which monitors need to transform eigenvalues back. */
PetscErrorCode InverseSetShift(Inverse *inverse, PetscScalar shift)
{
  ST st = inverse->st;
  PetscBool can;

  PetscFunctionBegin;
  if (shift == st->sigma) PetscFunctionReturn(PETSC_SUCCESS);
  if (!inverse->shift_has_moved) inverse->original_shift = st->sigma;
  inverse->shift_has_moved = PETSC_TRUE;
  inverse->is_factorized = PETSC_FALSE;
  PetscCall(CanReplaceProgramsSolver(inverse, &can));
  if (can && !inverse->own) {
    inverse->own = PETSC_TRUE;
    inverse->reason = "the shift had to move";
  }
  if (!inverse->own || st->matmode != ST_MATMODE_COPY) {
    PetscCall(ShiftMatrices(st, shift));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  st->sigma = shift;
  PetscCall(MatDestroy(&inverse->moved_matrix));
  if (shift != inverse->original_shift) PetscCall(FormShiftedMatrix(st, shift, &inverse->moved_matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces our own factor by one of the given matrix, and records it as made for the ST's current matrices
   and shift, even if InverseApproximate() has added an offset to that matrix. Its state tells whether that
   succeeded. */
static PetscErrorCode MakeFactor(Inverse *inverse, const Recipe *recipe, Mat matrix)
{
  FactorInput input = {.structure = &inverse->structure, .analysis = &inverse->analysis};
  PC pc;

  PetscFunctionBegin;
  PetscCall(FindWorkingPC(inverse->st->ksp, &pc));
  PetscCall(PCGetOptionsPrefix(pc, &input.prefix));
  PetscCall(FindProgramsFactor(inverse->st->ksp, &input.programs_factor));
  PetscCall(AsHostAIJ(matrix, &input.host));
  ShowPhase(PHASE_FACTORIZATION);
  PetscCall(FactorMake(&inverse->factor, recipe, &input));
  PetscCall(MatDestroy(&input.host));
  inverse->factorized = CurrentVersion(inverse->st);
  PetscCall(PetscInfo(inverse->st, "A factor by %s has the state %d, with %g entries in a row\n",
                      recipe->package, (int)inverse->factor.state, inverse->factor.row));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Tells whether `factor` is the outcome, good or bad, of an exact factorization by this recipe. */
static PetscBool IsExactBy(const Factor *factor, const Recipe *recipe)
{
  return (PetscBool)(factor->state != FACTOR_ABSENT && !factor->recipe.single &&
                     IsPackage(recipe, factor->recipe.package) &&
                     recipe->symmetric == factor->recipe.symmetric);
}

/* Computes our own exact factor of P, unless that is at hand. The recipes that have not failed yet are tried
   in turn, until one succeeds, one shows that P is singular, or none is left. */
static PetscErrorCode FactorizeByRecipes(Inverse *inverse)
{
  const Factor *factor = &inverse->factor;
  Recipe recipes[MOST_RECIPES];
  PetscBool current;
  PetscInt count;

  PetscFunctionBegin;
  PetscCall(InverseAnalyze(inverse));
  PetscCall(ListRecipes(inverse, recipes, &count));
  PetscCall(IsCurrent(inverse, &inverse->factorized, &current));
  const PetscInt first = PetscMin(inverse->failed_recipes, count - 1);

  if (current && IsExactBy(factor, &recipes[first])) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt i = first; i < count; i++) {
    PetscCall(MakeFactor(inverse, &recipes[i], InverseMatrix(inverse)));
    if (factor->state == FACTOR_SOUND) break;
    if (factor->state == FACTOR_SINGULAR && PackagePivots(&recipes[i])) break;
    if (i < count - 1) inverse->failed_recipes++;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets up the program's solver. If its factorization fails and ours can replace it, this clears the failure
   from the program's PC and switches to our own factor, which is yet to be computed. *failed is the outcome
   of the program's solver in either case. */
static PetscErrorCode TryProgramsSolver(Inverse *inverse, PetscBool *failed)
{
  PetscBool can_replace;
  Mat earlier; /* the factor that the PC had before, to which the program may hold a handle */

  PetscFunctionBegin;
  PetscCall(FindProgramsFactor(inverse->st->ksp, &earlier));
  PetscCall(PetscObjectReference((PetscObject)earlier));
  ShowPhase(PHASE_FACTORIZATION);
  PetscCall(SetUpProgramsSolver(inverse->st, failed));
  PetscCall(CanReplaceProgramsSolver(inverse, &can_replace));
  if (*failed && can_replace) {
    PetscCall(ResetProgramsFactor(inverse->st->ksp, earlier));
    inverse->own = PETSC_TRUE;
    inverse->reason = "the program's factorization has failed";
  }
  PetscCall(MatDestroy(&earlier));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InverseFactorize(Inverse *inverse, PetscBool *failed)
{
  PetscFunctionBegin;
  if (!inverse->own) PetscCall(TryProgramsSolver(inverse, failed)); /* which may set inverse->own */
  if (inverse->own) {
    if (!inverse->is_factorized) PetscCall(FactorizeByRecipes(inverse));
    inverse->is_factorized = PETSC_TRUE;
    *failed = (PetscBool)!HasOwnFactor(inverse);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InverseTryNextRecipe(Inverse *inverse, PetscBool *changed)
{
  Recipe recipes[MOST_RECIPES];
  PetscInt count = 0;

  PetscFunctionBegin;
  if (inverse->own && !PackagePivots(&inverse->factor.recipe))
    PetscCall(ListRecipes(inverse, recipes, &count));
  *changed = (PetscBool)(inverse->failed_recipes + 1 < count);
  if (!*changed) PetscFunctionReturn(PETSC_SUCCESS);
  inverse->failed_recipes++;
  inverse->is_factorized = PETSC_FALSE;
  PetscCall(FactorFree(&inverse->factor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InverseApproximate(Inverse *inverse, PetscReal offset)
{
  const Recipe recipe = ApproximateRecipe(inverse);
  PetscReal error = PETSC_MAX_REAL;
  PetscBool current;
  Mat shifted = NULL, host;

  PetscFunctionBegin;
  PetscCall(IsCurrent(inverse, &inverse->factorized, &current));
  if (current && HasOwnFactor(inverse)) PetscFunctionReturn(PETSC_SUCCESS);
  if (offset != 0.0) PetscCall(FormShiftedMatrix(inverse->st, inverse->st->sigma - offset, &shifted));
  PetscCall(AsHostAIJ(shifted ? shifted : InverseMatrix(inverse), &host));
  PetscCall(MatDestroy(&shifted));
  PetscCall(MakeFactor(inverse, &recipe, host));
  if (HasOwnFactor(inverse)) PetscCall(EstimateFactorError(&inverse->factor, host, &error));
  PetscCall(MatDestroy(&host));
  PetscCall(PetscInfo(inverse->st, "The approximate factor leaves %g of an error\n", (double)error));
  inverse->is_factorized = PETSC_FALSE;
  if (!(error < LARGEST_FACTOR_ERROR)) PetscCall(FactorFree(&inverse->factor)); /* also for a NaN */
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InverseCanGiveInertia(Inverse *inverse, PetscBool *can)
{
  PetscBool can_replace = PETSC_FALSE;

  PetscFunctionBegin;
  if (inverse->own) {
    *can = (PetscBool)(inverse->factor.negative != NO_INERTIA);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  /* The counts are taken at other shifts, where our own factor has to replace the program's Cholesky. */
  *can = PETSC_FALSE;
  if (inverse->program.recipe.symmetric) PetscCall(CanReplaceProgramsSolver(inverse, &can_replace));
  if (!can_replace) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(InverseAnalyze(inverse));
  /* Only PETSc's Cholesky and MUMPS's give the inertia, and neither takes a complex Hermitian matrix. A
     complex symmetric one has no inertia. */
  *can = (PetscBool)(inverse->structure.real && inverse->structure.symmetric);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InverseInertia(Inverse *inverse, PetscInt *negative)
{
  PetscBool failed;

  PetscFunctionBegin;
  PetscCall(InverseFactorize(inverse, &failed));
  *negative = HasOwnFactor(inverse) ? inverse->factor.negative : NO_INERTIA;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fills in the size of the program's factor, if that has been computed. */
static PetscErrorCode GetSizeOfProgramsFactor(ST st, FactorFacts *facts)
{
  const Analysis no_analysis = {0};
  PetscInt order;
  Mat factor;

  PetscFunctionBegin;
  PetscCall(FindProgramsFactor(st->ksp, &factor));
  if (!factor || !factor->assembled) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGetSize(factor, &order, NULL));
  PetscCall(CountFactorRow(factor, st->P, &no_analysis, &facts->row));
  PetscCallMPI(
      MPI_Allreduce(MPI_IN_PLACE, &facts->row, 1, MPI_DOUBLE, MPI_MAX, PetscObjectComm((PetscObject)st)));
  facts->bytes = facts->row * (double)order * sizeof(PetscScalar);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InverseDescribe(const Inverse *inverse, FactorFacts *facts)
{
  PetscFunctionBegin;
  *facts = (FactorFacts){.recipe = inverse->own ? inverse->factor.recipe : inverse->program.recipe};
  if (!inverse->own) PetscCall(GetSizeOfProgramsFactor(inverse->st, facts));
  if (HasOwnFactor(inverse)) {
    facts->row = inverse->factor.row;
    facts->bytes = inverse->factor.bytes;
  }
  if (facts->row > 0.0) facts->prices = PricesOfFactor(facts->row, FactorKindOf(&facts->recipe));
  /* For a factor by MUMPS's own interface, the analysis has counted the operations. They are taken to cost
     half as much in single precision. */
  if (HasOwnFactor(inverse) && inverse->factor.mumps)
    facts->prices.factorization = PricesOfAnalysis(inverse).factorization / (facts->recipe.single ? 2 : 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

Prices PricesOfAnalysis(const Inverse *inverse)
{
  const double order = (double)PetscMax(inverse->structure.order, 1);
  Prices prices = PricesOfFactor(inverse->analysis.entries / order, FACTOR_BY_MUMPS);

  prices.factorization = CostOfElimination(inverse->analysis.entries / order,
                                           inverse->analysis.operations / order, inverse->structure.real);
  return prices;
}
