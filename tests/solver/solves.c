/* Programs that bring their own linear solves, callbacks and settings to shift-and-invert. */
#include "harness.h"

#define FREE_BODY "-eps_hermitian -eps_nev 3 -st_type sinvert"

static PetscErrorCode GetSolver(Case *c, ST *st, KSP *ksp, PC *pc)
{
  PetscCall(EPSGetST(c->eps, st));
  PetscCall(STGetKSP(*st, ksp));
  return KSPGetPC(*ksp, pc);
}

static PetscErrorCode ApplyOwn(PC pc, Vec x, Vec y)
{
  KSP own;

  PetscCall(PCShellGetContext(pc, &own));
  return KSPSolve(own, x, y);
}

TEST(a_free_body_with_a_solve_that_does_not_follow_the_shift)
{
  KSP ksp, own;
  Mat shifted;
  ST st;
  PC pc;

  PetscCall(CycleLaplacian(60, &c->A));
  PetscCall(MatDuplicate(c->A, MAT_COPY_VALUES, &shifted));
  PetscCall(MatShift(shifted, 1e-7));
  PetscCall(KSPCreate(WORLD, &own));
  PetscCall(KSPSetOperators(own, shifted, shifted));
  PetscCall(KSPSetType(own, KSPPREONLY));
  PetscCall(KSPGetPC(own, &pc));
  PetscCall(PCSetType(pc, PCREDUNDANT));
  for (int way = 0; way < 3; way++) {
    PetscCall(NewSolver(c));
    PetscCall(
        Configure(c, FREE_BODY " -eps_target -1e-7 -eps_kstepex_quiet %s",
                  way == 2 ? "-st_ksp_type preonly -st_pc_type redundant -st_ksp_reuse_preconditioner" : ""));
    PetscCall(GetSolver(c, &st, &ksp, &pc));
    if (way == 0) PetscCall(PCSetType(pc, PCSHELL));
    if (way == 0) PetscCall(PCShellSetContext(pc, own));
    if (way == 0) PetscCall(PCShellSetApply(pc, ApplyOwn));
    if (way == 1) PetscCall(STSetPreconditionerMat(st, shifted));
    PetscCall(EPSSolve(c->eps));
    PetscCall(ExpectValues(
        c, 3, (PetscReal[]){0, 1 - PetscCosReal(PETSC_PI / 30), 1 - PetscCosReal(PETSC_PI / 30)}));
  }
  PetscCall(KSPDestroy(&own));
  return MatDestroy(&shifted);
}

TEST(a_target_on_a_rigid_mode_that_a_region_excludes)
{
  const PetscReal first = 1 - PetscCosReal(PETSC_PI / 30);

  PetscCall(CycleLaplacian(60, &c->A));
  PetscCall(Solve(c, "-eps_hermitian -eps_nev 2 -st_type sinvert -eps_target 0 -rg_type interval "
                     "-rg_interval_endpoints 1e-3,10,-1,1"));
  return ExpectValues(c, 2, (PetscReal[]){first, first});
}

TEST(a_singular_target_with_a_null_space_attached)
{
  MatNullSpace constants;

  PetscCall(CycleLaplacian(60, &c->A));
  PetscCall(MatNullSpaceCreate(WORLD, PETSC_TRUE, 0, NULL, &constants));
  PetscCall(MatSetNullSpace(c->A, constants));
  PetscCall(MatNullSpaceDestroy(&constants));
  PetscCall(Solve(c, FREE_BODY " -eps_target 0 -eps_conv_abs -st_ksp_type cg -st_pc_type jacobi"));
  return ExpectDenseValues(c);
}

TEST(a_solver_that_scales_its_matrix_and_a_balance_of_the_users)
{
  Vec balance;
  ST st;

  PetscCall(Tridiagonal(50, -1.0, 3.0, -1.0, &c->A));
  PetscCall(SetEntry(c->A, 7, 7, 40.0));
/* Elsewhere STMatSolve() locks the vector that the KSP would scale. */
#if !defined(PETSC_USE_DEBUG) && PETSC_VERSION_LT(3, 24, 0)
  PetscCall(Solve(c, FREE_BODY " -eps_target 0 -st_ksp_type cg -st_pc_type none -st_ksp_diagonal_scale"));
  PetscCall(ExpectDenseValues(c));
#endif

  PetscCall(NewSolver(c));
  PetscCall(Configure(c, "-eps_non_hermitian -eps_nev 3 -st_type sinvert -eps_target 0 -eps_balance user"));
  PetscCall(EPSGetST(c->eps, &st));
  PetscCall(MatCreateVecs(c->A, &balance, NULL));
  PetscCall(MatGetDiagonal(c->A, balance));
  PetscCall(STSetBalanceMatrix(st, balance));
  PetscCall(VecDestroy(&balance));
  PetscCall(EPSSolve(c->eps));
  return ExpectDenseValues(c);
}

