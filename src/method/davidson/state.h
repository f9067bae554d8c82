/* The state of block Davidson, and the functions that its files share. The notation is that of
   search_space.h and extraction.h.

   A "missing gain" is the natural logarithm of the factor by which residuals must still fall. Costs are in
   the units of linalg/cost.h. A "study" is a sequence of related solves, which share a Recycling. */
#ifndef KSTEPEX_DAVIDSON_STATE_H
#define KSTEPEX_DAVIDSON_STATE_H

#include "method/davidson/method.h"
#include "method/davidson/pairs.h"
#include "method/davidson/samples.h"

/* A set of `count` vectors V C in the search space. */
typedef struct {
  Panel C;
  PetscInt count;
} Coefficients;

/* The random test vector z, and how well the search space solves the linear systems for it (samples.h). */
typedef struct {
  PetscBool drawn;
  Stream source;            /* the state of the generator from which the same z can be drawn again */
  PetscReal probability;    /* the part of the solve's bound on a miss that this z may use */
  Coefficients independent; /* a basis of the wanted vectors from before z was drawn */
  Samples samples;
  PetscReal tolerance;  /* the test is passed when the residuals of all samples are below this */
  PetscInt idle_cycles; /* the cycles in a row in which the samples could not improve */
} TestVectorState;

/* The number of cycles over which the smallest missing gain is taken. */
enum { RECENT_CYCLES = 3 };

/* What the method has cost so far, and how fast it converges. Each HistoryPoint holds a cost and a missing
 * gain. */
typedef struct {
  PetscReal cost;

  /* For the rate of convergence of the pairs */
  PetscReal recent[RECENT_CYCLES]; /* their missing gain in the last cycles, as a ring buffer */
  PetscReal least_recent;          /* the smallest of those */
  HistoryPoint older, newer;       /* the last two times at which the cost had doubled */

  /* For the test of stagnation, which adds the missing gains of the pairs and of the test vector */
  HistoryPoint last_progress; /* when that sum last fell by 1 */
  PetscInt last_progress_cycle;
  PetscBool check_has_begun; /* the test vector's missing gain has entered the sum */

  PetscBool preconditioner_measured; /* the cost of one application is known */
  PetscBool inner_solve_measured;    /* the iterations of the ST's linear solver are known */
} History;

typedef struct {
  SearchSpace space;
  Extraction extraction;
  Pairs pairs;
  TestVectorState test;
  History history;

  PetscInt most_wanted;        /* the limit on extraction.wanted */
  PetscInt cycles;             /* the number of finished cycles */
  Coefficients previous;       /* the Schur vectors that the last cycle corrected */
  Coefficients scratch;        /* workspace, in which the vectors to keep are gathered */
  Panel residual_coefficients; /* with respect to W: those of the wanted pairs, and then of some samples */
  PetscInt block;            /* the number of residuals in the spare columns, for the next cycle to correct */
  PetscInt sample_residuals; /* how many residuals of samples were put forward for that block */
  PetscBool saved_neighbours; /* this solve has already saved its vectors for the study */
} State;

/* Tells whether Davidson stands in for shift-and-invert Arnoldi by the solver's own choice. It must then be
   the cheaper of the two, and keep to an iteration limit that was meant for Arnoldi. */
static inline PetscBool CompetesWithArnoldi(const Task *task)
{
  return (PetscBool)(task->space->problem->inverted && !IsForced(task->options));
}

/* The most vectors that a restart keeps. The rest of the capacity is for corrections. */
static inline PetscInt MostKeptAtRestart(const State *state)
{
  return PetscMax(2 * state->space.capacity / 3, state->extraction.wanted);
}

/* coefficients.c */

/* Appends `count` columns of C, with `size` entries each. It pads them with zeros, so that they stay valid
   when V grows. */
void AppendToSet(Coefficients *set, Panel C, PetscInt size, PetscInt count);

/* Orthonormalizes a set in a search space of dimension `size`, and drops its linearly dependent vectors. */
void OrthonormalizeSet(Coefficients *set, PetscInt size);

/* cost.c */

