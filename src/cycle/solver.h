/* All the parts of a solver, wired together. Only the files of this folder see it whole, and the plugin
   reads it. docs/architecture.md is the map. */
#ifndef KSTEPEX_SOLVER_H
#define KSTEPEX_SOLVER_H

#include "converge/search.h"
#include "cycle/limit.h"
#include "cycle/pace.h"
#include "cycle/recovery.h"

/* What set-up has chosen. */
typedef struct {
  PetscInt columns, window, block;
  PetscBool by_default; /* the user has left ncv and mpd to us */
  PetscBool recomputes; /* the basis is too small to be worth storing */
  PetscBool chosen_ncv; /* the user has set ncv */
} Dimensions;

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
  Search search;
  Filter filter;
  Pace pace;
  Limit limit;
  Recovery recovery;

  /* The loop's own state */
  Dimensions dimensions;
  NewStart origin;           /* of the present space */
  PetscInt measured;         /* the columns before this one have had their residual measured in this cycle */
  PetscBool tests_each_step; /* the next cycle may be the last */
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

/* storage.c */
PetscErrorCode SolverAllocate(Solver *s, const Problem *problem, const Options *options,
                              Dimensions dimensions);
PetscErrorCode SolverFree(Solver *s);

/* Widens the basis in mid-solve, and keeps the vectors, the values and the relation. */
PetscErrorCode SolverGrow(Solver *s, PetscInt columns);

/* room.c */
PetscErrorCode MakeRoom(Solver *s, NewStart *start);

/* strategy.c */
PetscErrorCode PrepareFirstCycle(Solver *s);
PetscErrorCode PrepareNextCycle(Solver *s, NewStart start);

/* test.c: locks what has converged, and sets the EPS's reason */
PetscErrorCode TestConvergence(Solver *s, NewStart *start);

/* solve.c */
PetscErrorCode SolverRun(Solver *s);

#endif
