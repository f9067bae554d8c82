/* Finds the pairs by sweeps of a block, where set-up has planned them. It locks what they reach, and leaves
   the rest to the ordinary cycles. */
#include "accept/audit.h"
#include "subspace/rank.h"
#include "solve/solver.h"

/* In rounding units of the norm: a residual that is spent, and one that rests if a cycle has not halved it.
 */
#define SPENT 4
#define RESTING 256

/* Cycles in a row that may fail to halve any open residual. */
enum { MOST_IDLE = 4 };

/* The iteration limit counts this many products in lanes as one. */
enum { LANES_TO_A_PRODUCT = 8 };

typedef struct {
  PetscReal *excess, *least; /* of each pair: its error over the tolerance, and its least residual */
  PetscInt settled, idle;
} Progress;

static PetscErrorCode TakeStock(Solver *s, Progress *progress)
{
  Ritz *ritz = &s->ritz;
  const PetscReal rounding = PETSC_MACHINE_EPSILON * s->space.norm, tol = s->problem->eps->tol;

  PetscFunctionBegin;
  progress->settled = 0;
  progress->idle++;
  ritz->leading = 0, ritz->projected = s->estimates = s->goal;
  for (PetscInt j = 0; j < s->goal; j++) {
    const PetscReal residual = ritz->residual[j] = SweptResidual(&s->sweep, j);
    const PetscBool falls = (PetscBool)(progress->least[j] == 0.0 || 2 * residual < progress->least[j]);

    ritz->form.re[j] = SweptValue(&s->sweep, j), ritz->form.im[j] = 0.0;
    PetscCall(EstimateError(ritz, j, residual, &s->accuracy.errors[j]));
    progress->excess[j] =
        PetscMin(s->accuracy.errors[j] / tol, residual / ((falls ? SPENT : RESTING) * rounding));
    if (progress->excess[j] < 1 && j == progress->settled) progress->settled++;
    else if (falls) progress->idle = 0;
    if (falls) progress->least[j] = residual;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RunSweeps(Solver *s, Progress *progress)
{
  EPS eps = s->problem->eps;

  PetscFunctionBegin;
  if (eps->nini) PetscCall(TakeStock(s, progress));
  while (progress->settled < s->goal && progress->idle < MOST_IDLE && !s->halt) {
    const PetscInt64 before = s->transform.products;

    PetscCall(ReportCycle(s));
    if (!s->limit.stretching) eps->its++;
    PetscCall(SweepAdvance(&s->sweep, progress->settled, progress->excess));
    PetscCall(TakeStock(s, progress));
    if (s->dimensions.sweeps.line)
      s->limit.allowance += (s->transform.products - before) / LANES_TO_A_PRODUCT * (LANES_TO_A_PRODUCT - 1);
    if (progress->settled < s->goal && eps->its >= eps->max_it &&
        !LimitStretch(&s->limit, s->transform.products))
      s->halt = EPS_DIVERGED_ITS;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Their residuals have been measured, so only a pair that has stopped short needs an audit. */
static PetscErrorCode LockSettled(Solver *s, PetscInt settled)
{
  Ritz *ritz = &s->ritz;

  PetscFunctionBegin;
  SpaceSetExtent(&s->space, s->goal, 0);
  SpaceClearPending(&s->space);
  SpaceLock(&s->space, settled);
  for (PetscInt j = 0; j < settled; j++) {
    PetscCall(PetscArrayzero(&T(0, j), s->basis.columns));
    T(j, j) = ritz->form.re[j];
    s->accuracy.records[j] = (Record){.grade = GRADE_MET};
    if (!(s->accuracy.errors[j] < s->problem->eps->tol) || !s->problem->stored)
      PetscCall(Audit(&s->accuracy, j, PETSC_TRUE));
    PetscCall(MakeSortKey(ritz, j));
  }
  s->start = START_WANTED;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The survey chose the end from a few steps, and the values may show that the wanted ones lie elsewhere. */
static PetscBool SweptTheWantedEnd(const Solver *s)
{
  const Sweep *sweep = &s->sweep;
  const PetscReal cutoff = SweptValue(sweep, s->goal - 1), shift = PetscRealPart(s->problem->shift);

  if (s->problem->end == END_BOTH)
    return (PetscBool)(PetscAbsReal(cutoff + shift) > 2 * PetscAbsReal(sweep->far + shift));
  return (PetscBool)(!s->problem->nearest_to_point || sweep->end == END_UNKNOWN ||
                     PetscAbsReal(cutoff - sweep->point) >=
                         PetscAbsReal(SweptValue(sweep, 0) - sweep->point));
}

/* It is the first probe, and gets that one's share of the probability. */
static PetscErrorCode AskWitness(Solver *s)
{
  PetscReal chance;

  PetscFunctionBegin;
  s->check.probes++;
  PetscCall(SweepMissChance(&s->sweep, 2 * ErrorInterval(&s->ritz, s->goal - 1), &chance));
  PetscCall(PetscInfo(s->problem->eps, "The witness bounds the chance of a miss by %g\n", (double)chance));
  if (!CheckIsDue(s)) PetscFunctionReturn(PETSC_SUCCESS);
  if (chance < MissProbability(s->options) / 2) s->check.certainty = EPS_KSTEPEX_BOUNDED;
  /* Inside the spectrum no probe can do better, and no search as well. */
  else if (chance < 1 && s->sweep.end == END_UNKNOWN) s->check.certainty = EPS_KSTEPEX_SEARCHED;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SweepAndLock(Solver *s, Progress *progress)
{
  PetscBool pays;

  PetscFunctionBegin;
  PetscCall(SweepBegin(&s->sweep, &s->space, s->dimensions.sweeps, s->goal, &s->spectrum, &pays));
  if (!pays) PetscFunctionReturn(PETSC_SUCCESS);
  SpaceNoteNorm(&s->space, s->sweep.subspace.engine.norm);
  RestartChoose(&s->restart, &ThickRestart);
  PetscCall(RunSweeps(s, progress));
  const PetscBool useful = SweptTheWantedEnd(s);

  if (useful && progress->settled == s->goal) PetscCall(AskWitness(s));
  PetscCall(SweepGather(&s->sweep));
  PetscCall(LockSettled(s, useful ? progress->settled : 0));
  if (!useful) SpectrumForget(&s->spectrum), s->start = START_RANDOM;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SweepForPairs(Solver *s)
{
  Progress progress = {0};

  PetscFunctionBegin;
  s->sweep.cycles = 0;
  if (!s->dimensions.sweeps.width || s->problem->own_inner_product || s->problem->chosen_orthogonalization ||
      (s->dimensions.sweeps.line && !s->basis.on_host))
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscCalloc2(s->goal, &progress.excess, s->goal, &progress.least));
  const PetscErrorCode code = SweepAndLock(s, &progress);

  PetscCall(PetscFree2(progress.excess, progress.least));
  PetscCall(SweepFree(&s->sweep));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}
