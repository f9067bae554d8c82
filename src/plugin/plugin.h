/* The EPS type: its data, and its operations. */
#ifndef KSTEPEX_PLUGIN_H
#define KSTEPEX_PLUGIN_H

#include "cycle/solver.h"

/* The ncv and mpd that set-up chose, and for what problem. */
typedef struct {
  PetscInt ncv, mpd, n, nev, block;
} Defaults;

typedef struct {
  Options options;
  Problem problem;
  Defaults defaults;
  Solver solver;
} Plugin;

static inline Plugin *PluginOf(EPS eps)
{
  return (Plugin *)eps->data;
}

#define REFUSE_UNLESS(condition, ...)                                                                        \
  PetscCheck(condition, PetscObjectComm((PetscObject)eps), PETSC_ERR_SUP, __VA_ARGS__)
#define INPUT_MUST(condition, ...)                                                                           \
  PetscCheck(condition, PetscObjectComm((PetscObject)eps), PETSC_ERR_USER_INPUT, __VA_ARGS__)

/* options.c, view.c */
PetscErrorCode EPSSetFromOptions_KStepEx(EPS eps, CompatOptionItems PetscOptionsObject);
PetscErrorCode EPSView_KStepEx(EPS eps, PetscViewer viewer);
PetscErrorCode RegisterCycleMonitor(void);

/* classify.c. The ST knows its shift only after EPSSetUp_KStepEx(), so the last waits for the solve. */
PetscBool ProjectsAsHermitian(EPS eps, const Options *options, PetscBool preconditioned);
PetscErrorCode ClassifyProblem(EPS eps, const Options *options, Problem *problem);
PetscErrorCode LocateWantedEnd(Problem *problem);

/* dimensions.c. SLEPc cannot tell a default from the user's choice, and ours would be too small for a larger
   nev or for another solver: hence the second. */
PetscErrorCode ChooseDimensions(const Problem *problem, const Options *options, Defaults *defaults,
                                Dimensions *dimensions);
void ForgetDefaults(EPS eps, Defaults *defaults);

/* setup.c */
PetscErrorCode EPSSetDefaultST_KStepEx(EPS eps);
PetscErrorCode EPSSetDSType_KStepEx(EPS eps);
PetscErrorCode EPSSetUp_KStepEx(EPS eps);
PetscErrorCode EPSSetUpSort_KStepEx(EPS eps);

/* results.c */
PetscErrorCode PublishSchurForm(EPS eps, const Ritz *ritz);
PetscErrorCode EPSComputeVectors_KStepEx(EPS eps);

#endif
