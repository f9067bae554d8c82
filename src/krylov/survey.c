/* This file estimates the spectrum of a Hermitian operator Op: its ends by a short Lanczos run, and its
   density of states by the kernel polynomial method.

   For the density, the interval that holds the spectrum is mapped to t = cos(phi) in [-1, 1]. With the
   Chebyshev polynomials T_k in t, and n the order of Op, the moments mu_k = trace T_k(Op) are estimated as n
   times the mean of v^H T_k(Op) v over a few random unit vectors v. The number of eigenvalues with an angle
   between a and b is then about

     (mu_0 (b - a) + 2 sum over k >= 1 of g_k mu_k (sin(k b) - sin(k a))/k)/pi,

   where Jackson's factors g_k damp the oscillations of the truncated series. */
#include "krylov/survey.h"
#include "linalg/series.h"
#include "linalg/tridiagonal.h"
#include "krylov/recurrence.h"

/* The number of random vectors. A count of c eigenvalues from s of them is off by about sqrt(2 c/s). */
enum { SAMPLES = 4 };

/* The degree of the first series, and the largest factor by which the degree rises at a time. */
enum { FIRST_DEGREE = 64, LARGEST_DEGREE_GROWTH = 8 };

/* The Lanczos steps beyond one for each wanted value. */
enum { SPARE_STEPS = 20 };

/* A Ritz value stands apart from its neighbours if the Lanczos run takes its residual below this share of the
   spectrum's width. Among close values, the share is still about 1e-2 then. */
#define ISOLATED_RESIDUAL 2e-3

/* A series of high degree overflows just outside its interval, so each end of the interval is moved outwards
   by this share of the width. */
#define INTERVAL_MARGIN 0.005

/* Jackson's kernel blurs by the angle pi/degree. So a window is resolved once the degree times half of its
   angle reaches RESOLVED. A new degree aims a little higher, since the window may then shrink. */
#define RESOLVED 3.0
#define DEGREE_OVERSHOOT 1.3

/* Bisection finds a radius to about 1e-9 of the spectrum's width. */
enum { BISECTIONS = 30 };

/* Runs goal + SPARE_STEPS Lanczos steps from a random vector, or fewer at a breakdown, and fills in `seen`
   from their tridiagonal matrix T. */
