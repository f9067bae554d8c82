/* What the search space keeps over a restart, and for the next solve of a study. */
#include "method/davidson/state.h"

/* Appends what the witness has found of use, and then the next Ritz vectors, until there are `least` columns.
 */
static PetscErrorCode AppendNeighbours(State *state, PetscInt least, PetscInt most)
{
  Extraction *e = &state->extraction;
  Coefficients *kept = &state->kept;
  const PetscInt size = state->space.size, first = kept->count;

  PetscFunctionBegin;
  if (state->witness.samples.count && first < most)
    PetscCall(AppendSolutions(&state->space, &state->witness.samples, state->witness.allowed / 2,
                              PetscMin(WITNESS_KEEP, most - first), kept->C, &kept->count));
  const PetscInt more = PetscClipInterval(PetscMin(least, most) - kept->count, 0, size - e->wanted);

  PetscCall(SortValues(e, e->wanted + more));
  AppendToSet(kept, CornerOf(e->form.vectors, 0, e->wanted), size, more);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Expresses a set in the kept vectors, which are about to become V. */
static PetscErrorCode Rotate(State *state, Coefficients *set)
{
  const Coefficients *kept = &state->kept;
  const Panel rotated = state->extraction.work[0];
  const PetscInt count = set->count;

  PetscFunctionBegin;
  PetscCall(MultiplyPanels(DSOf(&state->space), "C", kept->count, count, state->space.size, kept->C, set->C,
                           rotated));
  set->count = 0;
  AppendToSet(set, rotated, kept->count, count);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MakeRoomForBlock(State *state)
{
  SearchSpace *space = &state->space;
  const Extraction *e = &state->extraction;
  const PetscInt size = space->size, most = PetscMax(2 * space->capacity / 3, e->wanted);
  const PetscBool is_full = (PetscBool)(size + state->block > space->capacity);
  Coefficients *kept = &state->kept;

  PetscFunctionBegin;
  kept->count = 0;
  if (is_full) {
    AppendToSet(kept, e->X, size, e->wanted);
    AppendToSet(kept, state->previous.C, size, PetscMin(state->previous.count, most - kept->count));
    PetscCall(AppendNeighbours(state, PetscMax(space->capacity / 2, kept->count + 2), most));
    OrthonormalizeSet(kept, 0, size);
  }
  state->previous.count = 0;
  for (PetscInt j = 0; j < e->wanted && state->previous.count < state->block; j++)
    if (state->pairs.open[j]) AppendToSet(&state->previous, CornerOf(e->X, 0, j), size, 1);
  if (!is_full) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Rotate(state, &state->previous));
  PetscCall(Rotate(state, &state->witness.anchor));
  PetscCall(Shrink(space, kept->C, kept->count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The check needs no new z for a newcomer among the ties of the last wanted value. But z is blind to further
   copies of that value, which matters once it has moved up, so the next solve gets another. */
PetscErrorCode SaveNeighbours(State *state, PetscBool only_searched, Recycling *recycling)
{
  const Extraction *e = &state->extraction;
  Coefficients *kept = &state->kept;
  PetscBool is_spoilt = PETSC_TRUE;

  PetscFunctionBegin;
  if (state->witness.drawn) PetscCall(HasNewcomer(state, e->goal, &is_spoilt));
  recycling->witness = state->witness.source;
  recycling->has_witness = (PetscBool)!is_spoilt;
  if (state->has_saved) PetscFunctionReturn(PETSC_SUCCESS);
  state->has_saved = PETSC_TRUE;
  kept->count = 0;
  AppendToSet(kept, CornerOf(e->X, 0, e->goal), state->space.size, e->wanted - e->goal);
  /* A search ends on a smaller radius, but the solutions on the edge hold the values that cross in next. */
  if (only_searched && state->witness.samples.count)
    PetscCall(TakeSamples(&state->extraction, 1.0, PETSC_FALSE, &state->witness.samples));
  PetscCall(AppendNeighbours(state, 2, WITNESS_KEEP));
  PetscCall(PushVectors(recycling->neighbours, KEPT_NEIGHBOURS, state->space.basis.V, kept->count));
  PetscCall(ExportVectors(&state->space, kept->C, kept->count, recycling->neighbours[0].V));
  PetscFunctionReturn(PETSC_SUCCESS);
}
