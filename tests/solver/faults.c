/* Kinds of input on which eigensolvers are silently wrong, or never return. */
#include "harness.h"

static PetscErrorCode Reseed(Case *c, PetscInt seed)
{
  PetscRandom random;
  PetscMPIInt rank;
  BV V;

  PetscCallMPI(MPI_Comm_rank(WORLD, &rank));
  PetscCall(EPSGetBV(c->eps, &V));
  PetscCall(BVGetRandomContext(V, &random));
  PetscCall(PetscRandomSetSeed(random, 7919UL * (unsigned long)seed + (unsigned long)rank));
  return PetscRandomSeed(random);
}

TEST(the_larger_end_wins_from_every_start)
{
  PetscInt starts = 20;

  PetscCall(PetscOptionsGetInt(NULL, NULL, "-starts", &starts, NULL));
  PetscCall(LoadMatrix(WORLD, "A1", &c->A));
  for (PetscInt i = 0; i < 2 * starts; i++) {
    PetscCall(NewSolver(c));
    PetscCall(
        Configure(c, "-eps_%shermitian -eps_kstepex_degree %d", i % 8 < 6 ? "" : "non_", i % 4 < 2 ? -1 : 1));
    PetscCall(Reseed(c, i));
    PetscCall(EPSSolve(c->eps));
    PetscCall(ExpectValues(c, 1, (PetscReal[]){i % 2 ? -1000 : 1000}));
    PetscCall(MatScale(c->A, -1.0));
  }
  return PETSC_SUCCESS;
}

TEST(a_lone_value_does_not_beat_a_dense_end_that_reaches_further)
{
  PetscCall(Diagonal(2000, 0, 0.0005, &c->A));
  PetscCall(SetEntry(c->A, 0, 0, -0.999));
  PetscCall(Solve(c, "-eps_hermitian"));
  PetscCall(ExpectValues(c, 1, (PetscReal[]){0.9995}));
  PetscCall(Solve(c, "-eps_hermitian -eps_kstepex_extrapolation optimal"));
  return ExpectValues(c, 1, (PetscReal[]){0.9995});
}

static const char *const methods[] = {
    "-eps_hermitian", "-eps_non_hermitian", "-eps_hermitian -eps_kstepex_extrapolation optimal",
    "-eps_hermitian -eps_kstepex_gamma -0.75", "-eps_hermitian -eps_kstepex_block_size 2"};

TEST(identity_zero_and_rank_one_give_exact_values)
{
  PetscScalar outer[30 * 30];

  for (PetscInt i = 0; i < 30; i++)
    for (PetscInt j = 0; j < 30; j++) outer[30 * i + j] = (PetscReal)((i + 1) * (j + 1));
  for (PetscInt i = 0; i < LENGTH(methods); i++) {
    PetscCall(Diagonal(100, 1, 0, &c->A));
    PetscCall(Solve(c, "%s -eps_nev 6", methods[i]));
    PetscCall(ExpectValues(c, 6, (PetscReal[]){1, 1, 1, 1, 1, 1}));
    PetscCall(Diagonal(100, 0, 0, &c->A));
    PetscCall(Solve(c, "%s -eps_nev 3", methods[i]));
    PetscCall(ExpectValues(c, 3, (PetscReal[]){0, 0, 0}));
    PetscCall(FromEntries(30, outer, &c->A));
    PetscCall(MatScale(c->A, 1.0 / 9455)); /* the sum of the first 30 squares */
    PetscCall(Solve(c, "%s -eps_nev 3", methods[i]));
    PetscCall(ExpectValues(c, 3, (PetscReal[]){1, 0, 0}));
  }
  return PETSC_SUCCESS;
}

/* On three ranks, some have no rows. */
TEST(orders_one_and_two)
{
  for (PetscInt i = 0; i < LENGTH(methods); i++) {
    PetscCall(Diagonal(1, -3, 0, &c->A));
    PetscCall(Solve(c, "%s", methods[i]));
    PetscCall(ExpectValues(c, 1, (PetscReal[]){-3}));
    PetscCall(Tridiagonal(2, 1.0, 2.0, 1.0, &c->A));
    PetscCall(Solve(c, "%s", methods[i]));
    PetscCall(ExpectValues(c, 1, (PetscReal[]){3}));
    PetscCall(Solve(c, "%s -eps_nev 5", methods[i]));
    PetscCall(ExpectValues(c, 2, (PetscReal[]){3, 1}));
    PetscCall(Solve(c, "%s -eps_nev 2 -eps_kstepex_fused false", methods[i]));
    PetscCall(ExpectValues(c, 2, (PetscReal[]){3, 1}));
  }
  return PETSC_SUCCESS;
}

