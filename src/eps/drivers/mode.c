/* This file does complex arithmetic on vectors that are held in two parts, and reads the results of a solve
   before SLEPc has finished them. */
#include "eps/drivers/mode.h"
#include "basis/eigenvector.h"

PetscErrorCode CreateModes(EPS eps, PetscInt count, Mode **modes)
{
  PetscFunctionBegin;
  PetscCall(PetscCalloc1(count, modes));
  for (PetscInt i = 0; i < count; i++)
    for (int part = 0; part < 2; part++) PetscCall(BVCreateVec(eps->V, &(*modes)[i].parts[part]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DestroyModes(PetscInt count, Mode **modes)
{
  PetscFunctionBegin;
  for (PetscInt i = 0; i < count; i++)
    for (int part = 0; part < 2; part++) PetscCall(VecDestroy(&(*modes)[i].parts[part]));
  PetscCall(PetscFree(*modes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BilinearProduct(const Mode *y, const Mode *x, PetscComplex *product)
{
  PetscScalar of_re[2], of_im[2];

  PetscFunctionBegin;
  PetscCall(VecMTDot(y->parts[0], 2, x->parts, of_re));
  PetscCall(VecMTDot(y->parts[1], 2, x->parts, of_im));
  *product = JoinParts(of_re[0] - of_im[1], of_re[1] + of_im[0]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NormOfMode(const Mode *x, PetscReal *norm)
{
  PetscReal norms[2];

  PetscFunctionBegin;
  for (int part = 0; part < 2; part++) PetscCall(VecNorm(x->parts[part], NORM_2, &norms[part]));
  *norm = SlepcAbs(norms[0], norms[1]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CopyVectorOfMode(const Mode *x, Mode *y)
{
  PetscFunctionBegin;
  for (int part = 0; part < 2; part++) PetscCall(VecCopy(x->parts[part], y->parts[part]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AddMultiple(Mode *y, PetscComplex weight, Mode *x)
{
  const PetscScalar re = ScalarPart(weight), im = SecondPart(weight);

  PetscFunctionBegin;
  PetscCall(VecMAXPY(y->parts[0], 2, (PetscScalar[]){re, -im}, x->parts));
  PetscCall(VecMAXPY(y->parts[1], 2, (PetscScalar[]){im, re}, x->parts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MultiplyMode(Mat M, const Mode *x, Mode *y)
{
  PetscFunctionBegin;
  if (!M) PetscCall(CopyVectorOfMode(x, y));
  for (int part = 0; M && part < 2; part++) PetscCall(MatMult(M, x->parts[part], y->parts[part]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MultiplyModeByTranspose(Mat M, const Mode *x, Mode *y)
{
  PetscFunctionBegin;
  if (!M) PetscCall(CopyVectorOfMode(x, y));
  for (int part = 0; M && part < 2; part++) PetscCall(MatMultTranspose(M, x->parts[part], y->parts[part]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RotateMode(Mode *x, PetscComplex z, Mode *work)
{
  PetscFunctionBegin;
  if (z == 0.0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CopyVectorOfMode(x, work));
  PetscCall(AddMultiple(x, PetscAbsComplex(z) / z - 1, work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ConjugateMode(Mode *x)
{
  PetscFunctionBegin;
  PetscCall(VecConjugate(x->parts[0]));
  PetscCall(VecScale(x->parts[1], -1.0));
  x->value = PetscConjComplex(x->value);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Tells whether the results come from the solver of this EPS, and so are still Schur vectors and eigenvalues
   of the ST's operator. A driver that never runs that solver leaves solver.problem NULL, and stores finished
   eigenpairs. */
static PetscBool HoldsSchurForm(EPS eps)
{
  return (PetscBool)(PluginOf(eps)->solver.problem != NULL);
}

/* Computes the eigenvalue of the user's problem for the vector that is stored from column `first` on. For a
   conjugate pair it may lie in the lower half-plane, since an inversion changes the sign of the imaginary
   part. The solver may have moved the shift away from the user's, which the back transformation assumes. */
static PetscErrorCode ValueOfColumn(EPS eps, PetscInt first, PetscComplex *value)
{
  const Solver *s = &PluginOf(eps)->solver;
  PetscScalar re = eps->eigr[first], im = eps->eigi[first];

  PetscFunctionBegin;
  if (HoldsSchurForm(eps)) {
    PetscCall(BackTransform(s->problem, &re, &im));
    re += s->transform.shift - s->problem->shift;
  }
  *value = JoinParts(re, im);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Tells whether result j is the conjugate of the eigenpair that its two columns store, whose eigenvalue is
   `value`. The first result of a pair must have a positive imaginary part, and the second a negative one. */
static PetscBool IsConjugateOfColumns(EPS eps, PetscInt j, PetscComplex value)
{
  return (PetscBool)(ColumnsOfResult(eps, j) == 2 &&
                     (PetscImaginaryPartComplex(value) < 0.0) != IsSecondOfPair(eps, j));
}

PetscErrorCode PeekAtValue(EPS eps, PetscInt j, PetscComplex *value)
{
  PetscFunctionBegin;
  PetscCall(ValueOfColumn(eps, FirstColumnOfResult(eps, j), value));
  if (IsConjugateOfColumns(eps, j, *value)) *value = PetscConjComplex(*value);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PeekAtMode(EPS eps, PetscInt j, Mode *mode)
{
  Solver *s = &PluginOf(eps)->solver;
  const PetscInt first = FirstColumnOfResult(eps, j);

  PetscFunctionBegin;
  /* This leaves the eigenvector in the work vectors of the basis. */
  if (HoldsSchurForm(eps)) PetscCall(FormEigenvector(&s->ritz, first, /*compressed=*/PETSC_TRUE));
  PetscCall(VecZeroEntries(mode->parts[1]));
  for (PetscInt part = 0; part < ColumnsOfResult(eps, j); part++) {
    if (HoldsSchurForm(eps)) PetscCall(VecCopy(s->basis.work[part], mode->parts[part]));
    else PetscCall(BVCopyVec(eps->V, first + part, mode->parts[part]));
  }
  PetscCall(ValueOfColumn(eps, first, &mode->value));
  if (IsConjugateOfColumns(eps, j, mode->value)) PetscCall(ConjugateMode(mode));
  PetscFunctionReturn(PETSC_SUCCESS);
}
