/* The progress line, which a solve draws on standard error. For example:

     kstepex: iteration, 3 of 10 converged, 4.2 digits to go, 1200 products, 7 s

   A process has one selected line at a time, so any layer can report to it without holding a pointer. The
   functions are not collective, and those that report do nothing while no line is selected. The clock decides
   only when the line is drawn, and never affects the solve. */
#ifndef KSTEPEX_PROGRESS_LINE_H
#define KSTEPEX_PROGRESS_LINE_H

#include "compat/petsc.h"

/* What the solve is doing: the symbolic analysis of a matrix, its numerical factorization, the iteration, or
   the check for missed eigenvalues. PHASES is their number. */
typedef enum { PHASE_ANALYSIS, PHASE_FACTORIZATION, PHASE_ITERATION, PHASE_CHECK, PHASES } Phase;

typedef struct {
  PetscLogDouble started, last_drawn; /* times in seconds */
  PetscBool on_terminal;              /* standard error is a terminal, so the line is redrawn in place */
  PetscBool visible;                  /* the terminal shows the line now */
  PetscBool interrupted;              /* the line was erased for other output, and is to be drawn again */
  PetscBool announced[PHASES];        /* the line has been drawn in this phase */

  Phase phase;
  Phase solver_phase;         /* the iteration or the check: the phase that resumes after a factorization */
  PetscInt converged, wanted; /* numbers of pairs */
  PetscInt earlier, total;    /* for an interval: the pairs of the finished slices, and of all slices */
  /* At a complex target, an inner EPS solves a real problem of twice the order for a nev of its own. This is
     then the user's nev, to which its counts are scaled, and otherwise 0. */
  PetscInt of_user;
  PetscReal digits; /* the digits that the slowest wanted pair still lacks; 0 if unknown */
  PetscInt64 products;
} ProgressLine;

/* Returns a line for a solve that starts now. */
ProgressLine NewProgressLine(void);

/* Selects the line to which the functions below report, or none if it is NULL. Returns the line that was
   selected before. */
ProgressLine *SelectProgressLine(ProgressLine *line);

/* The selected line, or NULL. Callers use it to learn whether a line is being drawn, and to set `earlier`,
   `total` and `of_user`. */
ProgressLine *SelectedProgressLine(void);

/* Enters a phase, unless the line is in it already. The line is drawn at once, since a factorization cannot
   report while it runs. In the first second of a solve, that happens only once for each phase. */
void ShowPhase(Phase phase);

/* Records the numbers of pairs, for the next time that the line is drawn. If `of_user` is set, both are
   scaled so that `wanted` becomes that number. */
void ShowConvergence(PetscInt converged, PetscInt wanted);

/* Likewise records how many digits `error` is above the tolerance. Callers pass the largest error among the
   wanted pairs that have not converged, or that of the next pair if they know no more. */
void ShowError(PetscReal error, PetscReal tolerance);

/* Counts further products, returns from a factorization to the solver's phase, and draws the line if enough
   time has passed. So the line also changes within a long cycle. A count of 0 only does the last two. */
void ShowProducts(PetscInt64 count);

/* Clears the line from a terminal, before other output or at the end of the solve. */
void EraseProgressLine(void);

#endif
