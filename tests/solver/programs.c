/* What programs that were written for Krylov-Schur do around a solve. */
#include "harness.h"

TEST(the_matrix_may_change_before_the_vectors_are_fetched)
{
  static const char *const types[] = {"-eps_gen_hermitian", "-eps_gen_non_hermitian"};
  Vec x;

  for (PetscInt i = 0; i < LENGTH(types); i++) {
    PetscCall(Tridiagonal(80, -1.0, 2.0, -1.0, &c->A));
    PetscCall(Tridiagonal(80, 1.0, 4.0, 1.0, &c->B));
    PetscCall(Solve(c, "%s -eps_nev 3 -st_type sinvert -eps_target 0", types[i]));
    PetscCall(MatScale(c->A, 0.0));
    PetscCall(MatCreateVecs(c->A, &x, NULL));
    PetscCall(EPSGetEigenvector(c->eps, 0, x, NULL));
    PetscCall(Tridiagonal(80, -1.0, 2.0, -1.0, &c->A));
    PetscScalar first;
    PetscReal largest;

    /* It is a half wave, whose entries sum to 2 (n + 1)/pi times its height. */
    PetscCall(VecSum(x, &first));
    PetscCall(VecNorm(x, NORM_INFINITY, &largest));
    PetscCall(VecDestroy(&x));
    EXPECT(PetscAbsReal(PetscAbsScalar(first) / largest - 162 / PETSC_PI) < 0.01, "%s: the vector is spoilt",
           types[i]);
  }
  return PETSC_SUCCESS;
}

