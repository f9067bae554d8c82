#include "method/arnoldi/method.h"
#include "method/cycle.h"

static PetscErrorCode AdvanceThickly(void *state, const Task *task, Proposal *proposal)
{
  return KrylovCycle(task, &ThickRestart, proposal);
}

/* The optimal blend keeps one end of the spectrum alone, so it replaces a thick restart only while the other
 * is out of the running. */
static PetscErrorCode CheckEnds(void *state, const Task *task, Proposal *proposal)
{
  if (IsForced(task->options) || task->space->problem->preconditioned) return PETSC_SUCCESS;
  const SpectrumEnd end = task->other_end == NO_COLUMN
                              ? WantedEnd(task->space, task->spectrum, LastWanted(task->ritz, task->goal))
                              : END_BOTH;

  if (end != END_LOWER && end != END_UPPER) proposal->gives_way = "the wanted value may lie at either end";
  return PETSC_SUCCESS;
}

static PetscErrorCode AdvanceOptimally(void *state, const Task *task, Proposal *proposal)
{
  PetscFunctionBegin;
  PetscCall(CheckEnds(state, task, proposal));
  if (proposal->gives_way) SpaceSetExtent(task->space, task->space->locked, 0);
  else PetscCall(KrylovCycle(task, &OptimalRestart, proposal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const Method ArnoldiMethod = {"thick-restart Arnoldi", .advance = AdvanceThickly};
const Method OptimalMethod = {"optimal blend", .begin = CheckEnds, .advance = AdvanceOptimally};
