/* What the search space keeps over a restart. */
#include "linalg/dense.h"
#include "method/davidson/state.h"

void OrthonormalizeSet(Coefficients *set, PetscInt first, PetscInt size)
{
  const PetscInt given = set->count;

  set->count = first;
  for (PetscInt j = first; j < given; j++) {
    CopyPanel(size, 1, ColumnsFrom(set->C, j), ColumnsFrom(set->C, set->count));
    set->count += OrthonormalizeCoefficients(ColumnOf(set->C, set->count), set->C.values, set->count, size,
                                             set->C.stride) > 1e4 * PETSC_MACHINE_EPSILON;
  }
}

void AppendToSet(Coefficients *set, Panel C, PetscInt size, PetscInt count)
{
  for (PetscInt j = 0; j < count; j++, set->count++)
    for (PetscInt i = 0; i < set->C.rows; i++) AT(set->C, i, set->count) = i < size ? AT(C, i, j) : 0.0;
}

PetscErrorCode AppendNeighbours(State *state, PetscInt least, PetscInt most)
{
  Extraction *e = &state->extraction;
  Coefficients *kept = &state->kept;
  const PetscInt size = state->space.size, first = kept->count;

  PetscFunctionBegin;
  if (state->samples.count && first < most)
    PetscCall(AppendSolutions(&state->space, &state->samples, state->allowed / 2,
                              PetscMin(WITNESS_KEEP, most - first), kept->C, &kept->count));
  const PetscInt more = PetscClipInterval(PetscMin(least, most) - kept->count, 0, size - e->wanted);

  PetscCall(SortValues(e, e->wanted + more));
  AppendToSet(kept, CornerOf(e->form.vectors, 0, e->wanted), size, more);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Rotate(Coefficients *set, const Coefficients *basis, PetscInt size, Panel work)
{
  const PetscInt count = set->count;

  MultiplyPanels(NULL, "C", basis->count, count, size, basis->C, set->C, work);
  set->count = 0;
  AppendToSet(set, work, basis->count, count);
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
    if (state->pairs.of[j].active) AppendToSet(&state->previous, CornerOf(e->X, 0, j), size, 1);
  if (!is_full) PetscFunctionReturn(PETSC_SUCCESS);
  Rotate(&state->previous, kept, size, e->work[0]);
  Rotate(&state->anchor, kept, size, e->work[0]);
  PetscCall(Shrink(space, kept->C, kept->count));
  PetscFunctionReturn(PETSC_SUCCESS);
}
