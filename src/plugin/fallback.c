/* Hands Krylov-Schur the problems that only it can solve, so that a program runs all the same. */
#include "plugin/plugin.h"

static PetscErrorCode FindForeignFeature(EPS eps, const char **feature)
{
  PetscBool filter;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)eps->st, STFILTER, &filter));
  if (CompatIsStructured(eps)) *feature = "structured problems";
  else if (eps->twosided) *feature = "two-sided solves for left eigenvectors";
  else if (eps->isgeneralized && eps->ishermitian && !eps->ispositive)
    *feature = "indefinite problems (GHIEP)";
  else if (eps->which == EPS_ALL || filter) *feature = "computing all eigenvalues in an interval or region";
  else *feature = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FallBackIfNeeded(EPS eps, PetscBool *fell_back)
{
  const char *feature = NULL;
  char text[128];

  PetscFunctionBegin;
  PetscCall(FindForeignFeature(eps, &feature));
  *fell_back = (PetscBool)(feature != NULL);
  if (!feature) PetscFunctionReturn(PETSC_SUCCESS);
  REFUSE_UNLESS(PluginOf(eps)->options.fallback, "kstepex does not support %s: use -eps_type krylovschur",
                feature);
  PetscCall(PetscSNPrintf(text, sizeof(text), "krylovschur takes over, since only it supports %s", feature));
  PetscCall(Notify(eps, NOTICE_FALLBACK, text));

  /* What EPSSetFromOptions() and EPSSetUp() have already done for our type, they must now do for its. */
  PetscCall(EPSSetType(eps, EPSKRYLOVSCHUR));
  PetscObjectOptionsBegin((PetscObject)eps);
  PetscCall(eps->ops->setfromoptions(eps, PetscOptionsObject));
  PetscOptionsEnd();
  if (eps->ops->setdefaultst) PetscCall(eps->ops->setdefaultst(eps));
  PetscCall(CompatSetDSType(eps));
  PetscCall(eps->ops->setup(eps));
  PetscFunctionReturn(PETSC_SUCCESS);
}
