#include "operator/pencil.h"
#include <slepc/private/stimpl.h>
#include "operator/recycling.h"

/* Up to this ratio between their units, the unknowns can do without weights. */
#define WIDEST_SPREAD 1e4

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

/* An ST in place has shifted A, and rounded it by as much. */
PetscErrorCode ScalePencil(Pencil *pencil, PetscReal modulus)
{
  const Problem *problem = pencil->transform->problem;

  return Equilibrate(&pencil->scaling, problem,
                     modulus + (problem->in_place ? PetscAbsScalar(pencil->transform->shift) : 0.0),
                     PETSC_TRUE);
}

/* The columns of the matrix that is inverted show the units best: a large shift in both A and sigma B would
   hide how the unknowns are coupled. A trace of B gives a scale to a row that the shift has cancelled. One
   pass shows the square root of the spread, and is all that most pencils need. */
static PetscErrorCode FindUnits(const Transform *transform, Vec *units)
{
  Problem seen = *transform->problem;
  PetscReal modulus = PetscAbsScalar(transform->shift), least, largest;
  PetscBool spread = PETSC_TRUE;
  Scaling scaling = {0};

  PetscFunctionBegin;
  if (seen.inverted) seen.A = InverseMatrix(seen.inverse);
  if (seen.inverted) modulus /= WIDEST_SPREAD;
  for (int thorough = 0; thorough < 2 && spread; thorough++) {
    PetscCall(ScalingFree(&scaling));
    PetscCall(Equilibrate(&scaling, &seen, modulus, (PetscBool)thorough));
    PetscCall(VecMin(scaling.columns, NULL, &least));
    PetscCall(VecMax(scaling.columns, NULL, &largest));
    spread = (PetscBool)(largest >= least * (thorough ? WIDEST_SPREAD : PetscSqrtReal(WIDEST_SPREAD)));
  }
  if (spread) {
    PetscCall(PetscInfo(seen.eps, "The units of the unknowns differ by %g, so they are weighed\n",
                        (double)(largest / least)));
    PetscCall(VecDuplicate(scaling.columns, units));
    PetscCall(VecAXPBY(*units, 1 / largest, 0.0, scaling.columns));
  }
  PetscCall(ScalingFree(&scaling));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A study finds the units anew only when it factorizes, since that takes as many products as a warm solve. */
static PetscErrorCode FindOrRecallUnits(const Transform *transform, Vec *units)
{
  Recycling *recycling = transform->problem->recycling;

  PetscFunctionBegin;
  if (transform->problem->unfactored) {
    *units = recycling->units;
    PetscCall(PetscObjectReference((PetscObject)*units));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(FindUnits(transform, units));
  if (!recycling) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDestroy(&recycling->units));
  PetscCall(PetscObjectReference((PetscObject)*units));
  recycling->units = *units;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A program's own inner product, balancing and constraints exclude weights, and a Hermitian problem needs
 * none. */
static PetscErrorCode MayWeigh(const Problem *problem, BV V, PetscBool *may)
{
  Mat inner;

  PetscFunctionBegin;
  PetscCall(BVGetMatrix(V, &inner, NULL));
  *may = (PetscBool)(!inner && problem->stored && !problem->balanced && !problem->eps->ishermitian &&
                     !problem->eps->nds);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In the Euclidean norm, unknowns with small units would count for nothing, and any number could pass for an
   eigenvalue. So the inner product divides each by its unit. */
static PetscErrorCode SetWeights(const Problem *problem, BV V, Vec units)
{
  Vec weights;
  Mat inner;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(units, &weights));
  PetscCall(VecPointwiseMult(weights, units, units));
  PetscCall(VecReciprocal(weights));
  PetscCall(MatCreateAIJ(PetscObjectComm((PetscObject)weights), problem->eps->nloc, problem->eps->nloc,
                         PETSC_DETERMINE, PETSC_DETERMINE, 1, NULL, 0, NULL, &inner));
  PetscCall(MatDiagonalSet(inner, weights, INSERT_VALUES));
  PetscCall(BVSetMatrix(V, inner, PETSC_FALSE));
  PetscCall(MatDestroy(&inner));
  PetscCall(VecDestroy(&weights));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WeighUnknowns(const Transform *transform, BV V, Vec *units)
{
  PetscBool may;

  PetscFunctionBegin;
  PetscCall(MayWeigh(transform->problem, V, &may));
  if (may && !transform->problem->plain) PetscCall(FindOrRecallUnits(transform, units));
  if (*units) PetscCall(SetWeights(transform->problem, V, *units));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BalanceUnknowns(Pencil *pencil, BV V, Vec *units)
{
  const Problem *problem = pencil->transform->problem;
  PetscReal least, largest;
  PetscBool may;

  PetscFunctionBegin;
  pencil->has_tried_balance = PETSC_TRUE;
  PetscCall(MayWeigh(problem, V, &may));
  if (may) PetscCall(MatHasOperation(problem->A, MATOP_MULT_TRANSPOSE, &may));
  if (!may) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Balance(problem, units));
  PetscCall(VecMin(*units, NULL, &least));
  PetscCall(VecMax(*units, NULL, &largest));
  PetscCall(PetscInfo(problem->eps, "Balancing gives the unknowns units that differ by %g\n",
                      (double)(largest / least)));
  if (largest < WIDEST_SPREAD * least) PetscCall(VecDestroy(units));
  else PetscCall(SetWeights(problem, V, *units));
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

PetscErrorCode MeasureMisfit(const Pencil *pencil, BV V, const Vec x[], Vec r, PetscScalar re, PetscScalar im,
                             PetscBool scaled, Misfit *misfit)
{
  const Problem *problem = pencil->transform->problem;
  const PetscInt parts = im != 0.0 ? 2 : 1;
  PetscReal scaled_length = 0.0;

  PetscFunctionBegin;
  if (problem->in_place) re -= pencil->transform->shift;
  *misfit = (Misfit){.size = 1.0};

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
    PetscCall(RemoveConstraintForces(problem, V, r, x[parts]));
    PetscCall(AddNorm(r, &misfit->residual));
    PetscCall(AddNorm(x[part], &misfit->length));
    if (!scaled) continue;
    PetscCall(VecPointwiseMult(r, r, pencil->scaling.rows));
    PetscCall(AddNorm(r, &misfit->backward));
    PetscCall(VecPointwiseDivide(r, x[part], pencil->scaling.columns));
    PetscCall(AddNorm(r, &scaled_length));
  }
  if (scaled) misfit->backward /= scaled_length;

  PetscFunctionReturn(PETSC_SUCCESS);
}
