/* The takeover lets kstepex solve for programs that use the type krylovschur, SLEPc's default, with no
   change to them.

   It replaces the constructor that is registered for that type. The new one runs the constructors of both
   solvers, so the EPS has the data and the functions of both, and keeps the type name krylovschur. Each
   set-up then decides which of the two solves, and installs that solver's operations. */
#include "eps/type.h"
#include <slepc/private/stimpl.h>

/* Krylov-Schur's default tolerance for an interval, on which its programs may rely. */
#define SLICING_TOLERANCE (SLEPC_DEFAULT_TOL * (PetscDefined(USE_REAL_SINGLE) ? 1.0 : 1e-2))

/* The operations that the two constructors install. They are the same for every EPS. */
static struct _EPSOps krylov_schur_ops, kstepex_ops;

/* The number of Krylov-Schur's set-ups that are running. Its spectrum slicing sets up an inner EPS inside
   its own set-up and then reads the data of that EPS, which must therefore not be taken over. */
static PetscInt krylov_schur_depth;

/* The string of EPSKStepExSetTakeOverOptions(). */
static char preset_options[1024];

/* Whether the last set-up has chosen kstepex. */
static PetscBool KStepExSolves(EPS eps)
{
  return (PetscBool)(eps->ops->solve == kstepex_ops.solve);
}

/* Whether the EPS is the inner solver of PEPLINEAR or NEPNLEIGS and has a shell for its matrix. Those
   solvers build on the Krylov vectors of their EPS. They are recognized by the prefix that they give it. */
static PetscErrorCode IsImplicitLinearization(EPS eps, PetscBool *is)
{
  const char *prefix = ((PetscObject)eps)->prefix ? ((PetscObject)eps)->prefix : "";
  PetscBool shell;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)eps->st->A[0], MATSHELL, &shell));
  *is = (PetscBool)(shell && (strstr(prefix, "pep_linear_") || strstr(prefix, "nep_nleigs_")));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether kstepex can slice an interval with the linear solver that the program has meant. The ST's solver
   must be a Cholesky factorization that gives the inertia.

   That alone does not show the program's wish, since it is also SLEPc's default for a matrix that is flagged
   symmetric. The program may have configured the solver of Krylov-Schur's inner EPS instead, which kstepex
   does not use. So unless the program has named the ST's solver in its code, the two solvers are compared. An
   option reaches both, so a difference means that the program has configured the inner one. Asking for that
   solver creates the inner EPS. */
static PetscErrorCode MayTakeSlicing(EPS eps, PetscBool *may)
{
  MatSolverType inner_package = NULL;
  ProgramSolver outer, inner;
  PetscBool is_cholesky, has_inertia;
  KSP inner_ksp;
  PC inner_pc;

  PetscFunctionBegin;
  PetscCall(FindInertiaSupport(eps, &is_cholesky, &has_inertia));
  *may = is_cholesky;
  if (!is_cholesky || !PluginOf(eps)->problem.solver_unnamed) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DescribeSolver(eps->st, eps->st->ksp, &outer));
  PetscCall(EPSKrylovSchurGetKSP(eps, &inner_ksp));
  PetscCall(KSPGetPC(inner_ksp, &inner_pc));
  PetscCall(PCFactorGetMatSolverType(inner_pc, &inner_package));
  PetscCall(DescribeSolver(eps->st, inner_ksp, &inner));
  if (outer.is_default) *may = inner.is_default;
  else if (inner_package) *may = IsPackage(&outer.recipe, inner_package);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Decides whether kstepex solves this problem. Krylov-Schur keeps the problems that kstepex does not support,
   and also those that Krylov-Schur would refuse, so that the program behaves as it did. Krylov-Schur also
   keeps an interval that kstepex cannot slice with the program's solver, the inner EPS of its own slicing,
   and an implicit linearization. A complex target with real scalars always goes to kstepex, since
   Krylov-Schur would ignore its imaginary part, and return other values with no warning. Under STPRECOND,
   which Krylov-Schur refuses, this prints a notice. */
