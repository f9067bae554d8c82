#include "space/pencil.h"

void PencilBegin(Pencil *pencil, const Transform *transform)
{
  *pencil = (Pencil){transform, -1.0, -1.0};
}

PetscErrorCode PencilNormOfB(Pencil *pencil, PetscReal *norm)
{
  PetscFunctionBegin;
  if (pencil->norm_B < 0.0) PetscCall(MatrixNorm(pencil->transform->problem->B, &pencil->norm_B));
  *norm = pencil->norm_B;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PencilScale(Pencil *pencil, PetscReal modulus, PetscReal *scale)
{
  PetscFunctionBegin;
  if (pencil->norm_A < 0.0) PetscCall(MatrixNorm(pencil->transform->problem->A, &pencil->norm_A));
  PetscCall(PencilNormOfB(pencil, scale));
  *scale = pencil->norm_A + modulus * *scale;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RemoveConstraintForces(const Problem *problem, BV V, Vec r, Vec work)
{
  PetscFunctionBegin;
  for (PetscInt i = -problem->eps->nds; i < 0; i++) {
    PetscScalar overlap;
    Vec c;

    PetscCall(BVGetColumn(V, i, &c));
    PetscCall(VecDot(r, c, &overlap));
    if (problem->B) PetscCall(MatMult(problem->B, c, work));
    PetscCall(VecAXPY(r, -overlap, problem->B ? work : c));
    PetscCall(BVRestoreColumn(V, i, &c));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddNorm(Vec v, PetscReal *sum)
{
  PetscReal norm;

  PetscFunctionBegin;
  PetscCall(VecNorm(v, NORM_2, &norm));
  *sum = SlepcAbs(*sum, norm);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NormInB(Vec x, Vec Bx, PetscReal *norm)
{
  PetscScalar square;

  PetscFunctionBegin;
  PetscCall(VecDot(Bx, x, &square));
  *norm = PetscSqrtReal(PetscAbsScalar(square));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeasureMisfit(const Pencil *pencil, Basis *basis, PetscInt spare, PetscScalar re,
                             PetscScalar im, Misfit *misfit)
{
  const Problem *problem = pencil->transform->problem;
  const PetscInt parts = im != 0.0 ? 2 : 1;
  const Vec *x = basis->work;
  Vec r;

  PetscFunctionBegin;
  if (problem->B) PetscCall(EnsureWorkVectors(basis, parts + 1));
  if (problem->in_place) re -= pencil->transform->shift;
  *misfit = (Misfit){.size = 1.0};
  PetscCall(BVGetColumn(basis->V, spare, &r));
  for (PetscInt part = 0; part < parts; part++) {
    PetscCall(MatMult(problem->A, x[part], r));
    for (PetscInt other = 0; other < parts; other++) {
      Vec Bx = x[problem->B ? parts : other];

      if (problem->B) PetscCall(MatMult(problem->B, x[other], Bx));
      PetscCall(VecAXPY(r, other == part ? -re : (part ? -im : im), Bx));
      if (other == part) PetscCall(AddNorm(Bx, &misfit->weight));
    }
    /* Cayley's inner product is not that of B, in which x will be scaled. */
    if (problem->eps->trueres && problem->cayley && problem->B && problem->eps->ishermitian)
      PetscCall(NormInB(x[0], x[parts], &misfit->size));
    PetscCall(RemoveConstraintForces(problem, basis->V, r, x[parts]));
    PetscCall(AddNorm(r, &misfit->residual));
    PetscCall(AddNorm(x[part], &misfit->length));
  }
  PetscCall(BVRestoreColumn(basis->V, spare, &r));
  PetscFunctionReturn(PETSC_SUCCESS);
}
