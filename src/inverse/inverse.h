/* An Inverse solves linear systems with P = A - shift B, the matrix of the shift-and-invert transformation.
   It uses one of two solvers:

   - the program's solver, which is the KSP in the ST of the calling program (program.h); or
   - our own factor, a sparse factorization that this library chooses and holds (factor.h).

   Our own factor can do what the KSP cannot. It can be approximate, it can be computed at another shift while
   the KSP keeps its factor, and a parameter study can carry it from one EPS to the next. Under any other
   transformation than shift-and-invert, the program's solver is used.

   A set-up or a solve runs between InverseBegin() and InverseEnd(). The set-up calls InverseChoose(), and
   then InverseFactorize() or InverseApproximate(). */
#ifndef KSTEPEX_INVERSE_H
#define KSTEPEX_INVERSE_H

#include "inverse/program.h"
#include <kstepex.h>

/* The inertia may miscount an eigenvalue whose distance from the shift is below this share of the shift. */
#define INERTIA_BLUR 1e-10

/* What an eigenvalue solve needs from the inverse. */
typedef struct {
  EPSKStepExFactor choice;   /* the value of -eps_kstepex_factor */
  PetscBool unnamed;         /* the program had named no solver when SLEPc filled in its default */
  PetscBool for_interval;    /* the solve is for an interval, and needs the inertia at many shifts */
  PetscBool wants_proof;     /* the inertia, if available, is to prove that no eigenvalue was missed */
  PetscBool for_study;       /* a parameter study will reuse the factor for later matrices */
  PetscBool needs_transpose; /* transposed solves may follow; set for all drivers that exclude Davidson */
  PetscBool is_real_form;    /* the matrices are real forms of complex ones: see structure.h */
  PetscBool will_balance;    /* SLEPc will balance the problem, for which it uses the program's solver */
} InverseRequest;

/* Identifies one value of P, so that a later call can tell whether a factor or an analysis is out of date. */
typedef struct {
  PetscObjectId ids[2]; /* of A and B */
  PetscObjectState states[2];
  PetscScalar shift;
} MatrixVersion;

/* The most recipes that ListRecipes() can return. */
enum { MOST_RECIPES = 10 };

typedef struct {
  /* These fields are valid only between InverseBegin() and InverseEnd(). */
  ST st;
  PetscBool shift_has_moved;
  PetscScalar original_shift; /* the ST's shift before the first move */
  Mat moved_matrix;           /* P at the moved shift, if the ST's matrices were left unchanged; or NULL */
  PetscReal original_rtol;    /* the KSP's relative tolerance at InverseBegin() */
  PetscBool is_factorized;    /* our exact factorization of the current P has run, with or without success */

  /* InverseChoose() sets these. A failure or a move of the shift can later switch to our own factor. */
  InverseRequest request;
  ProgramSolver program;
  PetscBool own;      /* solves use our own factor, and not the program's solver */
  const char *reason; /* why that solver is used, in words for -eps_view */

  MatrixVersion analyzed; /* the P for which InverseAnalyze() last ran */
  Structure structure;
  Analysis analysis;
  PetscInt failed_recipes; /* the recipes to skip, since they have failed on that P; never the last */

  MatrixVersion factorized; /* the P for which `factor` was made */
  Factor factor;
} Inverse;

/* inverse.c */

/* Attaches the inverse to the ST for one set-up or one solve. */
PetscErrorCode InverseBegin(Inverse *inverse, ST st);

/* Restores the ST's shift and its KSP's tolerance, and detaches the inverse, which keeps its factor. If our
   own factor was used, the program's is left to be computed on demand: see deferred.c. */
PetscErrorCode InverseEnd(Inverse *inverse);

/* Frees the factor and the analysis. The inverse can be used again. */
PetscErrorCode InverseFree(Inverse *inverse);

/* Brings inverse->structure and inverse->analysis up to date with P. They decide which factorization suits P,
   and predict its cost. If P has changed, the recipes that failed on the earlier P may be tried again. */
PetscErrorCode InverseAnalyze(Inverse *inverse);

/* Makes the inverse ready for exact solves with P: it sets up the program's solver, or computes our own
   factor unless an exact one of this P is at hand. That replaces an approximate or outdated factor. If the
   program's factorization fails, our own takes over where it can. A failure sets *failed, and raises no
   error. */
PetscErrorCode InverseFactorize(Inverse *inverse, PetscBool *failed);

/* Makes our own factor a cheap approximate one of P + offset B, for use as a preconditioner. The offset lets
   the caller avoid a singular P. A factor that is too inexact is freed again, so ask HasOwnFactor()
   afterwards. If there is already a factor for the current P, that one stays. */
PetscErrorCode InverseApproximate(Inverse *inverse, PetscReal offset);

/* Call this when the trial solve at a shift has failed or turned out wrong. If it used our own factor, its
   package does not pivot, and another recipe is left, this frees the factor and sets *changed. The next solve
   uses the next recipe. */
PetscErrorCode InverseTryNextRecipe(Inverse *inverse, PetscBool *changed);

