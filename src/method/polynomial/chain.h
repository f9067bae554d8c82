/* Arnoldi on a polynomial of a plain Op, for one pair, a small basis or a non-Hermitian problem. It runs in
   the columns of the solver's basis with a relation of its own. The polynomial only makes vectors: the solver
   gets the projection of Op on the leading ones, and their residuals in Op. */
#ifndef KSTEPEX_CHAIN_H
#define KSTEPEX_CHAIN_H

#include "restart/restart.h"
#include "method/polynomial/polynomial.h"

typedef struct {
  Ritz *outer; /* the solver's */
  const RestartOptions *options;
  Polynomial polynomial;
  SpectrumEnd end;
  const Spectrum *seen;
  PetscInt most_degree;
  PetscInt64 earliest; /* the product count before which it does not start */

  Problem problem;
  Space space;
  Ritz ritz;
  Steps steps;
  Restart restart;
  PetscScalar *re, *im;
  PetscComplex *estimates;
  PetscReal *outside; /* the norm of each product with Op, less its projection */

  PetscReal residual, asked; /* of the slowest wanted vector of p(Op); and what should make it do for Op */
  PetscBool intact;          /* the columns after the locked ones still hold its relation */
  PetscInt cycles, highest_degree;
} Chain;

typedef enum {
  CHAIN_GOES_ON,
  CHAIN_SPENT, /* its vectors are as good as it can make them */
  CHAIN_FAILED /* the polynomial favours something else, and is gone */
} ChainState;

/* Before a solve. The degree is the user's limit, or PETSC_DECIDE. */
PetscErrorCode ChainBegin(Chain *chain, Ritz *outer, const RestartOptions *options, PetscInt degree);
PetscErrorCode ChainFree(Chain *chain);

static inline PetscBool ChainIsOn(const Chain *chain)
{
  return (PetscBool)(chain->polynomial.degree > 0);
}

static inline PetscBool ChainIsPossible(const Chain *chain)
{
  return (PetscBool)(chain->most_degree > 1);
}

/* Turns it on, if the solver's Ritz values allow. It then needs a start. */
PetscErrorCode ChainConsider(Chain *chain, const Spectrum *seen, SpectrumEnd end, PetscInt goal,
                             PetscBool *on);
void ChainStop(Chain *chain);

/* From the solver's new start vector. */
PetscErrorCode ChainStart(Chain *chain);

/* Runs cycles, and then gives the solver Ritz pairs for the columns up to `goal`, whose vectors wait for
   ChainHandOver(). The slowest residual should fall by `excess`. `spare` is as in Wishes. */
PetscErrorCode ChainAdvance(Chain *chain, PetscInt goal, PetscReal excess, PetscBool spare,
                            ChainState *state);

/* Forms those vectors. While `use` runs, the column after them is free. */
PetscErrorCode ChainHandOver(Chain *chain, PetscErrorCode (*use)(void *), void *context);

/* A Hermitian space in which the values of Op beyond the two edges lie beyond the new edges, and are found
   sooner. It is the solver's own if there is no better. Edge 1 is the upper one, and `near` the one that
   matters most. */
Ritz *ChainGround(Chain *chain, PetscReal edges[2], int *near);

#endif
