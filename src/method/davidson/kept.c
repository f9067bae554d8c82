/* This file chooses the vectors that Davidson keeps: over a restart, and for the next solve of a study.

   A restart is locally optimal (GD+k). It keeps the wanted Schur vectors and their predecessors from the
   cycle before, so that the next projection finds the best combination of the two.

   Both a restart and a study also keep "neighbours", which approximate the eigenvectors next to the wanted
   ones. These are the solutions for the random test vector z (samples.h), and the next Ritz vectors. */
#include "method/davidson/state.h"

/* The fewest neighbours to keep, if they fit. */
enum { FEWEST_NEIGHBOURS = 2 };

/* Appends neighbours to the set state->scratch: first solutions for z, and then the next Ritz vectors until
   the set has `least` vectors. It appends none beyond a total of `most`. */
static PetscErrorCode AppendNeighbours(State *state, PetscInt least, PetscInt most)
{
  Extraction *e = &state->extraction;
  const TestVectorState *test = &state->test;
  Coefficients *kept = &state->scratch;
  const PetscInt size = state->space.size;

  PetscFunctionBegin;
  if (test->samples.count && kept->count < most) {
    const PetscInt solutions = PetscMin(TEST_VECTOR_KEEP, most - kept->count);

    PetscCall(AppendSampleSolutions(&state->space, &test->samples, test->tolerance / 2, solutions, kept->C,
                                    &kept->count));
  }
  const PetscInt ritz_vectors = PetscClipInterval(PetscMin(least, most) - kept->count, 0, size - e->wanted);

  PetscCall(SortValues(e, e->wanted + ritz_vectors));
  AppendToSet(kept, CornerOf(e->form.vectors, 0, e->wanted), size, ritz_vectors);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gathers in state->scratch an orthonormal basis of what a restart keeps: the wanted Schur vectors, their
   predecessors, and neighbours up to at least half of the capacity. */
static PetscErrorCode ChooseRestartVectors(State *state)
{
  const Extraction *e = &state->extraction;
  const PetscInt size = state->space.size;
  const PetscInt most = MostKeptAtRestart(state);
  Coefficients *kept = &state->scratch;

  PetscFunctionBegin;
  kept->count = 0;
  AppendToSet(kept, e->X, size, e->wanted);
  AppendToSet(kept, state->previous.C, size, PetscMin(state->previous.count, most - kept->count));
  PetscCall(
      AppendNeighbours(state, PetscMax(state->space.capacity / 2, kept->count + FEWEST_NEIGHBOURS), most));
  OrthonormalizeSet(kept, size);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets state->previous to the unconverged Schur vectors, but to no more than the next block has columns. */
static void RememberCorrectedVectors(State *state)
{
  const Extraction *e = &state->extraction;

  state->previous.count = 0;
  for (PetscInt j = 0; j < e->wanted && state->previous.count < state->block; j++)
    if (state->pairs.unconverged[j])
      AppendToSet(&state->previous, CornerOf(e->X, 0, j), state->space.size, /*count=*/1);
}

/* Projects a set on the orthonormal vectors `kept`, which are about to become V, and replaces its
   coefficients by those with respect to them. */
static PetscErrorCode ExpressInNewBasis(State *state, const Coefficients *kept, Coefficients *set)
{
  const Panel rotated = state->extraction.work[0];
  const PetscInt count = set->count;

  PetscFunctionBegin;
  PetscCall(MultiplyPanels(DSOf(&state->space), "C", kept->count, count, state->space.size, kept->C, set->C,
                           rotated));
  set->count = 0;
  AppendToSet(set, rotated, kept->count, count);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With or without a restart, this sets state->previous to the vectors that the next block corrects. */
PetscErrorCode RestartIfFull(State *state)
{
  SearchSpace *space = &state->space;
  const Coefficients *kept = &state->scratch;

  PetscFunctionBegin;
  if (space->size + state->block <= space->capacity) {
    RememberCorrectedVectors(state);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(ChooseRestartVectors(state)); /* this reads the old state->previous */
  RememberCorrectedVectors(state);
  PetscCall(ExpressInNewBasis(state, kept, &state->previous));
  PetscCall(ExpressInNewBasis(state, kept, &state->test.independent));
  PetscCall(ShrinkSearchSpace(space, kept->C, kept->count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Tells the study how to draw z again, and whether its next solve may use that z. The saved neighbours
   include solutions for z, from which the next check gains if it does.

   It may not if any vector of the goal has appeared since z was drawn, because z may then be unable to reveal
   a further copy of that eigenvalue. This solve overlooks such a vector if it belongs to the last wanted
   value, whose copies are not wanted. But in the next solve that value may no longer be the last. */
static PetscErrorCode SaveTestVector(State *state, Recycling *recycling)
{
  PetscBool has_new = PETSC_FALSE;

  PetscFunctionBegin;
  if (state->test.drawn) PetscCall(HasNewDirection(state, state->extraction.goal, &has_new));
  recycling->test_vector_source = state->test.source;
  recycling->has_test_vector = (PetscBool)(state->test.drawn && !has_new);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives the study the neighbours, preceded by the vectors whose values tie with the last of the goal. */
static PetscErrorCode SaveNeighbours(State *state, PetscBool only_searched, Recycling *recycling)
{
  Extraction *e = &state->extraction;
  Coefficients *kept = &state->scratch;

  PetscFunctionBegin;
  kept->count = 0;
  AppendToSet(kept, CornerOf(e->X, 0, e->goal), state->space.size, e->wanted - e->goal);
  /* The solutions at the full radius hold the eigenvectors whose values may enter the wanted region next. */
  if (only_searched && state->test.samples.count)
    PetscCall(TakeSamples(e, /*radius_share=*/1.0, SAMPLES_SPARSE, &state->test.samples));
  PetscCall(AppendNeighbours(state, FEWEST_NEIGHBOURS, TEST_VECTOR_KEEP));
  PetscCall(PushVectors(recycling->neighbours, KEPT_NEIGHBOURS, state->space.basis.V, kept->count));
  PetscCall(ExportVectors(&state->space, kept->C, kept->count, recycling->neighbours[0].V));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SaveForNextSolve(State *state, PetscBool only_searched, Recycling *recycling)
{
  PetscFunctionBegin;
  PetscCall(SaveTestVector(state, recycling));
  /* A solve comes here again if its pairs fail the true residual test. A second set of its neighbours would
     displace those of the solve before. */
  if (state->saved_neighbours) PetscFunctionReturn(PETSC_SUCCESS);
  state->saved_neighbours = PETSC_TRUE;
  PetscCall(SaveNeighbours(state, only_searched, recycling));
  PetscFunctionReturn(PETSC_SUCCESS);
}
