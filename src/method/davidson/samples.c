/* This file computes the samples that samples.h defines: it places points mu on the boundary of the wanted
   region, solves the projected system (P - mu B) V y = z at each with the wanted pairs deflated, and measures
   the residuals. It touches no long vector, since every residual is W times coefficients and W^H W is known.
   The notation is that of search_space.h and extraction.h. */
#include "method/davidson/samples.h"
#include "basis/ranking.h"

/* No residual between dense samples exceeds their largest by more than this factor. See PlacePoints(). */
#define GROWTH_BETWEEN_SAMPLES 2.0

/* A squared norm within this factor of its rounding error cannot be seen to fall. */
#define ROUNDING_MARGIN 16.0

/* A step between sparse samples is this many dense steps, but at most this angle. */
#define SPARSE_STEP 16.0
#define LONGEST_STEP (PETSC_PI / 8)

/* If a value that ties with the last wanted one is not deflated, the systems next to it are too nearly
   singular to solve. The boundary then moves inwards by this share of the radius. */
#define UNDEFLATED_TIE_MARGIN 1e-2

/* The offsets mu that would be wanted: the disc middle + radius t with |t| <= 1, or the segment with t in
   [-1, 1]. The radius is complex so that it can give the direction of a segment. */
typedef struct {
  PetscComplex middle, radius;
  PetscBool disc;
  PetscInt parts; /* the columns that one sample takes: 2 for a complex vector in real scalars, or else 1 */
} Region;

/* A miss needs |w^H z| <= t, where t is GROWTH_BETWEEN_SAMPLES times the largest sampled residual. With real
   scalars that has a probability of at most DENSITY_BOUND t. With complex ones w^H z has a density of at most
   2 in the plane, by Ball's theorem on sections of a cube, so the probability is at most 2 pi t^2. */
PetscReal ResidualForBound(PetscReal probability)
{
  const PetscReal t =
      PetscDefined(USE_COMPLEX) ? PetscSqrtReal(probability / (2 * PETSC_PI)) : probability / DENSITY_BOUND;

  return t / GROWTH_BETWEEN_SAMPLES;
}

/* Returns the region to examine, scaled by `radius_share`. For the values nearest to the centre it is the
   disc that reaches the last of the goal, or the real diameter of that disc in a Hermitian problem. Otherwise
   it is the segment from the first wanted value to the last. It always stops just short of the last value,
   since one that ties with it is not a miss. */
static Region WantedRegion(const Extraction *e, PetscReal radius_share)
{
  const PetscBool hermitian = e->space->problem->hermitian;
  const PetscComplex first = WantedOffset(e, 0);
  const PetscComplex last = LastOffsetOfGoal(e);
  const PetscReal margin = e->ties_left_out ? UNDEFLATED_TIE_MARGIN : LOOSEST_TIE;
  const PetscReal share = PetscMin(radius_share, 1 - margin);
  const PetscInt parts = hermitian || PetscDefined(USE_COMPLEX) ? 1 : 2;

  if (WantsNearestToCentre(e->space->problem))
    return (Region){0.0, share * PetscAbsComplex(last), /*disc=*/(PetscBool)!hermitian, parts};
  return (Region){(first + last) / 2, share * (last - first) / 2, /*disc=*/PETSC_FALSE, parts};
}

/* Returns |t| at a fraction of the cost of hypot(), for a number whose square cannot overflow. */
static PetscReal QuickModulus(PetscComplex t)
{
  return PetscSqrtReal(PetscSqr(PetscRealPartComplex(t)) + PetscSqr(PetscImaginaryPartComplex(t)));
}

/* Sets poles[j], for each unwanted Ritz value j, to its place in the plane in which the boundary of the
   region is the unit circle. A segment is the image of that circle under (t + 1/t)/2, so that map is
   inverted. A value that is very far away is moved in, so that QuickModulus() cannot overflow. */
