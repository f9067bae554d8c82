/* This file chooses the polynomial p of each cycle of subspace iteration, from the block's Ritz values and
   residuals. filter.h describes the two shapes of p, and the cut.

   The "gain" of p at a value is acosh |p|, about the logarithm of the factor by which p magnifies that value
   against the damped ones. For a given cut, the gain is proportional to the degree. The "excess" of a pair is
   its error over the tolerance. */
#include "method/filtered/filter.h"

#include "linalg/chebyshev.h"

/* The largest gain of one filter on the slowest pair. Beyond it, a cut that is out of date costs more than
   another projection. */
#define SLOWEST_GAIN 6.0
/* The largest gain on the best unconverged pair, whose part in the other columns would drown them. */
#define UNCONVERGED_GAIN 12.0
/* The largest gain on a converged pair, where rounding errors along it would drown the other columns. */
#define CONVERGED_GAIN 22.0

/* The filters aim at this much more gain than the tolerance needs, so that the last one does not fall just
   short. */
#define GAIN_OVERSHOOT 0.3

/* The first cut lies this share of the spectrum's width from the wanted end. */
#define FIRST_CUT 0.1

/* The cut keeps a clearance from the wanted values, because copies of one value that fill the block would
   draw the cut onto that value. The clearance stays while each filter achieves the share KEPT_PROMISE of its
   predicted gain. Otherwise it shrinks by the factor FASTEST_APPROACH, which quadruples the degree. */
#define KEPT_PROMISE 0.8
#define FASTEST_APPROACH 16

/* While only the check for missed eigenvalues is unfinished, the clearance is at least this share of the
   spread of the wanted values. With a cut next to copies of the last wanted value, the check would gain
   nothing. */
#define CLEARANCE_FOR_CHECK 0.05

/* In one cycle, the distance from the best value to the cut grows by at most this factor. If the block has
   more columns than there are eigenvalues beyond the cut, its last Ritz values can lie anywhere. */
#define FASTEST_RETREAT 1.5

/* This limit on the degree keeps the indices into a filter's coefficients in range. */
#define HIGHEST_FILTER_DEGREE (PETSC_MAX_INT / 64)

/* A peak must magnify the wanted values by at least this factor. A lower one is lost in its own ripple, and
   voids the bound on a missed eigenvalue. */
#define LEAST_PEAK 8.0

/* The window of a peak reaches at least this many times as far as the last wanted value. For its gain, that
   value counts as no nearer to the edge than the second share. Both keep the degree finite, since the gain
   vanishes at the edge. */
#define NARROWEST_WINDOW 1.05
#define NEAREST_TO_EDGE 0.95

/* A window that has proved too narrow after this many cycles is widened by this factor. */
enum { CYCLES_BEFORE_WIDENING = 2 };
#define WIDENING 1.5

/* Returns the gain that each filter needs, if an error is to fall by the factor `excess` in the fewest equal
   cycles that gain at most `most`. Each filter gets log 2 more, because a gain x only magnifies by cosh x,
   about exp(x)/2. */
static PetscReal GainForEachCycle(PetscReal excess, PetscReal most)
{
  const PetscReal needed = PetscLogReal(PetscMax(excess, 1.0)) + GAIN_OVERSHOOT;
  const PetscReal cycles = PetscCeilReal(needed / most);

  return PetscLogReal(2.0) + needed / cycles;
}

/* Returns the cut of the next filter at an end of the spectrum, and updates it->best, it->far and
   it->clearance. The natural cut is the block's last Ritz value: it bounds the eigenvalue of the same rank,
   so a cut there damps nothing that the block can hold. `only_checks` says that all wanted pairs have
   converged. */
static PetscReal PlaceCut(SubspaceIteration *it, PetscBool only_checks)
{
  const PetscReal inwards = it->end == END_UPPER ? -1 : 1; /* the direction away from the wanted end */
  const PetscReal last_wanted = ValueOfRank(it, it->goal - 1);
  const PetscReal last = ValueOfRank(it, it->block.size - 1);
  /* The factor by which the last filter should have reduced the residual of the last wanted pair */
  const PetscReal promised =
      it->cycles
          ? PetscAbsReal(SeriesValue(&it->applied[it->applications - 1], last_wanted, /*quotient=*/NULL))
          : 0.0;

  if (inwards * (ValueOfRank(it, 0) - it->best) < 0.0) it->best = ValueOfRank(it, 0);
  /* A Ritz value beyond `far` shows that this bound was too near, so that the filter magnified the far
     end. */
  if (inwards * (last - it->far) > 0.0) it->far = last + FIRST_CUT * (last - it->best);
  if (it->cycles <= 1 ||
      it->residual_before < PetscPowReal(promised, KEPT_PROMISE) * ResidualOfRank(it, it->goal - 1))
    it->clearance = PetscMin(it->clearance, it->reach) / FASTEST_APPROACH;
  const PetscReal spread = inwards * (last_wanted - it->best);

  if (only_checks) it->clearance = PetscMax(it->clearance, CLEARANCE_FOR_CHECK * spread);

  /* The gap from the last wanted value to the cut is the natural one, within three limits. */
  PetscReal gap = inwards * (last - last_wanted);

  gap = PetscMin(gap, FASTEST_RETREAT * PetscMax(it->reach, spread) - spread);
  gap = PetscMax(gap, it->clearance);
  gap = PetscMin(gap, inwards * (it->far - last_wanted) / 2);
  return last_wanted + inwards * gap;
}

