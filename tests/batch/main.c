/* test-batch JOBS VECTORS: solves once for each line of options in JOBS, and prints a line of JSON for each.
   Beside SLEPc's options it takes -A, -B, -format (their MatType), -start and -deflate (files), -seed,
   -disguise and -noise. With -warm, the eigenvectors of the last job are the initial space. */
#include "batch.h"

typedef struct {
  Mat A, B;
  Disguise disguise;
  EPS eps;
} Job;

static char failure[512];
static Vec *last_vectors;
static PetscInt last_count;

static PetscErrorCode Catch(MPI_Comm comm, int line, const char *function, const char *file,
                            PetscErrorCode code, PetscErrorType type, const char *message, void *context)
{
  if (type != PETSC_ERROR_INITIAL) return code;
  snprintf(failure, sizeof(failure), "%s: %s", function, message ? message : "");
  for (char *c = failure; *c; c++)
    if (*c == '"' || *c == '\\' || *c < ' ') *c = ' ';
  return code;
}

static PetscErrorCode Load(const char *option, Mat *M)
{
  char name[PETSC_MAX_PATH_LEN] = "", format[32] = "";

  PetscCall(PetscOptionsGetString(NULL, NULL, option, name, sizeof(name), NULL));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-format", format, sizeof(format), NULL));
  if (!name[0]) return PETSC_SUCCESS;
  PetscCall(LoadMatrix(WORLD, name, M));
  if (strcmp(format, MATSBAIJ) == 0) PetscCall(MatSetOption(*M, MAT_SYMMETRIC, PETSC_TRUE));
  return format[0] ? MatConvert(*M, format, MAT_INPLACE_MATRIX, M) : PETSC_SUCCESS;
}

/* The file holds the vectors one after the other, with a real and an imaginary part on each line. */
static PetscErrorCode SetSpace(Job *job, const char *option, PetscErrorCode (*set)(EPS, PetscInt, Vec[]))
{
  char name[PETSC_MAX_PATH_LEN] = "", line[128], *rest;
  PetscInt first, last, n, count = 0;
  Vec vectors[64];

  PetscCall(PetscOptionsGetString(NULL, NULL, option, name, sizeof(name), NULL));
  if (!name[0]) return PETSC_SUCCESS;
  PetscCall(MatGetOwnershipRange(job->A, &first, &last));
  PetscCall(MatGetSize(job->A, &n, NULL));
  FILE *file = fopen(name, "r");

  PetscCheck(file, WORLD, PETSC_ERR_FILE_OPEN, "Cannot open %s", name);
  for (PetscInt i = 0; fgets(line, sizeof(line), file); i = (i + 1) % n) {
    PetscScalar entry = strtod(line, &rest);

#if defined(PETSC_USE_COMPLEX)
    entry += PETSC_i * strtod(rest, NULL);
#endif
    if (!i) PetscCallAbort(WORLD, MatCreateVecs(job->A, &vectors[count++], NULL));
    if (i >= first && i < last)
      PetscCallAbort(WORLD, VecSetValue(vectors[count - 1], i, entry, INSERT_VALUES));
  }
  fclose(file);
  for (PetscInt j = 0; j < count; j++) {
    PetscCall(VecAssemblyBegin(vectors[j]));
    PetscCall(VecAssemblyEnd(vectors[j]));
  }
  PetscCall(set(job->eps, count, vectors));
  for (PetscInt j = 0; j < count; j++) PetscCall(VecDestroy(&vectors[j]));
  return PETSC_SUCCESS;
}

static PetscErrorCode KeepVectors(const Job *job)
{
  PetscInt converged, wanted;
  Vec model;

  PetscCall(VecDestroyVecs(last_count, &last_vectors));
  PetscCall(EPSGetConverged(job->eps, &converged));
  PetscCall(EPSGetDimensions(job->eps, &wanted, NULL, NULL));
  last_count = PetscMin(converged, wanted);
  PetscCall(MatCreateVecs(job->A, &model, NULL));
  if (last_count) PetscCall(VecDuplicateVecs(model, last_count, &last_vectors));
  for (PetscInt i = 0; i < last_count; i++)
    PetscCall(EPSGetEigenpair(job->eps, i, NULL, NULL, last_vectors[i], model));
  return VecDestroy(&model);
}

