/* This file reads the -eps_kstepex_ options from an options database, and applies each through its public
   setter. */
#include "eps/plugin.h"

PetscErrorCode EPSSetFromOptions_KStepEx(EPS eps, CompatOptionItems PetscOptionsObject)
{
  Options given = PluginOf(eps)->options;
  PetscEnum rule = (PetscEnum)given.restart.extrapolation;
  PetscEnum method = (PetscEnum)given.method;
  PetscEnum factor = (PetscEnum)given.factor;
  PetscBool set, rule_set;

  PetscFunctionBegin;
  PetscOptionsHeadBegin(PetscOptionsObject, "EPS kstepex options");
  PetscCall(PetscOptionsEnum("-eps_kstepex_method", "Force a method, at any size", "EPSKStepExSetMethod",
                             EPSKStepExMethods, method, &method, &set));
  if (set) PetscCall(EPSKStepExSetMethod(eps, (EPSKStepExMethod)method));
  PetscCall(PetscOptionsEnum("-eps_kstepex_factor", "Who factorizes for shift-and-invert",
                             "EPSKStepExSetFactor", EPSKStepExFactors, factor, &factor, &set));
  if (set) PetscCall(EPSKStepExSetFactor(eps, (EPSKStepExFactor)factor));
  PetscCall(PetscOptionsReal(
      "-eps_kstepex_target_imaginary", "The imaginary part of the target, also with real scalars",
      "EPSKStepExSetTargetImaginary", given.target_imaginary, &given.target_imaginary, &set));
  if (set) PetscCall(EPSKStepExSetTargetImaginary(eps, given.target_imaginary));
  PetscCall(PetscOptionsEnum("-eps_kstepex_extrapolation", "How a cycle restarts",
                             "EPSKStepExSetExtrapolation", EPSKStepExExtrapolations, rule, &rule, &rule_set));
  PetscCall(PetscOptionsReal("-eps_kstepex_gamma", "The constant gamma, in [-1, 0]", "EPSKStepExSetGamma",
                             given.restart.gamma, &given.restart.gamma, &set));
  if (set) PetscCall(EPSKStepExSetGamma(eps, given.restart.gamma));
  /* Setting gamma selects the constant rule, so a rule that the user has named is applied after it. */
  if (rule_set) PetscCall(EPSKStepExSetExtrapolation(eps, (EPSKStepExExtrapolation)rule));
  PetscCall(PetscOptionsBool(
      "-eps_kstepex_align_phase", "Turn the new Ritz vector to the phase of the last before blending",
      "EPSKStepExSetAlignPhase", given.restart.align_phase, &given.restart.align_phase, &set));
  if (set) PetscCall(EPSKStepExSetAlignPhase(eps, given.restart.align_phase));
  PetscCall(PetscOptionsInt("-eps_kstepex_keep", "Ritz vectors kept over a restart", "EPSKStepExSetKeep",
                            given.restart.keep, &given.restart.keep, &set));
  if (set) PetscCall(EPSKStepExSetKeep(eps, given.restart.keep));
  PetscCall(PetscOptionsInt("-eps_kstepex_block_size", "Vectors that take Krylov steps together",
                            "EPSKStepExSetBlockSize", given.block_size, &given.block_size, &set));
  if (set) PetscCall(EPSKStepExSetBlockSize(eps, given.block_size));
  PetscCall(PetscOptionsReal(
      "-eps_kstepex_miss_probability", "Bound on the chance of a missed eigenvalue; 1 for no check",
      "EPSKStepExSetMissProbability", given.miss_probability, &given.miss_probability, &set));
  if (set) PetscCall(EPSKStepExSetMissProbability(eps, given.miss_probability));
  PetscCall(PetscOptionsBool("-eps_kstepex_verify", "Check for a missed eigenvalue by the strongest means",
                             "EPSKStepExSetVerify", given.verify, &given.verify, &set));
  if (set) PetscCall(EPSKStepExSetVerify(eps, given.verify));
  PetscCall(PetscOptionsBool("-eps_kstepex_sequence",
                             "Keep the factor and the vectors from one solve to the next",
                             "EPSKStepExSetSequence", given.sequence, &given.sequence, &set));
  if (set) PetscCall(EPSKStepExSetSequence(eps, given.sequence));
  PetscCall(PetscOptionsInt("-eps_kstepex_degree", "Highest degree of the polynomial in one step; 1 for none",
                            "EPSKStepExSetDegree", given.degree, &given.degree, &set));
  if (set) PetscCall(EPSKStepExSetDegree(eps, given.degree));
  PetscCall(PetscOptionsBool("-eps_kstepex_fused", "Use the fused kernels on host vectors",
                             "EPSKStepExSetFused", given.fused, &given.fused, &set));
  if (set) PetscCall(EPSKStepExSetFused(eps, given.fused));
  PetscCall(PetscOptionsBool("-eps_kstepex_fallback", "Hand krylovschur the problems that only it supports",
                             "EPSKStepExSetFallback", given.fallback, &given.fallback, &set));
  if (set) PetscCall(EPSKStepExSetFallback(eps, given.fallback));
  PetscCall(PetscOptionsBool("-eps_kstepex_quiet", "Print no notices on standard error", "EPSKStepExSetQuiet",
                             given.quiet, &given.quiet, &set));
  if (set) PetscCall(EPSKStepExSetQuiet(eps, given.quiet));
  PetscCall(PetscOptionsBool("-eps_kstepex_report", "Print a line for each solve on standard error",
                             "EPSKStepExSetReport", given.report, &given.report, &set));
  if (set) PetscCall(EPSKStepExSetReport(eps, given.report));
  PetscCall(PetscOptionsBool("-eps_kstepex_progress", "Show the progress of a long solve on standard error",
                             "EPSKStepExSetProgress", given.progress, &given.progress, &set));
  if (set) PetscCall(EPSKStepExSetProgress(eps, given.progress));
  /* The next two calls only list their options for -help. */
  PetscCall(PetscOptionsName("-eps_kstepex_takeover",
                             "Solve for every krylovschur EPS; read once, at start and with no prefix",
                             "EPSKStepExTakeOver", &set));
  PetscCall(PetscOptionsName("-eps_kstepex_monitor",
                             "Print gamma, two Ritz values and the residual of each cycle", "EPSMonitorSet",
                             &set));
  PetscCall(
      EPSMonitorSetFromOptions(eps, "-eps_kstepex_monitor", EPSKSTEPEX, NULL, /*trackall=*/PETSC_FALSE));
  PetscOptionsHeadEnd();
  PetscCall(PetscOptionsHasName(((PetscObject)eps)->options, ((PetscObject)eps)->prefix, "-eps_ncv", &set));
  if (set) MarkNcvAsGiven(&PluginOf(eps)->defaults);
  PluginOf(eps)->has_read_options = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Reads the options of kstepex, without the rest of EPSSetFromOptions(). */
static PetscErrorCode ReadOptions(EPS eps)
{
  PetscFunctionBegin;
  PetscObjectOptionsBegin((PetscObject)eps);
  PetscCall(EPSSetFromOptions_KStepEx(eps, PetscOptionsObject));
  PetscOptionsEnd();
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReadOptionsOnce(EPS eps)
{
  Plugin *plugin = PluginOf(eps);
  const Options before = plugin->options;
  const Options set_by_setter = plugin->set_by_setter;

  PetscFunctionBegin;
  if (plugin->has_read_options) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ReadOptions(eps));
  /* Put back, byte by byte, the fields that the program had set. */
  for (size_t i = 0; i < sizeof(Options); i++)
    if (((const char *)&set_by_setter)[i]) ((char *)&plugin->options)[i] = ((const char *)&before)[i];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PresetOptions(EPS eps, const char text[])
{
  PetscObject object = (PetscObject)eps;
  PetscOptions database = object->options;
  PetscOptions preset;
  char *prefix = object->prefix;

  PetscFunctionBegin;
  PetscCall(PetscOptionsCreate(&preset));
  PetscCall(PetscOptionsInsertString(preset, text));
  /* For this one reading, the EPS has the preset as its database, and no prefix. */
  object->options = preset;
  object->prefix = NULL;
  const PetscErrorCode code = ReadOptions(eps);

  object->options = database;
  object->prefix = prefix;
  PetscCall(PetscOptionsDestroy(&preset));
  PetscCall(code);
  /* The reading went through the setters, but its values are to count only as defaults. */
  PetscCall(PetscMemzero(&PluginOf(eps)->set_by_setter, sizeof(Options)));
  PluginOf(eps)->has_read_options = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}
