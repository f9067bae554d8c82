/* This file prepares a solve for an interval. It refuses what cannot be solved, and allocates the results. */
#include "eps/drivers/interval.h"

#include <unistd.h>

/* The steps of conjugate gradients in the search for a negative direction of B. Each costs a product with B,
   and more of them would find smaller negative eigenvalues. */
enum { CURVATURE_STEPS = 30 };

PetscErrorCode RefuseIfTooMany(EPS eps, PetscReal count, PetscReal work_vectors)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)eps);
  const double vectors = (double)(count + work_vectors);
  const double memory = (double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE);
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

PetscErrorCode AllocateResults(EPS eps, PetscInt count)
{
  Defaults *defaults = &PluginOf(eps)->defaults;

  PetscFunctionBegin;
  eps->nev = count;
  /* V must also hold the user's start vectors. Until SLEPc has copied them into it, nini is minus their
     number. */
  eps->ncv = PetscMax(PetscMax(count, 1), -eps->nini);
  eps->mpd = eps->ncv;
  defaults->ncv = eps->ncv;
  defaults->mpd = eps->mpd;
  PetscCall(EPSAllocateSolution(eps, /*extra=*/0));
  PetscCall(BVSetMatrix(eps->V, PluginOf(eps)->problem.B, /*indef=*/PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The search runs conjugate gradients on B with a random right-hand side, and watches the curvature p^H B p
   of each direction p. It keeps only the residual r and not the solution. A curvature that is tiny beside the
   norm of B may be that of a null vector, so it ends the search with no error. */
PetscErrorCode RefuseIndefiniteB(EPS eps)
{
  Mat B = PluginOf(eps)->problem.B;
  PetscReal norm, length, residual, previous, curvature = 1.0;
  Vec r, p, Bp;

  PetscFunctionBegin;
  if (!B || !PluginOf(eps)->problem.stored) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatrixNorm(B, &norm));
  PetscCall(MatCreateVecs(B, &r, &p));
  PetscCall(VecDuplicate(p, &Bp));
  PetscCall(DrawVector(&(Stream){0}, r));
  PetscCall(VecNormalize(r, NULL));
  PetscCall(VecCopy(r, p));
  residual = 1.0;
  for (int step = 0; step < CURVATURE_STEPS && residual > PETSC_SQRT_MACHINE_EPSILON; step++) {
    PetscCall(MatMult(B, p, Bp));
    PetscCall(VecDotRealPart(Bp, p, &curvature));
    PetscCall(VecNorm(p, NORM_2, &length));
    if (!(PetscAbsReal(curvature) > PETSC_SQRT_MACHINE_EPSILON * norm * length * length)) curvature = 0.0;
    if (curvature <= 0.0) break;
    previous = residual;
    PetscCall(VecAXPY(r, -previous * previous / curvature, Bp));
    PetscCall(VecNorm(r, NORM_2, &residual));
    PetscCall(VecAYPX(p, PetscSqr(residual / previous), r));
  }
  PetscCall(VecDestroy(&r));
  PetscCall(VecDestroy(&p));
  PetscCall(VecDestroy(&Bp));
  INPUT_MUST(curvature >= 0.0, INDEFINITE_B);
  PetscFunctionReturn(PETSC_SUCCESS);
}
