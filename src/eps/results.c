/* This file hands the results of the Solver to SLEPc. A solve ends with a partial Schur form Op V = V T,
   with V in eps->V and T in the DS. In a Hermitian problem T is diagonal, and V holds the eigenvectors.
   Otherwise they are V Z, where Z holds the eigenvectors of T, and are formed when the user first asks for
   one. */
#include "eps/plugin.h"
#include "basis/eigenvector.h"

/* The name under which OrthonormalizeResults() composes its copy of the original columns with eps->V. */
#define ORIGINAL_VECTORS "kstepex_weighed_vectors"

/* Makes the eigenvectors of a Hermitian problem orthonormal in the inner product that the user expects: that
   of B, or one that the user has given the BV. They are so already, except in two cases. The Cayley
   transformation works in another inner product. And the locally optimal restart never normalizes the vectors
   that it keeps, so their norms drift over thousands of cycles, which `has_drifted` reports. The BV keeps the
   inner product that it had. */
static PetscErrorCode OrthonormalizeInB(const Problem *problem, PetscBool has_drifted)
{
  EPS eps = problem->eps;
  Mat inner = NULL;

  PetscFunctionBegin;
  PetscCall(BVGetMatrix(eps->V, &inner, NULL));
  Mat expected = problem->own_inner_product ? inner : problem->B;

  if (inner == expected && !has_drifted) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectReference((PetscObject)inner));
  PetscCall(BVSetMatrix(eps->V, expected, /*indef=*/PETSC_FALSE));
  for (PetscInt j = 0; j < eps->nconv; j++)
    PetscCall(BVOrthonormalizeColumn(eps->V, j, /*replace=*/PETSC_FALSE, NULL, NULL));
  PetscCall(BVSetMatrix(eps->V, inner, /*indef=*/PETSC_FALSE));
  PetscCall(MatDestroy(&inner));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OrthonormalizeResults(EPS eps)
{
  Solver *s = &PluginOf(eps)->solver;
  BV original = NULL;

  PetscFunctionBegin;
  /* has_weighed says that the columns are not orthonormal in the BV's inner product: the Solver has used a
     weighted one, or the driver for a complex target has stored eigenvectors. */
  if (s->has_weighed && eps->nconv) {
    PetscCall(BVDuplicateResize(eps->V, eps->nconv, &original));
    PetscCall(BVSetActiveColumns(eps->V, 0, eps->nconv));
    PetscCall(BVCopy(eps->V, original));
    for (PetscInt j = 0; j < eps->nconv; j++)
      PetscCall(BVOrthonormalizeColumn(eps->V, j, /*replace=*/PETSC_FALSE, NULL, NULL));
  }
  if (eps->V) PetscCall(PetscObjectCompose((PetscObject)eps->V, ORIGINAL_VECTORS, (PetscObject)original));
  PetscCall(BVDestroy(&original));
  s->has_weighed = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RestoreOriginalVectors(EPS eps)
{
  BV original;

  PetscFunctionBegin;
  PetscCall(BVSetActiveColumns(eps->V, 0, eps->nconv));
  PetscCall(PetscObjectQuery((PetscObject)eps->V, ORIGINAL_VECTORS, (PetscObject *)&original));
  if (original) PetscCall(BVCopy(original, eps->V));
  PetscCall(PetscObjectCompose((PetscObject)eps->V, ORIGINAL_VECTORS, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes the locked pairs the converged ones, and copies the locked part of T to the DS, where SLEPc and
   ComputeEigenvectors() look for it. The macro T() reads it from `ritz`. In a Hermitian problem this drops
   the imaginary parts of the eigenvalues and the entries off the diagonal, and calls OrthonormalizeInB(). */
static PetscErrorCode PublishSchurForm(EPS eps, const Ritz *ritz)
{
  const PetscInt locked = ritz->space->locked;
  PetscScalar *A;
  PetscInt ld;

  PetscFunctionBegin;
  eps->nconv = locked;
  for (PetscInt j = 0; j < locked; j++) {
    eps->perm[j] = j;
    if (eps->ishermitian) {
      eps->eigr[j] = PetscRealPart(eps->eigr[j]);
      eps->eigi[j] = 0.0;
    }
  }
  PetscCall(DSGetLeadingDimension(eps->ds, &ld));
  PetscCall(DSSetDimensions(eps->ds, locked, 0, 0));
  PetscCall(DSGetArray(eps->ds, DS_MAT_A, &A));
  for (PetscInt j = 0; j < locked; j++)
    for (PetscInt i = 0; i < locked; i++) A[i + (size_t)j * ld] = i == j || !eps->ishermitian ? T(i, j) : 0.0;
  PetscCall(DSRestoreArray(eps->ds, DS_MAT_A, &A));
  PetscCall(DSSetState(eps->ds, DS_STATE_RAW));
  if (eps->ishermitian)
    PetscCall(OrthonormalizeInB(ritz->space->problem, PluginOf(eps)->solver.restart.has_drifted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PublishResults(EPS eps)
{
  Plugin *plugin = PluginOf(eps);

  PetscFunctionBegin;
  PetscCall(PublishSchurForm(eps, &plugin->solver.ritz));
  FitDefaultsToResults(eps, &plugin->defaults);
  PetscCall(RecordMethods(eps));
  PetscCall(NotifyOfResults(eps));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ComputeEigenvectors(EPS eps)
{
  const Ritz *ritz = &PluginOf(eps)->solver.ritz;
  Mat Z;

  PetscFunctionBegin;
  if (!eps->nconv || eps->ishermitian) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(RestoreOriginalVectors(eps));
  PetscCall(DSVectors(eps->ds, DS_MAT_X, NULL, NULL));
  PetscCall(DSGetMat(eps->ds, DS_MAT_X, &Z));
  PetscCall(BVMultInPlace(eps->V, Z, 0, eps->nconv));
  PetscCall(DSRestoreMat(eps->ds, DS_MAT_X, &Z));
  /* Undo any balancing, and normalize. With real scalars, a complex eigenvector takes two columns. */
  for (PetscInt j = 0; j < eps->nconv; j += PairWidth(ritz, j)) {
    const PetscInt width = PairWidth(ritz, j);
    Vec x[2] = {NULL, NULL};

    for (PetscInt part = 0; part < width; part++) PetscCall(BVGetColumn(eps->V, j + part, &x[part]));
    PetscCall(FinishEigenvector(ritz->space->problem, x, width));
    for (PetscInt part = 0; part < width; part++) PetscCall(BVRestoreColumn(eps->V, j + part, &x[part]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
