/* Goes on from the one Ritz vector that a long cycle leaves, or from a random one once that is locked. */
#include "restart/restart.h"
#include "subspace/start.h"

/* The space is that vector already. */
static PetscErrorCode Count(Restart *restart, const Wishes *wishes)
{
  restart->history.single++;
  return PETSC_SUCCESS;
}

static PetscErrorCode StartAgain(Restart *restart, PetscInt measured)
{
  Space *space = restart->ritz->space;

  return StartFromColumns(space, space->size - space->locked, TAKE_AS_IS);
}

/* Each cycle runs to convergence, so one that locks nothing is suspect at once. */
const RestartKind SingleRestart = {
    .name = "recomputed", .patience = 0, .ends = FOLLOWS_ONE_END, .compress = Count, .resume = StartAgain};
