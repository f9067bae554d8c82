/* This file computes our own factor and solves with it. Most of it drives the packages behind PETSc's
   MatGetFactor(), without a PC, and turns their different ways of failing into one FactorState. A recipe that
   calls MUMPS directly is passed on to mumps.c. */
#include "inverse/factor.h"
#include "inverse/mumps_controls.h"

/* When MUMPS, called through PETSc, runs out of workspace, it is tried again with ICNTL(14) from the first of
   these percentages up to the second, tripled each time. */
enum { SECOND_WORKSPACE = 100, MOST_WORKSPACE = 2700 };

/* PCLU's default threshold for column pivoting. */
#define PIVOT_THRESHOLD 1e-6

PetscBool IsPackage(const Recipe *recipe, MatSolverType package)
{
  return (PetscBool)(strcmp(recipe->package, package) == 0);
}

PetscBool PackagePivots(const Recipe *recipe)
{
  return (PetscBool)(!IsPackage(recipe, MATSOLVERPETSC) && !IsPackage(recipe, MATSOLVERCHOLMOD));
}

FactorKind FactorKindOf(const Recipe *recipe)
{
  if (IsPackage(recipe, MATSOLVERMUMPS)) return FACTOR_BY_MUMPS;
  return IsPackage(recipe, MATSOLVERCHOLMOD) ? FACTOR_BY_CHOLMOD : FACTOR_BY_COLUMNS;
}

static MatFactorType FactorTypeOf(const Recipe *recipe)
{
  return recipe->symmetric ? MAT_FACTOR_CHOLESKY : MAT_FACTOR_LU;
}

