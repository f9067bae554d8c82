/* This file decides whether a Ritz value is better than the locked ones or only ties with them, as ranking.h
   describes. Under shift-and-invert, a value of Op is theta = 1/(lambda - shift), so a small change d in
   lambda changes theta by theta^2 d in modulus. */
#include "basis/ranking.h"

/* A relative tolerance vanishes at zero, where a spectrum may decay without end. So two values always tie
   within this share of the numbers that they were computed from. */
#define TIGHTEST_TIE (1e3 * PETSC_MACHINE_EPSILON)

/* The entry form.re[j], with the shift added back under STSHIFT, which makes it that of lambda. */
static PetscScalar Unshifted(const Ritz *ritz, PetscInt j)
{
  const Problem *problem = ritz->space->problem;

  return ritz->form.re[j] + (problem->shifted ? problem->shift : 0.0);
}

PetscReal RankingMagnitude(const Ritz *ritz, PetscInt j)
{
  return SlepcAbsEigenvalue(Unshifted(ritz, j), ritz->form.im[j]);
}

/* The test is on the cosine of the angle between the two values in the complex plane. */
PetscBool AreOpposite(const Ritz *ritz, PetscInt a, PetscInt b)
{
  const PetscReal length_a = RankingMagnitude(ritz, a), length_b = RankingMagnitude(ritz, b);

  if (length_a == 0.0 || length_b == 0.0) return PETSC_FALSE;
  return (PetscBool)(PetscRealPart(Unshifted(ritz, a) / length_a * PetscConj(Unshifted(ritz, b) / length_b) +
                                   ritz->form.im[a] / length_a * (ritz->form.im[b] / length_b)) < 0.0);
}

PetscReal RankingDistance(const Ritz *ritz, PetscInt a, PetscInt b)
{
  if (ritz->space->problem->end == END_BOTH)
    return PetscAbsReal(RankingMagnitude(ritz, a) - RankingMagnitude(ritz, b));
  return SlepcAbsEigenvalue(ritz->form.re[a] - ritz->form.re[b], ritz->form.im[a] - ritz->form.im[b]);
}