static void MapPoles(const Extraction *e, Region region, PetscComplex poles[])
{
  for (PetscInt j = e->wanted; j < e->space->size; j++) {
    const PetscComplex a = (OffsetInForm(e, j) - region.middle) / region.radius;

    poles[j] = PetscAbsComplex(a) > 1 / PETSC_MACHINE_EPSILON ? 1 / PETSC_MACHINE_EPSILON : a;
    if (!region.disc) poles[j] += PetscSqrtComplex(poles[j] - 1) * PetscSqrtComplex(poles[j] + 1);
  }
}

/* Chooses the points mu on the boundary of the region, and returns their number. It stores them unless
   `points` is NULL. `poles` is workspace, with one entry for each Ritz value.

   By Bernstein's inequality for rational functions, the residual changes along the unit circle no faster than
   its maximum times

     rate(t) = sum over its poles a of (|a| + 1)/|t - a|.

   Dense samples are the angle 1/rate apart. Every point is then within half of that angle of a sample, so the
   maximum is at most twice the largest sample. */
static PetscInt PlacePoints(const Extraction *e, Region region, SampleSpacing spacing, PetscComplex poles[],
                            PetscComplex points[])
{
  /* The upper half of the circle covers a segment. With real scalars it is enough for a disc too, since
     conjugate points have conjugate residuals. */
  const PetscReal last_angle = region.disc && PetscDefined(USE_COMPLEX) ? 2 * PETSC_PI : PETSC_PI;
  const PetscBool is_point = (PetscBool)(region.radius == 0.0);
  const PetscInt end_of_poles = is_point ? 0 : e->space->size;
  PetscReal angle = 0.0, step = 0.0;
  PetscInt count = 0;

  if (!is_point) MapPoles(e, region, poles);
  do {
    const PetscReal clipped = PetscMin(angle, last_angle);
    const PetscComplex t = PetscCMPLX(PetscCosReal(clipped), PetscSinReal(clipped));
    PetscReal rate = 2.0; /* for the poles at infinity */

    for (PetscInt j = e->wanted; j < end_of_poles; j++)
      rate += (QuickModulus(poles[j]) + 1) / PetscMax(QuickModulus(t - poles[j]), LOOSEST_TIE / 2);
    if (points) points[count] = region.middle + region.radius * (region.disc ? t : PetscRealPartComplex(t));
    count++;
    step = spacing == SAMPLES_DENSE ? 1 / rate : PetscMin(SPARSE_STEP / rate, LONGEST_STEP);
    angle += step;
  } while (!is_point && angle - step < last_angle);
  return count;
}

/* Sets entry i of a sample that takes `parts` columns of the panel. */
static void StoreEntry(Panel panel, PetscInt i, PetscInt sample, PetscInt parts, PetscComplex value)
{
  AT(panel, i, parts * sample) = ScalarPart(value);
  if (parts == 2) AT(panel, i, 2 * sample + 1) = SecondPart(value);
}

/* The next four functions solve the projected systems. With nu = mu - pole and s = S^-1 U^H z, the system at
   mu is (I - nu H) y = s. Split the Schur form into its wanted part 1 and its unwanted part 2, and let
   u = Y^H s. The part of y along Y_1 is singular at the wanted values, so it is left out, and h takes its
   place in the residual r = z - (P - mu B) V y - B V Y_1 h:

     y = Y_2 (I - nu T_22)^-1 u_2,    h = T_11^-1 (u_1 + nu T_12 (I - nu T_22)^-1 u_2).

   Under Hermitian Rayleigh-Ritz, T_12 = 0 and X stands for Y_1. But Y is not orthonormal, and spans nothing
   for the null space of M. Then u_1 = T_11 X^H V^H z, u_2 = Y_2^H V^H z, and

     y = (s - X u_1) + nu Y_2 (I - nu T_22)^-1 u_2,    h = T_11^-1 u_1. */

