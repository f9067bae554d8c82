/* These are the parts of spectrum slicing, which slicing.c puts together.

   A "cut" is a point sigma together with the number of eigenvalues below it. By Sylvester's law of inertia,
   that count is the number of negative eigenvalues of A - sigma B, which a symmetric factorization gives. A
   "slice" is the stretch between two neighbouring cuts, ends[0] and ends[1]. */
#ifndef KSTEPEX_SLICE_H
#define KSTEPEX_SLICE_H

#include "eps/drivers/interval.h"

typedef struct {
  PetscReal at;   /* sigma */
  PetscInt below; /* the count, or NO_INERTIA if the factorization cannot be trusted at this point */
  PetscReal
      clearance; /* an estimate of the distance to the nearest eigenvalue, which tends to be too large */
} Cut;

/* A pair of a slice must reach this share of the tolerance. The rest is left for the change that makes its
   vector orthogonal to those of other slices. */
#define SLICE_TOLERANCE_SHARE 0.5

static inline PetscInt ValuesInSlice(const Cut ends[2])
{
  return ends[1].below - ends[0].below;
}

static inline PetscReal WidthOfSlice(const Cut ends[2])
{
  return ends[1].at - ends[0].at;
}

/* cut.c */

/* Factorizes at this point and fills in the cut. The shift of the EPS and its factor stay there. */
PetscErrorCode CountAt(EPS eps, PetscReal at, Cut *cut);

/* Looks for a cut with a reliable count and the given clearance. It tries `at + nudge`, and then a limited
   number of ever larger nudges of the same sign, with half the clearance each time. Only nudges smaller than
   `reach` are tried. The shift is left at the last try. If all fail, the count is NO_INERTIA. */
PetscErrorCode CountBeside(EPS eps, PetscReal at, PetscReal nudge, PetscReal reach, PetscReal clearance,
                           Cut *cut);

/* slice.c */

/* Has the child look for the eigenpairs of a slice that is not empty. This moves the shift into the slice,
   and leaves the pairs in the child for FetchSlice(). `solved` tells whether it has found them all. Unless
   this is the `last_try`, the solve is given up or rejected wherever a narrower slice should do better: if
   its shift is too near an eigenvalue, if it is slow, or if it has lost digits. */
PetscErrorCode SolveSlice(EPS eps, EPS child, const Cut ends[2], PetscBool last_try, PetscBool *solved);

/* Copies the child's pairs that lie in the slice into the columns after the results, and counts them. It
   copies no more than the slice's count, and no more than fit in eps->V, which has a column for each of the
   eps->nev eigenvalues of all slices. eps->nconv is left alone. */
PetscErrorCode FetchSlice(EPS eps, EPS child, const Cut ends[2], PetscInt *count);

/* copies.c */

/* Tells whether the slice holds many copies of one eigenvalue and nothing else. If so, their eigenpairs are
   left in the columns after the results. Those columns must exist, and may be overwritten in either case. The
   shift may move too. */
PetscErrorCode SolveSliceOfCopies(EPS eps, const Cut ends[2], PetscBool *solved);

#endif
