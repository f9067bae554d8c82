/* Draws the progress line: in place on a terminal, and as whole lines in a file or a pipe. */
#include "progress/line.h"

#include <petsctime.h>
#include <unistd.h>

/* Until a solve has run for this long, the line is drawn only once for each phase. */
#define QUIET_SECONDS 1.0

/* The least time between two updates on a terminal. */
#define SECONDS_BETWEEN_UPDATES 0.25

/* A file or a pipe keeps every line. So there the time between two updates is this share of the time so far,
   and at least QUIET_SECONDS. */
#define PAUSE_IN_A_LOG 0.1

/* A line that wraps cannot be drawn over, so it is cut to fit a terminal of 80 columns. */
enum { TERMINAL_WIDTH = 79 };

static ProgressLine *selected;

static PetscLogDouble Now(void)
{
  PetscLogDouble now = 0.0;

  PetscCallAbort(PETSC_COMM_SELF, PetscTime(&now));
  return now;
}

ProgressLine NewProgressLine(void)
{
  return (ProgressLine){.started = Now(),
                        .on_terminal = (PetscBool)isatty(fileno(PETSC_STDERR)),
                        .solver_phase = PHASE_ITERATION};
}

ProgressLine *SelectProgressLine(ProgressLine *line)
{
  ProgressLine *before = selected;

  selected = line;
  return before;
}

ProgressLine *SelectedProgressLine(void)
{
  return selected;
}

/* Writes the line, without the parts that are not known yet. On a terminal, "\033[K" clears what is left of a
   longer line. The cursor then returns to the first column, so that an error message overwrites the line. */
static void DrawLine(ProgressLine *line, PetscLogDouble now)
{
  static const char *const names[PHASES] = {"analysis", "factorization", "iteration", "check"};
  const PetscInt wanted = PetscMax(line->total, line->wanted);
  const PetscInt converged = PetscMin(line->earlier + line->converged, wanted);
  char pairs[64] = "", digits[32] = "", products[40] = "", text[192];

  if (wanted)
    snprintf(pairs, sizeof(pairs), "%" PetscInt_FMT " of %" PetscInt_FMT " converged, ", converged, wanted);
  if (line->phase == PHASE_ITERATION && line->digits > 0.0)
    snprintf(digits, sizeof(digits), "%.1f digits to go, ", (double)line->digits);
  if (line->products > 1) /* the text has only the plural */
    snprintf(products, sizeof(products), "%" PetscInt64_FMT " products, ", line->products);
  snprintf(text, sizeof(text), "kstepex: %s, %s%s%s%.0f s", names[line->phase], pairs, digits, products,
           now - line->started);
  if (line->on_terminal) fprintf(PETSC_STDERR, "\r%.*s\033[K\r", TERMINAL_WIDTH, text);
  else fprintf(PETSC_STDERR, "%s\n", text);
  fflush(PETSC_STDERR);
  line->last_drawn = now;
  line->visible = line->on_terminal;
  line->interrupted = PETSC_FALSE;
}

void ShowPhase(Phase phase)
{
  ProgressLine *line = selected;

  if (!line || (phase == line->phase && line->announced[phase])) return;
  const PetscLogDouble now = Now();

  line->phase = phase;
  if (phase == PHASE_ITERATION || phase == PHASE_CHECK) line->solver_phase = phase;
  if (!line->announced[phase] || now - line->started > QUIET_SECONDS) DrawLine(line, now);
  line->announced[phase] = PETSC_TRUE;
}

void ShowConvergence(PetscInt converged, PetscInt wanted)
{
  if (!selected) return;
  selected->wanted = selected->of_user ? selected->of_user : wanted;
  selected->converged = (PetscInt)((PetscInt64)converged * selected->wanted / PetscMax(wanted, 1));
}

void ShowError(PetscReal error, PetscReal tolerance)
{
  if (!selected) return;
  /* A huge or infinite error says only that the pair has no correct digit yet, so it is capped. */
  const PetscReal capped = PetscMin(error, 1 / PETSC_MACHINE_EPSILON);

  selected->digits = error > tolerance ? PetscLog10Real(capped / tolerance) : 0.0;
}

void ShowProducts(PetscInt64 count)
{
  ProgressLine *line = selected;

  if (!line) return;
  line->products += count;
  ShowPhase(line->solver_phase);
  const PetscLogDouble now = Now();
  const PetscLogDouble elapsed = now - line->started;
  const PetscLogDouble pause =
      line->on_terminal ? SECONDS_BETWEEN_UPDATES : PetscMax(QUIET_SECONDS, PAUSE_IN_A_LOG * elapsed);

  if (elapsed > QUIET_SECONDS && (line->interrupted || now - line->last_drawn > pause)) DrawLine(line, now);
}

void EraseProgressLine(void)
{
  if (!selected || !selected->visible) return;
  fputs("\r\033[K", PETSC_STDERR);
  fflush(PETSC_STDERR);
  selected->visible = PETSC_FALSE;
  selected->interrupted = PETSC_TRUE;
}
