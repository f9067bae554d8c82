/* This file keeps account of what Davidson costs, and forecasts the cost of a whole solve. All costs are in
   the units of linalg/cost.h. */
#include "method/davidson/state.h"

/* The cycles that a solve takes at best, when earlier solves have left it good vectors. */
enum { CYCLES_OF_WARM_SOLVE = 4 };

/* The random test vector takes about as many corrections as this many pairs. */
enum { PAIRS_FOR_TEST_VECTOR = 2 };

/* Between restarts, the search space grows from about half of its capacity to all of it. */
#define MEAN_SHARE_OF_CAPACITY 0.75

void RecordCost(State *state, const Task *task, PetscReal cost, PetscInt products, Proposal *proposal)
{
  Recycling *recycling = state->space.problem->recycling;

  state->history.cost += cost;
  if (recycling) {
    recycling->spent += cost;
    if (products) recycling->cost_of_cycles += cost;
  }
  /* The solver's work, in Arnoldi steps, is its products less what was saved (Work() in solve/solver.h). So
     this makes it rise by the cost, whatever the number of products. */
  if (CompetesWithArnoldi(task))
    proposal->saved += (PetscReal)products - cost / CostOfPlainStep(task->costs, task->goal);
}

PetscErrorCode MeasurePreconditioner(State *state, const Task *task, PetscLogDouble operations)
{
  PetscFunctionBegin;
  /* A factor needs no measurement, since the plan has already entered its price (solve/describe.c). */
  if (state->history.preconditioner_measured || task->dimensions->has_factor)
    PetscFunctionReturn(PETSC_SUCCESS);
  state->history.preconditioner_measured = PETSC_TRUE;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &operations, 1, MPI_DOUBLE, MPI_MAX,
                             PetscObjectComm((PetscObject)state->space.basis.V)));
  /* A preconditioner from an external package may log nothing. It then keeps the cost that was assumed. */
  if (operations > 0.0) task->costs->inverse.column = CostOfOperations(task->costs, operations);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The solve builds its space from the saved vectors, block by block, and then runs a few cycles. The space
   and the blocks are taken to be half as large as they may be. */
PetscReal CostOfBestWarmSolve(const Costs *costs, PetscInt nev)
{
  const PetscReal size = (PetscReal)RecyclingCapacity(nev) / 2;
  const PetscReal block = (PetscReal)(nev + TEST_VECTOR_BLOCK) / 2;
  const PetscReal building = size / block * CostOfExtension(costs, size / 2, block);

  return building + CYCLES_OF_WARM_SOLVE * CostOfDavidsonCycle(costs, size, block, (PetscReal)nev);
}

/* Each pair takes about as many corrections as one linear solve takes iterations. */
PetscReal CostOfDavidson(const Costs *costs, PetscInt nev, const Dimensions *dimensions)
{
  const PetscReal width = (PetscReal)dimensions->width;
  const PetscReal cycles = costs->iterations * (PetscReal)(nev + PAIRS_FOR_TEST_VECTOR) / width;
  const PetscReal mean_size = MEAN_SHARE_OF_CAPACITY * (PetscReal)dimensions->capacity;

  return cycles * CostOfDavidsonCycle(costs, mean_size, width, (PetscReal)nev);
}
