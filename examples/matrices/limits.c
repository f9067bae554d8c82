/* Refuses sizes that cannot work, before anything is allocated. */
#include "matrices.h"

#include <sys/resource.h>
#include <unistd.h>

/* An entry is held twice while its rows are sorted. A row needs its share of the basis. */
#define BYTES_PER_ENTRY (2.0 * (2 * sizeof(PetscInt) + sizeof(PetscScalar)))
#define BYTES_PER_ROW (20.0 * sizeof(PetscScalar))

/* The memory of all ranks together, if each has as little as the poorest. */
PetscErrorCode AvailableMemory(MPI_Comm comm, double *bytes)
{
  PetscMPIInt ranks, ranks_on_node;
  struct rlimit limit;
  MPI_Comm node;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(comm, &ranks));
  PetscCallMPI(MPI_Comm_split_type(comm, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node));
  PetscCallMPI(MPI_Comm_size(node, &ranks_on_node));
  PetscCallMPI(MPI_Comm_free(&node));
  *bytes = (double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE) / ranks_on_node;
  if (!getrlimit(RLIMIT_AS, &limit) && limit.rlim_cur != RLIM_INFINITY)
    *bytes = PetscMin(*bytes, (double)limit.rlim_cur);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, bytes, 1, MPI_DOUBLE, MPI_MIN, comm));
  *bytes *= ranks;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool SizeIsFeasible(double rows, double entries, double bytes_available, char reason[], size_t length)
{
  const double needed = rows * BYTES_PER_ROW + entries * BYTES_PER_ENTRY, gib = 1024.0 * 1024.0 * 1024.0;

  if (PetscMax(rows, entries) >= (double)PETSC_MAX_INT) {
    snprintf(reason, length,
             "%.0f rows and %.0f entries are too many for this PETSc's %d-bit indices: the limit is "
             "%" PetscInt_FMT,
             rows, entries, (int)(8 * sizeof(PetscInt)), (PetscInt)(PETSC_MAX_INT - 1));
    return PETSC_FALSE;
  }
  if (needed > bytes_available) {
    snprintf(reason, length,
             "%.0f rows and %.0f entries need about %.1f GiB of memory: the limit here is %.1f GiB", rows,
             entries, needed / gib, bytes_available / gib);
    return PETSC_FALSE;
  }
  return PETSC_TRUE;
}
