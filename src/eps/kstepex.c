/* The operations of the EPS type kstepex, which SLEPc calls from EPSSetUp(), EPSSolve() and their
   relatives. The set-up chooses a driver (see plugin.h), and the other operations pass the work to it. */
#include "eps/type.h"

/* The max_it that the program reads if neither it nor the driver has set one, as for an interval. It is
   the value that Krylov-Schur shows for an interval. It limits nothing, since each solve of a child gets
   its own default. */
enum { NOMINAL_MAX_IT = 100 };

/* The BibTeX entry that -citations prints at the end of a program in which kstepex has solved. */
static const char citation[] =
    "@Misc{pollock-scott-2021,\n"
    "   author = \"Sara Pollock and L. Ridgway Scott\",\n"
    "   title = \"Extrapolating the {Arnoldi} Algorithm to Improve Eigenvector Convergence\",\n"
    "   howpublished = \"arXiv:2103.08635\",\n"
    "   year = \"2021\"\n"
    "}\n";
static PetscBool cited = PETSC_FALSE;

/* Runs the driver's set-up. SLEPc sets up the ST next, so the progress line announces a factorization if
   that step will factorize a matrix or build a preconditioner. */
static PetscErrorCode SetUpDriver(EPS eps)
{
  const Plugin *plugin = PluginOf(eps);
  const Problem *problem = &plugin->problem;

  PetscFunctionBegin;
  PetscCall(WithInverse(eps, plugin->driver->set_up));
  if (problem->preconditioned || problem->cayley || (problem->B && !problem->inverted))
    ShowPhase(PHASE_FACTORIZATION);
  else if (!plugin->parent) EraseProgressLine();
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Chooses the driver, classifies the problem and runs the driver's set-up. If no driver supports the problem,
   FallBack() turns the EPS into a krylovschur and frees the Plugin. */
static PetscErrorCode EPSSetUp_KStepEx(EPS eps)
{
  Plugin *plugin = PluginOf(eps);
  const Driver *driver;
  const char *unsupported;

  PetscFunctionBegin;
  PetscCall(PetscTime(&plugin->set_up_time));
  PetscCall(ChooseDriver(eps, &driver, &unsupported));
  if (!driver) {
    PetscCall(FallBack(eps, unsupported));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  /* A driver that keeps data of its own starts afresh at each set-up. */
  if (plugin->driver && (plugin->driver != driver || driver->reset)) PetscCall(UndoSetUp(eps));
  plugin->driver = driver;
  PetscCall(InstallSlicingFunctions(eps));
  PetscCall(ClassifyProblem(eps, &plugin->options, &plugin->problem));
  if (driver->attach) PetscCall(driver->attach(eps));
  PetscCall(SetUpWithProgress(eps, SetUpDriver));
  if (eps->max_it == COMPAT_UNSET) plugin->defaults.max_it = eps->max_it = NOMINAL_MAX_IT;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Runs the driver's solve, and records the factor that it has used. A null space that the set-up has deflated
   is first put back on the ST's matrix. */
static PetscErrorCode SolveByDriver(EPS eps)
{
  Plugin *plugin = PluginOf(eps);

  PetscFunctionBegin;
  plugin->factor_text[0] = '\0';
  /* `recycling` is set in a parameter study. Its EPSs share one inverse, and another of them may have been
     set up since this one. */
  if (plugin->problem.recycling && plugin->problem.inverted)
    PetscCall(ChooseInverse(eps, /*needs_inertia=*/PETSC_FALSE));
  if (plugin->null_space && plugin->problem.inverted)
    PetscCall(MatSetNullSpace(eps->st->P, plugin->null_space));
  PetscCall(plugin->driver->solve(eps));
  PetscCall(RecordFactor(eps));
  /* This notice usually follows the back transformation, which SLEPc skips after a preconditioned solve. */
  if (plugin->problem.preconditioned) PetscCall(NotifyOfBoundaryRows(eps));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveAndOrthonormalize(EPS eps)
{
  PetscFunctionBegin;
  PetscCall(WithInverse(eps, SolveByDriver));
  PetscCall(OrthonormalizeResults(eps));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveShowingProgress(EPS eps)
{
  return SolveWithProgress(eps, SolveAndOrthonormalize);
}

/* The solve is wrapped in three layers. From the outside in, they print the report, show the progress
   line, and give the ST back as the program had it. */
static PetscErrorCode EPSSolve_KStepEx(EPS eps)
{
  PetscFunctionBegin;
  PetscCall(PetscCitationsRegister(citation, &cited));
  PetscCall(SolveAndReport(eps, SolveShowingProgress));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EPSBackTransform_KStepEx(EPS eps)
{
  const Driver *driver = PluginOf(eps)->driver;

  PetscFunctionBegin;
  if (driver->back_transform) PetscCall(driver->back_transform(eps));
  PetscCall(NotifyOfBoundaryRows(eps));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EPSComputeVectors_KStepEx(EPS eps)
{
  const Driver *driver = PluginOf(eps)->driver;

  return driver->compute_vectors ? driver->compute_vectors(eps) : PETSC_SUCCESS;
}

static PetscErrorCode EPSDestroy_KStepEx(EPS eps)
{
  PetscFunctionBegin;
  PetscCall(DetachKrylovSchur(eps));
  PetscCall(DetachPlugin(eps));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EPSCreate_KStepEx(EPS eps)
{
  PetscFunctionBegin;
  PetscCall(AttachPlugin(eps));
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
  eps->ops->reset = ResetPlugin;
  eps->ops->destroy = EPSDestroy_KStepEx;
  PetscFunctionReturn(PETSC_SUCCESS);
}
