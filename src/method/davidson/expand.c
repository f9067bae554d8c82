/* This file adds vectors to Davidson's search space, and records what that costs. They are the corrections of
   each cycle, and at the start the user's vectors, those of a study's earlier solves, and random ones. */
#include "method/davidson/state.h"

PetscErrorCode AddCorrections(State *state, const Task *task, PetscInt count, Proposal *proposal)
{
  SearchSpace *space = &state->space;
  const Problem *problem = space->problem;
  const PetscReal residuals = (PetscReal)PetscMax(state->extraction.wanted, count);
  PetscLogDouble operations;
  PetscBool finite;

  PetscFunctionBegin;
  PetscCall(FormCorrections(space, count, &operations, &finite));
  /* Under shift-and-invert this is no error, since Arnoldi can take over. */
  PetscCheck(finite || problem->inverted, PetscObjectComm((PetscObject)problem->eps), PETSC_ERR_FP,
             "The preconditioner gave NaN or Inf. A factorization does at a zero pivot: keep the target off "
             "the eigenvalues, and scale very small entries up");
  AddProducts(task->space->op->transform, space->solver.ksp ? space->solver.applications : count);
  PetscCall(MeasurePreconditioner(state, task, operations / (PetscLogDouble)count));
  const PetscReal cost =
      CostOfDavidsonCycle(task->costs, (PetscReal)space->size, (PetscReal)count, residuals);

  RecordCost(state, task, cost, count, proposal);
  if (finite) PetscCall(ExtendSearchSpace(space, count));
  else proposal->fallback_reason = "the approximate inverse gave NaN or Inf";
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AddRandomVectors(State *state, const Task *task, PetscInt count, Proposal *proposal)
{
  PetscFunctionBegin;
  PetscCall(DrawResiduals(&state->space, &task->space->basis->stream, count));
  PetscCall(AddCorrections(state, task, count, proposal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds as many of the given start vectors as fit. Space is left for one block of corrections, unless the
   goal needs it. */
static PetscErrorCode AddGivenVectors(State *state, const Task *task, Vectors given, Proposal *proposal)
{
  SearchSpace *space = &state->space;
  const PetscInt largest_size = PetscMax(space->capacity - task->dimensions->width, task->goal);
  const PetscInt count = PetscMin(given.count, largest_size - space->size);

  PetscFunctionBegin;
  if (count <= 0) PetscFunctionReturn(PETSC_SUCCESS);
  RecordCost(state, task, CostOfExtension(task->costs, (PetscReal)space->size, (PetscReal)count),
             /*products=*/0, proposal);
  PetscCall(ImportVectors(space, given.V, count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FillInitialSpace(State *state, const Task *task, Proposal *proposal)
{
  SearchSpace *space = &state->space;
  EPS eps = space->problem->eps;
  const Recycling *recycling = space->problem->recycling;
  Coefficients *independent = &state->test.independent;

  PetscFunctionBegin;
  /* The user's vectors and the latest eigenvectors are the guesses for the wanted vectors. */
  PetscCall(AddGivenVectors(state, task, (Vectors){eps->V, eps->nini}, proposal));
  if (recycling) PetscCall(AddGivenVectors(state, task, recycling->solutions[0], proposal));
  const PetscInt guesses = space->size;

  /* The study's other vectors follow, the latest first, since the space may not hold them all. */
  for (int age = 0; recycling && age < KEPT_SOLUTIONS; age++) {
    if (age > 0) PetscCall(AddGivenVectors(state, task, recycling->solutions[age], proposal));
    if (age < KEPT_NEIGHBOURS) PetscCall(AddGivenVectors(state, task, recycling->neighbours[age], proposal));
  }
  if (space->size < task->goal)
    PetscCall(AddRandomVectors(state, task, task->goal + 1 - space->size, proposal));

  /* The random test vector z must be independent of the wanted vectors. With too few guesses, the other
     wanted vectors would grow from the saved neighbours, which the study's last z has helped to make. So a
     new z is then drawn later, when the wanted values have settled. */
  if (guesses < task->goal || task->aim == AIM_NOTHING) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt j = 0; j < guesses; j++) AT(independent->C, j, j) = 1.0;
  independent->count = guesses;

  /* The user's vectors may come from anywhere, so with them the study's last z is not used again either. */
  const PetscBool reuses = (PetscBool)(recycling && recycling->has_test_vector && !eps->nini);

  PetscCall(BeginTestVector(state, task, reuses, proposal));
  PetscFunctionReturn(PETSC_SUCCESS);
}
