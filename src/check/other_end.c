/* This file has two ways to dismiss an unconverged Ritz value as a rival of the wanted ones: by its residual,
   and by the rate at which the power method would have magnified a better eigenvalue. */
#include "check/other_end.h"
#include "check/accuracy.h"
#include "basis/ranking.h"

/* A spectrum counts as filling a region of the plane if its imaginary parts reach this share of its
   radius. */
#define FILLED_HEIGHT 0.1

static PetscReal DistanceTo(const Ritz *ritz, PetscInt j, PetscScalar point)
{
  return SlepcAbsEigenvalue(ritz->form.re[j] - point, ritz->form.im[j]);
}

/* Whether an eigenvalue at the distance `outer` from some centre would have shown itself by now, if all the
   others lie within `inner` of that centre. This serves for a spectrum that fills a region of the plane,
   whose edge never converges in a small basis, so that no residual can dismiss it.

   Let m be the number of block steps since the space last started anew. m steps of the power method magnify
   that eigenvalue by (outer/inner)^m. Its component in a random start is about 1/sqrt(n) for a matrix of
   order n, and is taken to be at least OTHER_END_WEIGHT times that. For safety, the magnification must be the
   square of what lifts that component to 1. */
static PetscBool WouldHaveEmerged(const Space *space, const Spectrum *seen, PetscReal outer, PetscReal inner)
{
  const PetscReal steps = (PetscReal)(Products(space) - space->started) / (PetscReal)space->block;
  const PetscReal weight_at_start = OTHER_END_WEIGHT / PetscSqrtReal((PetscReal)space->problem->eps->n);

  if (seen->height <= FILLED_HEIGHT * inner || !(inner < outer)) return PETSC_FALSE;
  return (PetscBool)(PetscPowReal(inner / outer, steps) < PetscSqr(weight_at_start));
}

PetscBool BetterWouldHaveEmerged(const Ritz *ritz, const Spectrum *seen, PetscInt worst)
{
  const Space *space = ritz->space;
  const Problem *problem = space->problem;
  const PetscReal value = RealPart(ritz, worst);
  const PetscReal next = RealPart(ritz, space->locked);
  /* The unwanted values run from the first unlocked one to the far end of the spectrum. `inner` becomes the
     radius of a disc about their centre that holds them, and `outer` the least distance from that centre to a
     better value. */
  const PetscReal centre = (next + (value > next ? seen->lowest : seen->highest)) / 2;
  PetscReal outer = PetscAbsReal(value - centre);
  PetscReal inner = seen->height;

  if (problem->end == END_BOTH)
    return WouldHaveEmerged(space, seen, RankingMagnitude(ritz, worst),
                            RankingMagnitude(ritz, space->locked));
  if (problem->nearest_to_point) {
    const PetscScalar point = WantedPoint(problem);

    outer = PetscAbsReal(PetscRealPart(point) - centre) - DistanceTo(ritz, worst, point);
  } else if (problem->end == END_UNKNOWN) {
    return PETSC_FALSE;
  }
  for (PetscInt j = space->locked; j < ritz->projected; j++)
    inner = PetscMax(inner, DistanceTo(ritz, j, centre));
  return WouldHaveEmerged(space, seen, outer, inner);
}

PetscBool HasLost(PetscReal reach, PetscReal residual, PetscReal needed)
{
  return (PetscBool)(reach + residual < OTHER_END_REACH * needed ||
                     residual < OTHER_END_WEIGHT * (needed - reach));
}

PetscErrorCode FindOtherEnd(Ritz *ritz, const Spectrum *seen, Ends ends, PetscInt goal, OtherEnd *other_end)
{
  const Space *space = ritz->space;
  PetscInt first = PetscMax(space->locked, PetscMin(goal, space->size - 1));
  PetscInt worst;
  PetscBool converged;

  PetscFunctionBegin;
  *other_end = (OtherEnd){NO_COLUMN, OTHER_END_LOST};
  /* The ends compete only if the largest magnitude in the ST's operator is wanted. Nothing can overtake in a
     basis of the whole space, whose pairs are exact. A restart from the leading end alone, and preconditioned
     steps, do not converge towards the other end, so its Ritz value would say little. A non-Hermitian problem
     under shift-and-invert is left out too: there the other end gets no test and no place in the restart. */
  if (space->problem->end != END_BOTH || space->exhausted || ends == FOLLOWS_ONE_END ||
      space->problem->preconditioned || (space->problem->inverted && !space->problem->hermitian))
    PetscFunctionReturn(PETSC_SUCCESS);

  /* The unwanted values begin at `first`. Find the best of them that lies opposite the last wanted one. */
  if (SplitsPair(ritz, first)) first++;
  PetscCall(FindWorst(ritz, first, &worst));
  PetscInt j = first;

  while (j < space->size && !AreOpposite(ritz, j, worst)) j += PairWidth(ritz, j);
  if (j >= space->size) PetscFunctionReturn(PETSC_SUCCESS);

  const PetscReal residual = ritz->residual[j];

  PetscCall(MeetsTolerance(ritz, j, residual, &converged));
  if (residual <= ESTIMATE_FLOOR * NoiseLevel(space)) converged = PETSC_TRUE;

  const PetscReal reach = RankingMagnitude(ritz, j);
  const PetscReal needed = RankingMagnitude(ritz, worst);

  if (reach + residual < OTHER_END_REACH * needed) PetscFunctionReturn(PETSC_SUCCESS);
  /* The other end is close enough to matter. A restart that only SEES_BOTH_ENDS discards its vector, so more
     cycles would not settle it. It is reported as unwatched, with no column, and the caller takes that as a
     sign of a missed eigenvalue. A restart that keeps the vector follows it until it has lost. */
  if (ends == SEES_BOTH_ENDS) {
    other_end->standing = OTHER_END_UNWATCHED;
  } else {
    const PetscBool lost = (PetscBool)(converged || HasLost(reach, residual, needed) ||
                                       WouldHaveEmerged(space, seen, needed, reach));

    *other_end = (OtherEnd){j, lost ? OTHER_END_LOST : OTHER_END_OPEN};
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
