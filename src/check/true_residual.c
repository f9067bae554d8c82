/* This file runs the true residual test on one Ritz pair. It chooses how to measure the residual, and decides
   whether a pair that misses the tolerance can still improve.

   Op is the ST's operator, theta is the pair's Ritz value of Op, and T is the Schur form. "The estimate" is
   the residual that the iteration itself reports, usually from the Arnoldi relation Op V = V H. */
#include "check/true_residual.h"
#include "linalg/dense.h"
#include "basis/eigenvector.h"
#include "basis/massless.h"
#include "basis/noise.h"
#include "basis/purify.h"

/* After a failed test, the estimate must fall by DEMAND_MARGIN times the factor by which the tolerance was
   missed, but by at least SMALLEST_DEMAND and at most LARGEST_DEMAND. The true residual counts as still
   falling if the next test finds it below PROGRESS times what it was. */
#define DEMAND_MARGIN 2
#define SMALLEST_DEMAND 3
#define LARGEST_DEMAND 1e3
#define PROGRESS 0.7

/* A residual is known only to within this many rounding levels, from a product as from the relation. A true
   residual that is this many times its estimate shows that the relation is in error. */
#define BLUR 16

/* Under a spectral transformation, noise excuses a residual only if theta is this many times the noise. */
#define LEAST_SIGNAL_TO_NOISE 10

/* The least residual that products with a noisy operator can vouch for. An iterative solver, for one, can
   return a multiple of a vector that is merely near an eigenvector. It is 0 if A and B have stored entries,
   since products with them are exact. */
static PetscReal NoiseFloor(const Space *space)
{
  return space->problem->stored ? 0.0 : space->noise / 2;
}

