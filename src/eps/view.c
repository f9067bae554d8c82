/* This file prints the part of -eps_view that belongs to kstepex: its options, and after a solve what has
   run and why. */
#include "eps/plugin.h"

/* Prints what one method has done in the solve: why it was chosen, its cycles, and why it stopped early if
   it did. `first` marks the plan's first method, and `width` is the size of its block of vectors, or 0. */
static PetscErrorCode ViewMethodRun(const MethodRun *run, PetscBool first, PetscInt width, PetscViewer viewer)
{
  const char *name = run->method->name;

  PetscFunctionBegin;
  if (first || run->cycles)
    PetscCall(PetscViewerASCIIPrintf(viewer, "  %s %s, since %s\n", first ? "method:" : "changed course to",
                                     name, run->reason));
  if (run->cycles)
    PetscCall(PetscViewerASCIIPrintf(viewer, "  restart that ran: %s, %" PetscInt_FMT " cycles\n", name,
                                     run->cycles));
  if (run->cycles && width)
    PetscCall(PetscViewerASCIIPrintf(viewer, "    from a block of %" PetscInt_FMT " vectors\n", width));
  if (run->degree)
    PetscCall(PetscViewerASCIIPrintf(viewer, "    with polynomial steps of degree up to %" PetscInt_FMT "\n",
                                     run->degree));
  if (run->gave_way)
    PetscCall(PetscViewerASCIIPrintf(viewer, "  %s %s, since %s\n", name,
                                     run->cycles ? "gave way" : "was declined", run->gave_way));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ViewCertainty(EPS eps, PetscViewer viewer)
{
  char text[96];

  PetscFunctionBegin;
  DescribeCertainty(eps, text, sizeof(text));
  PetscCall(PetscViewerASCIIPrintf(viewer, "  completeness: %s\n", text));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Prints what the Solver of the EPS has done in its last run. `offset` is how far that run has moved the
   shift from the user's. */
static PetscErrorCode ViewLastSolve(const Solver *s, PetscViewer viewer)
{
  const PetscReal offset = PetscRealPart(s->transform.shift - s->problem->shift);
  char accuracy[256];

  PetscFunctionBegin;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(s->method_runs) && s->method_runs[i].method; i++) {
    const PetscBool first = (PetscBool)(i == 0);

    PetscCall(ViewMethodRun(&s->method_runs[i], first, first ? s->plan.dimensions.width : 0, viewer));
  }
  if (s->problem->reuses_factor)
    PetscCall(
        PetscViewerASCIIPrintf(viewer, "  no factorization ran: the factor of an earlier solve served\n"));
  if (offset != 0.0)
    PetscCall(PetscViewerASCIIPrintf(
        viewer, "  the shift was next to an eigenvalue, and was moved by %g for this solve\n",
        (double)offset));
  DescribeAttainableAccuracy(s->problem->eps, accuracy, sizeof(accuracy));
  if (accuracy[0]) PetscCall(PetscViewerASCIIPrintf(viewer, "  %s\n", accuracy));
  if (s->space.block != PetscMax(s->options->block_size, 1))
    PetscCall(PetscViewerASCIIPrintf(viewer, "  blocks of %" PetscInt_FMT " vectors\n", s->space.block));
  PetscCall(ViewCertainty(s->problem->eps, viewer));
  if (s->check.rounds)
    PetscCall(PetscViewerASCIIPrintf(viewer, "  new starts to find a missed eigenvalue: %" PetscInt_FMT "\n",
                                     s->check.rounds));
  /* Davidson stores each vector of its search space with two products, by A - shift B and by B. */
  PetscCall(PetscViewerASCIIPrintf(
      viewer, "  %" PetscInt64_FMT " products, in a basis of %" PetscInt_FMT " vectors\n",
      s->transform.products, s->basis.columns + 3 * s->plan.dimensions.capacity));
  /* Subspace iteration multiplies as many single-precision vectors at once as fit in a row of its block,
     which has `line` bytes. */
  if (s->plan.dimensions.line && s->method_runs[0].cycles)
    PetscCall(PetscViewerASCIIPrintf(viewer, "    most ran up to %d to a pass over the matrix\n",
                                     s->plan.dimensions.line / (int)sizeof(float)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Prints an integer option, which may be PETSC_DECIDE. */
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
  PetscCall(PetscViewerASCIIPrintf(viewer, "  method asked for: %s\n", EPSKStepExMethods[options->method]));
  PetscCall(PetscViewerASCIIPrintf(viewer, "  factor asked for: %s\n", EPSKStepExFactors[options->factor]));
  if (options->target_imaginary != 0.0)
    PetscCall(PetscViewerASCIIPrintf(viewer, "  imaginary part of the target: %g\n",
                                     (double)options->target_imaginary));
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
  PetscCall(ViewFlag(viewer, "sequence", options->sequence));
  PetscCall(ViewCount(viewer, "degree", options->degree));
  PetscCall(ViewFlag(viewer, "fused kernels", options->fused));
  PetscCall(ViewFlag(viewer, "fallback", options->fallback));
  PetscCall(ViewFlag(viewer, "quiet", options->quiet));
  PetscCall(ViewFlag(viewer, "progress", options->progress));
  if (eps->state < EPS_STATE_SOLVED || !driver) PetscFunctionReturn(PETSC_SUCCESS);
  if (driver->name) PetscCall(PetscViewerASCIIPrintf(viewer, "  solved for %s\n", driver->name));
  if (PluginOf(eps)->factor_text[0])
    PetscCall(PetscViewerASCIIPrintf(viewer, "  factor: %s\n", PluginOf(eps)->factor_text));
  /* If the driver has solved only through children, the Solver of this EPS has not run. */
  if (s->problem) PetscCall(ViewLastSolve(s, viewer));
  else PetscCall(ViewCertainty(eps, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}
