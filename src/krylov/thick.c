/* The thick restart (Krylov-Schur), for any problem. It keeps the leading Schur vectors and the next block,
   so that the Arnoldi relation goes on.

   A restart that always keeps the same number of vectors settles into a repeating pattern, and converges
   slowly. Extrapolation between cycles is one way to break that pattern. Here a pseudo-random number of kept
   vectors breaks it, once convergence has proved slow. */
#include "krylov/restart.h"

/* To pay for its restart, a cycle takes at least two steps, and renews at least one in five of the unlocked
   columns. */
enum { FEWEST_STEPS = 2, COLUMNS_PER_NEW_VECTOR = 5 };

/* Returns a pseudo-random integer in [low, high], the same on every rank. The generator is linear
   congruential, with the constants of Knuth's MMIX. Only its top 31 bits are used, since the low bits have
   short periods. */
static PetscInt DrawInteger(uint64_t *state, PetscInt low, PetscInt high)
{
  *state = *state * 6364136223846793005ULL + 1442695040888963407ULL;
  return high <= low ? low : low + (PetscInt)((*state >> 33) % (uint64_t)(high - low + 1));
}

/* Returns the number of unlocked Schur vectors to keep. KeepCount() then fits that number to the basis. */
static PetscInt ChooseKeep(Restart *restart, const KeepRequest *request)
{
  const Space *space = restart->ritz->space;
  const PetscInt active = space->size - space->locked;
  const PetscInt ready = request->ready;
  /* Krylov-Schur's choice: the converged vectors and half of the others */
  const PetscInt half = ready + (active - ready) / 2;
  const PetscInt wanted = PetscMin(request->goal - space->locked, half);
  /* The wanted vectors, the one at the other end of the spectrum, and one neighbour */
  const PetscInt fewest =
      PetscMax(PetscMax(wanted, ready), space->block) + (request->other_end != NO_COLUMN) + 1;
  const PetscInt usual = PetscMax(fewest, half);
  const PetscInt fewest_new = PetscMax(FEWEST_STEPS * space->block, active / COLUMNS_PER_NEW_VECTOR);

  if (restart->options->keep > 0) return PetscMax(restart->options->keep, ready + space->block);
  /* After the last cycle, each kept vector shortens the check for missed eigenvalues, which deflates it. */
  if (request->probe_columns && space->locked + ready >= request->goal)
    return PetscMax(usual, space->basis->columns - space->locked - request->probe_columns);
  if (!request->vary_keep) return usual;
  /* Off the real axis, keeping few vectors discards neighbours of the wanted values that are slow to
     return. */
  return DrawInteger(&restart->random_state, request->complex_values ? usual : fewest, active - fewest_new);
}

/* Reorders the Schur form so that the best Ritz value at the other end of the spectrum is the last one kept.
   Discarding its vector would purge that end from the space, although it may hold the largest magnitude.
   *keep may change, up to `most`, so that no conjugate pair is split. A converged pair is never displaced.
   Nothing is done if that value is kept anyway, or if there is none (NO_COLUMN is negative). */
static PetscErrorCode KeepOtherEnd(Restart *restart, const KeepRequest *request, PetscInt *keep,
                                   PetscInt most)
{
  Ritz *ritz = restart->ritz;
  const Space *space = ritz->space;

  PetscFunctionBegin;
  if (request->other_end < space->locked + *keep) PetscFunctionReturn(PETSC_SUCCESS);
  const PetscInt width = PairWidth(ritz, request->other_end);
  PetscInt place = space->locked + *keep - width;

  if (SplitsPair(ritz, place)) place += *keep < most ? 1 : -1;
  if (place <= space->locked + request->ready) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SchurMove(&ritz->form, space->locked, space->size, request->other_end, place));
  EstimateResiduals(ritz);
  restart->other_end = place;
  *keep = KeepCount(ritz, place + width - space->locked, most, space->count - space->size);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Completes the orthogonalization of the next block, which this restart keeps. */
static PetscErrorCode FinishNextBlock(Restart *restart)
{
  return restart->steps->kind->finish(restart->steps);
}

/* Shrinks the basis to the leading Schur vectors, followed by the next block. */
static PetscErrorCode CompressToSchurVectors(Restart *restart, const KeepRequest *request)
{
  const Space *space = restart->ritz->space;
  const PetscInt most = space->size - space->locked - space->block; /* at least a block is discarded */
  const PetscInt next = space->count - space->size;
  PetscInt keep = KeepCount(restart->ritz, ChooseKeep(restart, request), most, next);

  PetscFunctionBegin;
  PetscCall(KeepOtherEnd(restart, request, &keep, most));
  PetscCall(Compress(restart->ritz, keep, next, /*directions=*/0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const RestartKind ThickRestart = {.name = "thick",
                                  .keeps_relation = PETSC_TRUE,
                                  .patience = 20,
                                  .ends = KEEPS_BOTH_ENDS,
                                  .complete = FinishNextBlock,
                                  .compress = CompressToSchurVectors};
