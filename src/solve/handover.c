/* The handover from Davidson, which makes no product with Op, to the steady method, which needs them. It
   keeps the locked pairs, the counts and the iteration limit. */
#include "method/room.h"
#include "operator/recycling.h"
#include "solve/solver.h"

/* An exact factor replaces one that is approximate, or that of an earlier pencil. */
static PetscErrorCode FactorizeIfDue(Solver *s)
{
  Problem *problem = s->problem;

  PetscFunctionBegin;
  if (problem->inverted) PetscCall(FactorizeExactly(problem));
  if (!problem->unfactored) PetscFunctionReturn(PETSC_SUCCESS);
  problem->unfactored = PETSC_FALSE;
  /* The units were the study's, and can be this pencil's own unless locked vectors are orthonormal in them.
   */
  if (s->space.locked) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PencilEnd(&s->pencil, s->basis.V, &s->basis.units));
  PetscCall(WeighUnknowns(&s->transform, s->basis.V, &s->basis.units));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The plan is made again as if Davidson did not apply, and now knows the factor. */
static PetscErrorCode Replan(Solver *s)
{
  Description description = s->plan.description;
  Options options = *s->options;

  PetscFunctionBegin;
  description.correctable = PETSC_FALSE;
  options.method = EPS_KSTEPEX_METHOD_AUTO;
  PetscCall(DescribeMatrices(s->problem, &description));
  const PetscInt iteration = s->plan.iteration;

  s->plan = MakePlan(&description, &options);
  s->plan.iteration = PetscMax(s->plan.iteration, iteration);
  LimitWiden(&s->limit, s->problem->eps->max_it, s->plan.iteration);
  SpaceSetShape(&s->space, s->plan.dimensions.window, s->plan.dimensions.block);
  s->steps.kind = s->problem->preconditioned ? &PreconditionedSteps : &ArnoldiSteps;
  const Task task = TaskOf(s);

  PetscCall(GrowBasis(&task, PetscMax(s->plan.dimensions.columns, s->basis.columns)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The locked values were 1/(lambda - target), and become those of an Op whose shift lies `distance` lower. */
static PetscErrorCode FollowShift(Solver *s, PetscScalar distance)
{
  Ritz *ritz = &s->ritz;
  const PetscInt locked = s->space.locked;
  PetscBool regular;

  PetscFunctionBegin;
  PetscCall(
      InvertTriangle(ritz->form.ds, ritz->form.triangle, locked, 0.0, s->basis.dots, s->basis.mix, &regular));
  PetscCall(InvertTriangle(ritz->form.ds, s->basis.mix, locked, distance, s->basis.dots, ritz->form.triangle,
                           &regular));
  for (PetscInt j = 0; j < locked; j++) ritz->residual[j] /= PetscSqr(Modulus(ritz, j));
  SchurReadValues(&ritz->form, 0, locked);
  for (PetscInt j = 0; j < locked; j++) ritz->residual[j] *= PetscSqr(Modulus(ritz, j));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* If all pairs are found, a linear solver that fails costs only their mending and their check. */
static PetscErrorCode BeginOperator(Solver *s)
{
  const Problem *problem = s->problem;
  const PetscBool has_pairs = (PetscBool)(problem->inverted && s->space.locked >= s->goal);

  PetscFunctionBegin;
  s->products_without_op = s->transform.products;
  if (has_pairs) TOLERATING_FAILURE(problem->eps->st->ksp, TransformBegin(&s->transform, problem));
  else PetscCall(TransformBegin(&s->transform, problem));
  s->transform.products += s->products_without_op;
  if (has_pairs && s->transform.doubtful) NoteBreakdown(s);
  if (s->space.locked && s->transform.shift != problem->shift)
    PetscCall(FollowShift(s, problem->shift - s->transform.shift));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A Krylov space on Davidson's open vectors needs the full check of a warm start. That pays only if they have
   half of their digits, or if the user's vectors are in them. */
static void ChooseStart(Solver *s)
{
  EPS eps = s->problem->eps;

  if (s->space.locked >= s->goal || eps->nini) return;
  if (s->space.size > s->space.locked && PetscSqr(LargestError(&s->accuracy, s->goal)) < eps->tol) return;
  s->start = START_RANDOM;
  s->warm = PETSC_FALSE;
}

PetscErrorCode HandOverToOperator(Solver *s)
{
  PetscFunctionBegin;
  ChooseStart(s);
  s->problem->rough = PETSC_FALSE;
  /* An error would leave half of each plan, so the next solve must then set up anew. */
  s->problem->eps->state = EPS_STATE_INITIAL;
  PetscCall(FactorizeIfDue(s));
  PetscCall(Replan(s));
  s->problem->eps->state = EPS_STATE_SETUP;
  PetscCall(BeginOperator(s));
  PetscFunctionReturn(PETSC_SUCCESS);
}