TEST(an_invariant_start_is_no_proof)
{
  for (PetscInt i = 0; i < 2 * LENGTH(methods); i++) {
    PetscCall(CycleLaplacian(20, &c->A));
    if (i % 2) PetscCall(MatShift(c->A, -0.9999)); /* all ones then has the second largest magnitude */
    PetscCall(NewSolver(c));
    PetscCall(Configure(c, "%s", methods[i / 2]));
    PetscCall(StartFromOnes(c));
    PetscCall(EPSSolve(c->eps));
    PetscCall(ExpectValues(c, 1, (PetscReal[]){i % 2 ? 1.0001 : 2}));
  }
  return PETSC_SUCCESS;
}

/* All ones is even, the wanted eigenvector is odd, and the even subspace is too large to run out. */
TEST(a_symmetric_start_does_not_hide_the_wanted_vector)
{
  PetscCall(Tridiagonal(200, -1.0, 2.0, -1.0, &c->A));
  PetscCall(NewSolver(c));
  PetscCall(Configure(c, "-eps_hermitian"));
  PetscCall(StartFromOnes(c));
  PetscCall(EPSSolve(c->eps));
  return ExpectValues(c, 1, (PetscReal[]){LaplacianValue(200, 200)});
}

TEST(auto_finds_every_copy_and_so_does_verification)
{
  const PetscReal second = 1 + PetscCosReal(PETSC_PI / 10), third = 1 + PetscCosReal(PETSC_PI / 5);

  for (PetscInt i = 0; i < LENGTH(methods); i++) {
    const char *verify =
        strstr(methods[i], "gamma") || strstr(methods[i], "optimal") ? "-eps_kstepex_verify" : "";

    PetscCall(CycleLaplacian(20, &c->A));
    PetscCall(Solve(c, "%s -eps_nev 5 -eps_ncv 12 %s", methods[i], verify));
    PetscCall(ExpectValues(c, 5, (PetscReal[]){2, second, second, third, third}));
    PetscCall(MatDestroy(&c->A));
    PetscCall(LoadMatrix(WORLD, "laplacian:5x5x5", &c->A));
    PetscCall(Solve(c, "%s -eps_nev 7 -eps_smallest_real %s", methods[i], verify));
    PetscCall(ExpectDenseValues(c));
  }
  return PETSC_SUCCESS;
}

/* A value that converges well before the last has time to show its copy. */
TEST(a_copy_of_an_early_value_turns_up_without_verification)
{
  const PetscReal first = 2 * LaplacianValue(20, 1), second = LaplacianValue(20, 1) + LaplacianValue(20, 2);

  PetscCall(LoadMatrix(WORLD, "laplacian:20x20", &c->A));
  PetscCall(Solve(c, "-eps_hermitian -eps_nev 6"));
  PetscCall(ExpectValues(c, 3, (PetscReal[]){8 - first, 8 - second, 8 - second}));
  PetscCall(Solve(c, "-eps_hermitian -eps_nev 4 -st_type sinvert -eps_target 0"));
  return ExpectValues(c, 3, (PetscReal[]){first, second, second});
}

TEST(extreme_scales_neither_overflow_nor_vanish)
{
  for (PetscInt i = 0; i < 2 * LENGTH(methods); i++) {
    const PetscReal scale = i % 2 ? 1e200 : 1e-200;

    PetscCall(Diagonal(100, scale, scale, &c->A));
    PetscCall(Solve(c, "%s -eps_nev 2", methods[i / 2]));
    PetscCall(ExpectReason(c, EPS_CONVERGED_TOL));
    for (PetscInt j = 0; j < 2; j++) {
      PetscScalar value;

      PetscCall(EPSGetEigenvalue(c->eps, j, &value, NULL));
      EXPECT(PetscAbsScalar(value / scale - (PetscReal)(100 - j)) < 1e-9, "%s gave %g", methods[i / 2],
             (double)PetscRealPart(value));
    }
  }
  return PETSC_SUCCESS;
}

