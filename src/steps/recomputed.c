/* One long cycle in four columns, for an extreme pair of a Hermitian matrix. The Lanczos recurrence runs to
   convergence and stores only its coefficients. Then it runs again, to sum the Ritz vector.

   The vectors lose their orthogonality only along Ritz vectors that have converged, so each end of the
   spectrum is taken at the length where it first did. */
#include "linalg/tridiagonal.h"
#include "subspace/start.h"
#include "steps/recurrence.h"
#include "steps/steps.h"

/* A cycle ends here at the latest, and the next goes on from its Ritz vector. */
enum { LONGEST_CYCLE = 50000 };

/* The Ritz values are looked at after this share of the steps so far, so looking costs little. */
#define LOOK_EVERY 0.01

/* In rounding levels: a residual that is spent, and one that may turn upwards as a ghost copy forms. */
#define SPENT 2
#define NEARLY_SPENT 1000

typedef struct {
  PetscReal value, residual; /* of Op */
  PetscInt length;
  PetscBool settled;
} End;

static PetscErrorCode LookAtEnd(Steps *steps, PetscBool highest, End *end)
{
  Tridiagonal *T = &steps->coefficients;
  Space *space = steps->space;
  const PetscReal scale = ProductScale(space->op->transform);
  End now = {.length = T->order};

  PetscFunctionBegin;
  if (end->settled) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(TridiagonalExtreme(T, T->order, highest, &now.value));
  now.value /= scale;
  now.residual = T->beta[T->order - 1] * PetscAbsReal(T->vector[T->order - 1]) / scale;
  if (end->length && end->residual < NEARLY_SPENT * NoiseLevel(space) && now.residual > 2 * end->residual) {
    end->settled = PETSC_TRUE;
  } else {
    PetscCall(steps->judge.suffices(steps->judge.context, now.value, now.residual, &now.settled));
    if (now.residual <= SPENT * NoiseLevel(space)) now.settled = PETSC_TRUE;
    *end = now;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets *highest to the end that leads, and *done once it has converged and the other has lost. */
static PetscErrorCode Look(Steps *steps, End ends[2], PetscBool *highest, PetscBool *done)
{
  const Problem *problem = steps->space->problem;
  PetscReal reach[2];

  PetscFunctionBegin;
  for (int end = 0; end < 2; end++) {
    if (problem->end != (end ? END_LOWER : END_UPPER))
      PetscCall(LookAtEnd(steps, (PetscBool)end, &ends[end]));
    reach[end] = PetscAbsReal(ends[end].value + PetscRealPart(problem->shift));
  }
  *highest = (PetscBool)(problem->end == END_BOTH ? reach[1] >= reach[0] : problem->end == END_UPPER);
  const End *other = &ends[!*highest];

  *done = (PetscBool)(ends[*highest].settled &&
                      (problem->end != END_BOTH || other->settled ||
                       steps->judge.has_lost(reach[!*highest], other->residual, reach[*highest])));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The start stays in the first free column, and the recurrence takes the three after it. */
static PetscErrorCode Begin(const Ritz *ritz, Recurrence *r)
{
  const Space *space = ritz->space;
  const PetscInt start = space->locked;

  PetscFunctionBegin;
  *r = (Recurrence){.op = space->op,
                    .basis = space->basis,
                    .deflated = start,
                    .coupled = NO_COLUMN,
                    .previous = start + 1,
                    .current = start + 2,
                    .next = start + 3,
                    .leak = PETSC_INFINITY};
  PetscCall(BVCopyColumn(space->basis->V, start, r->current));
  PetscCall(RecurrenceBegin(r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindCoefficients(Steps *steps, const Ritz *ritz, End *best)
{
  Tridiagonal *T = &steps->coefficients;
  Space *space = steps->space;
  PetscBool highest = PETSC_FALSE, done = PETSC_FALSE;
  End ends[2] = {{0}};
  Recurrence r;

  PetscFunctionBegin;
  PetscCall(TridiagonalFree(T));
  PetscCall(Begin(ritz, &r));
  for (PetscInt next_look = 1; !done;) {
    PetscCall(RecurrenceStep(&r));
    PetscCall(TridiagonalAppend(T, r.alpha, r.beta));
    SpaceNoteNorm(space, (PetscAbsReal(r.alpha) + r.beta) / ProductScale(space->op->transform));
    const PetscBool last =
        (PetscBool)(r.beta == 0.0 || T->order == LONGEST_CYCLE ||
                    (T->order > 1 && Products(space) + T->order >= steps->judge.last_product));

    if (T->order < next_look && !last) continue;
    PetscCall(Look(steps, ends, &highest, &done));
    if (last) done = PETSC_TRUE;
    next_look = T->order + 1 + (PetscInt)(LOOK_EVERY * (PetscReal)T->order);
  }
  *best = ends[highest];
  PetscCall(TridiagonalExtreme(T, best->length, highest, &best->value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Advance(Steps *steps, const Ritz *ritz)
{
  Space *space = steps->space;
  const PetscInt j = space->locked;
  Recurrence r;
  End best;

  PetscFunctionBegin;
  PetscCall(FindCoefficients(steps, ritz, &best));
  PetscCall(Begin(ritz, &r));
  for (PetscInt i = 0; i < best.length && r.length > 0.0; i++) {
    PetscCall(
        ScaleAndAdd(space->basis, j, i ? 1.0 : 0.0, steps->coefficients.vector[i] / r.length, r.current));
    if (i + 1 < best.length) PetscCall(RecurrenceStep(&r));
  }
  PetscCall(StartFromColumns(space, 1, TAKE_AS_IS));
  H(j, j) = best.value / ProductScale(space->op->transform);
  SpaceSetExtent(space, j + 1, 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Measure(Steps *steps, Ritz *ritz, PetscInt j)
{
  return ArnoldiSteps.measure(steps, ritz, j);
}

const StepsKind RecomputedSteps = {.advance = Advance, .measure = Measure};
