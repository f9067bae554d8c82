/* Checks operators that are not what they seem: NaN or Inf in a product, a replaced MatMult(), a linear solve
   that fails or is loose, and a false declaration of symmetry. Each gives an error or a right answer, never a
   wrong pair. */
#include "harness.h"

TEST(nan_and_inf_are_a_prompt_error)
{
  static Shell shell;

  for (PetscInt i = 0; i < 2 * LENGTH(MethodOptions); i++) {
    shell = (Shell){.poison_at = 25, .poison = i % 2 ? NAN : INFINITY};
    PetscCall(Diagonal(100, 1, 1, &c->A));
    PetscCall(SetEntry(c->A, 99, 99, shell.poison));
    EXPECT_ERROR(Solve(c, "%s", MethodOptions[i / 2]), "NaN or Inf");
    EXPECT_ERROR(Solve(c, "%s -st_type sinvert -eps_target 0", MethodOptions[i / 2]), "NaN or Inf");

    PetscCall(Diagonal(100, 1, 1, &c->A));
    PetscCall(WrapInShell(&shell, &c->A));
    EXPECT_ERROR(Solve(c, "%s", MethodOptions[i / 2]), "NaN or Inf");
    EXPECT(shell.products <= 26, "The error came after %d products", (int)shell.products);
    PetscCall(EPSSolve(c->eps));
    PetscCall(ExpectValues(c, 1, (PetscReal[]){100}));
  }
  return PETSC_SUCCESS;
}

/* Under filtered subspace iteration, the NaN falls in turn in the estimate of the spectrum's bounds, that of
   its density, the first filter and its projection. */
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
  EPSConvergedReason reason;

  PetscCall(Tridiagonal(60, -1.01, 2.0, -0.99, &c->A));
  PetscCall(Solve(c, "-eps_hermitian -eps_max_it 500"));
  PetscCall(EPSGetConvergedReason(c->eps, &reason));
  return reason < 0 ? ExpectAccuratePairs(c) : ExpectConverged(c);
}

/* Multiplies by the wrapped matrix, but leaves the first entry of y as it was. */
static PetscErrorCode MultiplyWithoutFirstRow(Mat A, Vec x, Vec y)
{
  PetscScalar *values, first = 0.0;
  PetscInt start, end;
  Shell *shell;

  PetscCall(MatShellGetContext(A, &shell));
  PetscCall(VecGetOwnershipRange(y, &start, &end));
  const PetscBool owns_first = (PetscBool)(start == 0 && end > 0);

  PetscCall(VecGetArray(y, &values));
  if (owns_first) first = values[0];
  PetscCall(VecRestoreArray(y, &values));
  PetscCall(MatMult(shell->matrix, x, y));
  PetscCall(VecGetArray(y, &values));
  if (owns_first) values[0] = first;
  return VecRestoreArray(y, &values);
}

/* With no preconditioner, Davidson needs its correction solver for this target. */
TEST(a_weak_preconditioner_works_with_a_shell_that_skips_a_zero_row)
{
  Shell shell = {0};

  PetscCall(Tridiagonal(300, -1.0, 2.0, -1.0, &c->A));
  PetscCall(SetEntry(c->A, 0, 0, 0.0));
  PetscCall(SetEntry(c->A, 0, 1, 0.0));
  PetscCall(WrapInShell(&shell, &c->A));
  PetscCall(MatShellSetOperation(c->A, MATOP_MULT, (void (*)(void))MultiplyWithoutFirstRow));
  PetscCall(Solve(
      c,
      "-eps_non_hermitian -eps_nev 2 -eps_target 1.3 -st_type precond -st_pc_type none -st_matmode shell"));
  return ExpectDenseValues(c);
}
