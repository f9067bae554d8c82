/* This file decides when Davidson gives up, so that the solver falls back to another method: when its
   residuals stagnate, or when shift-and-invert Arnoldi would be cheaper. Under STPRECOND it first tries a
   correction solver.

   Progress is measured by the "missing gain", the natural logarithm of the factor by which the residuals must
   still fall. A "cold solve" is shift-and-invert Arnoldi from a random start, with its factorization. */
#include "method/davidson/state.h"

/* The method has stagnated if the cycles since its last progress outnumber those before it, and also this
   number. */
enum { LEAST_IDLE_CYCLES = 50 };

/* Under STPRECOND no method with a better inverse can take over, so Davidson runs this many times as long.
   That does not apply with a correction solver, whose cycles are longer by more than that. */
enum { PATIENCE_UNDER_PRECOND = 10 };

/* In cold solves: the cost from which the rate of convergence is trusted, since the first cycles say little
   about it; and the most that Davidson may cost at any rate. */
#define COST_BEFORE_FORECAST (1.0 / 3)
#define MOST_COST 2.0

/* A linear solve that fails counts as this many times the iterations that it took. */
enum { FAILED_SOLVE_PENALTY = 10 };

/* Records the pairs' missing gain after a cycle, for a forecast of the remaining cost.

   The first cycles gain fastest, so the rate is taken from history->older on, when the cost was between about
   a quarter and a half of what it is now. A spurious Ritz value raises the missing gain now and then, so the
   smallest of the last few cycles stands for the present one. */
static void RecordMissingGain(History *history, PetscInt cycle, PetscReal missing_gain)
{
  history->recent[cycle % RECENT_CYCLES] = missing_gain;
  history->least_recent = missing_gain;
  for (PetscInt i = 0; i < PetscMin(cycle, RECENT_CYCLES); i++)
    history->least_recent = PetscMin(history->least_recent, history->recent[i]);
  if (history->cost < 2 * history->newer.work) return;
  history->older = history->newer;
  history->newer = (HistoryPoint){history->cost, missing_gain};
}

/* Tells whether the residuals have gone too long without falling by a factor of e, and records it if they
   have just done so. The arguments are the missing gains of the pairs and of the random test vector. The
   second is 0 until the pairs have converged, and the comparison starts afresh when it first appears. */
static PetscBool HasStagnated(State *state, PetscReal of_pairs, PetscReal of_check)
{
  History *history = &state->history;
  const HistoryPoint now = {history->cost, of_pairs + of_check};
  const PetscBool check_begins = (PetscBool)(of_check > 0.0 && !history->check_has_begun);

  if (check_begins) history->check_has_begun = PETSC_TRUE;
  if (!state->cycles || check_begins || now.level < history->last_progress.level - 1) {
    history->last_progress = now;
    history->last_progress_cycle = state->cycles;
    return PETSC_FALSE;
  }
  PetscInt last_cycle =
      history->last_progress_cycle + PetscMax(history->last_progress_cycle, LEAST_IDLE_CYCLES);

  if (!state->space.problem->inverted && !state->space.solver.ksp) last_cycle *= PATIENCE_UNDER_PRECOND;
  return (PetscBool)(state->cycles > last_cycle);
}

/* Under STPRECOND, puts the preconditioner in a correction solver once LEAST_IDLE_CYCLES have passed without
   progress, and lengthens that solver the second time. This is only for values near a target, and only if the
   program's KSP does not iterate by itself. The wait for progress then begins anew. */
