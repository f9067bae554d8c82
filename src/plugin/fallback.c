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

/* Spectrum slicing counts eigenvalues by a Cholesky factorization. A program that asked for one through
   EPSKrylovSchurGetKSP() lost that choice when the option changed its type, and LU cannot serve. */
static PetscErrorCode GiveSlicingItsFactorization(EPS eps)
{
  PetscBool inverted, is_lu;
  PetscMPIInt ranks;
  KSP ksp;
  PC pc;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)eps->st, &inverted, STSINVERT, STCAYLEY, ""));
  if (eps->which != EPS_ALL || !inverted) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(EPSKrylovSchurGetKSP(eps, &ksp));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCLU, &is_lu));
  if (!is_lu) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)pc), &ranks));
  if (ranks > 1) {
    PetscCall(PCSetType(pc, PCREDUNDANT));
    PetscCall(PCRedundantGetKSP(pc, &ksp));
    PetscCall(KSPGetPC(ksp, &pc));
  }
  PetscCall(PCSetType(pc, PCCHOLESKY));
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
  PetscCall(GiveSlicingItsFactorization(eps));
  PetscCall(CompatSetDSType(eps));
  PetscCall(eps->ops->setup(eps));
  PetscFunctionReturn(PETSC_SUCCESS);
}