static PetscErrorCode SetStart(Job *job)
{
  PetscInt seed = 0;
  PetscBool warm;
  PetscMPIInt rank;
  PetscRandom random;
  BV V;

  PetscCall(PetscOptionsGetInt(NULL, NULL, "-seed", &seed, NULL));
  PetscCallMPI(MPI_Comm_rank(WORLD, &rank));
  PetscCall(EPSGetBV(job->eps, &V));
  PetscCall(BVGetRandomContext(V, &random));
  if (seed)
    PetscCall(PetscRandomSetSeed(random, (2654435761UL * (unsigned long)(64 * seed + rank)) & 0xffffffff));
  if (seed) PetscCall(PetscRandomSeed(random));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-warm", &warm));
  if (warm) PetscCall(EPSSetInitialSpace(job->eps, last_count, last_vectors));
  PetscCall(SetSpace(job, "-deflate", EPSSetDeflationSpace));
  return SetSpace(job, "-start", EPSSetInitialSpace);
}

static PetscErrorCode SetMetric(Job *job)
{
  Mat metric = NULL;
  BV V;

  PetscCall(Load("-metric", &metric));
  if (!metric) return PETSC_SUCCESS;
  PetscCall(EPSGetBV(job->eps, &V));
  PetscCall(BVSetMatrix(V, metric, PETSC_FALSE));
  return MatDestroy(&metric);
}

static PetscErrorCode Solve(Job *job, const char *options)
{
  PetscCall(PetscOptionsInsertString(NULL, options));
  PetscCall(Load("-A", &job->A));
  PetscCall(Load("-B", &job->B));
  PetscCall(EPSCreate(WORLD, &job->eps));
  PetscCall(SetDisguisedOperators(job->eps, job->A, job->B, &job->disguise));
  PetscCall(EPSSetFromOptions(job->eps));
  PetscCall(SetMetric(job));
  PetscCall(SetStart(job));
  return EPSSolve(job->eps);
}

