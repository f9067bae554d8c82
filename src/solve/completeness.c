/* This file checks that the locked pairs are the wanted ones, brings in any that were missed, and says how
   certain the result is. It has three means:

     - a count by inertia (check/inertia.h), which is a proof;
     - the probe (check/probe.h), which bounds the probability of a miss in a Hermitian problem;
     - a search, which is a new run from a random vector with the locked vectors deflated. It gives no bound,
       but it applies to any problem, and it alone computes the missed pairs.

   The "cutoff" is the last wanted value among the locked ones. A "rival" is an unconverged Ritz value that is
   better than the cutoff, or may still become so at the other end of the spectrum. */
#include "check/true_residual.h"
#include "operator/recycling.h"
#include "check/inertia.h"
#include "check/probe.h"
#include "solve/solver.h"

/* If the leading Ritz vector of a search has the residual r and lies d from the cutoff, its component along
   any better eigenvector is at most r/d. The search may end once r/d is below the first of these, or the
   second if it is to be thorough. */
#define SEARCHED_WEIGHT 5e-2
#define VERIFIED_WEIGHT 1e-4

/* The check gives up after this many searches in a row have failed to find a value that the inertia
   counts. */
enum { MOST_FRUITLESS = 3 };

/* A search leaves at most one in this many of its columns to locked pairs beyond the goal. */
enum { ROOM_PER_SURPLUS_PAIR = 6 };

/* If rounding errors blur the cutoff by more than this share of the wanted values, a bound says nothing. */
#define WIDEST_INTERVAL 1e-2

/* What shows that a better eigenvalue than the cutoff exists. */
typedef enum { MISS_NOT_SEEN, MISS_PROBED, MISS_COUNTED } Evidence;

/* Whether the space holds a rival. With a selection function of the user's, the leading Ritz value counts
   only if `in_search` says that the space is that of a search. */
static PetscErrorCode HasRival(const Solver *s, PetscBool in_search, PetscBool *has_rival)
{
  PetscFunctionBegin;
  *has_rival = (PetscBool)(s->other_end.standing == OTHER_END_OPEN);
  if (*has_rival || s->space.locked == s->space.size || (s->problem->eps->arbitrary && !in_search))
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Displaces(&s->ritz, s->space.locked, s->goal, has_rival));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether more cycles in the present space can settle a rival. The restart must keep both ends of the
   spectrum, and the space must have a direction left. If more than one column is locked beyond the goal, the
   restart must also still have more than half of its columns, and a block. */
static PetscBool CanSettleRival(const Solver *s)
{
  const Space *space = &s->space;
  const PetscInt room = s->basis.columns - space->locked;
  const PetscInt full_room = s->basis.columns - s->goal;

  return (PetscBool)(s->restart.kind->ends == KEEPS_BOTH_ENDS && !space->exhausted &&
                     (space->locked <= s->goal + 1 || 2 * room > full_room + 2 * space->block));
}

/* Runs a cycle that locks only values which are better than the cutoff. Under a special stopping test, such a
   value adds to the goal and replaces none. */
