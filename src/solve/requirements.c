/* This file lists what each method requires of the problem and the options. In the messages, "its own keep"
   means that the user must not have set how many vectors a restart keeps, and "the extrapolation auto" that
   the user must not have chosen a rule. */
#include "solve/requirements.h"

const char *UnmetForDavidson(const Description *p, const Options *options)
{
  if (!p->correctable)
    return "a preconditioner, or shift-and-invert for the values nearest to its shift, and no left vectors, "
           "interval, balancing or shift in place";
  if (!p->by_value || p->own_stop)
    return "no region, harmonic extraction, or function that selects, compares or stops";
  if (p->deflates) return "no deflation space";
  return options->restart.keep > 0 ? "its own keep" : NULL;
}

/* For two-pass Lanczos, polynomial Arnoldi and filtered subspace iteration, which work on A itself. */
static const char *UnmetForPlainMethod(const Description *p, const Options *options, EPSKStepExMethod method)
{
  const PetscBool filters =
      (PetscBool)(method == EPS_KSTEPEX_METHOD_POLYNOMIAL || method == EPS_KSTEPEX_METHOD_SUBSPACE);

  if (!p->plain) return "a standard problem with no inversion or balancing";
  if (!p->by_value || p->own_stop)
    return "no region, harmonic extraction, or function that selects, compares or stops";
  if (options->block_size > 1 || (options->restart.keep > 0 && method != EPS_KSTEPEX_METHOD_POLYNOMIAL))
    return "its own block size and keep";
  if (filters && p->deflates) return "no deflation space";
  if (filters && options->degree == 1) return "a degree above 1";
  if (method == EPS_KSTEPEX_METHOD_POLYNOMIAL)
    return p->hermitian || p->extreme ? NULL : "values at an end of the spectrum";
  if (!p->hermitian) return "a Hermitian problem";
  return filters || p->extreme ? NULL : "values at an end of the spectrum";
}

const char *UnmetRequirement(const Description *p, const Options *options, EPSKStepExMethod method)
{
  const EPSKStepExExtrapolation rule = options->restart.extrapolation;

  /* Only Davidson solves a non-Hermitian problem with a mere preconditioner. */
  if (p->preconditioned && !p->hermitian) {
    if (method != EPS_KSTEPEX_METHOD_AUTO && method != EPS_KSTEPEX_METHOD_DAVIDSON)
      return "a Hermitian problem, where the ST is a preconditioner";
    return RestartIsAutomatic(options) ? UnmetForDavidson(p, options) : "the extrapolation auto";
  }
  if (method == EPS_KSTEPEX_METHOD_AUTO) return NULL;
  if (method == EPS_KSTEPEX_METHOD_PAPER)
    return rule == EPS_KSTEPEX_OPTIMAL ? "one of the paper's extrapolations" : NULL;
  if (rule != EPS_KSTEPEX_AUTO && !(method == EPS_KSTEPEX_METHOD_OPTIMAL && rule == EPS_KSTEPEX_OPTIMAL))
    return "the extrapolation auto";
  if (method == EPS_KSTEPEX_METHOD_OPTIMAL)
    return p->hermitian ? NULL : "a Hermitian problem and Ritz extraction";
  if (method == EPS_KSTEPEX_METHOD_DAVIDSON) return UnmetForDavidson(p, options);
  if (p->preconditioned) return "a transformation other than -st_type precond";
  if (method == EPS_KSTEPEX_METHOD_ARNOLDI) return NULL;
  if (method == EPS_KSTEPEX_METHOD_BLOCK) {
    if (p->harmonic) return "Ritz extraction";
    return options->block_size == 1 ? "a block size above 1" : NULL;
  }
  return UnmetForPlainMethod(p, options, method);
}