static PetscErrorCode RunLanczos(Recurrence *r, Tridiagonal *T, PetscInt goal, Spectrum *seen)
{
  PetscReal value, residual;

  PetscFunctionBegin;
  PetscCall(DrawColumn(r->basis, r->current));
  PetscCall(RecurrenceBegin(r));
  do {
    PetscCall(RecurrenceStep(r));
    PetscCall(TridiagonalAppend(T, r->alpha / ProductScale(r->op->transform),
                                r->beta / ProductScale(r->op->transform)));
  } while (T->order < goal + SPARE_STEPS && r->beta > 0.0);

  /* The extreme Ritz values lie inside the spectrum. Their residuals estimate how far it extends beyond
     them. */
  PetscCall(
      TridiagonalExtreme(T, T->order, /*highest=*/PETSC_FALSE, /*position=*/0, &seen->lowest, &residual));
  seen->floor = seen->lowest - residual;
  PetscCall(
      TridiagonalExtreme(T, T->order, /*highest=*/PETSC_TRUE, /*position=*/0, &seen->highest, &residual));
  seen->ceiling = seen->highest + residual;

  /* An end is sparse if so short a run has already isolated an eighth of the wanted values there. */
  const PetscInt rank = PetscMin(1 + goal / 8, T->order - 1);

  for (int upper = 0; upper < 2; upper++) {
    PetscCall(TridiagonalExtreme(T, T->order, (PetscBool)upper, rank, &value, &residual));
    seen->is_sparse[upper] = (PetscBool)(residual < ISOLATED_RESIDUAL * (seen->highest - seen->lowest));
  }

  /* The geometric mean of the betas estimates the logarithmic capacity of the spectrum. */
  seen->capacity = 1.0;
  for (PetscInt j = 0; j < T->order; j++) seen->capacity *= PetscPowReal(T->beta[j], 1 / (PetscReal)T->order);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SurveyEnds(Transform *transform, Basis *basis, PetscInt goal, Spectrum *seen)
{
  Operator op = DirectOperator(transform);
  Recurrence r = {.op = &op,
                  .basis = basis,
                  .previous = basis->columns - 3,
                  .current = basis->columns - 2,
                  .next = basis->columns - 1};
  Tridiagonal T = {.ds = transform->problem->eps->ds};

  PetscFunctionBegin;
  const PetscErrorCode code = RunLanczos(&r, &T, goal, seen);

  PetscCall(TridiagonalFree(&T)); /* also after an error */
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the terms of one random unit vector v to the moments. With v_k = T_k(Op) v, each product gives two:

     v^H T_2k v = 2 v_k^H v_k - 1,    v^H T_(2k-1) v = 2 v_k^H v_(k-1) - v^H v_1.

   |v_k| cannot exceed 1 unless an eigenvalue lies outside the interval. If |v_k|^2 reaches 2, this clears
   *contained and stops. */
static PetscErrorCode AddSample(Density *density, PetscBool *contained)
{
  Basis *basis = density->basis;
  const PetscReal centre = (density->upper + density->lower) / 2;
  const PetscReal radius = (density->upper - density->lower) / 2;
  const PetscReal weight = (PetscReal)density->transform->problem->eps->n / SAMPLES;
  PetscInt next = basis->columns - 3; /* the column of v_k */
  PetscInt now = next + 1;            /* of v_(k-1) */
  PetscInt before = next + 2;         /* of v_(k-2) */
  PetscReal first_moment = 0.0;       /* v^H v_1 */
  PetscReal length;
  PetscScalar dots[2];

  PetscFunctionBegin;
  PetscCall(DrawColumn(basis, now));
  PetscCall(BVNormColumn(basis->V, now, NORM_2, &length));
  PetscCall(BVScaleColumn(basis->V, now, 1 / length));
  density->moments[0] += weight;
  for (PetscInt k = 1; 2 * k <= density->degree && *contained; k++) {
    const PetscReal scale = (k > 1 ? 2 : 1) / radius;
    const PetscInt columns[] = {next, now, before};

    PetscCall(TransformColumn(density->transform, basis, now, next));
    PetscCall(CombineAndDot(basis, columns, (PetscScalar[]){scale, -scale * centre, -1.0}, k > 1 ? 3 : 2,
                            columns, /*partner_count=*/2, dots));
    if (k == 1) first_moment = PetscRealPart(dots[1]);
    density->moments[2 * k - 1] += weight * (2 * PetscRealPart(dots[1]) - first_moment);
    density->moments[2 * k] += weight * (2 * PetscRealPart(dots[0]) - 1);
    *contained = (PetscBool)(PetscRealPart(dots[0]) < 2);
    now = columns[0];
    before = columns[1];
    next = columns[2];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Computes the moments anew up to `degree`, rounded up to an even number. If a sample shows an eigenvalue
   outside the interval, the interval is widened and the samples start again. The margin doubles each time,
   and it is an error if that reaches the width of the interval. */
static PetscErrorCode FindMoments(Density *density, PetscInt degree)
{
  PetscBool contained = PETSC_FALSE;

  PetscFunctionBegin;
  density->degree = degree + degree % 2;
  for (PetscReal margin = INTERVAL_MARGIN; !contained; margin *= 2) {
    PetscCheck(margin < 1, PetscObjectComm((PetscObject)density->basis->V), PETSC_ERR_USER_INPUT,
               "No interval holds the spectrum: " NOT_SYMMETRIC);
    PetscCall(DensityFree(density));
    PetscCall(PetscCalloc1(density->degree + 1, &density->moments));
    contained = PETSC_TRUE;
    for (int sample = 0; sample < SAMPLES && contained; sample++) PetscCall(AddSample(density, &contained));
    const PetscReal more = contained ? 0.0 : margin * (density->upper - density->lower);

    density->lower -= more;
    density->upper += more;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DensityBegin(Density *density, Transform *transform, Basis *basis, Spectrum *seen)
{
  PetscFunctionBegin;
  PetscCall(SurveyEnds(transform, basis, /*goal=*/SPARE_STEPS, seen));
  const PetscReal size = PetscMax(PetscAbsReal(seen->ceiling), PetscAbsReal(seen->floor));
  /* The interval needs a positive width even if all eigenvalues are equal, or zero. */
  const PetscReal margin =
      size > 0.0 ? INTERVAL_MARGIN * (seen->ceiling - seen->floor) + PETSC_SQRT_MACHINE_EPSILON * size : 1.0;

  /* A degree of about n resolves the mean spacing of the eigenvalues, and no degree resolves a multiple
     one. */
  *density = (Density){.transform = transform,
                       .basis = basis,
                       .lower = seen->floor - margin,
                       .upper = seen->ceiling + margin,
                       .most_degree = transform->problem->eps->n};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DensityFree(Density *density)
{
  return PetscFree(density->moments);
}

/* Evaluates the series at the top of this file for the eigenvalues within `radius` of `point`. */
static PetscReal CountFromMoments(const Density *density, PetscReal point, PetscReal radius)
{
  const PetscReal first = AngleIn(point + radius, density->lower, density->upper);
  const PetscReal last = AngleIn(point - radius, density->lower, density->upper);
  const PetscReal points = (PetscReal)density->degree + 2;
  const PetscReal step = PETSC_PI / points;
  PetscReal sum = density->moments[0] * (last - first);

  for (PetscInt i = 1; i <= density->degree; i++) {
    const PetscReal k = (PetscReal)i;
    const PetscReal jackson =
        ((points - k) * PetscCosReal(k * step) + PetscSinReal(k * step) / PetscTanReal(step)) / points;

    sum += 2 * jackson * density->moments[i] * (PetscSinReal(k * last) - PetscSinReal(k * first)) / k;
  }
  return PetscMax(sum / PETSC_PI, 0.0);
}

/* Recomputes the moments to a higher degree, if the series is too blurred to resolve the window within
   `radius` of `point` and the limit on the degree allows it. */
static PetscErrorCode RaiseDegreeIfBlurred(Density *density, PetscReal point, PetscReal radius,
                                           PetscBool *raised)
{
  const PetscReal half_angle = (AngleIn(point - radius, density->lower, density->upper) -
                                AngleIn(point + radius, density->lower, density->upper)) /
                               2;
  const PetscReal degree = (PetscReal)density->degree;

  PetscFunctionBegin;
  *raised = (PetscBool)(degree * half_angle < RESOLVED && density->degree < density->most_degree);
  if (*raised) {
    const PetscReal higher =
        PetscMin(DEGREE_OVERSHOOT * RESOLVED / half_angle, LARGEST_DEGREE_GROWTH * degree);

    PetscCall(FindMoments(density, (PetscInt)PetscMin(higher, (PetscReal)density->most_degree)));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DensityCount(Density *density, PetscReal point, PetscReal radius, PetscReal *count)
{
  PetscBool raised = PETSC_TRUE;

  PetscFunctionBegin;
  if (!density->moments) PetscCall(FindMoments(density, FIRST_DEGREE));
  *count = CountFromMoments(density, point, radius);
  /* A window that holds at most one eigenvalue is not worth a higher degree. */
  while (*count > 1 && raised) {
    PetscCall(RaiseDegreeIfBlurred(density, point, radius, &raised));
    *count = CountFromMoments(density, point, radius);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DensityRadius(Density *density, PetscReal point, PetscReal count, PetscReal *radius)
{
  PetscBool raised = PETSC_TRUE;

  PetscFunctionBegin;
  if (!density->moments) PetscCall(FindMoments(density, FIRST_DEGREE));
  /* Find the radius by bisection, and repeat that until the series resolves the window that it has given. */
  while (raised) {
    PetscReal inner = 0.0;

    *radius = PetscMax(point - density->lower, density->upper - point);
    for (int halving = 0; halving < BISECTIONS; halving++) {
      const PetscReal middle = (inner + *radius) / 2;

      if (CountFromMoments(density, point, middle) < count) inner = middle;
      else *radius = middle;
    }
    PetscCall(RaiseDegreeIfBlurred(density, point, *radius, &raised));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
