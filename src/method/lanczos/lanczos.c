/* Two-pass Lanczos, for a basis too small to restart in. One cycle finds one extreme pair of the ST's
   Hermitian operator Op, with the locked vectors deflated.

   The first pass runs the three-term recurrence until a Ritz value converges, and stores only the tridiagonal
   matrix T of its coefficients. The second pass recomputes the Lanczos vectors q_i from the same start, and
   sums the Ritz vector x = sum of s_i q_i, where s is the eigenvector of T.

   Nothing is reorthogonalized. The vectors lose their orthogonality only along Ritz vectors that have
   converged, so the pair at each end of the spectrum is taken from the step at which it first converged. */
#include "linalg/tridiagonal.h"
#include "method/cycle.h"
#include "method/lanczos/method.h"
#include "basis/start.h"
#include "krylov/recurrence.h"

/* The most steps in a pass. The next cycle goes on from the Ritz vector so far. */
enum { LONGEST_CYCLE = 50000 };

/* The steps between two tests of the Ritz values, as a share of the steps so far. Tests then cost little, and
   the pass runs at most this share too long. */
#define TEST_EVERY 0.01

/* The estimated error must be below the tolerance by these factors. Several pairs get the wider margin,
   because the error of a locked vector enters the pairs after it. */
#define MARGIN_FOR_ONE_PAIR 1.1
#define MARGIN_FOR_SEVERAL_PAIRS 2.5

/* The indices of the two ends of the spectrum. */
enum { LOWEST, HIGHEST };

/* The Ritz pair at one end of the spectrum. */
typedef struct {
  PetscReal value, residual; /* in Op */
  PetscInt steps;            /* the order of T when they were computed; 0 before the first test */
  PetscBool settled;         /* the pair has converged or can improve no further, and is no longer updated */
} ExtremePair;

/* Whether a Ritz value of Op with this residual passes the user's convergence test by a margin. If the true
   residual test has asked for a smaller residual of this pair, that must be reached too. */
