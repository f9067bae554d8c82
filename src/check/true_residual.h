/* The true residual test. It recomputes the residual of a pair by products, with the user's A and B wherever
   that is possible, and grades the pair. A pair that misses the tolerance is iterated on until there is a
   sign that more cycles cannot lower its true residual. After that, the backward error test of verdict.h
   decides whether it is returned. */
#ifndef KSTEPEX_TRUE_RESIDUAL_H
#define KSTEPEX_TRUE_RESIDUAL_H

#include "check/accuracy.h"

/* What becomes of a pair that misses the tolerance. */
typedef enum {
  TEST_OPTIONAL, /* it stays GRADE_OPEN, since the solve can do without it */
  TEST_NEEDED,   /* it stays open while its residual falls, and then gets the backward error test */
  TEST_FINAL     /* it gets the backward error test at once, since no cycle can lower its residual */
} TestMode;

/* Tests the pair in column j, which looks converged or is locked, and sets its error and its record. This
   overwrites column space->count of the basis. It may also renew the pair's value, residual and column of the
   Schur form, and for an unlocked pair it plans the purification (basis/purify.h). */
PetscErrorCode TestTrueResidual(Accuracy *accuracy, PetscInt j, TestMode mode);

/* Whether the tested pair in column j may be returned to the user. With -eps_true_residual it must meet the
   tolerance, and otherwise it must only not be refused. */
PetscBool IsAdmissible(const Accuracy *accuracy, PetscInt j);

/* Whether all locked pairs are admissible. */
PetscBool AreAdmissible(const Accuracy *accuracy);

#endif
