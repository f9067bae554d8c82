/* The optimal blend, for Hermitian problems. After the Krylov steps the previous iterate joins the space,
   and Rayleigh-Ritz chooses gamma with every other coefficient. A few Ritz vectors are kept as well.

   What is parked is P: the previous iterate, less its part in the kept vectors. Being a combination of
   discarded Ritz vectors, it is orthogonal to the kept ones under Op too. */
#include "solver.h"

/* Below this share of its squared norm outside the space, a direction would mostly add rounding error. */
#define SMALLEST_NEW_SHARE 1e-4

/* Kept vectors were not multiplied, so their columns of H come from their rows. */
static void CompleteBySymmetry(Solver *s)
{
  for (PetscInt j = s->locked; j < s->size; j++) {
    for (PetscInt i = j + 1; i < s->size; i++) {
      if (H(i, j) == 0.0) H(i, j) = PetscConj(H(j, i));
      else H(j, i) = PetscConj(H(i, j));
    }
  }
}

/* Fills the rows and columns of H that belong to P, in columns [count, count + parked), with no product:
   V^H Op P = (V H)^H P, and P^H Op P is known from the last cycle. */
static void ProjectOntoDirections(Solver *s)
{
  for (PetscInt t = 0; t < s->parked; t++) {
    const PetscInt p = s->count + t;

    for (PetscInt j = s->locked; j < s->size; j++) {
      H(j, p) = 0.0;
      for (PetscInt i = 0; i < s->count; i++) H(j, p) += PetscConj(H(i, j)) * DOT(i, p);
      H(p, j) = PetscConj(H(j, p));
    }
    for (PetscInt u = 0; u < s->parked; u++) H(s->count + u, p) = s->parked_projection[u + t * s->block];
  }
}

/* Puts Z^H H Z in the rows and columns of H from `size` on, for the columns Z of MIX in the same place. */
static void TransformDirections(Solver *s)
{
  const PetscInt last = s->count + s->parked;

  for (PetscInt j = s->size; j < s->size + s->parked; j++) {
    for (PetscInt i = s->locked; i < last; i++) {
      DOT(i, j) = 0.0;
      for (PetscInt k = s->locked; k < last; k++) DOT(i, j) += H(i, k) * MIX(k, j);
    }
  }
  for (PetscInt j = s->size; j < s->size + s->parked; j++) {
    for (PetscInt i = s->locked; i < s->size; i++) H(i, j) = DOT(i, j), H(j, i) = PetscConj(DOT(i, j));
    for (PetscInt i = s->size; i < s->size + s->parked; i++) {
      H(i, j) = 0.0;
      for (PetscInt k = s->locked; k < last; k++) H(i, j) += PetscConj(MIX(k, i)) * DOT(k, j);
    }
  }
}

