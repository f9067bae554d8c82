/* Prints an error once, and with no stack trace. */
#include "solve.h"

#define SECONDS_TO_GATHER 5.0

static MPI_Comm meeting;

/* PETSc raises many errors on one rank's communicator, although every rank meets them. */
static int AllRanksArrive(void)
{
#if defined(PETSC_HAVE_MPIUNI)
  return 1;
#else
  const double deadline = MPI_Wtime() + SECONDS_TO_GATHER;
  MPI_Request barrier;
  int arrived = 0;

  MPI_Ibarrier(meeting, &barrier);
  while (!arrived && MPI_Wtime() < deadline) MPI_Test(&barrier, &arrived, MPI_STATUS_IGNORE);
  return arrived;
#endif
}

static PetscErrorCode PrintError(MPI_Comm comm, int line, const char *function, const char *file,
                                 PetscErrorCode code, PetscErrorType type, const char *message, void *context)
{
  PetscMPIInt rank, ranks, witnesses;

  if (type != PETSC_ERROR_INITIAL) return code;
  MPI_Comm_rank(meeting, &rank);
  MPI_Comm_size(meeting, &ranks);
  MPI_Comm_size(comm, &witnesses);
  const int together = witnesses == ranks || AllRanksArrive();

  if (!rank || !together) fprintf(stderr, "kstepex-solve: error: %s\n", message);
  if (!together) MPI_Abort(PETSC_COMM_WORLD, EXIT_BAD_INPUT); /* the others would wait for ever */
  return code;
}

PetscErrorCode PushPlainErrors(void)
{
  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_dup(PETSC_COMM_WORLD, &meeting));
  PetscCall(PetscPushErrorHandler(PrintError, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PopPlainErrors(void)
{
  PetscFunctionBeginUser;
  PetscCall(PetscPopErrorHandler());
  PetscCallMPI(MPI_Comm_free(&meeting));
  PetscFunctionReturn(PETSC_SUCCESS);
}
