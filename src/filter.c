/* A Chebyshev polynomial p(Op) in place of Op, for cheap products and slow convergence. It lengthens a
   cycle by its degree with no more vectors and no more reductions.

   p has odd degree, is at most 1 in modulus from the far end of the spectrum to a cut just inside the wanted
   values, and grows outside that interval. Its roots are real, so |p(z)| <= p(lambda) confines z to the disk
   on the interval's centre through lambda. Hence dominant eigenvalues of p(Op) that are real and above 1
   are the extreme ones of Op, wherever the rest lie. A dominant value of any other kind ends the filter. */
#include "solver.h"

enum { SMALLEST_DEGREE = 5, DEFAULT_DEGREE = 15, MOST_DROPS = 3 };

/* acosh of p at the best value. Products grow as sqrt((x/2)/tanh(x/2)) with it, but a low one blurs the
   wanted values with the folded ones. A locked value may go higher, until it magnifies rounding errors. */
#define ACTIVE_GROWTH 1.7
#define LOCKED_GROWTH 10.0

/* From a residual of p(Op) to one of Op, in radii. The true factor lies between 1/p' and 1/p, and a guess
   on the low side costs only the product that corrects it. */
#define FIRST_RESIDUAL_GAIN 0.01

/* In sweeps over one vector: a product, as PETSc's sparse formats take them, and the rest of a step. */
static PetscReal ProductCost(PetscReal nonzeros_per_row)
{
  return 3 + 1.5 * nonzeros_per_row;
}

static PetscReal StepCost(PetscInt window)
{
  return 2 * (PetscReal)window;
}

/* The polynomial needs about a third more products, so it pays only where they cost little more than the
   rest of a step. Its start drops the basis, so the dearer they are, the longer it waits for a solve to
   end without it. The cost of a shell's product is unknown, and taken to be high. */
PetscErrorCode ChooseLargestDegree(Solver *s)
{
  EPS eps = s->eps;
  PetscBool sparse;
  MatInfo info;
  Mat A;

  PetscFunctionBegin;
  s->filter.max_degree = 1;
  if (!s->problem.plain || s->block > 1 || eps->nds || eps->stop != EPS_STOP_BASIC)
    PetscFunctionReturn(PETSC_SUCCESS);
  if (s->options.degree > 0) {
    s->filter.max_degree = s->options.degree;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(STGetMatrix(eps->st, 0, &A));
  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)A, &sparse, MATSEQAIJ, MATMPIAIJ, MATSEQBAIJ,
                                          MATMPIBAIJ, MATSEQSBAIJ, MATMPISBAIJ, MATSEQSELL, MATMPISELL, ""));
  if (!sparse) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGetInfo(A, MAT_GLOBAL_SUM, &info));
  const PetscReal cost = ProductCost((PetscReal)info.nz_used / (PetscReal)eps->n);

  if (cost < 1.5 * StepCost(s->window)) s->filter.max_degree = DEFAULT_DEGREE;
  s->filter.earliest = (PetscInt64)(cost * (PetscReal)s->window / 2);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscReal FilterValue(const Filter *filter, PetscReal x)
{
  const PetscReal t = (x - filter->centre) / filter->radius, d = (PetscReal)filter->degree;

  if (PetscAbsReal(t) <= 1) return PetscCosReal(d * PetscAcosReal(t));
  return PetscCopysignReal(PetscCoshReal(d * PetscAcoshReal(PetscAbsReal(t))), t);
}

/* In Leja's order, each root is the farthest from those before it, which keeps partial products tame. */
static void PlaceRoots(Filter *filter)
{
  PetscReal *x = filter->roots;
  const PetscInt d = filter->degree;

  for (PetscInt i = 0; i < d; i++)
    x[i] = -PetscCosReal(PETSC_PI * (PetscReal)(2 * i + 1) / (PetscReal)(2 * d));
  for (PetscInt i = 1; i < d; i++) {
    PetscReal farthest = 0.0;

    for (PetscInt j = i; j < d; j++) {
      const PetscReal root = x[j];
      PetscReal distance = 1.0;

      for (PetscInt k = 0; k < i; k++) distance *= 2 * PetscAbsReal(root - x[k]);
      if (distance > farthest) farthest = distance, x[j] = x[i], x[i] = root;
    }
  }
}

