/* Options, refusals, callbacks and the reuse of an EPS. */
#include "harness.h"

TEST(options_honour_the_prefix_and_show_in_the_view)
{
  EPSKStepExExtrapolation rule;
  PetscBool align, verify, fused;
  PetscInt keep, block, degree;
  PetscReal gamma;

  PetscCall(Diagonal(30, 1, 1, &c->A));
  PetscCall(EPSKStepExInitializePackage());
  PetscCall(NewSolver(c));
  PetscCall(EPSSetOptionsPrefix(c->eps, "my_"));
  PetscCall(Configure(c,
                      "-eps_kstepex_gamma -0.1 -my_eps_kstepex_gamma -0.5 -my_eps_kstepex_align_phase false "
                      "-my_eps_kstepex_keep 3 -my_eps_kstepex_block_size 2 -my_eps_kstepex_verify "
                      "-my_eps_kstepex_degree 7 -my_eps_kstepex_fused false"));
  PetscCall(EPSKStepExGetExtrapolation(c->eps, &rule));
  PetscCall(EPSKStepExGetGamma(c->eps, &gamma));
  PetscCall(EPSKStepExGetAlignPhase(c->eps, &align));
  PetscCall(EPSKStepExGetKeep(c->eps, &keep));
  PetscCall(EPSKStepExGetBlockSize(c->eps, &block));
  PetscCall(EPSKStepExGetVerify(c->eps, &verify));
  PetscCall(EPSKStepExGetDegree(c->eps, &degree));
  PetscCall(EPSKStepExGetFused(c->eps, &fused));
  EXPECT(rule == EPS_KSTEPEX_CONSTANT && gamma == -0.5 && !align && keep == 3 && block == 2 && verify &&
             degree == 7 && !fused,
         "An option did not arrive");
  PetscCall(EPSSolve(c->eps));
  PetscCall(ExpectInView(c, "gamma: -0.5"));
  PetscCall(ExpectInView(c, "restart that ran: the paper's"));
  return ExpectValues(c, 1, (PetscReal[]){30});
}

TEST(setters_ignore_other_types_and_getters_refuse_them)
{
  PetscReal gamma;

  PetscCall(EPSCreate(WORLD, &c->eps));
  PetscCall(EPSSetType(c->eps, EPSKRYLOVSCHUR));
  PetscCall(EPSKStepExSetGamma(c->eps, -0.5));
  EXPECT_ERROR(EPSKStepExGetGamma(c->eps, &gamma), "not of type kstepex");
  return PETSC_SUCCESS;
}

TEST(bad_settings_name_their_cause)
{
  PetscCall(Diagonal(30, 1, 1, &c->A));
  PetscCall(NewSolver(c));
  EXPECT_ERROR(EPSKStepExSetGamma(c->eps, 0.5), "[-1, 0]");
  EXPECT_ERROR(EPSKStepExSetGamma(c->eps, NAN), "[-1, 0]");
  EXPECT_ERROR(EPSKStepExSetKeep(c->eps, 0), "keep");
  EXPECT_ERROR(EPSKStepExSetBlockSize(c->eps, 0), "block size");
  EXPECT_ERROR(EPSKStepExSetDegree(c->eps, 1000), "degree");
  EXPECT_ERROR(Solve(c, "-eps_ncv 1"), "basis is too small");
  EXPECT_ERROR(Solve(c, "-eps_nev 4 -eps_ncv 4"), "basis is too small");
  EXPECT_ERROR(Solve(c, "-eps_ncv 5 -eps_kstepex_block_size 3"), "twice the block size");
  EXPECT_ERROR(Solve(c, "-eps_ncv 5 -eps_kstepex_keep 5"), "keep");
  EXPECT_ERROR(Solve(c, "-eps_kstepex_extrapolation optimal"), "Hermitian");
  EXPECT_ERROR(Solve(c, "-eps_kstepex_extrapolation user"), "EPSKStepExSetGammaFunction");
  return PETSC_SUCCESS;
}

