/* Compares Ritz values with the locked ones, for the check for missed eigenvalues. All values are those of
   Op, the ST's operator.

   With `goal` values wanted, the "cutoff" is the goal-th best locked value. Another value "displaces" it if
   it is better by more than their errors, and so belongs among the results. Values that are closer than that
   "tie", and either may be returned. */
#ifndef KSTEPEX_RANKING_H
#define KSTEPEX_RANKING_H

#include "basis/spectrum.h"

/* Values tie within the user's tolerance, but at most within this relative distance. A looser tolerance does
   not count in full, since eigenvalues are far more accurate than residuals. */
#define LOOSEST_TIE 1e-8

/* The magnitude that ranks column j where the largest magnitude is wanted: that of lambda if Op is only
   shifted, and otherwise that of the value of Op. */
PetscReal RankingMagnitude(const Ritz *ritz, PetscInt j);

/* Tells whether the values in columns a and b lie at opposite ends of the spectrum: seen from the origin of
   RankingMagnitude(), they are more than a right angle apart. */
PetscBool AreOpposite(const Ritz *ritz, PetscInt a, PetscInt b);

/* The distance between the values in columns a and b. Where both ends of the spectrum compete, it is the
   difference of their magnitudes. */
PetscReal RankingDistance(const Ritz *ritz, PetscInt a, PetscInt b);

/* Finds the column of the cutoff. With fewer than `goal` locked values, that is the worst of them. */
PetscErrorCode FindCutoff(const Ritz *ritz, PetscInt goal, PetscInt *cutoff);

/* The distance within which another value ties with the value in column j. It covers the error of that value
   and the tolerance. */
PetscReal ErrorInterval(const Ritz *ritz, PetscInt j);

/* The part of ErrorInterval() that allows for rounding errors. */
PetscReal RoundingWidth(const Ritz *ritz, PetscInt j);

/* Tells whether the value in column j displaces the cutoff. */
PetscErrorCode Displaces(const Ritz *ritz, PetscInt j, PetscInt goal, PetscBool *displaces);

/* The points beyond which an eigenvalue of a Hermitian Op counts as missed: below `lower` or above `upper`.
   They lie just outside the ties of the cutoff. A side on which no value is wanted is at PETSC_MAX_REAL in
   modulus. */
typedef struct {
  /* Op is Hermitian, the ST is no mere preconditioner, and the wanted values lie at the ends of the spectrum.
     Otherwise there are no such points. */
  PetscBool known;
  PetscReal lower, upper;
  PetscBool cutoff_is_upper; /* the cutoff, with any copies of it, lies just inside `upper` and not `lower` */
} Frontier;

/* Computes the frontier of the `goal` best locked values, for the Lanczos check from a random vector. `seen`
   is read only to tell whether a wanted point lies outside the spectrum. */
PetscErrorCode FindFrontier(const Ritz *ritz, const Spectrum *seen, PetscInt goal, Frontier *frontier);

/* Where the largest magnitude is wanted, an end of the spectrum may hold a wanted value if it reaches this
   share of the wanted magnitude. The margin allows for an end that the Ritz values have not yet found in
   full. */
#define OTHER_END_REACH 0.75

/* Returns the end of the spectrum that holds the wanted values, as far as the Ritz values in `seen` show it.
   `last` is the least wanted of those values, or a guess at it, as a value of Op. It counts only where the
   largest magnitude is wanted, and the result is then END_BOTH if neither end can be ruled out. A complex
   shift gives END_UNKNOWN. This is meant for Op = A - shift I. */
SpectrumEnd WantedEnd(const Space *space, const Spectrum *seen, PetscScalar last);

/* The goal-th Ritz value, or the first unlocked one if that comes later, or the last one if there are too
   few. With real scalars, this is its real part. */
static inline PetscScalar LastWanted(const Ritz *ritz, PetscInt goal)
{
  return ritz->form.re[PetscMin(PetscMax(goal - 1, ritz->space->locked), ritz->projected - 1)];
}

#endif