static PetscErrorCode ShouldTake(EPS eps, PetscBool *takes)
{
  PetscBool linearization = PETSC_FALSE, preconditioned;
  PetscBool has_transposes = PETSC_TRUE, may_slice = PETSC_TRUE;
  const Driver *driver;
  const char *unsupported;

  PetscFunctionBegin;
  PetscCall(ChooseDriver(eps, &driver, &unsupported));
  if (driver == &ComplexTargetDriver) {
    *takes = PETSC_TRUE;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(IsImplicitLinearization(eps, &linearization));
  PetscCall(PetscObjectTypeCompare((PetscObject)eps->st, STPRECOND, &preconditioned));
  if (preconditioned)
    PetscCall(Notify(eps, NOTICE_PRECONDITIONER,
                     "the takeover solves only what Krylov-Schur would, which refuses -st_type precond: add "
                     "-eps_type kstepex to use the preconditioner"));
  if (driver == &SlicingDriver) PetscCall(MayTakeSlicing(eps, &may_slice));
  for (PetscInt i = 0; eps->twosided && has_transposes && i < eps->st->nmat; i++)
    PetscCall(MatHasOperation(eps->st->A[i], MATOP_MULT_TRANSPOSE, &has_transposes));
  const PetscBool supported = (PetscBool)(driver && has_transposes &&
                                          (eps->extraction == EPS_RITZ || eps->extraction == EPS_HARMONIC));
  const PetscBool is_inner_solver = (PetscBool)(linearization || krylov_schur_depth > 0);
  const PetscBool leaves_interval = (PetscBool)(driver == &CoveringDriver || !may_slice);

  *takes = (PetscBool)(supported && !is_inner_solver && !leaves_interval && !preconditioned);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Runs Krylov-Schur's solve, with the progress line if that is asked for. */
static PetscErrorCode RunKrylovSchur(EPS eps)
{
  const Plugin *plugin = PluginOf(eps);

  PetscFunctionBegin;
  PetscCall(ShowProgressByMonitor(eps, plugin->options.progress));
  const PetscErrorCode code = plugin->krylov_schur_solve(eps);

  PetscCall(ShowProgressByMonitor(eps, /*shows=*/PETSC_FALSE));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EPSSolve_LeftToKrylovSchur(EPS eps)
{
  return SolveAndReport(eps, RunKrylovSchur);
}

/* Installs the operations that differ between the two solvers from the set-up on. */
static void InstallOperations(EPS eps, const struct _EPSOps *ops)
{
  eps->ops->solve = ops->solve;
  eps->ops->setupsort = ops->setupsort;
  eps->ops->backtransform = ops->backtransform;
  eps->ops->computevectors = ops->computevectors;
}

static PetscErrorCode SetUpKStepEx(EPS eps)
{
  PetscFunctionBegin;
  InstallOperations(eps, &kstepex_ops);
  if (eps->which == EPS_ALL && eps->tol == (PetscReal)COMPAT_UNSET) eps->tol = SLICING_TOLERANCE;
  PetscCall(kstepex_ops.setup(eps));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives the EPS to Krylov-Schur and runs that solver's set-up. If kstepex had the EPS before, its set-up is
   undone first. */
static PetscErrorCode SetUpKrylovSchur(EPS eps)
{
  PetscFunctionBegin;
  if (KStepExSolves(eps)) {
    /* The first call drops kstepex's driver, and so the second puts Krylov-Schur's own functions back. */
    PetscCall(UndoSetUp(eps));
    PetscCall(InstallSlicingFunctions(eps));
  }
  InstallOperations(eps, &krylov_schur_ops);
  krylov_schur_depth++;
  const PetscErrorCode code = krylov_schur_ops.setup(eps);

  krylov_schur_depth--;
  PetscCall(code);
  /* That set-up has chosen one of Krylov-Schur's solve functions. Except in an inner EPS, it is wrapped so
     that the report and the progress line work. */
  if (!krylov_schur_depth) {
    PluginOf(eps)->krylov_schur_solve = eps->ops->solve;
    eps->ops->solve = EPSSolve_LeftToKrylovSchur;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EPSSetUp_TakeOver(EPS eps)
{
  PetscBool takes = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(PetscTime(&PluginOf(eps)->set_up_time));
  /* Many frameworks never call EPSSetFromOptions(). */
  if (!krylov_schur_depth) PetscCall(ReadOptionsOnce(eps));
  PetscCall(ShouldTake(eps, &takes));
  if (takes) PetscCall(SetUpKStepEx(eps));
  else PetscCall(SetUpKrylovSchur(eps));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EPSSetFromOptions_TakeOver(EPS eps, CompatOptionItems items)
{
  PetscFunctionBegin;
  PetscCall(krylov_schur_ops.setfromoptions(eps, items));
  PetscCall(kstepex_ops.setfromoptions(eps, items));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EPSSetDefaultST_TakeOver(EPS eps)
{
  PetscFunctionBegin;
  PetscCall(krylov_schur_ops.setdefaultst(eps));
  PetscCall(kstepex_ops.setdefaultst(eps));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EPSView_TakeOver(EPS eps, PetscViewer viewer)
{
  PetscBool ascii;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (ascii && KStepExSolves(eps))
    PetscCall(PetscViewerASCIIPrintf(viewer, "  solved by kstepex, which has taken over\n"));
  if (KStepExSolves(eps)) PetscCall(kstepex_ops.view(eps, viewer));
  else PetscCall(krylov_schur_ops.view(eps, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EPSReset_TakeOver(EPS eps)
{
  PetscFunctionBegin;
  PetscCall(kstepex_ops.reset(eps));
  PetscCall(krylov_schur_ops.reset(eps));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The constructor of the type krylovschur while the takeover is on. */
static PetscErrorCode EPSCreate_TakeOver(EPS eps)
{
  PetscFunctionBegin;
  PetscCall(CreateKrylovSchur(eps));
  krylov_schur_ops = *eps->ops;
  PetscCall(EPSCreate_KStepEx(eps));
  kstepex_ops = *eps->ops;
  *eps->ops = krylov_schur_ops;
  eps->ops->setup = EPSSetUp_TakeOver;
  eps->ops->setfromoptions = EPSSetFromOptions_TakeOver;
  eps->ops->setdefaultst = EPSSetDefaultST_TakeOver;
  eps->ops->view = EPSView_TakeOver;
  eps->ops->reset = EPSReset_TakeOver;
  eps->ops->destroy = kstepex_ops.destroy; /* it destroys Krylov-Schur's data too */
  if (preset_options[0] && !krylov_schur_depth) PetscCall(PresetOptions(eps, preset_options));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EPSKStepExTakeOver(void)
{
  return ReplaceKrylovSchurConstructor(EPSCreate_TakeOver);
}

PetscErrorCode EPSKStepExEndTakeOver(void)
{
  return ReplaceKrylovSchurConstructor(NULL);
}

PetscErrorCode EPSKStepExHasTakenOver(PetscBool *has)
{
  PetscErrorCode (*create)(EPS);

  PetscFunctionBegin;
  PetscCall(PetscFunctionListFind(EPSList, EPSKRYLOVSCHUR, &create));
  *has = (PetscBool)(create == EPSCreate_TakeOver);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EPSKStepExSetTakeOverOptions(const char options[])
{
  PetscFunctionBegin;
  PetscCheck(!options || strlen(options) < sizeof(preset_options), PETSC_COMM_SELF, PETSC_ERR_ARG_SIZ,
             "The options must be shorter than %d characters", (int)sizeof(preset_options));
  PetscCall(PetscStrncpy(preset_options, options ? options : "", sizeof(preset_options)));
  PetscFunctionReturn(PETSC_SUCCESS);
}
