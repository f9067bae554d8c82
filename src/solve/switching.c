/* This file switches between the methods of the plan during a solve. The first method runs until it gives way
   to the steady one, usually thick-restart Arnoldi. If the steady method converges slowly, the plan's faster
   method takes over. A method with a `candidates` function forms its Ritz vectors only on request, and
   manages its own space between new starts. */
#include "method/growth.h"
#include "solve/solver.h"

/* The record of this method, which is created if it has none yet. The loop needs no bound: a solve uses at
   most three methods, the plan's first, steady and faster one, and the array has a record for each. */
static MethodRun *RunOf(Solver *s, const Method *method)
{
  MethodRun *run = s->method_runs;

  while (run->method && run->method != method) run++;
  run->method = method;
  return run;
}

static PetscErrorCode EndMethod(const Method *method, void **state)
{
  PetscFunctionBegin;
  if (*state && method->end) PetscCall(method->end(*state));
  PetscCall(PetscFree(*state));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EndPresentMethod(Solver *s)
{
  return EndMethod(s->method, &s->state);
}

PetscErrorCode SwitchMethod(Solver *s, const Method *method, const char *reason)
{
  Proposal proposal = {0};
  void *state = NULL;

  PetscFunctionBegin;
  if (method == s->method) PetscFunctionReturn(PETSC_SUCCESS);
  /* Davidson is freed first, since the next method may need the memory for a factor. */
  if (s->problem->uses_davidson && method != s->plan.first) {
    PetscCall(EndPresentMethod(s));
    s->method = NULL;
    PetscCall(HandOverToOperator(s));
  }
  const Task task = TaskOf(s);
  MethodRun *run = RunOf(s, method);

  if (method->state_size) PetscCall(PetscCalloc(method->state_size, &state));
  const PetscErrorCode code = method->begin ? method->begin(state, &task, &proposal) : PETSC_SUCCESS;

  if (code || proposal.fallback_reason) PetscCall(EndMethod(method, &state));
  PetscCall(code);
  if (!run->cycles) {
    run->reason = reason;
    run->gave_way = proposal.fallback_reason;
  }
  if (proposal.fallback_reason) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(EndPresentMethod(s));
  s->method = method;
  s->state = state;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BeginFirstMethod(Solver *s)
{
  PetscFunctionBegin;
  PetscCall(PetscArrayzero(s->method_runs, PETSC_STATIC_ARRAY_LENGTH(s->method_runs)));
  s->method = NULL;
  s->start = START_GIVEN;
  s->rate = (ConvergenceRate){0};
  RateRestart(&s->rate, /*work=*/0.0);
  PetscCall(SwitchMethod(s, s->plan.first, s->plan.reason));
  if (!s->method) PetscCall(SwitchMethod(s, s->plan.steady, "it takes any problem"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void StartOver(Solver *s, PetscInt first, NewStart start)
{
  SpaceLock(&s->space, first);
  s->start = start;
}

/* Whether to switch from the steady method to the faster one now. No new start may be due, the work must have
   reached the plan's patience, and convergence must be slow unless the user has forced the method. A
   polynomial method that has run and given way is not tried again. Once the pairs are found, only a method
   that can search is tried, and only in a search. Only a polynomial method records a degree, and only once it
   has run a cycle. */
static PetscBool MayAccelerate(Solver *s)
{
  const Method *faster = s->plan.faster;
  const PetscBool searching = (PetscBool)(s->stage == STAGE_CHECKING && s->check.rounds);

  if (!faster || s->method != s->plan.steady || s->start || Work(s) < s->plan.patience ||
      !(s->rate.slow || IsForced(s->options)))
    return PETSC_FALSE;
  const MethodRun *run = RunOf(s, faster);

  return (PetscBool)(!(run->gave_way && run->degree) &&
                     (s->stage == STAGE_FINDING || (searching && faster->searches)));
}

/* Whether the present method goes on after the new start that is due. Refinement and searches must not lose
   an end of the spectrum, so most new starts go to the steady method. The exceptions are the start from the
   user's vectors, a random start for a method that can search, and a restart that the user has chosen, while
   the pairs are being found. None of them applies to a method with a `candidates` function that has given
   way. */
static PetscBool SurvivesStart(Solver *s)
{
  if (RunOf(s, s->method)->gave_way && s->method->candidates) return PETSC_FALSE;
  if (s->start == START_GIVEN || (s->start == START_RANDOM && s->method->searches)) return PETSC_TRUE;
  return (PetscBool)(s->stage == STAGE_FINDING && !RestartIsAutomatic(s->options));
}

PetscErrorCode PrepareCycle(Solver *s)
{
  PetscFunctionBegin;
  if (s->start && !SurvivesStart(s))
    PetscCall(SwitchMethod(s, s->plan.steady,
                           s->stage == STAGE_FINDING ? "it takes any problem"
                                                     : "it keeps both ends of the spectrum in a search"));
  if (s->start == START_GIVEN || (s->method->candidates && !s->start)) PetscFunctionReturn(PETSC_SUCCESS);

  /* A wider basis leaves behind the iterate that a restart has stored in its last columns. */
  const PetscInt columns = s->basis.columns;
  const Task task = TaskOf(s);

  PetscCall(GrowBasisIfNeeded(&task, /*for_speed=*/(PetscBool)(s->method == s->plan.steady)));
  if (s->basis.columns > columns && s->space.parking && !s->start) s->start = START_RANDOM;

  if (!s->start) RateUpdate(&s->rate, SlowestError(&task), s->problem->eps->tol, Work(s), s->space.window);
  if (MayAccelerate(s))
    PetscCall(
        SwitchMethod(s, s->plan.faster, IsForced(s->options) ? "it was asked for" : "Arnoldi was slow"));
  if (s->start || s->method->candidates) RateRestart(&s->rate, Work(s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The logarithm of the product of the unlocked residuals, each with the error of one product with Op
   added. */
static PetscReal LogOfResiduals(const Solver *s)
{
  PetscReal level = 0.0;

  for (PetscInt j = s->space.locked; j < s->space.size; j++)
    level += PetscLogReal(s->ritz.residual[j] + NoiseLevel(&s->space));
  return level;
}

void RecordCycle(Solver *s, Proposal *proposal)
{
  MethodRun *run = RunOf(s, s->method);
  const PetscBool has_open_pairs = (PetscBool)(s->space.locked + s->accuracy.ready < s->space.size);

  s->start = START_NONE;
  /* Polynomial Arnoldi and filtered subspace iteration must keep up with Arnoldi. Davidson, the third method
     with `candidates`, judges its own progress. */
  if (s->method->candidates && !s->problem->uses_davidson && proposal->ran && !proposal->done &&
      !proposal->fallback_reason) {
    if (!has_open_pairs) RateRestart(&s->rate, Work(s));
    else if (FallsBehind(&s->rate, LogOfResiduals(s), Work(s)))
      proposal->fallback_reason = "it fell behind what Arnoldi would have made of its work";
  }
  if (proposal->ran) run->cycles++;
  run->degree = PetscMax(run->degree, proposal->degree);
  run->gave_way = proposal->fallback_reason;
}