/* Returns the degree at which a filter on the interval of `fit` gives every unconverged wanted pair its gain
   for this cycle. The first of them has not converged whatever its estimate says, so its error must at least
   halve. */
static PetscReal DegreeForPairs(const SubspaceIteration *it, const Accuracy *accuracy, ChebyshevFit fit)
{
  const PetscReal most_gain = it->warm ? UNCONVERGED_GAIN : SLOWEST_GAIN;
  PetscReal degree = 0.0;

  for (PetscInt j = accuracy->ready; j < it->goal; j++) {
    const PetscReal excess = PetscMax(Excess(accuracy, j), j == accuracy->ready ? 2 : 1);

    degree = PetscMax(degree, GainForEachCycle(excess, most_gain) / FitRate(fit, ValueOfRank(it, j)));
  }
  return degree;
}

/* Creates the Chebyshev filter for values at an end of the spectrum. Its degree is what the pairs and the
   check need, within the limits on the gain of the best values. Before there are Ritz values, the degree is
   the highest that those limits allow. */
static PetscErrorCode ChooseChebyshevFilter(SubspaceIteration *it, const Accuracy *accuracy,
                                            PetscReal missing_gain, Series *p)
{
  const PetscBool has_ritz_values = (PetscBool)(it->cycles || it->warm);
  ChebyshevFit fit = {.far = it->far};

  PetscFunctionBegin;
  if (has_ritz_values) {
    fit.cut = PlaceCut(it, /*only_checks=*/(PetscBool)(accuracy->ready == it->goal));
    fit.degree = DegreeForPairs(it, accuracy, fit);
  } else {
    fit.cut = it->best + FIRST_CUT * (it->far - it->best);
    fit.degree = PETSC_MAX_REAL;
  }
  if (missing_gain > 0.0)
    fit.degree = PetscMax(fit.degree, GainForEachCycle(PetscExpReal(missing_gain), UNCONVERGED_GAIN) /
                                          FitRate(fit, ValueOfRank(it, it->goal - 1)));
  if (!it->warm)
    FitLimit(&fit, has_ritz_values ? ValueOfRank(it, accuracy->ready) : it->best, UNCONVERGED_GAIN);
  FitLimit(&fit, it->best, CONVERGED_GAIN);

  it->reach = PetscAbsReal(fit.cut - it->best);
  if (!has_ritz_values) it->clearance = it->reach;
  it->residual_before = ResidualOfRank(it, it->goal - 1);

  /* The degree is rounded up. The recurrence on interleaved vectors needs at least 2. */
  const PetscInt degree = PetscMax((PetscInt)PetscMin(fit.degree, HIGHEST_FILTER_DEGREE) + 1, 2);

  PetscCall(SeriesOfOneTerm(degree, PetscMin(fit.cut, it->far), PetscMax(fit.cut, it->far), p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Updates it->reach, so that the window holds about as many eigenvalues as the block has columns. The last
   wanted value lies at `wanted_distance` from the target. The Ritz values at the block's edge are too
   inaccurate to use, so the edge is extrapolated from the value whose rank is half way to it. If that value
   does not become accurate either, the window is too narrow to hold it. */
static void AdjustWindow(SubspaceIteration *it, PetscReal wanted_distance)
{
  const PetscInt half_way = (it->goal + it->block.size) / 2;
  const PetscReal half_way_distance = PetscAbsReal(ValueOfRank(it, half_way) - it->target);

  if (ResidualOfRank(it, half_way) < half_way_distance) {
    const PetscReal edge =
        PetscMax(2 * half_way_distance - wanted_distance, NARROWEST_WINDOW * wanted_distance);

    it->reach = PetscMax(edge, it->reach / 2); /* the window at most halves in a cycle */
  } else if (it->cycles > CYCLES_BEFORE_WIDENING) {
    it->reach *= WIDENING;
  }
}

/* Creates the peak for values inside the spectrum. The first window comes from the density of states, and
   later ones from the Ritz values. The peak is high enough for the last wanted value to get the gain that the
   slowest pair, or the check, needs in this cycle. */
static PetscErrorCode ChoosePeakFilter(SubspaceIteration *it, const Accuracy *accuracy,
                                       PetscReal missing_gain, Series *p)
{
  PetscReal gain_at_target = UNCONVERGED_GAIN;

  PetscFunctionBegin;
  if (it->cycles) {
    const PetscReal wanted_distance = PetscAbsReal(ValueOfRank(it, it->goal - 1) - it->target);
    PetscReal excess = PetscMax(PetscExpReal(missing_gain), LEAST_PEAK);

    AdjustWindow(it, wanted_distance);
    for (PetscInt j = 0; j < it->goal; j++) excess = PetscMax(excess, Excess(accuracy, j));
    /* At the distance d from the target, a peak has the share sqrt(1 - (d/reach)^2) of its gain there. */
    const PetscReal share =
        PetscSqrtReal(1 - PetscSqr(PetscMin(wanted_distance / it->reach, NEAREST_TO_EDGE)));

    gain_at_target = PetscMin(GainForEachCycle(excess, UNCONVERGED_GAIN) / share, CONVERGED_GAIN);
  }
  PetscCall(SeriesOfPeak(gain_at_target, it->target - it->reach, it->target + it->reach, it->density.lower,
                         it->density.upper, p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ChooseFilter(SubspaceIteration *it, const Accuracy *accuracy, PetscReal missing_gain,
                            Series *p)
{
  return WantsInterior(it) ? ChoosePeakFilter(it, accuracy, missing_gain, p)
                           : ChooseChebyshevFilter(it, accuracy, missing_gain, p);
}
