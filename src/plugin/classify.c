/* Works out the Problem from the user's settings. */
#include "plugin/plugin.h"

/* Unaligned signs are meant to be those of LAPACK's general eigensolver, which the paper's counts resemble.
 */
PetscBool ProjectsAsHermitian(EPS eps, const Options *options, PetscBool preconditioned)
{
  if (UsesPaperRule(options) && !options->restart.align_phase && !preconditioned) return PETSC_FALSE;
  return (PetscBool)(eps->ishermitian && eps->extraction == EPS_RITZ);
}

static SpectrumEnd LocateWantedValues(const Problem *problem)
{
  EPS eps = problem->eps;

  if (problem->inverted)
    return eps->which == EPS_TARGET_MAGNITUDE && eps->target == problem->shift ? END_BOTH : END_UNKNOWN;
  if (!problem->shifted) return END_UNKNOWN;
  if (eps->which == EPS_LARGEST_MAGNITUDE) return END_BOTH;
  if (eps->which == EPS_LARGEST_REAL) return END_UPPER;
  return eps->which == EPS_SMALLEST_REAL ? END_LOWER : END_UNKNOWN;
}

PetscErrorCode ClassifyProblem(EPS eps, const Options *options, Problem *problem)
{
  PetscBool shift, whole_plane;
  STMatMode mode;

  PetscFunctionBegin;
  problem->eps = eps;
  PetscCall(PetscObjectTypeCompare((PetscObject)eps->st, STSHIFT, &shift));
  PetscCall(PetscObjectTypeCompare((PetscObject)eps->st, STCAYLEY, &problem->cayley));
  PetscCall(PetscObjectTypeCompare((PetscObject)eps->st, STSINVERT, &problem->inverted));
  PetscCall(PetscObjectTypeCompare((PetscObject)eps->st, STPRECOND, &problem->preconditioned));
  PetscCall(RGIsTrivial(eps->rg, &whole_plane));
  problem->shifted = (PetscBool)(shift || problem->preconditioned);
  PetscCall(STGetMatMode(eps->st, &mode));
  problem->in_place = (PetscBool)(mode == ST_MATMODE_INPLACE);
  problem->purifies =
      (PetscBool)(problem->inverted && (!problem->in_place || (eps->ispositive && eps->purify)));
  problem->harmonic = (PetscBool)(eps->extraction == EPS_HARMONIC);
  problem->hermitian = ProjectsAsHermitian(eps, options, problem->preconditioned);
  problem->plain =
      (PetscBool)(shift && !eps->isgeneralized && (eps->ishermitian || eps->balance == EPS_BALANCE_NONE));
  problem->has_region = (PetscBool)!whole_plane;
  eps->categ = problem->preconditioned ? EPS_CATEGORY_PRECOND : EPS_CATEGORY_KRYLOV;

  if (!eps->which) {
    if (problem->inverted || problem->cayley) eps->which = EPS_TARGET_MAGNITUDE;
    else eps->which = problem->preconditioned ? EPS_SMALLEST_REAL : EPS_LARGEST_MAGNITUDE;
  }
  /* As in SLEPc's Davidson solvers, the largest values are preconditioned by B and not by A. */
  if (problem->preconditioned && (eps->which == EPS_LARGEST_REAL || eps->which == EPS_LARGEST_MAGNITUDE))
    PetscCall(STSetDefaultShift(eps->st, PETSC_MAX_REAL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LocateWantedEnd(Problem *problem)
{
  EPS eps = problem->eps;
  const PetscBool by_value = (PetscBool)(!eps->arbitrary && !problem->has_region && !problem->harmonic);

  PetscFunctionBegin;
  problem->shift = 0.0;
  if (!problem->preconditioned) PetscCall(STGetShift(eps->st, &problem->shift));
  problem->end = by_value ? LocateWantedValues(problem) : END_UNKNOWN;
  problem->nearest_to_point =
      (PetscBool)(by_value && problem->shifted &&
                  (eps->which == EPS_SMALLEST_MAGNITUDE || eps->which == EPS_TARGET_MAGNITUDE ||
                   eps->which == EPS_TARGET_REAL));
  PetscFunctionReturn(PETSC_SUCCESS);
}
