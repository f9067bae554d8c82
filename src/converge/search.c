#include "converge/search.h"
#include "converge/count.h"
#include "converge/probe.h"
#include "linalg/dense.h"

/* As RIVAL_WEIGHT, for the leading Ritz vector of a new space: by default, and where no cost is spared. */
#define SEARCHED_WEIGHT 5e-2
#define VERIFIED_WEIGHT 1e-4

/* A missed value overtakes the others long before it has converged. So a routine look gets this share of the
   products of a cold solve, and at least this many lengths of the basis. */
#define LOOKING_SHARE 0.25
#define LOOKING_WINDOWS 1

/* Rounds that may fail to find a value which the inertia has counted. */
enum { MOST_FRUITLESS = 3 };

/* A new space gives up one in this many of its columns to pairs beyond the goal. */
enum { ROOM_PER_SURPLUS_PAIR = 6 };

void SearchBegin(Search *search, SearchOptions options)
{
  *search = (Search){.accuracy = search->accuracy,
                     .seen = search->seen,
                     .options = options,
                     .certainty = EPS_KSTEPEX_NOT_CHECKED,
                     .goal = PetscMax(1, search->accuracy->ritz->space->problem->eps->nev)};
}

void SearchSuspect(Search *search)
{
  search->suspicious = PETSC_TRUE;
}

static PetscBool CheckIsDue(const Search *search)
{
  const SearchOptions *options = &search->options;
  const Problem *problem = search->accuracy->ritz->space->problem;
  const PetscBool risky =
      (PetscBool)(search->goal > 1 || problem->eps->nini || IsTall(search->seen, problem));

  if (options->verify) return PETSC_TRUE;
  return (PetscBool)(options->miss_probability < 1 && (search->suspicious || (options->routine && risky)));
}

void SearchMoveRival(Search *search, PetscInt column)
{
  search->rival.column = column;
}

/* An invariant subspace is no proof of having the wanted values: the start vector may have lacked them. */
void SearchInspectStart(Search *search)
{
  const Space *space = search->accuracy->ritz->space;
  const PetscInt last = space->count > space->size ? space->size : space->size - space->block;

  for (PetscInt j = space->locked; j < last && !space->exhausted; j++) {
    const PetscReal scale = j < space->locked + space->block ? space->norm : Norm(&H(0, j), space->count, 1);

    if (Norm(&H(j + 1, j), space->count - j - 1, 1) <= PETSC_SQRT_MACHINE_EPSILON * scale)
      SearchSuspect(search);
  }
}