TEST(refusals_name_a_solver_that_does_it)
{
  PetscCall(Diagonal(30, 1, 1, &c->A));
  EXPECT_ERROR(Solve(c, "-eps_two_sided -eps_balance oneside -eps_kstepex_fallback 0"), "krylovschur");
  EXPECT_ERROR(Solve(c, "-eps_hermitian -eps_interval 1,5 -st_type cayley -eps_kstepex_fallback 0"),
               "krylovschur");
  EXPECT_ERROR(Solve(c, "-eps_refined"), "arnoldi");
  EXPECT_ERROR(Solve(c, "-st_type precond -eps_target 3 -eps_harmonic"), "gd");
  PetscCall(Diagonal(30, -10.5, 1, &c->B));
  EXPECT_ERROR(Solve(c, "-eps_gen_indefinite -eps_kstepex_fallback 0"), "krylovschur");
  return PETSC_SUCCESS;
}

TEST(one_eps_serves_new_operators_sizes_options_and_types)
{
  static const struct {
    PetscInt n;
    const char *options;
  } solves[] = {{3, "-eps_hermitian"},
                {60, "-eps_nev 3 -eps_ncv 12"},
                {60, "-eps_non_hermitian"},
                {60, "-eps_type krylovschur -eps_hermitian"},
                {60, "-eps_type kstepex"},
                {40, "-eps_kstepex_gamma -0.5"},
                {40, "-eps_kstepex_extrapolation auto -eps_kstepex_block_size 2"},
                {40, "-eps_type arnoldi -eps_max_it 500"},
                {50, "-eps_type kstepex -st_type sinvert -eps_target 7.2 -eps_target_magnitude"}};

  for (PetscInt i = 0; i < LENGTH(solves); i++) {
    PetscCall(Diagonal(solves[i].n, (PetscReal)i + 1, 1, &c->A));
    PetscCall(i ? EPSSetOperators(c->eps, c->A, NULL) : NewSolver(c));
    PetscCall(Configure(c, "%s", solves[i].options));
    PetscCall(EPSSolve(c->eps));
    PetscCall(ExpectDenseValues(c));
  }
  return PETSC_SUCCESS;
}

typedef struct {
  PetscInt calls, fewest_estimates;
  PetscReal last_error;
} Watch;

static PetscErrorCode Monitor(EPS eps, PetscInt its, PetscInt nconv, PetscScalar *re, PetscScalar *im,
                              PetscReal *errors, PetscInt count, void *context)
{
  Watch *watch = (Watch *)context;

  EXPECT(its == ++watch->calls, "Cycle %d was reported as %d", (int)watch->calls, (int)its);
  for (PetscInt i = 0; i < count; i++) EXPECT(errors[i] > 0, "Estimate %d is missing", (int)i);
  watch->fewest_estimates = PetscMin(watch->fewest_estimates, count);
  watch->last_error = errors[0];
  return PETSC_SUCCESS;
}

