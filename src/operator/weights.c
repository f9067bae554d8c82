/* This file gives the basis of a badly scaled non-Hermitian problem a weighted inner product.

   The "unit" u_i of an unknown is its natural size. In the Euclidean norm, unknowns with small units count
   for nothing, and a number far from any eigenvalue can have a small residual. The inner product x^H
   diag(u)^-2 y divides each unknown by its unit. That is a diagonal similarity of Op, with no change to the
   matrices. */
#include "operator/pencil.h"
#include "operator/recycling.h"

/* Up to this ratio between the largest and the smallest unit, the Euclidean inner product stays. */
#define WIDEST_SPREAD 1e4

/* Equilibrates the pencil anew, and returns the least and the largest factor of a column. */
static PetscErrorCode FindColumnFactors(Scaling *scaling, const Problem *problem, PetscReal modulus,
                                        PetscBool thorough, PetscReal *least, PetscReal *largest)
{
  PetscFunctionBegin;
  PetscCall(ScalingFree(scaling));
  PetscCall(Equilibrate(scaling, problem, modulus, thorough));
  PetscCall(VecMin(scaling->columns, NULL, least));
  PetscCall(VecMax(scaling->columns, NULL, largest));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Creates the units if they spread widely, and otherwise leaves *units as it is. They are the factors by
   which equilibration multiplies the columns, divided by the largest one. */
static PetscErrorCode FindUnits(const Transform *transform, Vec *units)
{
  Problem problem = *transform->problem;
  PetscReal modulus = PetscAbsScalar(transform->shift);
  PetscReal least, largest;
  Scaling scaling = {0};

  PetscFunctionBegin;
  /* Under shift-and-invert, A - shift B itself is equilibrated. In |A| + |shift| |B|, large terms that cancel
     would hide how the unknowns are coupled. A little of B is added, to give a scale to a row that the shift
     has cancelled altogether. */
  if (problem.inverted) {
    problem.A = InverseMatrix(problem.inverse);
    modulus /= WIDEST_SPREAD;
  }

  /* A single pass shows the square root of the spread, and for most pencils that settles the question. */
  PetscCall(FindColumnFactors(&scaling, &problem, modulus, /*thorough=*/PETSC_FALSE, &least, &largest));
  PetscBool is_wide = (PetscBool)(largest >= least * PetscSqrtReal(WIDEST_SPREAD));

  if (is_wide) {
    PetscCall(FindColumnFactors(&scaling, &problem, modulus, /*thorough=*/PETSC_TRUE, &least, &largest));
    is_wide = (PetscBool)(largest >= least * WIDEST_SPREAD);
  }
  if (is_wide) {
    PetscCall(PetscInfo(problem.eps, "The units of the unknowns differ by %g, so they are weighed\n",
                        (double)(largest / least)));
    PetscCall(VecDuplicate(scaling.columns, units));
    PetscCall(VecAXPBY(*units, 1 / largest, 0.0, scaling.columns));
  }
  PetscCall(ScalingFree(&scaling));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gets the units, which a parameter study keeps. They are NULL if they do not spread widely. Finding them
   takes about as many products as a whole solve from the study's kept vectors, so a study finds them anew
   only when it factorizes. */
static PetscErrorCode FindOrRecallUnits(const Transform *transform, Vec *units)
{
  Recycling *recycling = transform->problem->recycling;

  PetscFunctionBegin;
  if (transform->problem->reuses_factor) {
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

/* Tells whether weights may be used. They need stored matrices. They cannot be combined with another inner
   product, with SLEPc's balancing or with a deflation space, and a Hermitian problem needs none. */
static PetscErrorCode MayWeigh(const Problem *problem, BV V, PetscBool *may)
{
  Mat inner;

  PetscFunctionBegin;
  PetscCall(BVGetMatrix(V, &inner, NULL));
  *may = (PetscBool)(!inner && problem->stored && !problem->balanced && !problem->eps->ishermitian &&
                     !problem->eps->nds);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives V the inner product of the diagonal matrix whose entries are 1/units^2. */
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
