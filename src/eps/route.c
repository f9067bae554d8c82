/* This file decides which driver solves a problem. A problem that no driver supports goes to Krylov-Schur,
   so that the program still runs. */
#include "eps/type.h"
#include <slepc/private/stimpl.h>

/* Whether a driver can pass the settings of this EPS on to a child EPS, as intervals and left eigenvectors
   require. It cannot pass on an ST other than a shift or shift-and-invert, a shift in place, a deflation
   space, balancing, or a function that selects or stops. */
static PetscErrorCode CanDelegateToChild(EPS eps, PetscBool *can_delegate)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)eps->st, can_delegate, STSHIFT, STSINVERT, ""));
  if (eps->nds || eps->arbitrary || eps->stop != EPS_STOP_BASIC || eps->st->matmode == ST_MATMODE_INPLACE ||
      (eps->balance != EPS_BALANCE_NONE && !eps->ishermitian))
    *can_delegate = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FindInertiaSupport(EPS eps, PetscBool *is_cholesky, PetscBool *available)
{
  PetscBool sparse, real = PETSC_TRUE;
  ProgramSolver solver;
  KSP ksp;
  PC pc;

  PetscFunctionBegin;
  PetscCall(STGetKSP(eps->st, &ksp));
  PetscCall(DescribeSolver(eps->st, ksp, &solver));
  PetscCall(FindWorkingPC(ksp, &pc));
  const PetscBool program_chooses =
      (PetscBool)(PluginOf(eps)->options.factor != EPS_KSTEPEX_FACTOR_OWN && ((PetscObject)pc)->type_name);
  const PetscBool package_has_inertia =
      (PetscBool)(IsPackage(&solver.recipe, MATSOLVERPETSC) || IsPackage(&solver.recipe, MATSOLVERMUMPS));
  const PetscBool solver_allows =
      (PetscBool)(!program_chooses || (solver.factorizes && package_has_inertia && solver.follows_matrix));

  PetscCall(IsSparse(eps->st->A[0], &sparse));
  /* Neither package has a Cholesky factorization for complex Hermitian matrices. */
  for (PetscInt i = 0; PetscDefined(USE_COMPLEX) && sparse && real && i < eps->st->nmat; i++)
    PetscCall(HasRealEntries(eps->st->A[i], &real));
  *available = (PetscBool)(solver_allows && sparse && real && eps->st->matmode == ST_MATMODE_COPY);
  *is_cholesky = (PetscBool)(*available && solver.recipe.symmetric);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The part of ChooseDriver() for EPS_ALL. An interval is sliced if the inertia can count its eigenvalues.
   Otherwise it is covered by the eigenvalues nearest to its middle. If neither driver applies, this sets
   *unsupported and leaves *driver alone. The EPS must have Krylov-Schur's data. */
static PetscErrorCode ChooseForInterval(EPS eps, const Driver **driver, const char **unsupported)
{
  PetscBool can_delegate, inverted, is_cholesky, has_inertia = PETSC_FALSE;
  PetscInt partitions;

  PetscFunctionBegin;
  PetscCall(CanDelegateToChild(eps, &can_delegate));
  PetscCall(PetscObjectTypeCompare((PetscObject)eps->st, STSINVERT, &inverted));
  PetscCall(EPSKrylovSchurGetPartitions(eps, &partitions));
  if (inverted) PetscCall(FindInertiaSupport(eps, &is_cholesky, &has_inertia));
  if (!eps->ishermitian || !(eps->inta < eps->intb))
    *unsupported = "computing all eigenvalues in a region, or of a non-Hermitian problem";
  else if (partitions > 1) *unsupported = "an interval in partitions";
  else if (!can_delegate || (eps->isgeneralized && !inverted))
    *unsupported = "an interval with this transformation or these settings";
  else *driver = has_inertia ? &SlicingDriver : &CoveringDriver;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ChooseDriver(EPS eps, const Driver **driver, const char **unsupported)
{
  PetscBool filter, can_delegate;

  PetscFunctionBegin;
  *driver = NULL;
  *unsupported = NULL;
  PetscCall(PetscObjectTypeCompare((PetscObject)eps->st, STFILTER, &filter));
  PetscCall(CanDelegateToChild(eps, &can_delegate));
  if (eps->which == EPS_ALL || eps->twosided) PetscCall(AttachKrylovSchur(eps));
  if (NeedsRealForm(eps)) *driver = &ComplexTargetDriver;
  else if (CompatIsStructured(eps)) *unsupported = "structured problems";
  else if (eps->isgeneralized && eps->ishermitian && !eps->ispositive) {
    /* Krylov-Schur would refuse such an interval too, but with no advice. */
    REFUSE_UNLESS(eps->which != EPS_ALL, INDEFINITE_B);
    *unsupported = "indefinite problems (GHIEP)";
  } else if (filter) *unsupported = "STFILTER";
  else if (eps->which == EPS_ALL) PetscCall(ChooseForInterval(eps, driver, unsupported));
  else if (eps->twosided && !can_delegate)
    *unsupported = "two-sided solves with this transformation or these settings";
  else if (eps->twosided) *driver = &TwoSidedDriver;
  else *driver = PluginOf(eps)->options.sequence ? &SequenceDriver : &OrdinaryDriver;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives Krylov-Schur's spectrum slicing a Cholesky factorization if it has an LU, which gives no inertia.
   A program may have asked for Cholesky through EPSKrylovSchurGetKSP(), and lost that choice when
   -eps_type changed the type. On several ranks, each rank factorizes the whole matrix. */
static PetscErrorCode ReplaceLUByCholesky(EPS eps)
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
  if (ranks > 1) PetscCall(PCSetType(pc, PCREDUNDANT));
  PetscCall(FindWorkingPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCCHOLESKY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FallBack(EPS eps, const char *unsupported)
{
  char text[160];

  PetscFunctionBegin;
  REFUSE_UNLESS(PluginOf(eps)->options.fallback, "kstepex does not support %s: use -eps_type krylovschur",
                unsupported);
  PetscCall(
      PetscSNPrintf(text, sizeof(text), "krylovschur takes over, since only it supports %s", unsupported));
  PetscCall(Notify(eps, NOTICE_FALLBACK, text));
  PetscCall(ShowProgressByMonitor(eps, PluginOf(eps)->options.progress));

  /* Repeat for Krylov-Schur the steps that EPSSetFromOptions() and EPSSetUp() have taken for kstepex. */
  PetscCall(EPSSetType(eps, EPSKRYLOVSCHUR));
  PetscCall(ReadKrylovSchurOptions(eps));
  PetscCall(eps->ops->setdefaultst(eps));
  PetscCall(ReplaceLUByCholesky(eps));
  PetscCall(eps->ops->setup(eps));
  PetscFunctionReturn(PETSC_SUCCESS);
}
