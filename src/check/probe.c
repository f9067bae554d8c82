/* This file runs the three-term Lanczos recurrence on the ST's Hermitian operator Op, with the locked vectors
   deflated, from a random vector z. A wanted eigenvalue was missed if that operator has one beyond a
   threshold mu. There is a lower threshold, an upper one, or both.

   Let p_j be the Lanczos polynomials. If the signs of p_j(mu) show that a Ritz value has passed mu, an
   eigenvalue has. Until then, any unit eigenvector u beyond mu has

     |u^H z| <= |z| (sum of p_j(mu)^2)^(-1/2).

   A random z has |u^H z| <= t with a probability of at most DENSITY_BOUND t, so the run ends when the right
   side is small enough. linalg/sentinel.h evaluates the sum, and docs/method.md has the full derivation.

   The sum grows faster if the gap between mu and the rest of the spectrum is wider, so unconverged Ritz
   vectors are deflated too. Let them have the values theta_i and the residuals b_i v, where v is the next
   Krylov vector. The projected matrix H holds theta_i on its diagonal, and b_i in the row of v. By the
   inertia of a Schur complement, Op has a further eigenvalue beyond mu exactly if this operator has one:

     (Op, deflated) + rho v v^H,    rho = sum of |b_i|^2/(mu - theta_i). */
#include "check/probe.h"
#include "linalg/dense.h"
#include "linalg/sentinel.h"

/* The error of an iterative linear solve spreads over all directions as the start vector does, so it matters
   only if it nears the probability. The solves may therefore be as loose as this share of it. */
#define SOLVE_SHARE 0.01

/* Deflating Ritz vectors may use up this share of the gap between them and the far threshold. */
#define SHARE_OF_GAP 0.5

/* Under shift-and-invert, |rho| stays below this share of |mu|, since StartWeight() has the factor |mu| -
   |rho|. */
#define SHARE_OF_THRESHOLD 0.25

enum { LOWER, UPPER };

/* The two thresholds, indexed by LOWER and UPPER. */
typedef struct {
  PetscBool watched[2]; /* a better eigenvalue could lie on this side */
  PetscReal mu[2];      /* times ProductScale(), as all products with Op are */
  int near;             /* the threshold next to the last wanted value; the other is the far one */
} Thresholds;

static int Opposite(int end)
{
  return end == UPPER ? LOWER : UPPER;
}

/* The direction in which an eigenvalue lies beyond this threshold. */
static PetscReal Side(int end)
{
  return end == UPPER ? 1.0 : -1.0;
}

/* Turns the frontier into thresholds for the scaled operator ProductScale() Op, which the recurrence applies.
   A side on which the frontier lies at infinity is not watched. */
static Thresholds ScaleThresholds(const Operator *op, Frontier frontier)
{
  const PetscReal edges[] = {frontier.lower, frontier.upper};
  Thresholds thresholds = {.near = frontier.cutoff_is_upper ? UPPER : LOWER};

  for (int end = LOWER; end <= UPPER; end++) {
    thresholds.watched[end] = (PetscBool)(PetscAbsReal(edges[end]) != PETSC_MAX_REAL);
    if (thresholds.watched[end]) thresholds.mu[end] = ProductScale(op->transform) * edges[end];
  }
  if (!thresholds.watched[thresholds.near]) thresholds.near = Opposite(thresholds.near);
  return thresholds;
}

/* Chooses how many Ritz vectors to deflate, and computes their rho. It returns the column after the last of
   them, which is at most `most` unless there are none.

   One recurrence has one rho, that of the near threshold. The far threshold would need a rho of the opposite
   sign, so this moves it inwards by the difference. Vectors are taken only while that move is small. */