static PetscErrorCode StrengthenPreconditionerIfSlow(State *state)
{
  SearchSpace *space = &state->space;
  const Problem *problem = space->problem;
  PetscBool applies_once;

  PetscFunctionBegin;
  if (!problem->preconditioned || space->solver.is_long || !WantsNearestToCentre(problem))
    PetscFunctionReturn(PETSC_SUCCESS);
  if (state->cycles < state->history.last_progress_cycle + LEAST_IDLE_CYCLES)
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectTypeCompare((PetscObject)problem->eps->st->ksp, KSPPREONLY, &applies_once));
  if (!applies_once) PetscFunctionReturn(PETSC_SUCCESS);
  if (space->solver.ksp) PetscCall(CorrectionSolverLengthen(&space->solver));
  else PetscCall(CorrectionSolverBegin(&space->solver, problem, space->centre, space->basis.V));
  state->history.last_progress_cycle = state->cycles;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Returns the reason why Arnoldi should take over, or NULL if Davidson should go on. */
static const char *ReasonToPreferArnoldi(const History *history, const Task *task)
{
  const PetscReal cold_solve = CostOfColdSolve(task->costs, task->goal);
  const PetscReal arnoldi_steps = history->cost / CostOfPlainStep(task->costs, task->goal);

  /* The iteration limit allows 1.5 times the work of Krylov-Schur. So Davidson may spend a third of it, which
     is half of what then remains. */
  if (arnoldi_steps > task->budget / 2) return "the iteration limit left it no more room";
  if (history->cost < COST_BEFORE_FORECAST * cold_solve) return NULL;

  /* At the recent rate, the rest of the solve costs least_recent * recent_cost / recent_gain. */
  const PetscReal recent_cost = history->cost - history->older.work;
  const PetscReal recent_gain = history->older.level - history->least_recent;
  const PetscBool rest_costs_more =
      (PetscBool)(history->older.work > 0.0 &&
                  history->least_recent * recent_cost > recent_gain * cold_solve);

  if (history->cost > MOST_COST * cold_solve || rest_costs_more)
    return "it would have cost more than Arnoldi";
  return NULL;
}

/* Applies the ST to one random vector, and enters the iterations of its linear solver in the model of
   cost. */
static PetscErrorCode MeasureInnerSolve(State *state, const Task *task)
{
  ST st = state->space.problem->eps->st;
  KSPConvergedReason reason;
  PetscInt count;
  Vec x, y;

  PetscFunctionBegin;
  state->history.inner_solve_measured = PETSC_TRUE;
  PetscCall(BVCreateVec(state->space.basis.V, &x));
  PetscCall(VecDuplicate(x, &y));
  PetscCall(VecZeroEntries(y));
  PetscCall(DrawVector(&task->space->basis->stream, x));
  TOLERATING_FAILURE(st->ksp, STApply(st, x, y));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));
  PetscCall(KSPGetIterationNumber(st->ksp, &count));
  PetscCall(KSPGetConvergedReason(st->ksp, &reason));
  task->costs->iterations = (PetscReal)(count + 1) * (reason < 0 ? FAILED_SOLVE_PENALTY : 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ConsiderFallback(State *state, const Task *task, PetscReal missing_gain, Proposal *proposal)
{
  History *history = &state->history;

  PetscFunctionBegin;
  RecordMissingGain(history, state->cycles, missing_gain);
  PetscCall(StrengthenPreconditionerIfSlow(state));
  if (HasStagnated(state, missing_gain, proposal->lacking))
    proposal->fallback_reason = "its residuals had stopped falling";
  /* Once the pairs have converged, the solver's budget for the check limits the cost. */
  if (proposal->fallback_reason || missing_gain == 0.0 || !CompetesWithArnoldi(task))
    PetscFunctionReturn(PETSC_SUCCESS);

  /* A weak preconditioner slows Arnoldi's iterative solves as much as it slows Davidson. So if they are
     iterative (costs->iterations > 1), one such solve is measured before Davidson gives up in their
     favour. */
  if (task->costs->iterations > 1 && !history->inner_solve_measured && ReasonToPreferArnoldi(history, task))
    PetscCall(MeasureInnerSolve(state, task));
  proposal->fallback_reason = ReasonToPreferArnoldi(history, task);
  PetscFunctionReturn(PETSC_SUCCESS);
}
