/* When a witness is drawn, and when it has done its work. */
#include "linalg/dense.h"
#include "method/davidson/state.h"

/* The wanted set is taken to stand once its residuals are this share of its reach. */
#define SETTLED 1e-3
/* With no point to draw a region about, the witness only searches, as if for this probability. */
#define SEARCH_PROBABILITY 0.05

PetscErrorCode ArmWitness(State *state, const Task *task)
{

  const PetscBool bounds = (PetscBool)(WantsCentre(task->space->problem) || task->options->verify);

  PetscFunctionBegin;
  state->allowed = ResidualForBound(bounds ? ShareOfProbe(task->probability, state->witnesses + 1)
                                           : PetscMax(task->probability, SEARCH_PROBABILITY));
  state->witness += state->witnesses++ > 0;
  PetscCall(DrawWitness(&state->space, Fork(state->seed, 2 * state->witness + 1)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool HasNewcomer(State *state, PetscInt count)
{
  const PetscInt size = state->space.size;
  const Panel overlaps = state->extraction.work[0];
  Coefficients *wanted = &state->kept;
  PetscReal outside = 0.0;

  wanted->count = 0;
  AppendToSet(wanted, state->extraction.X, size, count);
  OrthonormalizeSet(wanted, 0, size);
  MultiplyPanels(state->extraction.form.ds, "C", state->anchor.count, wanted->count, size, state->anchor.C,
                 wanted->C, overlaps);
  for (PetscInt j = 0; j < wanted->count; j++)
    outside += 1 - PetscSqr(Norm(ColumnOf(overlaps, j), state->anchor.count, 1));
  return (PetscBool)(outside > 0.5);
}

/* The values before the last wanted one and its ties. Only their copies can be missed. */
static PetscInt CountAhead(const Extraction *e)
{
  const PetscComplex last = OffsetOf(e, e->goal - WidthOf(e, e->goal - 1));
  PetscInt ahead = 0;

  while (ahead < e->goal && PetscAbsComplex(OffsetOf(e, ahead) - last) > LOOSEST_TIE * PetscAbsComplex(last))
    ahead += WidthOf(e, ahead);
  return ahead;
}

static PetscReal Reach(const Extraction *e)
{
  const PetscComplex last = OffsetOf(e, e->goal - 1);

  return PetscAbsComplex(WantsCentre(e->space->problem)
                             ? last
                             : PoleOf(e, PetscMin(e->wanted, e->space->size - 1)) - OffsetOf(e, 0));
}

PetscErrorCode ReviewWitness(State *state, const Task *task)
{
  const Extraction *e = &state->extraction;

  PetscFunctionBegin;
  for (PetscInt j = 0; j < e->goal; j++)
    if (state->pairs.of[j].excess > 1 && state->pairs.of[j].residual > SETTLED * Reach(e))
      PetscFunctionReturn(PETSC_SUCCESS);
  if (task->probability == 1.0 || (state->witnesses && !HasNewcomer(state, CountAhead(e))))
    PetscFunctionReturn(PETSC_SUCCESS);
  state->anchor.count = 0;
  AppendToSet(&state->anchor, e->X, state->space.size, e->wanted);
  OrthonormalizeSet(&state->anchor, 0, state->space.size);
  PetscCall(ArmWitness(state, task));
  state->samples.largest = PETSC_MAX_REAL, state->samples.spent = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool IsCleared(const State *state)
{
  const Extraction *e = &state->extraction;

  if (!state->witnesses) return PETSC_FALSE;
  return (PetscBool)(state->samples.largest < state->allowed ||
                     (WantsCentre(state->space.problem) && state->space.problem->hermitian &&
                      Reach(e) < 4 * state->pairs.of[e->goal - 1].residual));
}
