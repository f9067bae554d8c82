#include "method/room.h"
#include <slepc/private/bvimpl.h>

/* After this many basis lengths of products, with no end in sight, the basis is too narrow. */
#define STALLED_RUN 400

/* The basis for a tall spectrum. */
enum { TALL_BASIS = 64 };

/* Beyond this many columns, and this many for each pair, a cycle that has not converged had better restart.
 */
enum { LONGEST_CYCLE = 200, LONGEST_FOR_A_PAIR = 3 };

PetscErrorCode ResizeParts(const Task *task, PetscInt columns)
{
  EPS eps = task->space->problem->eps;

  PetscFunctionBegin;
  PetscCall(AccuracyResize(task->accuracy, task->space->basis->columns, columns, eps->errest));
  PetscCall(BasisResize(task->space->basis, eps->V, columns, task->space->block));
  PetscCall(SpaceResize(task->space, columns));
  task->ritz->form.re = eps->eigr;
  task->ritz->form.im = eps->eigi;
  PetscCall(SchurResize(&task->ritz->form, columns));
  PetscCall(RitzResize(task->ritz, columns));
  PetscCall(StepsResize(task->restart->steps, columns));
  PetscCall(RestartResize(task->restart, columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* BVResize() refuses a basis with constraints, so for the moment they count as ordinary columns. */
static PetscErrorCode ResizeWithConstraints(BV V, PetscInt columns)
{
  const PetscInt constraints = V->nc;

  PetscFunctionBegin;
  V->nc = 0, V->m += constraints;
  PetscCall(BVResize(V, columns + constraints, PETSC_TRUE));
  V->nc = constraints, V->m = V->k = columns;
  V->ci[0] = V->ci[1] = -constraints - 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GrowBasis(const Task *task, PetscInt columns)
{
  EPS eps = task->space->problem->eps;
  PetscScalar *re = eps->eigr, *im = eps->eigi;
  PetscReal *errest = eps->errest;
  PetscInt *perm = eps->perm;

  PetscFunctionBegin;
  PetscCheck(columns <= task->space->basis->most_columns, PetscObjectComm((PetscObject)eps), PETSC_ERR_SUP,
             "A basis of %" PetscInt_FMT
             " vectors overflows the indices of a rank: use more ranks, or 64-bit indices",
             columns);
  PetscCall(ResizeWithConstraints(eps->V, columns));
  PetscCall(
      PetscCalloc4(columns, &eps->eigr, columns, &eps->eigi, columns, &eps->errest, columns, &eps->perm));
  for (PetscInt j = 0; j < task->space->basis->columns; j++)
    eps->eigr[j] = re[j], eps->eigi[j] = im[j], eps->errest[j] = errest[j];
  PetscCall(PetscFree4(re, im, errest, perm));
  PetscCall(ResizeParts(task, columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* While the basis grows, the old and the new are held at once. */
static PetscInt AffordableColumns(const Task *task)
{
  return PetscMin(task->dimensions->affordable - task->space->basis->columns - 2 * task->space->block,
                  task->space->problem->eps->n + task->space->block);
}

static PetscInt SteadyColumns(const Task *task)
{
  return task->goal + SmallestThickWindow(task->space->problem->hermitian, task->space->block) + 2;
}

static PetscBool HasStalled(const Task *task)
{
  return (PetscBool)(Products(task->space) >= STALLED_RUN * (PetscInt64)(task->space->basis->columns - 1) &&
                     !task->dimensions->recomputes);
}

/* The columns without which the solve cannot go on. A stopping test may want more pairs than nev, and a
   user's ncv of little more than nev is honoured until it has no room for a step, or has failed for long. */
static PetscInt NeededColumns(const Task *task)
{
  const Space *space = task->space;
  const Problem *problem = task->space->problem;
  const PetscInt for_a_step = FEWEST_FREE_COLUMNS - (problem->hermitian && !task->dimensions->recomputes);
  const PetscInt for_a_cycle = space->block + PetscMax(SmallestThickWindow(problem->hermitian, space->block),
                                                       space->parking ? space->window + space->parking : 0);

  if (problem->eps->stop != EPS_STOP_BASIC && space->locked + for_a_cycle > task->space->basis->columns)
    return space->locked + for_a_cycle + space->window;
  if (problem->preconditioned || space->parking) return 0;
  const PetscBool steady = (PetscBool)(problem->hermitian && problem->end != END_UNKNOWN &&
                                       task->space->basis->columns > task->goal + SPARE_FOR_THICK);

  return space->locked + for_a_step > task->space->basis->columns || (HasStalled(task) && !steady)
             ? SteadyColumns(task)
             : 0;
}

/* The columns that the default basis is better off with. A short restart keeps the corners of a tall spectrum
   and purges the rightmost value between them, and complex values can stall for good in the narrow basis. */
static PetscInt WishedColumns(const Task *task)
{
  const PetscInt affordable = AffordableColumns(task);
  const PetscBool half_done = (PetscBool)(PetscSqr(SlowestError(task)) < task->space->problem->eps->tol);

  if (!task->dimensions->by_default) return 0;
  if (IsTall(task->spectrum, task->space->problem) && affordable > WideBasisSize(1))
    return PetscMin(affordable, PetscMin(TALL_BASIS + task->goal, task->space->problem->eps->n) + 1);
  return HasStalled(task) && !half_done && WantsComplexValues(task->spectrum, Products(task->space))
             ? WideBasisSize(1) + 1
             : 0;
}

PetscErrorCode MakeRoom(const Task *task, PetscBool may_wish)
{
  const PetscInt wished = may_wish ? PetscMin(WishedColumns(task), task->space->basis->most_columns) : 0,
                 columns = PetscMax(NeededColumns(task), wished);

  PetscFunctionBegin;
  if (columns <= task->space->basis->columns) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GrowBasis(task, columns));
  if (wished) SpaceSetWindow(task->space, wished - 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExtendCycle(const Task *task)
{
  const PetscInt longest =
      PetscMin(PetscMin(AffordableColumns(task), task->dimensions->longest_window + task->space->block),
               LONGEST_CYCLE + LONGEST_FOR_A_PAIR * task->goal);
  const PetscInt columns = PetscMin(3 * task->space->basis->columns / 2, longest);

  PetscFunctionBegin;
  if (!task->space->problem->inverted || !task->dimensions->by_default || task->stage != STAGE_FINDING ||
      columns < task->space->basis->columns + 2 * task->space->block)
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GrowBasis(task, columns));
  SpaceSetWindow(task->space, columns - task->space->block);
  PetscFunctionReturn(PETSC_SUCCESS);
}
