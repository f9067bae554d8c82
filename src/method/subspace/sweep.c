#include "method/subspace/sweep.h"

/* Logarithms of what one polynomial may gain: on the slowest pair, beyond which a stale cut costs more than a
   projection; on the best open one, which drowns the others; and on a settled one, whose rounding does. */
#define SLOWEST_GAIN 6.0
#define OPEN_GAIN 12.0
#define SETTLED_GAIN 22.0

/* The first cut, as a share of the spectrum's width. */
#define FIRST_CUT 0.1

/* Below this share of the norm, a gap is too near the rounding of a float. */
#define SMALLEST_SINGLE_GAP 1e-5

enum { SURVEY_STEPS = 10, DEGREE_GROWTH = 4 };

/* For the largest magnitude, the other end must be well out of the running. */
static SpectrumEnd ChooseEnd(const Problem *problem, const Spectrum *seen)
{
  const PetscReal shift = PetscRealPart(problem->shift), contending = 0.25;

  if (problem->end != END_BOTH) return problem->end;
  if (-(seen->floor + shift) < contending * (seen->highest + shift)) return END_UPPER;
  return seen->ceiling + shift < -contending * (seen->lowest + shift) ? END_LOWER : END_BOTH;
}

static PetscErrorCode Survey(Sweep *sweep, Space *space, Spectrum *seen)
{
  const Problem *problem = space->problem;

  PetscFunctionBegin;
  if (problem->nearest_to_point)
    PetscCall(DensityBegin(&sweep->density, space->op->transform, space->basis, seen));
  else PetscCall(SurveyEnds(space->op->transform, space->basis, SURVEY_STEPS, seen));
  sweep->point = PetscRealPart(WantedPoint(problem));
  sweep->end = ChooseEnd(problem, seen);
  if (problem->nearest_to_point && sweep->point <= seen->lowest) sweep->end = END_LOWER;
  if (problem->nearest_to_point && sweep->point >= seen->highest) sweep->end = END_UPPER;
  sweep->best = sweep->end == END_UPPER ? seen->highest : seen->lowest;
  sweep->far = sweep->end == END_UPPER ? seen->floor : seen->ceiling;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* How far column j is from being the most wanted. A mixture of values on both sides of the point may have any
   value, so there its residual counts too. */
static PetscReal Remoteness(const Sweep *sweep, PetscInt j)
{
  const Subspace *subspace = &sweep->subspace;

  return sweep->end == END_UNKNOWN ? SlepcAbs(subspace->values[j] - sweep->point, subspace->residuals[j])
                                   : (PetscReal)j;
}

static PetscErrorCode Project(Sweep *sweep)
{
  Subspace *subspace = &sweep->subspace;

  PetscFunctionBegin;
  PetscCall(SubspaceProject(subspace, (PetscBool)(sweep->end == END_UPPER),
                            (PetscBool)(sweep->end != END_UNKNOWN)));
  for (PetscInt j = 0; j < subspace->size; j++)
    sweep->order[j] = j, subspace->scales[j] = Remoteness(sweep, j);
  PetscCall(PetscSortRealWithArrayInt(subspace->size, subspace->scales, sweep->order));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SweepBegin(Sweep *sweep, Space *space, SweepPlan plan, PetscInt goal, Spectrum *seen,
                          PetscBool *pays)
{
  Transform *transform = space->op->transform;
  Subspace *subspace = &sweep->subspace;
  Engine *engine = &subspace->engine;
  EPS eps = space->problem->eps;

  PetscFunctionBegin;
  *sweep = (Sweep){.goal = goal};
  PetscCall(Survey(sweep, space, seen));
  *pays = (PetscBool)(sweep->end != END_BOTH && ProductScale(transform) == 1.0 && FillsItsInterval(seen) &&
                      (plan.line || sweep->end == END_UNKNOWN));
  if (!*pays) PetscFunctionReturn(PETSC_SUCCESS);
  if (sweep->end == END_UNKNOWN)
    PetscCall(DensityRadius(&sweep->density, sweep->point, (PetscReal)plan.width, &sweep->reach));
  *engine = (Engine){plan.line ? &LaneEngine : &VectorEngine,
                     space->basis,
                     transform,
                     plan.width,
                     PetscMax(PetscAbsReal(seen->floor), PetscAbsReal(seen->ceiling)),
                     PETSC_TRUE,
                     .line = plan.line};
  if (plan.line) PetscCall(SparseOpen(&engine->sparse, space->problem->A, engine->norm, plan.spare_bytes));
  PetscCall(SubspaceBegin(subspace, eps->ds));
  PetscCall(PetscMalloc1(plan.width, &sweep->order));
  for (PetscInt j = eps->nini; j < plan.width; j++) PetscCall(DrawColumn(space->basis, j));
  if (eps->nini) PetscCall(Project(sweep));
  else PetscCall(engine->kind->measure(engine, subspace->values, subspace->residuals));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SweepFree(Sweep *sweep)
{
  PetscFunctionBegin;
  for (PetscInt i = 0; i < sweep->cycles && sweep->applied; i++) PetscCall(SeriesFree(&sweep->applied[i]));
  PetscCall(PetscFree(sweep->applied));
  PetscCall(PetscFree(sweep->order));
  PetscCall(DensityFree(&sweep->density));
  PetscCall(SparseClose(&sweep->subspace.engine.sparse));
  PetscCall(SubspaceFree(&sweep->subspace));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The gain of one degree at `value`, for the interval from the cut to the far end. */
static PetscReal Rate(const Sweep *sweep, PetscReal cut, PetscReal value)
{
  return PetscAcoshReal(1 + 2 * PetscMax((cut - value) / (sweep->far - cut), PETSC_MACHINE_EPSILON));
}

/* A restart halves what a polynomial has gained, and the last should overshoot the tolerance a little. */
static PetscReal GainForEachCycle(PetscReal excess, PetscReal most)
{
  const PetscReal needed = PetscLogReal(PetscMax(excess, 1.0)) + 0.3, loss = PetscLogReal(2.0);

  return loss + needed / PetscCeilReal(needed / most);
}

/* The block's last value bounds the eigenvalue of that rank, so the cut there damps nothing that it can hold.
 */
static PetscErrorCode ChooseForEnd(Sweep *sweep, PetscInt settled, const PetscReal excess[], Series *p)
{
  Subspace *subspace = &sweep->subspace;
  const PetscReal *values = subspace->values, last = values[subspace->size - 1],
                  side = sweep->end == END_UPPER ? -1 : 1;
  PetscReal cut = sweep->best + FIRST_CUT * (sweep->far - sweep->best),
            degree = OPEN_GAIN / Rate(sweep, cut, sweep->best);

  PetscFunctionBegin;
  if (sweep->cycles) {
    PetscReal wished = 0.0;

    /* If the last value rises, the survey has put the far end too near, and the polynomial has favoured that.
     */
    if (side * (last - sweep->applied[sweep->cycles - 1].centre) > 0.0)
      sweep->far += 0.1 * (sweep->far - values[0]);
    else cut = last;
    if (side * (values[0] - sweep->best) < 0.0) sweep->best = values[0];
    for (PetscInt j = settled; j < sweep->goal; j++)
      wished = PetscMax(wished, GainForEachCycle(excess[j], SLOWEST_GAIN) / Rate(sweep, cut, values[j]));
    degree =
        PetscMin(OPEN_GAIN / Rate(sweep, cut, values[settled]), SETTLED_GAIN / Rate(sweep, cut, sweep->best));
    degree = PetscMin(PetscMin(degree, wished), DEGREE_GROWTH * (PetscReal)sweep->highest_degree);
  }
  PetscCall(SeriesOfOneTerm(PetscMax((PetscInt)degree + 1, 2), PetscMin(cut, sweep->far),
                            PetscMax(cut, sweep->far), p));
  sweep->reach = PetscAbsReal(cut - sweep->best);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The density gives the first window. Later, a value half way from the last wanted one to the block's edge is
   sharp enough to say where that edge is. If it never gets so, the window is too narrow to hold it. */
static PetscErrorCode ChooseForPoint(Sweep *sweep, const PetscReal excess[], Series *p)
{
  const PetscInt half_way = (sweep->goal + sweep->subspace.size) / 2;
  PetscReal sharpness = OPEN_GAIN;

  PetscFunctionBegin;
  if (sweep->cycles) {
    const PetscReal wanted = PetscAbsReal(SweptValue(sweep, sweep->goal - 1) - sweep->point),
                    middle = PetscAbsReal(SweptValue(sweep, half_way) - sweep->point);
    PetscReal worst = 1.0;

    if (SweptResidual(sweep, half_way) < middle)
      sweep->reach = PetscMax(PetscMax(2 * middle - wanted, 1.05 * wanted), sweep->reach / 2);
    else if (sweep->cycles > 2) sweep->reach *= 1.5;
    for (PetscInt j = 0; j < sweep->goal; j++) worst = PetscMax(worst, excess[j]);
    const PetscReal share = PetscSqrtReal(1 - PetscSqr(PetscMin(wanted / sweep->reach, 0.95)));

    sharpness = PetscMin(GainForEachCycle(worst, OPEN_GAIN) / share, SETTLED_GAIN);
  }
  PetscCall(SeriesOfPeak(sharpness, sweep->point - sweep->reach, sweep->point + sweep->reach,
                         sweep->density.lower, sweep->density.upper, p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SweepAdvance(Sweep *sweep, PetscInt settled, const PetscReal excess[])
{
  Subspace *subspace = &sweep->subspace;
  Engine *engine = &subspace->engine;
  Series p;

  PetscFunctionBegin;
  PetscCall(sweep->end == END_UNKNOWN ? ChooseForPoint(sweep, excess, &p)
                                      : ChooseForEnd(sweep, settled, excess, &p));
  PetscCall(RESIZE(sweep->applied, sweep->cycles, sweep->cycles + 1));
  sweep->applied[sweep->cycles++] = p;
  sweep->highest_degree = PetscMax(sweep->highest_degree, p.degree);
  PetscCall(PetscInfo(engine->basis->V,
                      "Degree %" PetscInt_FMT " for a reach of %g, with %" PetscInt_FMT " pairs settled\n",
                      p.degree, (double)sweep->reach, settled));
  PetscCall(engine->kind->filter(engine, &p, subspace->values, sweep->end == END_UNKNOWN ? 0 : settled));
  engine->single = (PetscBool)(sweep->reach > SMALLEST_SINGLE_GAP * engine->norm);
  PetscCall(Project(sweep));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal LogGain(const Sweep *sweep, PetscReal value)
{
  PetscReal sum = 0.0;

  for (PetscInt i = 0; i < sweep->cycles; i++)
    sum += PetscLogReal(PetscAbsReal(SeriesValue(&sweep->applied[i], value, NULL)));
  return sum;
}

PetscErrorCode SweepMissChance(Sweep *sweep, PetscReal lead, PetscReal *chance)
{
  Subspace *subspace = &sweep->subspace;
  const PetscBool inside = (PetscBool)(sweep->end == END_UNKNOWN);
  const PetscReal cutoff = SweptValue(sweep, sweep->goal - 1),
                  radius = PetscAbsReal(cutoff - sweep->point) - lead;
  const PetscReal post = cutoff + (sweep->end == END_UPPER ? lead : -lead);
  PetscReal hidden = 1.0, log_length;
  PetscBool *chosen;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(subspace->size, &chosen));
  for (PetscInt j = 0; j < subspace->size; j++) {
    const PetscReal gap = inside ? PetscAbsReal(SweptValue(sweep, j) - sweep->point) - radius
                                 : PetscAbsReal(SweptValue(sweep, j) - post);

    chosen[sweep->order[j]] = (PetscBool)(j < sweep->goal || !inside || SweptResidual(sweep, j) < 2 * gap);
    if (j >= sweep->goal && chosen[sweep->order[j]]) hidden += PetscSqr(SweptResidual(sweep, j) / gap);
  }
  PetscCall(WitnessLength(subspace, chosen, &log_length));
  PetscCall(PetscFree(chosen));
  const PetscReal log_gain =
      inside ? PetscMin(LogGain(sweep, sweep->point - radius), LogGain(sweep, sweep->point + radius))
             : LogGain(sweep, post);

  *chance = inside && radius <= 0.0 ? 0.0 : DENSITY_BOUND * hidden * PetscExpReal(log_length - log_gain);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The lanes leave bits in the workspace that may read as NaN. */
PetscErrorCode SweepGather(Sweep *sweep)
{
  const Engine *engine = &sweep->subspace.engine;
  Basis *basis = engine->basis;
  PetscScalar *array;
  Panel V;

  PetscFunctionBegin;
  PetscCall(ClearMix(basis, 0, sweep->goal));
  for (PetscInt j = 0; j < sweep->goal; j++) MIX(sweep->order[j], j) = 1.0;
  if (sweep->end == END_UNKNOWN) PetscCall(Combine(basis, 0, engine->width, 0, sweep->goal));
  if (!engine->line) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GetPanel(basis, &array, &V));
  if (V.rows)
    PetscCall(PetscArrayzero(ColumnOf(V, engine->width), (size_t)EngineColumns(engine->line) * V.stride));
  PetscCall(BVRestoreArray(basis->V, &array));
  PetscFunctionReturn(PETSC_SUCCESS);
}
