/* This file runs Davidson's check for missed eigenvalues. It decides when the random test vector z is drawn,
   how small the residuals of its samples must be (samples.h), and what the check has shown.

   The bound needs a z that is independent of the wanted vectors. But the corrections for z enter the search
   space, so a missed eigenvector that is found afterwards is the component of z in its eigenspace. Then z has
   no component left along any further copy of that eigenvalue, and cannot reveal one. So a new z is drawn
   whenever a new direction has appeared among the wanted vectors.

   A "search" is the same test with weaker demands, and gives no bound. */
#include "method/davidson/state.h"
#include "basis/ranking.h"

/* The wanted values have settled once their residuals are below this share of the distance that they span.
   An early z shares its cycles with the pairs, but is more likely to be drawn again. */
#define SETTLED_SHARE 0.2

/* The wanted vectors hold a new direction if the squared sines of their principal angles with the independent
   vectors sum to more than this. A wholly new vector adds 1. */
#define NEW_DIRECTION_WEIGHT 0.5

/* A search demands the residuals that a bound with this probability would need. */
#define SEARCH_PROBABILITY 0.05

/* A bound that has spent its budget becomes a search, which samples at this share of the radius. The unwanted
   values next to the edge of the region cause most of a bound's cost, and the smaller radius avoids them. A
   missed eigenvector on which the preconditioner is wrong still keeps the residuals large, until the space
   holds it. */
#define SEARCH_RADIUS_SHARE 0.1

/* If rounding errors stop the test, residuals below this still count as a search. It is a tenth of the
   typical component of z along a unit vector. */
#define SEARCHED_RESIDUAL 0.03

/* The cycles for which the samples may stay at the level of their rounding errors. A restart can lower that
   level. */
enum { MOST_IDLE_CYCLES = 8 };

/* Each test vector, also one that is drawn again for a study, uses up a share of the allowed probability of a
   miss. */