static PetscErrorCode MeetsToleranceWithMargin(const Accuracy *accuracy, PetscReal value, PetscReal residual,
                                               PetscBool *suffices)
{
  const Space *space = accuracy->ritz->space;
  const Record *record = &accuracy->records[space->locked];
  EPS eps = space->problem->eps;
  PetscReal error;

  PetscFunctionBegin;
  PetscCall(ApplyTest(eps, value + space->problem->shift, /*im=*/0.0, residual, &error));
  const PetscReal margin = eps->nev > 1 ? MARGIN_FOR_SEVERAL_PAIRS : MARGIN_FOR_ONE_PAIR;

  *suffices = (PetscBool)(margin * error < eps->tol && (!record->deferred || residual <= record->asked));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Updates *end with the highest or the lowest Ritz pair of T. The pair is settled once it meets the
   tolerance, reaches the level of rounding errors, or begins to get worse. T belongs to ProductScale() times
   Op, and that factor is divided out here. */
static PetscErrorCode UpdateExtremePair(Tridiagonal *T, const Task *task, PetscBool highest, ExtremePair *end)
{
  Space *space = task->space;
  const PetscReal scale = ProductScale(space->op->transform);
  ExtremePair now = {.steps = T->order};

  PetscFunctionBegin;
  if (end->settled) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(TridiagonalExtreme(T, T->order, highest, /*position=*/0, &now.value, &now.residual));
  now.value /= scale;
  now.residual /= scale;
  /* Near the level of rounding errors, the residual turns upwards as a ghost copy of the value forms. The
     earlier pair is then kept. The residual of a good start vector, beta[0], may rise at first too, so a rise
     counts only after that residual has halved. */
  if (end->steps && end->residual < PetscMin(StagnationLevel(space), T->beta[0] / scale / 2) &&
      now.residual > 2 * end->residual) {
    end->settled = PETSC_TRUE;
  } else {
    PetscCall(MeetsToleranceWithMargin(task->accuracy, now.value, now.residual, &now.settled));
    if (now.residual <= ESTIMATE_FLOOR * NoiseLevel(space)) now.settled = PETSC_TRUE;
    *end = now;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Updates the pairs at those ends of the spectrum that may be wanted. *highest says which end leads. *done
   says that the leading pair is settled and, if the largest magnitude is wanted, that the other end cannot
   overtake it. */
static PetscErrorCode TestEnds(Tridiagonal *T, const Task *task, ExtremePair ends[2], PetscBool *highest,
                               PetscBool *done)
{
  const Problem *problem = task->space->problem;
  PetscReal magnitude[2];

  PetscFunctionBegin;
  if (problem->end != END_UPPER)
    PetscCall(UpdateExtremePair(T, task, /*highest=*/PETSC_FALSE, &ends[LOWEST]));
  if (problem->end != END_LOWER)
    PetscCall(UpdateExtremePair(T, task, /*highest=*/PETSC_TRUE, &ends[HIGHEST]));
  for (int end = LOWEST; end <= HIGHEST; end++)
    magnitude[end] = PetscAbsReal(ends[end].value + PetscRealPart(problem->shift));
  if (problem->end == END_BOTH) *highest = (PetscBool)(magnitude[HIGHEST] >= magnitude[LOWEST]);
  else *highest = (PetscBool)(problem->end == END_UPPER);
  const int leader = *highest ? HIGHEST : LOWEST;
  const int other = *highest ? LOWEST : HIGHEST;

  *done = (PetscBool)(ends[leader].settled &&
                      (problem->end != END_BOTH || ends[other].settled ||
                       HasLost(magnitude[other], ends[other].residual, magnitude[leader])));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Begins a pass from the start vector in the first unlocked column. The recurrence works on a copy, in the
   three columns after that one, so that both passes have the same start. */
static PetscErrorCode BeginRecurrence(const Ritz *ritz, Recurrence *r)
{
  const Space *space = ritz->space;
  const PetscInt start = space->locked;

  PetscFunctionBegin;
  *r = (Recurrence){.op = space->op,
                    .basis = space->basis,
                    .deflated = start,
                    .previous = start + 1,
                    .current = start + 2,
                    .next = start + 3};
  PetscCall(BVCopyColumn(space->basis->V, start, r->current));
  PetscCall(RecurrenceBegin(r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Shows the error of a pair on the progress line. One cycle finds a whole pair, so that line cannot wait for
   the cycle to end. */
static PetscErrorCode ShowErrorOfEnd(const Space *space, const ExtremePair *end)
{
  EPS eps = space->problem->eps;
  PetscReal error;

  PetscFunctionBegin;
  PetscCall(ApplyTest(eps, end->value + space->problem->shift, /*im=*/0.0, end->residual, &error));
  ShowError(error, eps->tol);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fills T with the coefficients of the recurrence, until the wanted pair is settled, or until a breakdown,
   LONGEST_CYCLE or the budget ends the pass. On return *best is that pair, with its value and residual still
   multiplied by ProductScale(), and T->vector is its eigenvector of T. */
static PetscErrorCode RunFirstPass(Tridiagonal *T, const Task *task, ExtremePair *best)
{
  Space *space = task->space;
  PetscBool highest = PETSC_FALSE, done = PETSC_FALSE;
  ExtremePair ends[2] = {{0}};
  Recurrence r;

  PetscFunctionBegin;
  PetscCall(TridiagonalFree(T));
  T->ds = task->ritz->form.ds;
  PetscCall(BeginRecurrence(task->ritz, &r));
  for (PetscInt next_test = 1; !done;) {
    PetscCall(RecurrenceStep(&r));
    PetscCall(TridiagonalAppend(T, r.alpha, r.beta));
    SpaceRaiseNorm(space, (PetscAbsReal(r.alpha) + r.beta) / ProductScale(space->op->transform));
    /* The pass must end at a breakdown, and while the budget still covers a second pass of the same
       length. */
    const PetscBool last = (PetscBool)(r.beta == 0.0 || T->order == LONGEST_CYCLE ||
                                       (T->order > 1 && 2 * (PetscReal)T->order >= task->budget));

    if (T->order < next_test && !last) continue;
    PetscCall(TestEnds(T, task, ends, &highest, &done));
    PetscCall(ShowErrorOfEnd(space, &ends[highest ? HIGHEST : LOWEST]));
    if (last) done = PETSC_TRUE;
    next_test = T->order + 1 + (PetscInt)(TEST_EVERY * (PetscReal)T->order);
  }
  *best = ends[highest ? HIGHEST : LOWEST];
  PetscCall(TridiagonalExtreme(T, best->steps, highest, /*position=*/0, &best->value, &best->residual));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Repeats the first `steps` steps of the recurrence, and replaces the start vector by the sum of the Lanczos
   vectors with the weights T->vector. */
static PetscErrorCode RunSecondPass(const Tridiagonal *T, const Task *task, PetscInt steps)
{
  const Space *space = task->space;
  Recurrence r;

  PetscFunctionBegin;
  PetscCall(BeginRecurrence(task->ritz, &r));
  for (PetscInt i = 0; i < steps && r.length > 0.0; i++) {
    PetscCall(ScaleAndAdd(space->basis, space->locked, i ? 1.0 : 0.0, T->vector[i] / r.length, r.current));
    if (i + 1 < steps) PetscCall(RecurrenceStep(&r));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Describes this method's cycles to the convergence test. Each cycle runs to convergence, unless
   LONGEST_CYCLE or the budget ends it. So if one locks nothing, the residual may have stopped falling, and
   there is no reason to wait. */
static const RestartKind NoRestart = {
    .name = "two-pass", .has_no_relation = PETSC_TRUE, .patience = 0, .ends = FOLLOWS_ONE_END};

/* Finds one Ritz pair, and leaves it as a projected space of one column. If no direction is left, it does not
   set proposal->ran. The residual from T is not passed on: with no relation, the convergence test measures it
   by one more product. */
static PetscErrorCode TwoPassCycle(void *state, const Task *task, Proposal *proposal)
{
  Space *space = task->space;
  Tridiagonal *T = (Tridiagonal *)state;
  const PetscInt j = space->locked;
  ExtremePair best;

  PetscFunctionBegin;
  /* Unless the task names a start, go on from the last Ritz vector, or from a random one if that was
     locked. */
  PetscCall(task->start ? StartNewSpace(task, &NoRestart)
                        : StartFromColumns(space, space->size - j, TAKE_AS_IS));
  if (space->count == space->size) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscLogEventBegin(KStepEx_Expand, space->problem->eps, 0, 0, 0));
  PetscCall(RunFirstPass(T, task, &best));
  PetscCall(RunSecondPass(T, task, best.steps));
  PetscCall(StartFromColumns(space, /*given=*/1, TAKE_AS_IS)); /* orthonormalizes the Ritz vector */
  H(j, j) = best.value / ProductScale(space->op->transform);
  SpaceSetExtent(space, j + 1, /*next=*/0);
  SpaceCheckExhaustion(space, /*has_relation=*/PETSC_FALSE);
  SpaceTrackErrors(space);
  PetscCall(PetscLogEventEnd(KStepEx_Expand, space->problem->eps, 0, 0, 0));
  PetscCall(ExtractRitzPairs(task, proposal));
  proposal->ran = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FreeCoefficients(void *state)
{
  return TridiagonalFree((Tridiagonal *)state);
}

const Method LanczosMethod = {.name = "two-pass Lanczos",
                              .state_size = sizeof(Tridiagonal),
                              .advance = TwoPassCycle,
                              .end = FreeCoefficients};
