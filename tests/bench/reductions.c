#include "reductions.h"

#include <petscsys.h>

#define EXPORTED __attribute__((visibility("default")))

static long reductions;

long ReductionCount(void)
{
  return reductions;
}

#if !defined(PETSC_HAVE_MPIUNI)
static void Count(MPI_Comm comm)
{
  int ranks;

  PMPI_Comm_size(comm, &ranks);
  reductions += ranks > 1;
}

/* PETSc's macros of these names count only what its own code calls. */
#undef MPI_Allreduce
#undef MPI_Iallreduce

EXPORTED int MPI_Allreduce(const void *sendbuf, void *recvbuf, int count, MPI_Datatype datatype, MPI_Op op,
                           MPI_Comm comm)
{
  Count(comm);
  return PMPI_Allreduce(sendbuf, recvbuf, count, datatype, op, comm);
}

EXPORTED int MPI_Iallreduce(const void *sendbuf, void *recvbuf, int count, MPI_Datatype datatype, MPI_Op op,
                            MPI_Comm comm, MPI_Request *request)
{
  Count(comm);
  return PMPI_Iallreduce(sendbuf, recvbuf, count, datatype, op, comm, request);
}
#endif
