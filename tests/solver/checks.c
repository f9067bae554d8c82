/* The Expect...() functions, by which the tests judge a solution. */
#include "harness.h"

typedef struct {
  PetscReal re, im;
} Value;

static PetscErrorCode GetValue(EPS eps, PetscInt i, Value *value)
{
  PetscScalar re, im;

  PetscCall(EPSGetEigenvalue(eps, i, &re, &im));
  *value = (Value){PetscRealPart(re), PetscImaginaryPart(re) + PetscRealPart(im)};
  return PETSC_SUCCESS;
}

/* The matrix with entries behind A, which may be a shell. */
static PetscErrorCode Assembled(Mat A, Mat *assembled)
{
  PetscCall(PetscObjectQuery((PetscObject)A, "wrapped", (PetscObject *)assembled));
  if (!*assembled) *assembled = A;
  return PETSC_SUCCESS;
}

static PetscErrorCode ApplyB(Case *c, Vec x, Vec Bx)
{
  return c->B ? MatMult(c->B, x, Bx) : VecCopy(x, Bx);
}

/* Each pair meets the relative tolerance, up to the rounding of the check itself, and has unit length. */
static PetscErrorCode ExpectSmallResidual(Case *c, PetscInt i, Vec x[2], Vec Bx)
{
  PetscReal tol, residual, norm_A, length = 0.0, norm_Bx = 0.0;
  PetscBool hermitian;
  EPSConv test;
  Value value = {0, 0};
  Mat A = NULL;

  PetscCall(Assembled(c->A, &A));
  PetscCall(MatNorm(A, NORM_INFINITY, &norm_A));
  PetscCall(EPSGetTolerances(c->eps, &tol, NULL));
  PetscCall(EPSGetConvergenceTest(c->eps, &test));
  PetscCall(EPSIsHermitian(c->eps, &hermitian));
  PetscCall(GetValue(c->eps, i, &value));
  PetscCall(EPSComputeError(c->eps, i, EPS_ERROR_ABSOLUTE, &residual));
  PetscCall(EPSGetEigenvector(c->eps, i, x[0], x[1]));
  for (int part = 0; part < 2; part++) {
    PetscReal norm;

    PetscCall(VecNorm(x[part], NORM_2, &norm));
    length = SlepcAbs(length, norm);
    PetscCall(ApplyB(c, x[part], Bx));
    PetscCall(VecNorm(Bx, NORM_2, &norm));
    norm_Bx = SlepcAbs(norm_Bx, norm);
  }
  const PetscReal scale =
      test == EPS_CONV_ABS ? 1.0 : SlepcAbs(value.re, value.im) + (test == EPS_CONV_NORM ? norm_A : 0.0);
  const PetscReal allowed = tol * scale * norm_Bx + 64 * PETSC_MACHINE_EPSILON * norm_A * length;

  EXPECT(residual <= allowed, "Pair %d has residual %g, above %g", (int)i, (double)residual, (double)allowed);
  EXPECT(c->B || PetscAbsReal(length - 1) < 1e-10, "Eigenvector %d has length %.15g", (int)i, (double)length);
  return PETSC_SUCCESS;
}

static PetscErrorCode ExpectOrthonormal(Case *c, PetscInt i, Vec x[2], Vec Bx)
{
  PetscCall(EPSGetEigenvector(c->eps, i, x[0], NULL));
  PetscCall(ApplyB(c, x[0], Bx));
  for (PetscInt j = 0; j <= i; j++) {
    PetscScalar dot;

    PetscCall(EPSGetEigenvector(c->eps, j, x[1], NULL));
    PetscCall(VecDot(x[1], Bx, &dot));
    EXPECT(PetscAbsScalar(dot - (i == j)) < 1e-10, "Eigenvectors %d and %d have inner product %g", (int)i,
           (int)j, (double)PetscAbsScalar(dot));
  }
  return PETSC_SUCCESS;
}

PetscErrorCode ExpectAccuratePairs(Case *c)
{
  PetscInt converged;
  PetscBool hermitian;
  Vec x[2], Bx;

  PetscCall(EPSGetConverged(c->eps, &converged));
  PetscCall(EPSIsHermitian(c->eps, &hermitian));
  PetscCall(MatCreateVecs(c->A, &x[0], &x[1]));
  PetscCall(MatCreateVecs(c->A, &Bx, NULL));
  for (PetscInt i = 0; i < converged; i++) {
    PetscCall(ExpectSmallResidual(c, i, x, Bx));
    if (hermitian) PetscCall(ExpectOrthonormal(c, i, x, Bx));
  }
  PetscCall(VecDestroy(&x[0]));
  PetscCall(VecDestroy(&x[1]));
  return VecDestroy(&Bx);
}