static PetscErrorCode Fail(EPS eps, PetscInt its, PetscInt nconv, PetscScalar *re, PetscScalar *im,
                           PetscReal *errors, PetscInt estimates, void *context)
{
  SETERRQ(WORLD, PETSC_ERR_USER, "The monitor gives up");
}

TEST(an_error_in_a_monitor_leaves_the_shift_as_it_was)
{
  PetscScalar shift;
  ST st;

  PetscCall(CycleLaplacian(60, &c->A));
  PetscCall(NewSolver(c));
  PetscCall(Configure(c, FREE_BODY " -eps_target 0"));
  PetscCall(EPSMonitorSet(c->eps, Fail, NULL, NULL));
  EXPECT_ERROR(EPSSolve(c->eps), "gives up");
  PetscCall(EPSGetST(c->eps, &st));
  PetscCall(STGetShift(st, &shift));
  EXPECT(shift == 0.0, "The shift is left at %g", (double)PetscRealPart(shift));
  return PETSC_SUCCESS;
}

/* As -eps_monitor_conv does, it takes a value when it is first reported as converged. */
typedef struct {
  PetscInt converged, most_estimates;
  PetscReal values[32];
} Heard;

static PetscErrorCode Listen(EPS eps, PetscInt its, PetscInt nconv, PetscScalar *re, PetscScalar *im,
                             PetscReal *errors, PetscInt estimates, void *context)
{
  Heard *heard = (Heard *)context;

  for (PetscInt j = heard->converged; j < nconv; j++) heard->values[j] = PetscRealPart(re[j]);
  heard->converged = nconv;
  heard->most_estimates = PetscMax(heard->most_estimates, estimates);
  return PETSC_SUCCESS;
}

TEST(monitors_hear_of_newcomers_and_of_no_more_than_ncv)
{
  Heard heard = {0};

  PetscCall(CycleLaplacian(60, &c->A));
  PetscCall(NewSolver(c));
  PetscCall(Configure(c, "-eps_hermitian -eps_nev 5 -eps_ncv 9 -ds_parallel synchronized"));
  PetscCall(EPSMonitorSet(c->eps, Listen, &heard, NULL));
  PetscCall(EPSSolve(c->eps));
  PetscCall(ExpectInView(c, "new starts to find a missed eigenvalue"));
  PetscCall(ExpectDenseValues(c));
  EXPECT(heard.most_estimates <= 9, "%d estimates", (int)heard.most_estimates);
  return ExpectValues(c, 5, heard.values);
}

static PetscErrorCode StopAsUsual(EPS eps, PetscInt its, PetscInt max_it, PetscInt nconv, PetscInt nev,
                                  EPSConvergedReason *reason, void *context)
{
  return EPSStoppingBasic(eps, its, max_it, nconv, nev, reason, NULL);
}

TEST(a_deflation_space_with_a_stopping_test_in_five_vectors)
{
  Vec ones;

  PetscCall(CycleLaplacian(20, &c->A));
  PetscCall(NewSolver(c));
  PetscCall(Configure(c, "-eps_hermitian -eps_smallest_real -eps_ncv 5"));
  PetscCall(MatCreateVecs(c->A, &ones, NULL));
  PetscCall(VecSet(ones, 1.0));
  PetscCall(EPSSetDeflationSpace(c->eps, 1, &ones));
  PetscCall(VecDestroy(&ones));
  PetscCall(EPSSetStoppingTestFunction(c->eps, StopAsUsual, NULL, NULL));
  PetscCall(EPSSolve(c->eps));
  return ExpectValues(c, 1, (PetscReal[]){1 - PetscCosReal(PETSC_PI / 10)});
}
