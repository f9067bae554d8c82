/* All the parts of a solver, wired together. Only the files of this folder see it whole, and the plugin
   reads it. docs/architecture.md is the map. */
#ifndef KSTEPEX_SOLVER_H
#define KSTEPEX_SOLVER_H

#include "accept/lock.h"
#include "accept/other_end.h"
#include "solve/limit.h"
#include "solve/options.h"
#include "solve/pace.h"
#include "method/polynomial/chain.h"
#include "method/subspace/sweep.h"

#define DEFAULT_MISS_PROBABILITY 1e-3

/* What set-up has chosen. */
typedef struct {
  PetscInt columns, window, block;
  PetscInt affordable;  /* the columns that the memory rule allows */
  PetscBool by_default; /* the user has left ncv and mpd to us */
  PetscBool recomputes; /* the basis is too small to be worth storing */
  PetscBool chosen_ncv; /* the user has set ncv */
  SweepPlan sweeps;
} Dimensions;

/* What the cycles are run for. */
typedef enum { STAGE_FINDING, STAGE_MENDING, STAGE_CHECKING } Stage;

/* How the check for missed eigenvalues went. */
typedef struct {
  EPSKStepExCertainty certainty;
  PetscBool suspicious;    /* there is a sign of a missed eigenvalue */
  PetscBool abandoned;     /* it ended before it was done ... */
  PetscBool unresolved;    /* ... and a better eigenvalue is known to exist */
  PetscInt probes, rounds; /* probes run, and new spaces grown */
} Check;

typedef struct {
  const Options *options;
  const Problem *problem;
  Transform transform;
  Pencil pencil;
  Basis basis;
  Space space;
  Ritz ritz;
  Spectrum spectrum;
  Steps steps;
  Restart restart;
  Accuracy accuracy;
  Operator op;
  Chain chain;
  Sweep sweep;
  Pace pace;
  Limit limit;
  Check check;
  Dimensions dimensions;

  /* What a stage asks of the cycles, and their answer */
  Stage stage;
  PetscInt goal;           /* how many pairs must be locked */
  NewStart start;          /* of the next cycle */
  EPSConvergedReason halt; /* why no cycle can follow; or 0 */
  PetscInt64 last_product; /* a cycle ends here at the latest, unless this is 0 */
  OtherEnd other_end;
  PetscInt refused; /* pairs that the user does not get */

  /* The cycles' own state */
  PetscInt measured;         /* the columns before this one have had their residual measured in this cycle */
  PetscInt estimates;        /* that the monitors have yet to see */
  PetscBool tests_each_step; /* the next cycle may be the last */
  Forecast forecast;
  PetscReal excess; /* of the slowest error over the tolerance, after a chained cycle */
} Solver;

extern PetscLogEvent KStepEx_Expand, KStepEx_Project, KStepEx_Restart, KStepEx_Test;

/* A kept conjugate pair, its next vector and a product; or the bare recurrence and its sum. */
enum { FEWEST_FREE_COLUMNS = 4 };

/* At an end of a Hermitian spectrum, a thick restart makes steady progress with an ncv this far above nev. */
enum { SPARE_FOR_THICK = 4 };

/* One less than Krylov-Schur's default ncv. */
static inline PetscInt WideBasisSize(PetscInt nev)
{
  return PetscMin(PetscMax(2 * nev, nev + 15), nev + 500) - 1;
}

/* The fewest columns in which a thick restart makes steady progress. */
static inline PetscInt SmallestThickWindow(const Problem *problem, PetscInt block)
{
  return PetscMax(6, (problem->hermitian ? 4 : 6) * block);
}

/* A verification needs a bound, also where the routine check is off. */
static inline PetscReal MissProbability(const Options *options)
{
  return options->miss_probability < 1 ? options->miss_probability : DEFAULT_MISS_PROBABILITY;
}

static inline PetscBool CheckIsDue(const Solver *s)
{
  EPS eps = s->problem->eps;
  const PetscBool risky =
      (PetscBool)(s->goal > 1 || eps->nini || eps->nds || IsTall(&s->spectrum, s->problem));

  if (s->options->verify) return PETSC_TRUE;
  return (PetscBool)(s->options->miss_probability < 1 &&
                     (s->check.suspicious || (IsAuto(s->options) && risky)));
}

/* The error of the slowest pair that the stage is waiting for. */
static inline PetscReal SlowestError(const Solver *s)
{
  return LargestError(&s->accuracy, PetscMin(PetscMax(s->goal, s->space.locked + 1), s->space.size));
}

/* storage.c */
PetscErrorCode SolverAllocate(Solver *s, const Problem *problem, const Options *options,
                              Dimensions dimensions);
PetscErrorCode SolverFree(Solver *s);

/* Widens the basis in mid-solve, and keeps the vectors, the values and the relation. */
PetscErrorCode SolverGrow(Solver *s, PetscInt columns);

/* room.c */
PetscErrorCode MakeRoom(Solver *s);

/* For a cycle that has filled the basis. Under an inversion it goes on in a wider one, if it can afford that.
 */
PetscErrorCode ExtendCycle(Solver *s);

/* strategy.c */
PetscErrorCode PrepareCycle(Solver *s);

/* Unlocks the pairs from column `first` on. The next cycle starts from their sum. */
void StartOver(Solver *s, PetscInt first);

/* cycle.c. The monitors see a cycle when the next begins or the solve ends, with all that came of it. */
PetscErrorCode RunCycle(Solver *s);
PetscErrorCode ReachGoal(Solver *s);
PetscErrorCode ReportCycle(Solver *s);

/* chained.c. The second locks what has converged when no cycle can follow. */
PetscErrorCode RunChainedCycle(Solver *s, PetscBool probe_follows);
PetscErrorCode SalvageChain(Solver *s);

/* sweeps.c */
PetscErrorCode SweepForPairs(Solver *s);

/* mend.c */
PetscErrorCode MendPairs(Solver *s);

/* check.c */
PetscErrorCode DefendPairs(Solver *s);
PetscErrorCode CheckCompleteness(Solver *s);

/* solve.c */
PetscErrorCode SolverRun(Solver *s);

#endif
