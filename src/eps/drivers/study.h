/* A study is a sequence of related eigenproblems, such as a sweep over a parameter, that are solved with
   -eps_kstepex_sequence. A Study holds what one solve leaves for the next. It outlives the EPS, since some
   frameworks create a new EPS for each solve.

   Costs are in the units of linalg/cost.h. A "cold solve" is one that starts from nothing: it factorizes, and
   runs Arnoldi from a random vector. */
#ifndef KSTEPEX_STUDY_H
#define KSTEPEX_STUDY_H

#include "operator/recycling.h"
#include "eps/plugin.h"

typedef struct Study Study;

struct Study {
  Recycling recycling; /* the part that the solver sees: the factor and the vectors of earlier solves */

  /* branches.c: for each eigenvector of the last solve, the sign of the imaginary part of its eigenvalue. It
     is 1 and -1 for the two columns of a conjugate pair with real scalars, and 0 for any other column. */
  PetscInt *signs;

  /* sequence.c */
  Costs costs;                 /* as the last solve has shown them */
  PetscReal savings;           /* what Davidson's method has saved, less what it has wasted, in cold solves */
  PetscReal least_corrections; /* the lowest cost of Davidson's cycles in any solve with the present factor */
  PetscReal cost_of_aging;     /* what its cycles have cost beyond that, summed over the later solves */

  /* complex_target.c: nev pairs of the real form were too few in the last solve */
  PetscBool needs_more_pairs;

  /* studies.c: an EPS belongs to the study if it agrees in all of these. */
  PetscInt rows, local_rows;
  PetscContainer communicator; /* an empty object, which keeps the communicator alive */
  char *prefix;                /* the options prefix, or "" */
  EPSProblemType type;

  Study *older;   /* the next in the list of all studies */
  int references; /* one from that list, and one from each EPS that uses the study */
};

/* Finds the study that the EPS belongs to, or begins a new one. Stores a reference to it as the driver_data
   of the EPS. Collective. The number of studies on a communicator is limited, so a new one may end the least
   recently used. */
PetscErrorCode JoinStudy(EPS eps);

/* Gives up that reference, if the EPS has one, and frees the results of FollowBranches(). */
PetscErrorCode LeaveStudy(EPS eps);

/* Returns the study that the EPS has joined, or NULL. Only for the drivers that use studies. */
static inline Study *StudyOf(EPS eps)
{
  return (Study *)PluginOf(eps)->driver_data;
}

/* Adds the eigenvectors of the `wanted` best results to the study, and finds for each the eigenvector of the
   previous solve that it continues. The answers are left in the plugin's `branches`, for
   EPSKStepExGetPredecessor(). Any further results get no predecessor. A solve with no results leaves the
   study as it was. */
PetscErrorCode FollowBranches(EPS eps, PetscInt wanted, Study *study);

#endif
