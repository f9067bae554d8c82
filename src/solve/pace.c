#include "solve/pace.h"

/* The products still to go, at the recent rate, above which the keep varies and the method changes. */
#define PRODUCTS_TO_VARY 60
#define PRODUCTS_TO_ACCELERATE 150

/* After this many basis lengths of products, a few spared steps no longer pay for the tests that find them.
 */
#define SHORT_RUN 15

/* A rate over fewer basis lengths than this is mostly noise. */
#define SHORTEST_SPAN 2

void PaceBegin(Pace *pace)
{
  *pace = (Pace){.error = PETSC_MAX_REAL, .last_error = 1.0};
}

void PaceRestart(Pace *pace, PetscInt64 products)
{
  pace->since = products;
  pace->error = PETSC_MAX_REAL;
  pace->nearly_done = PETSC_FALSE;
}

/* Extrapolates the recent rate to the products that are still needed. */
static void JudgeRate(Pace *pace, PetscReal error, PetscReal tol, PetscInt64 products, PetscInt window)
{
  const PetscReal spent = (PetscReal)(products - pace->since);

  if (pace->error != PETSC_MAX_REAL) {
    if (spent < SHORTEST_SPAN * (PetscReal)window) return;
    const PetscReal gained = error > 0.0 ? PetscLogReal(pace->error / error) : PETSC_MAX_REAL;
    const PetscReal missing = PetscLogReal(PetscMax(error, tol) / tol);

    pace->varied = (PetscBool)(pace->varied || missing * spent > PRODUCTS_TO_VARY * gained);
    pace->slow = (PetscBool)(missing * spent > PRODUCTS_TO_ACCELERATE * gained);
  }
  pace->since = products;
  pace->error = PetscClipInterval(error, PETSC_MACHINE_EPSILON * tol, PETSC_MAX_REAL / 2);
}

/* A cycle may be the last if it would come near the tolerance at twice the last rate. */
void PaceUpdate(Pace *pace, PetscReal error, PetscReal tol, PetscInt64 products, PetscInt window)
{
  const PetscReal gain = error < pace->last_error ? error / pace->last_error : 1.0;

  JudgeRate(pace, error, tol, products, window);
  pace->last_error = PetscMin(error, 1.0);
  pace->nearly_done =
      (PetscBool)(products < SHORT_RUN * (PetscInt64)window && error * PetscSqr(gain) < 3 * tol);
}

/* Convergence speeds up as a space grows, so the next test comes well before the last rate would end the
   cycle. With no rate, eight digits are taken to need half again of the steps so far. */
void ForecastUpdate(Forecast *forecast, PetscInt size, PetscInt block, PetscReal excess)
{
  const PetscReal caution = 0.8;
  PetscReal wait = (PetscReal)size / 2 * PetscMin(PetscLog10Real(PetscMax(excess, 1)) / 8, 1);

  if (forecast->size && excess < forecast->excess)
    wait = PetscMin(wait, caution * (PetscReal)(size - forecast->size) * PetscLogReal(PetscMax(excess, 1)) /
                              PetscLogReal(forecast->excess / excess));
  *forecast = (Forecast){size, size + PetscMax((PetscInt)wait, block), excess};
}