/* T_d(t) = 2^(d-1) prod (t - root), one factor at a time, back and forth between `to` and a spare column. */
PetscErrorCode ApplyFilter(Solver *s, PetscInt from, PetscInt to)
{
  const Filter *filter = &s->filter;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < filter->degree; i++) {
    const PetscInt into = i % 2 ? s->columns - 1 : to;
    const PetscReal scale = (i ? 2 : 1) / filter->radius;

    PetscCall(ApplyTransform(s, from, into));
    PetscCall(
        ScaleAndAdd(s, into, scale, -scale * (filter->centre + filter->radius * filter->roots[i]), from));
    from = into;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Turns the Ritz values mu of p(Op), sorted by modulus, into values of Op on p's outermost branches. */
void MapFilteredValues(Solver *s)
{
  Filter *filter = &s->filter;
  PetscScalar *re = s->eps->eigr, *im = s->eps->eigi;
  const PetscReal d = (PetscReal)filter->degree;

  filter->vouched = s->locked;
  for (PetscInt j = s->locked; j < s->size; j++) {
    const PetscReal modulus = Modulus(s, j), real = PetscRealPart(re[j]);
    const PetscReal imaginary = ImaginaryModulus(s, j);
    const PetscReal t =
        modulus > 1 ? PetscCoshReal(PetscAcoshReal(modulus) / d) : PetscCosReal(PetscAcosReal(modulus) / d);

    if (j == filter->vouched) {
      filter->leading_angle = PetscAtan2Real(imaginary, filter->two_sided ? PetscAbsReal(real) : real);
      filter->leading_modulus = modulus;
      if (modulus > 1 && filter->leading_angle < 1e-4) filter->vouched++;
    }
    re[j] = filter->centre + filter->radius * PetscCopysignReal(t, real);
    im[j] *= PetscAbsReal(filter->radius) / (d * d * PetscMax(modulus, 1));
  }
}

void DropFilter(Solver *s, NewStart from)
{
  s->filter.degree = 0;
  if (from == START_LEADING || ++s->filter.drops >= MOST_DROPS) s->filter.max_degree = 1;
  s->search.new_start = from;
}

/* How far out the value in column j lies, towards the wanted end. */
static PetscReal Outwards(const Solver *s, SpectrumEnd end, PetscInt j)
{
  const PetscReal value = PetscRealPart(s->eps->eigr[j]);

  if (end == END_BOTH) return PetscAbsReal(value + PetscRealPart(s->problem.shift));
  return end == END_UPPER ? value : -value;
}

/* The degree at which acosh p(best) = growth, on the interval from `far` to `cut`. */
static PetscReal DegreeFor(PetscReal growth, PetscReal far, PetscReal cut, PetscReal best)
{
  return best > cut ? growth / PetscAcoshReal(1 + 2 * (best - cut) / (cut - far)) : PETSC_MAX_REAL;
}

/* Starts a filter, or replaces it by one of much higher degree, if the Ritz values allow. They lie inside
   the spectrum, so a cut at the first unwanted one leaves all wanted eigenvalues beyond it. */
void TuneFilter(Solver *s, SpectrumEnd end)
{
  Filter *filter = &s->filter;
  const Spectrum *seen = &s->spectrum;
  const PetscInt half = s->locked + (s->projected - s->locked) / 2;
  const PetscInt unwanted =
      PetscMax(s->search.goal < s->projected - 2 ? s->search.goal : half, s->locked + 1);
  PetscReal cut = PETSC_MAX_REAL, best = PETSC_MIN_REAL, best_locked = PETSC_MIN_REAL;

  if (end == END_UNKNOWN || ProductScale(s) != 1.0 || (end == END_BOTH && !s->problem.hermitian)) return;
  if (unwanted >= (filter->degree ? filter->vouched : s->projected)) return;
  if (!filter->degree && (WantsComplexValues(s) || s->products < filter->earliest)) return;
  for (PetscInt j = 0; j < s->locked; j++) best_locked = PetscMax(best_locked, Outwards(s, end, j));
  for (PetscInt j = s->locked; j <= unwanted; j++) {
    best = PetscMax(best, Outwards(s, end, j));
    cut = PetscMin(cut, Outwards(s, end, j));
  }
  PetscReal far = end == END_BOTH ? -cut : (end == END_UPPER ? seen->floor : -seen->ceiling) - seen->height;

  if (!(far < cut)) return;
  PetscReal degree =
      PetscMin(DegreeFor(ACTIVE_GROWTH, far, cut, best), DegreeFor(LOCKED_GROWTH, far, cut, best_locked));

  /* p grows off the real axis too, as cosh(degree height/radius). */
  if (seen->height > 0.0) degree = PetscMin(degree, (cut - far) / (2 * seen->height));
  degree = PetscMin(degree, (PetscReal)filter->max_degree);
  const PetscInt odd = ((PetscInt)degree - 1) | 1;

  if (odd < PetscMin(SMALLEST_DEGREE, PetscMax(3, (filter->max_degree - 1) | 1))) return;
  if (2 * odd < 5 * filter->degree) return; /* too small a gain to drop the basis for */

  /* Where the degree is capped, a deeper cut restores the growth. */
  cut = PetscMin(cut, far + 2 * (best - far) / (1 + PetscCoshReal(ACTIVE_GROWTH / (PetscReal)odd)));
  if (end == END_BOTH) far = -cut;
  const PetscReal sign = end == END_LOWER ? -1.0 : 1.0;

  filter->degree = odd;
  filter->two_sided = (PetscBool)(end == END_BOTH);
  filter->centre = end == END_BOTH ? -PetscRealPart(s->problem.shift) : sign * (cut + far) / 2;
  filter->radius = sign * (cut - far) / 2;
  filter->residual_gain = FIRST_RESIDUAL_GAIN * PetscAbsReal(filter->radius);
  PlaceRoots(filter);
  s->history.degree = PetscMax(s->history.degree, odd);
  s->search.new_start = START_WANTED;
}

/* Ends a filter that amplifies something other than the wanted values. */
void ReviewFilter(Solver *s, SpectrumEnd end)
{
  Filter *filter = &s->filter;
  const PetscInt j = filter->vouched;
  const PetscInt needed = PetscMax(PetscMin(s->search.goal, s->size), s->locked + s->search.verifying);

  if (end == END_UNKNOWN) DropFilter(s, START_RANDOM);
  if (!filter->degree || j >= needed) return;
  const PetscReal error = s->residual[j] / (filter->residual_gain * filter->leading_modulus);
  const PetscBool stray =
      (PetscBool)(filter->leading_modulus > 1 && error < (filter->leading_angle > 0.5 ? 1e-2 : 1e-6));
  const PetscBool overdue =
      (PetscBool)(s->products - s->search.phase_start > 20 * (PetscInt64)s->window * filter->degree);

  if (stray && !s->problem.hermitian) filter->drops = MOST_DROPS;
  if (stray || (overdue && filter->leading_modulus <= 1 && j == s->locked)) DropFilter(s, START_RANDOM);
}
