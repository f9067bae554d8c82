/* Widens the basis in mid-solve, for reasons that set-up cannot foresee. */
#include "solve/solver.h"

/* After this many basis lengths of products, with no end in sight, the basis is too narrow. */
#define STALLED_RUN 400

/* The basis for a tall spectrum. */
enum { TALL_BASIS = 64 };

/* Beyond this many columns, and this many for each pair, the dense work outweighs the solves that it saves.
 */
enum { LONGEST_CYCLE = 200, LONGEST_FOR_A_PAIR = 3 };

/* While the basis grows, the old and the new are held at once. */
static PetscInt AffordableColumns(const Solver *s)
{
  return PetscMin(s->dimensions.affordable - s->basis.columns - 2 * s->space.block,
                  s->problem->eps->n + s->space.block);
}

static PetscInt SteadyColumns(const Solver *s)
{
  return s->goal + SmallestThickWindow(s->problem, s->space.block) + 2;
}

static PetscBool HasStalled(const Solver *s)
{
  return (PetscBool)(s->transform.products >= STALLED_RUN * (PetscInt64)(s->basis.columns - 1) &&
                     !s->dimensions.recomputes);
}

/* The columns without which the solve cannot go on. A stopping test may want more pairs than nev, and a
   user's ncv of little more than nev is honoured until it has no room for a step, or has failed for long. */
static PetscInt NeededColumns(const Solver *s)
{
  const Space *space = &s->space;
  const Problem *problem = s->problem;
  const PetscInt for_a_step = FEWEST_FREE_COLUMNS - (problem->hermitian && !s->dimensions.recomputes);
  const PetscInt for_a_cycle = space->block + PetscMax(SmallestThickWindow(problem, space->block),
                                                       space->parking ? space->window + space->parking : 0);

  if (problem->eps->stop != EPS_STOP_BASIC && space->locked + for_a_cycle > s->basis.columns)
    return space->locked + for_a_cycle + space->window;
  if (problem->preconditioned || space->parking) return 0;
  const PetscBool steady = (PetscBool)(problem->hermitian && problem->end != END_UNKNOWN &&
                                       s->basis.columns > s->goal + SPARE_FOR_THICK);

  return space->locked + for_a_step > s->basis.columns || (HasStalled(s) && !steady) ? SteadyColumns(s) : 0;
}

/* The columns that the default basis is better off with. A short restart keeps the corners of a tall spectrum
   and purges the rightmost value between them, and complex values can stall for good in the narrow basis. */
static PetscInt WishedColumns(const Solver *s)
{
  const PetscInt affordable = AffordableColumns(s);
  const PetscBool half_done = (PetscBool)(PetscSqr(SlowestError(s)) < s->problem->eps->tol);

  if (!s->dimensions.by_default || s->space.block > 1 || ChainIsOn(&s->chain)) return 0;
  if (IsTall(&s->spectrum, s->problem) && affordable > WideBasisSize(1))
    return PetscMin(affordable, PetscMin(TALL_BASIS + s->goal, s->problem->eps->n) + 1);
  return HasStalled(s) && !half_done && WantsComplexValues(&s->spectrum, s->transform.products)
             ? WideBasisSize(1) + 1
             : 0;
}

PetscErrorCode MakeRoom(Solver *s)
{
  EPS eps = s->problem->eps;
  const PetscInt wished = PetscMin(WishedColumns(s), s->basis.most_columns),
                 columns = PetscMax(NeededColumns(s), wished);
  const PetscInt most_pairs = s->dimensions.chosen_ncv ? eps->ncv - 1 : WideBasisSize(eps->nev) + 1;

  PetscFunctionBegin;
  if (eps->stop == EPS_STOP_USER && s->stage == STAGE_FINDING && s->space.locked >= most_pairs) {
    PetscCall(PetscInfo(eps, "The basis is full of converged vectors\n"));
    s->halt = EPS_DIVERGED_BREAKDOWN;
  } else if (columns > s->basis.columns) {
    PetscCall(SolverGrow(s, columns));
    if (wished) SpaceSetWindow(&s->space, wished - 1);
    if (s->space.parking && !s->start) s->start = START_RANDOM;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExtendCycle(Solver *s)
{
  const PetscInt longest = PetscMin(AffordableColumns(s), LONGEST_CYCLE + LONGEST_FOR_A_PAIR * s->goal);
  const PetscInt columns = PetscMin(3 * s->basis.columns / 2, longest);

  PetscFunctionBegin;
  if (!s->problem->inverted || !s->dimensions.by_default || !s->tests_each_step ||
      s->stage != STAGE_FINDING || columns < s->basis.columns + 2 * s->space.block)
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SolverGrow(s, columns));
  SpaceSetWindow(&s->space, columns - s->space.block);
  PetscFunctionReturn(PETSC_SUCCESS);
}
