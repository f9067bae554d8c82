/* This file creates, runs and destroys the child EPS in which a driver does its ordinary solves. */
#include "eps/drivers/child.h"

/* Creates an EPS of type kstepex with the settings of `eps`. The choice of eigenvalues and the dimensions are
   left to the driver. The iteration limit is passed on only if the user has set it. A problem with a setting
   that cannot be passed on, such as a deflation space, never gets here: it goes to Krylov-Schur, or is
   refused in the set-up. */
static PetscErrorCode CreateChild(EPS eps, ChildKind kind, EPS *created)
{
  const Plugin *plugin = PluginOf(eps);
  EPS child;
  BV V;
  DS ds;

  PetscFunctionBegin;
  PetscCall(EPSCreate(PetscObjectComm((PetscObject)eps), created));
  child = *created;
  /* Under the parent's prefix, each solve of the child would obey -eps_view and similar options. */
  PetscCall(EPSSetOptionsPrefix(child, "kstepex_child_"));
  PetscCall(EPSSetType(child, EPSKSTEPEX));
  PluginOf(child)->options = plugin->options;
  PluginOf(child)->options.quiet = PETSC_TRUE;
  PluginOf(child)->options.sequence = PETSC_FALSE;
  PluginOf(child)->parent = eps;

  if (kind == CHILD_SHARES_ST) PetscCall(EPSSetST(child, eps->st));
  PetscCall(EPSGetDS(child, &ds));
  PetscCall(SynchronizeLike(eps->ds, ds));
  PetscCall(EPSGetBV(child, &V));
  if (((PetscObject)eps->V)->type_name) PetscCall(BVSetType(V, ((PetscObject)eps->V)->type_name));

  PetscCall(EPSSetProblemType(child, eps->problem_type));
  child->tol = eps->tol;
  child->trueres = eps->trueres;
  child->purify = eps->purify;
  child->conv = eps->conv;
  child->converged = eps->converged;
  child->convergedctx = eps->convergedctx;
  child->nrma = eps->nrma;
  child->nrmb = eps->nrmb;
  if (eps->max_it != plugin->defaults.max_it) child->max_it = eps->max_it;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Destroys the child, after taking from it what belongs to the parent. EPSDestroy() would reset a shared ST,
   and might free the context of the parent's convergence test. */
static PetscErrorCode DestroyChild(EPS eps, EPS *child)
{
  PetscFunctionBegin;
  if (*child && (*child)->st == eps->st) PetscCall(STDestroy(&(*child)->st));
  if (*child) (*child)->convergedctx = NULL;
  PetscCall(EPSDestroy(child));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RelayMonitors(EPS eps, EPS child, Monitor *relay)
{
  child->trackall = eps->trackall;
  return eps->numbermonitors ? EPSMonitorSet(child, relay, eps, NULL) : PETSC_SUCCESS;
}

PetscErrorCode SolveChild(EPS eps, EPS child, PetscInt nev)
{
  PetscFunctionBegin;
  child->nev = nev;
  child->state = EPS_STATE_INITIAL;
  PetscCall(EPSSolve(child));
  eps->its += child->its;
  PluginOf(eps)->solver.transform.products += PluginOf(child)->solver.transform.products;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WithChild(EPS eps, ChildKind kind, PetscErrorCode (*solve)(EPS, EPS))
{
  EPS child;

  PetscFunctionBegin;
  PetscCall(CreateChild(eps, kind, &child));
  const PetscErrorCode code = solve(eps, child);

  PetscCall(DestroyChild(eps, &child));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NotifyOfChildsResults(EPS eps, EPS child)
{
  char text[256];

  PetscFunctionBegin;
  DescribeAttainableAccuracy(eps, text, sizeof(text));
  if (text[0] && eps->tol >= FULL_ACCURACY_TOLERANCE)
    PetscCall(Notify(eps, NOTICE_ATTAINABLE_ACCURACY, text));
  if (!child || PluginOf(eps)->solver.check.certainty != EPS_KSTEPEX_NOT_CHECKED)
    PetscFunctionReturn(PETSC_SUCCESS);
  /* A child that is not quiet passes its notices to the parent. */
  PluginOf(child)->options.quiet = PETSC_FALSE;
  PetscCall(NotifyOfResults(child));
  PetscFunctionReturn(PETSC_SUCCESS);
}
