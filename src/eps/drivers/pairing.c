/* This file gives each right eigenvector x its left one, from the solutions y of the transposed problem
   A^T y = lambda B^T y. The left eigenvector that SLEPc returns is the conjugate of y.

   The two sets must be biorthogonal: y^T B x = 0 unless y is the partner of x. Between different eigenvalues
   this holds by itself. Among the copies of a multiple eigenvalue, Gauss-Jordan elimination on the matrix of
   the overlaps y^T B x makes it so. */
#include "eps/drivers/pairing.h"
#include <slepcvec.h>

/* Two values whose relative difference is within SAME_VALUE count as the same eigenvalue. Beyond OTHER_VALUE
   they are different ones. In between they can be partners, and the left residual must then decide. */
#define SAME_VALUE 1e-6
#define OTHER_VALUE 1e-3

/* A larger multiplier in the elimination means that the two solves have found different parts of an
   eigenspace, or that the eigenvalue is defective. */
#define LARGEST_MULTIPLIER 1e3

/* A left error within this factor of the two solves' own error estimates is explained by those. */
#define EXPLAINED_ERROR 2

typedef struct {
  EPS eps;
  const Sides *sides;
  Mode *Bx; /* B times the right eigenvector in hand, with its eigenvalue */
  Mode *work;
  PetscBool *taken;             /* for each left mode, whether it is a partner already */
  PetscInt *partner;            /* for each right pair, the index of its left mode, or NO_COLUMN */
  PetscBool elimination_failed; /* some multiplier was too large */
} Matching;

