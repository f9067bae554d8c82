#include "operator/package.h"
#include "operator/loan.h"
#include <slepc/private/stimpl.h>

enum { LONG_ROW = 25 };
#define WIDE_LEVEL 1.25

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

PetscErrorCode SolverIsStillDefault(ST st, KSP ksp, PetscBool *still)
{
  MatFactorShiftType shift = MAT_SHIFT_NONE;
  PetscBool direct, option, follows;
  MatSolverType package = NULL;
  PC pc;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPPREONLY, &direct));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, st->asymm ? PCCHOLESKY : PCLU, still));
  if (*still) PetscCall(PCFactorGetMatSolverType(pc, &package));
  if (*still) PetscCall(PCFactorGetShiftType(pc, &shift));
  PetscCall(HasOptionFor(pc, &option));
  PetscCall(KSPGetReusePreconditioner(ksp, &follows));
  *still = (PetscBool)(*still && direct && !package && shift == MAT_SHIFT_NONE && !option && !follows &&
                       !st->Pmat);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes the package if it is installed for this matrix, and no other has been taken. A PC that we have kept
   for the same matrix and package has its analysis. */
static PetscErrorCode Offer(ST st, PCType type, MatSolverType package, PetscBool suits, PetscBool *taken)
{
  Loan *loan = LoanOf(st->ksp);
  MatSolverType last = NULL;
  PetscBool same = PETSC_FALSE;

  PetscFunctionBegin;
  if (*taken || !suits) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGetFactorAvailable(st->P, package,
                                  strcmp(type, PCLU) == 0 ? MAT_FACTOR_LU : MAT_FACTOR_CHOLESKY, taken));
  if (!*taken) PetscFunctionReturn(PETSC_SUCCESS);
  if (loan->own && loan->picked_for == ((PetscObject)st->P)->id)
    PetscCall(PCFactorGetMatSolverType(loan->own, &last));
  if (last && strcmp(last, package) == 0)
    PetscCall(PetscObjectTypeCompare((PetscObject)loan->own, type, &same));
  PetscCall(same ? UseOwnSolver(st->ksp) : UseNewSolver(st->ksp, type, package));
  loan->picked_for = ((PetscObject)st->P)->id, loan->picked_at = ((PetscObject)st->P)->state;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The formats that the Cholesky factorizations take, of which only MUMPS's counts with blocks. */
static PetscErrorCode SuitsCholesky(Mat M, PetscBool mumps, PetscBool *suits)
{
  PetscInt block;

  PetscFunctionBegin;
  PetscCall(MatGetBlockSize(M, &block));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)M, suits, MATSEQAIJ, MATMPIAIJ,
                                      mumps || block == 1 ? MATSEQSBAIJ : "", MATMPISBAIJ, ""));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The widest level of a search through the graph, from its first row. */
static PetscErrorCode FindWidestLevel(PetscInt n, const PetscInt starts[], const PetscInt columns[],
                                      PetscInt *widest)
{
  PetscInt *queue, end = 1;
  PetscBool *seen;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(n, &queue, n, &seen));
  seen[0] = PETSC_TRUE;
  *widest = 0;
  for (PetscInt at = 0, next_root = 0; at < n;) {
    for (; at == end; next_root++)
      if (!seen[next_root]) seen[queue[end++] = next_root] = PETSC_TRUE;
    *widest = PetscMax(*widest, end - at);
    for (const PetscInt level_end = end; at < level_end; at++)
      for (PetscInt k = starts[queue[at]]; k < starts[queue[at] + 1]; k++)
        if (!seen[columns[k]]) seen[queue[end++] = columns[k]] = PETSC_TRUE;
  }
  PetscCall(PetscFree2(queue, seen));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc's own LU solves twice as fast as the others, which over a job's solves outweighs its slower
 * factorization unless the fronts are large: in long rows, or in three dimensions. In two, with d unknowns to
 * a node, the levels of a search are about sqrt(n d) wide, and the matrix has several times n d entries. */