static PetscErrorCode RunCheckingCycle(Solver *s)
{
  PetscFunctionBegin;
  s->stage = STAGE_CHECKING;
  PetscCall(RunCycle(s));
  if (s->problem->eps->stop != EPS_STOP_BASIC) s->goal = s->space.locked;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Refines the pairs that were locked from column `before` on, sorts all locked pairs, and keeps the wanted
   ones. The monitors are told that the columns from the first changed one on are no longer converged, so that
   they report the new values next. */
static PetscErrorCode AdmitNewPairs(Solver *s, PetscInt before)
{
  const PetscInt goal = s->goal;
  PetscInt unchanged = 0;

  PetscFunctionBegin;
  if (s->space.locked == before) PetscFunctionReturn(PETSC_SUCCESS);
  s->goal = s->space.locked;
  PetscCall(RefinePairs(s));
  s->goal = goal;
  PetscCall(KeepBest(&s->accuracy, goal));
  /* KeepBest() has left in `origin` the column that each pair had before the sort. */
  while (unchanged < s->space.locked && s->ritz.form.keys[unchanged].origin == unchanged &&
         unchanged < before)
    unchanged++;
  if (unchanged < s->space.locked)
    PetscCall(CallMonitors(s, /*converged=*/unchanged, /*estimates=*/s->space.locked));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Runs cycles in the present space while it holds a rival that they can settle. One that remains is a sign of
   a miss, and if the cycles have halted, the check counts as abandoned. `in_search` is as in HasRival(). */
static PetscErrorCode ConvergeRivals(Solver *s, PetscBool in_search)
{
  PetscBool has_rival;

  PetscFunctionBegin;
  PetscCall(HasRival(s, in_search, &has_rival));
  while (has_rival && CanSettleRival(s) && !s->halt) {
    PetscCall(RunCheckingCycle(s));
    PetscCall(HasRival(s, in_search, &has_rival));
  }
  if (has_rival) SuspectMiss(s);
  if (has_rival && s->halt) s->check.abandoned = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SettleRivals(Solver *s)
{
  const PetscInt before = s->space.locked;

  PetscFunctionBegin;
  if (!before || s->problem->uses_davidson) PetscFunctionReturn(PETSC_SUCCESS);
  /* A probe watches both ends of a Hermitian spectrum, so the cycles need not wait for the other end. */
  if (s->other_end.standing == OTHER_END_OPEN && s->problem->hermitian && s->options->miss_probability < 1) {
    SuspectMiss(s);
    DismissOtherEnd(s, OTHER_END_UNWATCHED);
  }
  PetscCall(ConvergeRivals(s, /*in_search=*/PETSC_FALSE));
  PetscCall(AdmitNewPairs(s, before));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether a search that has no rival in sight has run long enough to be believed. `seen` says that a miss is
   known to exist. A leading value that merely meets the tolerance may then still hide it. `search_end` is the
   work at which the search is cut short, or 0. With `seen`, this also sets the residual that the leading pair
   must reach before it counts as converged. */
static PetscErrorCode HasSearchedEnough(Solver *s, PetscBool seen, PetscReal search_end, PetscBool *enough)
{
  const Ritz *ritz = &s->ritz;
  const Problem *problem = s->problem;
  const PetscInt next = s->space.locked;
  const PetscBool thorough = (PetscBool)(SearchesInFull(s) || seen);
  PetscInt cutoff;

  PetscFunctionBegin;
  *enough = (PetscBool)(next == s->space.size || EstimateIsAtFloor(&s->accuracy, next));
  /* The leading value has converged. Under shift-and-invert it must also have some correct digits, which an
     absolute test does not ensure. */
  if (!*enough && !seen &&
      (!problem->inverted || PairResidual(ritz, next) < VERIFIED_WEIGHT * Modulus(ritz, next)))
    PetscCall(LooksConverged(&s->accuracy, next, enough));
  if (*enough) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FindCutoff(ritz, s->goal, &cutoff));
  const PetscReal gap = RankingDistance(ritz, next, cutoff);

  /* Keep the next cycles from taking the leading value as converged before it is distinct from the cutoff. */
  if (seen) s->accuracy.records[next] = (Record){.deferred = PETSC_TRUE, .asked = gap / RESIDUALS_APART};

  /* The test of r/d needs cycles that favour the better values, which they are known to do at an end of the
     spectrum. So they are taken to do under an inversion, where the values nearest to the shift lie at the
     ends. The leading value may there be one of the many that crowd around zero, and take thousands of steps
     to converge. The bound is rigorous only for a Hermitian problem. */
  const PetscBool favours_better =
      (PetscBool)(seen || problem->end != END_UNKNOWN || InvertsHermitian(problem));
  const PetscBool weighable = (PetscBool)(favours_better && (problem->hermitian || !thorough));
  const PetscReal weight = thorough ? VERIFIED_WEIGHT : SEARCHED_WEIGHT;

  /* Any of three things ends the search: r/d is small enough; the products so far would have brought out a
     better value, which is judged only for the steady method; or the budget is spent. */
  *enough = (PetscBool)((weighable && PairResidual(ritz, next) < weight * gap) ||
                        (s->method == s->plan.steady && BetterWouldHaveEmerged(ritz, &s->spectrum, cutoff)) ||
                        (search_end > 0.0 && Work(s) >= search_end));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The largest multiplicity among the locked values. Those within a relative sqrt(tol) count as equal. */
static PetscInt MostCopies(const Solver *s)
{
  const Ritz *ritz = &s->ritz;
  const PetscReal tie = PetscSqrtReal(s->problem->eps->tol);
  PetscInt most = 0;

  for (PetscInt j = 0; j < s->space.locked; j++) {
    PetscInt copies = 0;

    for (PetscInt i = 0; i < s->space.locked; i++) {
      const PetscReal distance =
          SlepcAbsEigenvalue(ritz->form.re[i] - ritz->form.re[j], ritz->form.im[i] - ritz->form.im[j]);

      if (distance <= tie * Modulus(ritz, j)) copies++;
    }
    most = PetscMax(most, copies);
  }
  return most;
}

/* The Work() at which a search that begins now is cut short, or 0 if it has no such limit. `seen` says that a
   miss is known to exist, and `solve_work` is the work of the solve before the check. */
static PetscReal EndOfSearch(const Solver *s, PetscBool seen, PetscReal solve_work)
{
  const Problem *problem = s->problem;

  if (seen || SearchesInFull(s)) return 0;
  /* On a long side of the spectrum, a better value grows no faster than the rest. */
  if (problem->end == END_UNKNOWN && WantsLongSide(&s->spectrum, problem)) return 0;
  /* A good start or a preconditioner makes the work of the solve no measure for a search. */
  if (s->warm || problem->preconditioned) return 0;
  /* A multiple eigenvalue may have further copies. */
  if (problem->inverted && MostCopies(s) > 1) return 0;
  return Work(s) + BudgetOfSearch(s, solve_work);
}

/* Runs one search, and replaces locked pairs by any better ones that it has *found. `seen` says that a miss
   is known to exist, and `solve_work` is the work of the solve before the check. The unlocked part of the
   space is dropped first, and so are the pairs beyond the goal, except a few if no miss is known. */
static PetscErrorCode Search(Solver *s, PetscBool seen, PetscReal solve_work, PetscBool *found)
{
  const PetscInt room = s->basis.columns - s->goal;
  const PetscInt keep = s->goal + (seen ? 0 : room / ROOM_PER_SURPLUS_PAIR);
  const PetscReal search_end = EndOfSearch(s, seen, solve_work);
  PetscBool over = PETSC_FALSE, has_rival;

  PetscFunctionBegin;
  if (s->space.locked > keep) PetscCall(KeepBest(&s->accuracy, keep));
  const PetscInt before = s->space.locked;

  s->check.rounds++;
  StartOver(s, before, START_RANDOM);
  /* This reaches the method as Task.share, and lets method/cycle.c end the first cycle early. */
  if (s->problem->inverted) s->search_end = search_end;
  while (!over && !s->halt && s->space.locked == before) {
    PetscCall(RunCheckingCycle(s));
    s->search_end = 0.0;
    if (s->halt || s->space.locked > before) break;
    if (s->start || !s->estimates) continue; /* the cycle has left no Ritz values to judge */
    /* The other end of the spectrum does not prolong a search beyond its budget, unless a miss is
       suspected. */
    if (search_end > 0.0 && Work(s) >= search_end && !s->suspicious) DismissOtherEnd(s, OTHER_END_LOST);
    PetscCall(HasRival(s, /*in_search=*/PETSC_TRUE, &has_rival));
    if (!has_rival) PetscCall(HasSearchedEnough(s, seen, search_end, &over));
    else over = s->space.exhausted;
  }
  *found = (PetscBool)(s->space.locked > before);
  if (*found) PetscCall(ConvergeRivals(s, /*in_search=*/PETSC_TRUE));
  PetscCall(AdmitNewPairs(s, before));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Runs a probe, after a solve that took `solve_products`. The result is PROBE_UNDECIDED if the problem or the
   size of the basis allows none. A probe first unlocks the pairs beyond the goal, and overwrites all of the
   basis but the locked vectors. */
static PetscErrorCode ProbeIfPossible(Solver *s, PetscInt64 solve_products, ProbeResult *result)
{
  const Space *space = &s->space;
  Frontier frontier;

  PetscFunctionBegin;
  *result = PROBE_UNDECIDED;
  PetscCall(FindFrontier(&s->ritz, &s->spectrum, s->goal, &frontier));
  /* In an inner product of the user's own, nothing is known of a random vector's components. */
  if (!frontier.known || s->problem->own_inner_product) PetscFunctionReturn(PETSC_SUCCESS);
  if (space->locked > s->goal) PetscCall(KeepBest(&s->accuracy, s->goal));
  if (space->locked + RECURRENCE_COLUMNS > s->basis.columns) PetscFunctionReturn(PETSC_SUCCESS);
  s->check.tests++;
  PetscCall(Probe(&s->ritz, /*has_relation=*/s->restart.kind->keeps_relation, frontier,
                  ShareOfTest(MissProbability(s->options), s->check.tests), BudgetOfProbe(s, solve_products),
                  result));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the assumptions of a bound or a proof hold: the linear solves can be trusted, the pairs are
   accurate, rounding errors do not blur the cutoff, and a problem that is declared Hermitian is so. The last
   is tested only for stored matrices with no inner product of the user's, and is otherwise trusted. */
static PetscErrorCode MeetsPremises(Solver *s, PetscBool *meets)
{
  const Ritz *ritz = &s->ritz;
  PetscReal largest = 0.0;
  PetscInt cutoff = 0;

  PetscFunctionBegin;
  *meets = (PetscBool)!s->transform.doubtful;
  /* A pair is accurate if it meets the tolerance or is at rounding level. The keys hold the user's values. */
  for (PetscInt j = 0; j < s->space.locked; j++) {
    if (s->accuracy.records[j].grade > GRADE_AT_FLOOR) *meets = PETSC_FALSE;
    largest = PetscMax(largest, SlepcAbsEigenvalue(ritz->form.keys[j].re, ritz->form.keys[j].im));
  }
  PetscCall(FindCutoff(ritz, s->goal, &cutoff));
  /* Only with no inversion is the blur a share of the norm of Op, which can swamp small wanted values. The
     test guards a cutoff that is reported as accurate. It leaves out a zero, beside which any blur is large,
     and a value that misses the tolerance, whose error is reported. */
  if (s->problem->shifted && !s->accuracy.records[cutoff].zero &&
      s->accuracy.records[cutoff].grade == GRADE_MET &&
      RoundingWidth(ritz, cutoff) > WIDEST_INTERVAL * largest && largest > 0.0)
    *meets = PETSC_FALSE;
  if (*meets) PetscCall(IsAsDeclared(s->problem, meets));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Tries to rule out a miss without a search: by a basis of the whole space, by a probe, and with
   -eps_kstepex_verify by the inertia. It sets s->check.certainty, or finds evidence of a miss, or neither. A
   linear solve that fails in the probe sets s->halt. */
static PetscErrorCode TryToRuleOutMiss(Solver *s, PetscInt64 solve_products, PetscBool may_probe,
                                       Evidence *evidence)
{
  ProbeResult result = PROBE_UNDECIDED;
  PetscInt missing = NO_COUNT;

  PetscFunctionBegin;
  /* Nothing can be missing if the basis spans the whole space, or if all eigenvalues are locked. */
  if (s->space.exhausted || s->space.locked >= s->eigenvalues) missing = 0;
  else if (may_probe) PetscCall(ProbeIfPossible(s, solve_products, &result));
  if (s->transform.state == SHIFT_FAILED) {
    NoteBreakdown(s);
    result = PROBE_UNDECIDED;
  } else if (missing == NO_COUNT && result != PROBE_MISS && s->options->verify) {
    PetscCall(CountMissing(&s->ritz, s->goal, &missing));
  }
  *evidence = MISS_NOT_SEEN;
  if (missing > 0) *evidence = MISS_COUNTED;
  else if (result == PROBE_MISS) *evidence = MISS_PROBED;
  else if (missing == 0) s->check.certainty = EPS_KSTEPEX_PROVED;
  else if (result == PROBE_CLEAR) s->check.certainty = EPS_KSTEPEX_BOUNDED;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the solve itself counts as a search. Block Arnoldi from random vectors finds as many copies of an
   eigenvalue as the block has columns, so it has missed none unless a multiplicity reaches the block size.
   That is relied on only under shift-and-invert, and not after a warm start, whose vectors were not random. A
   real search is still run if the user has asked to verify, if there is a sign of a miss, or if an earlier
   search has had to bring in a value. */
static PetscBool BlockHasSearched(const Solver *s)
{
  return (PetscBool)(s->space.block > MostCopies(s) && s->problem->inverted && !s->warm &&
                     !s->options->verify && !s->suspicious && !s->check.rounds);
}

/* Alternates between trying to rule out a miss and searching, until s->check.certainty is set or the check
   must give up. A search that finds nothing is enough for the lowest certainty, EPS_KSTEPEX_SEARCHED.
   *evidence is that of the last try. */
static PetscErrorCode SearchUntilCertain(Solver *s, PetscInt64 solve_products, PetscReal solve_work,
                                         Evidence *evidence)
{
  PetscInt fruitless = 0; /* searches in a row that have found nothing */

  PetscFunctionBegin;
  /* The check does not run while a pair is too inaccurate to be returned. Once the cycles have halted, only a
     probe or a count is left, and those need linear solves that can be trusted. */
  while (!(s->halt && s->transform.doubtful) && AreAdmissible(&s->accuracy)) {
    PetscBool found = PETSC_FALSE;

    PetscCall(TryToRuleOutMiss(s, solve_products, /*may_probe=*/(PetscBool)(fruitless == 0), evidence));
    if (s->check.certainty) break;
    /* A finished search that has found nothing overrules a probe, but never a count. */
    if ((fruitless && *evidence != MISS_COUNTED) || (*evidence == MISS_NOT_SEEN && BlockHasSearched(s))) {
      s->check.certainty = EPS_KSTEPEX_SEARCHED;
      break;
    }
    if (s->halt || fruitless == MOST_FRUITLESS) break;
    PetscCall(Search(s, /*seen=*/(PetscBool)(*evidence != MISS_NOT_SEEN), solve_work, &found));
    if (s->halt && !found) break;
    fruitless = found ? 0 : fruitless + 1;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CheckCompleteness(Solver *s)
{
  const PetscInt64 solve_products = s->transform.products;
  const PetscReal solve_work = Work(s);
  Check *check = &s->check;
  Evidence evidence = MISS_NOT_SEEN;
  PetscBool meets;

  PetscFunctionBegin;
  if (!s->space.locked || !CheckIsDue(s)) PetscFunctionReturn(PETSC_SUCCESS);
  ShowPhase(PHASE_CHECK);
  /* The method may have done the check itself. If Davidson has not, the steady method must take over, since a
     probe and a search need products with the ST's operator. The switch clears uses_davidson, so that stays
     set only where there is no steady method. */
  check->certainty = check->offered;
  if (!check->certainty && s->problem->uses_davidson && s->plan.steady)
    PetscCall(SwitchMethod(s, s->plan.steady, "the check had to be finished"));
  if (!check->certainty && !s->problem->uses_davidson)
    PetscCall(SearchUntilCertain(s, solve_products, solve_work, &evidence));

  /* The next solve of a parameter study reads `simple` in SearchesInFull(), to decide how long it
     searches. */
  if (s->problem->recycling && check->certainty)
    s->problem->recycling->simple = (PetscBool)(MostCopies(s) == 1);
  check->abandoned = (PetscBool)(!check->certainty && AreAdmissible(&s->accuracy));
  check->unresolved = (PetscBool)(evidence != MISS_NOT_SEEN && check->abandoned);
  /* A bound or a proof whose assumptions fail counts only as a search. */
  if (check->certainty < EPS_KSTEPEX_BOUNDED) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MeetsPremises(s, &meets));
  if (!meets) check->certainty = EPS_KSTEPEX_SEARCHED;
  PetscFunctionReturn(PETSC_SUCCESS);
}
