#include "operator/random.h"

/* The SplitMix64 generator is a counter with this step, and a scrambler. */
#define STEP 0x9E3779B97F4A7C15ULL

static uint64_t Scramble(uint64_t z)
{
  z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9ULL;
  z = (z ^ (z >> 27)) * 0x94D049BB133111EBULL;
  return z ^ (z >> 31);
}

PetscErrorCode StreamBegin(Stream *stream, BV V)
{
  PetscRandom random;
  CompatSeed seed;

  PetscFunctionBegin;
  PetscCall(BVGetRandomContext(V, &random));
  PetscCall(PetscRandomGetSeed(random, &seed));
  stream->state = Scramble((uint64_t)seed + STEP);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DrawVector(Stream *stream, Vec x)
{
  const uint64_t parts = sizeof(PetscScalar) / sizeof(PetscReal), key = Scramble(stream->state += STEP);
  PetscInt first, last;
  PetscScalar *entries;

  PetscFunctionBegin;
  PetscCall(VecGetOwnershipRange(x, &first, &last));
  PetscCall(VecGetArrayWrite(x, &entries));
  for (uint64_t i = parts * first; i < parts * last; i++)
    ((PetscReal *)entries)[i - parts * first] =
        (PetscReal)((double)(Scramble(key + STEP * i) >> 11) * 0x1p-53 - 0.5);
  PetscCall(VecRestoreArrayWrite(x, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}