PetscErrorCode FindCutoff(const Ritz *ritz, PetscInt goal, PetscInt *cutoff)
{
  const PetscInt locked = ritz->space->locked;
  PetscInt most_ahead = -1;

  PetscFunctionBegin;
  if (locked <= goal) {
    PetscCall(FindWorst(ritz, locked, cutoff));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  /* The locked values are not sorted. The cutoff is the worst one that has fewer than `goal` ahead of it. */
  for (PetscInt j = 0; j < locked; j += PairWidth(ritz, j)) {
    PetscInt ahead = 0;

    for (PetscInt i = 0; i < locked; i += PairWidth(ritz, i)) {
      PetscBool precedes;

      PetscCall(SchurPrecedes(&ritz->form, i, j, &precedes));
      if (precedes) ahead += PairWidth(ritz, i);
    }
    if (ahead < goal && ahead > most_ahead) {
      most_ahead = ahead;
      *cutoff = j;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscReal RoundingWidth(const Ritz *ritz, PetscInt j)
{
  const Space *space = ritz->space;

  return TIGHTEST_TIE * (space->problem->shifted ? space->norm : Modulus(ritz, j));
}

/* The share of RankingMagnitude() within which the tolerance makes a value tie with that in column j. Under
   shift-and-invert, the tolerance must hold for lambda, which the sort key holds, as well as for theta.
   `size` is then |theta|, and a change d in lambda is the share |theta| d of it. */
static PetscReal RelativeTie(const Ritz *ritz, PetscInt j)
{
  const Problem *problem = ritz->space->problem;
  const SortKey *lambda = &ritz->form.keys[j];
  const PetscReal size = RankingMagnitude(ritz, j), tol = problem->eps->tol;

  if (!problem->inverted) return PetscMin(tol, LOOSEST_TIE);
  if (problem->eps->conv == EPS_CONV_ABS) return PetscMin(tol * size, LOOSEST_TIE);
  return PetscMin(tol, LOOSEST_TIE) * PetscMin(1.0, size * SlepcAbsEigenvalue(lambda->re, lambda->im));
}

/* The interval adds twice the residual, which includes that of the linear solves, the operator's noise,
   rounding and the tolerance. Noise is measured in the Euclidean norm, which bounds the error of a value only
   if Op is A - shift I. */
PetscReal ErrorInterval(const Ritz *ritz, PetscInt j)
{
  const Space *space = ritz->space;
  const PetscReal residual = PairResidual(ritz, j) + space->op->transform->inner.accuracy * Modulus(ritz, j);
  const PetscReal noise = space->problem->plain ? space->noise : 0.0;

  return 2 * residual + noise + RoundingWidth(ritz, j) + RelativeTie(ritz, j) * RankingMagnitude(ritz, j);
}

/* Returns how far a value must be ahead of the cutoff to be ahead of some locked value by `widths` times that
   value's ErrorInterval(). A more accurate neighbour of the cutoff can ask for less than the cutoff
   itself. */
static PetscReal LeadOverCutoff(const Ritz *ritz, PetscInt cutoff, PetscReal widths)
{
  PetscReal lead = PETSC_MAX_REAL;

  for (PetscInt j = 0; j < ritz->space->locked; j++)
    lead = PetscMin(lead, RankingDistance(ritz, j, cutoff) + widths * ErrorInterval(ritz, j));
  return lead;
}

PetscErrorCode Displaces(const Ritz *ritz, PetscInt j, PetscInt goal, PetscBool *displaces)
{
  PetscInt cutoff = 0;

  PetscFunctionBegin;
  PetscCall(FindCutoff(ritz, goal, &cutoff));
  PetscCall(SchurPrecedes(&ritz->form, j, cutoff, displaces));
  if (RankingDistance(ritz, j, cutoff) <= LeadOverCutoff(ritz, cutoff, /*widths=*/1))
    *displaces = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Returns problem->end, except where the values nearest to a point are wanted and that point lies outside the
   Ritz values of a Hermitian problem. The wanted values are then those at the nearer end. */
static SpectrumEnd ApparentEnd(const Space *space, const Spectrum *seen)
{
  const Problem *problem = space->problem;

  if (problem->hermitian && problem->nearest_to_point) {
    const PetscReal point = PetscRealPart(WantedPoint(problem));
    const PetscReal slack = TIGHTEST_TIE * space->norm + space->noise; /* for a point on the extreme value */

    if (point <= seen->lowest + slack) return END_LOWER;
    if (point >= seen->highest - slack) return END_UPPER;
  }
  return problem->end;
}

SpectrumEnd WantedEnd(const Space *space, const Spectrum *seen, PetscScalar last)
{
  const Problem *problem = space->problem;
  const PetscReal shift = PetscRealPart(problem->shift);
  const PetscReal needed = OTHER_END_REACH * PetscAbsScalar(last + shift);

  if (PetscImaginaryPart(problem->shift) != 0.0) return END_UNKNOWN;
  if (problem->end != END_BOTH) return ApparentEnd(space, seen);
  /* `floor` and `ceiling` are the extreme Ritz values of Op, moved outwards by their residuals. An end whose
     eigenvalues stay below the needed magnitude leaves only the other. */
  if (-(seen->floor + shift) < needed) return END_UPPER;
  return seen->ceiling + shift < needed ? END_LOWER : END_BOTH;
}

/* The frontier lies two error intervals beyond the cutoff and Displaces() asks for one, so a value that
   passes the frontier is sure to displace. There is one exception, which errs towards a false alarm. Under
   shift-and-invert, the shift starts at the target but may have moved below it (safe_shift.c). If it has
   moved further than `radius`, the better values fill a bounded interval of theta, of which only the lower
   end is watched. */
PetscErrorCode FindFrontier(const Ritz *ritz, const Spectrum *seen, PetscInt goal, Frontier *frontier)
{
  const Space *space = ritz->space;
  const Problem *problem = space->problem;
  const SpectrumEnd end = ApparentEnd(space, seen);
  const PetscReal shift = PetscRealPart(space->op->transform->shift);
  PetscInt cutoff = 0;

  PetscFunctionBegin;
  *frontier =
      (Frontier){.known = (PetscBool)(problem->hermitian && !problem->preconditioned && end != END_UNKNOWN),
                 .lower = -PETSC_MAX_REAL,
                 .upper = PETSC_MAX_REAL,
                 .cutoff_is_upper = (PetscBool)(end == END_UPPER)};
  if (!frontier->known) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FindCutoff(ritz, goal, &cutoff));
  const PetscReal lead = LeadOverCutoff(ritz, cutoff, /*widths=*/2);

  /* END_BOTH is the largest magnitude, which includes shift-and-invert. */
  if (end == END_BOTH) frontier->cutoff_is_upper = (PetscBool)(PetscRealPart(Unshifted(ritz, cutoff)) > 0.0);
  if (problem->inverted) {
    /* A better lambda lies within `radius` of the target, which is `offset` above the shift in use. So its
       lambda - shift lies between offset - radius and offset + radius. */
    const PetscReal offset = PetscRealPart(problem->eps->target) - shift;
    const PetscReal theta = RealPart(ritz, cutoff), radius = PetscAbsReal(1 / theta - offset);

    /* If the cutoff is within its own error of the target, no value can be clearly nearer. */
    if (lead / theta / theta >= radius) PetscFunctionReturn(PETSC_SUCCESS);
    if (offset + radius > 0.0) frontier->upper = 1 / (offset + radius) + lead;
    if (offset - radius < 0.0) frontier->lower = 1 / (offset - radius) - lead;
  } else if (end == END_BOTH) {
    frontier->upper = RankingMagnitude(ritz, cutoff) + lead - shift;
    frontier->lower = -RankingMagnitude(ritz, cutoff) - lead - shift;
  } else if (end == END_UPPER) {
    frontier->upper = RealPart(ritz, cutoff) + lead;
  } else {
    frontier->lower = RealPart(ritz, cutoff) - lead;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
