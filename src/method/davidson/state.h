/* What the files of this method share. */
#ifndef KSTEPEX_DAVIDSON_STATE_H
#define KSTEPEX_DAVIDSON_STATE_H

#include "method/davidson/method.h"
#include "method/davidson/pairs.h"
#include "method/davidson/witness.h"

/* Vectors in terms of V, which follow it through a restart. */
typedef struct {
  Panel C;
  PetscInt count;
} Coefficients;

typedef struct {
  SearchSpace space;
  Extraction extraction;
  Pairs pairs;
  Samples samples;
  KeptFactor *factor, own_factor;
  PetscInt most_wanted, cycles;
  Coefficients previous; /* the Schur vectors that the last cycle corrected */
  Coefficients anchor;   /* the wanted vectors when z was drawn, which owe nothing to it */
  Coefficients kept;     /* scratch */
  Panel plan;            /* of the residuals, in terms of W */
  Panel residuals;       /* the next block's, after the images */
  PetscInt block;
  Stream seed;
  uint64_t witness;
  PetscInt witnesses; /* drawn in this solve */
  PetscReal allowed;  /* for the residuals of the present one */
  PetscReal solves;   /* their work */
  Mark first, best; /* the work and the digits still to go: after the first cycle, and when those last fell */
  PetscInt best_cycle;
  PetscInt idle; /* cycles in which only the witness was open, and at its rounding */
} State;

/* kept.c */

/* Orthonormalizes the columns from `first` on, and drops those that add nothing. */
void OrthonormalizeSet(Coefficients *set, PetscInt first, PetscInt size);

void AppendToSet(Coefficients *set, Panel C, PetscInt size, PetscInt count);

/* Appends what the witness has found of use, and then the next Ritz vectors, until there are `least` columns.
 */
PetscErrorCode AppendNeighbours(State *state, PetscInt least, PetscInt most);

/* Makes room for the next block, and notes the vectors that it corrects. */
PetscErrorCode MakeRoomForBlock(State *state);

/* check.c */

PetscErrorCode ArmWitness(State *state, const Task *task);

/* A copy that z has brought in is the part of z in its eigenspace, so z is blind to any other. */
PetscBool HasNewcomer(State *state, PetscInt count);

/* Draws a z once the wanted set stands, and another whenever that has changed. */
PetscErrorCode ReviewWitness(State *state, const Task *task);

/* Nothing is nearer to the centre than a Hermitian value whose error interval holds it. */
PetscBool IsCleared(const State *state);

/* start.c */

PetscErrorCode AddCorrections(State *state, PetscInt count, Proposal *proposal);

/* A residual in the range of B keeps its correction out of the null space. */
PetscErrorCode TakeInRandom(State *state, PetscInt count, Proposal *proposal);

PetscErrorCode StartSearch(State *state, const Task *task, Proposal *proposal);

#endif
