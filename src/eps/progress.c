/* This file decides which solve draws the line of -eps_kstepex_progress (progress/line.h). For a set-up or
   a solve by kstepex it selects the line of that EPS, to which the lower layers then report. For SLEPc's
   own solvers it feeds a line from a monitor. */
#include "eps/plugin.h"

/* Whether this rank may draw a line for the EPS. Only the first rank draws. A solve that runs inside
   another, as in the product of a shell matrix, leaves the screen to the outer one. */
static PetscErrorCode MayDraw(EPS eps, PetscBool *may)
{
  PetscMPIInt rank;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(PetscObjectComm((PetscObject)eps), &rank));
  *may = (PetscBool)(!rank && !SelectedProgressLine());
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Runs the set-up or the solve of a child, which is an inner EPS (drivers/child.h) and reports to its
   parent's line. For a sliced interval, the line counts the child's pairs on top of those that the parent has
   already, out of the parent's nev, which is then the number of eigenvalues. An interval with no such number
   shows the child's nev. At a complex target, the child solves a real pencil of twice the order for a nev of
   its own, so its count is scaled to the user's nev. */
static PetscErrorCode WithLineOfParent(EPS child, PetscErrorCode (*work)(EPS))
{
  EPS parent = PluginOf(child)->parent;
  ProgressLine *line = SelectedProgressLine();

  if (line && parent->which == EPS_ALL) {
    line->earlier = parent->nconv;
    line->total = parent->nev;
    line->converged = 0;
  }
  if (line && PluginOf(child)->problem.is_real_form) line->of_user = parent->nev;
  return work(child);
}

/* Runs a set-up or a solve with the line of this EPS selected, or with none if it is not to draw. A set-up
   starts a new line and leaves it on the screen, since SLEPc sets up the ST before the solve begins. The
   solve continues that line and erases it. */
static PetscErrorCode WithOwnLine(EPS eps, PetscErrorCode (*work)(EPS), PetscBool is_set_up)
{
  Plugin *plugin = PluginOf(eps);
  PetscBool draws = PETSC_FALSE;

  PetscFunctionBegin;
  if (plugin->options.progress) PetscCall(MayDraw(eps, &draws));
  if (draws && (is_set_up || plugin->progress.started == 0.0)) plugin->progress = NewProgressLine();
  ProgressLine *outer = SelectProgressLine(draws ? &plugin->progress : NULL);
  const PetscErrorCode code = work(eps);

  if (code || !is_set_up) {
    EraseProgressLine();
    plugin->progress.started = 0.0;
  }
  SelectProgressLine(outer);
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SetUpWithProgress(EPS eps, PetscErrorCode (*set_up)(EPS))
{
  return PluginOf(eps)->parent ? WithLineOfParent(eps, set_up)
                               : WithOwnLine(eps, set_up, /*is_set_up=*/PETSC_TRUE);
}

PetscErrorCode SolveWithProgress(EPS eps, PetscErrorCode (*solve)(EPS))
{
  return PluginOf(eps)->parent ? WithLineOfParent(eps, solve)
                               : WithOwnLine(eps, solve, /*is_set_up=*/PETSC_FALSE);
}

/* The line for SLEPc's own solvers, whose EPS may have no Plugin to hold one. */
static ProgressLine line_of_other_solver;

/* Erases that line, so that the next solve starts a new one. This is also the destructor of the monitor. */
static PetscErrorCode EndLineOfOtherSolver(CompatMonitorContext unused)
{
  ProgressLine *outer = SelectProgressLine(&line_of_other_solver);

  EraseProgressLine();
  SelectProgressLine(outer);
  line_of_other_solver.started = 0.0;
  return PETSC_SUCCESS;
}

/* The monitor that draws line_of_other_solver, and erases it once the solve has a reason to stop. */
static PetscErrorCode MonitorOtherSolver(EPS eps, PetscInt its, PetscInt nconv, PetscScalar *eigr,
                                         PetscScalar *eigi, PetscReal *errest, PetscInt nest, void *unused)
{
  PetscBool draws;

  PetscFunctionBegin;
  PetscCall(MayDraw(eps, &draws));
  if (!draws) PetscFunctionReturn(PETSC_SUCCESS);
  if (line_of_other_solver.started == 0.0) line_of_other_solver = NewProgressLine();
  SelectProgressLine(&line_of_other_solver);
  ShowConvergence(nconv, eps->nev);
  /* Most solvers estimate only the first pair that has not converged. */
  ShowError(nconv < PetscMin(nest, eps->nev) ? errest[nconv] : 0.0, eps->tol);
  ShowProducts(0); /* draws the line if it is due */
  SelectProgressLine(NULL);
  if (eps->reason) PetscCall(EndLineOfOtherSolver(NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Removes MonitorOtherSolver() from the monitors of the EPS. EPSMonitorCancel() would remove the program's
   monitors too. */
static PetscErrorCode RemoveMonitor(EPS eps)
{
  PetscInt kept = 0;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < eps->numbermonitors; i++) {
    if (eps->monitor[i] == MonitorOtherSolver) {
      PetscCall(EndLineOfOtherSolver(NULL));
      continue;
    }
    eps->monitor[kept] = eps->monitor[i];
    eps->monitordestroy[kept] = eps->monitordestroy[i];
    eps->monitorcontext[kept] = eps->monitorcontext[i];
    kept++;
  }
  eps->numbermonitors = kept;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ShowProgressByMonitor(EPS eps, PetscBool shows)
{
  PetscFunctionBegin;
  PetscCall(RemoveMonitor(eps));
  if (shows && eps->numbermonitors < MAXEPSMONITORS)
    PetscCall(EPSMonitorSet(eps, MonitorOtherSolver, NULL, EndLineOfOtherSolver));
  PetscFunctionReturn(PETSC_SUCCESS);
}
