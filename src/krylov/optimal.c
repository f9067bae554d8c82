/* The locally optimal restart (GD+k, LOBPCG), for Hermitian problems. The options call it "optimal".

   After the Krylov steps, the previous iterate y_old joins the space. Rayleigh-Ritz then chooses the weight
   gamma in (1 - gamma) y_new + gamma y_old, together with every other coefficient. A few Ritz vectors are
   kept as well, and the next cycle's steps go on from the residuals of the leading ones.

   Between cycles, the last columns of the basis hold ("park") the directions P: the part of the previous
   iterate outside the kept vectors X. P is a combination of discarded Ritz vectors, so X^H P = 0 and X^H Op P
   = 0, where Op is the ST's operator.

   basis/space.h defines the layout of the columns: [0, locked) have converged, [locked, size) are the
   projected space, and [size, count) are the next block. H is the projection of Op, and H Q = Q T with a
   diagonal T. A kept vector has an Arnoldi relation only if its residual has been appended to the next block.
   DOT and MIX are the small matrices that Dots() fills and Combine() applies, and they also serve as scratch
   space. */
#include "linalg/dense.h"
#include "krylov/restart.h"
#include "basis/start.h"

/* A direction joins the space only if this share of its squared norm lies outside the space. A smaller share
   would mostly add rounding error. */
#define SMALLEST_NEW_SHARE 1e-4

/* The Ritz vectors kept beyond the wanted ones. A few bring the number of products near that of unrestarted
   Lanczos. */
enum { KEPT_NEIGHBOURS = 3 };

/* Makes the projected part of H Hermitian. An entry below the diagonal has priority, unless it is zero: the
   steps of this cycle did not multiply the kept vectors, so their columns of H must come from their rows. */
static void CompleteBySymmetry(Space *space)
{
  for (PetscInt j = space->locked; j < space->size; j++) {
    for (PetscInt i = j + 1; i < space->size; i++) {
      if (H(i, j) == 0.0) H(i, j) = PetscConj(H(j, i));
      else H(j, i) = PetscConj(H(i, j));
    }
  }
}

/* Fills the rows and columns of H that belong to P, which is in columns [count, count + parked). DOT must
   hold V^H P. No product is needed: V^H Op P = (V H)^H P by the Arnoldi relation, and P^H Op P is known from
   the last cycle. For a kept vector x with no such relation, the same sum gives x^H Op P = 0, which is right
   too. */
static void ProjectOntoDirections(Restart *restart)
{
  Space *space = restart->ritz->space;
  Basis *basis = space->basis;

  for (PetscInt t = 0; t < restart->parked; t++) {
    const PetscInt p = space->count + t;

    for (PetscInt j = space->locked; j < space->size; j++) {
      H(j, p) = 0.0;
      for (PetscInt i = 0; i < space->count; i++) H(j, p) += PetscConj(H(i, j)) * DOT(i, p);
      H(p, j) = PetscConj(H(j, p));
    }
    for (PetscInt u = 0; u < restart->parked; u++)
      H(space->count + u, p) = restart->parked_projection[u + t * space->block];
  }
}

/* Updates H for the orthonormalized directions [V P] Z, which are in columns [size, size + parked). Z is in
   the same columns of MIX. The first loop puts H Z in DOT, and the second puts V^H Op [V P] Z and Z^H H Z in
   H. */
static void TransformDirections(Restart *restart)
{
  Space *space = restart->ritz->space;
  Basis *basis = space->basis;
  const PetscInt last = space->count + restart->parked;

  for (PetscInt j = space->size; j < space->size + restart->parked; j++) {
    for (PetscInt i = space->locked; i < last; i++) {
      DOT(i, j) = 0.0;
      for (PetscInt k = space->locked; k < last; k++) DOT(i, j) += H(i, k) * MIX(k, j);
    }
  }
  for (PetscInt j = space->size; j < space->size + restart->parked; j++) {
    for (PetscInt i = space->locked; i < space->size; i++) {
      H(i, j) = DOT(i, j);
      H(j, i) = PetscConj(DOT(i, j));
    }
    for (PetscInt i = space->size; i < space->size + restart->parked; i++) {
      H(i, j) = 0.0;
      for (PetscInt k = space->locked; k < last; k++) H(i, j) += PetscConj(MIX(k, i)) * DOT(k, j);
    }
  }
}

