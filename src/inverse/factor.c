#include "inverse/factor.h"

/* MUMPS's ICNTL(14), the percentage that it adds to its estimate of the workspace. */
enum { WORKSPACE = 14, SECOND_WORKSPACE = 100, MOST_WORKSPACE = 2700 };

PetscBool IsPackage(const Recipe *recipe, MatSolverType package)
{
  return (PetscBool)(strcmp(recipe->package, package) == 0);
}

PetscBool Pivots(const Recipe *recipe)
{
  return (PetscBool)(!IsPackage(recipe, MATSOLVERPETSC) && !IsPackage(recipe, MATSOLVERCHOLMOD));
}

FactorKind KindOf(const Recipe *recipe)
{
  if (IsPackage(recipe, MATSOLVERMUMPS)) return FACTOR_BY_MUMPS;
  return IsPackage(recipe, MATSOLVERCHOLMOD) ? FACTOR_BY_CHOLMOD : FACTOR_BY_COLUMNS;
}

static MatFactorType TypeOf(const Recipe *recipe)
{
  return recipe->symmetric ? MAT_FACTOR_CHOLESKY : MAT_FACTOR_LU;
}

static PetscErrorCode TakesType(const Recipe *recipe, MatType type, PetscBool *takes)
{
  PetscErrorCode (*create)(Mat, MatFactorType, Mat *) = NULL;
  PetscBool has_package, has_type;

  PetscFunctionBegin;
  PetscCall(MatSolverTypeGet(recipe->package, type, TypeOf(recipe), &has_package, &has_type, &create));
  *takes = (PetscBool)(create != NULL);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode IsInstalled(const Recipe *recipe, PetscBool *installed)
{
  return TakesType(recipe, MATSEQAIJ, installed);
}

#if defined(PETSC_HAVE_MUMPS)
/* What users tune: printing, orderings, scaling, pivoting, refinement, memory and compression. PETSc sets the
 * others to describe its matrices. A control that has not been set reads 0 until MUMPS has run. */
static const PetscInt integer_controls[] = {4,  6,  7,  8,  10, 11, 12, 13, 14, 22,
                                            23, 24, 25, 28, 29, 33, 35, 36, 38};
static const PetscInt real_controls[] = {1, 2, 3, 4, 5, 7};

/* Reads the controls of `from` that are set, and gives them to `to` unless that is NULL. */
static PetscErrorCode ReadControls(Mat from, Mat to, PetscBool *routine, PetscBool *special)
{
  PetscInt integer;
  PetscReal real;

  PetscFunctionBegin;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(integer_controls); i++) {
    const PetscInt index = integer_controls[i];

    PetscCall(MatMumpsGetIcntl(from, index, &integer));
    if (integer) *(index == WORKSPACE || index == 24 || index == 25 ? routine : special) = PETSC_TRUE;
    if (integer && to) PetscCall(MatMumpsSetIcntl(to, index, integer));
  }
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(real_controls); i++) {
    PetscCall(MatMumpsGetCntl(from, real_controls[i], &real));
    if (real != 0.0) *(real_controls[i] == 3 ? routine : special) = PETSC_TRUE;
    if (real != 0.0 && to) PetscCall(MatMumpsSetCntl(to, real_controls[i], real));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
#else
#define ReadControls(from, to, routine, special) PETSC_SUCCESS
#define MatMumpsSetIcntl(factor, index, value) PETSC_SUCCESS
#define MatMumpsGetIcntl(factor, index, value) PETSC_SUCCESS
#define MatMumpsGetInfog(factor, index, value) PETSC_SUCCESS
#endif

PetscErrorCode FindMumpsControls(Mat factor, PetscBool *routine, PetscBool *special)
{
  *routine = *special = PETSC_FALSE;
  return ReadControls(factor, NULL, routine, special);
}

/* A PC clears the error of a zero pivot before it factorizes again, but MUMPS then does nothing. */
PetscErrorCode HasFailed(Mat factor, const char *package, PetscBool *failed)
{
  MatFactorError error;
  PetscInt status = 0;

  PetscFunctionBegin;
  PetscCall(MatFactorGetError(factor, &error));
  if (package && strcmp(package, MATSOLVERMUMPS) == 0) PetscCall(MatMumpsGetInfog(factor, 1, &status));
  *failed = (PetscBool)(error != MAT_FACTOR_NOERROR || status < 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CopyMumpsControls(Mat from, Mat to)
{
  return ReadControls(from, to, &(PetscBool){0}, &(PetscBool){0});
}

/* The estimate lies between the fill of two and of three dimensions. */
PetscErrorCode CountFactorRow(Mat factor, Mat factorized, const Analysis *analysis, double *row)
{
  MatInfo info = {0};
  PetscBool knows;
  PetscInt order;

  PetscFunctionBegin;
  PetscCall(MatGetSize(factorized, &order, NULL));
  PetscCall(MatHasOperation(factor, MATOP_GETINFO, &knows));
  if (knows) PetscCall(MatGetInfo(factor, MAT_GLOBAL_SUM, &info));
  double entries =
      info.nz_used < 0 ? -1e6 * info.nz_used : info.nz_used; /* MUMPS counts a large one in millions */

  if (entries == 0.0) entries = analysis->entries;
  if (entries == 0.0) {
    PetscCall(MatGetInfo(factorized, MAT_GLOBAL_SUM, &info));
    entries = info.nz_used * pow((double)order, 0.25);
  }
  *row = entries / (double)order;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes the copy that PETSc's packages factorize, since they set its flags. A serial package gets all of it
 * on each rank. */
static PetscErrorCode CopySource(Factor *factor, const Ingredients *in)
{
  const Structure *structure = in->structure;
  PetscBool takes = PETSC_FALSE;
  MatType type;
  Vec model;

  PetscFunctionBegin;
  PetscCall(CopyWithDiagonal(in->host, &factor->source));
  PetscCall(MatGetType(in->host, &type));
  PetscCall(TakesType(&factor->recipe, type, &takes));
  if (!takes) {
    Mat spread = factor->source;
    PetscMPIInt ranks;

    PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)spread), &ranks));
    if (ranks == 1) PetscCall(MatMPIAIJGetLocalMat(spread, MAT_INITIAL_MATRIX, &factor->source));
    else
      PetscCall(
          MatCreateRedundantMatrix(spread, ranks, PETSC_COMM_SELF, MAT_INITIAL_MATRIX, &factor->source));
    PetscCall(MatCreateVecs(spread, &model, NULL));
    PetscCall(VecScatterCreateToAll(model, &factor->gather, &factor->whole[0]));
    PetscCall(VecDuplicate(factor->whole[0], &factor->whole[1]));
    PetscCall(VecDestroy(&model));
    PetscCall(MatDestroy(&spread));
  }
  /* With complex scalars, PETSc's Cholesky and MUMPS's refuse a Hermitian flag, and CHOLMOD demands it. */
  const PetscBool hermitian =
      (PetscBool)(structure->hermitian &&
                  (!PetscDefined(USE_COMPLEX) || IsPackage(&factor->recipe, MATSOLVERCHOLMOD)));

  PetscCall(MatSetOption(factor->source, MAT_SYMMETRIC, structure->symmetric));
  PetscCall(MatSetOption(factor->source, MAT_HERMITIAN, hermitian));
  /* PETSc leaks its own copy of an AIJ matrix that CHOLMOD refuses. CHOLMOD takes no blocks. */
  PetscInt block;

  PetscCall(MatGetBlockSize(factor->source, &block));
  if (IsPackage(&factor->recipe, MATSOLVERCHOLMOD) && structure->symmetric && block == 1 &&
      !PetscDefined(USE_COMPLEX))
    PetscCall(MatConvert(factor->source, MATSEQSBAIJ, MAT_INPLACE_MATRIX, &factor->source));
  PetscCall(MatSetErrorIfFailure(factor->source, PETSC_FALSE));
  PetscCall(MatSetOptionsPrefixFactor(factor->source, in->prefix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A `workspace` above 0 overrides that of MUMPS. */
static PetscErrorCode RunPackage(Factor *factor, const Ingredients *in, PetscInt workspace)
{
  const Recipe *recipe = &factor->recipe;
  const PetscBool mumps = IsPackage(recipe, MATSOLVERMUMPS);

  IS rows = NULL, columns = NULL;
  MatFactorError error;
  MatFactorInfo info;

  PetscFunctionBegin;
  PetscCall(MatFactorInfoInitialize(&info));
  info.fill = 5.0;
  info.dtcol = 1e-6;        /* PCLU's threshold for pivots */
  info.zeropivot = DBL_MIN; /* the usual limit is absolute, and so depends on the units */
  PetscCall(MatDestroy(&factor->matrix));
  PetscCall(MatGetFactor(factor->source, recipe->package, TypeOf(recipe), &factor->matrix));
  if (!factor->matrix) PetscFunctionReturn(PETSC_SUCCESS); /* newer releases refuse a matrix so */
  if (mumps && recipe->copies_program && in->programs)
    PetscCall(CopyMumpsControls(in->programs, factor->matrix));
  if (mumps && recipe->symmetric)
    PetscCall(MatMumpsSetIcntl(factor->matrix, 13, 1)); /* or there is no inertia */
  if (IsPackage(recipe, MATSOLVERPETSC))
    PetscCall(MatGetOrdering(factor->source, MATORDERINGND, &rows, &columns));
  /* The factor holds them, so that an error leaks nothing. */
  PetscCall(PetscObjectCompose((PetscObject)factor->matrix, "kstepex_rows", (PetscObject)rows));
  PetscCall(PetscObjectCompose((PetscObject)factor->matrix, "kstepex_columns", (PetscObject)columns));
  PetscCall(PetscObjectDereference((PetscObject)rows));
  PetscCall(PetscObjectDereference((PetscObject)columns));
  if (IsPackage(recipe, MATSOLVERCHOLMOD))
    PetscCall(CompatAnalyzeByCholmod(factor->matrix, factor->source, &info));
  else if (recipe->symmetric)
    PetscCall(MatCholeskyFactorSymbolic(factor->matrix, factor->source, rows, &info));
  else PetscCall(MatLUFactorSymbolic(factor->matrix, factor->source, rows, columns, &info));
  if (workspace) PetscCall(MatMumpsSetIcntl(factor->matrix, WORKSPACE, workspace));
  PetscCall(MatFactorGetError(factor->matrix, &error));
  if (!error)
    PetscCall((recipe->symmetric ? MatCholeskyFactorNumeric : MatLUFactorNumeric)(factor->matrix,
                                                                                  factor->source, &info));
  PetscCall(MatFactorGetError(factor->matrix, &error));
  PetscInt status = 0;

  if (mumps) PetscCall(MatMumpsGetInfog(factor->matrix, 1, &status));
  factor->error = (int)PetscMin(status, 0);
  if (!error) factor->state = FACTOR_SOUND;
  else if (error == MAT_FACTOR_NUMERIC_ZEROPIVOT || error == MAT_FACTOR_STRUCT_ZEROPIVOT)
    factor->state = FACTOR_SINGULAR;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadInertia(Factor *factor)
{
  const PetscBool mumps = IsPackage(&factor->recipe, MATSOLVERMUMPS);
  PetscInt zero = 0, keeps_root = 1;

  PetscFunctionBegin;
  if (mumps) PetscCall(MatMumpsGetIcntl(factor->matrix, 13, &keeps_root));
  if (mumps) PetscCall(MatMumpsGetInfog(factor->matrix, 28, &zero));
  if (mumps && keeps_root > 0 && !PetscDefined(USE_COMPLEX))
    PetscCall(MatMumpsGetInfog(factor->matrix, 12, &factor->negative));
  if (IsPackage(&factor->recipe, MATSOLVERPETSC))
    PetscCall(MatGetInertia(factor->matrix, &factor->negative, &zero, NULL));
  if (zero) factor->negative = NO_INERTIA;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A package of our choice reads a database of its own, which keeps the program's options from it, and CHOLMOD
 * quiet. Only serial packages raise errors, and every rank runs those on the same matrix. */
static PetscErrorCode FactorizeByPetsc(Factor *factor, const Ingredients *in)
{
  PetscOptions options;
  char name[256];
  PetscBool raised;

  PetscFunctionBegin;
  PetscCall(CopySource(factor, in));
  PetscCall(PetscOptionsCreate(&options));
  snprintf(name, sizeof(name), "-%smat_cholmod_print", in->prefix ? in->prefix : "");
  PetscCall(PetscOptionsSetValue(options, name, "0"));
  if (!factor->recipe.copies_program) PetscCall(PetscOptionsPush(options));
  CATCH_ERROR(raised, RunPackage(factor, in, 0));
  for (PetscInt workspace = SECOND_WORKSPACE;
       workspace <= MOST_WORKSPACE && (factor->error == -8 || factor->error == -9); workspace *= 3)
    CATCH_ERROR(raised, RunPackage(factor, in, workspace));
  if (!factor->recipe.copies_program) PetscCall(PetscOptionsPop());
  PetscCall(PetscOptionsDestroy(&options));
  if (raised && IsPackage(&factor->recipe, MATSOLVERKLU)) factor->state = FACTOR_SINGULAR;
  int worst = (int)factor->state; /* one rank alone may have run out of memory */

  PetscCallMPI(
      MPI_Allreduce(MPI_IN_PLACE, &worst, 1, MPI_INT, MPI_MAX, PetscObjectComm((PetscObject)in->host)));
  factor->state = (FactorState)worst;
  if (factor->state != FACTOR_SOUND) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CountFactorRow(factor->matrix, factor->source, in->analysis, &factor->row));
  factor->bytes = factor->row * (double)in->structure->order * sizeof(PetscScalar);
  if (factor->recipe.symmetric && in->structure->real) PetscCall(ReadInertia(factor));
  if (!Pivots(&factor->recipe))
    PetscCall(MatDestroy(&factor->source)); /* the other packages may refine with it */
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FactorizeByMumps(Factor *factor, const Ingredients *in)
{
  MumpsReport report = {0};

  PetscFunctionBegin;
  PetscCall(MumpsFactorize(in->host, in->structure, in->analysis, factor->recipe.single,
                           factor->recipe.compression, &factor->mumps, &report));
  factor->error = report.error;
  if (!report.error) factor->state = FACTOR_SOUND;
  if (report.singular) factor->state = FACTOR_SINGULAR;
  factor->row = report.entries / (double)in->structure->order;
  factor->bytes = report.bytes;
  if (!report.error && in->structure->symmetric && in->structure->real && !factor->recipe.single)
    factor->negative = report.negative;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FreeStorage(Factor *factor)
{
  PetscFunctionBegin;
  PetscCall(MumpsDestroy(&factor->mumps));
  PetscCall(MatDestroy(&factor->matrix));
  PetscCall(MatDestroy(&factor->source));
  PetscCall(VecScatterDestroy(&factor->gather));
  for (int i = 0; i < 2; i++) PetscCall(VecDestroy(&factor->whole[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FactorMake(Factor *factor, const Recipe *recipe, const Ingredients *ingredients)
{
  PetscFunctionBegin;
  PetscCall(FreeStorage(factor));
  *factor = (Factor){.recipe = *recipe, .state = FACTOR_FAILED, .negative = NO_INERTIA};
  PetscCall((recipe->bypasses_petsc ? FactorizeByMumps : FactorizeByPetsc)(factor, ingredients));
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
    PetscCall(VecSet(x, INFINITY)); /* as a failed PC does */
  } else if (factor->mumps) {
    const PetscScalar *given;
    PetscScalar *solution;

    PetscCall(VecGetArrayRead(b, &given));
    PetscCall(VecGetArrayWrite(x, &solution));
    PetscCall(MumpsSolve(factor->mumps, transposed, 1, given, solution));
    PetscCall(VecRestoreArrayWrite(x, &solution));
    PetscCall(VecRestoreArrayRead(b, &given));
  } else if (factor->gather) {
    PetscCall(VecScatterBegin(factor->gather, b, factor->whole[0], INSERT_VALUES, SCATTER_FORWARD));
    PetscCall(VecScatterEnd(factor->gather, b, factor->whole[0], INSERT_VALUES, SCATTER_FORWARD));
    PetscCall(solve(factor->matrix, factor->whole[0], factor->whole[1]));
    PetscCall(VecScatterBegin(factor->gather, factor->whole[1], x, INSERT_VALUES, SCATTER_REVERSE_LOCAL));
    PetscCall(VecScatterEnd(factor->gather, factor->whole[1], x, INSERT_VALUES, SCATTER_REVERSE_LOCAL));
  } else {
    PetscCall(solve(factor->matrix, b, x));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool SolvesBlocks(const Factor *factor)
{
  return (PetscBool)(factor->mumps ||
                     (factor->matrix && !factor->gather && KindOf(&factor->recipe) != FACTOR_BY_COLUMNS));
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
  } else {
    PetscCall(
        (transposed && !factor->recipe.symmetric ? MatMatSolveTranspose : MatMatSolve)(factor->matrix, B, X));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
