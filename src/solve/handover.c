/* This file passes a solve from Davidson to the steady method, usually Arnoldi. Davidson needs only an
   approximate inverse, and makes no product with the ST's operator Op. So Op must now be set up, which may
   take a factorization, and the basis must be sized for a Krylov method. The locked pairs, the counts and the
   iteration limit carry over. */
#include "method/growth.h"
#include "operator/recycling.h"
#include "solve/solver.h"

/* Makes an exact factor in place of an approximate one, or of one that was kept from an earlier pencil. */
static PetscErrorCode FactorizeIfDue(Solver *s)
{
  Problem *problem = s->problem;

  PetscFunctionBegin;
  if (problem->inverted) PetscCall(FactorizeExactly(problem));
  if (!problem->reuses_factor) PetscFunctionReturn(PETSC_SUCCESS);
  problem->reuses_factor = PETSC_FALSE;
  /* The weights of the inner product came from the earlier pencil too. They are computed anew, unless there
     are locked vectors, which are orthonormal in the old ones. */
  if (s->space.locked) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PencilEnd(&s->pencil, s->basis.V, &s->basis.units));
  PetscCall(WeighUnknowns(&s->transform, s->basis.V, &s->basis.units));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes the plan again as if Davidson did not apply, now that the factor is known, and widens the basis. The
   work that max_it allows grows with plan.iteration, and does not shrink. */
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

/* Converts the locked pairs to an Op whose shift lies `distance` below the user's. The Schur form T, whose
   values were theta = 1/(lambda - shift), becomes (T^-1 + distance I)^-1. Residuals scale as theta^2. */
static PetscErrorCode FollowShift(Solver *s, PetscScalar distance)
{
  Ritz *ritz = &s->ritz;
  const PetscInt locked = s->space.locked;
  PetscBool regular;

  PetscFunctionBegin;
  PetscCall(InvertTriangle(ritz->form.ds, ritz->form.triangle, locked, /*shift=*/0.0, s->basis.dots,
                           s->basis.mix, &regular));
  PetscCall(InvertTriangle(ritz->form.ds, s->basis.mix, locked, distance, s->basis.dots, ritz->form.triangle,
                           &regular));
  for (PetscInt j = 0; j < locked; j++) ritz->residual[j] /= PetscSqr(Modulus(ritz, j));
  SchurReadValues(&ritz->form, 0, locked);
  for (PetscInt j = 0; j < locked; j++) ritz->residual[j] *= PetscSqr(Modulus(ritz, j));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets up Op. If all pairs are already locked, a linear solver that fails is no error: the solve then only
   goes without their refinement and their check. */
static PetscErrorCode BeginOperator(Solver *s)
{
  const Problem *problem = s->problem;
  const PetscBool has_pairs = (PetscBool)(problem->inverted && s->space.locked >= s->goal);

  PetscFunctionBegin;
  /* TransformBegin() resets the count of products, so Davidson's are added back. */
  s->products_without_op = s->transform.products;
  if (has_pairs) TOLERATING_FAILURE(problem->eps->st->ksp, TransformBegin(&s->transform, problem));
  else PetscCall(TransformBegin(&s->transform, problem));
  s->transform.products += s->products_without_op;
  if (has_pairs && s->transform.doubtful) NoteBreakdown(s);
  if (s->space.locked && s->transform.shift != problem->shift)
    PetscCall(FollowShift(s, problem->shift - s->transform.shift));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes the steady method start from a random vector, unless Davidson's unconverged vectors are worth
   keeping. A start from those needs the full check of a warm start. That pays only if they have half of their
   digits, or if they hold the user's start vectors. After a random start the solve no longer counts as warm.
   Nothing changes if all pairs are locked. */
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
  s->problem->uses_davidson = PETSC_FALSE;
  /* An error in between would leave parts of both plans, so the next solve must then set up anew. */
  s->problem->eps->state = EPS_STATE_INITIAL;
  PetscCall(FactorizeIfDue(s));
  PetscCall(Replan(s));
  s->problem->eps->state = EPS_STATE_SETUP;
  PetscCall(BeginOperator(s));
  PetscFunctionReturn(PETSC_SUCCESS);
}