static PetscInt ChooseDeflatedVectors(const Ritz *ritz, PetscInt most, Thresholds *thresholds, PetscReal *rho)
{
  const Space *space = ritz->space;
  const PetscReal scale = ProductScale(space->op->transform);
  const int near = thresholds->near, far = Opposite(near);
  PetscReal gap[2] = {PETSC_MAX_REAL, PETSC_MAX_REAL}; /* from each threshold to the nearest Ritz value */
  PetscReal sum[2] = {0.0, 0.0};                       /* |rho| for each threshold */
  PetscInt j;

  for (j = space->locked; j < space->size; j++)
    for (int end = LOWER; end <= UPPER; end++)
      if (thresholds->watched[end])
        gap[end] = PetscMin(gap[end], Side(end) * (thresholds->mu[end] - scale * PetscRealPart(H(j, j))));
  PetscReal largest_sum = thresholds->watched[far] ? SHARE_OF_GAP * gap[far] : PETSC_MAX_REAL;

  if (space->problem->inverted) {
    const PetscReal far_size = thresholds->watched[far] ? PetscAbsReal(thresholds->mu[far]) : PETSC_MAX_REAL;

    largest_sum =
        PetscMin(largest_sum, SHARE_OF_THRESHOLD * PetscMin(PetscAbsReal(thresholds->mu[near]), far_size));
  }
  for (j = space->locked; j < most && gap[near] > 0.0; j++) {
    const PetscReal b = scale * Norm(&H(space->size, j), space->count - space->size, /*stride=*/1);
    const PetscReal theta = scale * PetscRealPart(H(j, j));
    PetscReal term[2];

    for (int end = LOWER; end <= UPPER; end++)
      term[end] = thresholds->watched[end] ? b * b / PetscAbsReal(thresholds->mu[end] - theta) : 0.0;
    if (sum[LOWER] + sum[UPPER] + term[LOWER] + term[UPPER] > largest_sum) break;
    sum[LOWER] += term[LOWER];
    sum[UPPER] += term[UPPER];
  }
  *rho = Side(near) * sum[near];
  thresholds->mu[far] -= Side(far) * (sum[LOWER] + sum[UPPER]);
  return j;
}

/* Stores the term rho v v^H for the recurrence. In a block method, v is the next block N, and rho is a small
   matrix. N goes into the columns from `kept` on, which follow the deflated vectors, and N rho after it. */
