/* Keeps Krylov-Schur's functions working on an EPS that we solve. */
#include "type/type.h"

/* Krylov-Schur's own, which are the same for every EPS. */
static PetscErrorCode (*create_peer)(EPS), (*destroy_peer)(EPS);
static PetscErrorCode (*peer_inertias)(EPS, PetscInt *, PetscReal **, PetscInt **), (*peer_ksp)(EPS, KSP *);

static PetscErrorCode FindPeer(void)
{
  PetscFunctionBegin;
  PetscCall(EPSInitializePackage());
  if (!create_peer) PetscCall(PetscFunctionListFind(EPSList, EPSKRYLOVSCHUR, &create_peer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CreatePeer(EPS eps)
{
  PetscFunctionBegin;
  PetscCall(FindPeer());
  PetscCall(create_peer(eps));
  destroy_peer = eps->ops->destroy;
  PetscCall(PetscObjectQueryFunction((PetscObject)eps, "EPSKrylovSchurGetInertias_C", &peer_inertias));
  PetscCall(PetscObjectQueryFunction((PetscObject)eps, "EPSKrylovSchurGetKSP_C", &peer_ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReplacePeer(PetscErrorCode (*create)(EPS))
{
  PetscFunctionBegin;
  PetscCall(FindPeer());
  PetscCall(EPSRegister(EPSKRYLOVSCHUR, create));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BorrowPeer(EPS eps)
{
  const struct _EPSOps ours = *eps->ops;
  const EPSWhich which = eps->which;

  PetscFunctionBegin;
  if (eps->data) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CreatePeer(eps));
  PetscErrorCode (*const read_options)(EPS, CompatOptionItems) = eps->ops->setfromoptions;

  *eps->ops = ours;
  eps->which =
      EPS_LARGEST_MAGNITUDE; /* for an interval it would make a child of our type, and take it for its own */
  PetscObjectOptionsBegin((PetscObject)eps);
  PetscCall(read_options(eps, PetscOptionsObject));
  PetscOptionsEnd();
  eps->which = which;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool IsBorrowed(EPS eps)
{
  return (PetscBool)(strcmp(((PetscObject)eps)->type_name, EPSKSTEPEX) == 0);
}

/* For an interval its destructor expects a child, which a borrowed one cannot make. */
PetscErrorCode ReturnPeer(EPS eps)
{
  const EPSWhich which = eps->which;

  PetscFunctionBegin;
  if (IsBorrowed(eps)) eps->which = EPS_LARGEST_MAGNITUDE;
  if (eps->data) PetscCall(destroy_peer(eps));
  eps->which = which;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetInertias(EPS eps, PetscInt *count, PetscReal **shifts, PetscInt **inertias)
{
  return (PluginOf(eps)->driver == &SlicingDriver && eps->state ? GetCuts : peer_inertias)(eps, count, shifts,
                                                                                           inertias);
}

static PetscErrorCode GetKSP(EPS eps, KSP *ksp)
{
  return PluginOf(eps)->driver ? STGetKSP(eps->st, ksp) : peer_ksp(eps, ksp);
}

PetscErrorCode AnswerForPeer(EPS eps)
{
  const PetscReal usual_restart = 0.5; /* its set-up would have filled that in */
  PetscReal restart;
  KSP ksp;

  PetscFunctionBegin;
  if (!eps->data) PetscFunctionReturn(PETSC_SUCCESS);
  if (eps->which == EPS_ALL && !IsBorrowed(eps)) PetscCall(peer_ksp(eps, &ksp)); /* makes that child */
  PetscCall(EPSKrylovSchurGetRestart(eps, &restart));
  if (restart == 0.0) PetscCall(EPSKrylovSchurSetRestart(eps, usual_restart));
  PetscCall(PetscObjectComposeFunction((PetscObject)eps, "EPSKrylovSchurGetInertias_C", GetInertias));
  PetscCall(PetscObjectComposeFunction((PetscObject)eps, "EPSKrylovSchurGetKSP_C", GetKSP));
  PetscFunctionReturn(PETSC_SUCCESS);
}
