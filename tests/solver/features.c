/* What users ask of any EPS. */
#include "harness.h"

/* Conjugate pairs along the real axis, one of them far from it, with a little coupling. */
static PetscErrorCode Rotations(PetscInt n, Mat *A)
{
  PetscCall(Tridiagonal(n, 0.0, 0.0, 0.1, A));
  for (PetscInt i = 0; i < n; i += 2) {
    const PetscReal re = (PetscReal)i / 2 - 5.3, im = 1 + 0.01 * (PetscReal)(i * i % 97) + (i == 20 ? 4 : 0);

    PetscCall(SetEntry(*A, i, i, re));
    PetscCall(SetEntry(*A, i + 1, i + 1, re));
    PetscCall(SetEntry(*A, i, i + 1, im));
    PetscCall(SetEntry(*A, i + 1, i, -im));
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode SolveEach(Case *c, const char *common, PetscInt count, const char *const options[])
{
  for (PetscInt i = 0; i < count; i++) {
    PetscErrorCode code = Solve(c, "%s %s", common, options[i]);

    if (!code) code = ExpectDenseValues(c);
    EXPECT(!code, "... with %s %s", common, options[i]);
  }
  return PETSC_SUCCESS;
}

#define SOLVE_EACH(common, ...)                                                                              \
  do {                                                                                                       \
    const char *const options[] = {__VA_ARGS__};                                                             \
    PetscCall(SolveEach(c, common, LENGTH(options), options));                                               \
  } while (0)

TEST(every_choice_of_eigenvalues)
{
  PetscCall(Tridiagonal(60, -1.0, 0.7, -1.0, &c->A));
  SOLVE_EACH("-eps_hermitian -eps_nev 3", "", "-eps_smallest_magnitude", "-eps_largest_real",
             "-eps_smallest_real", "-eps_target 1.1 -eps_target_magnitude",
             "-eps_target 1.1 -eps_target_real", "-eps_target -9 -eps_target_real");
  PetscCall(Rotations(40, &c->A));
  SOLVE_EACH("-eps_nev 2", "", "-eps_smallest_magnitude", "-eps_largest_real", "-eps_smallest_real",
             "-eps_largest_imaginary", "-eps_smallest_imaginary -eps_ncv 36",
             "-eps_target 3 -eps_target_real");
#if defined(PETSC_USE_COMPLEX)
  SOLVE_EACH("", "-eps_target 4.5i -eps_target_imaginary", "-st_type sinvert -eps_target 2+1i -eps_nev 3");
#endif
  return PETSC_SUCCESS;
}

TEST(any_basis_from_nev_plus_one_and_mpd)
{
  PetscCall(LoadMatrix(WORLD, "laplacian:8x11", &c->A));
  SOLVE_EACH("-eps_hermitian", "-eps_ncv 2", "-eps_ncv 3", "-eps_nev 2 -eps_ncv 3", "-eps_nev 5 -eps_ncv 6",
             "-eps_nev 25 -eps_mpd 8", "-eps_ncv 88", "-eps_ncv 2 -eps_kstepex_extrapolation none",
             "-eps_nev 2 -eps_ncv 3 -eps_kstepex_extrapolation optimal", "-eps_kstepex_keep 1",
             "-eps_nev 3 -eps_kstepex_keep 9");
  PetscCall(Rotations(40, &c->A));
  SOLVE_EACH("", "-eps_ncv 2", "-eps_ncv 3", "-eps_nev 3 -eps_ncv 4", "-eps_nev 10 -eps_mpd 10");
  return PETSC_SUCCESS;
}

TEST(nev_never_splits_a_conjugate_pair)
{
  static const char *const rules[] = {"auto", "none", "constant"};

  PetscCall(Rotations(40, &c->A));
  for (PetscInt i = 0; i < LENGTH(rules); i++) {
    PetscInt converged;

    PetscCall(Solve(c, "-eps_nev 3 -eps_largest_real -eps_kstepex_extrapolation %s", rules[i]));
    PetscCall(ExpectDenseValues(c));
    PetscCall(EPSGetConverged(c->eps, &converged));
    EXPECT(PetscDefined(USE_COMPLEX) || converged % 2 == 0, "%s returned %d values", rules[i],
           (int)converged);
  }
  return PETSC_SUCCESS;
}

TEST(every_problem_type_and_transformation)
{
  PetscCall(Tridiagonal(50, -1.0, 2.0, -1.0, &c->A));
  SOLVE_EACH("-eps_hermitian -eps_nev 3", "-st_shift 3.9", "-st_type sinvert -eps_target 1.05",
             "-st_type sinvert -eps_target 0 -st_matmode inplace",
             "-st_type cayley -eps_target 1.05 -st_cayley_antishift 1",
             "-st_type sinvert -eps_target 0 -eps_true_residual");
  PetscCall(Tridiagonal(50, 1.0, 4.0, 1.0, &c->B));
  SOLVE_EACH("-eps_gen_hermitian -eps_nev 3", "", "-eps_smallest_real", "-st_type sinvert -eps_target 0.3",
             "-eps_true_residual", "-st_type sinvert -eps_target 0.3 -eps_purify 0",
             "-st_type cayley -eps_target 0.3 -st_cayley_antishift 1", "-eps_kstepex_extrapolation optimal",
             "-st_type sinvert -eps_target 0 -eps_kstepex_extrapolation optimal",
             "-st_type sinvert -eps_target 0 -eps_kstepex_gamma -0.25", "-st_ksp_type cg -st_pc_type jacobi");
  PetscCall(Rotations(50, &c->A));
  SOLVE_EACH("-eps_gen_non_hermitian -eps_nev 4", "", "-st_type sinvert -eps_target 1",
             "-st_type sinvert -eps_target 1 -eps_true_residual",
             "-st_type cayley -eps_target 1 -st_cayley_antishift 3",
             "-eps_kstepex_extrapolation constant -eps_largest_real");
  SOLVE_EACH("-eps_pos_gen_non_hermitian -eps_nev 4", "", "-st_type sinvert -eps_target 1");
  return PETSC_SUCCESS;
}

TEST(balancing_gives_vectors_of_the_original_matrix)
{
  Vec scaling;

  PetscCall(Tridiagonal(40, -1.0, 2.0, -0.9, &c->A));
  PetscCall(MatCreateVecs(c->A, &scaling, NULL));
  PetscCall(VecSetRandom(scaling, NULL));
  PetscCall(VecScale(scaling, 4.0));
  PetscCall(VecExp(scaling));
  PetscCall(MatDiagonalScale(c->A, scaling, NULL));
  PetscCall(VecReciprocal(scaling));
  PetscCall(MatDiagonalScale(c->A, NULL, scaling));
  PetscCall(VecDestroy(&scaling));
  SOLVE_EACH("-eps_nev 3", "-eps_balance oneside", "-eps_balance twoside",
             "-eps_balance oneside -st_type sinvert -eps_target 1.1",
             "-eps_balance twoside -eps_kstepex_gamma -0.5");
  return PETSC_SUCCESS;
}

TEST(harmonic_extraction_finds_interior_values)
{
  PetscCall(Diagonal(60, 1, 1, &c->A));
  SOLVE_EACH("-eps_harmonic -eps_target 20.3 -eps_nev 3", "-eps_hermitian", "-eps_non_hermitian",
             "-eps_hermitian -eps_ncv 20 -eps_kstepex_extrapolation constant");
  PetscCall(Rotations(40, &c->A));
  SOLVE_EACH("-eps_harmonic -eps_target 3 -eps_nev 4", "-eps_ncv 24");
  return PETSC_SUCCESS;
}

TEST(every_bv_type_and_the_unfused_path_agree)
{
  PetscCall(LoadMatrix(WORLD, "laplacian:6x7", &c->A));
  PetscCall(Tridiagonal(42, 1.0, 4.0, 1.0, &c->B));
  for (int generalized = 1; generalized >= 0; generalized--) {
    const char *type = generalized ? "-eps_gen_hermitian -eps_nev 2" : "-eps_hermitian -eps_nev 2";

    SOLVE_EACH(type, "-bv_type vecs", "-bv_type contiguous", "-bv_type svec", "-bv_type mat",
               "-eps_kstepex_fused false", "-bv_type contiguous -eps_kstepex_fused false",
               "-bv_type vecs -eps_kstepex_block_size 2", "-bv_type vecs -eps_kstepex_extrapolation optimal",
               "-bv_type contiguous -eps_kstepex_gamma -0.5", "-bv_orthog_type mgs");
    PetscCall(MatDestroy(&c->B));
  }
  return PETSC_SUCCESS;
}

TEST(a_block_that_drops_a_column_of_a_contiguous_bv)
{
  PetscCall(LoadMatrix(WORLD, "laplacian:3x3", &c->A));
  PetscCall(Diagonal(9, 2, 0, &c->B));
  PetscCall(Solve(c, "-eps_gen_hermitian -eps_nev 6 -eps_kstepex_block_size 4 -bv_type contiguous"));
  return ExpectDenseValues(c);
}

TEST(the_invariant_subspace_of_a_balanced_matrix_is_orthonormal)
{
  PetscInt converged;
  PetscReal level;
  Vec units, *Q;

  PetscCall(LoadMatrix(WORLD, "convection:12x13", &c->A));
  PetscCall(MatCreateVecs(c->A, &units, NULL));
  PetscCall(VecSetRandom(units, NULL));
  PetscCall(VecRealPart(units));
  PetscCall(VecScale(units, 20.0));
  PetscCall(VecExp(units));
  PetscCall(MatDiagonalScale(c->A, units, NULL));
  PetscCall(VecReciprocal(units));
  PetscCall(MatDiagonalScale(c->A, NULL, units));
  PetscCall(Solve(c, "-eps_non_hermitian -eps_nev 4"));
  PetscCall(EPSGetConverged(c->eps, &converged));
  PetscCall(VecDuplicateVecs(units, converged, &Q));
  PetscCall(EPSGetInvariantSubspace(c->eps, Q));
  PetscCall(VecCheckOrthonormality(Q, converged, NULL, converged, NULL, NULL, &level));
  EXPECT(converged >= 4 && level < 1e-10, "The level of orthogonality is %g", (double)level);
  PetscCall(VecDestroyVecs(converged, &Q));
  PetscCall(VecDestroy(&units));
  return ExpectValues(c, 1,
                      (PetscReal[]){4 + 2 * sqrt(1 - 1.0 / 144) * cos(PETSC_PI / 13) +
                                    2 * sqrt(1 - 1.0 / 576) * cos(PETSC_PI / 14)});
}

static PetscErrorCode ApplySquaredDistance(ST st, Vec x, Vec y)
{
  Vec between;
  Mat A;

  PetscCall(STGetMatrix(st, 0, &A));
  PetscCall(VecDuplicate(x, &between));
  PetscCall(MatMult(A, x, between));
  PetscCall(VecAXPY(between, -10.2, x));
  PetscCall(MatMult(A, between, y));
  PetscCall(VecAXPY(y, -10.2, between));
  return VecDestroy(&between);
}

TEST(a_shell_transformation_needs_no_inverse)
{
  ST st;

  PetscCall(Diagonal(20, 1, 1, &c->A));
  PetscCall(NewSolver(c));
  PetscCall(Configure(
      c,
      "-eps_hermitian -eps_nev 2 -eps_ncv 8 -eps_smallest_real -eps_tol 1e-9 -eps_conv_abs -st_type shell"));
  PetscCall(EPSGetST(c->eps, &st));
  PetscCall(STShellSetApply(st, ApplySquaredDistance));
  PetscCall(EPSSolve(c->eps));
  return ExpectValues(c, 2, (PetscReal[]){10, 11});
}

static PetscErrorCode NearestAbove(PetscScalar ar, PetscScalar ai, PetscScalar br, PetscScalar bi,
                                   PetscInt *order, void *context)
{
  const PetscReal a = PetscRealPart(ar) - 45.5, b = PetscRealPart(br) - 45.5;
  const PetscReal x = a > 0 ? a : 100 - a, y = b > 0 ? b : 100 - b;

  *order = (x > y) - (x < y);
  return PETSC_SUCCESS;
}

static PetscErrorCode WeightOfRow(PetscScalar re, PetscScalar im, Vec x, Vec xi, PetscScalar *key,
                                  PetscScalar *key_im, void *unit)
{
  PetscCall(VecDot(x, (Vec)unit, key));
  *key = PetscAbsScalar(*key);
  *key_im = 0.0;
  return PETSC_SUCCESS;
}

static PetscErrorCode UnitVector(Mat A, PetscInt row, Vec *unit)
{
  PetscCall(MatCreateVecs(A, unit, NULL));
  PetscCall(VecSet(*unit, 0.0));
  PetscCall(VecSetValue(*unit, row, 1.0, INSERT_VALUES));
  PetscCall(VecAssemblyBegin(*unit));
  return VecAssemblyEnd(*unit);
}

TEST(comparisons_regions_and_arbitrary_selection_choose_the_values)
{
  static const char *const types[] = {"-eps_hermitian", "-eps_non_hermitian"};
  Vec unit;

  PetscCall(Diagonal(50, 1, 1, &c->A));
  PetscCall(UnitVector(c->A, 46, &unit));
  for (PetscInt i = 0; i < LENGTH(types); i++) {
    PetscCall(NewSolver(c));
    PetscCall(Configure(c, "%s -eps_nev 2", types[i]));
    PetscCall(EPSSetEigenvalueComparison(c->eps, NearestAbove, NULL));
    PetscCall(EPSSolve(c->eps));
    PetscCall(ExpectValues(c, 2, (PetscReal[]){46, 47}));

    PetscCall(
        Solve(c, "%s -eps_nev 2 -rg_type ellipse -rg_ellipse_center 42 -rg_ellipse_radius 3.5", types[i]));
    PetscCall(ExpectValues(c, 2, (PetscReal[]){45, 44}));

    PetscCall(NewSolver(c));
    PetscCall(Configure(c, "%s", types[i]));
    PetscCall(EPSSetArbitrarySelection(c->eps, WeightOfRow, unit));
    PetscCall(EPSSolve(c->eps));
    PetscCall(ExpectValues(c, 1, (PetscReal[]){47}));
  }
  return VecDestroy(&unit);
}

TEST(a_deflation_space_is_left_out)
{
  static const char *const options[] = {"",
                                        "-eps_non_hermitian",
                                        "-eps_kstepex_extrapolation optimal",
                                        "-eps_kstepex_gamma -0.5",
                                        "-eps_kstepex_block_size 2",
                                        "-st_type precond -st_pc_type jacobi",
                                        "-bv_type vecs"};
  Vec units[2];

  PetscCall(Diagonal(50, 1, 1, &c->A));
  PetscCall(UnitVector(c->A, 0, &units[0]));
  PetscCall(UnitVector(c->A, 2, &units[1]));
  for (PetscInt i = 0; i < LENGTH(options); i++) {
    PetscCall(NewSolver(c));
    PetscCall(Configure(c, "-eps_hermitian -eps_smallest_real -eps_nev 2 %s", options[i]));
    if (strstr(options[i], "non_hermitian")) PetscCall(EPSSetProblemType(c->eps, EPS_NHEP));
    PetscCall(EPSSetDeflationSpace(c->eps, 2, units));
    PetscCall(EPSSolve(c->eps));
    PetscCall(ExpectValues(c, 2, (PetscReal[]){2, 4}));
    PetscCall(EPSSetOperators(c->eps, c->A, NULL));
    PetscCall(EPSSolve(c->eps));
    PetscCall(ExpectValues(c, 2, (PetscReal[]){1, 2}));
  }
  PetscCall(VecDestroy(&units[0]));
  return VecDestroy(&units[1]);
}

TEST(a_good_initial_vector_saves_products)
{
  PetscInt64 cold, warm;
  Vec guess;

  PetscCall(Tridiagonal(100, -1.0, 2.0, -1.0, &c->A));
  PetscCall(MatCreateVecs(c->A, &guess, NULL));
  PetscCall(Solve(c, "-eps_hermitian -eps_tol 1e-5 -eps_kstepex_degree 1"));
  PetscCall(EPSGetEigenvector(c->eps, 0, guess, NULL));
  PetscCall(Solve(c, "-eps_hermitian -eps_kstepex_degree 1"));
  PetscCall(EPSKStepExGetProductCount(c->eps, &cold));
  PetscCall(EPSSetInitialSpace(c->eps, 1, &guess));
  PetscCall(VecDestroy(&guess));
  PetscCall(EPSSolve(c->eps));
  PetscCall(EPSKStepExGetProductCount(c->eps, &warm));
  EXPECT(warm < cold, "%d products from a good start, %d from a random one", (int)warm, (int)cold);
  return ExpectValues(c, 1, (PetscReal[]){LaplacianValue(100, 100)});
}

TEST(the_invariant_subspace_is_orthonormal_and_invariant)
{
  PetscScalar projection[40];
  PetscReal level, residual;
  PetscInt converged;
  Vec *Q, product;

  PetscCall(Rotations(40, &c->A));
  PetscCall(Solve(c, "-eps_nev 4 -eps_largest_real"));
  PetscCall(EPSGetConverged(c->eps, &converged));
  PetscCall(MatCreateVecs(c->A, &product, NULL));
  PetscCall(VecDuplicateVecs(product, converged, &Q));
  PetscCall(EPSGetInvariantSubspace(c->eps, Q));
  PetscCall(VecCheckOrthonormality(Q, converged, NULL, converged, NULL, NULL, &level));
  EXPECT(level < 1e-12, "The level of orthogonality is %g", (double)level);
  for (PetscInt j = 0; j < converged; j++) {
    PetscCall(MatMult(c->A, Q[j], product));
    PetscCall(VecMDot(product, converged, Q, projection));
    for (PetscInt i = 0; i < converged; i++) PetscCall(VecAXPY(product, -projection[i], Q[i]));
    PetscCall(VecNorm(product, NORM_2, &residual));
    EXPECT(residual < 14e-8, "Schur vector %d leaves the subspace by %g", (int)j, (double)residual);
  }
  PetscCall(VecDestroyVecs(converged, &Q));
  PetscCall(VecDestroy(&product));
  return ExpectDenseValues(c);
}