TEST(nan_and_inf_are_a_prompt_error)
{
  static Shell shell;

  for (PetscInt i = 0; i < 2 * LENGTH(methods); i++) {
    shell = (Shell){.poison_at = 25, .poison = i % 2 ? NAN : INFINITY};
    PetscCall(Diagonal(100, 1, 1, &c->A));
    PetscCall(SetEntry(c->A, 99, 99, shell.poison));
    EXPECT_ERROR(Solve(c, "%s", methods[i / 2]), "NaN or Inf");
    EXPECT_ERROR(Solve(c, "%s -st_type sinvert -eps_target 0", methods[i / 2]), "NaN or Inf");

    PetscCall(Diagonal(100, 1, 1, &c->A));
    PetscCall(WrapInShell(&shell, &c->A));
    EXPECT_ERROR(Solve(c, "%s", methods[i / 2]), "NaN or Inf");
    EXPECT(shell.products <= 26, "The error came after %d products", (int)shell.products);
    PetscCall(EPSSolve(c->eps));
    PetscCall(ExpectValues(c, 1, (PetscReal[]){100}));
  }
  return PETSC_SUCCESS;
}

/* The products that are spoilt fall in the survey, the density, the first filter and its projection. */
TEST(nan_inside_any_method_is_named)
{
  static const char *const forced[] = {"subspace -eps_target 50.2", "subspace", "polynomial", "lanczos"};
  static Shell shell;

  for (PetscInt i = 0; i < LENGTH(forced); i++) {
    for (PetscInt product = 5; product < (i ? 100 : 1500); product *= 4) {
      shell = (Shell){.poison_at = product, .poison = NAN};
      PetscCall(Diagonal(300, 1, 1, &c->A));
      PetscCall(WrapInShell(&shell, &c->A));
      EXPECT_ERROR(Solve(c, "-eps_hermitian -eps_nev 3 -eps_kstepex_method %s", forced[i]), "NaN or Inf");
    }
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode MultiplyTwofold(Mat A, Vec x, Vec y)
{
  PetscCall(MatMultTranspose(A, x, y));
  return VecScale(y, 2.0);
}

TEST(a_product_that_the_program_has_replaced_is_the_one_that_counts)
{
  static const char *const forced[] = {"auto", "subspace"};

  PetscCall(Diagonal(2100, 1, 1, &c->A));
  PetscCall(MatSetOperation(c->A, MATOP_MULT, (void (*)(void))MultiplyTwofold));
  for (PetscInt i = 0; i < LENGTH(forced); i++) {
    PetscCall(Solve(c, "-eps_hermitian -eps_nev 3 -eps_kstepex_method %s", forced[i]));
    PetscCall(ExpectValues(c, 3, (PetscReal[]){4200, 4198, 4196}));
  }
  return PETSC_SUCCESS;
}

TEST(a_singular_b_gives_the_finite_eigenvalues)
{
  static const char *const types[] = {"-eps_gen_hermitian", "-eps_gen_non_hermitian",
                                      "-eps_pos_gen_non_hermitian",
                                      "-eps_gen_hermitian -eps_kstepex_extrapolation constant"};

  for (PetscInt i = 0; i < LENGTH(types); i++) {
    PetscCall(Diagonal(4, 1, 1, &c->A));
    PetscCall(SetEntry(c->A, 3, 3, 1.0));
    PetscCall(Diagonal(4, 1, 0, &c->B));
    PetscCall(SetEntry(c->B, 3, 3, 0.0));
    PetscCall(Solve(c, "%s -st_type sinvert -eps_target 0 -eps_nev 3", types[i]));
    PetscCall(ExpectValues(c, 3, (PetscReal[]){1, 2, 3}));
    PetscCall(Solve(c, "%s -st_type sinvert -eps_target 0 -eps_nev 4", types[i]));
    PetscCall(ExpectReason(c, EPS_DIVERGED_BREAKDOWN));
    PetscCall(ExpectAccuratePairs(c));

    /* With every other mass removed, the springs between the rest are halved. */
    PetscCall(Tridiagonal(101, -1.0, 2.0, -1.0, &c->A));
    PetscCall(Diagonal(101, 1, 0, &c->B));
    for (PetscInt row = 0; row < 101; row += 2) PetscCall(SetEntry(c->B, row, row, 0.0));
    PetscCall(Solve(c, "%s -st_type sinvert -eps_target -1 -eps_nev 2", types[i]));
    PetscCall(ExpectValues(c, 2, (PetscReal[]){LaplacianValue(50, 1) / 2, LaplacianValue(50, 2) / 2}));
  }
  return PETSC_SUCCESS;
}

TEST(a_tolerance_below_rounding_ends_at_the_floor_unless_it_is_strict)
{
  for (PetscInt i = 0; i < LENGTH(methods); i++) {
    PetscInt cycles;

    PetscCall(Tridiagonal(60, -1.0, 2.0, -1.0, &c->A));
    for (int strict = 0; strict < 2; strict++) {
      PetscCall(Solve(c, "%s -eps_tol 1e-20 -eps_true_residual %d -eps_kstepex_quiet", methods[i], strict));
      PetscCall(strict ? ExpectReason(c, EPS_DIVERGED_BREAKDOWN)
                       : ExpectValues(c, 1, (PetscReal[]){LaplacianValue(60, 60)}));
      if (!strict) PetscCall(ExpectInView(c, "as accurate as the operator allows"));
      PetscCall(EPSGetIterationNumber(c->eps, &cycles));
      EXPECT(cycles < 1000, "%s ended only after %d cycles", methods[i], (int)cycles);
    }
  }
  return PETSC_SUCCESS;
}

TEST(an_iteration_limit_keeps_the_converged_pairs)
{
  PetscCall(Diagonal(1000, 1, 0.0004, &c->A));
  PetscCall(SetEntry(c->A, 7, 7, 3.0));
  for (PetscInt i = 0; i < LENGTH(methods); i++) {
    PetscInt converged;

    PetscCall(Solve(c, "%s -eps_nev 3 -eps_max_it 5", methods[i]));
    PetscCall(ExpectReason(c, EPS_DIVERGED_ITS));
    PetscCall(EPSGetConverged(c->eps, &converged));
    EXPECT(converged == 1, "%s kept %d pairs", methods[i], (int)converged);
    PetscCall(ExpectAccuratePairs(c));
  }
  return PETSC_SUCCESS;
}

TEST(a_failed_inner_solve_is_an_error_and_a_loose_one_is_tightened)
{
  PetscReal rtol;
  KSP ksp;
  ST st;

  PetscCall(Tridiagonal(100, -1.0, 2.5, -1.0, &c->A));
  EXPECT_ERROR(Solve(c, "-st_type sinvert -eps_target 0 -st_ksp_type cg -st_pc_type none -st_ksp_max_it 2"),
               "converged");
  PetscCall(Solve(
      c,
      "-eps_hermitian -st_type sinvert -eps_target 0.45 -st_ksp_type cg -st_pc_type none -st_ksp_rtol 1e-3"));
  PetscCall(ExpectValues(c, 1, (PetscReal[]){0.5 + LaplacianValue(100, 1)}));
  PetscCall(EPSGetST(c->eps, &st));
  PetscCall(STGetKSP(st, &ksp));
  PetscCall(KSPGetTolerances(ksp, &rtol, NULL, NULL, NULL));
  EXPECT(rtol == 1e-3, "The user's inner tolerance was left at %g", (double)rtol);
  return PETSC_SUCCESS;
}

TEST(a_matrix_wrongly_declared_hermitian_gives_no_wrong_pair)
{
  PetscCall(Tridiagonal(60, -1.01, 2.0, -0.99, &c->A));
  PetscCall(Solve(c, "-eps_hermitian -eps_max_it 500"));
  return ExpectAccuratePairs(c);
}

TEST(values_of_very_different_size_each_meet_their_tolerance)
{
  for (PetscInt i = 0; i < LENGTH(methods); i++) {
    PetscCall(Tridiagonal(60, -1.0, 2.0, -1.0, &c->A));
    PetscCall(SetEntry(c->A, 20, 20, 1e6));
    PetscCall(Solve(c, "%s -eps_nev 3", methods[i]));
    PetscCall(ExpectDenseValues(c));
    PetscCall(Tridiagonal(60, -1.0, 2.0, -1.0, &c->A));
    PetscCall(Solve(c, "%s -eps_nev 3 -st_type sinvert -eps_target %.17g", methods[i],
                    (double)LaplacianValue(60, 9) + 1e-9));
    PetscCall(ExpectDenseValues(c));
  }
  return PETSC_SUCCESS;
}

TEST(a_zero_eigenvalue_converges_under_the_relative_test)
{
  for (PetscInt i = 0; i < LENGTH(methods); i++) {
    PetscCall(CycleLaplacian(100, &c->A));
    PetscCall(Solve(c, "%s -eps_smallest_real -eps_nev 2", methods[i]));
    PetscCall(ExpectValues(c, 2, (PetscReal[]){0, 1 - PetscCosReal(PETSC_PI / 50)}));
  }
  return PETSC_SUCCESS;
}
