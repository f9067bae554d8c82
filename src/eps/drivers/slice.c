/* This file finds the eigenpairs of one slice, by a shift-and-invert solve in a child EPS. The eigenvalues of
   a slice are those nearest to its middle, and the counts at its ends say how many to ask for. Throughout,
   the nev of the parent EPS is not the user's: it is the number of eigenvalues in all slices together, and
   eps->nconv of them are results so far. */
#include "eps/drivers/slice.h"
#include "eps/drivers/child.h"

/* The child's max_it in a solve that is not the last try. Like any max_it, it can allow more cycles than
   this, as solve/limit.h explains. It is not enough for a slice whose eigenvalues crowd into one end, and
   such a slice is then cut. */
enum { MAX_IT_OF_A_SLICE = 4 };

/* If the shift is nearer to an eigenvalue than this share of the slice's width, the rounding errors along
   that eigenvector drown the others. */
#define NEAREST_SHIFT 1e-6

/* A shift that is this many times as large as every eigenvalue found is blamed for a missed tolerance. */
#define FAR_SHIFT 100

/* Tells whether a pair of the child misses the user's tolerance because the shift is too large. An eigenvalue
   loses as many digits as the shift is larger than it, and a narrower slice would give them back. */
static PetscBool HasLostDigits(EPS eps, EPS child)
{
  PetscReal largest_value = 0.0, largest_error = 0.0;

  for (PetscInt j = 0; j < child->nconv; j++) {
    largest_value = PetscMax(largest_value, PetscAbsScalar(child->eigr[j]));
    largest_error = PetscMax(largest_error, child->errest[j]);
  }
  return (PetscBool)(largest_error >= eps->tol && PetscAbsScalar(child->target) > FAR_SHIFT * largest_value);
}

/* Tells whether the child's eigenvalue i, in the order of EPSGetEigenvalue(), lies between the two cuts. */
static PetscBool LiesInSlice(EPS child, PetscInt i, const Cut ends[2])
{
  const PetscReal value = PetscRealPart(child->eigr[child->perm[i]]);

  return (PetscBool)(ends[0].at <= value && value <= ends[1].at);
}

/* Puts the child's target and the shift in the middle of the slice. `is_usable` tells whether the factor
   there is reliable and clear of eigenvalues, which is tested only for a shift in the middle, and not in the
   last try.

   If no eigenvalue lies below the slice, its eigenvalues are also those nearest to its lower end. That end is
   then the shift, since the shifted matrix is definite there and the smallest eigenvalues get more digits. */
static PetscErrorCode PlaceShift(EPS eps, EPS child, const Cut ends[2], PetscBool last_try,
                                 PetscBool *is_usable)
{
  const PetscBool is_lowest = (PetscBool)(ends[0].below == 0);
  Cut middle;

  PetscFunctionBegin;
  *is_usable = PETSC_TRUE;
  child->which = EPS_TARGET_MAGNITUDE;
  child->target = is_lowest ? ends[0].at : (ends[0].at + ends[1].at) / 2;
  if (is_lowest || last_try) {
    PetscCall(InverseSetShift(PluginOf(eps)->problem.inverse, child->target));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(CountAt(eps, PetscRealPart(child->target), &middle));
  if (middle.below == NO_INERTIA || middle.clearance < NEAREST_SHIFT * WidthOfSlice(ends))
    *is_usable = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef enum { CHECK_UNLESS_BLOCK, CHECK_ALWAYS } CheckRule;

/* Solves for as many pairs as the slice holds, and counts those `found` inside it. Unless this is the last
   try, the child's max_it is left at MAX_IT_OF_A_SLICE, for the caller to restore.

   The counts of the slice show a missed eigenvalue, but it takes the child's own check to find one. A Krylov
   space on a single vector holds only one copy of each eigenvalue, so such a solve always gets that check. A
   block can hold several copies, and gets the check as `rule` says. */
static PetscErrorCode SolveAtShift(EPS eps, EPS child, const Cut ends[2], PetscBool last_try, CheckRule rule,
                                   PetscInt *found)
{
  const PetscInt count = ValuesInSlice(ends);
  Options *options = &PluginOf(child)->options;

  PetscFunctionBegin;
  /* This set-up shows which block size the child will use. */
  child->nev = count;
  child->state = EPS_STATE_INITIAL;
  if (!last_try) child->max_it = MAX_IT_OF_A_SLICE;
  PetscCall(EPSSetUp(child));
  const PetscBool checks = (PetscBool)(rule == CHECK_ALWAYS || PluginOf(child)->solver.space.block == 1);

  options->miss_probability = checks ? DEFAULT_MISS_PROBABILITY : WITHOUT_CHECK;
  options->verify = PETSC_FALSE;
  PetscCall(SolveChild(eps, child, count));
  *found = 0;
  for (PetscInt i = 0; i < child->nconv; i++)
    if (LiesInSlice(child, i, ends)) (*found)++;
  PetscCall(PetscInfo(eps, "Found %" PetscInt_FMT " of %" PetscInt_FMT " values in [%g, %g]\n", *found, count,
                      (double)ends[0].at, (double)ends[1].at));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolveSlice(EPS eps, EPS child, const Cut ends[2], PetscBool last_try, PetscBool *solved)
{
  const PetscInt count = ValuesInSlice(ends);
  const PetscInt usual_limit = child->max_it;
  const PetscBool is_only_slice = (PetscBool)(count >= eps->nev);
  PetscBool is_usable;
  PetscInt found;

  PetscFunctionBegin;
  *solved = PETSC_FALSE;
  PetscCall(PlaceShift(eps, child, ends, last_try, &is_usable));
  if (!is_usable) PetscFunctionReturn(PETSC_SUCCESS);
  /* A slice that holds all eps->nev eigenvalues has no others to be made orthogonal to, so it gets the whole
     tolerance. */
  child->tol = is_only_slice ? eps->tol : SLICE_TOLERANCE_SHARE * eps->tol;
  PetscCall(SolveAtShift(eps, child, ends, last_try, CHECK_UNLESS_BLOCK, &found));
  if (found != count && child->reason > 0)
    PetscCall(SolveAtShift(eps, child, ends, last_try, CHECK_ALWAYS, &found));
  child->max_it = usual_limit;
  *solved = (PetscBool)(found == count && (last_try || !HasLostDigits(eps, child)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FetchSlice(EPS eps, EPS child, const Cut ends[2], PetscInt *count)
{
  const PetscInt most = PetscMin(ValuesInSlice(ends), eps->nev - eps->nconv);

  PetscFunctionBegin;
  *count = 0;
  for (PetscInt i = 0; i < child->nconv && *count < most; i++) {
    if (!LiesInSlice(child, i, ends)) continue;
    PetscCall(FetchPair(eps, child, i, eps->nconv + *count));
    (*count)++;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