TEST(monitors_see_every_cycle_and_every_estimate)
{
  static const char *const rules[] = {"auto", "constant", "optimal"};

  PetscCall(Diagonal(80, 1, 1, &c->A));
  for (PetscInt i = 0; i < LENGTH(rules); i++) {
    Watch watch = {.fewest_estimates = 100};
    PetscInt cycles;

    PetscCall(NewSolver(c));
    PetscCall(Configure(c, "-eps_hermitian -eps_ncv 8 -eps_kstepex_extrapolation %s", rules[i]));
    PetscCall(EPSSetTrackAll(c->eps, PETSC_TRUE));
    PetscCall(EPSMonitorSet(c->eps, Monitor, &watch, NULL));
    PetscCall(EPSSolve(c->eps));
    PetscCall(EPSGetIterationNumber(c->eps, &cycles));
    EXPECT(watch.calls == cycles && watch.last_error < 1e-8 && watch.fewest_estimates >= 3,
           "%s: %d calls, at least %d estimates", rules[i], (int)watch.calls, (int)watch.fewest_estimates);
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode StopAtTwelve(EPS eps, PetscInt its, PetscInt max_it, PetscInt nconv, PetscInt nev,
                                   EPSConvergedReason *reason, void *context)
{
  *reason = nconv >= 12 ? EPS_CONVERGED_TOL
                        : (its == *(PetscInt *)context ? EPS_CONVERGED_USER : EPS_CONVERGED_ITERATING);
  return PETSC_SUCCESS;
}

TEST(a_stopping_test_may_end_early_or_ask_for_more_than_nev)
{
  PetscInt last_cycle = 2, cycles;

  PetscCall(Diagonal(80, 1, 1, &c->A));
  PetscCall(NewSolver(c));
  PetscCall(EPSSetStoppingTestFunction(c->eps, StopAtTwelve, &last_cycle, NULL));
  PetscCall(EPSSolve(c->eps));
  PetscCall(EPSGetIterationNumber(c->eps, &cycles));
  PetscCall(ExpectReason(c, EPS_CONVERGED_USER));
  EXPECT(cycles == 2, "It ran %d cycles", (int)cycles);
  last_cycle = 5000;
  PetscCall(EPSSetOperators(c->eps, c->A, NULL));
  PetscCall(EPSSolve(c->eps));
  return ExpectValues(c, 12, (PetscReal[]){80, 79, 78, 77, 76, 75, 74, 73, 72, 71, 70, 69});
}

static PetscErrorCode StrictTest(EPS eps, PetscScalar re, PetscScalar im, PetscReal residual,
                                 PetscReal *error, void *context)
{
  *error = 1e3 * residual;
  return PETSC_SUCCESS;
}

TEST(convergence_tests_are_honoured)
{
  PetscReal residual;

  PetscCall(Diagonal(80, 1, 1, &c->A));
  PetscCall(Solve(c, "-eps_conv_norm -eps_smallest_real -eps_nev 2"));
  PetscCall(ExpectValues(c, 2, (PetscReal[]){1, 2}));
  PetscCall(NewSolver(c));
  PetscCall(EPSSetConvergenceTestFunction(c->eps, StrictTest, NULL, NULL));
  PetscCall(EPSSolve(c->eps));
  PetscCall(EPSComputeError(c->eps, 0, EPS_ERROR_ABSOLUTE, &residual));
  EXPECT(residual < 1e-11, "The residual is %g", (double)residual);
  return PETSC_SUCCESS;
}

#if SLEPC_VERSION_GE(3, 23, 0)
TEST(the_threshold_test_finds_every_value_beyond_it)
{
  static const char *const rules[] = {"auto", "constant", "optimal"};
  PetscReal expected[30];

  for (PetscInt i = 0; i < 30; i++) expected[i] = (PetscReal)(100 - i);
  PetscCall(Diagonal(100, 1, 1, &c->A));
  for (PetscInt i = 0; i < LENGTH(rules); i++) {
    PetscCall(
        Solve(c, "-eps_hermitian -eps_threshold_absolute 70.5 -eps_kstepex_extrapolation %s", rules[i]));
    PetscCall(ExpectValues(c, 30, expected));
  }
  PetscCall(Solve(c, "-eps_threshold_relative 0.955"));
  PetscCall(ExpectValues(c, 5, expected));
  PetscCall(Solve(c, "-eps_hermitian -st_type sinvert -eps_target 0 -eps_threshold_absolute 3.5"));
  return ExpectValues(c, 3, (PetscReal[]){1, 2, 3});
}
#endif

#if SLEPC_VERSION_GE(3, 22, 0)
TEST(structured_problems_are_refused)
{
  Mat R = NULL, C = NULL;

  PetscCall(Diagonal(10, 5, 1, &R));
  PetscCall(Diagonal(10, 1, 0, &C));
  PetscCall(MatCreateBSE(R, C, &c->A));
  PetscCall(MatDestroy(&R));
  PetscCall(MatDestroy(&C));
  EXPECT_ERROR(Solve(c, "-eps_bse -eps_kstepex_fallback 0"),
               "structured problems: use -eps_type krylovschur");
  return PETSC_SUCCESS;
}
#endif
