/* A Problem describes the user's eigenproblem A x = lambda B x, as the set-up has classified it. The methods
   and the checks only read it. This file also estimates properties of the matrices from products with random
   vectors, which works for every type of Mat.

   Op is the operator that the ST applies, and H is its projection on the basis. A "driver" composes a result
   from several solves, as for an interval or a parameter study. */
#ifndef KSTEPEX_PROBLEM_H
#define KSTEPEX_PROBLEM_H

#include "compat/slepc.h"
#include "inverse/inverse.h"

/* Below this order neither memory nor the time of a step is any concern, and only products count. */
enum { TINY_ORDER = 400 };

/* Where the wanted values lie in the spectrum of Op: at the smallest or the largest real part, or at the
   largest magnitude, for which both ends compete. That magnitude is lambda's if Op is only shifted. Any other
   selection is END_UNKNOWN. */
typedef enum { END_UNKNOWN, END_LOWER, END_UPPER, END_BOTH } SpectrumEnd;

typedef struct Recycling Recycling;

typedef struct {
  EPS eps; /* for the user's settings and callbacks */

  /* The matrices */
  Mat A, B;               /* B is NULL in a standard problem */
  PetscBool stored;       /* A and B have explicit entries and the ST is no shell, so products are exact */
  PetscBool visible;      /* the residual of a pair can be computed from products with A and B */
  PetscBool determined;   /* A and B alone define Op: there is no shell ST and no deflation space */
  PetscBool is_real_form; /* a driver has made A and B from a complex pencil, with a + ib as [a, -b; b, a] */

  /* The spectral transformation */
  PetscBool shifted;        /* STSHIFT or STPRECOND: the eigenvalues of Op are lambda - shift */
  PetscBool inverted;       /* STSINVERT: the eigenvalues of Op are 1/(lambda - shift) */
  PetscBool cayley;         /* STCAYLEY */
  PetscBool preconditioned; /* STPRECOND: the ST is only a preconditioner, and H projects A */
  PetscBool plain;          /* Op = A - shift I, by STSHIFT, so that its residuals are the true ones */
  PetscBool in_place;       /* the ST overwrites A with A - shift B for the time of the solve */
  PetscBool balanced;       /* SLEPc's balancing is on, so Op includes a diagonal similarity */
  PetscBool solver_unnamed; /* the user had named no KSP or PC type when SLEPc gave the ST its default */
  PetscScalar shift;        /* as the user or a driver set it, before any move; 0 under STPRECOND */

  /* The projection, and the wanted values */
  PetscBool hermitian;                /* H is solved as Hermitian, which eps->ishermitian does not ensure */
  PetscBool harmonic;                 /* the extraction is harmonic */
  PetscBool chosen_orthogonalization; /* the user has configured the orthogonalization of the BV */
  PetscBool own_inner_product;        /* the user has given the BV a matrix, in a problem with no B */
  PetscBool has_region;               /* the wanted values are confined to an RG */
  PetscBool nearest_to_point; /* the values nearest to zero or the target are wanted, with no inversion */
  SpectrumEnd end;

  /* How the problem is being solved */
  PetscBool allows_davidson; /* the driver allows block Davidson, which needs no exact inverse */
  /* Block Davidson is running, with a preconditioner and no product with Op. The set-up sets this, and a
     handover to another method clears it. After a solve it thus tells whether Davidson finished it. */
  PetscBool uses_davidson;
  /* The set-up has factorized nothing, since a study has kept the factor of an earlier pencil. A handover
     that factorizes anew clears this. */
  PetscBool reuses_factor;
  Inverse *inverse;     /* solves with A - shift B; it may belong to a study or to a parent EPS */
  Recycling *recycling; /* what earlier solves of a parameter study have left; or NULL */
} Problem;

/* Computes the infinity norm of M if M has MatNorm(), and otherwise estimates its 2-norm from below. A NULL
   matrix is the identity. */
PetscErrorCode MatrixNorm(Mat M, PetscReal *norm);

/* These test a property of M by products with random vectors. */
PetscErrorCode IsHermitian(Mat M, PetscBool *hermitian);
PetscErrorCode HasRealEntries(Mat M, PetscBool *real);

/* Estimates the modulus of a typical eigenvalue, and returns at least |problem->shift|. With stored matrices
   it compares the rows of A and B, so unlike a norm it ignores a few huge penalty entries. */
PetscErrorCode TypicalEigenvalue(const Problem *problem, PetscReal *size);

/* The order of the problem, less the dimension of the user's deflation space. */
static inline PetscInt FreeDimension(const Problem *problem)
{
  return problem->eps->n - problem->eps->nds;
}

/* Tells whether the inner product is that of B (eps->ispositive), and the ST is neither STSHIFT nor
   STPRECOND, under which B is taken to be invertible. */
static inline PetscBool MayHaveSingularB(const Problem *problem)
{
  return (PetscBool)(problem->eps->ispositive && !problem->shifted);
}

/* Tells whether the problem is Hermitian, and the eigenvalues nearest to the shift lie at the ends of Op's
   spectrum. */
static inline PetscBool InvertsHermitian(const Problem *problem)
{
  return (PetscBool)(problem->hermitian && (problem->inverted || problem->cayley));
}

/* If problem->nearest_to_point is set, this returns that point as a value of Op. */
static inline PetscScalar WantedPoint(const Problem *problem)
{
  return (problem->eps->which == EPS_SMALLEST_MAGNITUDE ? 0.0 : problem->eps->target) - problem->shift;
}

/* The end of several error messages. */
#define NOT_SYMMETRIC                                                                                        \
  "the problem is declared Hermitian, but its matrices are not symmetric: declare it non-Hermitian, or "     \
  "impose boundary conditions on rows and columns alike"

/* Sets *as_declared to false if the problem is declared Hermitian and IsHermitian() shows that A or B is not,
   and otherwise to true. It tests only stored matrices, and none if the user has set an inner product. */
PetscErrorCode IsAsDeclared(const Problem *problem, PetscBool *as_declared);

/* Sets y = A (w .* x) for a random vector w. The weights keep the terms of a row from cancelling, so y is
   about as large as |A| |x|, to which the rounding error of A x is proportional. */
PetscErrorCode MultiplyWithRandomWeights(Mat A, Vec x, Vec y);

#endif
