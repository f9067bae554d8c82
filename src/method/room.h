/* Widens the basis in mid-solve, for reasons that the plan cannot foresee. */
#ifndef KSTEPEX_ROOM_H
#define KSTEPEX_ROOM_H

#include "method/method.h"

/* A kept conjugate pair, its next vector and a product; or the bare recurrence and its sum. */
enum { FEWEST_FREE_COLUMNS = 4 };

/* At an end of a Hermitian spectrum, a thick restart makes steady progress with an ncv this far above nev. */
enum { SPARE_FOR_THICK = 4 };

/* One less than Krylov-Schur's default ncv. */
static inline PetscInt WideBasisSize(PetscInt nev)
{
  return PetscMin(PetscMax(2 * nev, nev + 15), nev + 500) - 1;
}

/* The fewest columns in which a thick restart makes steady progress. */
static inline PetscInt SmallestThickWindow(PetscBool hermitian, PetscInt block)
{
  return PetscMax(6, (hermitian ? 4 : 6) * block);
}

/* Sizes the parts for a basis of so many columns, which the EPS has. None frees them. */
PetscErrorCode ResizeParts(const Task *task, PetscInt columns);

/* Gives the EPS so many columns, and keeps the vectors, the values and the relation. */
PetscErrorCode GrowBasis(const Task *task, PetscInt columns);
/* Before a cycle: the columns without which it cannot run, and if it `may_wish`, those that it is better off
 * with. */
PetscErrorCode MakeRoom(const Task *task, PetscBool may_wish);

/* For a cycle that has filled the basis. Under an inversion it goes on in a wider one, if it can afford that.
 */
PetscErrorCode ExtendCycle(const Task *task);

#endif