/* Adds the cost of a step to the totals of the solve and of the study. `products` is the number of
   corrections in the step, or 0 if it only adds given vectors. If Davidson competes with Arnoldi, the
   proposal makes the iteration limit count that cost in place of the products. */
void RecordCost(State *state, const Task *task, PetscReal cost, PetscInt products, Proposal *proposal);

/* Enters the cost of the ST's preconditioner in the task's model, from the floating-point operations that one
   application has logged on this rank. Only the first call counts, and it is collective. It does nothing if
   Dimensions.has_factor is set, because the model then already holds the price of that factor. */
PetscErrorCode MeasurePreconditioner(State *state, const Task *task, PetscLogDouble operations);

/* expand.c */

/* Fills the empty search space with the user's vectors and those of the study, and with random ones if these
   are fewer than the goal. If the given vectors can stand for the wanted ones, it also draws z. */
PetscErrorCode FillInitialSpace(State *state, const Task *task, Proposal *proposal);

/* Applies the preconditioner to the first `count` spare columns, and adds the results to the space. It
   records their products and their cost. A result with NaN or Inf gives the proposal a reason to fall back
   under shift-and-invert, and is otherwise an error. */
PetscErrorCode AddCorrections(State *state, const Task *task, PetscInt count, Proposal *proposal);

/* Adds K^-1 B x to the space for `count` random vectors x, where K is the preconditioner. The product with B
   damps the eigenvectors of infinite eigenvalues, which a singular B has. */
PetscErrorCode AddRandomVectors(State *state, const Task *task, PetscInt count, Proposal *proposal);

/* fallback.c */

/* Records the missing gain of the pairs after a cycle. It gives the proposal a reason to fall back to another
   method if the residuals have stopped falling, or if Arnoldi would be cheaper. It may start the correction
   solver, or run one linear solve of the ST to measure its cost. */
PetscErrorCode ConsiderFallback(State *state, const Task *task, PetscReal missing_gain, Proposal *proposal);

/* kept.c */

/* Restarts the search space if the next block of corrections would not fit. In any case it records the
   vectors that the block corrects, for a later restart to keep. */
PetscErrorCode RestartIfFull(State *state);

/* Saves what the next solve of a study can use beside the eigenvectors: z, and the "neighbours", which
   approximate the eigenvectors next to the wanted ones. `only_searched` says that the samples were taken
   short of the full radius, so that they must be taken again. Only the first call in a solve saves
   neighbours. */
PetscErrorCode SaveForNextSolve(State *state, PetscBool only_searched, Recycling *recycling);

/* test_vector.c */

/* Draws z, discards the old samples, and counts z as one of the solve's tests. With `reuses` it is the z of
   the study's last solve, and otherwise a new one. The caller has set test.independent. */
PetscErrorCode BeginTestVector(State *state, const Task *task, PetscBool reuses, Proposal *proposal);

/* Tells whether the first `count` wanted vectors span a direction that has appeared since z was drawn. Such a
   direction may have grown from z, which then cannot reveal a further copy of its eigenvalue. It overwrites
   state->scratch. */
PetscErrorCode HasNewDirection(State *state, PetscInt count, PetscBool *has_new);

/* Draws the first z once the wanted values have settled, and another whenever a new direction has appeared
   among their vectors. */
PetscErrorCode DrawTestVectorIfDue(State *state, const Task *task, Proposal *proposal);

/* Takes samples for z in the present space, and sets test.tolerance. Unless they pass, it appends up to
   `most` of their largest residuals to the *count columns of state->residual_coefficients, for the next cycle
   to correct, and raises *count. It takes none before z is drawn, or if no check is due. */
PetscErrorCode SampleTestVector(State *state, const Task *task, PetscInt most, PetscInt *count);

/* Once all pairs have converged, this tells the proposal whether the check for missed eigenvalues is done and
   what it has shown, or else how much it must still gain. If rounding errors have stopped the check, it gives
   a reason to fall back. */
PetscErrorCode ConcludeCheck(State *state, const Task *task, Proposal *proposal);

#endif