PetscErrorCode SearchWatchRival(Search *search, OtherEnd other_end)
{
  PetscFunctionBegin;
  PetscCall(FindRival(search->accuracy->ritz, search->seen, other_end, search->goal, &search->rival));
  if (search->rival.standing == RIVAL_UNWATCHED) SearchSuspect(search);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscInt SearchSpareColumns(const Search *search)
{
  const Space *space = search->accuracy->ritz->space;

  if (GoalIsReached(search) || !CheckIsDue(search) || !space->problem->hermitian || space->block > 1)
    return 0;
  return ProbeColumns(space) + 1;
}

LockRequest SearchLockRequest(const Search *search)
{
  const Space *space = search->accuracy->ritz->space;

  return (LockRequest){.goal = search->goal,
                       .measured = space->locked,
                       .replacing = GoalIsReached(search),
                       .has_rival = (PetscBool)(search->rival.column != NO_COLUMN),
                       .goes_on = (PetscBool)(search->options.verify && space->problem->plain &&
                                              !space->problem->hermitian && !space->exhausted)};
}

PetscReal SlowestError(const Search *search)
{
  const Space *space = search->accuracy->ritz->space;

  return LargestError(search->accuracy,
                      GoalIsReached(search) ? space->locked + 1 : PetscMin(search->goal, space->size));
}

PetscErrorCode SearchAskStoppingTest(Search *search, PetscInt measured, EPSConvergedReason *reason)
{
  const Ritz *ritz = search->accuracy->ritz;
  const Space *space = ritz->space;
  EPS eps = space->problem->eps;
  const PetscInt next = space->locked;
  PetscReal uncertainty = PETSC_MAX_REAL;

  PetscFunctionBegin;
  if (CompatStopsAtThreshold(eps) && next < ritz->projected &&
      (!MeasuresResiduals(search->accuracy->restart) || next < measured)) {
    const PetscReal stretch = space->problem->inverted ? 1 / PetscSqr(Modulus(ritz, next)) : 1.0;

    uncertainty = stretch * PairResidual(ritz, next) / RIVAL_WEIGHT;
  }
  PetscCall(CompatInformThresholdTest(eps, uncertainty, next, space->exhausted ? space->size : next + 1));
  PetscCall(eps->stopping(eps, eps->its, eps->max_it, next, eps->nev, reason, eps->stoppingctx));
  if (GoalIsReached(search)) PetscFunctionReturn(PETSC_SUCCESS);
  if (*reason == EPS_CONVERGED_ITERATING) search->goal = PetscMax(search->goal, next + 1);
  else if (*reason == EPS_CONVERGED_TOL && eps->stop != EPS_STOP_BASIC) search->goal = next;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether a Ritz value is ahead of a locked one, or may yet overtake it from the other end. */
static PetscErrorCode IsThreatened(const Search *search, PetscBool *threatened)
{
  const Ritz *ritz = search->accuracy->ritz;
  const Space *space = ritz->space;

  PetscFunctionBegin;
  *threatened = (PetscBool)(search->rival.standing == RIVAL_OPEN);
  if (*threatened || space->locked == space->size ||
      (space->problem->eps->arbitrary && !SearchHasOwnSpace(search)))
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Displaces(ritz, space->locked, search->goal, threatened));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether a new space, whose leading value displaces nothing, has grown long enough for that to be believed.
 */
static PetscErrorCode HasLookedEnough(const Search *search, PetscBool *enough)
{
  const Ritz *ritz = search->accuracy->ritz;
  const Space *space = ritz->space;
  const Problem *problem = space->problem;
  const PetscInt next = space->locked;
  const PetscBool thorough = (PetscBool)(search->options.verify || search->state == SEARCH_RECOVERING);
  const PetscReal budget =
      PetscMax(LOOKING_SHARE * (PetscReal)search->solve_products, LOOKING_WINDOWS * (PetscReal)space->window);
  PetscInt worst;

  PetscFunctionBegin;
  *enough = (PetscBool)(next == space->size);
  if (!*enough) PetscCall(LooksConverged(search->accuracy, next, enough));
  if (*enough) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FindCutoff(ritz, search->goal, &worst));
  const PetscBool weighable =
      (PetscBool)(problem->end != END_UNKNOWN && next < ritz->vouched && (problem->hermitian || !thorough));
  const PetscReal weight = thorough ? VERIFIED_WEIGHT : SEARCHED_WEIGHT;

  *enough = (PetscBool)((weighable && PairResidual(ritz, next) < weight * Distance(ritz, next, worst)) ||
                        BetterWouldHaveEmerged(ritz, search->seen, worst) ||
                        (!thorough && !problem->eps->nini &&
                         (PetscReal)(Products(space) - search->round_start) >= budget));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the present space has the means and the room to settle a threat. */
static PetscBool CanDefend(const Search *search)
{
  const Space *space = search->accuracy->ritz->space;
  const PetscInt room = space->basis->columns - space->locked,
                 full_room = space->basis->columns - search->goal;

  return (PetscBool)(search->accuracy->restart->kind->other_end == OTHER_END_KEPT && !space->exhausted &&
                     (space->locked <= search->goal + 1 || 2 * room > full_room + 2 * space->block));
}

/* A probe costs less than a cold solve, unless eigenvalues crowd the frontier too closely to be told apart.
 */
static PetscInt64 ProbeBudget(const Search *search)
{
  const Space *space = search->accuracy->ritz->space;
  const PetscBool unlimited = (PetscBool)(search->options.verify || space->problem->eps->nini);

  return unlimited ? 20 * Products(space) + 100000 : Products(space) + PetscMax(Products(space) / 2, 30);
}

/* Probe r may err with probability p/(r (r + 1)), and these add up to p. */
static PetscErrorCode ProbeIfPossible(Search *search, ProbeResult *result)
{
  Ritz *ritz = search->accuracy->ritz;
  const Space *space = ritz->space;
  const PetscReal r = (PetscReal)search->probes + 1;
  Frontier frontier;

  PetscFunctionBegin;
  *result = PROBE_UNDECIDED;
  PetscCall(FindFrontier(ritz, search->seen, search->goal, &frontier));
  /* In an inner product of the user's own, nothing is known of a random vector's components. */
  if (!frontier.known || space->problem->own_inner_product) PetscFunctionReturn(PETSC_SUCCESS);
  if (space->locked + ProbeColumns(space) > space->basis->columns)
    PetscCall(KeepBest(search->accuracy, search->goal));
  if (space->locked + ProbeColumns(space) > space->basis->columns) PetscFunctionReturn(PETSC_SUCCESS);
  search->probes++;
  PetscCall(Probe(ritz, search->accuracy->restart->kind->keeps_relation, frontier,
                  SearchMissProbability(search) / (r * (r + 1)), ProbeBudget(search), result));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes the strongest check that the problem allows, and names the state that it leads to. */
static PetscErrorCode Examine(Search *search, SearchState *next)
{
  const Space *space = search->accuracy->ritz->space;
  ProbeResult result = PROBE_UNDECIDED;
  PetscInt missing = NO_COUNT;

  PetscFunctionBegin;
  *next = SEARCH_SETTLED;
  search->certainty = EPS_KSTEPEX_NOT_CHECKED;
  if (!CheckIsDue(search)) PetscFunctionReturn(PETSC_SUCCESS);
  if (space->exhausted || space->locked >= FreeDimension(space->problem)) { /* the whole spectrum is known */
    search->certainty = EPS_KSTEPEX_PROVED;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (!search->fruitless) PetscCall(ProbeIfPossible(search, &result));
  if (result != PROBE_MISS && search->options.verify)
    PetscCall(CountMissing(search->accuracy->ritz, search->goal, &missing));

  if (missing == 0) search->certainty = EPS_KSTEPEX_PROVED;
  else if (result == PROBE_MISS || (missing > 0 && search->fruitless < MOST_FRUITLESS))
    *next = SEARCH_RECOVERING;
  else if (search->fruitless) search->certainty = EPS_KSTEPEX_SEARCHED;
  else if (result == PROBE_CLEAR) search->certainty = EPS_KSTEPEX_BOUNDED;
  else *next = SEARCH_LOOKING;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Pairs beyond the goal stay while they are taken to be next in order, and leave a new space most of its
 * room. */
static PetscInt PairsToKeep(const Search *search)
{
  const PetscInt room = search->accuracy->ritz->space->basis->columns - search->goal;

  if (search->found || search->state == SEARCH_RECOVERING) return search->goal;
  return search->goal + room / ROOM_PER_SURPLUS_PAIR;
}

PetscErrorCode SearchAdvance(Search *search, PetscInt newly_locked, PetscBool *anew)
{
  const Space *space = search->accuracy->ritz->space;
  PetscBool threatened, over = PETSC_TRUE;
  SearchState next;

  PetscFunctionBegin;
  *anew = PETSC_FALSE;
  if (GoalIsReached(search)) search->found += newly_locked;
  else search->solve_products = Products(space);
  if (space->problem->eps->stop != EPS_STOP_BASIC) search->goal = space->locked;

  /* A space goes on while it has a better value in sight, or is new and has found none yet. */
  PetscCall(IsThreatened(search, &threatened));
  if (SearchHasOwnSpace(search) && !search->found && !threatened) PetscCall(HasLookedEnough(search, &over));
  if (!over || (threatened && (CanDefend(search) || (SearchHasOwnSpace(search) && !search->found)))) {
    if (search->state == SEARCH_SOLVING) search->state = SEARCH_DEFENDING;
    PetscFunctionReturn(PETSC_SUCCESS);
  }

  search->fruitless = SearchHasOwnSpace(search) && !search->found ? search->fruitless + 1 : 0;
  if (threatened) next = SEARCH_LOOKING;
  else PetscCall(Examine(search, &next));
  search->state = next;
  *anew = (PetscBool)(next != SEARCH_SETTLED);
  if (*anew || search->found) PetscCall(KeepBest(search->accuracy, PairsToKeep(search)));
  if (*anew) search->rounds++;
  search->round_start = Products(space);
  search->found = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SearchGiveUp(Search *search)
{
  PetscFunctionBegin;
  if (search->found) PetscCall(KeepBest(search->accuracy, search->goal));
  search->certainty = EPS_KSTEPEX_NOT_CHECKED;
  search->abandoned = PETSC_TRUE;
  search->state = SEARCH_SETTLED;
  PetscFunctionReturn(PETSC_SUCCESS);
}