/* Adds P to the projected space after Arnoldi steps, with no product. P takes the place of the next block,
   which is needed only to project P. If any of its directions lies almost within the space, all of P is left
   out. In either case this fills in the entries that H lacks, by symmetry. */
static PetscErrorCode JoinByRelation(Restart *restart)
{
  Space *space = restart->ritz->space;
  Basis *basis = space->basis;
  const PetscInt first = space->count; /* P is copied to here, behind the next block */
  const PetscInt width = restart->parked;

  PetscFunctionBegin;
  for (PetscInt t = 0; t < width; t++) {
    PetscCall(BVCopyColumn(basis->V, FirstParkedColumn(space) + t, first + t));
    if (space->problem->eps->nds) PetscCall(RemoveConstraints(basis, first + t));
  }
  if (width) PetscCall(Dots(basis, first, width));
  ProjectOntoDirections(restart);
  CompleteBySymmetry(space);

  /* Orthonormalize P by Cholesky QR against the projected space, but not against the next block. */
  for (PetscInt t = 0; t < width; t++)
    PetscCall(PetscArrayzero(&DOT(space->size, first + t), first - space->size));
  if (!width || CholeskyMix(basis->dots, basis->mix, first, width, SMALLEST_NEW_SHARE) == 0.0)
    PetscFunctionReturn(PETSC_SUCCESS);

  /* Form the result over the next block, and clear what is left in H behind it. */
  PetscCall(PetscArraymove(&MIX(0, space->size), &MIX(0, first), (size_t)width * basis->columns));
  PetscCall(Combine(basis, /*first=*/0, first + width, space->size, width));
  TransformDirections(restart);
  PetscCall(PetscArrayzero(&H(0, space->size + width), (size_t)(first - space->size) * basis->columns));
  SpaceSetExtent(space, space->size + width, /*next=*/0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds P to the projected space by multiplying it. Preconditioned steps leave no Arnoldi relation to project
   P with, and a product costs little beside the preconditioner. */
static PetscErrorCode JoinByProducts(Restart *restart)
{
  Space *space = restart->ritz->space;

  PetscFunctionBegin;
  for (PetscInt t = 0; t < restart->parked; t++) {
    PetscCall(BVCopyColumn(space->basis->V, FirstParkedColumn(space) + t, space->count));
    PetscCall(AppendColumn(space));
  }
  PetscCall(restart->steps->kind->advance(restart->steps, restart->ritz));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the parked directions P to the projected space, unless that already spans the whole space. Steps that
   leave a relation are Arnoldi steps, and the others are preconditioned ones. */
static PetscErrorCode JoinPreviousIterate(Restart *restart)
{
  Space *space = restart->ritz->space;

  PetscFunctionBegin;
  if (space->exhausted) restart->parked = 0;
  PetscCall(restart->steps->kind->leaves_relation ? JoinByRelation(restart) : JoinByProducts(restart));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Computes the next directions P, in the coordinates of the basis. The iterate that this cycle began with is
   the first block of unlocked columns, and P is an orthonormal basis of its part in the discarded Ritz
   vectors, from column `kept` on. P's coordinates replace the columns of Q from `kept` on. This also sets
   `parked` to the number of directions, and parked_projection to P^H Op P. */
static PetscErrorCode FindDirections(Restart *restart, PetscInt kept)
{
  Ritz *ritz = restart->ritz;
  Space *space = ritz->space;
  Basis *basis = space->basis;
  const PetscInt discarded = space->size - kept;

  PetscFunctionBegin;
  /* A row of Q, conjugated, expands a column of the basis in Ritz vectors. DOT gets these weights W. */
  restart->parked = 0;
  for (PetscInt column = 0; column < PetscMin(space->block, discarded); column++) {
    PetscScalar *weights = &DOT(0, restart->parked);

    for (PetscInt k = 0; k < discarded; k++) weights[k] = PetscConj(Q(space->locked + column, kept + k));
    if (OrthonormalizeCoefficients(weights, &DOT(0, 0), restart->parked, discarded, basis->columns) >
        PETSC_SQRT_MACHINE_EPSILON)
      restart->parked++;
  }

  /* Over the discarded Ritz vectors, P = V Q W and P^H Op P = W^H T W. */
  PetscCall(ClearMix(basis, /*output=*/0, restart->parked));
  PetscCall(PetscArrayzero(restart->parked_projection, space->block * space->block));
  for (PetscInt t = 0; t < restart->parked; t++) {
    for (PetscInt k = 0; k < discarded; k++) {
      for (PetscInt i = space->locked; i < space->size; i++) MIX(i, t) += Q(i, kept + k) * DOT(k, t);
      for (PetscInt u = 0; u < restart->parked; u++)
        restart->parked_projection[u + t * space->block] +=
            PetscConj(DOT(k, u)) * T(kept + k, kept + k) * DOT(k, t);
    }
  }
  PetscCall(PetscArraycpy(&Q(0, kept), &MIX(0, 0), (size_t)restart->parked * basis->columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Returns how many unlocked Ritz vectors to keep if the user has set no number. A cycle has `window` unlocked
   columns. */
static PetscInt DefaultKeep(const Restart *restart, const KeepRequest *request, PetscInt window)
{
  Space *space = restart->ritz->space;
  const PetscInt wanted = PetscMax(1, request->goal - space->locked);

  if (space->block > 1) return space->block;
  /* Preconditioned cycles take a single step, so that each step starts from a fresh residual. */
  if (!restart->steps->kind->leaves_relation) return window - 1;
  /* Arnoldi steps get at least half of the columns. */
  return PetscMin((window - 1) / 2, wanted + KEPT_NEIGHBOURS);
}

/* Shrinks the basis to the leading Ritz vectors, and parks the directions P for the next cycle. */
static PetscErrorCode CompressWithDirections(Restart *restart, const KeepRequest *request)
{
  Ritz *ritz = restart->ritz;
  Space *space = ritz->space;
  const PetscInt window = CycleEnd(space) - space->locked;
  const PetscInt preferred =
      restart->options->keep > 0 ? restart->options->keep : DefaultKeep(restart, request, window);
  const PetscInt keep =
      KeepCount(ritz, PetscMax(preferred, space->block), window - space->block, space->block);

  PetscFunctionBegin;
  /* This makes eps/results.c orthonormalize the eigenvectors again after the solve. */
  restart->has_drifted = PETSC_TRUE;
  PetscCall(FindDirections(restart, space->locked + keep));
  PetscCall(Compress(ritz, keep, /*next=*/0, restart->parked));
  /* Copy backwards, since the two ranges of columns may overlap. */
  for (PetscInt t = restart->parked - 1; t >= 0; t--)
    PetscCall(BVCopyColumn(space->basis->V, space->size + t, FirstParkedColumn(space) + t));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fills the next block with the residuals of the leading Ritz vectors, from which the steps go on. The
   convergence test has already dealt with the columns before `measured`. If locking has left less than a
   block of Ritz vectors, the space starts again from those, with random vectors added. */
static PetscErrorCode CompleteResidualBlock(Restart *restart, PetscInt measured)
{
  Ritz *ritz = restart->ritz;
  Space *space = ritz->space;

  PetscFunctionBegin;
  if (space->size - space->locked < space->block) {
    restart->parked = 0;
    PetscCall(StartFromColumns(space, space->size - space->locked, TAKE_PERTURBED));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  for (PetscInt j = measured; j < space->size && space->count - space->size < space->block; j++) {
    PetscCall(restart->steps->kind->measure(restart->steps, ritz, j));
    PetscCall(restart->steps->kind->append_residual(restart->steps, j));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

const RestartKind OptimalRestart = {.name = "optimal",
                                    .follows_residuals = PETSC_TRUE,
                                    .patience = 30,
                                    .ends = SEES_BOTH_ENDS,
                                    .parks_block = PETSC_TRUE,
                                    .complete = JoinPreviousIterate,
                                    .compress = CompressWithDirections,
                                    .resume = CompleteResidualBlock};
