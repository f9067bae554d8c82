/* The line that shows a long solve's progress, and the residual history. */
#include "solve.h"

#include <unistd.h>

#define SECONDS_BEFORE_PROGRESS 1.0
#define SECONDS_BETWEEN_UPDATES 0.25

static PetscErrorCode Record(EPS eps, PetscInt cycle, PetscInt converged, PetscScalar *re, PetscScalar *im,
                             PetscReal *errors, PetscInt estimates, void *context)
{
  Progress *progress = (Progress *)context;
  PetscInt64 products;
  PetscLogDouble now;
  PetscInt wanted;

  PetscFunctionBeginUser;
  if (!estimates) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(EPSGetDimensions(eps, &wanted, NULL, NULL));
  PetscCall(CountProducts(eps, &products));
  PetscCall(PetscTime(&now));
  const double error = (double)errors[PetscMin(converged, PetscMin(PetscMax(wanted, 1), estimates) - 1)];

  if (progress->history)
    fprintf(progress->history, "%" PetscInt_FMT ",%" PetscInt64_FMT ",%" PetscInt_FMT ",%.6e\n", cycle,
            products, converged, error);
  if (progress->show && now - progress->start > SECONDS_BEFORE_PROGRESS &&
      now - progress->last_shown > SECONDS_BETWEEN_UPDATES) {
    fprintf(stderr,
            "\rcycle %" PetscInt_FMT ", %" PetscInt64_FMT " products, %" PetscInt_FMT " of %" PetscInt_FMT
            " converged, residual %.1e, %.0f s\033[K",
            cycle, products, converged, wanted, error, now - progress->start);
    progress->last_shown = now;
    progress->shown = PETSC_TRUE;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WatchProgress(EPS eps, Progress *progress)
{
  PetscMPIInt rank;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  progress->show = (PetscBool)isatty(STDERR_FILENO);
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-progress", &progress->show, NULL));
  if (rank) progress->show = PETSC_FALSE;
  if (progress->history) fputs("cycle,products,converged,residual\n", progress->history);
  PetscCall(PetscTime(&progress->start));
  if (progress->show || progress->history) PetscCall(EPSMonitorSet(eps, Record, progress, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void EraseProgress(const Progress *progress)
{
  if (progress->shown) fputs("\r\033[K", stderr);
}
