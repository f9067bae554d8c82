/* Widens the basis during a solve, for reasons that the choice of sizes before the solve cannot foresee. It
   also holds the rules for the smallest useful sizes, which that choice shares. */
#ifndef KSTEPEX_GROWTH_H
#define KSTEPEX_GROWTH_H

#include "method/method.h"

/* The unlocked columns without which no step can run. Arnoldi needs a kept conjugate pair, the next vector
   and its product. Two-pass Lanczos needs three for its recurrence and one for the Ritz vector. */
enum { FEWEST_FREE_COLUMNS = 4 };

/* At an end of a Hermitian spectrum, a thick restart converges reliably with an ncv this far above nev. */
enum { SPARE_FOR_THICK = 4 };

/* One less than Krylov-Schur's default ncv, which is max(2 nev, nev + 15) and at most nev + 500. */
static inline PetscInt WideBasisSize(PetscInt nev)
{
  return PetscMin(PetscMax(2 * nev, nev + 15), nev + 500) - 1;
}

/* The fewest unlocked columns in which a thick restart converges reliably. The numbers are empirical, and
   trade memory against the risk of stagnation. */
static inline PetscInt SmallestThickWindow(PetscBool hermitian, PetscInt block)
{
  return PetscMax(6, (hermitian ? 4 : 6) * block);
}

/* Sizes the task's arrays and small matrices for a basis of `columns` columns, which the EPS must already
   have. Zero frees them. */
PetscErrorCode ResizeParts(const Task *task, PetscInt columns);

/* Widens the basis of the EPS to `columns` columns. The vectors, the values and the projected matrix are
   kept. The arrays eps->eigr, eigi, errest and perm are reallocated. An iterate that a restart has stored in
   the last columns is not moved to the new last ones, and so is lost. */
PetscErrorCode GrowBasis(const Task *task, PetscInt columns);

/* Before a cycle, widens the basis if the cycle cannot run in it. With `for_speed`, a basis of the default
   size is also widened where the spectrum makes a wider one converge better, and the window then widens with
   it. */
PetscErrorCode GrowBasisIfNeeded(const Task *task, PetscBool for_speed);

/* Widens a basis of the default size that a cycle under shift-and-invert has filled while the wanted pairs
   are sought. It grows by up to half, within limits on memory and on the length of a cycle, and the window
   grows with it. The cycle then goes on without a restart, which would cost further solves. */
PetscErrorCode ExtendCycle(const Task *task);

#endif