static PetscErrorCode RemoveConstraints(Solver *s, PetscInt j)
{
  Vec v;

  PetscFunctionBegin;
  PetscCall(BVSetActiveColumns(s->eps->V, 0, 0));
  PetscCall(BVGetColumn(s->eps->V, j, &v));
  PetscCall(BVOrthogonalizeVec(s->eps->V, v, NULL, NULL, NULL));
  PetscCall(BVRestoreColumn(s->eps->V, j, &v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* P takes the place of the next block, which is needed only for the relation. */
static PetscErrorCode JoinByRelation(Solver *s)
{
  const PetscInt first = s->count, width = s->parked;

  PetscFunctionBegin;
  for (PetscInt t = 0; t < width; t++) {
    PetscCall(BVCopyColumn(s->eps->V, FirstParkedColumn(s) + t, first + t));
    if (s->eps->nds) PetscCall(RemoveConstraints(s, first + t));
  }
  if (width) PetscCall(Dots(s, first, width));
  ProjectOntoDirections(s);
  CompleteBySymmetry(s);
  for (PetscInt t = 0; t < width; t++) PetscCall(PetscArrayzero(&DOT(s->size, first + t), first - s->size));
  if (!width || !CholeskyMix(s, first, width, SMALLEST_NEW_SHARE)) PetscFunctionReturn(PETSC_SUCCESS);

  PetscCall(PetscArraymove(&MIX(0, s->size), &MIX(0, first), (size_t)width * s->columns));
  PetscCall(Combine(s, 0, first + width, s->size, width));
  TransformDirections(s);
  PetscCall(PetscArrayzero(&H(0, s->size + width), (size_t)(first - s->size) * s->columns));
  s->count = s->size += width;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Preconditioned steps leave no relation, and a product costs little beside the preconditioner. */
static PetscErrorCode JoinByProducts(Solver *s)
{
  PetscFunctionBegin;
  for (PetscInt t = 0; t < s->parked; t++) {
    PetscCall(BVCopyColumn(s->eps->V, FirstParkedColumn(s) + t, s->count));
    PetscCall(AppendColumn(s));
  }
  PetscCall(s->steps->advance(s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode JoinPreviousIterate(Solver *s)
{
  PetscFunctionBegin;
  if (s->exhausted) s->parked = 0;
  if (s->problem.preconditioned) PetscCall(JoinByProducts(s));
  else PetscCall(JoinByRelation(s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The iterate that this cycle began with is its first block of columns. Replaces the columns of Q after
   the kept ones by the part of that block in the discarded Ritz vectors, and sets `parked` to their number.
 */
static PetscErrorCode FindDirections(Solver *s, PetscInt kept)
{
  const PetscInt discarded = s->size - kept;

  PetscFunctionBegin;
  s->parked = 0;
  for (PetscInt lane = 0; lane < PetscMin(s->block, discarded); lane++) {
    PetscScalar *weights = &DOT(0, s->parked);

    for (PetscInt k = 0; k < discarded; k++) weights[k] = PetscConj(Q(s->locked + lane, kept + k));
    if (OrthonormalizeCoefficients(weights, &DOT(0, 0), s->parked, discarded, s->columns) >
        PETSC_SQRT_MACHINE_EPSILON)
      s->parked++;
  }
  PetscCall(ClearMix(s, 0, s->parked));
  PetscCall(PetscArrayzero(s->parked_projection, s->block * s->block));
  for (PetscInt t = 0; t < s->parked; t++) {
    for (PetscInt k = 0; k < discarded; k++) {
      for (PetscInt i = s->locked; i < s->size; i++) MIX(i, t) += Q(i, kept + k) * DOT(k, t);
      for (PetscInt u = 0; u < s->parked; u++)
        s->parked_projection[u + t * s->block] += PetscConj(DOT(k, u)) * T(kept + k, kept + k) * DOT(k, t);
    }
  }
  PetscCall(PetscArraycpy(&Q(0, kept), &MIX(0, 0), (size_t)s->parked * s->columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscInt DefaultKeep(const Solver *s, PetscInt window)
{
  const PetscInt wanted = PetscMax(1, s->search.goal - s->locked);

  if (s->block > 1) return s->block;
  if (s->problem.preconditioned) return window - 1; /* one step a cycle, each from a fresh residual */
  return PetscMin((window - 1) / 2, wanted + 3);
}

static PetscErrorCode CompressWithDirections(Solver *s)
{
  const PetscInt window = CycleEnd(s) - s->locked;
  const PetscInt wish = s->options.keep > 0 ? s->options.keep : DefaultKeep(s, window);
  const PetscInt keep = KeepCount(s, PetscMax(wish, s->block), window - s->block);

  PetscFunctionBegin;
  s->history.optimal++;
  PetscCall(FindDirections(s, s->locked + keep));
  PetscCall(Compress(s, keep, s->parked));
  for (PetscInt t = s->parked - 1; t >= 0; t--)
    PetscCall(BVCopyColumn(s->eps->V, s->size + t, FirstParkedColumn(s) + t));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The steps go on from the residuals of the leading Ritz vectors. The test has found the first of them. */
static PetscErrorCode CompleteResidualBlock(Solver *s, PetscInt newly_locked)
{
  PetscFunctionBegin;
  if (s->size - s->locked < s->block) {
    PetscCall(StartFromColumns(s, s->size - s->locked, 1.0));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  for (PetscInt j = s->search.measured; j < s->size && s->count - s->size < s->block; j++) {
    PetscCall(s->steps->measure(s, j));
    PetscCall(s->steps->append_residual(s, j));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

const Restart OptimalRestart = {.name = "optimal",
                                .parks_block = PETSC_TRUE,
                                .complete = JoinPreviousIterate,
                                .compress = CompressWithDirections,
                                .resume = CompleteResidualBlock};
