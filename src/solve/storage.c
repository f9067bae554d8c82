/* This file connects the parts of a Solver, allocates and frees them, and presents them to a method. */
#include "method/growth.h"
#include "solve/solver.h"

/* A method's work has a budget only if the user has set max_it and plan.iteration converts that into work. If
   plan.iteration is 0, max_it is a plain count of cycles. */
Task TaskOf(Solver *s)
{
  const PetscBool unlimited = (PetscBool)(!s->plan.limited || !s->plan.iteration);

  return (Task){.options = s->options,
                .dimensions = &s->plan.dimensions,
                .costs = &s->plan.costs,
                .rate = &s->rate,
                .space = &s->space,
                .ritz = &s->ritz,
                .restart = &s->restart,
                .accuracy = &s->accuracy,
                .spectrum = &s->spectrum,
                .stage = s->stage,
                .goal = s->goal,
                .start = s->start,
                .other_end = s->other_end.column,
                .measured = s->measured,
                .budget = unlimited ? PETSC_MAX_REAL : s->limit.allowance - Work(s),
                .share = s->search_end > 0.0 ? s->search_end - Work(s) : PETSC_MAX_REAL,
                .probability = CheckIsDue(s) ? MissProbability(s->options) : 1.0,
                .tests = s->check.tests,
                .aim = CheckIsDue(s) ? s->check.aim : AIM_NOTHING};
}

static PetscErrorCode ResizeSolver(Solver *s, PetscInt columns)
{
  const Task task = TaskOf(s);

  return ResizeParts(&task, columns);
}

PetscErrorCode SolverFree(Solver *s)
{
  PetscFunctionBegin;
  if (s->problem) PetscCall(ResizeSolver(s, /*columns=*/0));
  PetscCall(InnerEnd(&s->transform.inner));
  PetscCall(PetscFree(s->reported.values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolverAllocate(Solver *s, Problem *problem, const Options *options, const Plan *plan)
{
  const Dimensions dimensions = plan->dimensions;
  EPS eps = problem->eps;

  PetscFunctionBegin;
  PetscCall(SolverFree(s));
  *s = (Solver){.options = options,
                .problem = problem,
                .plan = *plan,
                .space = {.problem = problem,
                          .basis = &s->basis,
                          .pencil = &s->pencil,
                          .window = dimensions.window,
                          .block = dimensions.block},
                .ritz = {.space = &s->space,
                         .form = {.ds = eps->ds,
                                  .order = eps->sc,
                                  .diagonal = problem->hermitian,
                                  .keeps_signs = (PetscBool)!options->restart.align_phase}},
                .steps = {.kind = problem->preconditioned && !problem->uses_davidson ? &PreconditionedSteps
                                                                                     : &ArnoldiSteps,
                          .space = &s->space},
                .restart = {.options = &options->restart, .ritz = &s->ritz, .steps = &s->steps},
                .accuracy = {.ritz = &s->ritz, .restart = &s->restart}};

  /* EPSAllocateSolution() infers the length of these arrays from V, which a deflation space may have widened.
     Freeing them makes it allocate them anew. */
  PetscCall(PetscFree4(eps->eigr, eps->eigi, eps->errest, eps->perm));
  /* The argument is the number of columns beyond ncv. */
  PetscCall(EPSAllocateSolution(eps, dimensions.columns - eps->ncv));
  PetscCall(PetscArrayzero(eps->eigi, dimensions.columns));
  PetscCall(PetscArrayzero(eps->errest, dimensions.columns));
  PetscCall(ResizeSolver(s, dimensions.columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}
