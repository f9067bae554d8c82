/* Decides when the locked pairs are the wanted ones, and says how sure that is. */
#ifndef KSTEPEX_SEARCH_H
#define KSTEPEX_SEARCH_H

#include "converge/lock.h"
#include "converge/rival.h"

#define DEFAULT_MISS_PROBABILITY 1e-3

/* SearchAdvance() makes every transition. */
typedef enum {
  SEARCH_SOLVING,    /* fewer pairs are locked than the stopping test wants */
  SEARCH_DEFENDING,  /* it is content, but a Ritz value in the same space may displace a locked one */
  SEARCH_LOOKING,    /* a new space, grown from a random vector, looks for such a value */
  SEARCH_RECOVERING, /* ... which a probe or a count has shown to exist */
  SEARCH_SETTLED
} SearchState;

typedef struct {
  PetscBool verify;           /* spare no cost */
  PetscBool routine;          /* check even where there is no sign of a miss */
  PetscReal miss_probability; /* 1 for no check */
} SearchOptions;

typedef struct {
  Accuracy *accuracy;
  const Spectrum *seen;
  SearchOptions options;
  SearchState state;
  EPSKStepExCertainty certainty;
  PetscInt goal; /* how many pairs must be locked */
  Rival rival;
  PetscBool suspicious;      /* there is a sign of a missed eigenvalue */
  PetscInt probes, rounds;   /* probes run, and new spaces grown */
  PetscInt found, fruitless; /* pairs found in the present round; rounds in a row that found none */
  PetscBool abandoned;       /* it ended before it was done */
  PetscInt64 round_start;    /* the product count then */
  PetscInt64 solve_products; /* what it took to reach the goal */
} Search;

static inline PetscBool GoalIsReached(const Search *search)
{
  return (PetscBool)(search->state != SEARCH_SOLVING);
}

static inline PetscBool SearchHasOwnSpace(const Search *search)
{
  return (PetscBool)(search->state == SEARCH_LOOKING || search->state == SEARCH_RECOVERING);
}

/* A verification needs a bound, also where the routine check is off. */
static inline PetscReal SearchMissProbability(const Search *search)
{
  return search->options.miss_probability < 1 ? search->options.miss_probability : DEFAULT_MISS_PROBABILITY;
}

void SearchBegin(Search *search, SearchOptions options);

/* What the loop tells the search. A new start, or a small basis, may give it cause for suspicion. */
void SearchSuspect(Search *search);
void SearchMoveRival(Search *search, PetscInt column);
void SearchInspectStart(Search *search);
PetscErrorCode SearchWatchRival(Search *search, OtherEnd other_end);

/* The columns that a probe will need beside the kept vectors, or 0 if none will follow. */
PetscInt SearchSpareColumns(const Search *search);

LockRequest SearchLockRequest(const Search *search);

/* Asks the user's stopping test, and follows it with the goal. */
PetscErrorCode SearchAskStoppingTest(Search *search, PetscInt measured, EPSConvergedReason *reason);

/* The stopping test is content. Settles if nothing speaks against the locked pairs; otherwise goes on, from
   a new random vector (*anew) unless the present space can resolve the doubt. */
PetscErrorCode SearchAdvance(Search *search, PetscInt newly_locked, PetscBool *anew);

/* The search cannot go on. */
PetscErrorCode SearchGiveUp(Search *search);

/* The error of the slowest pair that the search is waiting for. */
PetscReal SlowestError(const Search *search);

#endif