/* Tells whether the recipe's package can factorize a matrix of this type. */
static PetscErrorCode CanFactorizeType(const Recipe *recipe, MatType type, PetscBool *takes)
{
  PetscErrorCode (*create)(Mat, MatFactorType, Mat *) = NULL;
  PetscBool has_package, has_type;

  PetscFunctionBegin;
  PetscCall(MatSolverTypeGet(recipe->package, type, FactorTypeOf(recipe), &has_package, &has_type, &create));
  *takes = (PetscBool)(create != NULL);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode IsInstalled(const Recipe *recipe, PetscBool *installed)
{
  return CanFactorizeType(recipe, MATSEQAIJ, installed);
}

/* MUMPS's own status is read too. A PC clears PETSc's record of a zero pivot before it factorizes again, but
   a MUMPS that has failed once then does nothing. */
PetscErrorCode HasFactorFailed(Mat factor, MatSolverType package, PetscBool *failed)
{
  MatFactorError error;
  PetscInt status = 0;

  PetscFunctionBegin;
  PetscCall(MatFactorGetError(factor, &error));
  if (package && strcmp(package, MATSOLVERMUMPS) == 0)
    PetscCall(MatMumpsGetInfog(factor, INFOG_STATUS, &status));
  *failed = (PetscBool)(error != MAT_FACTOR_NOERROR || status < 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where the package reports nothing, the prediction of the analysis is used. Without one, the fill is guessed
   to be order^(1/4), which lies between its growth for meshes in two and in three dimensions. */
PetscErrorCode CountFactorRow(Mat factor, Mat factorized, const Analysis *analysis, double *row)
{
  MatInfo info = {0};
  PetscBool knows;
  PetscInt order;

  PetscFunctionBegin;
  PetscCall(MatGetSize(factorized, &order, NULL));
  PetscCall(MatHasOperation(factor, MATOP_GETINFO, &knows));
  if (knows) PetscCall(MatGetInfo(factor, MAT_GLOBAL_SUM, &info));
  double entries = DecodeMumpsCount(info.nz_used);

  if (entries == 0.0) entries = analysis->entries;
  if (entries == 0.0) {
    PetscCall(MatGetInfo(factorized, MAT_GLOBAL_SUM, &info));
    entries = info.nz_used * pow((double)order, 0.25);
  }
  *row = entries / (double)order;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces the parallel factor->source by a sequential copy of the whole matrix on each rank, for a serial
   package. It also creates the scatter and the vectors for the solves. */
static PetscErrorCode ReplicateSource(Factor *factor)
{
  Mat parallel = factor->source;
  PetscMPIInt ranks;
  Vec model;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)parallel), &ranks));
  if (ranks == 1) PetscCall(MatMPIAIJGetLocalMat(parallel, MAT_INITIAL_MATRIX, &factor->source));
  else
    PetscCall(
        MatCreateRedundantMatrix(parallel, ranks, PETSC_COMM_SELF, MAT_INITIAL_MATRIX, &factor->source));
  PetscCall(MatCreateVecs(parallel, &model, NULL));
  PetscCall(VecScatterCreateToAll(model, &factor->gather, &factor->whole_b));
  PetscCall(VecDuplicate(factor->whole_b, &factor->whole_x));
  PetscCall(VecDestroy(&model));
  PetscCall(MatDestroy(&parallel));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Creates factor->source, a copy of the matrix with the format and the flags that the package needs. Those
   flags must not be set on the program's matrix. */
static PetscErrorCode CopySource(Factor *factor, const FactorInput *input)
{
  const Structure *structure = input->structure;
  const PetscBool cholmod = IsPackage(&factor->recipe, MATSOLVERCHOLMOD);
  /* With complex scalars, PETSc's Cholesky and MUMPS's refuse a Hermitian flag, and CHOLMOD demands it. */
  const PetscBool hermitian = (PetscBool)(structure->hermitian && (!PetscDefined(USE_COMPLEX) || cholmod));
  PetscBool takes = PETSC_FALSE;
  PetscInt block_size;
  MatType type;

  PetscFunctionBegin;
  PetscCall(CopyWithDiagonal(input->host, &factor->source));
  PetscCall(MatGetType(input->host, &type));
  PetscCall(CanFactorizeType(&factor->recipe, type, &takes));
  if (!takes) PetscCall(ReplicateSource(factor));
  PetscCall(MatSetOption(factor->source, MAT_SYMMETRIC, structure->symmetric));
  PetscCall(MatSetOption(factor->source, MAT_HERMITIAN, hermitian));
  /* PETSc makes its own copy of an AIJ matrix for CHOLMOD, and leaks it if CHOLMOD finds the matrix
     indefinite. So CHOLMOD gets an SBAIJ matrix where possible, which needs a block size of 1. */
  PetscCall(MatGetBlockSize(factor->source, &block_size));
  if (cholmod && structure->symmetric && block_size == 1 && !PetscDefined(USE_COMPLEX))
    PetscCall(MatConvert(factor->source, MATSEQSBAIJ, MAT_INPLACE_MATRIX, &factor->source));
  PetscCall(MatSetErrorIfFailure(factor->source, PETSC_FALSE));
  PetscCall(MatSetOptionsPrefixFactor(factor->source, input->prefix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Runs the symbolic factorization. PETSc's own packages get a nested dissection ordering, and the others find
   their own. PETSc's LU does not pivot, so columns are also exchanged to move zeros off its diagonal. */
static PetscErrorCode FactorizeSymbolically(const Factor *factor, const Structure *structure,
                                            const MatFactorInfo *info)
{
  const Recipe *recipe = &factor->recipe;
  IS rows = NULL, columns = NULL;

  PetscFunctionBegin;
  if (IsPackage(recipe, MATSOLVERPETSC))
    PetscCall(MatGetOrdering(factor->source, MATORDERINGND, &rows, &columns));
  if (rows && !recipe->symmetric && structure->zero_on_diagonal)
    PetscCall(MatReorderForNonzeroDiagonal(factor->source, 0.0, rows, columns));
  /* The factor takes over the index sets, so that they do not leak if the package raises an error. */
  PetscCall(PetscObjectCompose((PetscObject)factor->matrix, "kstepex_rows", (PetscObject)rows));
  PetscCall(PetscObjectCompose((PetscObject)factor->matrix, "kstepex_columns", (PetscObject)columns));
  PetscCall(PetscObjectDereference((PetscObject)rows));
  PetscCall(PetscObjectDereference((PetscObject)columns));
  if (IsPackage(recipe, MATSOLVERCHOLMOD))
    PetscCall(CompatAnalyzeByCholmod(factor->matrix, factor->source, info));
  else if (recipe->symmetric)
    PetscCall(MatCholeskyFactorSymbolic(factor->matrix, factor->source, rows, info));
  else PetscCall(MatLUFactorSymbolic(factor->matrix, factor->source, rows, columns, info));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets factor->state and factor->error from what the package has reported on this rank. Any error but a zero
   pivot leaves the state as it was: FACTOR_FAILED from FactorMake(), or FACTOR_SINGULAR from an earlier
   attempt. */
static PetscErrorCode RecordOutcome(Factor *factor)
{
  MatFactorError error;
  PetscInt status = 0;

  PetscFunctionBegin;
  PetscCall(MatFactorGetError(factor->matrix, &error));
  if (IsPackage(&factor->recipe, MATSOLVERMUMPS))
    PetscCall(MatMumpsGetInfog(factor->matrix, INFOG_STATUS, &status));
  factor->error = (int)PetscMin(status, 0);
  if (!error) factor->state = FACTOR_SOUND;
  else if (error == MAT_FACTOR_NUMERIC_ZEROPIVOT || error == MAT_FACTOR_STRUCT_ZEROPIVOT)
    factor->state = FACTOR_SINGULAR;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes one attempt to factorize factor->source into a new factor->matrix. A `workspace` above 0 overrides
   MUMPS's ICNTL(14). */
static PetscErrorCode AttemptFactorization(Factor *factor, const FactorInput *input, PetscInt workspace)
{
  const Recipe *recipe = &factor->recipe;
  const PetscBool mumps = IsPackage(recipe, MATSOLVERMUMPS);
  MatFactorError error;
  MatFactorInfo info;

  PetscFunctionBegin;
  PetscCall(MatFactorInfoInitialize(&info));
  info.fill = EXPECTED_FILL;
  info.dtcol = PIVOT_THRESHOLD;
  info.zeropivot = DBL_MIN; /* the usual limit is absolute, and so would depend on the units */
  PetscCall(MatDestroy(&factor->matrix));
  PetscCall(MatGetFactor(factor->source, recipe->package, FactorTypeOf(recipe), &factor->matrix));
  if (!factor->matrix) PetscFunctionReturn(PETSC_SUCCESS); /* that is how newer releases refuse a matrix */
  if (mumps && recipe->copies_program && input->programs_factor)
    PetscCall(CopyMumpsControls(input->programs_factor, factor->matrix));
  /* MUMPS does not count the negative pivots of a front that ScaLAPACK factorizes. */
  if (mumps && recipe->symmetric) PetscCall(MatMumpsSetIcntl(factor->matrix, ICNTL_SERIAL_ROOT, 1));
  PetscCall(FactorizeSymbolically(factor, input->structure, &info));
  if (workspace) PetscCall(MatMumpsSetIcntl(factor->matrix, ICNTL_WORKSPACE, workspace));
  PetscCall(MatFactorGetError(factor->matrix, &error));
  if (!error) {
    if (recipe->symmetric) PetscCall(MatCholeskyFactorNumeric(factor->matrix, factor->source, &info));
    else PetscCall(MatLUFactorNumeric(factor->matrix, factor->source, &info));
  }
  PetscCall(RecordOutcome(factor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets factor->negative for a symmetric factor by MUMPS or by PETSc itself. It stays NO_INERTIA for the other
   packages, and for a matrix with zero pivots. It also stays so for MUMPS if the scalars are complex, or if
   ScaLAPACK may have factorized the last front. */
static PetscErrorCode ReadInertia(Factor *factor)
{
  PetscInt zero = 0, serial_root = 1;

  PetscFunctionBegin;
  if (IsPackage(&factor->recipe, MATSOLVERMUMPS)) {
    /* An option of the program's may have overridden our setting. */
    PetscCall(MatMumpsGetIcntl(factor->matrix, ICNTL_SERIAL_ROOT, &serial_root));
    PetscCall(MatMumpsGetInfog(factor->matrix, INFOG_NULL_PIVOTS, &zero));
    if (serial_root > 0 && !PetscDefined(USE_COMPLEX))
      PetscCall(MatMumpsGetInfog(factor->matrix, INFOG_NEGATIVE_PIVOTS, &factor->negative));
  } else if (IsPackage(&factor->recipe, MATSOLVERPETSC)) {
    PetscCall(MatGetInertia(factor->matrix, &factor->negative, &zero, NULL));
  }
  if (zero) factor->negative = NO_INERTIA;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets an option of a package, under the prefix that the factor has. */
static PetscErrorCode SetOption(PetscOptions options, const FactorInput *input, const char *name,
                                const char *value)
{
  char prefixed[256];

  snprintf(prefixed, sizeof(prefixed), "-%s%s", input->prefix ? input->prefix : "", name);
  return PetscOptionsSetValue(options, prefixed, value);
}

/* Factorizes factor->source. It tries again if MUMPS asks for more workspace, up to MOST_WORKSPACE, and once
   if a SuperLU_DIST of our own choice meets a zero pivot.

   A package that the program has not chosen runs under a private options database, which hides the program's
   options from it and keeps CHOLMOD from printing. Errors are caught. That is safe, since only serial
   packages raise them, and every rank runs those on the same matrix. */
static PetscErrorCode FactorizeWithRetries(Factor *factor, const FactorInput *input)
{
  const PetscBool hides_options = (PetscBool)!factor->recipe.copies_program;
  PetscOptions options;
  PetscBool raised;

  PetscFunctionBegin;
  PetscCall(PetscOptionsCreate(&options));
  PetscCall(SetOption(options, input, "mat_cholmod_print", "0"));
  if (hides_options) PetscCall(PetscOptionsPush(options));
  CATCH_ERROR(raised, AttemptFactorization(factor, input, /*workspace=*/0));
  for (PetscInt workspace = SECOND_WORKSPACE; workspace <= MOST_WORKSPACE; workspace *= WORKSPACE_GROWTH) {
    if (factor->error != ERROR_INTEGER_WORKSPACE && factor->error != ERROR_REAL_WORKSPACE) break;
    CATCH_ERROR(raised, AttemptFactorization(factor, input, workspace));
  }
  /* SuperLU_DIST chooses its pivots beforehand, and so meets zeros in regular saddle-point matrices. It can
     replace those, and make up for that by iterative refinement. The first attempt does without, since it
     would also replace the small pivots of a shift near an eigenvalue. */
  if (hides_options && IsPackage(&factor->recipe, MATSOLVERSUPERLU_DIST) &&
      factor->state == FACTOR_SINGULAR) {
    PetscCall(SetOption(options, input, "mat_superlu_dist_replacetinypivot", "1"));
    PetscCall(SetOption(options, input, "mat_superlu_dist_iterrefine", "1"));
    CATCH_ERROR(raised, AttemptFactorization(factor, input, /*workspace=*/0));
  }
  if (hides_options) PetscCall(PetscOptionsPop());
  PetscCall(PetscOptionsDestroy(&options));
  /* KLU reports a singular matrix by raising an error. */
  if (raised && IsPackage(&factor->recipe, MATSOLVERKLU)) factor->state = FACTOR_SINGULAR;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Computes the factor by a package that MatGetFactor() offers, and records its size and inertia. */
static PetscErrorCode FactorizeByPetsc(Factor *factor, const FactorInput *input)
{
  PetscFunctionBegin;
  PetscCall(CopySource(factor, input));
  PetscCall(FactorizeWithRetries(factor, input));
  /* All ranks take the worst state, since one alone may have run out of memory. */
  int worst = (int)factor->state;

  PetscCallMPI(
      MPI_Allreduce(MPI_IN_PLACE, &worst, 1, MPI_INT, MPI_MAX, PetscObjectComm((PetscObject)input->host)));
  factor->state = (FactorState)worst;
  if (factor->state != FACTOR_SOUND) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CountFactorRow(factor->matrix, factor->source, input->analysis, &factor->row));
  factor->bytes = factor->row * (double)input->structure->order * sizeof(PetscScalar);
  if (factor->recipe.symmetric && input->structure->real) PetscCall(ReadInertia(factor));
  /* The packages that pivot may read the matrix again in a solve, for iterative refinement. */
  if (!PackagePivots(&factor->recipe)) PetscCall(MatDestroy(&factor->source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Computes the factor through MUMPS's own interface. The inertia of an approximate factor is not trusted. */
static PetscErrorCode FactorizeByMumps(Factor *factor, const FactorInput *input)
{
  MumpsReport report = {0};

  PetscFunctionBegin;
  PetscCall(MumpsFactorize(input->host, input->structure, input->analysis, factor->recipe.single,
                           factor->recipe.compression, &factor->mumps, &report));
  factor->error = report.error;
  if (!report.error) factor->state = FACTOR_SOUND;
  if (report.singular) factor->state = FACTOR_SINGULAR;
  factor->row = report.entries / (double)input->structure->order;
  factor->bytes = report.bytes;
  if (!report.error && input->structure->symmetric && input->structure->real && !factor->recipe.single)
    factor->negative = report.negative;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Frees the factor's memory, and keeps its recipe and its state, which tell of a failure. */
static PetscErrorCode FreeStorage(Factor *factor)
{
  PetscFunctionBegin;
  PetscCall(MumpsDestroy(&factor->mumps));
  PetscCall(MatDestroy(&factor->matrix));
  PetscCall(MatDestroy(&factor->source));
  PetscCall(VecScatterDestroy(&factor->gather));
  PetscCall(VecDestroy(&factor->whole_b));
  PetscCall(VecDestroy(&factor->whole_x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FactorMake(Factor *factor, const Recipe *recipe, const FactorInput *input)
{
  PetscFunctionBegin;
  PetscCall(FreeStorage(factor));
  *factor = (Factor){.recipe = *recipe, .state = FACTOR_FAILED, .negative = NO_INERTIA};
  if (recipe->bypasses_petsc) PetscCall(FactorizeByMumps(factor, input));
  else PetscCall(FactorizeByPetsc(factor, input));
  if (factor->state != FACTOR_SOUND) PetscCall(FreeStorage(factor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FactorFree(Factor *factor)
{
  factor->state = FACTOR_ABSENT;
  return FreeStorage(factor);
}

PetscErrorCode FactorSolve(const Factor *factor, PetscBool transposed, Vec b, Vec x)
{
  PetscErrorCode (*const solve)(Mat, Vec, Vec) =
      transposed && !factor->recipe.symmetric ? MatSolveTranspose : MatSolve;

  PetscFunctionBegin;
  if (factor->state != FACTOR_SOUND) {
    PetscCall(VecSet(x, INFINITY));
  } else if (factor->mumps) {
    const PetscScalar *given;
    PetscScalar *solution;

    PetscCall(VecGetArrayRead(b, &given));
    PetscCall(VecGetArrayWrite(x, &solution));
    PetscCall(MumpsSolve(factor->mumps, transposed, 1, given, solution));
    PetscCall(VecRestoreArrayWrite(x, &solution));
    PetscCall(VecRestoreArrayRead(b, &given));
  } else if (factor->gather) {
    PetscCall(VecScatterBegin(factor->gather, b, factor->whole_b, INSERT_VALUES, SCATTER_FORWARD));
    PetscCall(VecScatterEnd(factor->gather, b, factor->whole_b, INSERT_VALUES, SCATTER_FORWARD));
    PetscCall(solve(factor->matrix, factor->whole_b, factor->whole_x));
    PetscCall(VecScatterBegin(factor->gather, factor->whole_x, x, INSERT_VALUES, SCATTER_REVERSE_LOCAL));
    PetscCall(VecScatterEnd(factor->gather, factor->whole_x, x, INSERT_VALUES, SCATTER_REVERSE_LOCAL));
  } else {
    PetscCall(solve(factor->matrix, b, x));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool SolvesBlocks(const Factor *factor)
{
  return (PetscBool)(factor->mumps || (factor->matrix && !factor->gather &&
                                       FactorKindOf(&factor->recipe) != FACTOR_BY_COLUMNS));
}

PetscErrorCode FactorSolveBlock(const Factor *factor, PetscBool transposed, Mat B, Mat X)
{
  PetscFunctionBegin;
  if (factor->mumps) {
    const PetscScalar *given;
    PetscScalar *solutions;
    PetscInt count;

    PetscCall(MatGetSize(B, NULL, &count));
    PetscCall(MatDenseGetArrayRead(B, &given));
    PetscCall(MatDenseGetArrayWrite(X, &solutions));
    PetscCall(MumpsSolve(factor->mumps, transposed, count, given, solutions));
    PetscCall(MatDenseRestoreArrayWrite(X, &solutions));
    PetscCall(MatDenseRestoreArrayRead(B, &given));
  } else if (transposed && !factor->recipe.symmetric) {
    PetscCall(MatMatSolveTranspose(factor->matrix, B, X));
  } else {
    PetscCall(MatMatSolve(factor->matrix, B, X));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
