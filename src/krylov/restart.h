/* The interface of a restart, which decides what one Krylov cycle passes on to the next.

   A cycle grows the basis by the steps of steps.h and solves the projected problem. The restart then
   compresses the basis to a few vectors. There are two kinds here: the thick restart (thick.c) and the
   locally optimal restart (optimal.c). Some restarts also "park" a block: they store an earlier iterate in
   the last columns of the basis, outside the projected space. Op is the ST's operator. */
#ifndef KSTEPEX_RESTART_H
#define KSTEPEX_RESTART_H

#include "krylov/steps.h"
#include <kstepex.h>

/* The user's options for the restart. All but `keep` control the extrapolation u = (1 - gamma) y_new + gamma
   y_old of the last two iterates. */
typedef struct {
  EPSKStepExExtrapolation extrapolation; /* the rule that chooses gamma */
  PetscReal gamma;                       /* for the constant rule */
  EPSKStepExGammaFn *gamma_function;     /* for the user's rule */
  void *gamma_context;
  PetscInt keep;         /* if positive, the number of vectors that a restart keeps */
  PetscBool align_phase; /* y_new is given the sign or phase of y_old first */
} RestartOptions;

/* How a restart treats the two ends of the spectrum, which compete when the largest magnitude is wanted. */
typedef enum {
  FOLLOWS_ONE_END, /* the next cycle starts from the leading end alone */
  SEES_BOTH_ENDS,  /* the Ritz values show the other end, but its vector is not kept */
  KEEPS_BOTH_ENDS  /* the best Ritz vector at the other end is kept */
} Ends;

/* What the method asks a restart to keep. */
typedef struct {
  PetscInt goal;      /* how many pairs must be locked in the end */
  PetscInt ready;     /* how many leading unlocked columns look converged */
  PetscInt other_end; /* the column of the best Ritz value at the other end of the spectrum, or NO_COLUMN */
  /* The columns that the probe (the Lanczos check from a random vector) needs, or 0 if none follows. Once the
     goal is reached, all other columns keep Ritz vectors, which the probe deflates. */
  PetscInt probe_columns;
  PetscBool vary_keep;      /* convergence is slow enough to vary the number kept */
  PetscBool complex_values; /* the wanted values lie off the real axis */
} KeepRequest;

typedef struct Restart Restart;

/* The properties and the operations of one kind of restart. */
typedef struct {
  const char *name;
  PetscBool parks_block;       /* it reserves the last `block` columns of the basis */
  PetscBool keeps_relation;    /* the Arnoldi relation Op V = V H goes on from cycle to cycle */
  PetscBool follows_residuals; /* the steps go on from the measured residuals of the leading Ritz vectors */
  PetscBool has_no_relation;   /* a cycle leaves a Ritz vector and nothing else */
  PetscBool has_gamma;         /* it extrapolates with an explicit gamma */
  PetscInt patience; /* a residual with no new minimum in this many steps may have stopped falling */
  Ends ends;
  /* Optional: finishes the space after the steps, before the projected problem is solved. */
  PetscErrorCode (*complete)(Restart *);
  /* Replaces the projected space by the Schur vectors that the convergence test and the next cycle need. */
  PetscErrorCode (*compress)(Restart *, const KeepRequest *);
  /* Optional: prepares the next cycle. The convergence test has measured the residuals of the columns before
     `measured`. */
  PetscErrorCode (*resume)(Restart *, PetscInt measured);
} RestartKind;

struct Restart {
  const RestartKind *kind;
  const RestartOptions *options;
  Ritz *ritz;
  Steps *steps;
  PetscInt parked;                /* how many of the reserved columns hold a vector */
  PetscScalar *parked_projection; /* P^H Op P for the parked vectors P, of order `block` */
  PetscInt extrapolations;        /* the number in a row so far: j in the rule gamma = -r^j */
  PetscReal gamma;                /* of the next extrapolation */
  PetscInt other_end;             /* the column to which compress has moved the request's other_end */
  uint64_t random_state;          /* of the generator that varies the number kept */
  PetscBool has_drifted; /* vectors were kept and never normalized again, so their norms may have drifted */
};

extern const RestartKind ThickRestart, OptimalRestart;

/* Sizes the arrays for a basis of `columns` columns. Zero frees them. */
PetscErrorCode RestartResize(Restart *restart, PetscInt columns);

/* Resets the state before a solve, so that two identical solves give identical results. */
void RestartBegin(Restart *restart);

/* Sets the kind of restart that ends the next cycle, forgets any parked vectors, and reserves the columns
   that this kind parks in. */
void RestartChoose(Restart *restart, const RestartKind *kind);

/* Whether each residual must be measured by a product, because no Arnoldi relation gives it. */
static inline PetscBool MeasuresResiduals(const Restart *restart)
{
  return (PetscBool)(!restart->steps->kind->leaves_relation || restart->kind->follows_residuals ||
                     restart->kind->has_no_relation);
}

/* Compresses the basis. *other_end is the column that holds the vector of request->other_end afterwards. */
PetscErrorCode RestartCompress(Restart *restart, const KeepRequest *request, PetscInt *other_end);

#endif
