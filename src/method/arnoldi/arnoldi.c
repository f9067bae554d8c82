/* This file makes two methods of the common Krylov cycle (method/cycle.h), by pairing it with the thick
   restart and with the locally optimal restart. Neither method has a state of its own.

   The locally optimal restart (krylov/optimal.c) is that of GD+k and LOBPCG, for Hermitian problems. It keeps
   the previous iterate beside the leading Ritz vectors, so that Rayleigh-Ritz finds their best combination.
   The solver prints its name as "optimal blend". */
#include "method/arnoldi/method.h"
#include "method/cycle.h"

static PetscErrorCode ThickRestartCycle(void *state, const Task *task, Proposal *proposal)
{
  return KrylovCycle(task, &ThickRestart, proposal);
}

/* Asks to fall back to another method unless the wanted values are known to lie at one end of the spectrum,
   because the locally optimal restart keeps the vectors of one end only. If the last cycle kept a rival from
   the other end (task->other_end), both ends count. The test is skipped if the user has forced the method,
   and for a preconditioned problem, which has no thick restart to fall back to. */
static PetscErrorCode RequireOneEnd(void *state, const Task *task, Proposal *proposal)
{
  if (IsForced(task->options) || task->space->problem->preconditioned) return PETSC_SUCCESS;
  const SpectrumEnd end = task->other_end == NO_COLUMN
                              ? WantedEnd(task->space, task->spectrum, LastWanted(task->ritz, task->goal))
                              : END_BOTH;

  if (end != END_LOWER && end != END_UPPER)
    proposal->fallback_reason = "the wanted value may lie at either end";
  return PETSC_SUCCESS;
}

/* Runs a cycle with the locally optimal restart. If the Ritz values now show that the wanted value may lie at
   either end of the spectrum, this asks for another method instead. It then empties the unlocked space, whose
   vectors favour one end, so that StartNewSpace() in method/cycle.c starts that method from random
   vectors. */
static PetscErrorCode LocallyOptimalCycle(void *state, const Task *task, Proposal *proposal)
{
  PetscFunctionBegin;
  PetscCall(RequireOneEnd(state, task, proposal));
  if (proposal->fallback_reason) SpaceSetExtent(task->space, task->space->locked, /*next=*/0);
  else PetscCall(KrylovCycle(task, &OptimalRestart, proposal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const Method ArnoldiMethod = {.name = "thick-restart Arnoldi", .advance = ThickRestartCycle};
const Method OptimalMethod = {
    .name = "optimal blend", .begin = RequireOneEnd, .advance = LocallyOptimalCycle};
