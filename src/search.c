/* Decides when the locked pairs are the wanted ones, and searches for missed ones where they may not be. */
#include "solver.h"

/* If a Ritz vector has residual r, an eigenvalue at distance d has weight at most r/d in it, although the
   cycles have favoured that eigenvalue. These are the weights below which it is taken not to exist. */
#define RIVAL_WEIGHT 1e-2
#define VERIFIED_WEIGHT 1e-4

/* The other end of the spectrum needs watching only if it reaches this share of the wanted magnitude. */
#define RIVAL_REACH 0.75

/* The column before `last` with the least wanted value. */
static PetscErrorCode FindWorst(Solver *s, PetscInt last, PetscInt *worst)
{
  PetscFunctionBegin;
  *worst = 0;
  for (PetscInt j = 0; j < last; j += PairWidth(s, j)) {
    PetscBool precedes;

    PetscCall(Precedes(s, *worst, j, &precedes));
    if (precedes) *worst = j;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The real part of the number whose magnitude ranks column j, where both ends of the spectrum compete. */
static PetscScalar Centred(const Solver *s, PetscInt j)
{
  return s->eps->eigr[j] + (s->problem.shifted ? s->problem.shift : 0.0);
}

static PetscReal Magnitude(const Solver *s, PetscInt j)
{
  return SlepcAbsEigenvalue(Centred(s, j), s->eps->eigi[j]);
}

static PetscReal DistanceTo(const Solver *s, PetscInt j, PetscScalar point)
{
  return SlepcAbsEigenvalue(s->eps->eigr[j] - point, s->eps->eigi[j]);
}

static PetscReal Distance(const Solver *s, PetscInt a, PetscInt b)
{
  EPS eps = s->eps;

  if (s->problem.end == END_BOTH) return PetscAbsReal(Magnitude(s, a) - Magnitude(s, b));
  return SlepcAbsEigenvalue(eps->eigr[a] - eps->eigr[b], eps->eigi[a] - eps->eigi[b]);
}

static PetscBool AreOpposite(const Solver *s, PetscInt a, PetscInt b)
{
  const PetscReal length_a = Magnitude(s, a), length_b = Magnitude(s, b);

  if (length_a == 0.0 || length_b == 0.0) return PETSC_FALSE;
  return (PetscBool)(PetscRealPart(Centred(s, a) / length_a * PetscConj(Centred(s, b) / length_b) +
                                   s->eps->eigi[a] / length_a * (s->eps->eigi[b] / length_b)) < 0.0);
}

/* The residual of the Ritz vector of column j. That of its Schur vector depends on those before it. */
static PetscErrorCode RitzVectorResidual(Solver *s, PetscInt j, PetscReal *residual)
{
  PetscScalar *z = s->scratch;

  PetscFunctionBegin;
  *residual = s->residual[j];
  if (s->problem.hermitian) PetscFunctionReturn(PETSC_SUCCESS);
  *residual = 0.0;
  PetscCall(SchurEigenvector(s, j, z));
  for (PetscInt part = 0; part < PairWidth(s, j); part++, z += s->columns) {
    for (PetscInt row = s->size; row < s->count; row++) {
      PetscScalar sum = 0.0;

      for (PetscInt i = s->locked; i < j + PairWidth(s, j); i++) sum += ResidualCoefficient(s, row, i) * z[i];
      *residual = SlepcAbs(*residual, PetscAbsScalar(sum));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The edge of a spectrum that fills part of the plane never converges in a small basis, so no residual can
   dismiss it. But m products magnify an eigenvalue at distance `outer` from a centre by (outer/inner)^m
   against all within `inner`. If that is the square of what lifts it out of a random start, it is absent. */
static PetscBool WouldHaveEmerged(const Solver *s, PetscReal outer, PetscReal inner)
{
  const PetscReal steps = (PetscReal)(s->products - s->search.phase_start) / (PetscReal)s->block;
  const PetscReal weight_at_start = RIVAL_WEIGHT / PetscSqrtReal((PetscReal)s->eps->n);

  if (s->filter.degree || s->spectrum.height <= 0.1 * inner || !(inner < outer)) return PETSC_FALSE;
  return (PetscBool)(PetscPowReal(inner / outer, steps) < PetscSqr(weight_at_start));
}

/* The same for any value that would displace the locked one in column `worst`. */
static PetscBool BetterWouldHaveEmerged(const Solver *s, PetscInt worst)
{
  const PetscScalar *re = s->eps->eigr;
  const PetscReal value = PetscRealPart(re[worst]), next = PetscRealPart(re[s->locked]);
  const PetscReal centre = (next + (value > next ? s->spectrum.lowest : s->spectrum.highest)) / 2;
  PetscReal outer = PetscAbsReal(value - centre), inner = s->spectrum.height;

  if (s->problem.end == END_BOTH) return WouldHaveEmerged(s, Magnitude(s, worst), Magnitude(s, s->locked));
  if (s->problem.nearest_to_point) {
    const PetscScalar point = WantedPoint(s);

    outer = PetscAbsReal(PetscRealPart(point) - centre) - DistanceTo(s, worst, point);
  } else if (s->problem.end == END_UNKNOWN) {
    return PETSC_FALSE;
  }
  for (PetscInt j = s->locked; j < s->projected; j++) inner = PetscMax(inner, DistanceTo(s, j, centre));
  return WouldHaveEmerged(s, outer, inner);
}

/* For the largest magnitude, one end of the spectrum can converge while the other, with a larger value,
   lags behind. Finds the best unwanted Ritz value at the other end, and whether it has lost. */
PetscErrorCode FindRival(Solver *s)
{
  Search *search = &s->search;
  PetscInt first = PetscMax(s->locked, PetscMin(search->goal, s->size - 1)), worst, j;
  PetscReal residual;

  PetscFunctionBegin;
  search->rival = NO_COLUMN;
  search->rival_lost = PETSC_TRUE;
  if (s->problem.end != END_BOTH || s->exhausted || s->restart == &PaperRestart || s->problem.preconditioned)
    PetscFunctionReturn(PETSC_SUCCESS);
  if (s->filter.degree && !s->filter.two_sided) PetscFunctionReturn(PETSC_SUCCESS);
  if (SplitsPair(s, first)) first++;
  PetscCall(FindWorst(s, first, &worst));
  for (j = first; j < s->size && !AreOpposite(s, j, worst);) j += PairWidth(s, j);
  if (j >= s->size) PetscFunctionReturn(PETSC_SUCCESS);

  PetscReal reach = Magnitude(s, j), needed = Magnitude(s, worst);

  PetscCall(RitzVectorResidual(s, j, &residual));
  PetscCall(MeetsTolerance(s, j, residual, NULL, &search->rival_lost));
  if (residual <= 2 * RoundingLevel(s)) search->rival_lost = PETSC_TRUE;
  if (s->filter.degree) {
    reach = PetscAbsScalar(T(j, j));
    needed = PetscAbsReal(FilterValue(&s->filter, PetscRealPart(s->eps->eigr[worst])));
    residual /= s->filter.residual_gain;
  }
  if (reach + residual < RIVAL_REACH * needed) {
    search->rival_lost = PETSC_TRUE;
  } else if (s->restart == &OptimalRestart) { /* it cannot follow two ends at once */
    search->doubtful = search->rival_lost = PETSC_TRUE;
  } else {
    search->rival = j;
    if (residual < RIVAL_WEIGHT * (needed - reach) || WouldHaveEmerged(s, needed, reach))
      search->rival_lost = PETSC_TRUE;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the value in column j is better than a locked one, by more than the latter's error. */
PetscErrorCode Displaces(Solver *s, PetscInt j, PetscBool *displaces)
{
  PetscInt worst;

  PetscFunctionBegin;
  PetscCall(FindWorst(s, s->locked, &worst));
  PetscCall(Precedes(s, j, worst, displaces));
  if (Distance(s, j, worst) <=
      4 * PairResidual(s, worst) +
          100 * PetscMax(RoundingLevel(s), PETSC_MACHINE_EPSILON * Modulus(s, worst)))
    *displaces = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether a value that is not locked may yet turn out better than one that is. */
static PetscErrorCode IsThreatened(Solver *s, PetscBool *threatened)
{
  const PetscInt next = s->locked;
  PetscBool converged;
  PetscInt worst;

  PetscFunctionBegin;
  *threatened = (PetscBool)!s->search.rival_lost;
  if (*threatened || next == s->size || (s->eps->arbitrary && !s->search.verifying))
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Displaces(s, next, threatened));
  if (*threatened || !s->search.verifying) PetscFunctionReturn(PETSC_SUCCESS);

  PetscCall(FindWorst(s, s->locked, &worst));
  PetscCall(LooksConverged(s, next, &converged));
  const PetscBool bounded = (PetscBool)(s->problem.hermitian && s->problem.end != END_UNKNOWN &&
                                        (!s->filter.degree || next < s->filter.vouched));
  const PetscBool dismissed =
      (PetscBool)(bounded && s->residual[next] < VERIFIED_WEIGHT * Distance(s, next, worst));

  *threatened = (PetscBool)(!converged && !dismissed && !BetterWouldHaveEmerged(s, worst));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* errors[j] becomes that of column j of V Q. */
static void RotateErrors(Solver *s, PetscReal errors[], PetscInt keep)
{
  for (PetscInt j = 0; j < keep; j++) {
    for (PetscInt i = 0; i < s->locked; i++) s->column[i] = Q(i, j) * errors[i];
    s->real_work[j] = Norm(s->column, s->locked, 1);
  }
  for (PetscInt j = 0; j < keep; j++) errors[j] = s->real_work[j];
}

/* Unlocks all but the best `goal` pairs. */
static PetscErrorCode UnlockSurplus(Solver *s)
{
  PetscInt keep = s->search.goal;

  PetscFunctionBegin;
  if (s->locked <= keep) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt j = 0; j < s->locked; j++) {
    for (PetscInt i = 0; i < s->locked; i++) Q(i, j) = (PetscScalar)(i == j);
  }
  PetscCall(SortSchurForm(s, 0, s->locked, PETSC_FALSE));
  if (SplitsPair(s, keep)) keep++;
  PetscCall(PetscArraycpy(&MIX(0, 0), &Q(0, 0), (size_t)keep * s->columns));
  PetscCall(Combine(s, 0, s->locked, 0, keep));
  RotateErrors(s, s->residual, keep);
  RotateErrors(s, s->eps->errest, keep);
  s->eps->nconv = s->projected = s->size = s->locked = keep;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The stopping test is content. Sets *settled if nothing speaks against the locked pairs; otherwise goes
   on, from a new random vector unless the present space can resolve the doubt. */
static PetscErrorCode CheckLockedPairs(Solver *s, PetscInt newly_locked, PetscBool *settled)
{
  Search *search = &s->search;
  const PetscBool displaced = (PetscBool)(search->checking && newly_locked);
  PetscBool threatened = PETSC_FALSE, verify = displaced;

  PetscFunctionBegin;
  if (!displaced) PetscCall(IsThreatened(s, &threatened));
  if (!search->checking && !search->doubtful) PetscCall(HasCopies(s, &search->doubtful));
  if (!search->verifying && !s->exhausted && (s->options.verify || search->doubtful)) verify = PETSC_TRUE;
  if (threatened && !search->checking &&
      (s->restart != &ThickRestart || s->locked > search->goal + 1 || s->exhausted))
    verify = PETSC_TRUE;
  search->checking = PETSC_TRUE;
  if (verify) {
    if (s->eps->stop != EPS_STOP_BASIC) search->goal = s->locked;
    PetscCall(UnlockSurplus(s));
    verify = (PetscBool)(s->locked < s->eps->n - s->eps->nds);
  }
  if (verify) {
    search->verifying = PETSC_TRUE;
    search->verifications++;
    search->new_start = START_RANDOM;
    s->filter.degree = 0;
  }
  *settled = (PetscBool)(!verify && !threatened);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AskStoppingTest(Solver *s)
{
  EPS eps = s->eps;
  const PetscInt next = s->locked;

  PetscFunctionBegin;
  if (CompatStopsAtThreshold(eps) && next < s->projected) {
    const PetscBool known = (PetscBool)(!MeasuresResiduals(s) || next < s->search.measured);
    const PetscReal stretch = s->problem.inverted ? 1 / PetscSqr(Modulus(s, next)) : 1.0;

    s->real_work[next] = known ? stretch * PairResidual(s, next) / RIVAL_WEIGHT : PETSC_MAX_REAL;
  } else {
    s->real_work[next] = PETSC_MAX_REAL;
  }
  PetscCall(CompatInformThresholdTest(eps, s->real_work, next, s->exhausted ? s->size : next + 1));
  PetscCall(eps->stopping(eps, eps->its, eps->max_it, s->locked, eps->nev, &eps->reason, eps->stoppingctx));
  if (eps->reason == EPS_CONVERGED_ITERATING) s->search.goal = PetscMax(s->search.goal, s->locked + 1);
  else if (eps->reason == EPS_CONVERGED_TOL && eps->stop != EPS_STOP_BASIC) s->search.goal = s->locked;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Locks what has converged, and sets eps->reason. */
PetscErrorCode TestConvergence(Solver *s)
{
  EPS eps = s->eps;
  const PetscInt before = s->locked;

  PetscFunctionBegin;
  PetscCall(LockConverged(s, PETSC_FALSE));
  if (!eps->reason && s->search.checking) eps->reason = EPS_CONVERGED_TOL;
  else if (!eps->reason) PetscCall(AskStoppingTest(s));

  if (eps->reason == EPS_CONVERGED_TOL && s->locked) {
    PetscBool settled = PETSC_FALSE;

    PetscCall(CheckLockedPairs(s, s->locked - before, &settled));
    if (!settled) eps->reason = eps->its < eps->max_it ? EPS_CONVERGED_ITERATING : EPS_DIVERGED_ITS;
  } else if (eps->reason) {
    if (!s->search.checking) PetscCall(LockConverged(s, PETSC_TRUE));
  }
  if (!eps->reason && s->exhausted && !s->search.new_start &&
      s->locked == before) { /* the space holds no more wanted pairs */
    eps->reason = EPS_DIVERGED_BREAKDOWN;
    if (!s->search.checking) PetscCall(LockConverged(s, PETSC_TRUE));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