static PetscErrorCode SuitsOwnLU(Mat P, PetscBool *suits)
{
  const PetscInt *starts, *columns;
  PetscInt n, widest = 0;
  PetscBool done;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)P, MATSEQAIJ, suits));
  if (!*suits) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGetRowIJ(P, 0, PETSC_FALSE, PETSC_FALSE, &n, &starts, &columns, &done));
  PetscCall(FindWidestLevel(n, starts, columns, &widest));
  *suits = (PetscBool)(starts[n] / n < LONG_ROW && widest < WIDE_LEVEL * PetscSqrtReal((PetscReal)starts[n]));
  PetscCall(MatRestoreRowIJ(P, 0, PETSC_FALSE, PETSC_FALSE, &n, &starts, &columns, &done));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode OfferAll(const Problem *problem, PetscBool may_be_definite, PetscBool must_pivot,
                               PetscBool *taken)
{
  ST st = problem->eps->st;
  PetscBool symmetric = (PetscBool)(problem->eps->ishermitian && !PetscDefined(USE_COMPLEX)),
            light = PETSC_FALSE, for_cholmod, for_mumps;

  PetscFunctionBegin;
  *taken = PETSC_FALSE;
  if (symmetric) PetscCall(IsAsDeclared(problem, &symmetric));
  PetscCall(SuitsCholesky(st->P, PETSC_FALSE, &for_cholmod));
  PetscCall(SuitsCholesky(st->P, PETSC_TRUE, &for_mumps));
  PetscCall(Offer(st, PCCHOLESKY, MATSOLVERCHOLMOD, (PetscBool)(symmetric && for_cholmod && may_be_definite),
                  taken));
  if (!*taken && !must_pivot) PetscCall(SuitsOwnLU(st->P, &light));
  PetscCall(Offer(st, PCLU, MATSOLVERPETSC, light, taken));
  PetscCall(Offer(st, PCCHOLESKY, MATSOLVERMUMPS, (PetscBool)(symmetric && for_mumps), taken));
  PetscCall(Offer(st, PCLU, MATSOLVERUMFPACK, PETSC_TRUE, taken));
  PetscCall(Offer(st, PCLU, MATSOLVERMUMPS, PETSC_TRUE, taken));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* SLEPc balances after our set-up, with the program's solver. */
PetscErrorCode PickFactorization(Problem *problem)
{
  ST st = problem->eps->st;
  const Loan *loan = LoanOf(st->ksp);
  PetscBool still, has_zero;

  PetscFunctionBegin;
  PetscCall(SolverIsStillDefault(st, st->ksp, &still));
  if (!still || !problem->stored || problem->balanced) PetscFunctionReturn(PETSC_SUCCESS);
  problem->picked = (PetscBool)(loan->own && loan->picked_for == ((PetscObject)st->P)->id &&
                                loan->picked_at == ((PetscObject)st->P)->state);
  if (problem->picked) {
    PetscCall(UseOwnSolver(st->ksp));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(HasZeroOnDiagonal(st->P, &has_zero));
  PetscCall(OfferAll(problem, (PetscBool)(PetscRealPart(st->sigma) <= 0.0 && !has_zero), has_zero,
                     &problem->picked));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PickAnother(const Problem *problem, PetscBool *changed)
{
  KSP ksp = problem->eps->st->ksp;
  PetscBool cholmod, own, taken;

  PetscFunctionBegin;
  PetscCall(UsesPackage(ksp, MATSOLVERCHOLMOD, &cholmod));
  PetscCall(UsesPackage(ksp, MATSOLVERPETSC, &own));
  *changed = (PetscBool)(problem->picked && cholmod);
  if (!problem->picked || !(cholmod || own)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(OfferAll(problem, PETSC_FALSE, own, &taken));
  if (!taken && cholmod) PetscCall(UseNewSolver(ksp, PCLU, NULL));
  if (taken) *changed = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GivesInertia(EPS eps, PetscBool *gives, PetscBool *could)
{
  PetscBool lu, mumps, petsc, reuse, stored, fixed = PETSC_FALSE, real = PETSC_TRUE;
  MatSolverType package = NULL;
  PetscMPIInt ranks;
  KSP ksp, direct;
  PC pc;

  PetscFunctionBegin;
  PetscCall(STGetKSP(eps->st, &ksp));
  PetscCall(KSPGetReusePreconditioner(ksp, &reuse));
  PetscCall(FindDirectSolver(ksp, &direct, &pc));
  /* A redundant solver reads its options at set-up, and would then undo a switch. */
  if (direct != ksp) PetscCall(KSPSetFromOptions(direct));
  if (direct != ksp)
    PetscCall(PetscOptionsHasName(((PetscObject)pc)->options, ((PetscObject)pc)->prefix, "-pc_type", &fixed));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCCHOLESKY, gives));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCLU, &lu));
  PetscCall(PCFactorGetMatSolverType(pc, &package));
  PetscCall(PetscStrcmp(package, MATSOLVERMUMPS, &mumps));
  PetscCall(PetscStrcmp(package ? package : MATSOLVERPETSC, MATSOLVERPETSC, &petsc));
  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)pc), &ranks));
  const PetscBool gets_mumps =
      (PetscBool)(ranks > 1 && PetscDefined(HAVE_MUMPS) && !PetscDefined(USE_COMPLEX));

  PetscCall(SuitsCholesky(eps->st->A[0], (PetscBool)(mumps || gets_mumps), &stored));
  /* Neither package has a Cholesky factorization for complex entries. */
  for (PetscInt i = 0; PetscDefined(USE_COMPLEX) && stored && real && i < eps->st->nmat; i++)
    PetscCall(HasRealEntries(eps->st->A[i], &real));
  *could = (PetscBool)((*gives || (lu && !fixed) || !((PetscObject)pc)->type_name) &&
                       (petsc || (mumps && !PetscDefined(USE_COMPLEX))) && stored && real && !reuse &&
                       !eps->st->Pmat && eps->st->matmode == ST_MATMODE_COPY);
  *gives = (PetscBool)(*gives && *could);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc's own Cholesky does not pivot and needs one rank, so it runs only if it was asked for and can. */
PetscErrorCode PickCholesky(EPS eps, PetscBool unnamed)
{
  PetscBool gives, could, mumps = PETSC_FALSE;
  MatSolverType package = NULL;
  ST st = eps->st;
  PetscMPIInt ranks;
  KSP direct;
  PC pc;

  PetscFunctionBegin;
  PetscCall(FormMatrices(st));
  PetscCall(GivesInertia(eps, &gives, &could));
  if (!PetscDefined(USE_COMPLEX))
    PetscCall(MatGetFactorAvailable(st->A[0], MATSOLVERMUMPS, MAT_FACTOR_CHOLESKY, &mumps));
  if (unnamed) PetscCall(SolverIsStillDefault(st, st->ksp, &unnamed));
  PetscCall(FindDirectSolver(st->ksp, &direct, &pc));
  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)pc), &ranks));
  PetscCall(PCFactorGetMatSolverType(pc, &package));
  if (!gives || unnamed || (ranks > 1 && !package)) package = mumps ? MATSOLVERMUMPS : NULL;
  PetscCall(UseNewSolver(st->ksp, PCCHOLESKY, package));
  PetscFunctionReturn(PETSC_SUCCESS);
}
