/* The thick restart, for any problem: keep the leading Schur vectors and the Arnoldi relation.

   A restart that always keeps the same number settles into a repeating pattern and crawls. The paper's
   blend breaks that pattern. Here a pseudo-random count does, once convergence has proved slow. */
#include "solver.h"

/* Uniform in [low, high], and the same on every rank. The constants are those of Knuth's MMIX. */
static PetscInt Draw(Solver *s, PetscInt low, PetscInt high)
{
  s->random_state = s->random_state * 6364136223846793005ULL + 1442695040888963407ULL;
  return high <= low ? low : low + (PetscInt)((s->random_state >> 33) % (uint64_t)(high - low + 1));
}

/* Off the real axis, a short keep discards neighbours of the wanted values that are slow to return. */
static PetscInt ChooseKeep(Solver *s)
{
  const PetscInt active = s->size - s->locked, ready = s->search.ready, half = ready + (active - ready) / 2;
  const PetscInt wanted = PetscMin(s->search.goal - s->locked, half);
  const PetscInt fewest = PetscMax(PetscMax(wanted, ready), s->block) + (s->search.rival != NO_COLUMN) + 1;

  if (s->options.keep > 0) return PetscMax(s->options.keep, ready + s->block);
  if (!s->search.varied) return PetscMax(fewest, half);
  s->history.varied++;
  return Draw(s, WantsComplexValues(s) ? PetscMax(fewest, half) : fewest,
              active - PetscMax(2 * s->block, active / 5));
}

/* Discarding the best Ritz value at the other end would purge that end from the space. */
static PetscErrorCode KeepRival(Solver *s, PetscInt *keep, PetscInt most)
{
  const PetscInt rival = s->search.rival;

  PetscFunctionBegin;
  if (rival < s->locked + *keep) PetscFunctionReturn(PETSC_SUCCESS);
  const PetscInt width = PairWidth(s, rival);
  PetscInt place = s->locked + *keep - width;

  if (SplitsPair(s, place)) place += *keep < most ? 1 : -1;
  if (place <= s->locked + s->search.ready) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoveSchurValue(s, s->locked, s->size, rival, place));
  EstimateResiduals(s);
  s->search.rival = place;
  *keep = KeepCount(s, place + width - s->locked, most);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CompressThickly(Solver *s)
{
  const PetscInt most = s->size - s->locked - s->block;
  PetscInt keep = KeepCount(s, ChooseKeep(s), most);

  PetscFunctionBegin;
  s->history.thick++;
  if (s->filter.degree) s->history.filtered++;
  PetscCall(KeepRival(s, &keep, most));
  PetscCall(Compress(s, keep, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const Restart ThickRestart = {.name = "thick", .complete = FinishPendingColumn, .compress = CompressThickly};