PetscErrorCode BeginTestVector(State *state, const Task *task, PetscBool reuses, Proposal *proposal)
{
  TestVectorState *test = &state->test;
  Stream *stream = &task->space->basis->stream;
  Stream saved; /* a copy, so that the draw does not advance the study's stream */

  PetscFunctionBegin;
  if (reuses) {
    saved = state->space.problem->recycling->test_vector_source;
    stream = &saved;
  }
  test->drawn = PETSC_TRUE;
  test->source = *stream;
  test->probability = ShareOfNextTest(task, proposal);
  proposal->tests++;

  PetscCall(SamplesFree(&test->samples));
  PetscCall(SetTestVector(&state->space, stream));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HasNewDirection(State *state, PetscInt count, PetscBool *has_new)
{
  const PetscInt size = state->space.size;
  const Panel overlaps = state->extraction.work[0];
  const Coefficients *independent = &state->test.independent;
  Coefficients *wanted = &state->scratch;
  PetscReal squared_sines = 0.0;

  PetscFunctionBegin;
  wanted->count = 0;
  AppendToSet(wanted, state->extraction.X, size, count);
  OrthonormalizeSet(wanted, size);
  PetscCall(MultiplyPanels(DSOf(&state->space), "C", independent->count, wanted->count, size, independent->C,
                           wanted->C, overlaps));
  for (PetscInt j = 0; j < wanted->count; j++)
    squared_sines += 1 - PetscSqr(Norm(ColumnOf(overlaps, j), independent->count, /*stride=*/1));
  *has_new = (PetscBool)(squared_sines > NEW_DIRECTION_WEIGHT);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Counts the wanted values that come before the last one and do not tie with it. Only a copy of one of these
   can be missed, since a further copy of the last value is not wanted. */
static PetscInt CountBeforeLastValue(const Extraction *e)
{
  const PetscComplex last = LastOffsetOfGoal(e);
  const PetscReal tie = LOOSEST_TIE * PetscAbsComplex(last);
  PetscInt count = 0;

  while (count < e->goal && PetscAbsComplex(WantedOffset(e, count) - last) > tie)
    count += WantedWidth(e, count);
  return count;
}

/* Returns the distance that the wanted values span: from the centre to the last of them if those nearest to
   it are wanted, and otherwise from the first of them to the first unwanted value. */
static PetscReal SpanOfWanted(const Extraction *e)
{
  if (WantsNearestToCentre(e->space->problem)) return PetscAbsComplex(WantedOffset(e, e->goal - 1));
  const PetscInt next = PetscMin(e->wanted, e->space->size - 1);

  return PetscAbsComplex(OffsetInForm(e, next) - WantedOffset(e, 0));
}

/* Returns the residual of wanted pair j in the units of an eigenvalue lambda. Under shift-and-invert the
   solver holds it in those of theta = 1/(lambda - centre), where it is |theta|^2 times as large. */
static PetscReal ResidualInEigenvalueUnits(const Task *task, PetscInt j)
{
  const PetscReal theta = task->space->problem->inverted ? Modulus(task->ritz, j) : 1.0;

  return task->ritz->residual[j] / theta / theta;
}

/* Tells whether all pairs of the goal are so accurate that the wanted set is unlikely to change. */
static PetscBool WantedValuesHaveSettled(const State *state, const Task *task)
{
  const Extraction *e = &state->extraction;

  for (PetscInt j = 0; j < e->goal; j++)
    if (state->pairs.unconverged[j] && ResidualInEigenvalueUnits(task, j) > SETTLED_SHARE * SpanOfWanted(e))
      return PETSC_FALSE;
  return PETSC_TRUE;
}

PetscErrorCode DrawTestVectorIfDue(State *state, const Task *task, Proposal *proposal)
{
  const Extraction *e = &state->extraction;
  Coefficients *independent = &state->test.independent;

  PetscFunctionBegin;
  if (task->aim == AIM_NOTHING || !WantedValuesHaveSettled(state, task)) PetscFunctionReturn(PETSC_SUCCESS);
  if (state->test.drawn) {
    PetscBool has_new;

    PetscCall(HasNewDirection(state, CountBeforeLastValue(e), &has_new));
    if (!has_new) PetscFunctionReturn(PETSC_SUCCESS);
  }
  independent->count = 0;
  AppendToSet(independent, e->X, state->space.size, e->wanted);
  OrthonormalizeSet(independent, state->space.size);
  PetscCall(BeginTestVector(state, task, /*reuses=*/PETSC_FALSE, proposal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Tells whether the check is to give a bound. That is possible only for the values nearest to a point, since
   otherwise the region in which a missed value could lie is unbounded. */
static PetscBool SeeksBound(const Task *task)
{
  return (PetscBool)(task->aim == AIM_BOUND && WantsNearestToCentre(task->space->problem));
}

/* Tells whether there are samples, and all their residuals are below the tolerance. Only dense samples that
   pass give a bound. */
static PetscBool SamplesPass(const TestVectorState *test)
{
  return (PetscBool)(test->samples.count && test->samples.largest < test->tolerance);
}

PetscErrorCode SampleTestVector(State *state, const Task *task, PetscInt most, PetscInt *count)
{
  Extraction *e = &state->extraction;
  TestVectorState *test = &state->test;
  const PetscBool passed_before = SamplesPass(test);
  const PetscReal radius_share = task->aim == AIM_SEARCH ? SEARCH_RADIUS_SHARE : 1.0;

  PetscFunctionBegin;
  if (!test->drawn) PetscFunctionReturn(PETSC_SUCCESS);
  if (task->aim == AIM_NOTHING) {
    PetscCall(SamplesFree(&test->samples)); /* their coefficients belong to the space of an earlier cycle */
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  /* If the user has asked to verify, even a search must reach the residuals that a bound would need. */
  if (SeeksBound(task) || task->options->verify) test->tolerance = ResidualForBound(test->probability);
  else test->tolerance = ResidualForBound(PetscMax(task->probability, SEARCH_PROBABILITY));

  /* Dense samples are expensive. They are taken when the sparse ones first pass, and in ConcludeCheck(). */
  PetscCall(TakeSamples(e, radius_share, SAMPLES_SPARSE, &test->samples));
  if (SeeksBound(task) && SamplesPass(test) && !passed_before)
    PetscCall(TakeSamples(e, /*radius_share=*/1.0, SAMPLES_DENSE, &test->samples));
  if (!SamplesPass(test))
    PetscCall(AppendSampleResiduals(&state->space, &test->samples, test->tolerance / 2, most,
                                    state->residual_coefficients, count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Tells whether the last wanted value of a Hermitian problem lies within a few residuals of the centre. No
   eigenvalue can then be noticeably nearer, so the check needs no test vector. */
static PetscBool WantedValuesAreAtCentre(const State *state, const Task *task)
{
  const Extraction *e = &state->extraction;

  return (PetscBool)(WantsNearestToCentre(state->space.problem) && state->space.problem->hermitian &&
                     IsZero(SpanOfWanted(e), ResidualInEigenvalueUnits(task, e->goal - 1)));
}

/* Gives up the check if its residuals have stayed at rounding level, or have given nothing to correct, for
   more than MOST_IDLE_CYCLES cycles in a row. It then gives a reason to fall back, and under STPRECOND it
   lets residuals below SEARCHED_RESIDUAL count as a search. */
static void GiveUpIfIdle(State *state, Proposal *proposal)
{
  TestVectorState *test = &state->test;

  if (test->samples.at_rounding || !state->block) test->idle_cycles++;
  else test->idle_cycles = 0;
  if (test->idle_cycles <= MOST_IDLE_CYCLES) return;
  proposal->fallback_reason = "its random test vector was lost in rounding";
  /* Under shift-and-invert nothing is claimed here, since Arnoldi takes over and runs a check of its own. */
  if (!state->space.problem->inverted && test->samples.largest < SEARCHED_RESIDUAL)
    proposal->certainty = EPS_KSTEPEX_SEARCHED;
}

PetscErrorCode ConcludeCheck(State *state, const Task *task, Proposal *proposal)
{
  TestVectorState *test = &state->test;

  PetscFunctionBegin;
  if (task->aim == AIM_NOTHING) {
    proposal->done = PETSC_TRUE;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (SeeksBound(task) && SamplesPass(test) && test->samples.spacing != SAMPLES_DENSE)
    PetscCall(TakeSamples(&state->extraction, /*radius_share=*/1.0, SAMPLES_DENSE, &test->samples));

  proposal->done = (PetscBool)(SamplesPass(test) || WantedValuesAreAtCentre(state, task));
  if (proposal->done) {
    /* If ties were left out, the samples have stopped short of the last wanted value. */
    const PetscBool bounded = (PetscBool)(SeeksBound(task) && !state->extraction.ties_left_out);

    proposal->certainty = bounded ? EPS_KSTEPEX_BOUNDED : EPS_KSTEPEX_SEARCHED;
  } else if (test->samples.count) {
    /* The factor 2 keeps the logarithm positive, which tells the loop that the check is unfinished. */
    proposal->lacking = PetscLogReal(2 * test->samples.largest / test->tolerance);
    GiveUpIfIdle(state, proposal);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
