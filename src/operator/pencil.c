/* This file computes the residual and the backward error of an approximate eigenpair from products with the
   user's own A and B. */
#include "operator/pencil.h"

void PencilBegin(Pencil *pencil, const Transform *transform)
{
  *pencil = (Pencil){.transform = transform, .norm_A = -1.0, .norm_B = -1.0};
}

PetscErrorCode PencilEnd(Pencil *pencil, BV V, Vec *units)
{
  PetscFunctionBegin;
  if (*units) PetscCall(BVSetMatrix(V, NULL, PETSC_FALSE));
  PetscCall(VecDestroy(units));
  PetscCall(ScalingFree(&pencil->scaling));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PencilNormOfB(Pencil *pencil, PetscReal *norm)
{
  PetscFunctionBegin;
  if (pencil->norm_B < 0.0) PetscCall(MatrixNorm(pencil->transform->problem->B, &pencil->norm_B));
  *norm = pencil->norm_B;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PencilNormOfA(Pencil *pencil, PetscReal *norm)
{
  PetscFunctionBegin;
  if (pencil->norm_A < 0.0) PetscCall(MatrixNorm(pencil->transform->problem->A, &pencil->norm_A));
  *norm = pencil->norm_A;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An ST that works in place has replaced A by A - shift B, whose entries have rounding errors in proportion
   to |shift| |B|. So the shift is added to the modulus. */
PetscErrorCode ScalePencil(Pencil *pencil, PetscReal modulus)
{
  const Problem *problem = pencil->transform->problem;
  const PetscReal shift = problem->in_place ? PetscAbsScalar(pencil->transform->shift) : 0.0;

  return Equilibrate(&pencil->scaling, problem, modulus + shift, /*thorough=*/PETSC_TRUE);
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

/* A product with a random vector tells the columns apart, so B may be a shell. If that has no transposed
   product, its rows stand for its columns. */
PetscErrorCode NewMassMask(Mat B, Vec *mask)
{
  Stream stream = {0};
  PetscBool has_transpose;
  PetscScalar *entries;
  PetscInt rows;
  Vec random;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(B, &random, mask));
  PetscCall(DrawVector(&stream, random));
  PetscCall(VecZeroEntries(*mask));
  PetscCall(MatHasOperation(B, MATOP_MULT_TRANSPOSE, &has_transpose));
  if (has_transpose) PetscCall(MatMultTranspose(B, random, *mask));
  else PetscCall(MatMult(B, random, *mask));
  PetscCall(VecDestroy(&random));
  PetscCall(VecGetLocalSize(*mask, &rows));
  PetscCall(VecGetArray(*mask, &entries));
  for (PetscInt i = 0; i < rows; i++) entries[i] = entries[i] != 0.0 ? 1.0 : 0.0;
  PetscCall(VecRestoreArray(*mask, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces *sum by (*sum^2 + |v|^2)^(1/2), which joins the norms of a real and an imaginary part. */
static PetscErrorCode AddNorm(Vec v, PetscReal *sum)
{
  PetscReal norm;

  PetscFunctionBegin;
  PetscCall(VecNorm(v, NORM_2, &norm));
  *sum = SlepcAbs(*sum, norm);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Computes (x^H B x)^(1/2), given B x. */
static PetscErrorCode NormInB(Vec x, Vec Bx, PetscReal *norm)
{
  PetscScalar square;

  PetscFunctionBegin;
  PetscCall(VecDot(Bx, x, &square));
  *norm = PetscSqrtReal(PetscAbsScalar(square));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Computes the length of C^-1 x without its massless entries. x has this many parts, and r is workspace. */
static PetscErrorCode LengthWithMass(const Pencil *pencil, const Vec x[], PetscInt parts, Vec r,
                                     PetscReal *length)
{
  Vec mask;

  PetscFunctionBegin;
  *length = 0.0;
  PetscCall(NewMassMask(pencil->transform->problem->B, &mask));
  for (PetscInt part = 0; part < parts; part++) {
    PetscCall(VecPointwiseDivide(r, x[part], pencil->scaling.columns));
    PetscCall(VecPointwiseMult(r, r, mask));
    PetscCall(AddNorm(r, length));
  }
  PetscCall(VecDestroy(&mask));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Forms the residual one part at a time. For a conjugate pair in real arithmetic, the two parts are

     A x[0] - re B x[0] + im B x[1]    and    A x[1] - re B x[1] - im B x[0]. */
PetscErrorCode MeasurePairNorms(const Pencil *pencil, BV V, const Vec x[], Vec r, PetscScalar re,
                                PetscScalar im, PetscBool scaled, PairNorms *norms)
{
  const Problem *problem = pencil->transform->problem;
  const PetscInt parts = im != 0.0 ? 2 : 1;
  PetscReal scaled_length = 0.0; /* |C^-1 x| */

  PetscFunctionBegin;
  if (problem->in_place) re -= pencil->transform->shift; /* A is shifted by as much */
  *norms = (PairNorms){.size = 1.0, .mass_share = 1.0};

  for (PetscInt part = 0; part < parts; part++) {
    const PetscScalar coupling = part == 0 ? im : -im;

    PetscCall(MatMult(problem->A, x[part], r));
    for (PetscInt other = 0; other < parts; other++) {
      Vec Bx = problem->B ? x[parts] : x[other];

      if (problem->B) PetscCall(MatMult(problem->B, x[other], Bx));
      PetscCall(VecAXPY(r, other == part ? -re : coupling, Bx));
      if (other == part) PetscCall(AddNorm(Bx, &norms->weight));
    }
    /* Under STCAYLEY the basis has an inner product other than B's, but the user gets x with a B-norm of 1.
     */
    if (problem->eps->trueres && problem->cayley && problem->B && problem->eps->ishermitian)
      PetscCall(NormInB(x[0], x[parts], &norms->size));
    PetscCall(RemoveConstraintForces(problem, V, r, x[parts]));
    PetscCall(AddNorm(r, &norms->residual));
    PetscCall(AddNorm(x[part], &norms->length));
    if (!scaled) continue;
    PetscCall(VecPointwiseMult(r, r, pencil->scaling.rows));
    PetscCall(AddNorm(r, &norms->backward));
    PetscCall(VecPointwiseDivide(r, x[part], pencil->scaling.columns));
    PetscCall(AddNorm(r, &scaled_length));
  }
  if (scaled) norms->backward /= scaled_length;
  if (scaled && problem->B && !problem->eps->ispositive) {
    PetscCall(LengthWithMass(pencil, x, parts, r, &norms->mass_share));
    norms->mass_share /= scaled_length;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
