/* One line on standard error for what a user should know, and would not think to ask. */
#include "plugin/plugin.h"

PetscErrorCode Notify(EPS eps, Notice notice, const char *text)
{
  Plugin *plugin = PluginOf(eps);

  PetscFunctionBegin;
  if (plugin->options.quiet || plugin->given[notice]) PetscFunctionReturn(PETSC_SUCCESS);
  plugin->given[notice] = PETSC_TRUE;
  PetscCall(PetscFPrintf(PetscObjectComm((PetscObject)eps), PETSC_STDERR,
                         "kstepex: %s (-%seps_kstepex_quiet hides this)\n", text,
                         ((PetscObject)eps)->prefix ? ((PetscObject)eps)->prefix : ""));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void DescribeFloor(EPS eps, char text[], size_t length)
{
  PetscReal largest = 0.0;
  PetscInt pairs = 0;

  for (PetscInt j = 0; j < eps->nconv; j++) {
    pairs += eps->errest[j] >= eps->tol;
    largest = PetscMax(largest, eps->errest[j]);
  }
  text[0] = '\0';
  if (pairs)
    snprintf(text, length,
             "%lld of %lld pairs are as accurate as the operator allows, with errors up to %.1e against a "
             "tolerance of %g",
             (long long)pairs, (long long)eps->nconv, (double)largest, (double)eps->tol);
}

PetscErrorCode NotifyOfResults(EPS eps)
{
  const Solver *s = &PluginOf(eps)->solver;
  char text[256];

  PetscFunctionBegin;
  DescribeFloor(eps, text, sizeof(text));
  if (text[0]) PetscCall(Notify(eps, NOTICE_FLOOR, text));
  if (eps->reason > 0 && IsTall(&s->spectrum, s->problem) && s->search.certainty != EPS_KSTEPEX_PROVED)
    PetscCall(Notify(eps, NOTICE_TALL,
                     "the spectrum is taller than wide, so a value nearer the wanted side may be hidden; "
                     "shift-and-invert near the real axis would show it"));
  if (s->search.abandoned)
    PetscCall(Notify(eps, NOTICE_UNFINISHED,
                     "the search for a missed eigenvalue was cut short, so one may be missing"));
  PetscFunctionReturn(PETSC_SUCCESS);
}
