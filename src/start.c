/* Start vectors: the user's, random ones, and those made from Ritz vectors when the basis is dropped. */
#include "solver.h"

static PetscBool SpaceIsFull(const Solver *s)
{
  return (PetscBool)(s->count >= s->eps->n - s->eps->nds);
}

/* SLEPc's iterated Gram-Schmidt against the constraints and the columns before j. The norm is zero when
   nothing but rounding error is left. */
PetscErrorCode OrthonormalizeColumn(Solver *s, PetscInt j, PetscScalar coefficients[], PetscReal *norm)
{
  PetscBool dependent;

  PetscFunctionBegin;
  PetscCall(BVSetActiveColumns(s->eps->V, 0, j + 1));
  PetscCall(BVOrthogonalizeColumn(s->eps->V, j, coefficients, norm, &dependent));
  PetscCall(CheckFinite(s, *norm, "A start vector or a preconditioner"));
  if (dependent || SpaceIsFull(s) || *norm <= 8 * PETSC_MACHINE_EPSILON * Norm(coefficients, j, 1))
    *norm = 0.0;
  else PetscCall(BVScaleColumn(s->eps->V, j, 1.0 / *norm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Appends the vector in column `count` if it adds a direction. A singular B defines an inner product only
   on the range of Op, so one product takes the vector there first. */
static PetscErrorCode TryAppend(Solver *s, PetscBool into_range, PetscBool *appended)
{
  PetscReal norm;

  PetscFunctionBegin;
  PetscCall(OrthonormalizeColumn(s, s->count, s->scratch, &norm));
  if (norm != 0.0 && into_range && s->eps->ispositive && !s->problem.shifted) {
    BV V = s->eps->V;
    Vec v;

    PetscCall(EnsureWorkVectors(s, 1));
    PetscCall(BVCopyVec(V, s->count, s->work[0]));
    PetscCall(BVGetColumn(V, s->count, &v));
    PetscCall(STApply(s->eps->st, s->work[0], v));
    PetscCall(BVRestoreColumn(V, s->count, &v));
    s->products++;
    PetscCall(ScaleProduct(s, s->count));
    PetscCall(Dots(s, s->count, 1));
    PetscCall(OrthonormalizeColumn(s, s->count, s->scratch, &norm));
  }
  *appended = (PetscBool)(norm != 0.0);
  if (*appended) s->count++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves `count` as it is when the basis already spans the whole space. */
PetscErrorCode AppendRandomColumn(Solver *s)
{
  PetscBool appended = PETSC_FALSE;

  PetscFunctionBegin;
  for (PetscInt attempt = 0; attempt < 2 && !appended && !SpaceIsFull(s); attempt++) {
    PetscCall(BVSetRandomColumn(s->eps->V, s->count));
    PetscCall(TryAppend(s, PETSC_TRUE, &appended));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Appends the vector in column `count`, or a random one if that adds no direction. */
PetscErrorCode AppendColumn(Solver *s)
{
  PetscBool appended = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(TryAppend(s, PETSC_FALSE, &appended));
  if (!appended) PetscCall(AppendRandomColumn(s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds a random vector of `noise` times its length to column j. */
PetscErrorCode Perturb(Solver *s, PetscInt j, PetscReal noise)
{
  const PetscInt spare = s->columns - 1;
  const PetscReal random_length = PetscSqrtReal((PetscReal)s->eps->n / 3); /* entries uniform in [0, 1) */
  PetscReal length;
  Vec v;

  PetscFunctionBegin;
  PetscCall(BVGetColumn(s->eps->V, j, &v));
  PetscCall(VecNorm(v, NORM_2, &length));
  PetscCall(BVRestoreColumn(s->eps->V, j, &v));
  PetscCall(BVSetRandomColumn(s->eps->V, spare));
  PetscCall(ScaleAndAdd(s, j, 1.0, noise * length / random_length, spare));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Drops the projected space and starts from the `given` columns after the locked ones. Columns beyond the
   block size are folded into it, and random vectors make up for too few. */
PetscErrorCode StartFromColumns(Solver *s, PetscInt given, PetscReal noise)
{
  const PetscInt first = s->locked;

  PetscFunctionBegin;
  if (given > s->block) {
    PetscCall(ClearMix(s, first, s->block));
    for (PetscInt i = 0; i < given; i++) MIX(first + i, first + i % s->block) = 1.0;
    PetscCall(Combine(s, first, first + given, first, s->block));
  }
  PetscCall(PetscArrayzero(s->relation, (size_t)s->columns * s->columns));
  s->size = s->count = first;
  s->pending_source = NO_COLUMN;
  s->drift = 0.0;
  if (!s->problem.shifted) s->spectrum.norm = 0.0; /* the locked values may dwarf what is left */
  if (noise > 0.0) s->parked = 0;

  for (PetscInt i = 0; i < s->block; i++) {
    PetscBool appended = PETSC_FALSE;

    if (i < given && s->count == first + i) {
      if (noise > 0.0) PetscCall(Perturb(s, s->count, noise));
      PetscCall(TryAppend(s, (PetscBool)(noise > 0.0 || !s->eps->its), &appended));
    }
    if (!appended) PetscCall(AppendRandomColumn(s));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The paper's rules take the user's vector as it is. `auto` perturbs it by a little more than the
   tolerance, so that no symmetry can hide a wanted eigenvector from the Krylov space. */
PetscErrorCode StartFromInitialSpace(Solver *s)
{
  EPS eps = s->eps;
  const PetscBool perturb = (PetscBool)(eps->nini && s->options.extrapolation == EPS_KSTEPEX_AUTO);
  const PetscReal noise = perturb ? PetscClipInterval(100 * eps->tol, 1e-10, 1e-2) : 0.0;

  PetscFunctionBegin;
  PetscCall(StartFromColumns(s, PetscMin(eps->nini, PetscMax(s->block, s->search.goal)), noise));
  s->search.cold_noise = PetscMax(2 * noise, PETSC_SQRT_MACHINE_EPSILON);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StartAnew(Solver *s, NewStart from)
{
  Search *search = &s->search;
  const PetscInt available = s->size - s->locked;
  PetscInt given = 0;

  PetscFunctionBegin;
  if (from == START_LEADING) given = PetscMin(s->block, available);
  if (from == START_WANTED) {
    const PetscInt wanted = PetscMax(search->goal - s->locked, s->block);

    given = PetscMin(PetscMax(wanted, search->rival + 1 - s->locked), available);
  }
  s->parked = 0;
  PetscCall(StartFromColumns(s, given, 0.0));
  search->new_start = START_NONE;
  search->nearly_done = search->seeded = PETSC_FALSE;
  search->seed = 0.0;
  search->narrowed = (PetscBool)(from == START_LEADING);
  search->phase_start = search->rate_start = s->products;
  search->rate_error = PETSC_MAX_REAL;
  if (from == START_RANDOM) search->cold_noise = PETSC_SQRT_MACHINE_EPSILON;
  PetscFunctionReturn(PETSC_SUCCESS);
}