/* Takes result j in hand, by setting matching->Bx. */
static PetscErrorCode LoadRightPair(Matching *matching, PetscInt j)
{
  PetscFunctionBegin;
  PetscCall(PeekAtMode(matching->eps, j, matching->work));
  PetscCall(MultiplyMode(PluginOf(matching->eps)->problem.B, matching->work, matching->Bx));
  matching->Bx->value = matching->work->value;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Returns the scale against which differences from the eigenvalue of result j, which is in hand, are
   measured. An eigenvalue of zero has no size of its own, and gets a small share of a typical one. */
static PetscReal SizeOfEigenvalue(const Matching *matching, PetscInt j)
{
  if (matching->sides->records[j].zero) return matching->sides->typical * SAME_VALUE;
  return PetscAbsComplex(matching->Bx->value);
}

/* Chooses the partner of the right pair in hand. Among the free left modes that tie for the nearest value, it
   is the one with the largest overlap y^T B x, which becomes the pivot. `best` is NO_COLUMN if no free value
   is near enough. `size` is from SizeOfEigenvalue(). */
static PetscErrorCode ChoosePivot(const Matching *matching, PetscReal size, PetscInt *best,
                                  PetscComplex *pivot)
{
  const PetscInt count = matching->sides->left_count;
  const PetscComplex value = matching->Bx->value;
  const Mode *left = matching->sides->left;
  PetscReal nearest = PETSC_MAX_REAL;
  PetscComplex overlap;

  PetscFunctionBegin;
  *best = NO_COLUMN;
  *pivot = 0.0;
  for (PetscInt i = 0; i < count; i++)
    if (!matching->taken[i]) nearest = PetscMin(nearest, PetscAbsComplex(left[i].value - value));
  for (PetscInt i = 0; i < count && nearest <= OTHER_VALUE * size; i++) {
    if (matching->taken[i] || PetscAbsComplex(left[i].value - value) > nearest + SAME_VALUE * size) continue;
    PetscCall(BilinearProduct(&left[i], matching->Bx, &overlap));
    if (*best != NO_COLUMN && PetscAbsComplex(overlap) <= PetscAbsComplex(*pivot)) continue;
    *best = i;
    *pivot = overlap;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Finds the partner of result j, and does one step of the elimination: every other left mode with the
   partner's value loses the multiple of the partner that makes its overlap with this result zero. */
static PetscErrorCode FindPartner(Matching *matching, PetscInt j)
{
  Mode *left = matching->sides->left;
  PetscComplex pivot, overlap;
  PetscInt best;

  PetscFunctionBegin;
  PetscCall(LoadRightPair(matching, j));
  const PetscReal size = SizeOfEigenvalue(matching, j);

  PetscCall(ChoosePivot(matching, size, &best, &pivot));
  matching->partner[j] = best;
  if (best == NO_COLUMN) PetscFunctionReturn(PETSC_SUCCESS);
  matching->taken[best] = PETSC_TRUE;
  for (PetscInt i = 0; i < matching->sides->left_count; i++) {
    if (i == best || PetscAbsComplex(left[i].value - left[best].value) > SAME_VALUE * size) continue;
    PetscCall(BilinearProduct(&left[i], matching->Bx, &overlap));
    if (PetscAbsComplex(overlap) < LARGEST_MULTIPLIER * PetscAbsComplex(pivot))
      PetscCall(AddMultiple(&left[i], -overlap / pivot, &left[best]));
    else matching->elimination_failed = PETSC_TRUE;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives y length 1, and the phase that makes y^T B x positive for the right pair in hand. `real` says that
   the pair takes one column, so that only the first part of y is kept. */
static PetscErrorCode NormalizeLeft(Matching *matching, Mode *y, PetscBool real)
{
  PetscComplex overlap;

  PetscFunctionBegin;
  PetscCall(BilinearProduct(y, matching->Bx, &overlap));
  PetscCall(RotateMode(y, overlap, matching->work));
  if (real) PetscCall(VecZeroEntries(y->parts[1]));
  PetscCall(VecNormalizeComplex(y->parts[0], y->parts[1], (PetscBool)!real, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Computes the left error: the user's convergence test on |A^T y - lambda B^T y|, for the eigenvalue lambda
   of the right pair in hand. The residual is divided by |B^T y| to give it the units of an eigenvalue, unless
   the user has asked for true residuals or for the test relative to the matrix norms. This overwrites the
   vector of matching->Bx, but not its value. */
static PetscErrorCode MeasureLeftError(Matching *matching, Mode *y, PetscReal *error)
{
  EPS eps = matching->eps;
  const Problem *problem = &PluginOf(eps)->problem;
  const PetscComplex value = matching->Bx->value;
  PetscReal residual, weight = 1.0;

  PetscFunctionBegin;
  PetscCall(MultiplyModeByTranspose(problem->A, y, matching->work));
  PetscCall(MultiplyModeByTranspose(problem->B, y, matching->Bx));
  PetscCall(AddMultiple(matching->work, -value, matching->Bx));
  PetscCall(NormOfMode(matching->work, &residual));
  if (!eps->trueres && eps->conv != EPS_CONV_NORM) PetscCall(NormOfMode(matching->Bx, &weight));
  PetscCall(ApplyTest(eps, ScalarPart(value), SecondPart(value), residual / weight, error));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Stores the partner of result j in eps->W, and updates `pairing` with its left error. The left solve has
   judged the partner with its own eigenvalue, so what remains to judge is the effect of the difference
   between the two eigenvalues. The error estimate of the result is raised to the left error, and the partner
   is left conjugated. */
static PetscErrorCode JudgeAndStoreLeft(Matching *matching, PetscInt j, Pairing *pairing)
{
  EPS eps = matching->eps;
  const PetscInt width = ColumnsOfResult(eps, j);
  Mode *y = &matching->sides->left[matching->partner[j]];
  const PetscReal own_error = PetscMax(y->error, eps->errest[j]);
  PetscReal error = y->error;

  PetscFunctionBegin;
  PetscCall(LoadRightPair(matching, j));
  PetscCall(NormalizeLeft(matching, y, /*real=*/(PetscBool)(width == 1)));
  /* An eigenvalue of zero has no relative error, so there the estimate of the left solve stands. */
  if (!matching->sides->records[j].zero || eps->trueres) PetscCall(MeasureLeftError(matching, y, &error));
  const PetscBool agree = (PetscBool)(PetscAbsComplex(y->value - matching->Bx->value) <=
                                      SAME_VALUE * SizeOfEigenvalue(matching, j));

  /* A tighter tolerance cannot help if a solve has missed the present one, and that explains the error. */
  if (error > EXPLAINED_ERROR * own_error || own_error < matching->sides->tolerance)
    pairing->excess = PetscMax(pairing->excess, error / eps->tol);
  /* Unless the user has asked for true residuals, it is enough that the two eigenvalues agree. */
  if (j == pairing->matched && (error < eps->tol || (!eps->trueres && agree))) pairing->matched += width;

  error = PetscMax(eps->errest[j], error);
  PetscCall(ConjugateMode(y));
  for (PetscInt part = 0; part < width; part++) {
    PetscCall(BVInsertVec(eps->W, j + part, y->parts[part]));
    eps->errest[j + part] = error;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PairLeftVectors(EPS eps, const Sides *sides, Pairing *pairing)
{
  Matching matching = {.eps = eps, .sides = sides};
  Mode *scratch;

  PetscFunctionBegin;
  *pairing = (Pairing){0};
  PetscCall(BVResize(eps->W, sides->right_count, /*copy=*/PETSC_FALSE));
  PetscCall(CreateModes(eps, 2, &scratch));
  PetscCall(PetscCalloc2(sides->left_count, &matching.taken, sides->right_count, &matching.partner));
  matching.Bx = &scratch[0];
  matching.work = &scratch[1];
  for (PetscInt j = 0; j < sides->right_count; j++) PetscCall(FindPartner(&matching, j));
  for (PetscInt j = 0; j < sides->right_count; j += ColumnsOfResult(eps, j)) {
    if (matching.partner[j] == NO_COLUMN) pairing->lacks_vectors = PETSC_TRUE;
    else PetscCall(JudgeAndStoreLeft(&matching, j, pairing));
  }
  /* With accurate pairs, a failed elimination suggests that the left solve has found other copies of a value
     than the right one. */
  if (matching.elimination_failed && pairing->excess < 1) pairing->lacks_vectors = PETSC_TRUE;
  PetscCall(PetscFree2(matching.taken, matching.partner));
  PetscCall(DestroyModes(2, &scratch));
  PetscFunctionReturn(PETSC_SUCCESS);
}