PetscErrorCode ExpectReason(Case *c, EPSConvergedReason expected)
{
  EPSConvergedReason reason;

  PetscCall(EPSGetConvergedReason(c->eps, &reason));
  EXPECT(reason == expected, "The solve ended with %s, not %s", EPSConvergedReasons[reason],
         EPSConvergedReasons[expected]);
  return PETSC_SUCCESS;
}

PetscErrorCode ExpectConverged(Case *c)
{
  PetscInt converged, wanted;

  PetscCall(ExpectReason(c, EPS_CONVERGED_TOL));
  PetscCall(EPSGetConverged(c->eps, &converged));
  PetscCall(EPSGetDimensions(c->eps, &wanted, NULL, NULL));
  EXPECT(converged >= wanted, "Only %d of %d pairs converged", (int)converged, (int)wanted);
  return ExpectAccuratePairs(c);
}

PetscErrorCode ExpectValues(Case *c, PetscInt count, const PetscReal expected[])
{
  PetscCall(ExpectConverged(c));
  for (PetscInt i = 0; i < count; i++) {
    Value value = {0, 0};

    PetscCall(GetValue(c->eps, i, &value));
    EXPECT(SlepcAbs(value.re - expected[i], value.im) <= 1e-7 * PetscAbsReal(expected[i]) + 1e-12,
           "Eigenvalue %d is %.12g%+gi, not %.12g", (int)i, (double)value.re, (double)value.im,
           (double)expected[i]);
  }
  return PETSC_SUCCESS;
}

/* Lower is more wanted. */
static PetscReal Rank(EPSWhich which, PetscScalar target, Value v)
{
  const PetscReal im = PetscDefined(USE_COMPLEX) ? v.im : PetscAbsReal(v.im);

  switch (which) {
  case EPS_LARGEST_MAGNITUDE:
    return -SlepcAbs(v.re, im);
  case EPS_SMALLEST_MAGNITUDE:
    return SlepcAbs(v.re, im);
  case EPS_LARGEST_REAL:
    return -v.re;
  case EPS_SMALLEST_REAL:
    return v.re;
  case EPS_LARGEST_IMAGINARY:
    return -im;
  case EPS_SMALLEST_IMAGINARY:
    return im;
  case EPS_TARGET_REAL:
    return PetscAbsReal(v.re - PetscRealPart(target));
  case EPS_TARGET_IMAGINARY:
    return PetscAbsReal(im - PetscImaginaryPart(target));
  default:
    return SlepcAbs(v.re - PetscRealPart(target), im - PetscImaginaryPart(target));
  }
}

static PetscErrorCode Replicate(Mat A, Mat *copy)
{
  PetscMPIInt ranks;

  PetscCall(Assembled(A, &A));
  PetscCallMPI(MPI_Comm_size(WORLD, &ranks));
  return MatCreateRedundantMatrix(A, ranks, PETSC_COMM_SELF, MAT_INITIAL_MATRIX, copy);
}

/* All eigenvalues, from LAPACK on each rank. */
static PetscErrorCode DenseSpectrum(Case *c, PetscInt n, Value spectrum[])
{
  PetscBool hermitian;
  Mat A, B = NULL;
  EPS dense;

  PetscCall(Replicate(c->A, &A));
  if (c->B) PetscCall(Replicate(c->B, &B));
  PetscCall(EPSIsHermitian(c->eps, &hermitian));
  PetscCall(EPSCreate(PETSC_COMM_SELF, &dense));
  PetscCall(EPSSetType(dense, EPSLAPACK));
  PetscCall(EPSSetOperators(dense, A, B));
  if (hermitian && !B) PetscCall(EPSSetProblemType(dense, EPS_HEP));
  PetscCall(EPSSolve(dense));
  for (PetscInt i = 0; i < n; i++) PetscCall(GetValue(dense, i, &spectrum[i]));
  PetscCall(EPSDestroy(&dense));
  PetscCall(MatDestroy(&A));
  return MatDestroy(&B);
}

