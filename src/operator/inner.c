/* This file implements inner.h: the solves with P inside Op = P^-1 M, their iterative refinement

     r = M x - P y,    y += P^-1 r,

   and the trial solve that tests the linear solver at a new shift. */
#include "operator/inner.h"
#include "linalg/random.h"

/* The residual of an eigenpair sums those of many solves, so each solve gets this share of the tolerance. */
#define SHARE_OF_TOLERANCE 0.3

/* A refinement that leaves more than this share of the residual has met the solver's own noise. */
#define STALLED 0.5
enum { MOST_REFINEMENTS = 12 };

/* A first solve and a correction aim at these shares of the residual that is needed. The margins cost a few
   iterations, and make a further correction unlikely. */
#define FIRST_SOLVE_MARGIN 0.5
#define CORRECTION_MARGIN 0.25

/* The range of the adapted tolerances that a Krylov solver is trusted with. */
#define TIGHTEST_RTOL (1e3 * PETSC_MACHINE_EPSILON)
#define LOOSEST_RTOL 1e-2

/* The overshoot falls by at most this factor in each solve, so that a bad solve is forgotten slowly. */
#define OVERSHOOT_DECAY 0.7

/* The trial solve passes if its residual is within TRIAL_ROUNDING of the terms that cancel in P y. An
   iterative solver may add TRIAL_SLACK times its tolerance, but at most LOOSEST_TRIAL, as a share of the
   right-hand side. These are empirical: tighter limits would reject sound solvers, and looser ones would pass
   a singular P. */
#define TRIAL_ROUNDING (1e5 * PETSC_MACHINE_EPSILON)
#define TRIAL_SLACK 100
#define LOOSEST_TRIAL 1e-5

