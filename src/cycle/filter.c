#include "cycle/filter.h"

enum { SMALLEST_DEGREE = 5, DEFAULT_DEGREE = 15, MOST_DROPS = 3 };

/* acosh of p at the best value. Products grow as sqrt((x/2)/tanh(x/2)) with it, but a low one blurs the
   wanted values with the folded ones. A locked value may go higher, until it magnifies rounding errors. */
#define ACTIVE_GROWTH 1.7
#define LOCKED_GROWTH 10.0

/* The polynomial needs about a third more products, so it pays only where a product costs less than this
   many times the rest of a step. */
#define DEAREST_PRODUCT 1.5

/* A new polynomial drops the basis, which pays only if its degree is this many times higher. */
#define SMALLEST_DEGREE_GAIN 2.5

/* Basis lengths of steps after which some Ritz value of p(Op) must be above 1. */
#define PATIENCE 20

/* A dominant value off the real axis is believed at these relative residuals: soon if its angle is wide, and
   late if it may be two real values that are not yet apart. */
#define WIDE_ANGLE 0.5
#define WIDE_STRAY_ERROR 1e-2
#define NARROW_STRAY_ERROR 1e-6

/* In sweeps over one vector: a product, as PETSc's sparse formats take them, and the rest of a step. */
static PetscReal ProductCost(PetscReal nonzeros_per_row)
{
  return 3 + 1.5 * nonzeros_per_row;
}

static PetscReal StepCost(PetscInt window)
{
  return 2 * (PetscReal)window;
}

/* The start of a polynomial drops the basis, so the dearer products are, the longer it waits for a solve to
   end without it. The cost of a shell's product is unknown, and taken to be high. */
PetscErrorCode FilterBegin(Filter *filter, Transform *transform, PetscInt degree)
{
  const Space *space = filter->ritz->space;
  EPS eps = space->problem->eps;
  PetscBool sparse;
  MatInfo info;
  Mat A = space->problem->A;

  PetscFunctionBegin;
  *filter = (Filter){.ritz = filter->ritz, .direct = DirectOperator(transform), .max_degree = 1};
  if (!space->problem->plain || space->block > 1 || eps->nds || eps->stop != EPS_STOP_BASIC)
    PetscFunctionReturn(PETSC_SUCCESS);
  if (degree > 0) {
    filter->max_degree = degree;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)A, &sparse, MATSEQAIJ, MATMPIAIJ, MATSEQBAIJ,
                                          MATMPIBAIJ, MATSEQSBAIJ, MATMPISBAIJ, MATSEQSELL, MATMPISELL, ""));
  if (!sparse) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGetInfo(A, MAT_GLOBAL_SUM, &info));
  const PetscReal cost = ProductCost((PetscReal)info.nz_used / (PetscReal)eps->n);

  if (cost < DEAREST_PRODUCT * StepCost(space->window)) filter->max_degree = DEFAULT_DEGREE;
  filter->earliest = (PetscInt64)(cost * (PetscReal)space->window / 2);
  /* Such a solve tends to end by itself by then. */
  if (eps->n < TINY_ORDER) filter->earliest = PetscMax(filter->earliest, 4 * (PetscInt64)eps->n);
  PetscFunctionReturn(PETSC_SUCCESS);
}

void FilterCountCycle(Filter *filter)
{
  if (filter->degree) filter->cycles++;
}

void SuspendFilter(Filter *filter)
{
  filter->degree = 0;
  SpaceSetOperator(filter->ritz->space, &filter->direct);
}

static NewStart Drop(Filter *filter)
{
  SuspendFilter(filter);
  if (++filter->drops >= MOST_DROPS) filter->max_degree = 1;
  return START_RANDOM;
}

/* How far out the value in column j lies, towards the wanted end. */
static PetscReal Outwards(const Ritz *ritz, SpectrumEnd end, PetscInt j)
{
  const PetscReal value = RealPart(ritz, j);

  if (end == END_BOTH) return PetscAbsReal(value + PetscRealPart(ritz->space->problem->shift));
  return end == END_UPPER ? value : -value;
}

/* The degree at which acosh p(best) = growth, on the interval from `far` to `cut`. */
static PetscReal DegreeFor(PetscReal growth, PetscReal far, PetscReal cut, PetscReal best)
{
  return best > cut ? growth / PetscAcoshReal(1 + 2 * (best - cut) / (cut - far)) : PETSC_MAX_REAL;
}