/* Each of the first nev values is a different one of the dense spectrum, and no value left over is better. */
PetscErrorCode ExpectDenseValues(Case *c)
{
  PetscReal worst = PETSC_MIN_REAL, slack = 0.0;
  PetscScalar target;
  PetscInt n, wanted;
  Value *spectrum;
  EPSWhich which;

  PetscCall(ExpectConverged(c));
  PetscCall(MatGetSize(c->A, &n, NULL));
  PetscCall(EPSGetDimensions(c->eps, &wanted, NULL, NULL));
  PetscCall(EPSGetWhichEigenpairs(c->eps, &which));
  PetscCall(EPSGetTarget(c->eps, &target));
  PetscCall(PetscCalloc1(n, &spectrum));
  PetscCall(DenseSpectrum(c, n, spectrum));
  for (PetscInt i = 0; i < wanted; i++) {
    PetscReal distance = PETSC_MAX_REAL;
    PetscInt nearest = 0;
    Value value = {0, 0};

    PetscCall(GetValue(c->eps, i, &value));
    for (PetscInt j = 0; j < n - i; j++) {
      const PetscReal d = SlepcAbs(value.re - spectrum[j].re, value.im - spectrum[j].im);

      if (d < distance) {
        distance = d;
        nearest = j;
      }
    }
    slack = 1e-6 * SlepcAbs(value.re, value.im) + 1e-10;
    EXPECT(distance <= slack, "%.10g%+.10gi is %g from the nearest eigenvalue", (double)value.re,
           (double)value.im, (double)distance);
    worst = PetscMax(worst, Rank(which, target, value) - slack);
    spectrum[nearest] = spectrum[n - i - 1];
  }
  for (PetscInt j = 0; j < n - wanted; j++)
    EXPECT(Rank(which, target, spectrum[j]) >= worst, "The eigenvalue %.10g%+.10gi was missed",
           (double)spectrum[j].re, (double)spectrum[j].im);
  return PetscFree(spectrum);
}

PetscErrorCode ExpectDenseInterval(Case *c)
{
  PetscInt n, count = 0, converged;
  PetscReal lower, upper, *inside;
  Value *spectrum;

  PetscCall(MatGetSize(c->A, &n, NULL));
  PetscCall(EPSGetInterval(c->eps, &lower, &upper));
  PetscCall(PetscCalloc2(n, &spectrum, n, &inside));
  PetscCall(DenseSpectrum(c, n, spectrum));
  for (PetscInt i = 0; i < n; i++)
    if (spectrum[i].re >= lower && spectrum[i].re <= upper) inside[count++] = spectrum[i].re;
  PetscCall(PetscSortReal(count, inside));
  PetscCall(EPSGetConverged(c->eps, &converged));
  EXPECT(converged == count, "The interval holds %d values, not %d", (int)count, (int)converged);
  PetscCall(ExpectValues(c, count, inside));
  return PetscFree2(spectrum, inside);
}

PetscErrorCode ExpectInView(Case *c, const char *text)
{
  char *view = NULL;
  size_t length;
  FILE *stream = open_memstream(&view, &length);
  PetscViewer viewer;

  PetscCall(PetscViewerASCIIOpenWithFILE(WORLD, stream, &viewer));
  PetscCall(EPSView(c->eps, viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  fclose(stream);
  int found = strstr(view, text) != NULL;

  free(view);
  PetscCallMPI(MPI_Bcast(&found, 1, MPI_INT, 0, WORLD));
  EXPECT(found, "-eps_view does not say '%s'", text);
  return PETSC_SUCCESS;
}

PetscErrorCode CountFactorizations(int *count)
{
  static const char *const names[] = {"MatLUFactorNum", "MatCholFctrNum",
                                      "MatLUFactor"}; /* the last for SuperLU_DIST */

  *count = 0;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(names); i++) {
    PetscEventPerfInfo info;
    PetscLogEvent event;

    PetscCall(PetscLogEventGetId(names[i], &event));
    PetscCall(PetscLogEventGetPerfInfo(0, event, &info));
    *count += info.count;
  }
  return PETSC_SUCCESS;
}

PetscErrorCode SolveEach(Case *c, const char *common, PetscInt count, const char *const options[])
{
  for (PetscInt i = 0; i < count; i++) {
    PetscErrorCode code = Solve(c, "%s %s", common, options[i]);

    if (!code) code = ExpectDenseValues(c);
    EXPECT(!code, "... with %s %s", common, options[i]);
  }
  return PETSC_SUCCESS;
}
