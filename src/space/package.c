#include "space/package.h"
#include "space/factor.h"
#include <slepc/private/stimpl.h>

/* Below this order any factorization takes no time. */
enum { SMALLEST_ORDER = 1000 };

PetscErrorCode SolverIsUnnamed(ST st, PetscBool *unnamed)
{
  PC pc = NULL;

  PetscFunctionBegin;
  if (st->ksp) PetscCall(KSPGetPC(st->ksp, &pc));
  *unnamed = (PetscBool)(!pc || (!((PetscObject)pc)->type_name && !((PetscObject)st->ksp)->type_name));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode HasOptionFor(PC pc, PetscBool *has)
{
  static const char *const families[] = {"pc_", "ksp_type", "mat_"};
  char *all, start[256];
  const char *prefix;

  PetscFunctionBegin;
  *has = PETSC_FALSE;
  PetscCall(PCGetOptionsPrefix(pc, &prefix));
  PetscCall(PetscOptionsGetAll(((PetscObject)pc)->options, &all));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(families); i++) {
    snprintf(start, sizeof(start), "-%s%s", prefix ? prefix : "", families[i]);
    if (strstr(all, start)) *has = PETSC_TRUE;
  }
  PetscCall(PetscFree(all));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IsStillDefault(ST st, PC pc, PetscBool *still)
{
  MatFactorShiftType shift = MAT_SHIFT_NONE;
  PetscBool direct, option, follows;
  MatSolverType package = NULL;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)st->ksp, KSPPREONLY, &direct));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, st->asymm ? PCCHOLESKY : PCLU, still));
  if (*still) PetscCall(PCFactorGetMatSolverType(pc, &package));
  if (*still) PetscCall(PCFactorGetShiftType(pc, &shift));
  PetscCall(HasOptionFor(pc, &option));
  PetscCall(KSPGetReusePreconditioner(st->ksp, &follows));
  *still = (PetscBool)(*still && direct && !package && shift == MAT_SHIFT_NONE && !option && !follows && !st->Pmat);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes the package if it is installed for this matrix, and no other has been taken. */
static PetscErrorCode Offer(ST st, PCType type, MatSolverType package, PetscBool suits, PetscBool *taken)
{
  PC pc;

  PetscFunctionBegin;
  if (*taken || !suits) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGetFactorAvailable(st->P, package, strcmp(type, PCLU) == 0 ? MAT_FACTOR_LU : MAT_FACTOR_CHOLESKY, taken));
  if (!*taken) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPGetPC(st->ksp, &pc));
  PetscCall(PCSetType(pc, PCNONE)); /* a PC of the same type would keep its factor */
  PetscCall(PCSetType(pc, type));
  PetscCall(PCFactorSetMatSolverType(pc, package));
  PetscCall(KSPSetOperators(st->ksp, st->P, st->P));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode OfferAll(const Problem *problem, PetscBool may_be_definite, PetscBool *taken)
{
  ST st = problem->eps->st;
  PetscBool symmetric = (PetscBool)(problem->eps->ishermitian && !PetscDefined(USE_COMPLEX));

  PetscFunctionBegin;
  *taken = PETSC_FALSE;
  if (symmetric) PetscCall(IsAsDeclared(problem, &symmetric));
  PetscCall(Offer(st, PCCHOLESKY, MATSOLVERCHOLMOD, (PetscBool)(symmetric && may_be_definite), taken));
  PetscCall(Offer(st, PCCHOLESKY, MATSOLVERMUMPS, symmetric, taken));
  PetscCall(Offer(st, PCLU, MATSOLVERUMFPACK, PETSC_TRUE, taken));
  PetscCall(Offer(st, PCLU, MATSOLVERMUMPS, PETSC_TRUE, taken));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PickFactorization(Problem *problem)
{
  EPS eps = problem->eps;
  PetscBool still, taken;
  PC pc;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(eps->st->ksp, &pc));
  PetscCall(IsStillDefault(eps->st, pc, &still));
  if (!still || !problem->stored || eps->n < SMALLEST_ORDER) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(OfferAll(problem, (PetscBool)(PetscRealPart(eps->st->sigma) <= 0.0), &taken));
  problem->picked = taken;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PickForIndefinite(const Problem *problem, PetscBool *changed)
{
  PC pc;

  PetscFunctionBegin;
  PetscCall(UsesPackage(problem->eps->st->ksp, MATSOLVERCHOLMOD, changed));
  *changed = (PetscBool)(*changed && problem->picked);
  if (!*changed) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPGetPC(problem->eps->st->ksp, &pc));
  PetscCall(PCSetType(pc, PCLU));
  PetscCall(OfferAll(problem, PETSC_FALSE, &(PetscBool){PETSC_FALSE}));
  PetscFunctionReturn(PETSC_SUCCESS);
}