/* Ritz values lie inside the spectrum, so a cut at the first unwanted one leaves all wanted eigenvalues
   beyond it. */
NewStart TuneFilter(Filter *filter, const Spectrum *seen, SpectrumEnd end, PetscInt goal)
{
  const Ritz *ritz = filter->ritz;
  Space *space = ritz->space;
  Transform *transform = space->op->transform;
  const PetscInt half = space->locked + (ritz->projected - space->locked) / 2;
  const PetscInt unwanted = PetscMax(goal < ritz->projected - 2 ? goal : half, space->locked + 1);
  PetscReal cut = PETSC_MAX_REAL, best = PETSC_MIN_REAL, best_locked = PETSC_MIN_REAL;

  if (end == END_UNKNOWN || ProductScale(transform) != 1.0 || (end == END_BOTH && !space->problem->hermitian))
    return START_NONE;
  if (unwanted >= ritz->vouched || !FillsItsInterval(seen)) return START_NONE;
  if (!filter->degree && (WantsComplexValues(seen, Products(space)) || Products(space) < filter->earliest))
    return START_NONE;
  for (PetscInt j = 0; j < space->locked; j++) best_locked = PetscMax(best_locked, Outwards(ritz, end, j));
  for (PetscInt j = space->locked; j <= unwanted; j++) {
    best = PetscMax(best, Outwards(ritz, end, j));
    cut = PetscMin(cut, Outwards(ritz, end, j));
  }
  PetscReal far = end == END_BOTH ? -cut : (end == END_UPPER ? seen->floor : -seen->ceiling) - seen->height;

  if (!(far < cut)) return START_NONE;
  PetscReal degree =
      PetscMin(DegreeFor(ACTIVE_GROWTH, far, cut, best), DegreeFor(LOCKED_GROWTH, far, cut, best_locked));

  /* p grows off the real axis too, as cosh(degree height/radius). */
  if (seen->height > 0.0) degree = PetscMin(degree, (cut - far) / (2 * seen->height));
  degree = PetscMin(degree, (PetscReal)filter->max_degree);
  const PetscInt odd = ((PetscInt)degree - 1) | 1;

  if (odd < PetscMin(SMALLEST_DEGREE, PetscMax(3, (filter->max_degree - 1) | 1))) return START_NONE;
  if ((PetscReal)odd < SMALLEST_DEGREE_GAIN * (PetscReal)filter->degree) return START_NONE;

  /* Where the degree is capped, a deeper cut restores the growth. */
  cut = PetscMin(cut, far + 2 * (best - far) / (1 + PetscCoshReal(ACTIVE_GROWTH / (PetscReal)odd)));
  if (end == END_BOTH) far = -cut;
  const PetscReal sign = end == END_LOWER ? -1.0 : 1.0;
  const PetscReal centre = end == END_BOTH ? -PetscRealPart(space->problem->shift) : sign * (cut + far) / 2;

  PolynomialSet(&filter->polynomial, transform, odd, centre, sign * (cut - far) / 2,
                (PetscBool)(end == END_BOTH));
  SpaceSetOperator(space, &filter->polynomial.base);
  filter->degree = odd;
  filter->highest_degree = PetscMax(filter->highest_degree, odd);
  return START_WANTED;
}

NewStart ReviewFilter(Filter *filter, SpectrumEnd end, PetscInt needed)
{
  const Ritz *ritz = filter->ritz;
  const Space *space = ritz->space;
  const Polynomial *p = &filter->polynomial;
  const PetscInt j = ritz->vouched;

  if (!filter->degree) return START_NONE;
  if (end == END_UNKNOWN) return Drop(filter);
  if (j >= needed) return START_NONE;
  const PetscReal error = ritz->residual[j] / (p->base.residual_gain * p->unsure_modulus);
  const PetscBool stray =
      (PetscBool)(p->unsure_modulus > 1 &&
                  error < (p->unsure_angle > WIDE_ANGLE ? WIDE_STRAY_ERROR : NARROW_STRAY_ERROR));
  const PetscBool overdue =
      (PetscBool)(Products(space) - space->started > PATIENCE * (PetscInt64)space->window * filter->degree);

  if (stray && !space->problem->hermitian) filter->drops = MOST_DROPS;
  if (stray || (overdue && p->unsure_modulus <= 1 && j == space->locked)) return Drop(filter);
  return START_NONE;
}