/* The judge recomputes the residuals from these. */
static PetscErrorCode WriteVector(Vec x, FILE *file)
{
  const PetscScalar *values;
  VecScatter scatter;
  PetscInt n;
  Vec whole;

  PetscCall(VecScatterCreateToZero(x, &scatter, &whole));
  PetscCall(VecScatterBegin(scatter, x, whole, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecScatterEnd(scatter, x, whole, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecGetLocalSize(whole, &n));
  PetscCall(VecGetArrayRead(whole, &values));
  if (n) fwrite(values, sizeof(PetscScalar), n, file);
  PetscCall(VecRestoreArrayRead(whole, &values));
  PetscCall(VecScatterDestroy(&scatter));
  return VecDestroy(&whole);
}

static PetscErrorCode ReportPairs(EPS eps, Mat A, FILE *vectors)
{
  PetscInt converged;
  PetscBool two_sided;
  Vec x[2];

  PetscCall(EPSGetConverged(eps, &converged));
  PetscCall(EPSGetTwoSided(eps, &two_sided));
  PetscCall(MatCreateVecs(A, &x[0], &x[1]));
  PetscCall(PetscPrintf(WORLD, "\"two_sided\": %d, ", (int)two_sided));
  PetscCall(PetscPrintf(WORLD, "\"pairs\": ["));
  for (PetscInt i = 0; i < converged; i++) {
    PetscScalar re, im;
    PetscReal estimate;

    PetscCall(EPSGetEigenpair(eps, i, &re, &im, x[0], x[1]));
    PetscCall(EPSGetErrorEstimate(eps, i, &estimate));
    PetscCall(PetscPrintf(WORLD, "%s[\"%.17e\", \"%.17e\", \"%.6e\"]", i ? ", " : "",
                          (double)PetscRealPart(re), (double)(PetscImaginaryPart(re) + PetscRealPart(im)),
                          (double)estimate));
    for (int side = 0; side <= (int)two_sided; side++) {
      if (side) PetscCall(EPSGetLeftEigenvector(eps, i, x[0], x[1]));
      for (int part = 0; part < (PetscDefined(USE_COMPLEX) ? 1 : 2); part++)
        PetscCall(WriteVector(x[part], vectors));
    }
  }
  if (vectors) fflush(vectors);
  PetscCall(PetscPrintf(WORLD, "], "));
  PetscCall(VecDestroy(&x[0]));
  return VecDestroy(&x[1]);
}

/* PETSc's log counts the events of all solves so far. */
typedef struct {
  PetscInt64 products, factorizations;
} Counts;

static PetscErrorCode ReadLog(Counts *counts)
{
  static const char *const names[] = {"STApply", "MatLUFactorNum", "MatCholFctrNum", "MatLUFactor"};

  *counts = (Counts){0};
  for (int i = 0; i < 4; i++) {
    PetscEventPerfInfo info;
    PetscLogEvent event;

    PetscCall(PetscLogEventGetId(names[i], &event));
    PetscCall(PetscLogEventGetPerfInfo(PETSC_DETERMINE, event, &info));
    *(i ? &counts->factorizations : &counts->products) += info.count;
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode ReportPredecessors(EPS eps)
{
  PetscInt converged, predecessor;
  PetscBool sequence;

  PetscCall(EPSKStepExGetSequence(eps, &sequence));
  PetscCall(EPSGetConverged(eps, &converged));
  PetscCall(PetscPrintf(WORLD, "\"predecessors\": ["));
  for (PetscInt i = 0; sequence && i < converged; i++) {
    PetscCall(EPSKStepExGetPredecessor(eps, i, &predecessor, NULL));
    PetscCall(PetscPrintf(WORLD, "%s%d", i ? ", " : "", (int)predecessor));
  }
  return PetscPrintf(WORLD, "], ");
}

/* An event that an error has left open is never counted again in its stage. */
static PetscErrorCode StartNewLogStage(void)
{
  static int stages;
  PetscLogStage stage;
  char name[32];

  snprintf(name, sizeof(name), "after error %d", ++stages);
  if (stages > 1) PetscCall(PetscLogStagePop());
  PetscCall(PetscLogStageRegister(name, &stage));
  return PetscLogStagePush(stage);
}

static PetscErrorCode Report(const Job *job, Counts before, FILE *vectors)
{
  EPSKStepExCertainty certainty = EPS_KSTEPEX_NOT_CHECKED;
  EPSConvergedReason reason;
  PetscInt iterations, ncv;
  PetscInt64 products;
  Counts after;
  PetscBool ours;

  PetscCall(ReportPairs(job->eps, job->A, vectors));
  PetscCall(EPSGetConvergedReason(job->eps, &reason));
  PetscCall(EPSGetIterationNumber(job->eps, &iterations));
  PetscCall(EPSGetDimensions(job->eps, NULL, &ncv, NULL));
  PetscCall(PetscObjectTypeCompare((PetscObject)job->eps, EPSKSTEPEX, &ours));
  if (ours) PetscCall(EPSKStepExGetCertainty(job->eps, &certainty, NULL));
  PetscCall(ReadLog(&after));
  products = after.products - before.products;
  if (ours) PetscCall(EPSKStepExGetProductCount(job->eps, &products));
  if (ours) PetscCall(ReportPredecessors(job->eps));
  PetscCall(
      PetscPrintf(WORLD, "\"factorizations\": %d, ", (int)(after.factorizations - before.factorizations)));
  return PetscPrintf(
      WORLD, "\"reason\": %d, \"iterations\": %d, \"ncv\": %d, \"products\": %d, \"certainty\": \"%s\"}\n",
      (int)reason, (int)iterations, (int)ncv, (int)products, EPSKStepExCertainties[certainty]);
}

static PetscErrorCode RunJob(const char *line, FILE *vectors)
{
  PetscOptions options;
  Counts logged;
  Job job = {0};

  PetscCall(ReadLog(&logged));
  PetscCall(PetscOptionsCreate(&options));
  PetscCall(PetscOptionsPush(options));
  PetscCall(PetscPushErrorHandler(Catch, NULL));
  const PetscErrorCode code = Solve(&job, line);

  PetscCall(PetscPopErrorHandler());
  PetscCall(PetscPrintf(WORLD, "{"));
  PetscCall(code ? PetscPrintf(WORLD, "\"error\": \"%s\"}\n", failure) : Report(&job, logged, vectors));
  if (!code) { /* an error leaves objects locked */
    PetscCall(KeepVectors(&job));
    PetscCall(EPSDestroy(&job.eps));
    PetscCall(DestroyDisguise(&job.disguise));
    PetscCall(MatDestroy(&job.A));
    PetscCall(MatDestroy(&job.B));
  } else PetscCall(StartNewLogStage());
  PetscCall(PetscOptionsPop());
  return PetscOptionsDestroy(&options);
}

int main(int argc, char **argv)
{
  FILE *jobs, *vectors = NULL;
  char line[4096];

  PetscCall(SlepcInitialize(&argc, &argv, NULL, NULL));
  PetscCall(PetscLogDefaultBegin());
  PetscCall(EPSKStepExInitializePackage());
  PetscCall(STInitializePackage());
  PetscCall(MatInitializePackage());
  PetscCheck(argc > 2, WORLD, PETSC_ERR_ARG_WRONG, "Usage: test-batch JOBS VECTORS");
  PetscCall(PetscFOpen(WORLD, argv[2], "wb", &vectors));
  jobs = fopen(argv[1], "r");
  PetscCheck(jobs, WORLD, PETSC_ERR_FILE_OPEN, "Cannot open %s", argv[1]);
  while (fgets(line, sizeof(line), jobs)) {
    line[strcspn(line, "\n")] = '\0';
    PetscCallAbort(WORLD, RunJob(line, vectors));
  }
  fclose(jobs);
  PetscCall(VecDestroyVecs(last_count, &last_vectors));
  PetscCall(PetscFClose(WORLD, vectors));
  PetscCall(SlepcFinalize());
  return 0;
}
