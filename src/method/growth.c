/* This file is the only place where the basis grows during a solve. It grows if a cycle cannot run or has
   stagnated in it, if the spectrum calls for a wider one, and to spare a restart under shift-and-invert. */
#include "method/growth.h"
#include <slepc/private/bvimpl.h>

/* A solve that has not ended after this many products for each column is taken to have too narrow a basis. */
#define STALLED_RUN 400

/* The columns beyond the wanted ones for a spectrum that extends far along the imaginary axis. */
enum { COLUMNS_FOR_IMAGINARY_EXTENT = 64 };

/* ExtendCycle() stops at LONGEST_CYCLE columns, plus LONGEST_FOR_A_PAIR for each wanted pair. A cycle that
   has not converged by then is better off with a restart. */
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

/* BVResize() for a BV that may have constraints. BVResize() refuses those, so they count as ordinary columns
   during the call. */
static PetscErrorCode ResizeWithConstraints(BV V, PetscInt columns)
{
  const PetscInt constraints = V->nc;

  PetscFunctionBegin;
  V->nc = 0;
  V->m += constraints;
  PetscCall(BVResize(V, columns + constraints, /*copy=*/PETSC_TRUE));
  V->nc = constraints;
  V->m = V->k = columns;
  V->ci[0] = V->ci[1] = -constraints - 1; /* BV's mark that BVGetColumn() has lent no column */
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
  for (PetscInt j = 0; j < task->space->basis->columns; j++) {
    eps->eigr[j] = re[j];
    eps->eigi[j] = im[j];
    eps->errest[j] = errest[j];
  }
  PetscCall(PetscFree4(re, im, errest, perm));
  PetscCall(ResizeParts(task, columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The most columns that the basis may grow to within the limit on memory. The old basis counts against that
   limit, because both are held during the copy. No basis needs more than n columns and a next block. */
static PetscInt LargestAffordableBasis(const Task *task)
{
  return PetscMin(task->dimensions->affordable - task->space->basis->columns - 2 * task->space->block,
                  task->space->problem->eps->n + task->space->block);
}

/* The columns in which a thick restart still converges reliably when all wanted pairs are locked. */
static PetscInt ReliableColumns(const Task *task)
{
  return task->goal + SmallestThickWindow(task->space->problem->hermitian, task->space->block) + 2;
}

/* Whether the solve has taken so many products that its basis must be too narrow. That says nothing of
   two-pass Lanczos (`recomputes`), which stores no basis. */
static PetscBool HasRunTooLong(const Task *task)
{
  return (PetscBool)(Products(task->space) >= STALLED_RUN * (PetscInt64)(task->space->basis->columns - 1) &&
                     !task->dimensions->recomputes);
}

/* The columns without which the solve cannot go on, or 0 if the present basis will do. */
static PetscInt NeededColumns(const Task *task)
{
  const Space *space = task->space;
  const Problem *problem = space->problem;
  const PetscInt columns = space->basis->columns;
  /* Hermitian Arnoldi keeps no conjugate pair, so it needs one column less. */
  const PetscInt for_a_step = FEWEST_FREE_COLUMNS - (problem->hermitian && !task->dimensions->recomputes);
  const PetscInt for_a_cycle = space->block + PetscMax(SmallestThickWindow(problem->hermitian, space->block),
                                                       space->parking ? space->window + space->parking : 0);

  /* A special stopping test may want more pairs than nev, which the basis was sized for. */
  if (problem->eps->stop != EPS_STOP_BASIC && space->locked + for_a_cycle > columns)
    return space->locked + for_a_cycle + space->window;
  /* The other rules are for a thick restart. For preconditioned steps and for a restart that stores an
     earlier iterate (in `parking` columns), solve/sizes.c has allowed a whole window beside the locked
     vectors. */
  if (problem->preconditioned || space->parking) return 0;

  /* A user's ncv of little more than nev is honoured until no step fits, or it has failed for long. */
  const PetscBool is_reliable = (PetscBool)(problem->hermitian && problem->end != END_UNKNOWN &&
                                            columns > task->goal + SPARE_FOR_THICK);

  if (space->locked + for_a_step > columns || (HasRunTooLong(task) && !is_reliable))
    return ReliableColumns(task);
  return 0;
}

/* The columns with which a basis of the default size would converge better, or 0. */
static PetscInt PreferredColumns(const Task *task)
{
  const Problem *problem = task->space->problem;
  const PetscInt affordable = LargestAffordableBasis(task);
  const PetscBool has_half_the_digits = (PetscBool)(PetscSqr(SlowestError(task)) < problem->eps->tol);

  if (!task->dimensions->by_default) return 0;
  /* If the spectrum extends far along the imaginary axis, short cycles keep its corners and purge the
     rightmost value between them. */
  if (WantsLongSide(task->spectrum, problem) && affordable > WideBasisSize(1))
    return PetscMin(affordable, PetscMin(COLUMNS_FOR_IMAGINARY_EXTENT + task->goal, problem->eps->n) + 1);
  /* Complex values can stagnate for good in the narrow basis for one pair. They then get Krylov-Schur's
     size. */
  if (HasRunTooLong(task) && !has_half_the_digits &&
      WantsComplexValues(task->spectrum, Products(task->space)))
    return WideBasisSize(1) + 1;
  return 0;
}

PetscErrorCode GrowBasisIfNeeded(const Task *task, PetscBool for_speed)
{
  const PetscInt preferred =
      for_speed ? PetscMin(PreferredColumns(task), task->space->basis->most_columns) : 0;
  const PetscInt columns = PetscMax(NeededColumns(task), preferred);

  PetscFunctionBegin;
  if (columns <= task->space->basis->columns) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GrowBasis(task, columns));
  /* The window, which is the most unlocked columns that are projected, takes all but that of the next
     vector. */
  if (preferred) SpaceSetWindow(task->space, preferred - 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExtendCycle(const Task *task)
{
  const PetscInt longest =
      PetscMin(PetscMin(LargestAffordableBasis(task), task->dimensions->longest_window + task->space->block),
               LONGEST_CYCLE + LONGEST_FOR_A_PAIR * task->goal);
  /* Growing by half at a time keeps the copies few. A gain of less than two blocks is not worth a copy. */
  const PetscInt columns = PetscMin(3 * task->space->basis->columns / 2, longest);

  PetscFunctionBegin;
  /* A cycle is extended only under shift-and-invert, where the basis is small beside the factor. The user
     must have left the sizes alone, and the wanted pairs must still be sought. */
  if (!task->space->problem->inverted || !task->dimensions->by_default || task->stage != STAGE_FINDING ||
      columns < task->space->basis->columns + 2 * task->space->block)
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GrowBasis(task, columns));
  SpaceSetWindow(task->space, columns - task->space->block);
  PetscFunctionReturn(PETSC_SUCCESS);
}
