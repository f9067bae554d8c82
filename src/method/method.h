/* The interface between the solver's loop and an iterative method.

   In each cycle the loop gives the method a Task, and the method fills in a Proposal and leaves Ritz pairs in
   the shared structures. The loop then tests those pairs by their true residuals and locks them. A method
   locks nothing, sets no converged reason, and knows no other method.

   Work is counted in Arnoldi steps: one product and the orthogonalization of its result. A "miss" is a wanted
   eigenvalue that the solve has not found. The check for misses uses random test vectors, and bounds the
   probability of a miss. */
#ifndef KSTEPEX_METHOD_H
#define KSTEPEX_METHOD_H

#include "check/accuracy.h"
#include "check/other_end.h"
#include "method/options.h"
#include "method/rate.h"
#include "linalg/cost.h"
#include "basis/ranking.h"

/* What the cycles are run for. */
typedef enum {
  STAGE_FINDING,  /* to find the wanted pairs */
  STAGE_REFINING, /* to refine pairs whose true residuals miss the tolerance */
  STAGE_CHECKING  /* to search for missed eigenvalues */
} Stage;

/* Whether a cycle drops the unlocked part of the space, and which vectors it then starts from. */
typedef enum {
  START_NONE,              /* the cycle goes on in the present space */
  START_RANDOM,            /* random vectors */
  START_GIVEN,             /* the user's initial space */
  START_WANTED,            /* the sum of the wanted Ritz vectors */
  START_WANTED_TO_ROUNDING /* the same, and the first pair goes on past the tolerance, to the level of
                            * rounding errors
                            */
} NewStart;

/* What a method that carries its own random test vector is to do about missed eigenvalues. */
typedef enum {
  AIM_NOTHING, /* no check is due */
  AIM_SEARCH,  /* look for them, with no guarantee */
  AIM_BOUND    /* bound the probability of a miss */
} Aim;

/* The sizes that the plan has chosen for a solve. */
typedef struct {
  PetscInt columns;        /* of the basis */
  PetscInt window;         /* the most unlocked columns that are projected at once */
  PetscInt block;          /* the vectors in one Krylov step */
  PetscInt longest_window; /* the limit to which the window may grow under shift-and-invert */
  PetscInt affordable;     /* the most columns that the limit on memory allows */
  PetscBool by_default;    /* the user has set none of ncv, mpd and the extrapolation */
  PetscBool chosen_ncv;    /* the user has set ncv */
  PetscBool recomputes;    /* the method is two-pass Lanczos, which stores no basis */
  PetscInt degree;         /* the highest degree for polynomial Arnoldi */
  PetscInt capacity;       /* the vectors in Davidson's own search space; 0 for other methods */
  PetscInt width;          /* the vectors in a block that Davidson corrects or subspace iteration filters */
  int line; /* the bytes in a row of an interleaved block for subspace iteration; 0 if it calls MatMult() */
  PetscReal product;    /* the share of the product in the work of an Arnoldi step */
  PetscBool has_factor; /* the costs hold the price of a known factor, so Davidson need not measure it */
} Dimensions;

/* The structures that a method works in, and what the loop asks of its next cycle. */
typedef struct {
  const Options *options;
  const Dimensions *dimensions;
  Costs *costs;                /* a method may enter costs that it has measured */
  const ConvergenceRate *rate; /* the rate of convergence so far */
  Space *space;                /* the basis and its projected matrix */
  Ritz *ritz;                  /* the Ritz pairs and their residuals */
  Restart *restart;            /* the restart and the steps of a Krylov method */
  Accuracy *accuracy;          /* the error estimate of each pair */
  Spectrum *spectrum;          /* what is known of the extent of the spectrum */

  Stage stage;
  PetscInt goal; /* how many pairs must be locked */
  NewStart start;
  PetscInt other_end; /* the column of the best Ritz value at the other end of the spectrum, or NO_COLUMN */
  PetscInt measured;  /* the residuals of the columns before this were measured after the last cycle */
  PetscReal budget;   /* the work that the iteration limit still allows; huge if it sets no limit on work */
  PetscReal share;    /* the work left to a search for missed eigenvalues; huge if there is no such limit */
  PetscReal probability; /* the bound on a miss that the check must reach; 1 if no check is due */
  PetscInt tests;        /* how many random test vectors the solve has used for that bound */
  Aim aim;
} Task;

/* What a method reports of one cycle. */
typedef struct {
  PetscBool ran; /* the cycle has left Ritz pairs; if not, it continues, falls back or has no direction */
  PetscBool continues;  /* there are no Ritz pairs yet, and the next cycle belongs to the same iteration */
  OtherEnd other_end;   /* whether the other end of the spectrum may still hold a wanted value */
  PetscBool suspicious; /* there is a sign of a missed eigenvalue */
  PetscBool done;       /* the Ritz pairs are accurate enough for their vectors to be formed and tested */
  const char *fallback_reason; /* why the solver must fall back to another method; or NULL */
  PetscReal saved; /* the cycle's products minus its work: a product in a polynomial is less than a step */
  PetscInt degree; /* of the polynomial that the cycle applied, if any */

  /* For a method that checks for missed eigenvalues by itself */
  PetscInt tests; /* how many random test vectors it has used in this cycle */
  PetscReal
      lacking; /* if only the check is unfinished, the logarithm of the factor that it must still gain */
  PetscReal share_of_check;      /* the share of this cycle's work that went to the check */
  EPSKStepExCertainty certainty; /* what the check has shown of the proposed pairs */
} Proposal;

/* A method. All functions but `advance` are optional. The loop allocates, zeroes and frees the state. */
typedef struct {
  const char *name;
  size_t state_size;
  /* Prepares the method. It may decline the problem, by giving the proposal a reason to fall back. It must
     then leave the space and the user's start vectors as they were. */
  PetscErrorCode (*begin)(void *state, const Task *, Proposal *);
  /* Runs one cycle, which leaves Ritz values with their residuals. */
  PetscErrorCode (*advance)(void *state, const Task *, Proposal *);
  /* Forms the Ritz vectors in the basis, for a method whose cycles do not. Only a new start can follow,
     unless the method `resumes`. */
  PetscErrorCode (*candidates)(void *state, const Task *);
  /* Frees what the state holds. */
  PetscErrorCode (*end)(void *state);
  PetscBool resumes; /* it has a space of its own, so it can go on if its pairs fail the true residual test */
  PetscBool searches; /* it can find missed values from a random start, so it stays in charge of the check */
} Method;

/* The largest error estimate among the wanted pairs that are not locked. Once the goal is reached, that of
   the first unlocked pair. */
static inline PetscReal SlowestError(const Task *task)
{
  return LargestError(task->accuracy,
                      PetscMin(PetscMax(task->goal, task->space->locked + 1), task->space->size));
}

/* The probability with which the r-th random test vector of a solve may overlook an eigenvalue. The sum of
   p/(r (r + 1)) over all r >= 1 is p, so p bounds the whole solve however many vectors it uses. */
static inline PetscReal ShareOfTest(PetscReal p, PetscInt r)
{
  return p / (PetscReal)(r * (r + 1));
}

/* ShareOfTest() for the next random test vector that the method uses. */
static inline PetscReal ShareOfNextTest(const Task *task, const Proposal *proposal)
{
  return ShareOfTest(task->probability, task->tests + proposal->tests + 1);
}

#endif
