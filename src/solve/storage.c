/* Wires the parts together, and sizes their memory. The loop allocates only through SolverGrow(). */
#include "solve/solver.h"
#include <slepc/private/bvimpl.h>

static PetscErrorCode ResizeParts(Solver *s, PetscInt columns)
{
  EPS eps = s->problem->eps;

  PetscFunctionBegin;
  PetscCall(AccuracyResize(&s->accuracy, s->basis.columns, columns, eps->errest));
  PetscCall(BasisResize(&s->basis, eps->V, columns, s->space.block));
  PetscCall(SpaceResize(&s->space, columns));
  PetscCall(RitzResize(&s->ritz, columns, eps->eigr, eps->eigi));
  PetscCall(StepsResize(&s->steps, columns));
  PetscCall(RestartResize(&s->restart, columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolverFree(Solver *s)
{
  PetscFunctionBegin;
  if (s->problem) PetscCall(ResizeParts(s, 0));
  PetscCall(ChainFree(&s->chain));
  PetscCall(InnerEnd(&s->transform.inner));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolverAllocate(Solver *s, const Problem *problem, const Options *options,
                              Dimensions dimensions)
{
  EPS eps = problem->eps;

  PetscFunctionBegin;
  PetscCall(SolverFree(s));
  *s = (Solver){.options = options,
                .problem = problem,
                .dimensions = dimensions,
                .space = {.problem = problem,
                          .basis = &s->basis,
                          .pencil = &s->pencil,
                          .window = dimensions.window,
                          .block = dimensions.block},
                .ritz = {.space = &s->space,
                         .ds = eps->ds,
                         .form = {.diagonal = problem->hermitian,
                                  .keeps_signs = (PetscBool)!options->restart.align_phase}},
                .steps = {.kind = problem->preconditioned
                                      ? &PreconditionedSteps
                                      : (dimensions.recomputes ? &RecomputedSteps : &ArnoldiSteps),
                          .space = &s->space},
                .restart = {.options = &options->restart, .ritz = &s->ritz, .steps = &s->steps},
                .accuracy = {.ritz = &s->ritz, .restart = &s->restart}};

  /* SLEPc infers the length of these from V, which a deflation space has widened. */
  PetscCall(PetscFree4(eps->eigr, eps->eigi, eps->errest, eps->perm));
  PetscCall(EPSAllocateSolution(eps, dimensions.columns - eps->ncv));
  PetscCall(PetscArrayzero(eps->eigi, dimensions.columns));
  PetscCall(PetscArrayzero(eps->errest, dimensions.columns));
  PetscCall(ResizeParts(s, dimensions.columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* BVResize() refuses a basis with constraints, so for the moment they count as ordinary columns. */
static PetscErrorCode ResizeWithConstraints(BV V, PetscInt columns)
{
  const PetscInt constraints = V->nc;

  PetscFunctionBegin;
  V->nc = 0, V->m += constraints;
  PetscCall(BVResize(V, columns + constraints, PETSC_TRUE));
  V->nc = constraints, V->m = V->k = columns;
  V->ci[0] = V->ci[1] = -constraints - 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolverGrow(Solver *s, PetscInt columns)
{
  EPS eps = s->problem->eps;
  PetscScalar *re = eps->eigr, *im = eps->eigi;
  PetscReal *errest = eps->errest;
  PetscInt *perm = eps->perm;

  PetscFunctionBegin;
  PetscCheck(columns <= s->basis.most_columns, PetscObjectComm((PetscObject)eps), PETSC_ERR_SUP,
             "A basis of %" PetscInt_FMT
             " vectors overflows the indices of a rank: use more ranks, or 64-bit indices",
             columns);
  PetscCall(ResizeWithConstraints(eps->V, columns));
  PetscCall(
      PetscCalloc4(columns, &eps->eigr, columns, &eps->eigi, columns, &eps->errest, columns, &eps->perm));
  for (PetscInt j = 0; j < s->basis.columns; j++)
    eps->eigr[j] = re[j], eps->eigi[j] = im[j], eps->errest[j] = errest[j];
  PetscCall(PetscFree4(re, im, errest, perm));
  PetscCall(ResizeParts(s, columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}
