/* The vectors that enter the search space: those of earlier solves, the user's, random ones, and corrections.
 */
#include "method/davidson/state.h"

PetscErrorCode AddCorrections(State *state, PetscInt count, Proposal *proposal)
{
  SearchSpace *space = &state->space;
  const Problem *problem = space->problem;
  const Prices prices = state->factor->prices;
  PetscBool finite;

  PetscFunctionBegin;
  PetscCall(
      ApplyRoughInverse(problem, state->factor, state->residuals, count, ColumnsFrom(space->V, space->size)));
  space->host->op->transform->products += count;
  state->solves += state->factor->matrix ? prices.call + prices.column * (PetscReal)count : (PetscReal)count;
  PetscCall(Extend(space, count, &finite));
  PetscCheck(finite || problem->inverted, PetscObjectComm((PetscObject)problem->eps), PETSC_ERR_FP,
             "The preconditioner gave NaN or Inf. A factorization does at a zero pivot: keep the target off "
             "the eigenvalues, and scale very small entries up");
  if (!finite) proposal->gives_way = "the rough inverse gave NaN or Inf";
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TakeIn(SearchSpace *space, Vectors given, PetscInt room)
{
  const PetscInt count = PetscMin(given.count, room - space->size);
  PetscBool finite;

  PetscFunctionBegin;
  CopyPanel(space->V.rows, count, given.vectors, ColumnsFrom(space->V, space->size));
  if (count > 0) PetscCall(Extend(space, count, &finite));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TakeInGiven(State *state, PetscInt room)
{
  SearchSpace *space = &state->space;
  const PetscInt count = PetscMin(space->problem->eps->nini, room - space->size);
  BV V = space->host->basis->V;
  PetscBool finite;

  PetscFunctionBegin;
  for (PetscInt j = 0; j < count; j++) {
    Vec x;

    PetscCall(BVGetColumn(V, j, &x));
    PetscCall(CopyToColumn(x, ColumnOf(space->V, space->size + j)));
    PetscCall(BVRestoreColumn(V, j, &x));
  }
  if (count > 0) PetscCall(Extend(space, count, &finite));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TakeInRandom(State *state, PetscInt count, Proposal *proposal)
{
  SearchSpace *space = &state->space;
  Basis *basis = space->host->basis;

  PetscFunctionBegin;
  state->residuals = ColumnsFrom(space->W, Images(space));
  PetscCall(EnsureWorkVectors(basis, 2));
  for (PetscInt j = 0; j < count; j++) {
    PetscCall(DrawVector(&basis->stream, basis->work[0]));
    if (space->problem->B) PetscCall(MatMult(space->problem->B, basis->work[0], basis->work[1]));
    PetscCall(CopyToColumn(basis->work[space->problem->B != NULL], ColumnOf(state->residuals, j)));
  }
  PetscCall(AddCorrections(state, count, proposal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StartSearch(State *state, const Task *task, Proposal *proposal)
{
  SearchSpace *space = &state->space;
  const Recycling *recycling = space->problem->recycling;
  const PetscInt room = PetscMax(space->capacity - task->dimensions->width, task->goal);

  PetscFunctionBegin;
  if (recycling) PetscCall(TakeIn(space, recycling->solutions[0], room));
  if (!space->size) PetscCall(TakeInGiven(state, room));
  const PetscInt anchors = space->size;

  for (int age = 0; recycling && age < KEPT_SOLUTIONS; age++) {
    if (age) PetscCall(TakeIn(space, recycling->solutions[age], room));
    if (age < KEPT_NEIGHBOURS) PetscCall(TakeIn(space, recycling->neighbours[age], room));
  }
  if (space->size < task->goal) PetscCall(TakeInRandom(state, task->goal + 1 - space->size, proposal));
  /* The pairs that are lacking will grow from the neighbours, which the last z has made. */
  state->witness += anchors < task->goal;
  if (anchors < task->goal || task->probability == 1.0) PetscFunctionReturn(PETSC_SUCCESS);
  for (state->anchor.count = 0; state->anchor.count < anchors; state->anchor.count++)
    AT(state->anchor.C, state->anchor.count, state->anchor.count) = 1.0;
  PetscCall(ArmWitness(state, task));
  PetscFunctionReturn(PETSC_SUCCESS);
}
