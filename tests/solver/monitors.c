/* Checks what the functions of EPSMonitorSet() are told. */
#include "harness.h"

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

/* Listen() records each value when it is first reported as converged, as -eps_monitor_conv does. */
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

TEST(monitors_hear_of_values_found_late_and_of_no_more_than_ncv)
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

/* Records the most unconverged pairs that any call has shown, all of which must have an error estimate. */
static PetscErrorCode ExpectEstimates(EPS eps, PetscInt its, PetscInt nconv, PetscScalar *re, PetscScalar *im,
                                      PetscReal *errors, PetscInt count, void *context)
{
  PetscInt *most_shown = (PetscInt *)context;

  for (PetscInt i = nconv; i < count; i++) EXPECT(errors[i] > 0, "Estimate %d is missing", (int)i);
  *most_shown = PetscMax(*most_shown, count - nconv);
  return PETSC_SUCCESS;
}

TEST(monitors_see_every_estimate_of_a_child_solver)
{
  static const char *const jobs[] = {
      "-eps_non_hermitian -eps_nev 4 -eps_ncv 12 -eps_target 1 -eps_kstepex_target_imaginary 0.1",
      "-eps_hermitian -eps_interval 0,0.01 -eps_kstepex_method arnoldi"};

  PetscCall(Tridiagonal(400, -1.0, 2.0, -1.0, &c->A));
  for (PetscInt i = 0; i < LENGTH(jobs); i++) {
    PetscInt most_shown = 0;

    PetscCall(NewSolver(c));
    PetscCall(Configure(c, "%s", jobs[i]));
    PetscCall(EPSSetTrackAll(c->eps, PETSC_TRUE));
    PetscCall(EPSMonitorSet(c->eps, ExpectEstimates, &most_shown, NULL));
    PetscCall(EPSSolve(c->eps));
    PetscCall(ExpectConverged(c));
    EXPECT(most_shown > 4, "%s: only %d estimates", jobs[i], (int)most_shown);
  }
  return PETSC_SUCCESS;
}
