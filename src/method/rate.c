/* This file predicts the remaining work of a solve by assuming linear convergence. If the error fell from e0
   to e1 during the work w, then reaching the tolerance takes the further work

     w log(e1/tol)/log(e0/e1).

   The functions multiply their comparisons out, so that an error that has not fallen causes no division by
   zero. Work is counted in Arnoldi steps. */
#include "method/rate.h"

/* If the predicted work exceeds the first value, the restart varies the number of vectors that it keeps. If
   it exceeds the second, another method is worth trying. */
#define PRODUCTS_TO_VARY 60
#define PRODUCTS_TO_ACCELERATE 150

/* A rate is judged only over this many basis lengths of work, since a shorter span is mostly noise. */
#define SHORTEST_SPAN 2

/* After this many basis lengths of work, ending the last cycle a few steps early no longer pays for the tests
   within cycles. */
#define SHORT_RUN 15

/* A cycle may be the last if it could bring the error within this factor of the tolerance. */
#define NEAR_TOLERANCE 3

/* Even where no eigenvalue stands out, Arnoldi's residuals fall at least as the inverse of its steps. So a
   method is behind if, over IDLE_CYCLES cycles or more, its work has grown by the factor IDLE_GROWTH and its
   residuals have not halved. */
enum { IDLE_CYCLES = 2, IDLE_GROWTH = 3 };

/* With no rate to go by, gaining this many digits or more is taken to need half as many further steps as the
   space has columns. */
#define DIGITS_PER_HALF_CYCLE 8

/* Convergence speeds up as a space grows, so the next test comes after this share of the predicted steps. */
#define SHARE_OF_PREDICTED_STEPS 0.8

void RateRestart(ConvergenceRate *rate, PetscReal work)
{
  const HistoryPoint unknown = {work, PETSC_MAX_REAL};

  *rate = (ConvergenceRate){.origin = work,
                            .last_error = work > 0.0 ? rate->last_error : 1.0,
                            .judged = unknown,
                            .least = unknown,
                            .doublings = {unknown, unknown},
                            .varied = rate->varied,
                            .last_halving = unknown};
}

/* Predicts the remaining work from the rate since the last judgement, and compares it with the two thresholds
   above. The first call after a new start only records the error, and a call within SHORTEST_SPAN windows of
   work after the last judgement does nothing. Once the restart varies the number that it keeps, it does so
   for the rest of the solve. */
static void JudgeRate(ConvergenceRate *rate, PetscReal error, PetscReal tol, PetscReal work, PetscInt window)
{
  const PetscReal spent = work - rate->judged.work;

  if (rate->judged.level != PETSC_MAX_REAL) {
    if (spent < SHORTEST_SPAN * (PetscReal)window) return;
    const PetscReal gained = PetscLogReal(rate->judged.level / error);
    const PetscReal missing = PetscLogReal(PetscMax(error, tol) / tol);

    rate->varied = (PetscBool)(rate->varied || missing * spent > PRODUCTS_TO_VARY * gained);
    rate->slow = (PetscBool)(missing * spent > PRODUCTS_TO_ACCELERATE * gained);
  }
  rate->judged = (HistoryPoint){work, error};
}

void RateUpdate(ConvergenceRate *rate, PetscReal error, PetscReal tol, PetscReal work, PetscInt window)
{
  const PetscReal reduction = error < rate->last_error ? error / rate->last_error : 1.0;

  error = PetscClipInterval(error, PETSC_MACHINE_EPSILON * tol,
                            1 / PETSC_MACHINE_EPSILON); /* for the logarithms */
  JudgeRate(rate, error, tol, work, window);
  rate->least = (HistoryPoint){work, PetscMin(rate->least.level, error)};
  if (work - rate->origin >= 2 * (rate->doublings[1].work - rate->origin)) {
    rate->doublings[0] = rate->doublings[1];
    rate->doublings[1] = rate->least;
  }
  rate->last_error = PetscMin(error, 1.0);
  /* The next cycle is given the benefit of twice the last rate, which squares the last reduction. */
  rate->nearly_done =
      (PetscBool)(work < SHORT_RUN * (PetscReal)window && error * PetscSqr(reduction) < NEAR_TOLERANCE * tol);
}

/* The switch saves (1 - share) of the remaining work, which is predicted from at least the later half of the
   run. The new start loses about the work since the last one. */
PetscBool PaysToSwitch(const ConvergenceRate *rate, PetscReal tol, PetscReal share)
{
  const HistoryPoint from = rate->doublings[0];
  const HistoryPoint to = rate->least;
  const PetscReal gained = PetscLogReal(PetscMin(from.level, 1 / PETSC_MACHINE_EPSILON) / to.level);
  const PetscReal missing = PetscLogReal(to.level / tol);

  return (PetscBool)((1 - share) * missing * (to.work - from.work) > gained * (to.work - rate->origin));
}

PetscBool FallsBehind(ConvergenceRate *rate, PetscReal level, PetscReal work)
{
  rate->idle_cycles++;
  if (level < rate->last_halving.level - PetscLogReal(2.0)) {
    rate->last_halving = (HistoryPoint){work, level};
    rate->idle_cycles = 0;
  }
  return (PetscBool)(rate->idle_cycles >= IDLE_CYCLES &&
                     work - rate->origin > IDLE_GROWTH * (rate->last_halving.work - rate->origin));
}

/* The wait is a guess from the digits that are missing. If the error has fallen since the last test, the
   prediction from that rate may shorten the wait. */
void ScheduleNextTest(TestSchedule *schedule, PetscInt size, PetscInt block, PetscReal excess)
{
  const PetscReal missing_digits = PetscLog10Real(PetscMax(excess, 1));
  PetscReal wait = (PetscReal)size / 2 * PetscMin(missing_digits / DIGITS_PER_HALF_CYCLE, 1);

  if (schedule->size && excess < schedule->excess) {
    const PetscReal steps = (PetscReal)(size - schedule->size);
    const PetscReal gained = PetscLogReal(schedule->excess / excess);
    const PetscReal missing = PetscLogReal(PetscMax(excess, 1));

    wait = PetscMin(wait, SHARE_OF_PREDICTED_STEPS * steps * missing / gained);
  }
  *schedule = (TestSchedule){.size = size, .next = size + PetscMax((PetscInt)wait, block), .excess = excess};
}
