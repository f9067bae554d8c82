/* This file prepares the spectral transformation: the defaults of the ST, and under shift-and-invert the
   inverse of A - shift B (inverse/inverse.h). */
#include "operator/recycling.h"
#include "eps/plugin.h"

/* If A - shift B is singular, its approximate factor is made at a shift that is lower by this share of a
   typical eigenvalue. The share must exceed the rounding of single precision. */
#define OFFSET_IF_SINGULAR 1e-6

PetscErrorCode AimAtComplexTarget(EPS eps)
{
  PetscFunctionBegin;
#if defined(PETSC_USE_COMPLEX)
  /* SLEPc refuses a complex shift where the spectrum is real. The real part selects the same values there. */
  const PetscReal imaginary = HasRealSpectrum(eps) ? 0.0 : PluginOf(eps)->options.target_imaginary;
  const PetscScalar target = PetscCMPLX(PetscRealPart(eps->target), imaginary);

  if (target != eps->target) PetscCall(EPSSetTarget(eps, target));
#endif
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EPSSetDefaultST_KStepEx(EPS eps)
{
  const PetscBool has_complex_target = (PetscBool)(PluginOf(eps)->options.target_imaginary != 0.0);
  PetscObject st = (PetscObject)eps->st;
  char type[64] = "";
  PetscBool given = PETSC_FALSE, preconditioned;
  PC pc = NULL;
  KSP ksp;

  PetscFunctionBegin;
  /* SLEPc is about to fill in its default linear solver, so record now whether the program has named one. */
  if (eps->st->ksp) PetscCall(KSPGetPC(eps->st->ksp, &pc));
  if (!pc || (!((PetscObject)pc)->type_name && !((PetscObject)eps->st->ksp)->type_name))
    PluginOf(eps)->problem.solver_unnamed = PETSC_TRUE;
  if (has_complex_target) PetscCall(AimAtComplexTarget(eps));
  if ((has_complex_target || (eps->which == EPS_ALL && eps->isgeneralized)) && !st->type_name)
    PetscCall(STSetType(eps->st, STSINVERT));
  /* The ST may not have read -st_type yet. If the EPS has read no options, that one is not looked for either.
   */
  if (PluginOf(eps)->has_read_options)
    PetscCall(PetscOptionsGetString(st->options, st->prefix, "-st_type", type, sizeof(type), &given));
  PetscCall(PetscStrcmp(given ? type : st->type_name, STPRECOND, &preconditioned));
  if (!preconditioned) PetscFunctionReturn(PETSC_SUCCESS);
  /* STApply() runs the whole KSP, so that needs the matrix, which STPRECOND would give only to the PC. */
  PetscCall(STPrecondSetKSPHasMat(eps->st, PETSC_TRUE));
  PetscCall(STGetKSP(eps->st, &ksp));
  if (!((PetscObject)ksp)->type_name) PetscCall(KSPSetType(ksp, KSPPREONLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool SharesParentsST(EPS eps)
{
  return (PetscBool)(PluginOf(eps)->parent && PluginOf(eps)->parent->st == eps->st);
}

PetscErrorCode WithInverse(EPS eps, PetscErrorCode (*work)(EPS))
{
  Plugin *plugin = PluginOf(eps);
  Problem *problem = &plugin->problem;

  PetscFunctionBegin;
  /* Such a child runs inside its parent's call of this function, which gives the ST back. */
  if (SharesParentsST(eps)) {
    problem->inverse = PluginOf(plugin->parent)->problem.inverse;
    PetscCall(work(eps));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  problem->inverse = problem->recycling ? &problem->recycling->inverse : &plugin->inverse;
  if (!problem->inverted) PetscCall(InverseFree(problem->inverse));
  PetscCall(InverseBegin(problem->inverse, eps->st));
  const PetscErrorCode code = work(eps);

  PetscCall(InverseEnd(problem->inverse));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ChooseInverse(EPS eps, PetscBool needs_inertia)
{
  const Plugin *plugin = PluginOf(eps);
  const Problem *problem = &plugin->problem;

  /* The driver for left eigenvectors solves with the transpose. It is among those that exclude Davidson. */
  return InverseChoose(
      problem->inverse,
      (InverseRequest){.choice = plugin->options.factor,
                       .unnamed = problem->solver_unnamed,
                       .for_interval = needs_inertia,
                       .wants_proof = (PetscBool)(plugin->options.verify && problem->hermitian),
                       .for_study =
                           (PetscBool)(problem->recycling && WouldRecycle(problem, &plugin->options)),
                       .needs_transpose = (PetscBool)!problem->allows_davidson,
                       .is_real_form = problem->is_real_form,
                       .will_balance = problem->balanced});
}

/* Under the takeover, makes the null space that is attached to the ST's matrix the deflation space of a
   Hermitian problem. A KSP removes that null space from each solution, so Krylov-Schur returns none of its
   vectors, and a program written for it expects none. Nothing is done if the program has given a deflation
   space, or for an interval or left eigenvectors. A null space that is deflated is kept in
   plugin->null_space, and the matrices are classified again. */
static PetscErrorCode DeflateNullSpace(Plugin *plugin)
{
  EPS eps = plugin->problem.eps;
  MatNullSpace null_space;
  PetscBool taken_over, has_constant, hermitian = eps->ishermitian;
  const Vec *given;
  PetscInt count;
  Vec *vectors;

  PetscFunctionBegin;
  PetscCall(MatNullSpaceDestroy(&plugin->null_space));
  PetscCall(PetscObjectTypeCompare((PetscObject)eps, EPSKRYLOVSCHUR, &taken_over));
  if (eps->nds || !taken_over) PetscFunctionReturn(PETSC_SUCCESS);

  PetscCall(MatGetNullSpace(eps->st->P, &null_space));
  /* The drivers that exclude Davidson's method are those for an interval and for left eigenvectors. */
  if (!null_space || !plugin->problem.allows_davidson) PetscFunctionReturn(PETSC_SUCCESS);
  if (!hermitian && !eps->isgeneralized) PetscCall(IsHermitian(plugin->problem.A, &hermitian));
  if (!hermitian) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatNullSpaceGetVecs(null_space, &has_constant, &count, &given));
  /* A MatNullSpace holds the constant vector only as a flag, so that vector is appended. */
  PetscCall(PetscMalloc1(count + 1, &vectors));
  PetscCall(PetscArraycpy(vectors, given, count));
  PetscCall(MatCreateVecs(plugin->problem.A, &vectors[count], NULL));
  PetscCall(VecSet(vectors[count], 1.0));
  PetscCall(EPSSetDeflationSpace(eps, has_constant ? count + 1 : count, vectors));
  PetscCall(VecDestroy(&vectors[count]));
  PetscCall(PetscFree(vectors));
  PetscCall(PetscObjectReference((PetscObject)null_space));
  plugin->null_space = null_space;
  PetscCall(ClassifyMatrices(&plugin->problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SetUpInverse(EPS eps)
{
  Plugin *plugin = PluginOf(eps);
  Problem *problem = &plugin->problem;
  Inverse *inverse = problem->inverse;
  PetscBool approximates = PETSC_FALSE;

  PetscFunctionBegin;
  if (!SharesParentsST(eps)) PetscCall(ChooseInverse(eps, /*needs_inertia=*/PETSC_FALSE));
  PetscCall(DeflateNullSpace(plugin));
  problem->shift = eps->st->sigma;
  /* In a parameter study, the factor of an earlier pencil will do as block Davidson's preconditioner. */
  problem->reuses_factor =
      (PetscBool)(problem->recycling && problem->recycling->tries_davidson && HasOwnFactor(inverse));
  if (problem->reuses_factor) PetscFunctionReturn(PETSC_SUCCESS);
  if (inverse->own) PetscCall(InverseAnalyze(inverse));
  PetscCall(ShouldApproximate(problem, &plugin->options, &approximates));
  if (approximates) {
    PetscReal typical = 0.0;

    if (IsKnownSingular(problem)) PetscCall(TypicalEigenvalue(problem, &typical));
    PetscCall(InverseApproximate(inverse, OFFSET_IF_SINGULAR * typical));
  }
  /* An approximate factor that is too inexact to be a preconditioner has been dropped. */
  if (!approximates || !HasOwnFactor(inverse)) PetscCall(FactorizeExactly(problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}
