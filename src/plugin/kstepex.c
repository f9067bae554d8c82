/* Registration of the EPS type, and its life cycle. */
#include "plugin/plugin.h"

static PetscErrorCode EPSSolve_KStepEx(EPS eps)
{
  Plugin *plugin = PluginOf(eps);

  PetscFunctionBegin;
  PetscCall(FinishClassifying(&plugin->problem));
  PetscCall(SolverRun(&plugin->solver));
  PetscCall(PublishSchurForm(eps, &plugin->solver.ritz));
  FitDefaultsToResults(eps, &plugin->defaults);
  PetscCall(NotifyOfResults(eps));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* By now the ST has the user's shift again. */
static PetscErrorCode EPSBackTransform_KStepEx(EPS eps)
{
  const Plugin *plugin = PluginOf(eps);

  PetscFunctionBegin;
  for (PetscInt j = 0; j < eps->nconv; j++) {
    PetscCall(BackTransform(&plugin->problem, &eps->eigr[j], &eps->eigi[j]));
    eps->eigr[j] += plugin->solver.transform.shift - plugin->problem.shift;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EPSReset_KStepEx(EPS eps)
{
  PetscFunctionBegin;
  PetscCall(SolverFree(&PluginOf(eps)->solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EPSDestroy_KStepEx(EPS eps)
{
  PetscFunctionBegin;
  PetscCall(EPSReset_KStepEx(eps));
  /* The next type would take the dimensions, the DS and the category as it finds them. */
  ForgetDefaults(eps, &PluginOf(eps)->defaults);
  if (eps->ds) PetscCall(DSReset(eps->ds));
  eps->categ = EPS_CATEGORY_KRYLOV;
  PetscCall(PetscFree(eps->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EPSCreate_KStepEx(EPS eps)
{
  Plugin *plugin;

  PetscFunctionBegin;
  PetscCall(PetscNew(&plugin));
  plugin->options = (Options){.restart = {.extrapolation = EPS_KSTEPEX_AUTO,
                                          .gamma = -0.75,
                                          .keep = PETSC_DECIDE,
                                          .align_phase = PETSC_TRUE},
                              .block_size = PETSC_DECIDE,
                              .degree = PETSC_DECIDE,
                              .miss_probability = DEFAULT_MISS_PROBABILITY,
                              .fused = PETSC_TRUE,
                              .fallback = PETSC_TRUE};
  eps->data = plugin;
  eps->useds = PETSC_TRUE;
  eps->categ = EPS_CATEGORY_KRYLOV;
  eps->ops->setfromoptions = EPSSetFromOptions_KStepEx;
  eps->ops->setdefaultst = EPSSetDefaultST_KStepEx;
  eps->ops->setup = EPSSetUp_KStepEx;
  eps->ops->setupsort = EPSSetUpSort_KStepEx;
  eps->ops->solve = EPSSolve_KStepEx;
  eps->ops->backtransform = EPSBackTransform_KStepEx;
  eps->ops->computevectors = EPSComputeVectors_KStepEx;
  eps->ops->view = EPSView_KStepEx;
  eps->ops->reset = EPSReset_KStepEx;
  eps->ops->destroy = EPSDestroy_KStepEx;
  CompatSetDSTypeOperation(eps, EPSSetDSType_KStepEx);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc's registries replace an entry of the same name, so a second call changes nothing. */
PetscErrorCode EPSKStepExInitializePackage(void)
{
  PetscFunctionBegin;
  PetscCall(EPSRegister(EPSKSTEPEX, EPSCreate_KStepEx));
  PetscCall(RegisterCycleMonitor());
  PetscCall(PetscLogEventRegister("KStepExExpand", EPS_CLASSID, &KStepEx_Expand));
  PetscCall(PetscLogEventRegister("KStepExProject", EPS_CLASSID, &KStepEx_Project));
  PetscCall(PetscLogEventRegister("KStepExRestart", EPS_CLASSID, &KStepEx_Restart));
  PetscCall(PetscLogEventRegister("KStepExTest", EPS_CLASSID, &KStepEx_Test));
  PetscCall(PetscLogEventRegister("KStepExDots", EPS_CLASSID, &KStepEx_Dots));
  PetscCall(PetscLogEventRegister("KStepExLanes", EPS_CLASSID, &KStepEx_Lanes));
  PetscCall(PetscLogEventRegister("KStepExCombine", EPS_CLASSID, &KStepEx_Combine));
  PetscFunctionReturn(PETSC_SUCCESS);
}