/* Changes the shift, until InverseEnd() at the latest. The factorization waits for the next solve. If the
   program's solver is a complete factorization that our own factor can replace, ours takes over, and it stays
   in use after the shift is restored. */
PetscErrorCode InverseSetShift(Inverse *inverse, PetscScalar shift);

/* Tells whether InverseInertia() can be expected to give a count once the shift has been moved. The check for
   missed eigenvalues asks this after the iteration. If our own factor is in use, the answer is whether the
   last one gave a count, so that factor must have been computed. If the program's solver is in use, no factor
   is needed, but this may run the symbolic analysis. */
PetscErrorCode InverseCanGiveInertia(Inverse *inverse, PetscBool *can);

/* Factorizes P if necessary, and gives its number of negative eigenvalues, or NO_INERTIA. Only our own factor
   is asked for that number. */
PetscErrorCode InverseInertia(Inverse *inverse, PetscInt *negative);

/* The size and the costs of the factor in use, whether ours or the program's. The numbers are 0 if no factor
   has been computed. */
typedef struct {
  Recipe recipe;
  double row;   /* the mean number of entries in a row of the factor */
  double bytes; /* its memory, summed over the ranks */
  Prices prices;
} FactorFacts;

/* Describes the factor as it stands, for the model of cost and for the report of a solve. It computes no
   factor. Collective on the ST. */
PetscErrorCode InverseDescribe(const Inverse *inverse, FactorFacts *facts);

/* Predicts the costs of an exact factor by MUMPS from the symbolic analysis. */
Prices PricesOfAnalysis(const Inverse *inverse);

/* choice.c */

/* Sets up a shift-and-invert ST, and chooses between the program's solver and our own factor. The choice may
   run the symbolic analysis, and it frees our factor if the program's solver is chosen. The factorization is
   left to a later call, with one exception: for an interval, a MUMPS factor of the program's that hides its
   controls (program.h) is computed here, so that they can be read. */
PetscErrorCode InverseChoose(Inverse *inverse, InverseRequest request);

/* recipes.c. These three need the results of InverseAnalyze(). */

/* Lists the installed exact factorizations that suit P, in the order in which to try them. */
PetscErrorCode ListRecipes(const Inverse *inverse, Recipe recipes[MOST_RECIPES], PetscInt *count);

/* Tells whether InverseApproximate() may be called. Our own factor must be in use, with the package ours to
   choose, and MUMPS's own interface must have given an analysis. */
PetscBool CanApproximate(const Inverse *inverse);

/* The recipe of the approximate factor: MUMPS in single precision, and block low-rank where that pays. */
Recipe ApproximateRecipe(const Inverse *inverse);

/* solves.c */

/* Computes x = P^-1 b, or P^-T b. If our own factor is in use, this first calls InverseFactorize(), and so
   may factorize. A failed factorization or iteration shows in InverseGetReason() or as Inf in x, unless the
   program's KSP is set to raise an error for it. */
PetscErrorCode InverseSolve(Inverse *inverse, PetscBool transposed, Vec b, Vec x);

/* Does the same for each column of B. B and X are dense, with no gaps between their columns. */
PetscErrorCode InverseSolveBlock(Inverse *inverse, PetscBool transposed, Mat B, Mat X);

/* Gives the outcome of the last solve, as KSPGetConvergedReason() does. With our own factor it tells only
   whether the factorization has succeeded. */
PetscErrorCode InverseGetReason(const Inverse *inverse, KSPConvergedReason *reason);

/* Computes y = Op x for the ST's operator Op, as STApply() does. It may factorize first, as InverseSolve()
   does. */
PetscErrorCode InverseApply(Inverse *inverse, Vec x, Vec y);

/* Creates Y = Op X, which the caller destroys. The ST must have no balancing matrix. */
PetscErrorCode InverseApplyBlock(Inverse *inverse, Mat X, Mat *Y);

/* Applies a preconditioner to `count` columns of V from column `from` on, and puts the results in the columns
   from `to` on. The preconditioner is our own factor as it stands, which may be approximate or belong to an
   earlier matrix; or else it is the program's. */
PetscErrorCode InversePrecondition(Inverse *inverse, BV V, PetscInt from, PetscInt to, PetscInt count);

/* Returns P at the current shift. */
static inline Mat InverseMatrix(const Inverse *inverse)
{
  return inverse->moved_matrix ? inverse->moved_matrix : inverse->st->P;
}

/* Tells whether solves use our own factor, and one is at hand. It may be approximate or out of date. */
static inline PetscBool HasOwnFactor(const Inverse *inverse)
{
  return (PetscBool)(inverse->own && inverse->factor.state == FACTOR_SOUND);
}

/* Tells whether the solves would follow a change of the shift. */
static inline PetscBool CanMoveShift(const Inverse *inverse)
{
  return (PetscBool)(inverse->own || inverse->program.follows_matrix);
}

/* Tells whether the solves are by the program's KSP, with another type than KSPPREONLY. */
static inline PetscBool IsIterative(const Inverse *inverse)
{
  return (PetscBool)(!inverse->own && inverse->program.iterative);
}

#endif