/* Replaces u_2 by (I - nu T_22)^-1 u_2, by back substitution, and adds nu T_12 times the result to u_1. */
static void BackSubstitute(const Extraction *e, PetscComplex nu, PetscComplex u[])
{
  const Panel T = e->form.triangle;
  PetscInt end = e->space->size;

  while (end > e->wanted) {
    /* The diagonal block [j, end) has order 1, or order 2 with equal diagonal entries. */
    const PetscInt j = end - SchurWidth(&e->form, end - 1);
    const PetscComplex diagonal = 1 - nu * AT(T, j, j);

    if (j + 1 == end) {
      u[j] /= diagonal;
    } else {
      const PetscComplex above = nu * AT(T, j, j + 1);
      const PetscComplex below = nu * AT(T, j + 1, j);
      const PetscComplex first = u[j];
      const PetscComplex determinant = diagonal * diagonal - above * below;

      u[j] = (diagonal * first + above * u[j + 1]) / determinant;
      u[j + 1] = (diagonal * u[j + 1] + below * first) / determinant;
    }
    for (PetscInt k = j; k < end && !e->form.diagonal; k++) {
      const PetscComplex weight = nu * u[k];

      for (PetscInt i = 0; i < j; i++) u[i] += weight * AT(T, i, k);
    }
    end = j;
  }
}

/* Computes what the samples share: the vector u, and the `directions` of which each y is a combination. These
   are the columns of Y. Under Hermitian Rayleigh-Ritz they are X, Y_2 and one more, s - X u_1. */
