/* Algorithm 3.1 of Pollock and Scott: the next cycle starts from u = (1 - gamma) y_new + gamma y_old alone.
   With a block, y is the block of leading Schur vectors. */
#include "solver.h"

/* The columns that hold y_new: a block, and the other half of a conjugate pair at its end. */
static PetscInt IterateWidth(const Solver *s)
{
  const PetscInt width = PetscMin(s->block, s->size - s->locked);

  return SplitsPair(s, s->locked + width) ? width + 1 : width;
}

static PetscErrorCode ChooseGamma(Solver *s)
{
  EPS eps = s->eps;
  const PetscInt first = s->locked, second = PetscMin(first + IterateWidth(s), s->size - 1);
  const PetscScalar re[] = {eps->eigr[first], eps->eigr[second]},
                    im[] = {eps->eigi[first], eps->eigi[second]};
  /* r = |lambda2/lambda1|, inverted where small values are wanted so that gamma stays in [-1, 0] */
  const PetscReal larger = PetscMax(Modulus(s, first), Modulus(s, second));
  const PetscReal r = larger > 0.0 ? PetscMin(Modulus(s, first), Modulus(s, second)) / larger : 0.0;

  PetscFunctionBegin;
  s->gamma = 0.0;
  if (!s->parked) {
    s->blends = 0;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  s->blends++;
  switch (s->options.extrapolation) {
  case EPS_KSTEPEX_CONSTANT:
    s->gamma = s->options.gamma;
    break;
  case EPS_KSTEPEX_RATIO_SQUARED:
    s->gamma = -r * r / 4;
    break;
  case EPS_KSTEPEX_RATIO:
    s->gamma = -r;
    break;
  case EPS_KSTEPEX_RATIO_POWER:
    s->gamma = -PetscPowRealInt(r, s->blends);
    break;
  case EPS_KSTEPEX_USER:
    PetscCall(s->options.gamma_function(eps, s->blends, re, im, &s->gamma, s->options.gamma_context));
    PetscCheck(s->gamma >= -1.0 && s->gamma <= 0.0, PetscObjectComm((PetscObject)eps),
               PETSC_ERR_ARG_OUTOFRANGE, "The gamma function gave %g, which is outside [-1, 0]",
               (double)s->gamma);
    break;
  default:
    break;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CompressToIterate(Solver *s)
{
  PetscFunctionBegin;
  s->history.paper++;
  PetscCall(ChooseGamma(s));
  PetscCall(Compress(s, KeepCount(s, s->search.ready + s->block, s->size), 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fills MIX with the rotation of y_new that comes closest to y_old: a sign or a phase for one vector, an
   angle in the plane of a conjugate pair, and in general the orthonormalized overlaps y_new^H y_old. */
static PetscErrorCode AlignPhase(Solver *s, PetscInt width)
{
  const PetscInt first = s->locked, old = FirstParkedColumn(s);
  PetscBool aligned = s->options.align_phase;

  PetscFunctionBegin;
  if (aligned) PetscCall(Dots(s, old, s->block));
  PetscCall(ClearMix(s, first, s->block));
  for (PetscInt t = 0; t < s->block && aligned; t++) {
    PetscScalar *rotation = &MIX(first, first + t);

    PetscCall(PetscArraycpy(rotation, &DOT(first, old + t), width));
    aligned = (PetscBool)(OrthonormalizeCoefficients(rotation, &MIX(first, first), t, width, s->columns) >
                          PETSC_SQRT_MACHINE_EPSILON);
  }
  if (!aligned) PetscCall(ClearMix(s, first, s->block));
  for (PetscInt t = 0; t < s->block && !aligned; t++) MIX(first + t, first + t) = 1.0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The inverse rotation of y_old gives the same span, and leaves y_new as Ritz vectors, which
   preconditioned steps need. */
static PetscErrorCode RotateOldInstead(Solver *s)
{
  const PetscInt first = s->locked, old = FirstParkedColumn(s);

  PetscFunctionBegin;
  for (PetscInt i = 0; i < s->block; i++)
    for (PetscInt t = 0; t < s->block; t++) MIX(old + t, old + i) = PetscConj(MIX(first + i, first + t));
  PetscCall(Combine(s, old, old + s->block, old, s->block));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Blend(Solver *s, PetscInt newly_locked)
{
  const PetscInt first = s->locked, old = FirstParkedColumn(s), width = IterateWidth(s);

  PetscFunctionBegin;
  if (newly_locked || width < s->block) {
    /* These cycles have damped the next eigenvector along with all the others: bring it back. */
    PetscCall(StartFromColumns(s, PetscMin(width, s->block), 1.0));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (s->parked) {
    PetscCall(AlignPhase(s, width));
    PetscCall(width > s->block ? Combine(s, first, first + width, first, s->block) : RotateOldInstead(s));
  }

  /* (y_new, y_old) becomes (u, y_new), with one spare column to turn on */
  for (PetscInt t = 0; t < s->block; t++) {
    const PetscInt spare = first + s->block;

    if (s->gamma != 0.0) PetscCall(BVCopyColumn(s->eps->V, old + t, spare));
    PetscCall(BVCopyColumn(s->eps->V, first + t, old + t));
    if (s->gamma != 0.0) PetscCall(ScaleAndAdd(s, first + t, 1 - s->gamma, s->gamma, spare));
  }
  s->parked = s->block;
  PetscCall(StartFromColumns(s, s->block, 0.0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const Restart PaperRestart = {
    .name = "paper", .parks_block = PETSC_TRUE, .compress = CompressToIterate, .resume = Blend};
