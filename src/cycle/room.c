/* Widens the basis in mid-solve, for reasons that set-up cannot foresee. */
#include "cycle/solver.h"

/* After this many basis lengths of products, with no end in sight, the basis is too narrow. */
#define STALLED_RUN 400

/* The basis for a tall spectrum, and the bytes on a rank up to which it is taken unasked. */
enum { TALL_BASIS = 64, TRIVIAL_BYTES = 32 << 20 };

/* A stopping test of the user's, or a threshold, may want more pairs than nev. */
static PetscErrorCode MakeRoomForPairs(Solver *s, NewStart *start)
{
  EPS eps = s->problem->eps;
  const Space *space = &s->space;
  const PetscInt needed = space->locked + space->block +
                          PetscMax(SmallestThickWindow(s->problem, space->block),
                                   space->parking ? space->window + space->parking : 0);
  const PetscInt most = s->dimensions.chosen_ncv ? eps->ncv - 1 : WideBasisSize(eps->nev) + 1;
  const PetscBool full =
      (PetscBool)(space->locked >= most && !CompatStopsAtThreshold(eps) && !GoalIsReached(&s->search));

  PetscFunctionBegin;
  if (!full && needed <= s->basis.columns) PetscFunctionReturn(PETSC_SUCCESS);
  if (full || eps->nds) {
    PetscCall(PetscInfo(eps, "The basis is full of converged vectors\n"));
    *start = START_NEVER;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(SolverGrow(s, needed + space->window));
  if (space->parking && !*start) *start = START_RANDOM;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The default basis for one pair saves memory, but complex values can stall in it for good. */
static PetscBool HasStalled(const Solver *s)
{
  const PetscBool half_done = (PetscBool)(PetscSqr(SlowestError(&s->search)) < s->problem->eps->tol);

  if (s->basis.columns > WideBasisSize(1) || s->search.state == SEARCH_DEFENDING || half_done)
    return PETSC_FALSE;
  return (PetscBool)(WantsComplexValues(&s->spectrum, s->transform.products) &&
                     s->transform.products >= STALLED_RUN * (PetscInt64)s->space.window);
}

static PetscInt SteadyColumns(const Solver *s)
{
  return s->search.goal + SmallestThickWindow(s->problem, s->space.block) + 2;
}

/* A user's ncv of little more than nev is honoured until it has no room for a step, or has failed for long.
 */
static PetscBool IsCramped(const Solver *s)
{
  const Space *space = &s->space;
  const PetscBool keeps_one_vector = (PetscBool)(s->problem->hermitian && !s->dimensions.recomputes);
  const PetscInt needed = FEWEST_FREE_COLUMNS - (keeps_one_vector ? 1 : 0);

  if (s->basis.columns >= SteadyColumns(s) || s->problem->eps->nds || s->problem->preconditioned ||
      space->parking)
    return PETSC_FALSE;
  if (space->locked + needed > s->basis.columns) return PETSC_TRUE;
  if (s->problem->hermitian && s->problem->end != END_UNKNOWN &&
      s->basis.columns > s->search.goal + SPARE_FOR_THICK)
    return PETSC_FALSE;
  return (PetscBool)(!s->dimensions.recomputes &&
                     s->transform.products >= STALLED_RUN * (PetscInt64)s->basis.columns);
}

/* A short restart keeps the corners of a tall spectrum, and purges the rightmost value between them. */
static PetscErrorCode WidenForTallSpectrum(Solver *s)
{
  EPS eps = s->problem->eps;
  PetscMPIInt ranks;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)eps), &ranks));
  const double affordable = (double)TRIVIAL_BYTES * ranks / ((double)eps->n * sizeof(PetscScalar));
  const PetscInt window =
      PetscMin(eps->n, (PetscInt)PetscMin(affordable - 1, (double)(TALL_BASIS + eps->nev)));

  if (window < s->basis.columns) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscInfo(eps, "The spectrum is tall, so the basis is widened\n"));
  SpaceSetWindow(&s->space, window);
  PetscCall(SolverGrow(s, window + 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MakeRoom(Solver *s, NewStart *start)
{
  EPS eps = s->problem->eps;
  const PetscBool may_widen = (PetscBool)(IsAuto(s->options) && s->dimensions.by_default && !eps->nds &&
                                          s->space.block == 1 && !s->filter.degree);

  PetscFunctionBegin;
  if (eps->stop != EPS_STOP_BASIC) PetscCall(MakeRoomForPairs(s, start));
  if (IsCramped(s) && !*start) PetscCall(SolverGrow(s, SteadyColumns(s)));
  if (!may_widen || *start) PetscFunctionReturn(PETSC_SUCCESS);
  if (IsTall(&s->spectrum, s->problem)) PetscCall(WidenForTallSpectrum(s));
  if (!HasStalled(s)) PetscFunctionReturn(PETSC_SUCCESS);

  /* The space is dropped first, so that the old basis and the new are never held at once. */
  PetscCall(PetscInfo(eps, "Complex values have stalled, so the basis is widened\n"));
  PetscCall(SpaceDrop(&s->space));
  PetscCall(BVResize(eps->V, s->space.locked + 1, PETSC_TRUE));
  SpaceSetWindow(&s->space, WideBasisSize(1));
  PetscCall(SolverGrow(s, s->space.window + 1));
  *start = START_RANDOM;
  PetscFunctionReturn(PETSC_SUCCESS);
}