static PetscErrorCode FindDirections(const Extraction *e, Panel directions, Panel u)
{
  const PetscInt size = e->space->size;
  const Panel s = {e->z_solution, size, size};
  const Panel z_in_V = ColumnsFrom(e->space->projection, TEST_VECTOR_COLUMN);

  PetscFunctionBegin;
  CopyPanel(size, size, e->form.vectors, directions);
  if (!e->form.diagonal) {
    PetscCall(MultiplyPanels(e->form.ds, "C", size, 1, size, directions, s, u));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  CopyPanel(size, e->wanted, e->X, directions);
  PetscCall(MultiplyPanels(e->form.ds, "C", size, 1, size, directions, z_in_V, u));
  for (PetscInt j = 0; j < e->wanted; j++) u.values[j] *= e->form.re[j];
  PetscCall(MultiplyPanels(e->form.ds, "N", size, 1, e->wanted, e->X, u, ColumnsFrom(directions, size)));
  for (PetscInt i = 0; i < size; i++) AT(directions, i, size) = s.values[i] - AT(directions, i, size);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves the system at mu, from a copy u that it overwrites. It stores the weights of the directions in y,
   and in v = mu y - Y_1 h, with which the residual is r = z - P V y + B V v. */
static void SolveAtPoint(const Extraction *e, PetscComplex mu, PetscComplex u[], PetscInt sample,
                         PetscInt parts, Panel in_y, Panel in_v)
{
  const PetscInt size = e->space->size;
  const PetscComplex nu = mu - e->pole;

  BackSubstitute(e, nu, u);
  for (PetscInt i = 0; i < e->wanted; i++) {
    PetscComplex h = 0.0;

    for (PetscInt k = 0; k < e->wanted; k++) h += AT(e->inverse_T, i, k) * u[k];
    StoreEntry(in_v, i, sample, parts, -h);
  }
  for (PetscInt i = e->wanted; i < size; i++) {
    const PetscComplex weight = e->form.diagonal ? nu * u[i] : u[i];

    StoreEntry(in_y, i, sample, parts, weight);
    StoreEntry(in_v, i, sample, parts, mu * weight);
  }
  if (e->form.diagonal) {
    StoreEntry(in_y, size, sample, parts, 1.0);
    StoreEntry(in_v, size, sample, parts, mu);
  }
}

/* Fills in the solutions and the residuals of the samples at `count` points. `work` has one entry for each
   Ritz value. */
static PetscErrorCode SolveAtPoints(Extraction *e, Region region, PetscInt count, const PetscComplex points[],
                                    PetscComplex work[], Samples *samples)
{
  const PetscInt size = e->space->size;
  const PetscInt columns = count * region.parts;
  const PetscInt direction_count = e->form.diagonal ? size + 1 : size;
  const Panel directions = e->work[0];
  const Panel u = e->work[1];
  Panel in_y, in_v, v;

  PetscFunctionBegin;
  samples->count = columns;
  PetscCall(NewPanel(size + 1, columns, &in_y));
  PetscCall(NewPanel(size + 1, columns, &in_v));
  PetscCall(NewPanel(size, columns, &v));
  PetscCall(NewPanel(size, columns, &samples->solutions));
  PetscCall(NewPanel(ImageCount(e->space), columns, &samples->residuals));
  PetscCall(FindDirections(e, directions, u));
  for (PetscInt sample = 0; sample < count; sample++) {
    for (PetscInt i = 0; i < size; i++) work[i] = u.values[i];
    SolveAtPoint(e, points[sample], work, sample, region.parts, in_y, in_v);
  }
  PetscCall(
      MultiplyPanels(e->form.ds, "N", size, columns, direction_count, directions, in_y, samples->solutions));
  PetscCall(MultiplyPanels(e->form.ds, "N", size, columns, direction_count, directions, in_v, v));

  /* -r = P V y - B V v - z. With real scalars, z belongs only to the real part of a sample. */
  CoefficientsInImages(e->space, samples->solutions, v, columns, samples->residuals);
  for (PetscInt sample = 0; sample < count; sample++)
    AT(samples->residuals, TEST_VECTOR_COLUMN, sample * region.parts) = -1.0;
  PetscCall(PetscFree(in_y.values));
  PetscCall(PetscFree(in_v.values));
  PetscCall(PetscFree(v.values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Computes the squared norm of each column of W C, by way of the product W^H W C. It allocates both results,
   and the caller frees them. */
static PetscErrorCode SquaredNorms(const SearchSpace *space, Panel C, PetscInt count, Panel *product,
                                   PetscReal **squares)
{
  const PetscInt images = ImageCount(space);

  PetscFunctionBegin;
  PetscCall(NewPanel(images, count, product));
  PetscCall(PetscCalloc1(count, squares));
  PetscCall(MultiplyPanels(DSOf(space), "N", images, count, images, space->gram, C, *product));
  for (PetscInt j = 0; j < count; j++)
    for (PetscInt i = 0; i < images; i++)
      (*squares)[j] += PetscRealPart(PetscConj(AT(C, i, j)) * AT(*product, i, j));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets samples->largest and samples->at_rounding. A squared norm c^H (W^H W) c is a sum of terms that cancel,
   so its rounding error is about epsilon times the sum of |c_i|^2 |w_i|^2. That error is added to it, so that
   rounding cannot make a sample pass. */
static PetscErrorCode FindLargestResidual(const SearchSpace *space, PetscInt parts, Samples *samples)
{
  PetscReal *squares;
  Panel product;

  PetscFunctionBegin;
  PetscCall(SquaredNorms(space, samples->residuals, samples->count, &product, &squares));
  for (PetscInt first = 0; first < samples->count; first += parts) {
    PetscReal square = 0.0, rounding = 0.0;

    for (PetscInt j = first; j < first + parts; j++) {
      square += PetscAbsReal(squares[j]);
      for (PetscInt i = 0; i < ImageCount(space); i++)
        rounding += PETSC_MACHINE_EPSILON *
                    PetscRealPart(PetscConj(AT(samples->residuals, i, j)) * AT(samples->residuals, i, j)) *
                    PetscRealPart(AT(space->gram, i, i));
    }
    const PetscReal norm =
        PetscIsInfOrNanReal(square + rounding) ? PETSC_MAX_REAL : PetscSqrtReal(square + rounding);

    if (norm > samples->largest) {
      samples->largest = norm;
      samples->at_rounding = (PetscBool)(square < ROUNDING_MARGIN * rounding);
    }
  }
  PetscCall(PetscFree(product.values));
  PetscCall(PetscFree(squares));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TakeSamples(Extraction *e, PetscReal radius_share, SampleSpacing spacing, Samples *samples)
{
  const Region region = WantedRegion(e, radius_share);
  PetscComplex *work, *points;

  PetscFunctionBegin;
  PetscCall(SamplesFree(samples));
  samples->spacing = spacing;
  PetscCall(PetscMalloc1(e->space->size, &work));
  const PetscInt count = PlacePoints(e, region, spacing, work, /*points=*/NULL);

  PetscCall(PetscMalloc1(count, &points));
  PlacePoints(e, region, spacing, work, points);
  PetscCall(SolveAtPoints(e, region, count, points, work, samples));
  PetscCall(FindLargestResidual(e->space, region.parts, samples));
  PetscCall(PetscFree(work));
  PetscCall(PetscFree(points));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SamplesFree(Samples *samples)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(samples->solutions.values));
  PetscCall(PetscFree(samples->residuals.values));
  *samples = (Samples){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Chooses up to `most` of the `columns` vectors W `images`, by a pivoted Cholesky factorization L L^H of
   their Gram matrix. Each choice is the vector farthest from the span of the earlier ones, until none is
   farther than `tolerance`. For each, it appends the same column of `source` to the *count columns of C. */
static PetscErrorCode AppendByPivoting(const SearchSpace *space, Panel images, Panel source, PetscInt columns,
                                       PetscReal tolerance, PetscInt most, Panel C, PetscInt *count)
{
  Panel product, L;
  PetscReal *squares; /* the squared distance of each vector from the span of the chosen ones */

  PetscFunctionBegin;
  PetscCall(SquaredNorms(space, images, columns, &product, &squares));
  PetscCall(NewPanel(columns, most, &L));
  for (PetscInt k = 0; k < PetscMin(most, columns); k++) {
    PetscInt pivot = 0;

    for (PetscInt j = 1; j < columns; j++)
      if (squares[j] > squares[pivot]) pivot = j;
    if (!(squares[pivot] > PetscSqr(tolerance))) break;
    const PetscReal length = PetscSqrtReal(squares[pivot]);

    CopyPanel(source.rows, 1, ColumnsFrom(source, pivot), ColumnsFrom(C, *count));
    *count += 1;

    /* Column k of L, from the inner products of all vectors with the chosen one */
    PetscCall(MultiplyPanels(DSOf(space), "C", columns, 1, images.rows, product, ColumnsFrom(images, pivot),
                             ColumnsFrom(L, k)));
    for (PetscInt j = 0; j < columns; j++) {
      for (PetscInt q = 0; q < k; q++) AT(L, j, k) -= AT(L, j, q) * PetscConj(AT(L, pivot, q));
      AT(L, j, k) /= length;
      squares[j] -= PetscRealPart(AT(L, j, k) * PetscConj(AT(L, j, k)));
    }
    squares[pivot] = 0.0;
  }
  PetscCall(PetscFree(product.values));
  PetscCall(PetscFree(L.values));
  PetscCall(PetscFree(squares));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AppendSampleResiduals(const SearchSpace *space, const Samples *samples, PetscReal tolerance,
                                     PetscInt most, Panel C, PetscInt *count)
{
  return AppendByPivoting(space, samples->residuals, samples->residuals, samples->count, tolerance, most, C,
                          count);
}

PetscErrorCode AppendSampleSolutions(const SearchSpace *space, const Samples *samples, PetscReal tolerance,
                                     PetscInt most, Panel C, PetscInt *count)
{
  Panel images;

  PetscFunctionBegin;
  PetscCall(NewPanel(ImageCount(space), samples->count, &images));
  for (PetscInt j = 0; j < samples->count; j++)
    for (PetscInt i = 0; i < space->size; i++) AT(images, ImageOfP(i), j) = AT(samples->solutions, i, j);
  PetscCall(AppendByPivoting(space, images, samples->solutions, samples->count, tolerance, most, C, count));
  PetscCall(PetscFree(images.values));
  PetscFunctionReturn(PETSC_SUCCESS);
}
