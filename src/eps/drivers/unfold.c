/* This file turns the eigenpairs of a real form into those of the user's real pencil. Each eigenpair of the
   real form gives a candidate, as real_form.h defines it. There are two steps.

   The first step selects half of the candidates, since the real form has two eigenvalues for each lambda. Of
   the two candidates of a simple conjugate pair, one is zero. The candidates of a multiple eigenvalue are
   mixtures, and are linearly dependent.

   The second step stores the selected candidates as SLEPc does with real scalars. A complex eigenpair is
   stored together with its conjugate, so a candidate that is the conjugate of an earlier result is dropped. A
   real lambda needs a real vector, but its candidate is a complex multiple of one, or a complex combination
   of several.

   Near the real axis, the values cannot tell a real eigenvalue, a conjugate and a further copy apart, so the
   vectors decide. The "neighbours" of a candidate are the results so far with about its value or the
   conjugate of that. Its "remainder" is the part of its vector that is orthogonal to the columns of its
   neighbours. */
#include "eps/drivers/real_form.h"
#include "operator/scaling.h"
#include <slepcvec.h>

/* The resolution is the square root of the tolerance, but at least this. A finer one would come near the
   errors of ill-conditioned eigenvectors. */
#define FINEST_RESOLUTION 1e-6

typedef struct {
  EPS eps;
  PetscReal noise;      /* the relative error of a well-conditioned eigenvalue */
  PetscReal resolution; /* values or vectors with a smaller relative difference may be the same */
  PetscReal rounding;   /* so may values that are nearer than this, which matters only near zero */
  Mode *remainder;      /* of the candidate in hand */
  Mode *work;

  /* Most solves have no candidate with neighbours near the real axis, so these are made on demand. */
  Scaling scaling; /* equilibrates the pencil, so that the units of the unknowns do not affect a remainder */
  BV directions;   /* for each column of the results, its own remainder with length 1 */
  PetscInt known;  /* the number of directions that have been computed */
} Unfolding;

/* Returns the scale against which differences from this value are measured. The errors of the real form are
   relative to the target, also for a smaller value. */
static PetscReal SizeOfValue(const Unfolding *u, PetscComplex value)
{
  return PetscMax(PetscAbsComplex(value), PetscAbsComplex(UpperTarget(u->eps)));
}

/* Tells whether the two values may be the same, within the accuracy of the solve. */
static PetscBool AreClose(const Unfolding *u, PetscComplex value, PetscComplex other)
{
  return (PetscBool)(PetscAbsComplex(value - other) <
                     PetscMax(u->resolution * SizeOfValue(u, value), u->rounding));
}

/* Tells whether `value` is close to `other` or to the conjugate of `other`. */
static PetscBool AreCloseOrConjugate(const Unfolding *u, PetscComplex value, PetscComplex other)
{
  return (PetscBool)(AreClose(u, value, other) || AreClose(u, value, PetscConjComplex(other)));
}

/* Selects the most independent half of a cluster's candidates, rounded up, by Gram-Schmidt with pivoting.
   Each step selects the longest vector, and projects it out of those not yet selected, which overwrites them.
   Candidate k comes from the child's pair indices[k], and its flag is selected[indices[k]]. */
