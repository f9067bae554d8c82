/* Estimates the rate of convergence, from which the solver decides when to vary its restart, to switch
   methods and to test convergence. It goes by counts and never by the clock, so that runs are reproducible.
   Work is counted in Arnoldi steps. */
#ifndef KSTEPEX_RATE_H
#define KSTEPEX_RATE_H

#include "compat/petsc.h"

/* A point in the history of convergence: an error, or its logarithm, and the work done by then. */
typedef struct {
  PetscReal work, level;
} HistoryPoint;

/* The history of convergence since the space last started anew. "The error" is that of the slowest wanted
   pair. */
typedef struct {
  PetscReal origin;     /* the work at the last new start */
  PetscReal last_error; /* the error a cycle ago, but at most 1 */
  HistoryPoint judged;  /* the error when the rate was last judged */
  HistoryPoint least;   /* the least error so far, with the present work */
  HistoryPoint
      doublings[2];      /* `least` at the last two doublings of the work since the start, the older first */
  PetscBool nearly_done; /* the next cycle may be the last */
  PetscBool varied;      /* convergence has been slow enough to vary the number of vectors kept */
  PetscBool slow;        /* convergence is slow enough to try another method */
  HistoryPoint
      last_halving; /* the logarithm of the product of the wanted residuals, when that product last halved */
  PetscInt idle_cycles; /* the cycles since then */
} ConvergenceRate;

/* Forgets the history when the space starts anew, or when all pairs of a polynomial method look converged,
   since earlier errors say nothing of the new rate. `work` is the work of the solve so far. Only `varied`
   and, unless `work` is 0, `last_error` carry over. Before its first call, the structure must be zeroed. */
void RateRestart(ConvergenceRate *rate, PetscReal work);

/* Records the error after a cycle that projects at most `window` columns, and updates nearly_done, varied and
   slow. `work` is the work of the solve so far. */
void RateUpdate(ConvergenceRate *rate, PetscReal error, PetscReal tol, PetscReal work, PetscInt window);

/* Whether it pays to start anew with a method that needs only `share` of the present method's work. */
PetscBool PaysToSwitch(const ConvergenceRate *rate, PetscReal tol, PetscReal share);

/* Records a cycle of a polynomial method, and says whether that method converges more slowly than Arnoldi
   would. `level` is the sum of the logarithms of the wanted residuals. */
PetscBool FallsBehind(ConvergenceRate *rate, PetscReal level, PetscReal work);

/* When to test convergence next within a cycle. It begins as zeros. */
typedef struct {
  PetscInt size;    /* of the space at the last test */
  PetscInt next;    /* the size at which the next test is due */
  PetscReal excess; /* the error over the tolerance at the last test */
} TestSchedule;

/* Records a test in a space of `size` columns, which found the error to be `excess` times the tolerance, and
   schedules the next test at least a block later. */
void ScheduleNextTest(TestSchedule *schedule, PetscInt size, PetscInt block, PetscReal excess);

#endif