static PetscErrorCode StoreLowRankTerm(const Space *space, PetscInt kept, PetscReal mu)
{
  Basis *basis = space->basis;
  const PetscInt width = space->count - space->size, size = space->size;
  const PetscReal scale = ProductScale(space->op->transform);

  PetscFunctionBegin;
  for (PetscInt t = 0; t < width && kept != size; t++) PetscCall(BVCopyColumn(basis->V, size + t, kept + t));
  PetscCall(ClearMix(basis, kept + width, width));
  for (PetscInt t = 0; t < width; t++)
    for (PetscInt i = 0; i < width; i++)
      for (PetscInt j = space->locked; j < kept; j++)
        MIX(kept + i, kept + width + t) += scale * H(size + i, j) * (scale * PetscConj(H(size + t, j))) /
                                           (mu - scale * PetscRealPart(H(j, j)));
  PetscCall(Combine(basis, kept, kept + 2 * width, kept + width, width));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Computes a weight w such that the start vector's component along an eigenvector beyond mu is at least w
   |u^H z|, for some Euclidean unit vector u. The weight is needed because the components of a random z are
   known only in the Euclidean inner product.

   For a pencil, Op = P^-1 M, where P is the matrix that the ST solves with and M the one that it multiplies
   by. The start is start_scale P^-1 z. The component of P^-1 z along a B-unit vector x is z^H x, or z^H Op x
   under shift-and-invert. In these, |x| >= |B|^(-1/2), and Op stretches an eigenvector beyond mu by at least
   |mu| - |rho|. */
static PetscErrorCode StartWeight(const Space *space, PetscReal mu, PetscReal rho, PetscReal start_scale,
                                  PetscReal *weight)
{
  PetscReal norm_B;

  PetscFunctionBegin;
  *weight = start_scale;
  if (!space->problem->B) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PencilNormOfB(space->pencil, &norm_B));
  *weight /= PetscSqrtReal(norm_B);
  if (space->problem->inverted)
    *weight *= (PetscAbsReal(mu) - PetscAbsReal(rho)) / ProductScale(space->op->transform);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Puts the start vector in the current column of the recurrence. It is a random z for a standard problem, and
   for a pencil the unit vector start_scale P^-1 z, with P as above. That takes a linear solve, and overwrites
   column r->next. */
static PetscErrorCode DrawStart(Recurrence *r, PetscReal *start_scale)
{
  Transform *transform = r->op->transform;
  BV V = r->basis->V;
  Vec z, q;
  PetscReal length;

  PetscFunctionBegin;
  *start_scale = 1.0;
  PetscCall(DrawColumn(r->basis, transform->problem->B ? r->next : r->current));
  if (!transform->problem->B) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(BVGetColumn(V, r->next, &z));
  PetscCall(BVGetColumn(V, r->current, &q));
  PetscCall(TransformSolve(transform, z, q));
  PetscCall(VecNormalize(q, &length));
  PetscCall(BVRestoreColumn(V, r->current, &q));
  PetscCall(BVRestoreColumn(V, r->next, &z));
  *start_scale = 1 / length;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes Lanczos steps until the sentinels decide, or the solve's count of products reaches last_product. */
static PetscErrorCode StepUntilDecided(Recurrence *r, Sentinel sentinels[2], PetscInt64 last_product,
                                       ProbeResult *result)
{
  const Transform *transform = r->op->transform;
  /* If deflation has left nothing of the start vector, there is no further eigenvector. */
  SentinelState state =
      r->length > 0.0 ? PetscMax(sentinels[LOWER].state, sentinels[UPPER].state) : SENTINEL_CLEAR;

  PetscFunctionBegin;
  while (state == SENTINEL_WATCHING && transform->products < last_product) {
    PetscCall(RecurrenceStep(r));
    for (int end = LOWER; end <= UPPER; end++) SentinelStep(&sentinels[end], r->alpha, r->beta);
    state = PetscMax(sentinels[LOWER].state, sentinels[UPPER].state);
  }
  if (state == SENTINEL_CLEAR) *result = PROBE_CLEAR;
  else if (state == SENTINEL_ALARM) *result = PROBE_MISS;
  else *result = PROBE_UNDECIDED;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Probe(Ritz *ritz, PetscBool has_relation, Frontier frontier, PetscReal probability,
                     PetscInt64 budget, ProbeResult *result)
{
  Space *space = ritz->space;
  const PetscInt most = PetscMin(space->size, space->basis->columns - RECURRENCE_COLUMNS - 2 * space->block);
  const PetscInt64 before = Products(space);
  Thresholds thresholds = ScaleThresholds(space->op, frontier);
  Recurrence r = {.op = space->op, .basis = space->basis, .deflated = space->locked};
  Sentinel sentinels[2] = {{.state = SENTINEL_CLEAR}, {.state = SENTINEL_CLEAR}};
  PetscReal start_scale, weight, rho = 0.0;

  PetscFunctionBegin;
  /* Lay out the columns: the deflated vectors, N and N rho, and the three of the recurrence. */
  if (has_relation && space->count > space->size)
    r.deflated = ChooseDeflatedVectors(ritz, most, &thresholds, &rho);
  if (r.deflated > space->locked) r.width = space->count - space->size;
  if (r.width) PetscCall(StoreLowRankTerm(space, r.deflated, thresholds.mu[thresholds.near]));
  r.previous = r.deflated + 2 * r.width;
  r.current = r.previous + 1;
  r.next = r.current + 1;
  SpaceSetExtent(space, space->locked, /*next=*/0);

  /* Give each threshold the component of the unit start vector below which a miss is unlikely enough. */
  PetscCall(DrawStart(&r, &start_scale));
  PetscCall(RecurrenceBegin(&r));
  for (int end = LOWER; end <= UPPER && r.length > 0.0; end++) {
    if (!thresholds.watched[end]) continue;
    PetscCall(StartWeight(space, thresholds.mu[end], rho, start_scale, &weight));
    sentinels[end] =
        NewSentinel(thresholds.mu[end], Side(end), probability / DENSITY_BOUND * weight / r.length);
  }

  InnerLoosen(&space->op->transform->inner, SOLVE_SHARE * probability);
  PetscCall(StepUntilDecided(&r, sentinels, before + budget, result));
  InnerLoosen(&space->op->transform->inner, /*accuracy=*/0.0);
  PetscCall(PetscInfo(space->problem->eps,
                      "A probe past %" PetscInt_FMT " vectors, of %" PetscInt64_FMT
                      " products after %" PetscInt64_FMT ", %s\n",
                      r.deflated, Products(space) - before, before,
                      *result == PROBE_MISS ? "found a miss" : "found nothing"));
  PetscFunctionReturn(PETSC_SUCCESS);
}
