/* Checks the C interface to a complex target. test_complex_target.py checks the results on hard spectra. */
#include "harness.h"

/* The matrix tridiag(-1, 0, 1) of this order has the eigenvalues 2i cos(k pi/41), for k = 1 to 40. */
enum { ORDER = 40 };

static PetscErrorCode ExpectFrequency(Case *c, PetscInt k)
{
  const PetscReal expected = 2 * PetscCosReal((PetscReal)k * PETSC_PI / (ORDER + 1));
  PetscScalar re, im;

  PetscCall(ExpectConverged(c));
  PetscCall(EPSGetEigenvalue(c->eps, 0, &re, &im));
  const PetscReal found = PetscImaginaryPart(re) + PetscRealPart(im);

  EXPECT(PetscAbsReal(found - expected) < 1e-7, "The frequency is %g, not %g", (double)found,
         (double)expected);
  return PETSC_SUCCESS;
}

TEST(the_imaginary_part_of_the_target_can_change_between_solves)
{
  PetscReal imaginary;

  PetscCall(Tridiagonal(ORDER, -1.0, 0.0, 1.0, &c->A));
  PetscCall(NewSolver(c));
  EXPECT_ERROR(EPSKStepExSetTargetImaginary(c->eps, NAN), "must be finite");
  PetscCall(EPSKStepExSetTargetImaginary(c->eps, 1.0));
  PetscCall(Configure(c, "-eps_nev 2"));
  PetscCall(EPSKStepExGetTargetImaginary(c->eps, &imaginary));
  EXPECT(imaginary == 1.0, "The imaginary part is %g", (double)imaginary);
  PetscCall(EPSSolve(c->eps));
  PetscCall(ExpectFrequency(c, 14));
  PetscCall(EPSKStepExSetTargetImaginary(c->eps, 1.45));
  PetscCall(EPSSolve(c->eps));
  return ExpectFrequency(c, 10);
}

/* What a monitor has seen. */
typedef struct {
  PetscInt last_iteration, skipped_iterations, converged;
  PetscReal frequency; /* of the first unconverged value, when its error was first below 1e-5 */
} Seen;

static PetscErrorCode Watch(EPS eps, PetscInt its, PetscInt nconv, PetscScalar *re, PetscScalar *im,
                            PetscReal *errors, PetscInt count, void *context)
{
  Seen *seen = (Seen *)context;
  ST st;

  if (its > seen->last_iteration + 1) seen->skipped_iterations++;
  seen->last_iteration = its;
  seen->converged = nconv;
  if (nconv || !count || errors[0] > 1e-5 || seen->frequency != 0.0) return PETSC_SUCCESS;
  PetscScalar value[2] = {re[0], im[0]};

  PetscCall(EPSGetST(eps, &st));
  PetscCall(STBackTransform(st, 1, &value[0], &value[1]));
  seen->frequency = PetscAbsReal(PetscImaginaryPart(value[0]) + PetscRealPart(value[1]));
  return PETSC_SUCCESS;
}

TEST(a_monitor_follows_each_iteration_at_a_complex_target)
{
  const PetscReal expected = 2 * PetscCosReal(14 * PETSC_PI / (ORDER + 1));
  Seen seen = {0};

  PetscCall(Tridiagonal(ORDER, -1.0, 0.0, 1.0, &c->A));
  PetscCall(NewSolver(c));
  PetscCall(Configure(c, "-eps_nev 1 -eps_ncv 4 -eps_tol 1e-12 -eps_kstepex_target_imaginary 1"));
  PetscCall(EPSMonitorSet(c->eps, Watch, &seen, NULL));
  PetscCall(EPSSolve(c->eps));
  EXPECT(seen.last_iteration > 2 && !seen.skipped_iterations, "The monitor has missed iterations");
  EXPECT(PetscAbsReal(seen.frequency - expected) < 1e-4, "The monitor saw %g, not %g", (double)seen.frequency,
         (double)expected);
  EXPECT(seen.converged >= 1, "The monitor has not seen the result");
  return PETSC_SUCCESS;
}

/* Krylov-Schur would solve at the real part of the target. A shell with no transpose is one reason for which
   the takeover leaves a two-sided solve to it. */
TEST(the_takeover_never_leaves_a_complex_target_to_krylov_schur)
{
  Shell shell = {0};

  SKIP_UNLESS(!PetscDefined(USE_COMPLEX), "needs real scalars");
  PetscCall(Tridiagonal(ORDER, -1.0, 0.0, 1.0, &c->A));
  PetscCall(Diagonal(ORDER, 1, 0, &c->B));
  PetscCall(WrapInShell(&shell, &c->B));
  PetscCall(NewSolver(c));
  PetscCall(EPSKStepExTakeOver());
  PetscCall(EPSSetType(c->eps, EPSKRYLOVSCHUR));
  PetscCall(EPSKStepExEndTakeOver());
  PetscCall(Configure(c, "-eps_two_sided -eps_kstepex_target_imaginary 1"));
  EXPECT_ERROR(EPSSolve(c->eps), "entries of B");
  return PETSC_SUCCESS;
}

TEST(a_complex_target_refuses_a_nested_matrix)
{
  Mat block = NULL;

  SKIP_UNLESS(!PetscDefined(USE_COMPLEX), "needs real scalars");
  PetscCall(Tridiagonal(ORDER, -1.0, 0.0, 1.0, &block));
  PetscCall(MatCreateNest(WORLD, 1, NULL, 1, NULL, &block, &c->A));
  PetscCall(MatDestroy(&block));
  EXPECT_ERROR(Solve(c, "-eps_kstepex_target_imaginary 1"), "convert a MATNEST");
  return PETSC_SUCCESS;
}
