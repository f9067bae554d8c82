/* -eps_view and -eps_kstepex_monitor. */
#include "plugin/plugin.h"

static PetscErrorCode ViewCycles(PetscViewer viewer, PetscInt cycles, const char *restart)
{
  PetscFunctionBegin;
  if (cycles)
    PetscCall(PetscViewerASCIIPrintf(viewer, "  restart that ran: %s, %" PetscInt_FMT " cycles\n", restart,
                                     cycles));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ViewCertainty(const Solver *s, const Options *options, PetscViewer viewer)
{
  static const char *const phrases[] = {"not checked", "searched, with no bound",
                                        "missed with probability below", "proved"};
  char bound[32] = "";

  PetscFunctionBegin;
  if (s->check.certainty == EPS_KSTEPEX_BOUNDED)
    snprintf(bound, sizeof(bound), " %g", (double)MissProbability(options));
  PetscCall(PetscViewerASCIIPrintf(viewer, "  completeness: %s%s\n", phrases[s->check.certainty], bound));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ViewPick(PC pc, PetscViewer viewer)
{
  MatSolverType package = NULL;

  PetscFunctionBegin;
  PetscCall(PCFactorGetMatSolverType(pc, &package));
  PetscCall(PetscViewerASCIIPrintf(viewer, "  no linear solver was named, so it picked %s by %s\n",
                                   ((PetscObject)pc)->type_name, package ? package : MATSOLVERPETSC));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ViewLastSolve(const Solver *s, PetscViewer viewer)
{
  const PetscReal offset = PetscRealPart(s->transform.shift - s->problem->shift);
  char floor[256];

  PetscFunctionBegin;
  PetscCall(ViewCycles(viewer, s->restart.history.paper, "the paper's (Algorithm 3.1)"));
  PetscCall(ViewCycles(viewer, s->restart.history.thick - s->restart.history.varied, "thick"));
  PetscCall(ViewCycles(viewer, s->restart.history.varied, "thick with varied keep"));
  PetscCall(ViewCycles(viewer, s->restart.history.optimal, "optimal blend"));
  PetscCall(ViewCycles(viewer, s->restart.history.single, "long cycles with a recomputed basis"));
  if (s->sweep.cycles)
    PetscCall(PetscViewerASCIIPrintf(viewer,
                                     "  restart that ran: from a block of %" PetscInt_FMT
                                     " vectors, with polynomial steps of degree up to %" PetscInt_FMT
                                     " in %" PetscInt_FMT " cycles\n",
                                     s->dimensions.sweeps.width, s->sweep.highest_degree, s->sweep.cycles));
  if (s->chain.cycles)
    PetscCall(PetscViewerASCIIPrintf(
        viewer, "  polynomial steps of degree up to %" PetscInt_FMT " in %" PetscInt_FMT " cycles\n",
        s->chain.highest_degree, s->chain.cycles));
  if (s->problem->picked) PetscCall(ViewPick(PluginOf(s->problem->eps)->loan.own, viewer));
  if (offset != 0.0)
    PetscCall(PetscViewerASCIIPrintf(
        viewer, "  the shift was next to an eigenvalue, and was moved by %g for this solve\n",
        (double)offset));
  DescribeFloor(s->problem->eps, floor, sizeof(floor));
  if (floor[0]) PetscCall(PetscViewerASCIIPrintf(viewer, "  %s\n", floor));
  if (s->space.block != PetscMax(s->options->block_size, 1))
    PetscCall(PetscViewerASCIIPrintf(viewer, "  blocks of %" PetscInt_FMT " vectors\n", s->space.block));
  PetscCall(ViewCertainty(s, s->options, viewer));
  if (s->check.rounds)
    PetscCall(PetscViewerASCIIPrintf(viewer, "  new starts to find a missed eigenvalue: %" PetscInt_FMT "\n",
                                     s->check.rounds));
  PetscCall(PetscViewerASCIIPrintf(
      viewer, "  %" PetscInt64_FMT " products, in a basis of %" PetscInt_FMT " vectors\n",
      s->transform.products, s->basis.columns));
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
  const Solver *s = &PluginOf(eps)->solver;
  const Options *options = &PluginOf(eps)->options;
  const Driver *driver = PluginOf(eps)->driver;
  const EPSKStepExExtrapolation rule = options->restart.extrapolation;
  PetscBool ascii;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (!ascii) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPrintf(viewer, "  extrapolation: %s\n", EPSKStepExExtrapolations[rule]));
  if (rule == EPS_KSTEPEX_CONSTANT)
    PetscCall(PetscViewerASCIIPrintf(viewer, "  gamma: %g\n", (double)options->restart.gamma));
  PetscCall(ViewFlag(viewer, "align phase", options->restart.align_phase));
  PetscCall(ViewCount(viewer, "keep", options->restart.keep));
  if (options->restart.keep > 0 && UsesPaperRule(options))
    PetscCall(PetscViewerASCIIPrintf(viewer, "    (ignored: the paper's rules keep one block)\n"));
  PetscCall(ViewCount(viewer, "block size", options->block_size));
  PetscCall(PetscViewerASCIIPrintf(viewer, "  miss probability: %g\n", (double)options->miss_probability));
  PetscCall(ViewFlag(viewer, "verify", options->verify));
  PetscCall(ViewCount(viewer, "degree", options->degree));
  PetscCall(ViewFlag(viewer, "fused kernels", options->fused));
  PetscCall(ViewFlag(viewer, "fallback", options->fallback));
  PetscCall(ViewFlag(viewer, "quiet", options->quiet));
  if (eps->state < EPS_STATE_SOLVED || !driver) PetscFunctionReturn(PETSC_SUCCESS);
  if (driver->name) PetscCall(PetscViewerASCIIPrintf(viewer, "  solved for %s\n", driver->name));
  PetscCall(s->problem ? ViewLastSolve(s, viewer) : ViewCertainty(s, options, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FormatValue(const Ritz *ritz, PetscInt j, char text[], size_t length)
{
  PetscScalar re = ritz->form.re[j], im = ritz->form.im[j];

  PetscFunctionBegin;
  PetscCall(BackTransform(ritz->space->problem, &re, &im));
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
  char gamma[32] = "-", first[64], second[64];

  PetscFunctionBegin;
  if (!PluginOf(eps) || !PluginOf(eps)->solver.restart.kind) PetscFunctionReturn(PETSC_SUCCESS);
  const Restart *restart = &PluginOf(eps)->solver.restart;
  const Ritz *ritz = restart->ritz;
  const PetscInt j = PetscMin(ritz->leading, ritz->projected - 1);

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
