/* The phases of a restarted Krylov cycle, from which the methods build their own cycles: start, grow the
   space, solve the projected problem, and compress the basis. Op is the ST's operator. */
#ifndef KSTEPEX_CYCLE_H
#define KSTEPEX_CYCLE_H

#include "method/method.h"

extern PetscLogEvent KStepEx_Expand, KStepEx_Project, KStepEx_Restart, KStepEx_Test;

/* Drops the unlocked part of the space, and starts from the vectors that task->start names. `kind` is the
   restart that will end the cycle. Random vectors make up for any that are missing, so a space with no
   unlocked columns starts at random. */
PetscErrorCode StartNewSpace(const Task *task, const RestartKind *kind);

/* A function that is called after each step, and may set *can_end to end the cycle. */
typedef PetscErrorCode StepTest(void *context, PetscBool *can_end);

/* Takes steps with the space's own operator, until the basis is full, no direction is left or `test` ends the
   cycle. It then calls the `complete` function of the restart's kind, if there is one. allowed_overlap is the
   loss of orthogonality that Hermitian steps may leave, or 0. */
PetscErrorCode GrowSpace(Restart *restart, PetscReal allowed_overlap, StepTest *test, void *context);

/* Takes steps with Op, until the basis is full, the wanted pairs look converged, the shift must move, or a
   search has used up task->share. Under shift-and-invert the basis may grow on the way. */
PetscErrorCode TakeKrylovSteps(const Task *task);

/* Solves the projected problem, with the wanted Ritz values first. Counts the pairs that look converged, and
   enters any sign of a missed eigenvalue in the proposal. It also adds the Ritz values to task->spectrum. */
PetscErrorCode ExtractRitzPairs(const Task *task, Proposal *proposal);

/* Runs a whole cycle: starts or resumes the space, takes the steps, extracts the Ritz pairs, and compresses
   the basis by a restart of this kind. Under shift-and-invert the basis may grow on the way. If no direction
   is left, it takes no step and does not set proposal->ran. */
PetscErrorCode KrylovCycle(const Task *task, const RestartKind *kind, Proposal *proposal);

/* Whether the probe, the Lanczos check from a random vector, will run once the wanted pairs are found. It
   runs on a Hermitian problem if a check is due. Unless the user has turned checks off, it also runs after a
   sign of a missed value, and while the other end of the spectrum may still win, since it watches both
   ends. */
static inline PetscBool ProbeFollows(const Task *task, const Proposal *proposal)
{
  const PetscBool check_is_due = (PetscBool)(task->probability < 1);
  const PetscBool checks_are_on = (PetscBool)(task->options->miss_probability < 1);
  const PetscBool in_doubt =
      (PetscBool)(proposal->suspicious || proposal->other_end.standing == OTHER_END_OPEN);

  return (PetscBool)(task->stage == STAGE_FINDING && task->space->problem->hermitian &&
                     (check_is_due || (checks_are_on && in_doubt)));
}

#endif