PetscErrorCode InnerBegin(InnerSolve *inner, const Problem *problem)
{
  EPS eps = problem->eps;
  PetscBool direct;

  PetscFunctionBegin;
  PetscCall(InnerEnd(inner));
  *inner = (InnerSolve){.inverse = problem->inverse, .st = eps->st};
  /* Op solves with A - shift B under shift-and-invert and Cayley, and with B under STSHIFT. */
  if (!problem->inverted && !problem->cayley && !(problem->shifted && eps->isgeneralized))
    PetscFunctionReturn(PETSC_SUCCESS);
  if (problem->preconditioned || problem->uses_davidson) PetscFunctionReturn(PETSC_SUCCESS);
  inner->solves = PETSC_TRUE;
  PetscCall(PetscObjectTypeCompare((PetscObject)eps->st->ksp, KSPPREONLY, &direct));
  inner->iterative = (PetscBool)(!direct && !problem->inverse->own);
  if (problem->balanced) PetscCall(STGetBalanceMatrix(eps->st, &inner->balance));
  if (inner->iterative) {
    PetscCall(KSPGetTolerances(inner->st->ksp, &inner->rtol, NULL, NULL, NULL));
    inner->accuracy = PetscMax(SHARE_OF_TOLERANCE * eps->tol, PETSC_MACHINE_EPSILON);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InnerEnd(InnerSolve *inner)
{
  PetscFunctionBegin;
  PetscCall(VecDestroy(&inner->residual));
  PetscCall(VecDestroy(&inner->correction));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool InnerCanTighten(const InnerSolve *inner)
{
  return (PetscBool)(inner->solves && !inner->at_limit && inner->accuracy != PETSC_MACHINE_EPSILON);
}

void InnerForget(InnerSolve *inner)
{
  inner->overshoot = 0.0;
  inner->sticks_to_rtol = PETSC_FALSE;
  inner->at_limit = PETSC_FALSE;
}

/* The factor SHARE_OF_TOLERANCE makes each call gain something, even with no excess. A direct solver starts
   with an accuracy of 0, and so goes straight to the machine epsilon. */
void InnerTighten(InnerSolve *inner, PetscReal excess)
{
  inner->accuracy =
      PetscMax(SHARE_OF_TOLERANCE * inner->accuracy / PetscMax(excess, 1), PETSC_MACHINE_EPSILON);
}

/* Sets the relative tolerance of an iterative KSP, and keeps its other limits. */
static PetscErrorCode SetRelativeTolerance(const InnerSolve *inner, PetscReal rtol)
{
  PetscReal absolute, divergence;
  PetscInt iterations;

  PetscFunctionBegin;
  if (!inner->iterative) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPGetTolerances(inner->st->ksp, NULL, &absolute, &divergence, &iterations));
  PetscCall(KSPSetTolerances(inner->st->ksp, rtol, absolute, divergence, iterations));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets inner->residual = M D^-1 x - P y, and returns its norm divided by that of M D^-1 x. D is the balancing
   matrix or the identity, and M is the ST's matrix number 0. */
static PetscErrorCode FindResidual(InnerSolve *inner, Vec x, Vec y, PetscReal *relative)
{
  PetscReal norm_Mx;
  Mat P = InverseMatrix(inner->inverse);

  PetscFunctionBegin;
  if (!inner->residual) PetscCall(STMatCreateVecs(inner->st, &inner->correction, &inner->residual));

  if (inner->balance) PetscCall(VecPointwiseDivide(inner->correction, x, inner->balance));
  PetscCall(STMatMult(inner->st, 0, inner->balance ? inner->correction : x, inner->residual));
  PetscCall(VecNorm(inner->residual, NORM_2, &norm_Mx));
  PetscCall(MatMult(P, y, inner->correction));
  PetscCall(VecAXPY(inner->residual, -1.0, inner->correction));
  PetscCall(VecNorm(inner->residual, NORM_2, relative));
  *relative = norm_Mx > 0.0 ? *relative / norm_Mx : 0.0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The true relative residual that a solve must reach at present. */
static PetscReal NeededResidual(const InnerSolve *inner)
{
  return PetscMax(inner->accuracy, inner->loosened);
}

/* Refines y towards P^-1 M D^-1 x, until the residual is small enough. If it stops falling, a correction
   fails, or MOST_REFINEMENTS passes do not suffice, this sets inner->at_limit. `first_rtol` is the tolerance
   of the solve that gave y, from which the overshoot is updated; it is 0 for a direct solver. */
static PetscErrorCode RefineUnbalanced(InnerSolve *inner, Vec x, Vec y, PetscReal first_rtol)
{
  PetscReal error, last = PETSC_MAX_REAL;
  KSPConvergedReason reason;

  PetscFunctionBegin;
  for (PetscInt pass = 0; pass < MOST_REFINEMENTS; pass++) {
    PetscCall(FindResidual(inner, x, y, &error));
    if (!pass && first_rtol > 0.0)
      inner->overshoot = PetscMax(error / first_rtol, OVERSHOOT_DECAY * inner->overshoot);
    if (error <= NeededResidual(inner)) PetscFunctionReturn(PETSC_SUCCESS);
    if (!(error < STALLED * last)) break;
    last = error;
    PetscCall(VecZeroEntries(inner->correction));
    PetscCall(SetRelativeTolerance(inner,
                                   PetscMax(inner->rtol, CORRECTION_MARGIN * NeededResidual(inner) / error)));
    TOLERATING_FAILURE(inner->st->ksp, InverseSolve(inner->inverse, /*transposed=*/PETSC_FALSE,
                                                    inner->residual, inner->correction));
    PetscCall(SetRelativeTolerance(inner, inner->rtol));
    PetscCall(InverseGetReason(inner->inverse, &reason));
    /* A correction that ran out of iterations still helps. After any other failure it is left out. */
    if (reason < 0 && reason != KSP_DIVERGED_ITS) break;
    PetscCall(VecAXPY(y, 1.0, inner->correction));
    /* With a direct solver a correction about squares the error, so this one has reached rounding level. */
    if (!inner->iterative && error < PETSC_SQRT_MACHINE_EPSILON) PetscFunctionReturn(PETSC_SUCCESS);
  }
  inner->at_limit = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Refines y towards Op x = D P^-1 M D^-1 x. */
static PetscErrorCode Refine(InnerSolve *inner, Vec x, Vec y, PetscReal first_rtol)
{
  PetscFunctionBegin;
  if (inner->balance) PetscCall(VecPointwiseDivide(y, y, inner->balance));
  PetscCall(RefineUnbalanced(inner, x, y, first_rtol));
  if (inner->balance) PetscCall(VecPointwiseMult(y, y, inner->balance));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveWithP(Inverse *inverse, Vec b, Vec x)
{
  return InverseSolve(inverse, /*transposed=*/PETSC_FALSE, b, x);
}

/* Calls solve(x, y). If `solved` is not NULL, the KSP raises no error, and *solved tells all ranks whether
   the solve has succeeded with a finite result. A user who has turned the KSP's errors off may mean the
   iteration limit to end each solve, so reaching it is then no failure. */
static PetscErrorCode AttemptSolve(const InnerSolve *inner, PetscErrorCode (*solve)(Inverse *, Vec, Vec),
                                   Vec x, Vec y, PetscBool *solved)
{
  KSPConvergedReason reason;
  PetscBool raises_errors;
  PetscReal size;
  int failed; /* an int, for MPI_LOR */

  PetscFunctionBegin;
  if (!solved) {
    PetscCall(solve(inner->inverse, x, y));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  TOLERATING_FAILURE(inner->st->ksp, solve(inner->inverse, x, y));
  PetscCall(InverseGetReason(inner->inverse, &reason));
  PetscCall(VecNorm(y, NORM_1, &size));
  PetscCall(KSPGetErrorIfNotConverged(inner->st->ksp, &raises_errors));
  failed = (reason < 0 && (raises_errors || reason != KSP_DIVERGED_ITS)) || PetscIsInfOrNanReal(size);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &failed, 1, MPI_INT, MPI_LOR, PetscObjectComm((PetscObject)y)));
  *solved = (PetscBool)!failed;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A KSP measures its residual in its own way, so the overshoot of recent solves tells which tolerance gives
   the needed true residual. One solve with that adapted tolerance is cheaper than one with the user's and a
   correction. If it fails once, this and all later solves take the user's tolerance. */
PetscErrorCode InnerApply(InnerSolve *inner, Vec x, Vec y, PetscBool *solved)
{
  const PetscBool adapts = (PetscBool)(inner->overshoot > 0.0 && !inner->sticks_to_rtol && !inner->at_limit);
  PetscReal rtol = inner->rtol;
  PetscBool has_converged = PETSC_FALSE;

  PetscFunctionBegin;
  if (adapts) {
    KSPConvergedReason reason;

    rtol = PetscClipInterval(FIRST_SOLVE_MARGIN * NeededResidual(inner) / inner->overshoot, TIGHTEST_RTOL,
                             LOOSEST_RTOL);
    PetscCall(SetRelativeTolerance(inner, rtol));
    TOLERATING_FAILURE(inner->st->ksp, InverseApply(inner->inverse, x, y));
    PetscCall(SetRelativeTolerance(inner, inner->rtol));
    PetscCall(InverseGetReason(inner->inverse, &reason));
    has_converged = (PetscBool)(reason > 0);
    if (reason < 0) {
      inner->sticks_to_rtol = PETSC_TRUE;
      PetscCall(VecZeroEntries(y));
    }
  }
  if (solved) *solved = PETSC_TRUE;
  if (!has_converged) PetscCall(AttemptSolve(inner, InverseApply, x, y, solved));
  if (solved && !*solved) PetscFunctionReturn(PETSC_SUCCESS);
  if (inner->accuracy > 0.0) PetscCall(Refine(inner, x, y, rtol));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void InnerLoosen(InnerSolve *inner, PetscReal accuracy)
{
  inner->loosened = inner->iterative ? accuracy : 0.0;
}

PetscErrorCode InnerSolveOnly(InnerSolve *inner, Vec x, Vec y, PetscBool *solved)
{
  return AttemptSolve(inner, SolveWithP, x, y, solved);
}

/* Sets inner->residual = b - P y, returns its norm, and tells whether rounding and the solver's tolerance
   explain it. The rounding errors are in proportion to |P| |y|. That size is estimated by a product in which
   random weights on y keep the terms from cancelling. */
static PetscErrorCode IsSolution(InnerSolve *inner, Vec b, Vec y, PetscReal *residual, PetscBool *solution)
{
  PetscReal terms, norm_b;
  Mat P = InverseMatrix(inner->inverse);

  PetscFunctionBegin;
  PetscCall(DrawVector(&(Stream){1}, inner->correction));
  PetscCall(VecPointwiseMult(inner->correction, inner->correction, y));
  PetscCall(MatMult(P, inner->correction, inner->residual));
  PetscCall(VecNorm(inner->residual, NORM_2, &terms));
  PetscCall(MatMult(P, y, inner->residual));
  PetscCall(VecAYPX(inner->residual, -1.0, b));
  PetscCall(VecNorm(inner->residual, NORM_2, residual));
  PetscCall(VecNorm(b, NORM_2, &norm_b));
  *solution = (PetscBool)(*residual <= TRIAL_ROUNDING * terms +
                                           PetscMin(TRIAL_SLACK * inner->rtol, LOOSEST_TRIAL) * norm_b);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves P y = b, and refines y until it passes IsSolution() or stops improving, at most MOST_REFINEMENTS
   times. If P has no MatMult(), the solver's own report is believed. */
static PetscErrorCode SolveForTrial(InnerSolve *inner, Vec b, Vec y, PetscBool can_multiply, Trial *trial)
{
  PetscReal residual = PETSC_MAX_REAL;
  PetscBool solved, solution = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(AttemptSolve(inner, SolveWithP, b, y, &solved));
  *trial = solved ? TRIAL_SOLVED : TRIAL_FAILED;
  for (PetscInt pass = 0; solved && can_multiply && pass < MOST_REFINEMENTS; pass++) {
    const PetscReal last = residual;

    PetscCall(IsSolution(inner, b, y, &residual, &solution));
    if (solution || !(residual < STALLED * last)) break;
    PetscCall(VecZeroEntries(inner->correction));
    PetscCall(AttemptSolve(inner, SolveWithP, inner->residual, inner->correction, &solved));
    PetscCall(VecAXPY(y, 1.0, inner->correction));
  }
  if (!solution) *trial = TRIAL_WRONG;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InnerTrial(InnerSolve *inner, BV V, Trial *trial)
{
  PetscBool can_multiply, refused;
  PetscInt constraints;
  Vec b, y;
  Mat P = InverseMatrix(inner->inverse);

  PetscFunctionBegin;
  *trial = TRIAL_FAILED;
  PetscCall(InverseFactorize(inner->inverse, &refused));
  if (refused) PetscFunctionReturn(PETSC_SUCCESS);

  PetscCall(MatHasOperation(P, MATOP_MULT, &can_multiply));
  if (!inner->residual) PetscCall(STMatCreateVecs(inner->st, &inner->correction, &inner->residual));
  PetscCall(STMatCreateVecs(inner->st, &y, &b));
  PetscCall(DrawVector(&(Stream){0}, y));
  PetscCall(BVSetActiveColumns(V, 0, 0));
  PetscCall(BVGetNumConstraints(V, &constraints));
  if (constraints) PetscCall(BVOrthogonalizeVec(V, y, NULL, NULL, NULL));
  PetscCall(STMatMult(inner->st, 0, y, b));
  PetscCall(VecZeroEntries(y));
  PetscCall(SolveForTrial(inner, b, y, can_multiply, trial));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&y));
  PetscCall(InnerEnd(inner));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The error is raised here and not by the KSP, because a block preconditioner would raise it only on the
   ranks whose block has failed. */
PetscErrorCode InnerReportFailure(const InnerSolve *inner)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)inner->st);
  const Factor *factor = &inner->inverse->factor;
  KSP ksp = inner->st->ksp;
  KSPConvergedReason reason;
  PCFailedReason cause;
  PetscBool raises_errors;
  PC pc;

  PetscFunctionBegin;
  PetscCall(KSPGetErrorIfNotConverged(ksp, &raises_errors));
  if (!raises_errors) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(!inner->inverse->own, comm, PETSC_ERR_NOT_CONVERGED,
             "No factorization of A - sigma B has worked, at the target or at the shifts near it. The last "
             "was by %s, and %s (error %d)",
             factor->recipe.package,
             factor->state == FACTOR_FAILED
                 ? "failed, perhaps for lack of memory"
                 : "found the matrix singular, as it is at any shift if A and B share a null vector",
             factor->error);
  PetscCall(KSPGetConvergedReason(ksp, &reason));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCGetFailedReason(pc, &cause));
  SETERRQ(comm, PETSC_ERR_NOT_CONVERGED,
          "The ST's linear solver has not converged at the target or at the shifts near it, with %s%s%s. Try "
          "another -st_ksp_type or -st_pc_type, such as a factorization that pivots",
          KSPConvergedReasons[reason], cause ? " after " : "", cause ? PCFailedReasons[cause] : "");
}
