/* Multiple eigenvalues, without a verification.

   A Krylov space holds one direction of each eigenspace, so a second copy of an eigenvalue grows out of
   rounding errors or not at all. A "seed" gives it a start: one product gets a random error that is far
   above rounding and still well below the tolerance. */
#include "solver.h"

#define SHARE_OF_TOLERANCE 0.03

/* A basis that can span the whole space finds every copy. Other transformations would magnify the error in
   the user's problem, with no purification to take it out. */
static PetscBool NeedsSeed(const Solver *s)
{
  if (s->eps->n - s->eps->nds <= s->columns || !(s->problem.shifted || s->problem.purifies))
    return PETSC_FALSE;
  return (PetscBool)(!s->search.seeded && s->search.goal - s->locked > 1 && s->block == 1 &&
                     s->restart == &ThickRestart);
}

/* Once the largest values have entered the basis, a product of a normal operator is no longer than the
   least of them. So under the relative test, their seed need not wait for the first Ritz values. */
void PlanFirstSeed(Solver *s)
{
  const PetscBool dominant = (PetscBool)(s->problem.end == END_BOTH && s->problem.shift == 0.0 &&
                                         (s->problem.inverted || s->problem.hermitian));

  if (NeedsSeed(s) && dominant && s->eps->conv == EPS_CONV_REL)
    s->search.seed = SHARE_OF_TOLERANCE * s->eps->tol;
}

/* Other values must be known well enough to say what residual the tolerance allows. */
void PlanSeed(Solver *s)
{
  PetscReal allowed = s->spectrum.norm;

  if (!NeedsSeed(s) || SlowestError(s) > 0.1) return;
  for (PetscInt j = s->locked; j < PetscMin(s->search.goal, s->size); j++) {
    /* Under an inversion the user's problem is the stricter one, by |lambda theta|, for a small lambda. */
    const PetscReal strictness =
        s->problem.inverted ? SlepcAbsEigenvalue(s->keys[j].re, s->keys[j].im) * Modulus(s, j) : 1.0;

    if (s->eps->errest[j] > 0.0)
      allowed =
          PetscMin(allowed, PetscMin(strictness, 1.0) * s->residual[j] / s->eps->errest[j] * s->eps->tol);
  }
  if (allowed < s->spectrum.norm) s->search.seed = SHARE_OF_TOLERANCE * allowed / s->spectrum.norm;
}

/* Adds a planned seed to the product in column j. */
PetscErrorCode SowSeed(Solver *s, PetscInt j)
{
  Search *search = &s->search;

  PetscFunctionBegin;
  if (search->seed == 0.0 || j <= search->goal || j + 1 == s->columns) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Perturb(s, j, search->seed));
  s->drift += search->seed * Norm(&H(0, j - 2), j, 1); /* the product before it is about as long */
  if (search->cold_noise > 0.0) search->cold_noise = PetscMax(search->cold_noise, 4 * search->seed);
  search->seed = 0.0;
  search->seeded = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether two locked values, better than the worst, are copies. Single vectors find those by luck, so
   there may be more. */
PetscErrorCode HasCopies(Solver *s, PetscBool *has_copies)
{
  EPS eps = s->eps;

  PetscFunctionBegin;
  *has_copies = PETSC_FALSE;
  for (PetscInt j = 0; j < s->locked && s->block == 1 && !*has_copies; j += PairWidth(s, j)) {
    for (PetscInt i = 0; i < j && !*has_copies; i += PairWidth(s, i)) {
      const PetscReal error = PairResidual(s, i) + PairResidual(s, j) + 100 * RoundingLevel(s);

      if (SlepcAbsEigenvalue(eps->eigr[i] - eps->eigr[j], eps->eigi[i] - eps->eigi[j]) <= error)
        PetscCall(Displaces(s, j, has_copies));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
