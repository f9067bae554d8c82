/* The phases of a Krylov cycle, from which methods build theirs. */
#ifndef KSTEPEX_CYCLE_H
#define KSTEPEX_CYCLE_H

#include "method/method.h"

extern PetscLogEvent KStepEx_Expand, KStepEx_Project, KStepEx_Restart, KStepEx_Test;

/* Drops the space, and starts from the vectors that the task names. */
PetscErrorCode StartAnew(const Task *task, const RestartKind *kind);

/* Takes steps with the space's operator until the basis is full or the test, which follows each, ends the
   cycle. The slack is that of StepsBeginCycle(). */
typedef PetscErrorCode StepTest(void *context, PetscBool *can_end);
PetscErrorCode GrowSpace(Restart *restart, PetscReal slack, StepTest *test, void *context);
/* The same with Op, until the basis is full or the wanted pairs look converged. */
PetscErrorCode Expand(const Task *task);

/* Solves the small eigenproblem, with the wanted Ritz values first. */
PetscErrorCode Project(const Task *task, Proposal *proposal);

/* A start or a restart, those two, and the compression to the vectors that the restart keeps. */
PetscErrorCode KrylovCycle(const Task *task, const RestartKind *kind, Proposal *proposal);

/* A probe watches both ends of a Hermitian spectrum, so one also follows where the other end is still open.
 */
static inline PetscBool ProbeFollows(const Task *task, const Proposal *proposal)
{
  return (PetscBool)(task->stage == STAGE_FINDING && task->space->problem->hermitian &&
                     (task->probability < 1 ||
                      (task->options->miss_probability < 1 &&
                       (proposal->suspicious || proposal->other_end.standing == OTHER_END_OPEN))));
}

#endif
