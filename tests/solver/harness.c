/* Runs the tests whose names contain -only, and prints "ok NAME" or "not ok NAME" for each. */
#include "harness.h"

#include <unistd.h>

enum { MOST_TESTS = 200, SECONDS_FOR_A_HANG = 300 };

static struct {
  const char *name;
  PetscErrorCode (*run)(Case *);
} tests[MOST_TESTS];
static int test_count;
static char caught[1024];

void RegisterTest(const char *name, PetscErrorCode (*test)(Case *))
{
  if (test_count == MOST_TESTS) abort();
  tests[test_count].name = name;
  tests[test_count++].run = test;
}

static PetscErrorCode Catch(MPI_Comm comm, int line, const char *function, const char *file,
                            PetscErrorCode code, PetscErrorType type, const char *message, void *context)
{
  if (type == PETSC_ERROR_INITIAL) snprintf(caught, sizeof(caught), "%s", message);
  return code;
}

/* The default handler puts all ranks but the first to sleep, and then ends them. */
static PetscErrorCode Report(MPI_Comm comm, int line, const char *function, const char *file,
                             PetscErrorCode code, PetscErrorType type, const char *message, void *context)
{
  PetscMPIInt rank, ranks, witnesses;

  MPI_Comm_rank(comm, &rank);
  MPI_Comm_size(comm, &witnesses);
  MPI_Comm_size(WORLD, &ranks);
  if (type != PETSC_ERROR_INITIAL) MPI_Comm_rank(WORLD, &rank);
  if (!rank) printf("# %s:%d: %s\n", file, line, type == PETSC_ERROR_INITIAL ? message : function);
  fflush(stdout);
  if (type == PETSC_ERROR_INITIAL && witnesses < ranks)
    MPI_Abort(WORLD, 1); /* the others would wait for ever */
  return code;
}

PetscErrorCode CatchErrors(void)
{
  caught[0] = '\0';
  return PetscPushErrorHandler(Catch, NULL);
}

PetscErrorCode CheckCaught(PetscErrorCode code, const char *text)
{
  PetscCall(PetscPopErrorHandler());
  EXPECT(code && strstr(caught, text), "Expected an error that says '%s', and got '%s'", text, caught);
  return PETSC_SUCCESS;
}

int main(int argc, char **argv)
{
  char only[256] = "", skip[256] = "";
  int failures = 0;

  PetscCall(SlepcInitialize(&argc, &argv, NULL, NULL));
  PetscCall(PetscLogDefaultBegin());
  PetscCall(EPSKStepExInitializePackage());
  PetscCall(PetscOptionsGetString(NULL, NULL, "-only", only, sizeof(only), NULL));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-skip", skip, sizeof(skip), NULL));
  PetscCall(PetscPushErrorHandler(Report, NULL));
  for (int i = 0; i < test_count; i++) {
    Case c = {0};

    if (!strstr(tests[i].name, only) || (skip[0] && strstr(tests[i].name, skip))) continue;
    alarm(SECONDS_FOR_A_HANG);
    const double start = MPI_Wtime();
    int failed = tests[i].run(&c) != 0;

    PetscCall(DestroyCase(&c));
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &failed, 1, MPI_INT, MPI_LOR, WORLD));
    PetscCall(
        PetscPrintf(WORLD, "%s %s (%.1f s)\n", failed ? "not ok" : "ok", tests[i].name, MPI_Wtime() - start));
    failures += failed;
  }
  PetscCall(PetscPopErrorHandler());
  PetscCall(SlepcFinalize());
  return failures > 0;
}
