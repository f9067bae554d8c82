#include "method/pace.h"

/* The products still to go, at the recent rate, above which the keep varies and the method changes. */
#define PRODUCTS_TO_VARY 60
#define PRODUCTS_TO_ACCELERATE 150

/* After this many basis lengths of products, a few spared steps no longer pay for the tests that find them.
 */
#define SHORT_RUN 15

/* A rate over fewer basis lengths than this is mostly noise. */
#define SHORTEST_SPAN 2

/* Even where no eigenvalue stands out, Arnoldi's residuals fall at least as the inverse of its steps. So a
   method is behind if, over this many cycles, its work has grown by this factor and its residuals have not
   halved. */
enum { IDLE_CYCLES = 2, IDLE_GROWTH = 3 };

void PaceRestart(Pace *pace, PetscReal work)
{
  const Mark unknown = {work, PETSC_MAX_REAL};

  *pace = (Pace){unknown,
                 work > 0.0 ? pace->last_error : 1.0,
                 work,
                 unknown,
                 {unknown, unknown},
                 .varied = pace->varied,
                 .progress = unknown};
}

/* Extrapolates the rate since the last mark to the work that is still needed. */
static void JudgeRate(Pace *pace, PetscReal error, PetscReal tol, PetscReal work, PetscInt window)
{
  const PetscReal spent = work - pace->last.work;

  if (pace->last.level != PETSC_MAX_REAL) {
    if (spent < SHORTEST_SPAN * (PetscReal)window) return;
    const PetscReal gained = PetscLogReal(pace->last.level / error),
                    missing = PetscLogReal(PetscMax(error, tol) / tol);

    pace->varied = (PetscBool)(pace->varied || missing * spent > PRODUCTS_TO_VARY * gained);
    pace->slow = (PetscBool)(missing * spent > PRODUCTS_TO_ACCELERATE * gained);
  }
  pace->last = (Mark){work, error};
}

/* A cycle may be the last if it would come near the tolerance at twice the last rate. */
void PaceUpdate(Pace *pace, PetscReal error, PetscReal tol, PetscReal work, PetscInt window)
{
  const PetscReal gain = error < pace->last_error ? error / pace->last_error : 1.0;

  error = PetscClipInterval(error, PETSC_MACHINE_EPSILON * tol, 1 / PETSC_MACHINE_EPSILON);
  JudgeRate(pace, error, tol, work, window);
  pace->least = (Mark){work, PetscMin(pace->least.level, error)};
  if (work - pace->origin >= 2 * (pace->halves[1].work - pace->origin))
    pace->halves[0] = pace->halves[1], pace->halves[1] = pace->least;
  pace->last_error = PetscMin(error, 1.0);
  pace->nearly_done = (PetscBool)(work < SHORT_RUN * (PetscReal)window && error * PetscSqr(gain) < 3 * tol);
}

/* A new start loses about the work so far. */
PetscBool PaysToSwitch(const Pace *pace, PetscReal tol, PetscReal share)
{
  const Mark from = pace->halves[0], to = pace->least;

  return (PetscBool)((1 - share) * PetscLogReal(to.level / tol) * (to.work - from.work) >
                     PetscLogReal(PetscMin(from.level, 1 / PETSC_MACHINE_EPSILON) / to.level) *
                         (to.work - pace->origin));
}

PetscBool FallsBehind(Pace *pace, PetscReal level, PetscReal work)
{
  pace->idle++;
  if (level < pace->progress.level - PetscLogReal(2.0)) pace->progress = (Mark){work, level}, pace->idle = 0;
  return (PetscBool)(pace->idle >= IDLE_CYCLES &&
                     work - pace->origin > IDLE_GROWTH * (pace->progress.work - pace->origin));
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
