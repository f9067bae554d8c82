/* This file solves a slice that holds many copies of one eigenvalue, such as a flat band or the rows of a
   boundary condition give. A Krylov space holds only one copy for each start vector. Inverse iteration with a
   shift next to the eigenvalue finds each copy in a few solves, from a random vector that is kept orthogonal
   to the earlier copies. */
#include "eps/drivers/slice.h"

/* From this many eigenvalues on, copies are worth a factorization of their own. */
enum { MANY_COPIES = 12 };

/* These are shares of the slice's width. The two ends must agree on the place of their nearest eigenvalue to
   SAME_PLACE, and the shift goes SHIFT_DISTANCE below that place. */
#define SAME_PLACE 1e-3
#define SHIFT_DISTANCE 1e-6

/* With so near a shift, each step gains several digits. A vector that needs more steps than this is taken
   to be no copy. */
enum { MOST_STEPS = 8 };

typedef struct {
  EPS eps;
  BV copies;     /* its active columns are the eigenvectors found so far, orthonormal in B */
  Pencil pencil; /* for the true residual test */
  Stream stream; /* of the random start vectors */
  Vec residual, work;
} InverseIteration;

/* Sets it->residual to (A - value B) x. If x is `normalized` in B, the value is first replaced by the
   Rayleigh quotient of x. */
static PetscErrorCode FindResidual(InverseIteration *it, Vec x, PetscBool normalized, PetscReal *value)
{
  const Problem *problem = &PluginOf(it->eps)->problem;

  PetscFunctionBegin;
  PetscCall(MatMult(problem->A, x, it->residual));
  PetscCall(MultiplyByB(problem, x, it->work));
  if (normalized) PetscCall(VecDotRealPart(it->residual, x, value));
  PetscCall(VecAXPY(it->residual, -*value, it->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Measures the error of the pair, and tells whether it is within a slice's share of the tolerance. A pair
   that misses the whole tolerance has converged too if its backward error is at rounding level, unless the
   user has asked for true residuals. */
static PetscErrorCode IsConverged(InverseIteration *it, Vec x, PetscReal value, PetscReal *error,
                                  PetscBool *converged)
{
  Record record;

  PetscFunctionBegin;
  PetscCall(JudgeVector(&it->pencil, &x, value, error, &record));
  if (record.grade == GRADE_MET) *converged = (PetscBool)(*error < SLICE_TOLERANCE_SHARE * it->eps->tol);
  else *converged = (PetscBool)(record.backward <= BACKWARD_FLOOR && !it->eps->trueres);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Looks for one more eigenvector x, by at most MOST_STEPS steps of inverse iteration. `found` tells whether
   it has converged. `value` is an estimate of the eigenvalue on entry, and the Rayleigh quotient of x on
   return. A step is x -= F^-1 (A - value B) x. With an exact factor F of A - sigma B this gives a multiple of
   F^-1 B x, and in this form it also corrects the rounding errors of F. */
static PetscErrorCode FindCopy(InverseIteration *it, Vec x, PetscReal *value, PetscReal *error,
                               PetscBool *found)
{
  EPS eps = it->eps;

  PetscFunctionBegin;
  *found = PETSC_FALSE;
  PetscCall(DrawVector(&it->stream, x));
  PetscCall(FindResidual(it, x, /*normalized=*/PETSC_FALSE, value));
  for (int step = 0; step < MOST_STEPS && !*found; step++) {
    PetscReal norm;

    PetscCall(
        InverseSolve(PluginOf(eps)->problem.inverse, /*transposed=*/PETSC_FALSE, it->residual, it->work));
    PluginOf(eps)->solver.transform.products++;
    PetscCall(VecAXPY(x, -1.0, it->work));
    PetscCall(BVOrthogonalizeVec(it->copies, x, NULL, &norm, NULL));
    if (!(norm > 0.0)) break;
    PetscCall(VecScale(x, 1 / norm));
    PetscCall(FindResidual(it, x, /*normalized=*/PETSC_TRUE, value));
    if (step > 0) PetscCall(IsConverged(it, x, *value, error, found));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Looks for as many eigenpairs near `value` as the slice holds, and stores them after the results. The shift
   must lie next to that value. The search fails with the first pair that does not converge or lies outside
   the slice. */
static PetscErrorCode FindCopies(EPS eps, const Cut ends[2], PetscReal value, PetscBool *found)
{
  const PetscInt first = eps->nconv;
  const PetscInt end = first + ValuesInSlice(ends);
  const Transform transform = {.problem = &PluginOf(eps)->problem};
  InverseIteration it = {.eps = eps};
  Vec x;

  PetscFunctionBegin;
  PencilBegin(&it.pencil, &transform);
  PetscCall(StreamBegin(&it.stream, eps->V, /*given=*/0));
  PetscCall(MatCreateVecs(transform.problem->A, &it.work, &it.residual));
  PetscCall(VecDuplicate(it.work, &x));
  PetscCall(BVDuplicateResize(eps->V, end - first, &it.copies));
  *found = PETSC_TRUE;
  for (PetscInt j = first; j < end && *found; j++) {
    PetscCall(BVSetActiveColumns(it.copies, 0, j - first));
    PetscCall(FindCopy(&it, x, &value, &eps->errest[j], found));
    PetscCall(BVInsertVec(it.copies, j - first, x));
    PetscCall(BVInsertVec(eps->V, j, x));
    eps->eigr[j] = value;
    eps->eigi[j] = 0.0;
    if (value < ends[0].at || value > ends[1].at) *found = PETSC_FALSE;
  }
  PetscCall(BVSetActiveColumns(eps->V, 0, end));
  PetscCall(ScalingFree(&it.pencil.scaling));
  PetscCall(BVDestroy(&it.copies));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&it.residual));
  PetscCall(VecDestroy(&it.work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The sign of copies is that the same eigenvalue is nearest to both ends, so that their clearances add up to
   the width. A convergence test of the user's own rules this method out, since it expects eigenvalues of the
   ST's operator. */
PetscErrorCode SolveSliceOfCopies(EPS eps, const Cut ends[2], PetscBool *solved)
{
  const PetscInt count = ValuesInSlice(ends);
  const PetscReal width = WidthOfSlice(ends);
  Cut shift;

  PetscFunctionBegin;
  *solved = PETSC_FALSE;
  if (count < MANY_COPIES || eps->conv == EPS_CONV_USER) PetscFunctionReturn(PETSC_SUCCESS);
  if (PetscAbsReal(ends[0].clearance + ends[1].clearance - width) > SAME_PLACE * width)
    PetscFunctionReturn(PETSC_SUCCESS);

  /* The nearer end gives the place for the shift. */
  const PetscReal place =
      ends[0].clearance < ends[1].clearance ? ends[0].at + ends[0].clearance : ends[1].at - ends[1].clearance;

  PetscCall(
      CountBeside(eps, place, /*nudge=*/-SHIFT_DISTANCE * width, /*reach=*/width, /*clearance=*/0.0, &shift));
  if (shift.below == NO_INERTIA) PetscFunctionReturn(PETSC_SUCCESS);

  /* The clearance of the shift gives a better estimate, and its count says on which side. */
  const PetscReal value =
      shift.below > ends[0].below ? shift.at - shift.clearance : shift.at + shift.clearance;

  PetscCall(FindCopies(eps, ends, value, solved));
  PetscCall(PetscInfo(eps, "The %" PetscInt_FMT " values near %g are %scopies\n", count, (double)place,
                      *solved ? "" : "no "));
  PetscFunctionReturn(PETSC_SUCCESS);
}
