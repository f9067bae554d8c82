/* The monitor of -eps_kstepex_monitor. For each Krylov cycle it prints the quantities of Pollock and
   Scott's algorithm: the extrapolation parameter gamma, the two leading Ritz values, and the residual of
   the first. */
#include "eps/plugin.h"

/* Writes Ritz value j as an eigenvalue of the user's problem, with its imaginary part if it has one. */
static PetscErrorCode FormatValue(const Ritz *ritz, PetscInt j, char text[], size_t length)
{
  PetscScalar re = ritz->form.re[j];
  PetscScalar im = ritz->form.im[j];

  PetscFunctionBegin;
  PetscCall(BackTransform(ritz->space->problem, &re, &im));
  /* The imaginary part is in `re` with complex scalars, and in `im` with real ones. */
  const double imaginary = (double)(PetscImaginaryPart(re) + PetscRealPart(im));

  if (imaginary != 0.0)
    PetscCall(PetscSNPrintf(text, length, "%.15e%+.15ei", (double)PetscRealPart(re), imaginary));
  else PetscCall(PetscSNPrintf(text, length, "%.15e", (double)PetscRealPart(re)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Prints the line for one cycle, from the Solver's own data. It prints nothing unless the Solver has
   chosen a Krylov restart. */
static PetscErrorCode MonitorCycle(EPS eps, PetscInt its, PetscInt nconv, PetscScalar *eigr,
                                   PetscScalar *eigi, PetscReal *errest, PetscInt nest,
                                   PetscViewerAndFormat *output)
{
  char gamma[32] = "-", first[64], second[64];

  PetscFunctionBegin;
  if (!PluginOf(eps) || !PluginOf(eps)->solver.restart.kind) PetscFunctionReturn(PETSC_SUCCESS);
  const Restart *restart = &PluginOf(eps)->solver.restart;
  const Ritz *ritz = restart->ritz;
  /* This is the first Ritz value that was not locked when the cycle solved its projected problem. */
  const PetscInt j = PetscMin(ritz->locked_at_projection, ritz->projected - 1);

  if (restart->kind->has_gamma)
    PetscCall(PetscSNPrintf(gamma, sizeof(gamma), "%.9f", (double)restart->gamma));
  PetscCall(FormatValue(ritz, j, first, sizeof(first)));
  PetscCall(FormatValue(ritz, PetscMin(j + 1, ritz->projected - 1), second, sizeof(second)));
  PetscCall(PetscViewerASCIIPrintf(
      output->viewer, "%4" PetscInt_FMT " kstepex %s gamma %s lambda1 %s lambda2 %s residual %.6e\n", its,
      restart->kind->name, gamma, first, second,
      (double)(SplitsPair(ritz, j) ? ritz->residual[j] : PairResidual(ritz, j))));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RegisterCycleMonitor(void)
{
  PetscFunctionBegin;
  PetscCall(EPSMonitorRegister(EPSKSTEPEX, PETSCVIEWERASCII, PETSC_VIEWER_DEFAULT, MonitorCycle, NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}