static PetscErrorCode SelectHalf(Unfolding *u, PetscInt count, Mode candidates[], const PetscInt indices[],
                                 PetscBool selected[])
{
  PetscComplex overlap;
  PetscReal norm;

  PetscFunctionBegin;
  for (PetscInt taken = 0; 2 * taken < count; taken++) {
    PetscReal longest = 0.0;
    PetscInt pivot = NO_COLUMN;

    for (PetscInt k = 0; k < count; k++) {
      PetscCall(NormOfMode(&candidates[k], &norm));
      if (selected[indices[k]] || !(norm > longest)) continue;
      longest = norm;
      pivot = k;
    }
    if (pivot == NO_COLUMN) break;
    selected[indices[pivot]] = PETSC_TRUE;
    PetscCall(CopyVectorOfMode(&candidates[pivot], u->work));
    PetscCall(ConjugateMode(u->work)); /* so that the bilinear product is the inner product */
    for (PetscInt k = 0; k < count; k++) {
      if (selected[indices[k]]) continue;
      PetscCall(BilinearProduct(u->work, &candidates[k], &overlap));
      PetscCall(AddMultiple(&candidates[k], -overlap / PetscSqr(longest), &candidates[pivot]));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Does the first step on the child's first `count` pairs. It groups them into clusters of close values theta
   and their conjugates, and flags half of each cluster in `selected`. */
static PetscErrorCode SelectCandidates(Unfolding *u, EPS child, PetscInt count, PetscBool selected[])
{
  PetscComplex *values;
  PetscScalar re, im;
  PetscBool *seen;
  PetscInt *cluster;
  Mode *candidates;

  PetscFunctionBegin;
  PetscCall(PetscCalloc3(count, &values, count, &seen, count, &cluster));
  for (PetscInt i = 0; i < count; i++) {
    PetscCall(EPSGetEigenvalue(child, i, &re, &im));
    values[i] = JoinParts(re, im);
  }
  for (PetscInt first = 0; first < count; first++) {
    PetscInt size = 0;

    if (seen[first]) continue;
    for (PetscInt i = first; i < count; i++) {
      if (seen[i] || !AreCloseOrConjugate(u, values[first], values[i])) continue;
      seen[i] = PETSC_TRUE;
      cluster[size++] = i;
    }
    PetscCall(CreateModes(u->eps, size, &candidates));
    for (PetscInt k = 0; k < size; k++) PetscCall(FoldRightResult(u->eps, child, cluster[k], &candidates[k]));
    PetscCall(SelectHalf(u, size, candidates, cluster, selected));
    PetscCall(DestroyModes(size, &candidates));
  }
  PetscCall(PetscFree3(values, seen, cluster));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Tells whether the result in column j has about this value, or its conjugate. */
static PetscBool IsNeighbour(const Unfolding *u, PetscInt j, PetscComplex value)
{
  return AreCloseOrConjugate(u, value, JoinParts(u->eps->eigr[j], u->eps->eigi[j]));
}

static PetscBool HasNeighbour(const Unfolding *u, PetscComplex value)
{
  for (PetscInt j = 0; j < u->eps->nconv; j++)
    if (IsNeighbour(u, j, value)) return PETSC_TRUE;
  return PETSC_FALSE;
}

/* Tells whether one of the neighbours of this value is a conjugate pair. */
static PetscBool HasComplexNeighbour(const Unfolding *u, PetscComplex value)
{
  for (PetscInt j = 0; j < u->eps->nconv; j++)
    if (IsNeighbour(u, j, value) && ColumnsOfResult(u->eps, j) == 2) return PETSC_TRUE;
  return PETSC_FALSE;
}

/* Tells whether a conjugate pair among the results lies nearer to this value than the real axis does. This
   test needs no tolerance, so it also holds where rounding errors in the values exceed the resolution. */
static PetscBool HasPairNearerThanAxis(EPS eps, PetscComplex value)
{
  const PetscReal to_axis = PetscAbsReal(PetscImaginaryPartComplex(value));

  for (PetscInt j = 0; j < eps->nconv; j++)
    if (PetscAbsComplex(value - JoinParts(eps->eigr[j], eps->eigi[j])) < to_axis) return PETSC_TRUE;
  return PETSC_FALSE;
}

/* Orthogonalizes x against the known directions of the value's neighbours, by two passes of Gram-Schmidt. */
static PetscErrorCode RemoveNeighbours(const Unfolding *u, PetscComplex value, Vec x)
{
  PetscScalar overlap;
  Vec direction;

  PetscFunctionBegin;
  for (int pass = 0; pass < 2; pass++) {
    for (PetscInt j = 0; j < u->known; j++) {
      if (!IsNeighbour(u, j, value)) continue;
      PetscCall(BVGetColumn(u->directions, j, &direction));
      PetscCall(VecDot(x, direction, &overlap));
      PetscCall(VecAXPY(x, -overlap, direction));
      PetscCall(BVRestoreColumn(u->directions, j, &direction));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Computes the directions of the results that have none yet. Each is the result's column in the equilibrated
   unknowns, orthonormalized against its earlier neighbours. */
static PetscErrorCode CompleteDirections(Unfolding *u)
{
  EPS eps = u->eps;
  Vec x = u->work->parts[0];
  PetscReal norm;

  PetscFunctionBegin;
  if (!u->directions) {
    PetscCall(
        Equilibrate(&u->scaling, &PluginOf(eps)->problem, SizeOfValue(u, 0.0), /*thorough=*/PETSC_TRUE));
    PetscCall(BVDuplicate(eps->V, &u->directions));
  }
  for (; u->known < eps->nconv; u->known++) {
    PetscCall(BVCopyVec(eps->V, u->known, x));
    PetscCall(VecPointwiseDivide(x, x, u->scaling.columns));
    PetscCall(RemoveNeighbours(u, JoinParts(eps->eigr[u->known], eps->eigi[u->known]), x));
    PetscCall(VecNorm(x, NORM_2, &norm));
    if (norm > 0.0) PetscCall(VecScale(x, 1 / norm));
    PetscCall(BVInsertVec(u->directions, u->known, x));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Computes the remainder of the mode in u->remainder, and its norm as a share of the norm of the whole
   vector. With no neighbours, the remainder is the vector itself, and is not equilibrated. */
static PetscErrorCode FindRemainder(Unfolding *u, const Mode *mode, PetscReal *share)
{
  PetscReal norm;

  PetscFunctionBegin;
  *share = 1.0;
  PetscCall(CopyVectorOfMode(mode, u->remainder));
  if (!HasNeighbour(u, mode->value)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CompleteDirections(u));
  for (int part = 0; part < 2; part++)
    PetscCall(VecPointwiseDivide(u->remainder->parts[part], mode->parts[part], u->scaling.columns));
  PetscCall(NormOfMode(u->remainder, &norm));
  for (int part = 0; part < 2; part++) PetscCall(RemoveNeighbours(u, mode->value, u->remainder->parts[part]));
  PetscCall(NormOfMode(u->remainder, share));
  *share /= norm;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes a mode near the real axis real, unless both its value and its remainder r are clearly complex.
   `share` is from FindRemainder(), and if it is negligible, the whole vector stands in for r.

   The phase that makes r^T r positive gives r its longest real part. The mode's vector is turned by that
   phase and its value becomes real, so that AppendResult() stores only the real part of the vector. */
static PetscErrorCode MakeRealUnlessComplex(Unfolding *u, PetscReal share, Mode *mode)
{
  const Mode *r = share < u->resolution ? mode : u->remainder;
  PetscComplex square;
  PetscReal norm;

  PetscFunctionBegin;
  PetscCall(BilinearProduct(r, r, &square));
  PetscCall(NormOfMode(r, &norm));
  /* This is |Im r|^2/|r|^2 at that phase, where r^T r = |Re r|^2 - |Im r|^2. */
  const PetscReal imaginary = (1 - PetscAbsComplex(square) / PetscSqr(norm)) / 2;

  if (imaginary > PetscSqr(u->resolution) &&
      PetscAbsReal(PetscImaginaryPartComplex(mode->value)) > u->noise * SizeOfValue(u, mode->value))
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(RotateMode(mode, PetscSqrtComplex(square), u->work));
  mode->value = PetscRealPartComplex(mode->value);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Normalizes the mode and appends it to the results. A real value takes one column. A complex one takes two,
   for itself and its conjugate, with the one in the upper half-plane first. */
static PetscErrorCode AppendResult(EPS eps, Mode *mode)
{
  const PetscBool is_pair = (PetscBool)(PetscImaginaryPartComplex(mode->value) != 0.0);
  const int columns = is_pair ? 2 : 1;

  PetscFunctionBegin;
  if (PetscImaginaryPartComplex(mode->value) < 0.0) PetscCall(ConjugateMode(mode));
  PetscCall(VecNormalizeComplex(mode->parts[0], mode->parts[1], is_pair, NULL));
  const PetscReal imaginary = PetscImaginaryPartComplex(mode->value);

  for (int part = 0; part < columns; part++) {
    const PetscInt j = eps->nconv++;

    PetscCall(BVInsertVec(eps->V, j, mode->parts[part]));
    eps->eigr[j] = PetscRealPartComplex(mode->value);
    eps->eigi[j] = part == 0 ? imaginary : -imaginary;
    eps->perm[j] = j;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Does the second step for one candidate: appends it to the results, unless it is the conjugate of a pair
   among them. Away from the real axis, a conjugate lies in the lower half-plane, since its partner is nearer
   to the target and has come first. Near the axis, a conjugate has a negligible remainder, and it must also
   have a complex neighbour: a small remainder alone proves nothing, because the vectors of a defective
   real eigenvalue are nearly parallel too. The remainder also decides if the target is real but for rounding,
   since either partner may then come first. */
static PetscErrorCode AppendUnlessConjugate(Unfolding *u, Mode *mode)
{
  PetscReal share;

  PetscFunctionBegin;
  if (AreClose(u, mode->value, PetscRealPartComplex(mode->value))) {
    PetscCall(FindRemainder(u, mode, &share));
    if (HasComplexNeighbour(u, mode->value) && share < u->resolution) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(MakeRealUnlessComplex(u, share, mode));
  } else if (PetscImaginaryPartComplex(mode->value) < 0.0 && HasPairNearerThanAxis(u->eps, mode->value)) {
    PetscFunctionReturn(PETSC_SUCCESS);
  } else if (PetscImaginaryPartComplex(UpperTarget(u->eps)) < u->rounding &&
             HasComplexNeighbour(u, mode->value)) {
    PetscCall(FindRemainder(u, mode, &share));
    if (share < u->resolution) PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(AppendResult(u->eps, mode));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode UnfoldResults(EPS eps, EPS child, PetscInt *used)
{
  Unfolding u = {.eps = eps,
                 .noise = PetscMax(child->tol, BACKWARD_FLOOR),
                 .resolution = PetscMax(PetscSqrtReal(child->tol), FINEST_RESOLUTION)};
  /* Only those pairs are used that the child's check for missed eigenvalues has covered: the first nev, and
     the conjugate of the last. */
  PetscInt checked = PetscMin(child->nconv, child->nev);
  PetscBool *selected;
  Mode *modes;

  PetscFunctionBegin;
  if (checked < child->nconv && IsSecondOfPair(child, child->perm[checked])) checked++;
  PetscCall(TypicalEigenvalue(&PluginOf(eps)->problem, &u.rounding));
  u.rounding *= ROUNDING_LEVEL;
  PetscCall(CreateModes(eps, 3, &modes));
  Mode *candidate = &modes[0];

  u.remainder = &modes[1];
  u.work = &modes[2];
  PetscCall(PetscCalloc1(checked, &selected));
  PetscCall(SelectCandidates(&u, child, checked, selected));
  eps->nconv = 0;
  for (*used = 0; *used < checked && eps->nconv < eps->nev; ++*used) {
    if (!selected[*used]) continue;
    PetscCall(FoldRightResult(eps, child, *used, candidate));
    PetscCall(AppendUnlessConjugate(&u, candidate));
  }
  PetscCall(PetscFree(selected));
  PetscCall(BVDestroy(&u.directions));
  PetscCall(ScalingFree(&u.scaling));
  PetscCall(DestroyModes(3, &modes));
  PetscFunctionReturn(PETSC_SUCCESS);
}
