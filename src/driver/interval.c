/* The results of an interval, whichever way they are found. */
#include "driver/driver.h"

#include <unistd.h>

/* Ranks are taken to have a machine each, so this refuses only what cannot fit. */
PetscErrorCode RefuseIfTooMany(EPS eps, PetscReal count, PetscReal more)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)eps);
  const double vectors = (double)(count + more),
               memory = (double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE);
  int fits = vectors * (double)eps->nloc * sizeof(PetscScalar) < memory &&
             vectors * (double)eps->nloc < (double)PETSC_MAX_INT;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &fits, 1, MPI_INT, MPI_LAND, comm));
  PetscCheck(
      fits, comm, PETSC_ERR_USER_INPUT,
      "The interval holds about %.0f eigenvalues, which take %.0f GB: more than the memory or the indices of "
      "these ranks allow. Narrow it, or use more ranks",
      (double)count, vectors * (double)eps->n * sizeof(PetscScalar) / 1e9);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An interval decides the dimensions, as it does for Krylov-Schur. */
PetscErrorCode HoldPairs(EPS eps, PetscInt count)
{
  Defaults *defaults = &PluginOf(eps)->defaults;

  PetscFunctionBegin;
  eps->nev = count;
  defaults->ncv = defaults->mpd = eps->ncv = eps->mpd = PetscMax(PetscMax(count, 1), -eps->nini);
  PetscCall(EPSAllocateSolution(eps, 0));
  PetscCall(BVSetMatrix(eps->V, PluginOf(eps)->problem.B, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PairsBetween(EPS eps, EPS child, PetscReal lower, PetscReal upper, PetscBool takes,
                            PetscInt *count)
{
  PetscFunctionBegin;
  *count = 0;
  for (PetscInt i = 0; i < child->nconv; i++) {
    const PetscInt j = eps->nconv;
    PetscScalar value;
    Vec x;

    PetscCall(EPSGetEigenvalue(child, i, &value, NULL));
    if (PetscRealPart(value) < lower || PetscRealPart(value) > upper) continue;
    ++*count;
    if (!takes || j == eps->nev) continue;
    eps->eigr[j] = value, eps->eigi[j] = 0.0, eps->perm[j] = j;
    PetscCall(EPSGetErrorEstimate(child, i, &eps->errest[j]));
    PetscCall(BVGetColumn(eps->V, j, &x));
    PetscCall(EPSGetEigenvector(child, i, x, NULL));
    PetscCall(BVRestoreColumn(eps->V, j, &x));
    eps->nconv++;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
