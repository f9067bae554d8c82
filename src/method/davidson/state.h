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

/* The random test vector z, and how far the search space has solved for it. */
typedef struct {
  PetscBool drawn;
  Stream source;         /* draws z again */
  PetscReal probability; /* its share of the bound */
  Coefficients anchor;   /* the wanted vectors when z was drawn, which owe nothing to it */
  Samples samples;

  PetscReal allowed; /* for their residuals */

  PetscInt idle; /* cycles in which nothing else was open, and they were at their rounding */
} Witness;

/* The cost so far, and the progress that it has bought. */
typedef struct {
  PetscReal spent;
  /* The gain that the pairs lack, as a logarithm: in the last cycles, and at the last two doublings of the
   * cost. */
  PetscReal recent[3];
  Mark older, newer;
  PetscReal least; /* of the recent ones */
  Mark best;       /* that with the witness's, when it last fell */
  PetscInt best_cycle;
  PetscBool has_seen_check;

  PetscBool knows_price, knows_iterations; /* of the ST's preconditioner, and of its Krylov solver */
} Progress;

typedef struct {
  SearchSpace space;
  Extraction extraction;
  Pairs pairs;
  Witness witness;
  Progress progress;

  PetscInt most_wanted, cycles;
  Coefficients previous; /* the Schur vectors that the last cycle corrected */
  Coefficients kept;     /* scratch */
  Panel plan;            /* of the residuals, in terms of W */
  PetscInt block;        /* the residuals in the spare columns, which the next cycle corrects */
  PetscInt for_witness;  /* so many of them are the witness's */
  PetscBool has_saved;   /* its neighbours for the next solve of a study */
} State;

/* coefficients.c */
/* Orthonormalizes the columns from `first` on, and drops those that add nothing. */
void OrthonormalizeSet(Coefficients *set, PetscInt first, PetscInt size);
void AppendToSet(Coefficients *set, Panel C, PetscInt size, PetscInt count);

/* kept.c */
/* Makes room for the next block, and notes the vectors that it corrects. */
PetscErrorCode MakeRoomForBlock(State *state);
/* Gives the study the vectors next to the wanted ones, and the witness that they serve. */
PetscErrorCode SaveNeighbours(State *state, PetscBool only_searched, Recycling *recycling);

/* check.c */
/* Draws z, given the anchor: from the study's last source if `reuses`, and otherwise anew. */
PetscErrorCode ArmWitness(State *state, const Task *task, PetscBool reuses, Proposal *proposal);
/* Whether one of the first `count` wanted vectors lies outside the anchor. A copy that z has brought in is
   the part of z in its eigenspace, so z is then blind to any other copy. */
PetscErrorCode HasNewcomer(State *state, PetscInt count, PetscBool *has);
/* Solves for z in the present space. If that is not yet enough, it appends up to `most` of the worst
   residuals to the *count of the plan. */
PetscErrorCode SampleWitness(State *state, const Task *task, PetscInt most, PetscInt *count);
/* Draws a z once the wanted set stands, and another whenever that has changed. */
PetscErrorCode ReviewWitness(State *state, const Task *task, Proposal *proposal);
/* For pairs that have converged: says whether the check is done, and with what result. */
PetscErrorCode ConcludeCheck(State *state, const Task *task, Proposal *proposal);

/* progress.c */
/* Adds to the cost, and tells the loop how much work that was for so many products. */
void Charge(State *state, const Task *task, PetscReal cost, PetscInt products, Proposal *proposal);
/* Learns the price of the ST's preconditioner from the operations that it has logged on this rank. */
PetscErrorCode NotePrice(State *state, const Task *task, PetscLogDouble operations);
/* Gives way if the pairs, which lack this gain, have stopped gaining or would be cheaper by Arnoldi. */
PetscErrorCode JudgeProgress(State *state, const Task *task, PetscReal lacking, Proposal *proposal);

/* start.c */
PetscErrorCode AddCorrections(State *state, const Task *task, PetscInt count, Proposal *proposal);
/* A residual in the range of B keeps its correction out of the null space. */
PetscErrorCode TakeInRandom(State *state, const Task *task, PetscInt count, Proposal *proposal);
PetscErrorCode StartSearch(State *state, const Task *task, Proposal *proposal);

#endif
