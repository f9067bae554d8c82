/* What it means for a Schur vector to have converged. */
#include "solver.h"

PetscReal PairResidual(const Solver *s, PetscInt j)
{
  return PairWidth(s, j) == 2 ? SlepcAbs(s->residual[j], s->residual[j + 1]) : s->residual[j];
}

/* A bound on the residual of eigenvector j, from those of the Schur vectors. For a Hermitian problem the
   earlier ones add their coupling to it. Otherwise the eigenvector is V z, and each adds its share, with z
   scaled to length 1 in the value's own columns. Under an inversion, locked vectors are left out: their
   values can dwarf theta_j, and their errors with them, while the user's problem is unharmed. */
PetscErrorCode EigenvectorResidual(Solver *s, PetscInt j, PetscReal *residual)
{
  const PetscInt first = s->problem.shifted ? 0 : s->locked, width = PairWidth(s, j);
  const PetscScalar *z = s->scratch;
  PetscReal own = 0.0, own_length = 0.0;

  PetscFunctionBegin;
  *residual = PairResidual(s, j);
  if (s->problem.preconditioned) PetscFunctionReturn(PETSC_SUCCESS);
  if (s->problem.hermitian) *residual += Norm(&T(first, j), j - first, 1);
  if (s->eps->ishermitian || (j == first && width == 1)) PetscFunctionReturn(PETSC_SUCCESS);

  /* In the standard form of a 2 x 2 block, one entry of its eigenvector is real and the other imaginary. */
  PetscCall(SchurEigenvector(s, j, s->scratch));
  for (PetscInt i = j; i < j + width; i++) {
    own = SlepcAbs(own, Norm(z + i, width, s->columns) * s->residual[i]);
    own_length = SlepcAbs(own_length, Norm(z + i, width, s->columns));
  }
  if (own_length > 0.0) *residual = own / own_length;
  for (PetscInt i = first; i < j; i++) {
    const PetscReal weight = Norm(z + i, width, s->columns);

    *residual += s->residual[i] * (weight < own_length ? weight / own_length : 1.0);
  }
  /* The invariant subspace meets the tolerance too, unless that takes much more than the eigenvector does. */
  *residual = PetscClipInterval(PairResidual(s, j), *residual, 4 * *residual);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplyTest(EPS eps, PetscScalar re, PetscScalar im, PetscReal residual, PetscReal *error)
{
  PetscFunctionBegin;
  if (eps->conv == EPS_CONV_REL && SlepcAbsEigenvalue(re, im) == 0.0)
    *error = residual == 0.0 ? 0.0 : PETSC_MAX_REAL;
  else PetscCall(eps->converged(eps, re, im, residual, error, eps->convergedctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A singular B gives infinite eigenvalues, which inversion maps to zero. A B inner product excludes them. */
static PetscBool IsInfinite(const Solver *s, PetscInt j)
{
  if (!s->problem.inverted || !s->eps->isgeneralized || s->eps->ispositive) return PETSC_FALSE;
  return (PetscBool)(Modulus(s, j) <= 8 * PETSC_MACHINE_EPSILON * PetscMax(Modulus(s, 0), s->spectrum.norm));
}

/* The user's test for the value in column j. As in SLEPc's solvers, it applies to the transformed problem
   unless the transformation is a shift. */
PetscErrorCode MeetsTolerance(Solver *s, PetscInt j, PetscReal residual, PetscReal *error, PetscBool *meets)
{
  EPS eps = s->eps;
  const PetscReal zero = 64 * RoundingLevel(s);
  PetscScalar re = eps->eigr[j], im = eps->eigi[j];
  PetscReal estimate;

  PetscFunctionBegin;
  if (s->problem.shifted || eps->conv == EPS_CONV_NORM) PetscCall(BackTransform(s, &re, &im));
  PetscCall(ApplyTest(eps, re, im, residual, &estimate));
  /* No residual is small relative to an eigenvalue that is zero to rounding: relate it to the operator. */
  if (eps->conv == EPS_CONV_REL && s->problem.shifted && SlepcAbsEigenvalue(re, im) < zero && residual < zero)
    estimate = residual / s->spectrum.norm;
  if (IsInfinite(s, j)) estimate = PETSC_MAX_REAL;
  if (error) *error = estimate;
  *meets = (PetscBool)(estimate < eps->tol);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Shift-and-invert returns Op x, whose residual in the user's problem is that of x over theta^2. The
   norms differ by a factor that depends on B, for which 4 allows. */
static PetscErrorCode InvertedResidualMeetsTolerance(Solver *s, PetscInt j, PetscReal residual,
                                                     PetscBool *meets)
{
  PetscScalar re = s->eps->eigr[j], im = s->eps->eigi[j];
  PetscReal error;

  PetscFunctionBegin;
  residual *= (s->eps->isgeneralized ? 4 : 1) / Modulus(s, j);
  PetscCall(BackTransform(s, &re, &im));
  PetscCall(ApplyTest(s->eps, re, im, residual / Modulus(s, j), &error));
  *meets = (PetscBool)(error < s->eps->tol);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the residual known so far passes, or is so small that only a product can tell. Sets errest. */
PetscErrorCode LooksConverged(Solver *s, PetscInt j, PetscBool *converged)
{
  const PetscReal own = PairResidual(s, j);
  PetscReal residual = own;

  PetscFunctionBegin;
  if (!s->filter.degree) PetscCall(EigenvectorResidual(s, j, &residual));
  PetscCall(MeetsTolerance(s, j, residual, &s->eps->errest[j], converged));
  s->eps->errest[j + PairWidth(s, j) - 1] = s->eps->errest[j];
  if (*converged && s->problem.purifies && s->eps->conv != EPS_CONV_USER)
    PetscCall(InvertedResidualMeetsTolerance(s, j, residual, converged));
  if (own <= (MeasuresResiduals(s) ? 32 : 2) * RoundingLevel(s)) *converged = PETSC_TRUE;
  if (s->filter.degree && j >= s->filter.vouched) *converged = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CountReadyPairs(Solver *s)
{
  PetscInt ready_end = s->locked;

  PetscFunctionBegin;
  for (PetscInt j = s->locked; j < s->size && !MeasuresResiduals(s); j += PairWidth(s, j)) {
    PetscBool converged;

    if (j > ready_end && j >= s->search.goal && !s->eps->trackall) break;
    PetscCall(LooksConverged(s, j, &converged));
    if (converged && j == ready_end && !s->keys[j].outside_region) ready_end += PairWidth(s, j);
  }
  s->search.ready = ready_end - s->locked;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A residual of Op can be small while that of A x = lambda B x is not. Where the transformation gives no
   formula between them, this recomputes it from the matrices and asks for more cycles, as long as they can
   lower it. With EPSSetTrueResidual() it insists. */
PetscErrorCode OriginalProblemConverged(Solver *s, PetscInt j, PetscBool needed, PetscBool *converged)
{
  EPS eps = s->eps;
  PetscScalar re = eps->eigr[j], im = eps->eigi[j];
  PetscReal residual, norm_Bx, error;
  PetscBool injective;

  PetscFunctionBegin;
  *converged = PETSC_TRUE;
  if (s->problem.plain || s->problem.preconditioned) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(STIsInjective(eps->st, &injective));
  if (!injective) PetscFunctionReturn(PETSC_SUCCESS);
  if (!eps->trueres) {
    const PetscReal useful = (MeasuresResiduals(s) ? 32 : 2) * RoundingLevel(s);

    if ((s->problem.purifies && eps->balance == EPS_BALANCE_NONE) || eps->nds ||
        (needed && PairResidual(s, j) <= useful))
      PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(FormEigenvector(s, j, PETSC_TRUE));
  PetscCall(BackTransform(s, &re, &im));
  PetscCall(TrueResidual(s, re, im, &residual, &norm_Bx));
  PetscCall(ApplyTest(eps, re, im, eps->trueres ? residual : residual / norm_Bx, &error));
  if (eps->trueres) eps->errest[j] = eps->errest[j + PairWidth(s, j) - 1] = error;
  *converged = (PetscBool)(error < eps->tol);
  PetscFunctionReturn(PETSC_SUCCESS);
}
