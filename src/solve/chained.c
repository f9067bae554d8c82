/* A cycle whose vectors come from the chain. Their residuals have been measured, so they are locked together
   once they all look converged, or the chain can do no more. */
#include "accept/audit.h"
#include "subspace/rank.h"
#include "solve/solver.h"

/* The residuals are those of the chain's own Schur vectors, which are near the solver's. */
#define MARGIN 1.2

static PetscErrorCode LockReady(void *solver)
{
  Solver *s = (Solver *)solver;
  const PetscInt first = s->space.locked;

  PetscFunctionBegin;
  SpaceLock(&s->space, first + s->accuracy.ready);
  for (PetscInt j = first; j < s->space.locked; j += PairWidth(&s->ritz, j)) {
    PetscCall(Audit(&s->accuracy, j, PETSC_TRUE));
    PetscCall(MakeSortKey(&s->ritz, j));
  }
  s->accuracy.ready = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A newcomer converges until its error interval is clear of the value that it displaces. */
static PetscErrorCode FindExcess(Solver *s, PetscBool *wanted)
{
  const PetscInt first = s->space.locked;
  PetscInt cutoff;

  PetscFunctionBegin;
  *wanted = PETSC_TRUE;
  s->excess = 0.0;
  s->accuracy.ready = 0;
  for (PetscInt j = first; j < s->space.size; j += PairWidth(&s->ritz, j)) {
    PetscBool converged;

    PetscCall(LooksConverged(&s->accuracy, j, &converged));
    if (!IsSpent(&s->accuracy, j))
      s->excess = PetscMax(s->excess, MARGIN * PetscMin(s->accuracy.errors[j], 1 / PETSC_MACHINE_EPSILON) /
                                          s->problem->eps->tol);
    if (s->excess < 1) s->accuracy.ready += PairWidth(&s->ritz, j);
  }
  if (s->stage != STAGE_CHECKING) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Displaces(&s->ritz, first, s->goal, wanted));
  PetscCall(FindCutoff(&s->ritz, s->goal, &cutoff));
  if (*wanted)
    s->excess = PetscMax(s->excess, 4 * PairResidual(&s->ritz, first) / Distance(&s->ritz, first, cutoff));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunChainedCycle(Solver *s, PetscBool probe_follows)
{
  const PetscInt goal = s->stage == STAGE_CHECKING ? s->space.locked + 1 : s->goal;
  PetscBool wanted = PETSC_FALSE;
  ChainState state;

  PetscFunctionBegin;
  s->other_end = (OtherEnd){NO_COLUMN, OTHER_END_LOST};
  s->accuracy.ready = 0;
  PetscCall(ChainAdvance(&s->chain, goal, s->excess, probe_follows, &state));
  if (state == CHAIN_FAILED) {
    SpaceSetExtent(&s->space, s->estimates = s->space.locked, 0);
    s->start = START_RANDOM;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(FindExcess(s, &wanted));
  s->estimates = s->space.size;
  if (wanted && (s->excess < 1 || state == CHAIN_SPENT)) {
    s->accuracy.ready = s->space.size - s->space.locked;
    PetscCall(ChainHandOver(&s->chain, LockReady, s));
  } else if (state == CHAIN_SPENT) {
    StartOver(s, s->space.locked);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SalvageChain(Solver *s)
{
  PetscFunctionBegin;
  if (ChainIsOn(&s->chain) && s->accuracy.ready) PetscCall(ChainHandOver(&s->chain, LockReady, s));
  PetscFunctionReturn(PETSC_SUCCESS);
}
