/* What Davidson has cost, by the model of linalg/cost.h, and whether it is worth going on. */
#include "method/davidson/state.h"

/* The fewest cycles without progress that end the method, and how many times as long it waits under
   STPRECOND, where no method with a better inverse can follow. */
enum { LEAST_PATIENCE = 50, PATIENCE_ALONE = 10 };
/* In cold solves: the cost from which the rate is judged, since the first cycles say little; and the most. */
#define FIRST_JUDGEMENT (1.0 / 3)
#define MOST_COST 2.0

/* Whether Arnoldi waits behind Davidson, for whose steps the iteration limit was chosen. */
static PetscBool CompetesWithArnoldi(const Task *task)
{
  return (PetscBool)(task->space->problem->inverted && !IsForced(task->options));
}

void Charge(State *state, const Task *task, PetscReal cost, PetscInt products, Proposal *proposal)
{
  Recycling *recycling = state->space.problem->recycling;

  state->progress.spent += cost;
  if (recycling) recycling->spent += cost;
  if (recycling && products) recycling->corrections += cost;
  if (CompetesWithArnoldi(task))
    proposal->saved += (PetscReal)products - cost / CostOfPlainStep(task->costs, task->goal);
}

/* A preconditioner from another package logs nothing, and keeps the assumed price. */
PetscErrorCode NotePrice(State *state, const Task *task, PetscLogDouble operations)
{
  PetscFunctionBegin;
  if (state->progress.knows_price || task->dimensions->has_factor) PetscFunctionReturn(PETSC_SUCCESS);
  state->progress.knows_price = PETSC_TRUE;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &operations, 1, MPI_DOUBLE, MPI_MAX,
                             PetscObjectComm((PetscObject)state->space.basis.V)));
  if (operations > 0.0) task->costs->inverse.column = CostOfOperations(task->costs, operations);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Why Arnoldi had better go on; or NULL. The iteration limit allows half as much again as Krylov-Schur needs,
   so a third of it is Davidson's to spend. */
static const char *CompareWithArnoldi(const Progress *progress, const Task *task)
{
  const PetscReal cold = CostOfColdSolve(task->costs, task->goal);
  const PetscReal cost = progress->spent - progress->older.work,
                  gain = progress->older.level - progress->least;

  if (progress->spent / CostOfPlainStep(task->costs, task->goal) > task->budget / 2)
    return "the iteration limit left it no more room";
  if (progress->spent < FIRST_JUDGEMENT * cold) return NULL;
  return progress->spent > MOST_COST * cold ||
                 (progress->older.work > 0.0 && progress->least * cost > gain * cold)
             ? "it would have cost more than Arnoldi"
             : NULL;
}

/* A weak preconditioner slows Arnoldi's inner solves as much as Davidson. So before Davidson gives way to an
   iterative solver, one such solve shows what the others would cost. One that fails counts tenfold. */
static PetscErrorCode PriceInnerSolve(State *state, const Task *task)
{
  ST st = state->space.problem->eps->st;
  KSPConvergedReason reason;
  PetscInt count;
  Vec x, y;

  PetscFunctionBegin;
  state->progress.knows_iterations = PETSC_TRUE;
  PetscCall(BVCreateVec(state->space.basis.V, &x));
  PetscCall(VecDuplicate(x, &y));
  PetscCall(VecZeroEntries(y));
  PetscCall(DrawVector(&task->space->basis->stream, x));
  TOLERATING_FAILURE(st->ksp, STApply(st, x, y));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));
  PetscCall(KSPGetIterationNumber(st->ksp, &count));
  PetscCall(KSPGetConvergedReason(st->ksp, &reason));
  task->costs->iterations = (PetscReal)(count + 1) * (reason < 0 ? 10 : 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first cycles gain fastest, so the rate is that since the cost was between a quarter and half of what it
   is. A spurious value passes through now and then, so the best of the last few cycles counts. */
static void TrackRate(Progress *progress, PetscInt cycle, PetscReal lacking)
{
  const PetscInt length = (PetscInt)PETSC_STATIC_ARRAY_LENGTH(progress->recent);

  progress->recent[cycle % length] = progress->least = lacking;
  for (PetscInt i = 0; i < PetscMin(cycle, length); i++)
    progress->least = PetscMin(progress->least, progress->recent[i]);
  if (progress->spent < 2 * progress->newer.work) return;
  progress->older = progress->newer;
  progress->newer = (Mark){progress->spent, lacking};
}

PetscErrorCode JudgeProgress(State *state, const Task *task, PetscReal lacking, Proposal *proposal)
{
  Progress *progress = &state->progress;
  const Mark now = {progress->spent, lacking + proposal->lacking};
  const PetscInt patience = PetscMax(2 * progress->best_cycle, progress->best_cycle + LEAST_PATIENCE);

  PetscFunctionBegin;
  TrackRate(progress, state->cycles, lacking);
  /* The witness's own progress counts from when the pairs have converged. */
  if (!state->cycles || now.level < progress->best.level - 1 ||
      (proposal->lacking > 0.0 && !progress->has_seen_check)) {
    progress->best = now;
    progress->best_cycle = state->cycles;
    if (proposal->lacking > 0.0) progress->has_seen_check = PETSC_TRUE;
  } else if (state->cycles > patience * (state->space.problem->inverted ? 1 : PATIENCE_ALONE)) {
    proposal->gives_way = "its residuals had stopped falling";
  }
  if (proposal->gives_way || lacking == 0.0 || !CompetesWithArnoldi(task)) PetscFunctionReturn(PETSC_SUCCESS);
  if (task->costs->iterations > 1 && !progress->knows_iterations && CompareWithArnoldi(progress, task))
    PetscCall(PriceInnerSolve(state, task));
  proposal->gives_way = CompareWithArnoldi(progress, task);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A warm solve takes in the kept vectors, and then needs some four cycles. */
PetscReal CostOfBestWarmSolve(const Costs *costs, PetscInt nev)
{
  const PetscReal size = (PetscReal)RecyclingCapacity(nev) / 2, block = (PetscReal)(nev + WITNESS_BLOCK) / 2;

  return size / block * CostOfExtension(costs, size / 2, block) +
         4 * CostOfDavidsonCycle(costs, size, block, (PetscReal)nev);
}

/* Each pair takes about the applications of one inner solve, and so does the witness, twice. */
PetscReal CostOfDavidson(const Costs *costs, PetscInt nev, const Dimensions *dimensions)
{
  const PetscReal width = (PetscReal)dimensions->width,
                  cycles = costs->iterations * (PetscReal)(nev + 2) / width;

  return cycles * CostOfDavidsonCycle(costs, 0.75 * (PetscReal)dimensions->capacity, width, (PetscReal)nev);
}
