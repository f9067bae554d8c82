/* -eps_view and -eps_kstepex_monitor. */
#include "solver.h"

static PetscErrorCode ViewCycles(PetscViewer viewer, PetscInt cycles, const char *restart)
{
  PetscFunctionBegin;
  if (cycles)
    PetscCall(PetscViewerASCIIPrintf(viewer, "  restart that ran: %s, %" PetscInt_FMT " cycles\n", restart,
                                     cycles));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ViewLastSolve(const Solver *s, PetscViewer viewer)
{
  PetscFunctionBegin;
  PetscCall(ViewCycles(viewer, s->history.paper, "the paper's (Algorithm 3.1)"));
  PetscCall(ViewCycles(viewer, s->history.thick - s->history.varied, "thick"));
  PetscCall(ViewCycles(viewer, s->history.varied, "thick with varied keep"));
  PetscCall(ViewCycles(viewer, s->history.optimal, "optimal blend"));
  if (s->history.filtered)
    PetscCall(PetscViewerASCIIPrintf(
        viewer, "  polynomial steps of degree up to %" PetscInt_FMT " in %" PetscInt_FMT " cycles\n",
        s->history.degree, s->history.filtered));
  if (s->search.verifications)
    PetscCall(PetscViewerASCIIPrintf(viewer, "  searches for a missed eigenvalue: %" PetscInt_FMT "\n",
                                     s->search.verifications));
  PetscCall(PetscViewerASCIIPrintf(
      viewer, "  %" PetscInt64_FMT " products, in a basis of %" PetscInt_FMT " vectors\n", s->products,
      s->columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ViewCount(PetscViewer viewer, const char *name, PetscInt count)
{
  PetscFunctionBegin;
  if (count > 0) PetscCall(PetscViewerASCIIPrintf(viewer, "  %s: %" PetscInt_FMT "\n", name, count));
  else PetscCall(PetscViewerASCIIPrintf(viewer, "  %s: automatic\n", name));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ViewFlag(PetscViewer viewer, const char *name, PetscBool flag)
{
  PetscFunctionBegin;
  PetscCall(PetscViewerASCIIPrintf(viewer, "  %s: %s\n", name, flag ? "true" : "false"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EPSView_KStepEx(EPS eps, PetscViewer viewer)
{
  const Solver *s = (const Solver *)eps->data;
  const Options *options = &s->options;
  const EPSKStepExExtrapolation rule = options->extrapolation;
  PetscBool ascii;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (!ascii) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPrintf(viewer, "  extrapolation: %s\n", EPSKStepExExtrapolations[rule]));
  if (rule == EPS_KSTEPEX_CONSTANT)
    PetscCall(PetscViewerASCIIPrintf(viewer, "  gamma: %g\n", (double)options->gamma));
  PetscCall(ViewFlag(viewer, "align phase", options->align_phase));
  PetscCall(ViewCount(viewer, "keep", options->keep));
  if (options->keep > 0 && UsesPaperRule(s))
    PetscCall(PetscViewerASCIIPrintf(viewer, "    (ignored: the paper's rules keep one block)\n"));
  PetscCall(ViewCount(viewer, "block size", options->block_size));
  PetscCall(ViewFlag(viewer, "verify", options->verify));
  PetscCall(ViewCount(viewer, "degree", options->degree));
  PetscCall(ViewFlag(viewer, "fused kernels", options->fused));
  if (eps->state >= EPS_STATE_SOLVED) PetscCall(ViewLastSolve(s, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FormatValue(const Solver *s, PetscInt j, char text[], size_t length)
{
  PetscScalar re = s->eps->eigr[j], im = s->eps->eigi[j];

  PetscFunctionBegin;
  PetscCall(BackTransform(s, &re, &im));
  const double imaginary = (double)(PetscImaginaryPart(re) + PetscRealPart(im));

  if (imaginary != 0.0)
    PetscCall(PetscSNPrintf(text, length, "%.15e%+.15ei", (double)PetscRealPart(re), imaginary));
  else PetscCall(PetscSNPrintf(text, length, "%.15e", (double)PetscRealPart(re)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MonitorCycle(EPS eps, PetscInt its, PetscInt nconv, PetscScalar *eigr,
                                   PetscScalar *eigi, PetscReal *errest, PetscInt nest,
                                   PetscViewerAndFormat *output)
{
  const Solver *s = (const Solver *)eps->data;
  char gamma[32] = "-", first[64], second[64];
  PetscBool ours;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)eps, EPSKSTEPEX, &ours));
  if (!ours) PetscFunctionReturn(PETSC_SUCCESS);
  const PetscInt j = PetscMin(s->leading, s->projected - 1);

  if (s->restart == &PaperRestart) PetscCall(PetscSNPrintf(gamma, sizeof(gamma), "%.9f", (double)s->gamma));
  PetscCall(FormatValue(s, j, first, sizeof(first)));
  PetscCall(FormatValue(s, PetscMin(j + 1, s->projected - 1), second, sizeof(second)));
  PetscCall(PetscViewerASCIIPrintf(
      output->viewer, "%4" PetscInt_FMT " kstepex %s gamma %s lambda1 %s lambda2 %s residual %.6e\n", its,
      s->restart->name, gamma, first, second,
      (double)(SplitsPair(s, j) ? s->residual[j] : PairResidual(s, j))));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RegisterCycleMonitor(void)
{
  PetscFunctionBegin;
  PetscCall(EPSMonitorRegister(EPSKSTEPEX, PETSCVIEWERASCII, PETSC_VIEWER_DEFAULT, MonitorCycle, NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}
