#include "linalg/random.h"

/* The SplitMix64 generator is a counter with this step, and a scrambler. */
#define STEP 0x9E3779B97F4A7C15ULL

static uint64_t Scramble(uint64_t z)
{
  z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9ULL;
  z = (z ^ (z >> 27)) * 0x94D049BB133111EBULL;
  return z ^ (z >> 31);
}

/* Adds this rank's entries of x to a hash. It sees their last bits, which SLEPc's orthonormalization rounds
 * differently on another number of ranks. */
static PetscErrorCode AddToHash(Vec x, uint64_t key, unsigned long long *hash)
{
  const PetscScalar *entries;
  PetscInt first, last;

  PetscFunctionBegin;
  PetscCall(VecGetOwnershipRange(x, &first, &last));
  PetscCall(VecGetArrayRead(x, &entries));
  for (PetscInt i = first; i < last; i++) {
    const double parts[] = {(double)PetscRealPart(entries[i - first]),
                            (double)PetscImaginaryPart(entries[i - first])};
    uint64_t bits[2];

    memcpy(bits, parts, sizeof(bits));
    *hash += Scramble(Scramble(key + STEP * (uint64_t)i + bits[0]) + bits[1]);
  }
  PetscCall(VecRestoreArrayRead(x, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StreamBegin(Stream *stream, BV V, PetscInt given)
{
  unsigned long long hash = 0;
  PetscInt constraints;
  PetscRandom random;
  CompatSeed seed;

  PetscFunctionBegin;
  PetscCall(BVGetNumConstraints(V, &constraints));
  for (PetscInt j = -constraints; j < given; j++) {
    Vec x;

    PetscCall(BVGetColumn(V, j, &x));
    PetscCall(AddToHash(x, Scramble((uint64_t)j), &hash));
    PetscCall(BVRestoreColumn(V, j, &x));
  }
  if (constraints + given)
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &hash, 1, MPI_UNSIGNED_LONG_LONG, MPI_SUM,
                               PetscObjectComm((PetscObject)V)));
  PetscCall(BVGetRandomContext(V, &random));
  PetscCall(PetscRandomGetSeed(random, &seed));
  stream->state = Scramble((uint64_t)seed + STEP + hash);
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
