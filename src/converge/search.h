/* Decides when the locked pairs are the wanted ones, and searches for missed ones where they may not be. */
#ifndef KSTEPEX_SEARCH_H
#define KSTEPEX_SEARCH_H

#include "converge/lock.h"
#include "converge/rival.h"

/* SearchAdvance() makes every transition. */
typedef enum {
  SEARCH_SOLVING,   /* fewer pairs are locked than the stopping test wants */
  SEARCH_DEFENDING, /* it is content, but a Ritz value in the same space may displace a locked one */
  SEARCH_VERIFYING, /* ... or one in a new space, grown from a random vector */
  SEARCH_SETTLED
} SearchState;

typedef struct {
  Accuracy *accuracy;
  const Spectrum *seen;
  SearchState state;
  PetscInt goal; /* how many pairs must be locked */
  Rival rival;
  PetscBool verification_due; /* the user asks for it, or there is a sign of a missed eigenvalue */
  PetscInt verifications;
  PetscReal cold_noise; /* in the first cycle from a new vector: a step this small is a breakdown */
} Search;

static inline PetscBool GoalIsReached(const Search *search)
{
  return (PetscBool)(search->state != SEARCH_SOLVING);
}

void SearchBegin(Search *search, PetscBool verify);

/* What the loop tells the search: of a start with a random part of this size, of a rival that has moved or
   was dropped undecided, and of each new projected problem. */
void SearchNoteNoise(Search *search, PetscReal noise, PetscBool new_start);
void SearchMoveRival(Search *search, PetscInt column);
void SearchAbandonRival(Search *search);
void SearchNoteBreakdown(Search *search);
PetscErrorCode SearchWatchRival(Search *search, OtherEnd other_end);

LockRequest SearchLockRequest(const Search *search);

/* Asks the user's stopping test, and follows it with the goal. */
PetscErrorCode SearchAskStoppingTest(Search *search, PetscInt measured, EPSConvergedReason *reason);

/* The stopping test is content. Settles if nothing speaks against the locked pairs; otherwise goes on, from
   a new random vector (*anew) unless the present space can resolve the doubt. */
PetscErrorCode SearchAdvance(Search *search, PetscInt newly_locked, PetscBool *anew);

/* The error of the slowest pair that the search is waiting for. */
PetscReal SlowestError(const Search *search);

#endif