TEST(a_moved_shift_is_given_back)
{
  PetscScalar shift;
  PetscReal norm;
  Mat P, difference;
  KSP ksp;
  ST st;

  PetscCall(CycleLaplacian(60, &c->A));
  PetscCall(Solve(c, "-eps_hermitian -eps_nev 3 -st_type sinvert -eps_target 0"));
  for (int solve = 0; solve < 2; solve++) {
    PetscCall(ExpectInView(c, "was moved"));
    PetscCall(ExpectDenseValues(c));
    PetscCall(EPSGetST(c->eps, &st));
    PetscCall(STGetShift(st, &shift));
    PetscCall(STGetKSP(st, &ksp));
    PetscCall(KSPGetOperators(ksp, &P, NULL));
    PetscCall(MatDuplicate(P, MAT_COPY_VALUES, &difference));
    PetscCall(MatAXPY(difference, -1.0, c->A, DIFFERENT_NONZERO_PATTERN));
    PetscCall(MatNorm(difference, NORM_INFINITY, &norm));
    PetscCall(MatDestroy(&difference));
    EXPECT(shift == 0.0 && norm == 0.0, "The ST was left at another shift");
    PetscCall(EPSSetDimensions(c->eps, 5, PETSC_DEFAULT, PETSC_DEFAULT));
    PetscCall(EPSSolve(c->eps));
  }
  PetscCall(EPSSetTarget(c->eps, 0.7));
  PetscCall(EPSSetDimensions(c->eps, 2, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(EPSSolve(c->eps));
  PetscCall(STGetShift(st, &shift));
  EXPECT(shift == 0.7, "The shift no longer follows the target");
  return ExpectDenseValues(c);
}

#if defined(PETSC_HAVE_MUMPS)
/* At target 0 the moved shift changes the pattern of the matrix, and at 2 it does not. */
TEST(mumps_outlives_a_singular_target_with_its_controls)
{
  for (int target = 0; target <= 2; target += 2) {
    const PetscInt chosen = 73;
    PetscInt relaxation;
    Mat factor;
    KSP ksp;
    ST st;
    PC pc;

    PetscCall(DestroyCase(c));
    PetscCall(Diagonal(40, 0, 1, &c->A));
    PetscCall(NewSolver(c));
    PetscCall(Configure(c, "-eps_hermitian -eps_nev 3 -st_type sinvert -eps_target %d", target));
    PetscCall(EPSGetST(c->eps, &st));
    PetscCall(STGetKSP(st, &ksp));
    PetscCall(KSPGetPC(ksp, &pc));
    PetscCall(PCSetType(pc, PCLU));
    PetscCall(PCFactorSetMatSolverType(pc, MATSOLVERMUMPS));
    PetscCall(STSetShift(st, target));
    PetscCall(STGetOperator(st, NULL));
    PetscCall(PCFactorSetUpMatSolverType(pc));
    PetscCall(PCFactorGetMatrix(pc, &factor));
    PetscCall(MatMumpsSetIcntl(factor, 14, chosen));
    PetscCall(EPSSolve(c->eps));
    PetscCall(ExpectDenseValues(c));
    PetscCall(EPSSetTarget(c->eps, 7.3));
    PetscCall(STSetShift(st, 7.3));
    PetscCall(EPSSetDimensions(c->eps, 2, PETSC_DEFAULT, PETSC_DEFAULT));
    PetscCall(EPSSolve(c->eps));
    PetscCall(ExpectDenseValues(c));
    PetscCall(PCFactorGetMatrix(pc, &factor));
    PetscCall(MatMumpsGetIcntl(factor, 14, &relaxation));
    EXPECT(relaxation == chosen, "ICNTL(14) was lost at target %d", target);
  }
  return PETSC_SUCCESS;
}
#endif

TEST(more_initial_vectors_than_the_default_basis)
{
  Vec x, *start;

  PetscCall(Diagonal(80, 1, 1, &c->A));
  PetscCall(MatCreateVecs(c->A, &x, NULL));
  PetscCall(VecDuplicateVecs(x, 16, &start));
  for (PetscInt i = 0; i < 16; i++) PetscCall(VecSetRandom(start[i], NULL));
  for (PetscInt i = 1; i < 16; i++) PetscCall(MatMultAdd(c->A, start[i - 1], start[i], start[i]));
  PetscCall(NewSolver(c));
  PetscCall(Configure(c, "-eps_hermitian"));
  PetscCall(EPSSetInitialSpace(c->eps, 16, start));
  PetscCall(VecDestroyVecs(16, &start));
  PetscCall(VecDestroy(&x));
  PetscCall(EPSSolve(c->eps));
  return ExpectValues(c, 1, (PetscReal[]){80});
}

TEST(a_chosen_ncv_stays_and_bounds_the_results)
{
  PetscInt chosen, ncv, converged;

  PetscCall(Diagonal(80, 1, 1, &c->A));
  PetscCall(Solve(c, "-eps_hermitian"));
  PetscCall(EPSGetDimensions(c->eps, NULL, &chosen, NULL));
  PetscCall(EPSSetDimensions(c->eps, 3, chosen, PETSC_DECIDE));
  PetscCall(EPSSolve(c->eps));
  PetscCall(EPSGetDimensions(c->eps, NULL, &ncv, NULL));
  EXPECT(ncv == chosen, "ncv went from %d to %d", (int)chosen, (int)ncv);

  PetscCall(Diagonal(80, 1, 0, &c->A)); /* every vector has converged */
  for (PetscInt nev = 1; nev < 8; nev++) {
    PetscCall(
        Solve(c, "-eps_%shermitian -eps_nev %d -eps_ncv %d", nev % 2 ? "non_" : "", (int)nev, (int)nev + 1));
    PetscCall(ExpectConverged(c));
    PetscCall(EPSGetConverged(c->eps, &converged));
    EXPECT(converged <= nev + 1, "%d pairs with ncv %d", (int)converged, (int)nev + 1);
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode ColumnsHeld(Case *c, PetscInt *columns)
{
  BV V;

  PetscCall(EPSGetBV(c->eps, &V));
  return BVGetSizes(V, NULL, NULL, columns);
}

/* Krylov-Schur holds ncv + 1 columns, and a work vector if the problem is Hermitian. */
TEST(a_chosen_ncv_holds_no_more_than_krylovschur)
{
  PetscInt columns = 0;

  PetscCall(LoadMatrix(WORLD, "laplacian:13x17", &c->A));
  for (PetscInt ncv = 2; ncv < 13; ncv++) {
    for (PetscInt nev = 1; nev < PetscMin(ncv - 1 + (ncv == 2), 5); nev += 3) {
      PetscCall(Solve(c, "-eps_hermitian -eps_nev %d -eps_ncv %d", (int)nev, (int)ncv));
      PetscCall(ExpectDenseValues(c));
      PetscCall(ColumnsHeld(c, &columns));
      EXPECT(columns <= (ncv == 3 ? 4 : ncv + 2), "nev %d, ncv %d: %d columns", (int)nev, (int)ncv,
             (int)columns);
      if (ncv < nev + 3) continue;
      PetscCall(Solve(c, "-eps_non_hermitian -eps_nev %d -eps_ncv %d", (int)nev, (int)ncv));
      PetscCall(ExpectDenseValues(c));
      PetscCall(ColumnsHeld(c, &columns));
      EXPECT(columns <= ncv + 1, "nev %d, ncv %d: %d columns", (int)nev, (int)ncv, (int)columns);
    }
  }
  return PETSC_SUCCESS;
}

TEST(four_vectors_do_for_either_end_of_a_shell_and_for_both)
{
  static const char *const ends[] = {"-eps_smallest_real", "-eps_largest_real", "",
                                     "-eps_tol 1e-17 -eps_kstepex_quiet"};
  const PetscReal expected[] = {-999, 1000, 1000, 1000};
  static Shell shell;

  PetscCall(LoadMatrix(WORLD, "A1", &c->A));
  PetscCall(WrapInShell(&shell, &c->A));
  for (PetscInt i = 0; i < LENGTH(ends); i++) {
    PetscCall(Solve(c, "-eps_hermitian -eps_ncv 3 %s", ends[i]));
    PetscCall(ExpectValues(c, 1, &expected[i]));
    PetscCall(ExpectInView(c, "in a basis of 4 vectors"));
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode CountCalls(EPS eps, PetscInt its, PetscInt max_it, PetscInt nconv, PetscInt nev,
                                 EPSConvergedReason *reason, void *calls)
{
  ++*(PetscInt *)calls;
  return EPSStoppingBasic(eps, its, max_it, nconv, nev, reason, NULL);
}

TEST(the_stopping_test_is_asked_in_the_cycles_of_a_search_too)
{
  PetscInt calls = 0, cycles;

  PetscCall(CycleLaplacian(60, &c->A));
  PetscCall(NewSolver(c));
  PetscCall(Configure(c, "-eps_nev 5"));
  PetscCall(EPSSetStoppingTestFunction(c->eps, CountCalls, &calls, NULL));
  PetscCall(EPSSolve(c->eps));
  PetscCall(ExpectInView(c, "new starts to find a missed eigenvalue"));
  PetscCall(EPSGetIterationNumber(c->eps, &cycles));
  EXPECT(calls == cycles, "%d calls in %d cycles", (int)calls, (int)cycles);
  return ExpectDenseValues(c);
}

TEST(krylovschurs_functions_work_after_a_two_sided_solve)
{
  PetscReal restart;
  PetscInt converged;

  PetscCall(Tridiagonal(40, -1.0, 2.0, -0.9, &c->A));
  PetscCall(PetscOptionsSetValue(NULL, "-eps_krylovschur_restart", "0.3"));
  PetscCall(Solve(c, "-eps_two_sided -eps_nev 2 -eps_kstepex_quiet"));
  PetscCall(PetscOptionsClearValue(NULL, "-eps_krylovschur_restart"));
  PetscCall(EPSKrylovSchurGetRestart(c->eps, &restart));
  EXPECT(restart == 0.3, "Its options were not read");
  PetscCall(EPSGetConverged(c->eps, &converged));
  EXPECT(converged >= 2, "Only %d pairs converged", (int)converged);
  return PETSC_SUCCESS;
}

TEST(a_chosen_orthogonalization_is_the_one_that_runs)
{
  static const char *const options[] = {"", "-bv_orthog_type mgs", "-eps_kstepex_fused 0",
                                        "-eps_kstepex_gamma -0.5"};
  PetscEventPerfInfo before, after;
  PetscLogEvent event;
  PetscInt64 products;

  PetscCall(PetscLogEventGetId("BVOrthogonalizeV", &event));
  PetscCall(LoadMatrix(WORLD, "laplacian:13x17", &c->A));
  for (PetscInt i = 0; i < LENGTH(options); i++) {
    PetscCall(PetscLogEventGetPerfInfo(0, event, &before));
    PetscCall(Solve(c, "-eps_hermitian %s", options[i]));
    PetscCall(PetscLogEventGetPerfInfo(0, event, &after));
    PetscCall(EPSKStepExGetProductCount(c->eps, &products));
    EXPECT((after.count - before.count >= products) == (i > 0), "'%s': BV did %d of %d steps", options[i],
           after.count - before.count, (int)products);
    PetscCall(ExpectDenseValues(c));
  }
  return PETSC_SUCCESS;
}

TEST(krylovschurs_functions_work_after_an_interval)
{
  PetscInt count, partitions, *inertias;
  PetscScalar value;
  Vec x;

  PetscCall(Diagonal(40, 1, 1, &c->A));
  PetscCall(Solve(c, "-eps_hermitian -eps_interval 2.5,5.6 -st_type sinvert -eps_kstepex_fallback 0"));
  PetscCall(EPSKrylovSchurGetPartitions(c->eps, &partitions));
  PetscCall(EPSKrylovSchurGetInertias(c->eps, &count, NULL, &inertias));
  EXPECT(partitions == 1 && inertias[0] == 2 && inertias[count - 1] == 5, "The inertias are wrong");
  PetscCall(PetscFree(inertias));
  PetscCall(EPSKrylovSchurGetSubcommInfo(c->eps, NULL, &count, &x));
  PetscCall(EPSKrylovSchurGetSubcommPairs(c->eps, 1, &value, x));
  PetscCall(VecDestroy(&x));
  EXPECT(count == 3 && PetscAbsScalar(value - 4) < 1e-12, "The partition is wrong");
  PetscCall(EPSKrylovSchurUpdateSubcommMats(c->eps, 2.0, 0.0, NULL, 1.0, 0.0, NULL, SAME_NONZERO_PATTERN,
                                            PETSC_TRUE));
  PetscCall(EPSSolve(c->eps));
  return ExpectValues(c, 1, (PetscReal[]){4});
}
