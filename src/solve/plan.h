/* The plan chooses the methods and the sizes for a solve. It depends only on a description of the problem and
   on the options, and needs no EPS. docs/method.md has its rules as a table. A method is "forced" if the user
   has named it or its restart. */
#ifndef KSTEPEX_PLAN_H
#define KSTEPEX_PLAN_H

#include "method/method.h"

/* What the plan knows of a problem. It is the same on every rank. */
typedef struct {
  /* The sizes */
  PetscInt order;            /* the number of rows */
  PetscInt longest;          /* the most rows on any rank */
  PetscInt nev;              /* the number of wanted pairs */
  PetscInt starts;           /* the number of the user's start vectors */
  PetscInt ncv, mpd, max_it; /* as the user has set them, or 0 */

  /* What is asked for */
  PetscBool hermitian, plain, inverted, preconditioned, harmonic; /* as in Problem */
  PetscBool by_value; /* there is no region, harmonic extraction, or selection or comparison of the user's */
  PetscBool extreme;  /* the largest magnitude or an extreme real part of lambda is wanted; never a target */
  PetscBool has_region;
  PetscBool selects;   /* the user has set an arbitrary selection function */
  PetscBool real_form; /* the real matrices stand for complex ones of half the order */
  PetscBool deflates;  /* the user has given a deflation space */
  PetscBool own_stop;  /* the stopping test is not the basic one */

  /* What the methods can use */
  PetscBool correctable;   /* the ST has a preconditioner or an inverse that Davidson can work with */
  PetscBool iterative;     /* the ST solves by a Krylov method */
  PetscBool recycles;      /* an earlier solve has left vectors that Davidson is to start from */
  PetscBool lanes;         /* the kernel for interleaved vectors (linalg/lanes.h) can read A */
  PetscBool direct;        /* a product with the ST's operator is just one solve with a factor */
  PetscBool solves_blocks; /* the factor solves for a block far faster than for its vectors one by one */
  PetscBool by_mumps;      /* the factor is that of MUMPS, which gains most from blocks */

  /* What the work costs */
  double row;                /* the mean number of entries in a row of a sparse A; or 0 */
  double factor_row;         /* the same for the factor */
  double pencil_row;         /* the same for A and B together, as far as they are stored */
  Prices factor;             /* of the ST's factor, or of one kept from an earlier solve; or zeros */
  PetscBool approximate;     /* that factor is in single precision, and so only a preconditioner */
  Prices exact;              /* of an exact factor that this solver would make itself; or zeros */
  PetscBool may_approximate; /* the factorization is expensive, and the matrix suits an approximate one */
  PetscReal cold_steps;      /* as in Costs */
  double bytes;              /* the mean memory on a rank of the matrices and an exact factor */
} Description;

typedef struct {
  const Method *first; /* it finds the pairs, unless it gives way */
  /* The method to fall back on. It never gives way, and also refines pairs and searches for missed ones. It
     is NULL if only Davidson applies. */
  const Method *steady;
  const Method *faster; /* it may replace the steady method when convergence is slow; or NULL */
  const char *reason;   /* why the first method was chosen */
  const char *lacks;    /* what the method needs and the problem lacks, which makes the plan void; or NULL */
  PetscInt ncv, mpd, max_it; /* for the EPS */
  /* For the iteration limit (limit.h): the Arnoldi steps that Krylov-Schur's first iteration stands for. That
     is about its ncv times the block size, and more for Davidson and two-pass Lanczos. It is 0 if the user
     has chosen the restart, so that max_it counts cycles. */
  PetscInt iteration;
  PetscBool limited;  /* the user has set max_it */
  PetscReal patience; /* the work, in Arnoldi steps, before the faster method is tried */
  Dimensions dimensions;
  Costs costs;
  Description description; /* of the problem that the plan was made for */
} Plan;

/* Completes a description with what the matrices and the factor say, and makes `longest` the maximum over the
   ranks. It is collective. */
PetscErrorCode DescribeMatrices(const Problem *problem, Description *description);

/* Chooses the methods and the sizes for a solve. It is a pure function, so all ranks get the same plan. In
   order, it considers Davidson; a restart that the user has named or a preconditioner needs; two-pass
   Lanczos; and Arnoldi, perhaps after subspace iteration or with a faster method in reserve. If a forced
   method cannot solve the problem, `lacks` in the result says why. */
Plan MakePlan(const Description *problem, const Options *options);

/* Whether MakePlan() would begin with Davidson. The answer needs no factor, so the set-up can ask before it
   factorizes. */
PetscBool PlansDavidson(const Description *problem, const Options *options);

/* Whether Davidson with an approximate factor would beat Arnoldi with an exact one. If the user has forced
   Davidson, no costs are compared: the answer is whether the user has also asked for this solver's own
   factor. */
PetscBool PaysToApproximate(const Description *problem, const Options *options);

#endif
