/* bench-driver MATRIX [-B MATRIX] [-repeat R] [-coordinates FILE] [SLEPc options]: one solve, measured and
   printed as JSON. -repeat hides the matrix in a shell that does each product R times, for a costly
   matrix-free operator. bench-driver @FILE does so for the arguments on each line. */
#include "../../examples/solve/solve.h"
#include "reductions.h"

#define WORLD PETSC_COMM_WORLD

typedef struct {
  Mat matrix;
  PetscInt repeat;
} Costly;

static PetscErrorCode MultiplyRepeatedly(Mat shell, Vec x, Vec y)
{
  Costly *costly;

  PetscFunctionBeginUser;
  PetscCall(MatShellGetContext(shell, &costly));
  for (PetscInt i = 0; i < costly->repeat; i++) PetscCall(MatMult(costly->matrix, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Multigrid for a solid needs its rigid-body modes. The file holds the coordinates as a matrix of one column.
 */
static PetscErrorCode AttachRigidBodyModes(Mat A)
{
  char name[PETSC_MAX_PATH_LEN] = "";
  MatNullSpace modes;
  PetscViewer viewer;
  Vec coordinates;
  Mat column;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetString(NULL, NULL, "-coordinates", name, sizeof(name), NULL));
  if (!name[0]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerBinaryOpen(WORLD, name, FILE_MODE_READ, &viewer));
  PetscCall(MatCreate(WORLD, &column));
  PetscCall(MatLoad(column, viewer));
  PetscCall(MatSetBlockSize(A, 3));
  PetscCall(MatCreateVecs(A, &coordinates, NULL));
  PetscCall(MatGetColumnVector(column, coordinates, 0));
  PetscCall(MatNullSpaceCreateRigidBody(coordinates, &modes));
  PetscCall(MatSetNearNullSpace(A, modes));
  PetscCall(MatNullSpaceDestroy(&modes));
  PetscCall(VecDestroy(&coordinates));
  PetscCall(MatDestroy(&column));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetOperators(EPS eps, const char *name, Costly *costly)
{
  char name_B[PETSC_MAX_PATH_LEN] = "";
  PetscBool hermitian;
  PetscInt rows;
  Mat A, B = NULL;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetString(NULL, NULL, "-B", name_B, sizeof(name_B), NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-repeat", &costly->repeat, NULL));
  PetscCall(LoadMatrix(WORLD, name, &A));
  if (name_B[0]) PetscCall(LoadMatrix(WORLD, name_B, &B));
  PetscCall(AttachRigidBodyModes(A));
  PetscCall(IsKnownHermitian(A, &hermitian));
  if (costly->repeat) {
    costly->matrix = A;
    PetscCall(MatGetLocalSize(A, &rows, NULL));
    PetscCall(MatCreateShell(WORLD, rows, rows, PETSC_DETERMINE, PETSC_DETERMINE, costly, &A));
    PetscCall(MatShellSetOperation(A, MATOP_MULT, (void (*)(void))MultiplyRepeatedly));
  }
  PetscCall(EPSSetOperators(eps, A, B));
  PetscCall(
      EPSSetProblemType(eps, B ? (hermitian ? EPS_GHEP : EPS_GNHEP) : (hermitian ? EPS_HEP : EPS_NHEP)));
  PetscCall(MatDestroy(&A));
  PetscCall(MatDestroy(&B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddEvent(const char *name, double *seconds, PetscInt64 *count)
{
  PetscEventPerfInfo info;
  PetscLogEvent event;

  PetscFunctionBeginUser;
  PetscCall(PetscLogEventGetId(name, &event));
  PetscCall(PetscLogEventGetPerfInfo(0, event, &info));
  *seconds += info.time;
  if (count) *count = info.count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Under shift-and-invert a product is a solve. A block of b vectors counts as b products. */
static PetscErrorCode PrintProducts(EPS eps)
{
  static const char *const factor_events[] = {"MatGetOrdering", "MatLUFactorSym", "MatLUFactorNum",
                                              "MatCholFctrSym", "MatCholFctrNum"};
  double seconds = 0.0, factor_seconds = 0.0;
  EPSKStepExCertainty certainty = EPS_KSTEPEX_NOT_CHECKED;
  PetscBool inverted, ours;
  PetscInt64 products;
  ST st;

  PetscFunctionBeginUser;
  PetscCall(EPSGetST(eps, &st));
  PetscCall(PetscObjectTypeCompare((PetscObject)st, STSINVERT, &inverted));
  PetscCall(PetscObjectTypeCompare((PetscObject)eps, EPSKSTEPEX, &ours));
  PetscCall(AddEvent(inverted ? "STApply" : "MatMult", &seconds, &products));
  if (!inverted) PetscCall(AddEvent("KStepExLanes", &seconds, NULL));
  if (ours) PetscCall(EPSKStepExGetProductCount(eps, &products));
  if (ours) PetscCall(EPSKStepExGetCertainty(eps, &certainty, NULL));
  PetscCall(PetscPrintf(WORLD, "\"certainty\": \"%s\", ", EPSKStepExCertainties[certainty]));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(factor_events) && inverted; i++)
    PetscCall(AddEvent(factor_events[i], &factor_seconds, NULL));
  PetscCall(PetscPrintf(
      WORLD, "\"products\": %" PetscInt64_FMT ", \"product_seconds\": %.6e, \"factor_seconds\": %.6e, ",
      products, seconds, factor_seconds));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Those that the first rank has sent. */
static PetscErrorCode PrintMessages(void)
{
  PetscEventPerfInfo info;
  PetscLogEvent event;

  PetscFunctionBeginUser;
  PetscCall(PetscLogEventGetId("EPSSolve", &event));
  PetscCall(PetscLogEventGetPerfInfo(0, event, &info));
  PetscCall(PetscPrintf(WORLD, "\"messages\": %.0f, ", info.numMessages / 2));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PrintPairs(EPS eps)
{
  PetscInt converged, wanted = 1;
  PetscBool pencil;

  PetscFunctionBeginUser;
  PetscCall(EPSIsGeneralized(eps, &pencil));
  PetscCall(EPSGetConverged(eps, &converged));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-eps_nev", &wanted, NULL));
  PetscCall(PetscPrintf(WORLD, "\"pairs\": ["));
  for (PetscInt i = 0; i < PetscMin(converged, wanted); i++) {
    PetscScalar re, im;
    PetscReal residual, backward = 1.0;

    PetscCall(EPSGetEigenvalue(eps, i, &re, &im));
    PetscCall(RelativeResidual(eps, i, &residual));
    if (pencil) PetscCall(EPSComputeError(eps, i, EPS_ERROR_BACKWARD, &backward));
    PetscCall(PetscPrintf(WORLD, "%s[%.16e, %.16e, %.3e, %.3e]", i ? ", " : "", (double)PetscRealPart(re),
                          (double)(PetscImaginaryPart(re) + PetscRealPart(im)), (double)residual,
                          (double)backward));
  }
  PetscCall(PetscPrintf(WORLD, "]}\n"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Linux's record of the peak. That of getrusage() includes the program that started this one. */
static double PeakResidentBytes(void)
{
  FILE *status = fopen("/proc/self/status", "r");
  double kilobytes = 0.0;
  char line[256];

  while (status && fgets(line, sizeof(line), status))
    if (strncmp(line, "VmHWM:", 6) == 0) kilobytes = strtod(line + 6, NULL);
  if (status) fclose(status);
  return 1024 * kilobytes;
}

/* The time runs from set-up to the first eigenvector. The memory is the peak of all ranks, less what they
   held before. */
static PetscErrorCode Measure(EPS eps)
{
  double resident;
  PetscInt rows, converged, cycles, ncv;
  Vec x;
  Mat A;

  PetscFunctionBeginUser;
  PetscCall(EPSGetOperators(eps, &A, NULL));
  PetscCall(MatGetSize(A, &rows, NULL));
  PetscCall(MatCreateVecs(A, &x, NULL));
  PetscCall(VecSet(x, 1.0));
  PetscCall(PetscMemoryGetCurrentUsage(&resident));
  PetscCallMPI(MPI_Barrier(WORLD));
  const long reductions_before = ReductionCount();
  const double start = MPI_Wtime();

  PetscCall(EPSSolve(eps));
  PetscCall(EPSGetConverged(eps, &converged));
  if (converged) PetscCall(EPSGetEigenvector(eps, 0, x, NULL));
  const double seconds = MPI_Wtime() - start;
  const long reductions = ReductionCount() - reductions_before;
  double bytes = PetscMax(PeakResidentBytes() - resident, 0.0);

  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &bytes, 1, MPI_DOUBLE, MPI_SUM, WORLD));
  PetscCall(EPSGetIterationNumber(eps, &cycles));
  PetscCall(PetscPrintf(WORLD,
                        "{\"rows\": %" PetscInt_FMT ", \"seconds\": %.6e, \"cycles\": %" PetscInt_FMT
                        ", \"reductions\": %ld, \"vectors\": %.2f, ",
                        rows, seconds, cycles, reductions, bytes / ((double)rows * sizeof(PetscScalar))));
  PetscCall(EPSGetDimensions(eps, NULL, &ncv, NULL));
  PetscCall(PetscPrintf(WORLD, "\"ncv\": %" PetscInt_FMT ", ", ncv));
  PetscCall(PetscPrintf(WORLD, "\"peak_bytes\": %.0f, ", PeakResidentBytes()));
  PetscCall(PrintProducts(eps));
  PetscCall(PrintMessages());
  PetscCall(PrintPairs(eps));

  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With a new EPS, as a framework would. */
static PetscErrorCode Solve(const char *name)
{
  Costly costly = {0};
  EPS eps;

  PetscFunctionBeginUser;
  PetscCall(EPSCreate(WORLD, &eps));
  PetscCall(SetOperators(eps, name, &costly));
  PetscCall(EPSSetFromOptions(eps));
  PetscCall(Measure(eps));
  PetscCall(EPSDestroy(&eps));
  PetscCall(MatDestroy(&costly.matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Standard input would reach the first rank only. */
static PetscErrorCode SolveEachLine(const char *path)
{
  FILE *file = fopen(path, "r");
  char line[4096];

  PetscFunctionBeginUser;
  PetscCheck(file, WORLD, PETSC_ERR_FILE_OPEN, "Cannot open %s", path);
  while (fgets(line, sizeof(line), file)) {
    const size_t name = strcspn(line, " ");

    line[strcspn(line, "\n")] = '\0';
    line[name] = '\0';
    PetscCallAbort(WORLD, PetscOptionsInsertString(NULL, line + name + 1));
    PetscCallAbort(WORLD, Solve(line));
  }
  fclose(file);
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{

  PetscCall(SlepcInitialize(&argc, &argv, NULL, NULL));
  PetscCheck(argc > 1, WORLD, PETSC_ERR_ARG_WRONG, "The first argument must be a matrix");
  PetscCall(StartCountingProducts());
  PetscCall(EPSKStepExInitializePackage());
  PetscCall(argv[1][0] == '@' ? SolveEachLine(argv[1] + 1) : Solve(argv[1]));
  PetscCall(SlepcFinalize());
  return 0;
}
