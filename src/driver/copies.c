/* Many copies of one value. A Krylov space holds one of them for each start vector, while inverse iteration
   with a shift next to the value finds each in a few solves. */
#include "driver/driver.h"

/* The shift is to be so near that a step gains several digits. */
enum { MOST_STEPS = 8 };

/* A residual below this share of what the entries of A make of x is rounding. */
#define RESIDUAL_ROUNDING (32 * PETSC_MACHINE_EPSILON)

typedef struct {
  EPS eps;
  Stream stream;
  Vec residual, work;
  PetscInt count; /* of the copies so far */
  PetscScalar *overlaps;
} Iteration;

/* Against the active columns. One pass will do: the next step makes another, on a vector that barely moves.
 */
static PetscErrorCode Orthonormalize(Iteration *it, Vec x)
{
  BV V = it->eps->V;
  PetscReal square;

  PetscFunctionBegin;
  if (it->count) PetscCall(BVDotVec(V, x, it->overlaps));
  if (it->count) PetscCall(BVMultVec(V, -1.0, 1.0, x, it->overlaps));
  PetscCall(MultiplyByB(&PluginOf(it->eps)->problem, x, it->work));
  PetscCall(VecDotRealPart(it->work, x, &square));
  if (square > 0.0) PetscCall(VecScale(x, 1 / PetscSqrtReal(square)));
  else PetscCall(DrawVector(&it->stream, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives column j its Rayleigh quotient, its residual and its error. A zero has no digits for an
   error to be relative to, and gets its backward error once that is rounding. */
static PetscErrorCode Measure(Iteration *it, PetscInt j, Vec x)
{
  EPS eps = it->eps;
  const Problem *problem = &PluginOf(eps)->problem;
  PetscReal value, residual, unit = 1.0, weight, size;

  PetscFunctionBegin;
  PetscCall(MatMult(problem->A, x, it->residual));
  PetscCall(MultiplyByB(problem, x, it->work));
  PetscCall(VecDotRealPart(it->residual, x, &value));
  PetscCall(VecAXPY(it->residual, -value, it->work));
  PetscCall(VecNorm(it->residual, NORM_2, &residual));
  PetscCall(VecNorm(it->work, NORM_2, &weight));
  if (!eps->trueres) PetscCall(VecNorm(eps->conv == EPS_CONV_NORM ? x : it->work, NORM_2, &unit));
  eps->eigr[j] = value, eps->eigi[j] = 0.0;
  PetscCall(ApplyTest(eps, value, 0.0, residual / unit, &eps->errest[j]));
  if (eps->conv != EPS_CONV_REL || eps->trueres || PetscAbsReal(value) * weight > 4 * residual)
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MultiplyScrambled(problem->A, x, it->work));
  PetscCall(VecNorm(it->work, NORM_2, &size));
  if (residual <= RESIDUAL_ROUNDING * size) eps->errest[j] = residual > 0.0 ? residual / size : 0.0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* x -= F^-1 (A - value B) x is a step of inverse iteration that also corrects the rounding of the factor. */
static PetscErrorCode FindCopy(Iteration *it, PetscInt j, PetscReal value, PetscBool *found)
{
  EPS eps = it->eps;
  const Problem *problem = &PluginOf(eps)->problem;
  Vec x;

  PetscFunctionBegin;
  *found = PETSC_FALSE;
  PetscCall(BVGetColumn(eps->V, j, &x));
  PetscCall(DrawVector(&it->stream, x));
  PetscCall(MatMult(problem->A, x, it->residual));
  PetscCall(MultiplyByB(problem, x, it->work));
  PetscCall(VecAXPY(it->residual, -value, it->work));
  for (int step = 0; step < MOST_STEPS && !*found; step++) {
    PetscCall(STMatSolve(eps->st, it->residual, it->work));
    PluginOf(eps)->solver.transform.products++;
    PetscCall(VecAXPY(x, -1.0, it->work));
    PetscCall(Orthonormalize(it, x));
    PetscCall(Measure(it, j, x));
    *found = (PetscBool)(step && eps->errest[j] < eps->tol / 2);
  }
  PetscCall(BVRestoreColumn(eps->V, j, &x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FindCopies(EPS eps, const Cut ends[2], PetscReal value, PetscBool *found)
{
  const PetscInt first = eps->nconv, end = first + ends[1].below - ends[0].below;
  Iteration it = {.eps = eps};

  PetscFunctionBegin;
  PetscCall(StreamBegin(&it.stream, eps->V, 0));
  PetscCall(MatCreateVecs(PluginOf(eps)->problem.A, &it.work, &it.residual));
  PetscCall(PetscMalloc1(end - first, &it.overlaps));
  *found = PETSC_TRUE;
  for (PetscInt j = first; j < end && *found; j++, it.count++) {
    PetscCall(BVSetActiveColumns(eps->V, first, j));
    PetscCall(FindCopy(&it, j, value, found));
    value = PetscRealPart(eps->eigr[j]);
    if (value < ends[0].at || value > ends[1].at) *found = PETSC_FALSE;
  }
  PetscCall(BVSetActiveColumns(eps->V, 0, end));
  PetscCall(PetscFree(it.overlaps));
  PetscCall(VecDestroy(&it.residual));
  PetscCall(VecDestroy(&it.work));
  PetscFunctionReturn(PETSC_SUCCESS);
}
