/* This file evaluates the bound on a missed eigenvalue. test_vector.h gives the formula and the notation. */
#include "method/filtered/test_vector.h"

/* A peak is within 1 of a function with a single maximum, and at most 2 in modulus outside its window. So
   between two points, it is at least the smaller of its values there less this ripple. */
#define RIPPLE_OF_PEAK 2.0

/* Finds the two thresholds mu that a missed value must pass. Inside the spectrum, a missed value lies between
   them. At an end it lies beyond them, and they are equal unless the largest magnitude is wanted. In that
   case the second is the value of the same magnitude at the other end. */
static void FindThresholds(const SubspaceIteration *it, PetscReal margin, PetscReal thresholds[2])
{
  const Problem *problem = it->block.engine.transform->problem;
  const PetscReal last_wanted = ValueOfRank(it, it->goal - 1);

  if (WantsInterior(it)) {
    const PetscReal radius = PetscAbsReal(last_wanted - it->target) - margin;

    thresholds[0] = it->target - radius;
    thresholds[1] = it->target + radius;
  } else {
    thresholds[0] = last_wanted + (it->end == END_UPPER ? margin : -margin);
    thresholds[1] =
        problem->end == END_BOTH ? -thresholds[0] - 2 * PetscRealPart(problem->shift) : thresholds[0];
  }
}

/* Returns a lower bound on the modulus of one filter p at any missed value, which holds if it exceeds 1. The
   thresholds give it: a Chebyshev polynomial is monotone wherever it exceeds 1, and a peak has a single
   maximum but for its ripple. */
static PetscReal LeastMagnification(const SubspaceIteration *it, const Series *p,
                                    const PetscReal thresholds[2])
{
  const PetscReal ripple = WantsInterior(it) ? RIPPLE_OF_PEAK : 0.0;
  PetscReal least = PETSC_MAX_REAL;

  for (int side = 0; side < 2; side++) {
    PetscReal mu = thresholds[side];

    if (WantsInterior(it)) mu = PetscClipInterval(mu, it->density.lower, it->density.upper);
    const PetscReal magnification = PetscAbsReal(SeriesValue(p, mu, /*quotient=*/NULL)) - ripple;

    if (magnification < least) least = magnification; /* false for the Inf or NaN of an overflow */
  }
  return least;
}

PetscReal LeastLogGain(const SubspaceIteration *it, PetscReal margin)
{
  PetscReal thresholds[2];
  PetscReal sum = 0.0;

  FindThresholds(it, margin, thresholds);
  if (WantsInterior(it) && thresholds[1] <= thresholds[0]) return PETSC_INFINITY;
  for (PetscInt i = 0; i < it->applications; i++) {
    const PetscReal least = LeastMagnification(it, &it->applied[i], thresholds);

    if (least <= 1) return PETSC_NINFINITY;
    sum += PetscLogReal(least);
  }
  return sum;
}

/* The distance from an unwanted Ritz value to the nearer threshold. It is negative for a value between the
   thresholds inside the spectrum. */
static PetscReal GapToThresholds(const SubspaceIteration *it, PetscReal value, const PetscReal thresholds[2])
{
  if (WantsInterior(it)) return PetscMax(thresholds[0] - value, value - thresholds[1]);
  return PetscMin(PetscAbsReal(value - thresholds[0]), PetscAbsReal(value - thresholds[1]));
}

PetscErrorCode BoundMissByFilters(SubspaceIteration *it, PetscReal margin, PetscReal *probability)
{
  RitzBlock *block = &it->block;
  Basis *basis = block->engine.basis;
  const PetscInt z = block->size; /* the column of the test vector */
  PetscReal hidden = 1.0;         /* becomes 1 + S^2 */
  PetscReal thresholds[2], length;

  PetscFunctionBegin;
  FindThresholds(it, margin, thresholds);

  /* Remove the Ritz vectors from z. Inside the spectrum, an unwanted one is removed only if its value is
     clear of the thresholds, which holds its term of S^2 below 4. */
  PetscCall(Dots(basis, z, /*targets=*/1));
  for (PetscInt j = 0; j < block->size; j++) {
    const PetscReal gap = GapToThresholds(it, ValueOfRank(it, j), thresholds);
    const PetscBool deflates =
        (PetscBool)(j < it->goal || !WantsInterior(it) || ResidualOfRank(it, j) < 2 * gap);

    MIX(it->order[j], z) = deflates ? -DOT(it->order[j], z) : 0.0;
    if (j >= it->goal && deflates) hidden += PetscSqr(ResidualOfRank(it, j) / gap);
  }
  MIX(z, z) = 1.0;
  PetscCall(Combine(basis, 0, z + 1, z, /*outputs=*/1));
  PetscCall(BVNormColumn(basis->V, z, NORM_2, &length));

  /* DENSITY_BOUND is 2 sqrt(2), and |z'| is length exp(log_scale). */
  *probability = DENSITY_BOUND * hidden * length * PetscExpReal(block->log_scale - LeastLogGain(it, margin));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ForgetFilters(SubspaceIteration *it)
{
  PetscFunctionBegin;
  while (it->applications) {
    it->applications--;
    PetscCall(SeriesFree(&it->applied[it->applications]));
  }
  PetscCall(PetscFree(it->applied));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AbsorbTestVector(SubspaceIteration *it)
{
  RitzBlock *block = &it->block;

  PetscFunctionBegin;
  PetscCall(BVCopyColumn(block->engine.basis->V, block->size, it->order[block->size - 1]));
  PetscCall(DrawColumn(block->engine.basis, block->size));
  block->log_scale = 0.0;
  PetscCall(ForgetFilters(it));
  PetscFunctionReturn(PETSC_SUCCESS);
}