/* Fills in *m from the residuals that `ritz` holds, with no product. `allowance` is added to the residual. */
static PetscErrorCode ReadResidual(Ritz *ritz, PetscInt j, PetscReal allowance, Measurement *m)
{
  const Problem *problem = ritz->space->problem;

  PetscFunctionBegin;
  *m = (Measurement){.modulus = Modulus(ritz, j)};
  if (problem->shifted) m->modulus = SlepcAbsEigenvalue(ritz->form.re[j] + problem->shift, ritz->form.im[j]);
  PetscCall(EigenvectorResidual(ritz, j, &m->residual));
  m->residual = PetscMax(m->residual + allowance, NoiseFloor(ritz->space));
  PetscCall(EstimateError(ritz, j, m->residual, &m->error));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Measures the pair by a product of Op with each of its Schur vectors. This also renews their values,
   residuals and columns of T. */
static PetscErrorCode MeasureInOperator(Accuracy *accuracy, PetscInt j, Measurement *m)
{
  Ritz *ritz = accuracy->ritz;
  Steps *steps = accuracy->restart->steps;

  PetscFunctionBegin;
  for (PetscInt i = j; i < j + PairWidth(ritz, j); i++) PetscCall(steps->kind->measure(steps, ritz, i));
  PetscCall(ReadResidual(ritz, j, /*allowance=*/0.0, m));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Measures |Op v - theta v| for the Hermitian Ritz vector v in column j. This is cheaper than
   MeasureInOperator(), since it reads no other column, and it sets the couplings T(i, j) to zero. The result
   replaces the stored residual of column j. */
static PetscErrorCode MeasureAlone(Ritz *ritz, PetscInt j, Measurement *m)
{
  const Space *space = ritz->space;
  PetscScalar square;

  PetscFunctionBegin;
  PetscCall(TransformColumn(space->op->transform, space->basis, j, space->count));
  PetscCall(
      ScaleAndAdd(space->basis, space->count, /*scale=*/1.0, /*weight=*/-ritz->form.re[j], /*other=*/j));
  PetscCall(DotsWith(space->basis, &space->count, /*count=*/1, /*target=*/space->count, &square));
  PetscCall(PetscArrayzero(&T(0, j), j));
  ritz->residual[j] = PetscSqrtReal(PetscAbsScalar(square));
  PetscCall(ReadResidual(ritz, j, /*allowance=*/0.0, m));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Forms the eigenvector that the user would get, and measures it by products with A and B. With
   `equilibrated`, this also gives the backward error. */
static PetscErrorCode MeasureInPencil(Ritz *ritz, PetscInt j, PetscBool equilibrated, Measurement *m)
{
  Space *space = ritz->space;
  const Problem *problem = space->problem;
  EPS eps = problem->eps;
  BV V = space->basis->V;
  PetscScalar re = ritz->form.re[j], im = ritz->form.im[j];
  Vec spare;

  PetscFunctionBegin;
  PetscCall(FormEigenvector(ritz, j, /*compressed=*/PETSC_TRUE));
  PetscCall(BackTransform(problem, &re, &im));
  if (problem->B) PetscCall(EnsureWorkVectors(space->basis, PairWidth(ritz, j) + 1));
  PetscCall(BVGetColumn(V, space->count, &spare));
  PetscCall(MeasurePair(space->pencil, V, space->basis->work, spare, re, im, equilibrated, m));
  PetscCall(BVRestoreColumn(V, space->count, &spare));
  if (eps->conv == EPS_CONV_USER && !problem->shifted && !eps->trueres) {
    /* SLEPc gives the user's function the values of Op, so it gets the residual that Op would show. */
    const PetscReal distance = SlepcAbsEigenvalue(re - space->op->transform->shift, im);

    PetscCall(EstimateError(ritz, j, Modulus(ritz, j) * m->residual / distance, &m->error));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Measures the pair in the cheapest way that shows its true residual. m->error must be PETSC_MAX_REAL on
   entry. For an unlocked pair this also computes the correction that purifies its vector (purify.h), which is
   applied to the basis when the pair is locked. */
static PetscErrorCode MeasureTrueResidual(Accuracy *accuracy, PetscInt j, TestMode mode, Measurement *m)
{
  Ritz *ritz = accuracy->ritz;
  Space *space = ritz->space;
  const Problem *problem = space->problem;
  const PetscBool locked = (PetscBool)(j < space->locked);
  const PetscBool keeps_relation = accuracy->restart->kind->keeps_relation;

  PetscFunctionBegin;
  if (!locked) PlanPurification(ritz, j);

  /* Residuals in Op are the user's only if Op = A - shift I and the inner product is not weighted. Otherwise
     the pair is measured with A and B, provided that they can give its residual (`visible`). */
  if (problem->visible && (!problem->plain || space->basis->units)) {
    PetscCall(MeasureInPencil(ritz, j, /*equilibrated=*/PETSC_FALSE, m));
    PetscFunctionReturn(PETSC_SUCCESS);
  }

  /* No product is needed if this cycle has already measured the residual. Nor is it if the relation is new in
     each cycle, as in Pollock and Scott's method, and passes the pair with its own error added. */
  if (!locked && !keeps_relation) {
    const PetscBool measured = MeasuresResiduals(accuracy->restart);

    PetscCall(ReadResidual(ritz, j, /*allowance=*/measured ? 0.0 : space->drift, m));
    if (measured || (m->error < problem->eps->tol && !problem->eps->trueres))
      PetscFunctionReturn(PETSC_SUCCESS);
  }
  /* Without stored matrices, a residual is believed only down to NoiseFloor(), so the noise must be known. */
  if (keeps_relation && !problem->stored) PetscCall(MeasureNoise(space, j));
  /* An unlocked pair in a final test is one that a method has formed at its end. No cycle goes on from it, so
     if it is Hermitian, it needs its couplings to the other columns only if it fails. */
  if (!locked && mode == TEST_FINAL && problem->hermitian) PetscCall(MeasureAlone(ritz, j, m));
  if (!(m->error < problem->eps->tol)) PetscCall(MeasureInOperator(accuracy, j, m));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets *ratio to the pair's residual over the measured noise of Op. If there is no such noise, but an
   iterative linear solver that cannot be made more accurate, the ratio is the backward error over that
   solver's tolerance. If neither explains the residual, the ratio is PETSC_MAX_REAL. */
static PetscErrorCode CompareWithNoise(Accuracy *accuracy, PetscInt j, PetscReal backward, PetscReal *ratio)
{
  Ritz *ritz = accuracy->ritz;
  Space *space = ritz->space;
  const InnerSolve *inner = &space->op->transform->inner;
  Measurement m;

  PetscFunctionBegin;
  *ratio = PETSC_MAX_REAL;
  if (inner->iterative && !InnerCanTighten(inner)) *ratio = backward / inner->rtol;
  if (space->problem->stored) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MeasureNoise(space, j));
  if (space->noise == 0.0 ||
      (!space->problem->shifted && LEAST_SIGNAL_TO_NOISE * space->noise > Modulus(ritz, j)))
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MeasureInOperator(accuracy, j, &m));
  *ratio = m.residual / space->noise;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The backward error test, for a pair that misses the tolerance. It sets the record's backward error, grade
   and excess, and may replace *m by a measurement with A and B. */
static PetscErrorCode TestBackwardError(Accuracy *accuracy, PetscInt j, Measurement *m, Record *record)
{
  Ritz *ritz = accuracy->ritz;
  Space *space = ritz->space;
  const Problem *problem = space->problem;
  EPS eps = problem->eps;
  PetscReal over_noise = PETSC_MAX_REAL;
  PetscBool converged_in_op = PETSC_FALSE;

  PetscFunctionBegin;
  /* This stands in for the backward error where A and B cannot give the residual. */
  record->backward = m->residual / (problem->shifted ? space->norm : m->modulus);
  if (problem->visible) {
    const PetscReal floor = problem->plain ? NoiseFloor(space) : 0.0;
    const Measurement first = *m;

    PetscCall(ScalePencil(space->pencil, record->zero ? 0.0 : m->modulus));
    PetscCall(MeasureInPencil(ritz, j, /*equilibrated=*/PETSC_TRUE, m));
    record->backward = m->backward;
    /* A residual below the noise of the products is not believed. */
    if (m->residual < floor) *m = first;
  }
  if (record->backward > FloorOfProblem(problem))
    PetscCall(CompareWithNoise(accuracy, j, record->backward, &over_noise));
  /* With a shell ST or a deflation space, Op defines the problem, and the pencil may describe it only
     roughly. So a pair that meets the tolerance in Op is not refused. */
  if (!problem->determined && !problem->shifted && record->backward > LARGEST_BACKWARD_ERROR) {
    Measurement own;

    PetscCall(MeasureInOperator(accuracy, j, &own));
    converged_in_op = (PetscBool)(own.residual < eps->tol * own.modulus);
  }
  PetscCall(PetscInfo(eps, "Pair %" PetscInt_FMT " has the error %g, and the backward error %g\n", j,
                      (double)m->error, (double)record->backward));
  GradePair(problem, over_noise, m, record);
  if (converged_in_op) record->grade = PetscMin(record->grade, GRADE_LIMITED);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether further cycles cannot lower the true residual *m of the pair, whose estimate was `estimate`. Cycles
   remove only the error that the estimate shows. */
static PetscBool HasStoppedFalling(const Accuracy *accuracy, PetscInt j, PetscReal estimate,
                                   const Measurement *m)
{
  const Ritz *ritz = accuracy->ritz;
  const Space *space = ritz->space;
  const Record *record = &accuracy->records[j];

  if (space->exhausted) return PETSC_TRUE;
  /* The estimate is below the error of the linear solves. */
  if (estimate <= space->op->transform->inner.accuracy * Modulus(ritz, j)) return PETSC_TRUE;
  /* The true residual has not followed the estimate since the last test. */
  if (record->measured > 0.0 && m->residual > PROGRESS * record->measured) return PETSC_TRUE;
  /* Most of the residual is the pair's coupling to the locked vectors. */
  if (space->problem->hermitian && Norm(&T(0, j), space->locked, /*stride=*/1) > SMALLEST_DEMAND * estimate)
    return PETSC_TRUE;
  /* Most of it is the error of the relation. */
  return (PetscBool)(!m->in_pencil && m->residual > BLUR * estimate);
}

/* Returns the record of a pair that goes on iterating, since its true residual *m is `excess` times too
   large. The record says how far the estimate must fall before the next test. This also restarts the watch
   for stagnation. */
static Record Defer(Accuracy *accuracy, PetscInt j, PetscBool at_floor, PetscReal excess,
                    const Measurement *m)
{
  const Ritz *ritz = accuracy->ritz;
  const PetscReal demand = PetscClipInterval(DEMAND_MARGIN * excess, SMALLEST_DEMAND, LARGEST_DEMAND);
  PetscReal lowest = 0.0;

  /* An estimate from the relation that is not yet at its floor may never get far below the rounding level. */
  if (!at_floor && !MeasuresResiduals(accuracy->restart) && !ritz->space->problem->uses_davidson)
    lowest = BLUR * NoiseLevel(ritz->space);
  accuracy->least_residual = PETSC_MAX_REAL;
  return (Record){.deferred = PETSC_TRUE,
                  .asked = PetscMax(PairResidual(ritz, j) / demand, lowest),
                  .measured = m->residual};
}

/* Raises the stored residual of column j to the one measured in the pencil, which shows the rounding errors
   of the linear solves as the relation cannot. The stored residual later says how far theta may be off. Under
   shift-and-invert, an error d in lambda is an error theta^2 d in theta. */
static void RaiseStoredResidual(Ritz *ritz, PetscInt j, const Measurement *m)
{
  const PetscReal stretch = ritz->space->problem->inverted ? Modulus(ritz, j) : 1.0;

  if (m->in_pencil && (ritz->space->problem->inverted || ritz->space->problem->shifted))
    ritz->residual[j] = PetscMax(ritz->residual[j], stretch * m->residual * stretch);
}

/* What the iteration claimed for a pair before the test, whose products may overwrite it. */
typedef struct {
  PetscReal residual;
  PetscBool at_floor;
} Estimate;

/* Decides on a needed pair whose true residual *m misses the tolerance. Either the pair gets its final grade
   from the backward error test, or it is deferred and stays open. */
static PetscErrorCode GradeOrDefer(Accuracy *accuracy, PetscInt j, TestMode mode, Estimate estimate,
                                   Measurement *m, Record *record)
{
  const Problem *problem = accuracy->ritz->space->problem;
  const Measurement first = *m;
  const PetscBool stopped =
      (PetscBool)(mode == TEST_FINAL || HasStoppedFalling(accuracy, j, estimate.residual, m));
  /* Under shift-and-invert, a zero eigenvalue can meet a relative tolerance in Op but never in the pencil.
     Its cycles end once only the rounding errors of the solves are left, since they cannot lower those. */
  const PetscBool inverted_zero =
      (PetscBool)(record->zero && problem->inverted && problem->eps->conv == EPS_CONV_REL);

  PetscFunctionBegin;
  if (stopped || estimate.at_floor || inverted_zero) PetscCall(TestBackwardError(accuracy, j, m, record));
  /* A pair that has converged in Op and is still refused has errors in its massless entries (massless.h).
     Cycles only add to those, and refinement removes them. */
  const PetscBool needs_purifying =
      (PetscBool)(record->grade == GRADE_REFUSED && MayHaveMasslessErrors(problem));

  if (stopped || (estimate.at_floor && (record->grade <= GRADE_AT_FLOOR || needs_purifying)) ||
      (inverted_zero && record->backward <= BACKWARD_FLOOR_OF_ZERO)) {
    RaiseStoredResidual(accuracy->ritz, j, m);
    /* If the pair has to wait for the others, its next test compares with this one. */
    record->measured = first.residual;
    record->asked = PETSC_MAX_REAL;
  } else {
    const PetscReal excess = inverted_zero ? record->excess : PetscMin(first.error, 1.0) / problem->eps->tol;

    *record = Defer(accuracy, j, estimate.at_floor, excess, &first);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TestTrueResidual(Accuracy *accuracy, PetscInt j, TestMode mode)
{
  Ritz *ritz = accuracy->ritz;
  const Estimate estimate = {PairResidual(ritz, j), EstimateIsAtFloor(accuracy, j)};
  Measurement m = {.error = PETSC_MAX_REAL};
  Record record = {.grade = GRADE_REFUSED};

  PetscFunctionBegin;
  if (!IsInfinite(ritz, j)) {
    PetscCall(MeasureTrueResidual(accuracy, j, mode, &m));
    record = (Record){GRADE_MET, .zero = IsZero(m.modulus, m.residual)};
    if (!(m.error < ritz->space->problem->eps->tol)) {
      if (mode == TEST_OPTIONAL) record = (Record){.grade = GRADE_OPEN};
      else PetscCall(GradeOrDefer(accuracy, j, mode, estimate, &m, &record));
    }
  }
  SetError(accuracy, j, m.error);
  accuracy->records[j] = record;
  accuracy->records[j + PairWidth(ritz, j) - 1] = record;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With -eps_true_residual, a pair must meet the tolerance. Otherwise it need only not be refused. */
PetscBool IsAdmissible(const Accuracy *accuracy, PetscInt j)
{
  const Grade grade = accuracy->records[j].grade;

  return (PetscBool)(grade == GRADE_MET ||
                     (grade != GRADE_REFUSED && !accuracy->ritz->space->problem->eps->trueres));
}

PetscBool AreAdmissible(const Accuracy *accuracy)
{
  for (PetscInt j = 0; j < accuracy->ritz->space->locked; j++)
    if (!IsAdmissible(accuracy, j)) return PETSC_FALSE;
  return PETSC_TRUE;
}
